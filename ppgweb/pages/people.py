"""Members, invitations and the log."""

from uuid import UUID

from django.contrib.auth import login
from django.contrib.auth.decorators import login_not_required
from django.core.paginator import Paginator
from django.db import transaction
from django.http import HttpResponse
from django.shortcuts import redirect, render
from django.views.decorators.cache import never_cache
from django.views.decorators.http import require_POST

from ppgweb.pages import accounts, forms
from ppgweb.pages.helpers import Request, cleaned, reporting, study_page
from ppgweb.studies import access, people
from ppgweb.studies.models import Action, Invitation, Role, Study


@never_cache
def index(request: Request, pk: UUID) -> HttpResponse:
    study = access.fetch(Study, request.user, pk, Role.OWNER if request.method == "POST" else Role.VIEWER)
    form, link, emailed = forms.InvitationForm(request.POST or None), "", False
    if form.is_valid():
        _, link, emailed = people.invite(study, request.user, **form.cleaned_data, absolute=request.build_absolute_uri)
    return study_page(
        request,
        study,
        "studies/people.html",
        tab="people",
        members=study.memberships.select_related("user").order_by("user__username"),
        invitations=people.open_invitations(study),
        roles=Role.choices,
        form=form,
        link=link,
        emailed=emailed,
    )


@require_POST
def set_role(request: Request, pk: UUID) -> HttpResponse:
    study = access.fetch(Study, request.user, pk, Role.OWNER)
    with reporting(request, "The members are updated."):
        fields = cleaned(forms.MemberForm(request.POST))
        people.set_role(study, request.user, fields["username"], None if fields["role"] == "none" else fields["role"])
    return redirect("people", pk) if access.allows(request.user, study, Role.VIEWER) else redirect("studies")


@require_POST
def revoke(request: Request, pk: UUID) -> HttpResponse:
    invitation = access.fetch(Invitation, request.user, pk, Role.OWNER)
    with reporting(request, "That link no longer works."):
        people.revoke(invitation, request.user)
    return redirect("people", invitation.study_id)


@login_not_required
@never_cache
def join(request: Request, secret: str) -> HttpResponse:
    """Opening the link changes nothing, since mail programs open links by themselves."""
    if (invitation := people.invitation_for(secret)) is None:
        return render(request, "accounts/invitation.html", status=404)
    form = accounts.NewUserForm(request.POST or None, initial={"email": invitation.email})
    if request.method == "POST" and (request.user.is_authenticated or form.is_valid()):
        with transaction.atomic():
            user = request.user if request.user.is_authenticated else form.save()
            people.accept(invitation, user)
        if user != request.user:
            login(request, user, accounts.BACKEND)
        return redirect(invitation.study)
    return render(request, "accounts/invitation.html", {"invitation": invitation, "form": form})


def log(request: Request, pk: UUID) -> HttpResponse:
    study, action = access.fetch(Study, request.user, pk, Role.OWNER), request.GET.get("action")
    events = study.events.filter(action=action) if action in Action.values else study.events.all()
    page = Paginator(events, 100).get_page(request.GET.get("page"))
    return study_page(request, study, "studies/log.html", tab="log", page=page, actions=Action.choices)
