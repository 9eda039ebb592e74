from typing import Any

from rest_framework import authentication
from rest_framework.exceptions import AuthenticationFailed

from ppgweb.accounts.models import ApiToken


class TokenAuthentication(authentication.TokenAuthentication):
    def authenticate_credentials(self, key: str) -> tuple[Any, ApiToken]:
        token = ApiToken.objects.select_related("user").filter(digest=ApiToken.digest_of(key)).first()
        if token is None or not token.user.is_active:
            raise AuthenticationFailed("The token is unknown, or has been revoked.")
        return token.user, token
