"""The published form of a heart-rate series: the columns of `ppgweb estimate` and of the API."""

import csv
from collections.abc import Mapping, Sequence
from typing import IO, Any, Protocol

import numpy as np

from algorithms.core import grid
from algorithms.core.recording import Activity, window_activities
from algorithms.core.signals import Floats, Ints, nullable
from algorithms.formats.devices import models
from algorithms.heartbeats.rhythm import Rhythm
from algorithms.quality.faults import EXPLANATIONS

COLUMNS = (
    *("recording", "start_s", "end_s", "hr_bpm", "low_bpm", "high_bpm"),
    *("quality", "usable", "reference_bpm", "activity"),
    *("reason", "rhythm", "device", "reference_rhythm"),
)
_RHYTHMS = {Rhythm.REGULAR: "regular", Rhythm.IRREGULAR: "irregular"}


class Series(Protocol):
    """A fresh result or a stored analysis. Its `fault` and `rhythm` are read too, where it has them."""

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


def codes(values: Floats | Ints | None, n_windows: int) -> Ints:
    """A `Fault` or `Rhythm` for every window. What was never judged or stored is 0: no fault, or unknown."""
    return np.nan_to_num(grid.fit(np.asarray(() if values is None else values, dtype=float), n_windows)).astype(int)


def device_of(file_format: str) -> str | None:
    return models.BY_FORMAT.get(file_format)


def columns(
    name: str,
    series: Series,
    reference_bpm: Floats,
    activities: Sequence[Activity],
    device: str | None = None,
    reference_rhythm: Floats | Ints | None = None,
) -> dict[str, list[Any]]:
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
        "reason": _in_words(getattr(series, "fault", None), EXPLANATIONS, n_windows),
        "rhythm": _in_words(getattr(series, "rhythm", None), _RHYTHMS, n_windows),
        "device": [device] * n_windows,
        "reference_rhythm": _in_words(reference_rhythm, _RHYTHMS, n_windows),
    }


def _in_words(values: Floats | Ints | None, words: Mapping[Any, str], n_windows: int) -> list[str | None]:
    return list(map(words.get, codes(values, n_windows).tolist()))


def write_csv(stream: IO[str], table: Mapping[str, Sequence[Any]], header: bool = True) -> None:
    writer = csv.writer(stream, lineterminator="\n")
    if header:
        writer.writerow(table)
    writer.writerows(zip(*map(_as_texts, table.values()), strict=True))


def _as_texts(cells: Sequence[Any]) -> Sequence[Any]:
    """A column has few distinct labels, so each is looked at once."""
    if not any(issubclass(kind, str) for kind in set(map(type, cells))):
        return cells
    return list(map(_as_text, cells)) if any(_as_text(cell) is not cell for cell in set(cells)) else cells


def _as_text(cell: Any) -> Any:
    """A spreadsheet would run a label that starts like a formula."""
    return f"'{cell}" if isinstance(cell, str) and cell.lstrip().startswith(("=", "+", "-", "@")) else cell
