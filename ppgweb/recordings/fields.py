from typing import Any

import numpy as np
import orjson
from django.db import models

_ARRAY_HEADER_BYTES, _ARRAY_ELEMENT = 20, np.dtype([("size", ">i4"), ("value", ">f8")])


class SeriesField(models.Field):
    """A PostgreSQL array, held as a NumPy array. NaN in Python is NULL in the database."""

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **{"default": list, "editable": False, **kwargs})

    def db_type(self, connection: Any) -> str:
        return "double precision[]"

    def select_format(self, compiler: Any, sql: str, params: Any) -> tuple[str, Any]:
        """In PostgreSQL's binary form, since printing and parsing a day's numbers takes several times as long."""
        return f"array_send(array_replace({sql}, NULL, 'NaN'))", params

    def from_db_value(self, value: Any, expression: Any, connection: Any) -> np.ndarray:
        return np.frombuffer((value or b"")[_ARRAY_HEADER_BYTES:], _ARRAY_ELEMENT)["value"].astype(np.float64)

    def get_prep_value(self, value: Any) -> str:
        text = orjson.dumps(np.ascontiguousarray(value, dtype=np.float64), option=orjson.OPT_SERIALIZE_NUMPY)
        return "{" + text[1:-1].decode() + "}"


class PackedField(models.Field):
    """Numbers that are read for a whole study at once, as little-endian bytes. They come back as a flat array."""

    def __init__(self, *args: Any, dtype: str = "<f8", **kwargs: Any) -> None:
        self.dtype = dtype
        super().__init__(*args, **{"default": list, "editable": False, **kwargs})

    def deconstruct(self) -> Any:
        name, path, args, kwargs = super().deconstruct()
        return name, path, args, {**kwargs, "dtype": self.dtype}

    def db_type(self, connection: Any) -> str:
        return "bytea"

    def from_db_value(self, value: Any, expression: Any, connection: Any) -> np.ndarray:
        return np.frombuffer(value, dtype=self.dtype)

    def get_prep_value(self, value: Any) -> bytes:
        return np.asarray(value, dtype=self.dtype).tobytes()


class LightManager(models.Manager):
    """Leaves series in the database until they are asked for. `with_series` loads them all in the same query."""

    def get_queryset(self) -> Any:
        heavy = (f.name for f in self.model._meta.fields if isinstance(f, SeriesField) or f.name == "alignment_plot")
        return super().get_queryset().defer(*heavy)

    def with_series(self) -> models.QuerySet[Any]:
        return self.get_queryset().defer(None)
