"""Sign-in links, for the person who started the server and can read its terminal."""

from django.contrib.auth.tokens import PasswordResetTokenGenerator
from django.urls import reverse

from ppgweb.accounts.models import User


class _Tokens(PasswordResetTokenGenerator):
    """A token covers the time of the last sign-in, so it works once."""

    key_salt = "ppgweb.sign-in"


def path_for(user: User) -> str:
    return reverse("sign-in-link", args=[user.pk, _Tokens().make_token(user)])


def user_for(user_id: int, token: str) -> User | None:
    user = User.objects.filter(pk=user_id, is_active=True).first()
    return user if _Tokens().check_token(user, token) else None
