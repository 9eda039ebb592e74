import math
from typing import Any

import numpy as np
from django.db import models


class SeriesField(models.Field):
    """A PostgreSQL array, held as a NumPy array. NaN in Python is NULL in the database."""

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **{"default": list, "editable": False, **kwargs})

    def db_type(self, connection: Any) -> str:
        return "double precision[]"

    def from_db_value(self, value: Any, expression: Any, connection: Any) -> np.ndarray:
        return np.array(value or [], dtype=np.float64)

    def get_prep_value(self, value: Any) -> str:
        values = np.asarray(value, dtype=np.float64).tolist()
        return "{" + ",".join("NULL" if math.isnan(item) else repr(item) for item in values) + "}"
