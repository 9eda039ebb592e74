"""The list of recordings, as its template needs it."""

from collections.abc import Sequence
from typing import Any

from algorithms import estimators
from ppgweb.results.listing import Row

_COLUMNS = {"name": "Recording", "participant": "Participant", "status": "Status"}
_FIGURES = {"duration_s": "Length", "usable_share": "Usable", "mean_hr_bpm": "Mean HR"}


def recording_list(shown: Sequence[Row], everything: Sequence[Row], order: str = "") -> dict[str, Any]:
    """With an `order`, the headings are links that sort."""
    scored = {name for row in everything if row["reference_kind"] for name in row["analyses"]}
    errors = {name: f"{method.label} error" for name, method in estimators.METHODS.items() if name in scored}
    directions = {order: "ascending"} if not order.startswith("-") else {order[1:]: "descending"}
    return {
        "columns": [
            {
                "label": label,
                "is_number": key not in _COLUMNS,
                "sorted": directions.get(key),
                "order": order and f"{'-' * (key == order)}{key}",
            }
            for key, label in (_COLUMNS | _FIGURES | errors).items()
        ],
        "rows": [row | {"cells": [row["analyses"].get(name) for name in errors]} for row in shown],
    }
