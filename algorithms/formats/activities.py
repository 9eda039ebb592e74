"""Activities from marker lists, per-sample labels and the files of PPG-DaLiA and WESAD."""

import re
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from algorithms.errors import InputError
from algorithms.formats.contents import Contents, Context
from algorithms.formats.tables.columns import Columns
from algorithms.recording import Activity
from algorithms.signals import Floats

OPEN_END_S = 1e12
MAX_ACTIVITIES = 5000
_OPENS = "start|begin|enter|on|onset|started"
_CLOSES = "end|stop|exit|off|offset|finish|ended"


def from_markers(columns: Columns, time: int, label: int) -> Contents:
    """Pairs such as start_x and end_x, or x with ENTER and EXIT. A start with no end lasts until the next marker."""
    table = columns.table
    times_s, clock = columns.times(time)
    statuses = table.texts(status) if (status := columns.first("status")) is not None else [""] * len(table)
    rows = zip(times_s, table.texts(label), statuses, strict=True)
    markers = [(float(time_s), *_edge(name, state)) for time_s, name, state in rows if name and np.isfinite(time_s)]
    markers.sort(key=lambda marker: marker[0])
    if not any(edge for _, _, edge in markers):
        marks_s = np.array([time_s for time_s, _, _ in markers])
        return Contents("Marker list", clock, activities=from_labels(marks_s, [name for _, name, _ in markers]))
    check_count(len(markers))
    found = []
    for i, (start_s, name, edge) in enumerate(markers):
        if edge == "start":
            same = next((marker for marker in markers[i + 1 :] if marker[1].casefold() == name.casefold()), None)
            following_s = next((time_s for time_s, _, _ in markers[i + 1 :] if time_s > start_s), OPEN_END_S)
            found.append(Activity(name, start_s, same[0] if same and same[2] == "end" else following_s))
    return Contents("Marker list", clock, activities=not_empty(found))


def _edge(label: str, status: str) -> tuple[str, str | None]:
    for edge, pattern in (("start", _OPENS), ("end", _CLOSES)):
        if re.fullmatch(pattern, status, re.I):
            return label, edge
        worded = pattern.replace("|on|", "|").replace("|off|", "|")
        if match := re.fullmatch(rf"(?:{worded})[\s_:-]+(.+)|(.+?)[\s_:-]+(?:{worded})", label, re.I):
            return match[1] or match[2], edge
    return label, None


def from_labels(times_s: Floats, labels: Sequence[str] | np.ndarray, end_s: float = OPEN_END_S) -> tuple[Activity, ...]:
    """Each label holds from its time until the label changes. An empty one is no activity."""
    names = np.asarray(labels, dtype=object)
    changes = np.flatnonzero(np.append(True, names[1:] != names[:-1])) if len(names) else np.array([], dtype=int)
    check_count(len(changes))
    edges_s = [*times_s[changes].tolist(), end_s]
    return tuple(Activity(str(names[i]), edges_s[k], edges_s[k + 1]) for k, i in enumerate(changes) if names[i])


def read_dalia(rows: list[list[str]]) -> Contents:
    entries = [(row[0].lstrip("# ").replace("_", " ").lower(), row[1]) for row in rows[1:] if len(row) > 1]
    labels = [_DALIA_NAMES.get(name, name) for name, _ in entries]
    starts_s = np.array([float(start) for _, start in entries])
    return Contents("PPG-DaLiA activities", activities=from_labels(starts_s, labels), participant=rows[0][1])


_DALIA_NAMES = {
    "no activity": "transition",
    "baseline": "sitting",
    "soccer": "table soccer",
    "clean baseline": "sitting",
}


def read_wesad(rows: list[list[str]], context: Context) -> Contents:
    fields = {row[0].lstrip("# ").upper(): row[1:] for row in rows}
    if not {"ORDER", "START", "END"} <= fields.keys():
        raise InputError("It lacks one of the rows ORDER, START and END.")
    found = [
        Activity(name, _minutes_dot_seconds(start), _minutes_dot_seconds(end))
        for name, start, end in zip(fields["ORDER"], fields["START"], fields["END"], strict=False)
        if name and start and end
    ]
    context.warn(
        "Its times count from the start of the chest device, not of the wristband, so these activities are in the "
        "wrong place until you shift them by the time between the two starts."
    )
    return Contents("WESAD conditions", activities=not_empty(found), participant=rows[0][1])


def _minutes_dot_seconds(cell: str) -> float:
    """ "50.3" is 50 min 30 s: a spreadsheet dropped the last zero."""
    if not re.fullmatch(r"\d+([.,]\d*)?", cell):
        raise InputError(f"{cell!r} is not a time in minutes.seconds.")
    minutes, _, seconds = cell.replace(",", ".").partition(".")
    return int(minutes) * 60.0 + int(seconds.ljust(2, "0")[:2])


def overlap(listed: Sequence[Activity]) -> bool:
    """Whether any two share more than half of the shorter one. Rounded times may share a little."""
    in_order = sorted(listed, key=lambda activity: activity.start_s)
    return any(
        min(a.end_s, b.end_s) - b.start_s > min(a.end_s - a.start_s, b.end_s - b.start_s) / 2
        for a, b in pairwise(in_order)
    )


def check_count(count: int) -> None:
    if count > MAX_ACTIVITIES:
        raise InputError(f"It has {count:,} activities, and at most {MAX_ACTIVITIES:,} can be used.")


def not_empty(found: list[Activity]) -> tuple[Activity, ...]:
    if not found:
        raise InputError("It lists no activity with a start and a label.")
    return tuple(found)
