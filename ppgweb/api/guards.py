"""Who a request is from, what their token allows, and how often they may ask."""

import time
from typing import Any

from django.conf import settings
from django.core.cache import cache
from rest_framework import authentication, permissions, throttling
from rest_framework.exceptions import AuthenticationFailed
from rest_framework.request import Request

from ppgweb.accounts.models import ApiToken, User
from ppgweb.server import lookups


class TokenAuthentication(authentication.TokenAuthentication):
    def authenticate_credentials(self, key: str) -> tuple[Any, ApiToken]:
        token = lookups.first(ApiToken, digest=ApiToken.digest_of(key))
        user = lookups.first(User, id=token.user_id) if token else None
        if token is None or user is None or not user.is_active:
            raise AuthenticationFailed("The token is unknown, or has been revoked.")
        token.user = user
        return token.user, token


class TokenAllows(permissions.BasePermission):
    message = "This token is read-only."

    def has_permission(self, request: Request, view: Any) -> bool:
        return request.method in permissions.SAFE_METHODS or not getattr(request.auth, "read_only", False)


class PerMinute(throttling.BaseThrottle):
    """A counter per clock minute. DRF's own throttles keep a list of every request, too slow at these rates."""

    def allow_request(self, request: Request, view: Any) -> bool:
        reading = request.method in permissions.SAFE_METHODS
        key = f"requests-{request.user.pk}-{reading}-{int(time.time() // 60)}"
        cache.add(key, 0, 120)
        return cache.incr(key) <= (settings.API_READS_PER_MINUTE if reading else settings.API_WRITES_PER_MINUTE)

    def wait(self) -> float:
        return 60 - time.time() % 60
