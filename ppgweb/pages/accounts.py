from django.contrib import messages
from django.contrib.auth import login
from django.contrib.auth.decorators import login_not_required
from django.contrib.auth.views import PasswordChangeView
from django.contrib.messages.views import SuccessMessageMixin
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.views.decorators.cache import never_cache

from ppgweb.accounts import links
from ppgweb.accounts.models import ApiToken
from ppgweb.pages.helpers import Request
from ppgweb.studies import access


@login_not_required
def sign_in_by_link(request: HttpRequest, user_id: int, token: str) -> HttpResponse:
    if user := links.user_for(user_id, token):
        login(request, user)
    if not request.user.is_authenticated:
        messages.error(
            request, "That link has been used, or has expired. Sign in, or restart the server for a new one."
        )
        return redirect("sign-in")
    studies = list(access.studies_of(request.user)[:2])
    return redirect(studies[0] if len(studies) == 1 else "studies")


@never_cache
def account(request: Request) -> HttpResponse:
    secret = None
    if "revoke" in request.POST:
        for token in request.user.tokens.all():
            if str(token.pk) == request.POST["revoke"]:
                token.delete()
        return redirect("account")
    if request.method == "POST":
        name = "".join(filter(str.isprintable, request.POST.get("name", "")))[:100]
        secret = ApiToken.issue(request.user, name or "Script")
    return render(
        request, "accounts/account.html", {"secret": secret, "tokens": request.user.tokens.order_by("created_at")}
    )


class PasswordChange(SuccessMessageMixin, PasswordChangeView):
    success_message = "Your password is changed."
