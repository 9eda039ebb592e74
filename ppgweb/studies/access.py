"""The one place that decides who may see or change what."""

from typing import Any, TypeVar
from uuid import UUID

from django.core.exceptions import PermissionDenied
from django.db.models import Model, QuerySet
from django.http import Http404

from ppgweb.studies.models import Membership, Role, Study

M = TypeVar("M", bound=Model)


def studies_of(user: Any) -> QuerySet[Study]:
    return Study.objects.filter(memberships__user=user)


def role_of(user: Any, study: Study) -> str | None:
    return Membership.objects.filter(study=study, user=user).values_list("role", flat=True).first()


def allows(user: Any, study: Study, needed: Role) -> bool:
    role = role_of(user, study)
    return role is not None and Role.values.index(role) >= Role.values.index(needed)


def fetch(model: type[M], user: Any, pk: UUID, needed: Role = Role.VIEWER) -> M:
    """A study, or something in one. Outsiders get 404, so they cannot tell that it exists; lesser members get 403."""
    found: Any = model._default_manager.filter(pk=pk).first()
    study = found if found is None or isinstance(found, Study) else found.study
    if study is not None and allows(user, study, needed):
        return found
    if study is not None and allows(user, study, Role.VIEWER):
        raise PermissionDenied(f"Only a study's {needed.value}s can do this.")
    raise Http404
