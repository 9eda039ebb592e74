from typing import Any, TypeVar, cast

from django.db.models import Model
from rest_framework.generics import GenericAPIView
from rest_framework.pagination import PageNumberPagination
from rest_framework.permissions import SAFE_METHODS
from rest_framework.response import Response
from rest_framework.serializers import BaseSerializer

from ppgweb.accounts.models import User
from ppgweb.studies import access
from ppgweb.studies.models import Role

M = TypeVar("M", bound=Model)
S = TypeVar("S", bound=BaseSerializer)


class Pages(PageNumberPagination):
    page_size, page_size_query_param, max_page_size = 100, "page_size", 1000


class View(GenericAPIView):
    pagination_class = Pages

    @property
    def user(self) -> User:
        return cast(User, self.request.user)

    def fetch(self, model: type[M], to_change: Role = Role.COORDINATOR, to_read: Role = Role.VIEWER) -> M:
        """The object that the URL names, if the user's role allows this method."""
        needed = to_read if self.request.method in SAFE_METHODS else to_change
        return access.fetch(model, self.request.user, self.kwargs["pk"], needed)

    def parsed(self, serializer_type: type[S], **options: Any) -> S:
        given = self.request.query_params if self.request.method in SAFE_METHODS else self.request.data
        serializer = serializer_type(data=given, **options)
        serializer.is_valid(raise_exception=True)
        return serializer

    def paged(self, items: Any, serializer_type: type[BaseSerializer]) -> Response:
        return self.get_paginated_response(serializer_type(self.paginate_queryset(items), many=True).data)
