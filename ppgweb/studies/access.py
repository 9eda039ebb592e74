"""The one place that decides who may see or change what."""

from typing import Any, TypeVar
from uuid import UUID

from django.core.exceptions import PermissionDenied
from django.db import connection
from django.db.models import Model, QuerySet
from django.http import Http404

from ppgweb.server import lookups
from ppgweb.studies.models import Role, Study

M = TypeVar("M", bound=Model)


def studies_of(user: Any) -> QuerySet[Study]:
    return Study.objects.filter(memberships__user=user)


def role_of(user: Any, study: Study) -> str | None:
    # Every request asks this, and the ORM would take longer to write the query than PostgreSQL to answer it.
    with connection.cursor() as cursor:
        cursor.execute("SELECT role FROM studies_membership WHERE study_id = %s AND user_id = %s", [study.pk, user.pk])
        return next((role for (role,) in cursor.fetchall()), None)


def allows(user: Any, study: Study, needed: Role) -> bool:
    role = role_of(user, study)
    return role is not None and Role.values.index(role) >= Role.values.index(needed)


def fetch(model: type[M], user: Any, pk: UUID, needed: Role = Role.VIEWER) -> M:
    """A study, or something in one. Outsiders get 404, so they cannot tell that it exists; lesser members get 403."""
    found: Any = lookups.first(model, id=pk)
    if found is not None and hasattr(model, "study_id"):
        if (own := lookups.first(Study, id=found.study_id)) is None:  # It has just been deleted.
            raise Http404
        found.study = own
    study = found if found is None or isinstance(found, Study) else found.study
    if study is not None and allows(user, study, needed):
        return found
    if study is not None and allows(user, study, Role.VIEWER):
        raise PermissionDenied(f"Only a study's {needed.value}s can do this.")
    raise Http404
