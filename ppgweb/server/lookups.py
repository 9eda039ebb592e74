"""Fetching one row by SQL that is written once. On every request, the ORM takes longer to write it than to run it."""

from functools import cache
from typing import Any, TypeVar

from django.db import DEFAULT_DB_ALIAS, connection
from django.db.models import Model

M = TypeVar("M", bound=Model)


def first(model: type[M], only: tuple[str, ...] = (), **equal: Any) -> M | None:
    """A row whose columns equal these values. It has the fields in `only`, or those that its manager loads."""
    return next(iter(model._default_manager.raw(_select(model, only, tuple(equal)), list(equal.values()))), None)


@cache
def _select(model: type[Model], only: tuple[str, ...], keys: tuple[str, ...]) -> str:
    query, quoted = model._default_manager.all().query, connection.ops.quote_name
    compiler, deferred = query.get_compiler(DEFAULT_DB_ALIAS), query.deferred_loading[0]
    columns = [
        f"{field.select_format(compiler, quoted(str(field.column)), ())[0]} AS {quoted(str(field.column))}"
        for field in model._meta.concrete_fields
        if field.primary_key or (field.name in only if only else field.name not in deferred)
    ]
    conditions = " AND ".join(f"{quoted(key)} = %s" for key in keys)
    return f"SELECT {', '.join(columns)} FROM {quoted(model._meta.db_table)} WHERE {conditions} LIMIT 1"
