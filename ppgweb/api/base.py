from typing import Any, TypeVar

from django.db.models import Model
from rest_framework.generics import GenericAPIView
from rest_framework.permissions import SAFE_METHODS
from rest_framework.response import Response
from rest_framework.serializers import BaseSerializer

from ppgweb.studies import access
from ppgweb.studies.models import Role

M = TypeVar("M", bound=Model)
S = TypeVar("S", bound=BaseSerializer)


class View(GenericAPIView):
    def fetch(self, model: type[M], to_change: Role = Role.COORDINATOR) -> M:
        """The object that the URL names. Any member may read it."""
        needed = Role.VIEWER if self.request.method in SAFE_METHODS else to_change
        return access.fetch(model, self.request.user, self.kwargs["pk"], needed)

    def parsed(self, serializer_type: type[S], **options: Any) -> S:
        given = self.request.query_params if self.request.method in SAFE_METHODS else self.request.data
        serializer = serializer_type(data=given, **options)
        serializer.is_valid(raise_exception=True)
        return serializer

    def paged(self, items: Any, serializer_type: type[BaseSerializer]) -> Response:
        return self.get_paginated_response(serializer_type(self.paginate_queryset(items), many=True).data)
