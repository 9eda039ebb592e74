"""The published form of a heart-rate series: the columns of `ppgweb estimate` and of the API."""

import csv
from collections.abc import Mapping, Sequence
from typing import IO, Any, Protocol

import numpy as np

from algorithms import grid
from algorithms.recording import Activity, window_activities
from algorithms.signals import Floats

COLUMNS = (
    *("recording", "start_s", "end_s", "hr_bpm", "low_bpm", "high_bpm"),
    *("quality", "usable", "reference_bpm", "activity"),
)


class Series(Protocol):
    """A fresh result or a stored analysis."""

    @property
    def hr_bpm(self) -> Any: ...
    @property
    def low_bpm(self) -> Any: ...
    @property
    def high_bpm(self) -> Any: ...
    @property
    def quality(self) -> Any: ...
    @property
    def usable(self) -> Any: ...


def nullable(values: Floats) -> list[float | None]:
    cells = values.astype(object)
    cells[np.isnan(values)] = None
    return cells.tolist()


def columns(name: str, series: Series, reference_bpm: Floats, activities: Sequence[Activity]) -> dict[str, list[Any]]:
    n_windows = len(series.hr_bpm)
    start_s = grid.starts_s(n_windows).astype(int)
    return {
        "recording": [name] * n_windows,
        "start_s": start_s.tolist(),
        "end_s": (start_s + grid.WINDOW_S).tolist(),
        **{column: nullable(getattr(series, column)) for column in ("hr_bpm", "low_bpm", "high_bpm", "quality")},
        "usable": np.asarray(series.usable, dtype=int).tolist(),
        "reference_bpm": nullable(grid.fit(reference_bpm, n_windows).round(2)),
        "activity": window_activities(activities, n_windows),
    }


def write_csv(stream: IO[str], table: Mapping[str, Sequence[Any]], header: bool = True) -> None:
    writer = csv.writer(stream, lineterminator="\n")
    if header:
        writer.writerow(table)
    writer.writerows([_as_text(cell) for cell in row] for row in zip(*table.values(), strict=True))


def _as_text(cell: Any) -> Any:
    """A spreadsheet would run a label that starts like a formula."""
    return f"'{cell}" if isinstance(cell, str) and cell.lstrip().startswith(("=", "+", "-", "@")) else cell
