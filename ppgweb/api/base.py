from typing import Any, TypeVar, cast

from django.db.models import Model
from django.http import QueryDict
from rest_framework import serializers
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


_JSON_TYPES = (
    (serializers.BooleanField, (bool,), "true or false"),
    (serializers.IntegerField | serializers.FloatField, (int, float), "a number"),
    (serializers.CharField | serializers.ChoiceField | serializers.UUIDField, (str,), "text"),
)


def _check_types(field: Any, value: Any, name: str = "") -> None:
    """DRF would read 1 as "1" and true as 1. In JSON, a value of the wrong type is more likely a mistake."""
    for kinds, types, wanted in _JSON_TYPES:
        if isinstance(field, kinds) and value is not None and type(value) not in types:
            raise serializers.ValidationError({name: [f"It must be {wanted}."]})
    if isinstance(field, serializers.Serializer) and isinstance(value, dict):
        for key in value.keys() & field.fields.keys():
            _check_types(field.fields[key], value[key], key)
    elif hasattr(field, "child") and isinstance(value, list | dict):
        for item in value.values() if isinstance(value, dict) else value:
            _check_types(field.child, item, name)


class Pages(PageNumberPagination):
    page_size = 100

    def get_page_number(self, request: Any, paginator: Any) -> Any:
        return request.query_params.get("page", 1)


class View(GenericAPIView):
    pagination_class = Pages
    http_method_names = ["get", "head", "post", "put", "patch", "delete"]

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
        if not isinstance(given, QueryDict):
            _check_types(serializer, given)
        serializer.is_valid(raise_exception=True)
        return serializer

    def paged(self, items: Any, serializer_type: type[BaseSerializer]) -> Response:
        return self.get_paginated_response(serializer_type(self.paginate_queryset(items), many=True).data)
