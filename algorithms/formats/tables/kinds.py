"""What a table holds, decided from its columns, then its name, then its values. In doubt, the user is asked."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from algorithms.errors import InputError
from algorithms.formats import activities, identity, intervals, names
from algorithms.formats.contents import Clock, Contents
from algorithms.formats.tables import activity_sheet, numbers, times
from algorithms.formats.tables.columns import Columns
from algorithms.formats.tables.sampler import Sampler
from algorithms.formats.tables.table import Table
from algorithms.signals import Floats, Ints

FORMAT = "Table"
# The usual step between rows, in seconds, for each kind of table.
BEAT_STEPS_S = (0.2, 3.0)
HR_STEPS_S = (0.2, 120.0)
_SEVERAL_INTERVALS = r"[\d.]{3,}([ ;|]+[\d.]{3,})+"
_HOLDS_BY_ROLE = {
    "ppg": "ppg",
    "ecg": "ecg",
    "intervals": "rr-intervals",
    "peaks": "r-peaks",
    "hr": "heart-rate",
    "acc": "acceleration",
}
_ROLE_BY_HOLDS = {holds: role for role, holds in _HOLDS_BY_ROLE.items()} | {
    "device-heart-rate": "hr",
    "device-intervals": "intervals",
}


def read(table: Table) -> Contents:
    columns = Columns(table)
    holds = table.context.override("holds") or _recognise(columns)
    if holds == "nothing":
        return Contents(FORMAT)
    if holds == "activities":
        return _activities(columns)
    if holds == "r-peaks":
        return _peaks(columns)
    time = columns.time_column()
    chosen = _signal_columns(columns, _ROLE_BY_HOLDS[holds], time)
    if holds in ("rr-intervals", "device-intervals"):
        return _intervals(columns, chosen[0], time, holds)
    if holds in ("heart-rate", "device-heart-rate"):
        return _heart_rate(columns, chosen[0], time, holds)
    sampler = Sampler(columns, time, _ROLE_BY_HOLDS[holds])
    if holds == "ecg":
        return Contents("ECG table", sampler.clock, ecg=sampler.signal(chosen[:1]))
    if holds == "acceleration":
        return Contents("Acceleration table", sampler.clock, acc=sampler.acceleration(chosen))
    return _wrist(columns, sampler, chosen)


def _recognise(columns: Columns) -> str:
    context = columns.context
    file_role = names.role_of_file(context.path)
    if columns.of("ppg"):
        return "ppg"
    if columns.of("start") and (columns.of("end") or columns.of("label")):
        return "activities"
    if columns.of("duration") and not columns.of("label") and columns.table.is_numeric(columns.of("duration")[0]):
        return _whose(columns, "intervals")
    if role := next((role for role in _HOLDS_BY_ROLE if columns.of(role)), None):
        return _whose(columns, role)
    if file_role == "other":
        return "nothing"
    if _has_labels(columns):
        return "activities"
    if file_role in _HOLDS_BY_ROLE:
        return _whose(columns, file_role)
    if role := _role_from_values(columns):
        return _whose(columns, role)
    if not context.answer("holds") and (context.answer("columns") or context.answer("sampling_rate_hz")):
        return "ppg"
    return context.ask("holds", "Its columns do not say what it holds. What is it?")


def _has_labels(columns: Columns) -> bool:
    texts = [column for column in columns.of("label") + columns.of("") if not columns.holds_times(column)]
    timed = [column for column in range(len(columns.meanings)) if columns.holds_times(column)]
    by_name = names.role_of_file(columns.context.path) == "activities" or bool(columns.of("label"))
    return bool(texts and timed) and (by_name or (not columns.table.has_header and len(columns.meanings) == 3))


def _whose(columns: Columns, role: str) -> str:
    """Tell the wearable's own readings from the reference: scoring one against itself would flatter it."""
    context, holds = columns.context, _HOLDS_BY_ROLE[role]
    side = names.side_of_file(context.path) or names.side(*(columns.table.names[c] for c in columns.of(role)))
    if role == "acc":
        return "nothing" if side == "reference" else holds
    if role not in ("hr", "intervals"):
        return holds
    own = "device-heart-rate" if role == "hr" else "device-intervals"
    if side is None and context.answer("holds") in (holds, own):
        return context.ask("holds", "")
    if side is None and role == "hr":
        context.warn("It was taken as the reference. If the wearable itself made it, set holds to device-heart-rate.")
    return own if side == "device" else holds


def _role_from_values(columns: Columns) -> str | None:
    time = columns.time_column()
    candidates = columns.signal_candidates(time) or ([] if time is None or len(columns.meanings) > 1 else [time])
    if len(candidates) != 1 or not columns.table.is_numeric(candidates[0]):
        return None
    values = columns.table.numbers(candidates[0])
    values = values[np.isfinite(values)]
    if len(values) < 10:
        return None
    if time in (None, candidates[0]) and (np.diff(values) > 0).mean() > 0.99:
        return "peaks"
    # A sampled wave bends smoothly from row to row; successive heartbeats do not. A stated rate suggests a wave.
    least_bend = 1.0 if columns.context.answer("sampling_rate_hz") or time is not None else 0.6
    rough = np.mean(np.abs(np.diff(values, 2))) > least_bend * np.mean(np.abs(np.diff(values))) > 0
    return "intervals" if rough and (values >= 0).all() and intervals.interval_unit_s(values) else None


def _signal_columns(columns: Columns, role: str, time: int | None) -> list[int]:
    context, table = columns.context, columns.table
    named = columns.of(role) or (columns.of("duration") if role == "intervals" else [])
    candidates = columns.signal_candidates(time)
    if stated := context.override("columns") or (None if named else context.answer("columns")):
        return [table.find(name) for name in stated.split(",")]
    if named:
        return named
    if len(candidates) == (3 if role == "acc" else 1):
        return candidates
    if not candidates:
        raise InputError("It has no column of numbers to read.")
    raise context.question("columns", "Which of its columns hold the signal?", [table.names[c] for c in candidates])


def _wrist(columns: Columns, sampler: Sampler, ppg: list[int]) -> Contents:
    """A PPG table, with whatever else it has on the same clock. A fault in those other columns is a warning."""
    _refuse_several_people(columns)
    contents = Contents(FORMAT, sampler.clock, ppg=sampler.ppg(ppg))
    axes = columns.of("axis") if len(columns.of("axis")) == 3 else []
    extras = [("acc", columns.of("acc") or axes), ("ecg", columns.of("ecg")), ("label", columns.of("label"))]
    for role, chosen in extras + [("hr", [column]) for column in columns.of("hr")]:
        try:
            contents = _with_extra(contents, columns, sampler, role, chosen) if chosen else contents
        except InputError as error:
            columns.context.warn(f"Its column {columns.table.names[chosen[0]]!r} was left out. {error}")
    return contents


def _refuse_several_people(columns: Columns) -> None:
    for column in columns.of("owner"):
        name, people = columns.table.names[column], columns.table.frame[column].dropna().unique()
        # A column called "id" may number the rows or the packets.
        if len(people) > 1 and (name.casefold() != "id" or identity.is_person_code(str(people[0]))):
            raise InputError(f"Its column {name!r} has {len(people)} different values. Save one file for each.")


def _with_extra(contents: Contents, columns: Columns, sampler: Sampler, role: str, chosen: list[int]) -> Contents:
    table = columns.table
    if role == "acc":
        return replace(contents, acc=sampler.acceleration(chosen))
    if role == "ecg":
        return replace(contents, ecg=sampler.signal(chosen[:1]))
    if role == "label":
        order = np.argsort(sampler.times_s, kind="stable")[: np.isfinite(sampler.times_s).sum()]
        labels = np.array(table.texts(chosen[0]), dtype=object)[order]
        return replace(contents, activities=activities.from_labels(sampler.times_s[order], labels))
    series = intervals.hr_series(sampler.times_s, table.numbers(chosen[0]))
    if names.side(table.names[chosen[0]]) == "reference":
        return replace(contents, reference_hr=series)
    return replace(contents, device_hr=series)


def _activities(columns: Columns) -> Contents:
    time, label = columns.first("time"), columns.first("label")
    if time is not None and label is not None and not columns.of("start") and not columns.of("duration"):
        return activities.from_markers(columns, time, label)
    return activity_sheet.read(columns)


def _intervals(columns: Columns, column: int, time: int | None, holds: str) -> Contents:
    stamps_s, clock = (
        (None, Clock.NONE) if time is None or columns.counts_rows(time) else columns.times(time, BEAT_STEPS_S)
    )
    values, counts = _interval_values(columns.table, column)
    found = intervals.from_durations(values, None if stamps_s is None else np.repeat(stamps_s, counts))
    if holds == "device-intervals":
        return Contents("Interval table", clock, device_intervals=found)
    return Contents("RR intervals", clock, reference_intervals=found)


def _interval_values(table: Table, column: int) -> tuple[Floats, Ints]:
    """And how many each row has. A logger that writes a row a second may put two in a cell: "553 548"."""
    cells = table.texts(column) if table.frame[column].dtype.kind not in "iuf" else []
    if not any(re.fullmatch(_SEVERAL_INTERVALS, cell) for cell in cells):
        return table.numbers(column), np.ones(len(table), dtype=int)
    split = pd.Series(cells, table.frame.index).str.split(r"[ ;|]+", regex=True)
    values = numbers.parse(split.explode().replace("", None), table.names[column], table.context)
    return values, split.map(len).to_numpy()


def _heart_rate(columns: Columns, column: int, time: int | None, holds: str) -> Contents:
    hr_bpm = columns.table.numbers(column)
    times_s: Floats
    if time is None:
        rate_hz = columns.stated_rate_hz("hr") or float(_per_file_rate(columns))
        times_s, clock = np.arange(len(hr_bpm)) / rate_hz, Clock.NONE
    else:
        times_s, clock = columns.times(time, HR_STEPS_S)
    series = intervals.hr_series(times_s, hr_bpm)
    if holds == "device-heart-rate":
        return Contents("Heart-rate table", clock, device_hr=series)
    return Contents("Heart-rate table", clock, reference_hr=series)


def _per_file_rate(columns: Columns) -> str:
    """A rate given for the whole upload is meant for its PPG, and would squeeze hours of heart rate into minutes."""
    context = columns.context
    remembered = context.options.by_layout.get(context.layout, {}).get("sampling_rate_hz")
    for answer in (remembered, context.answer("sampling_rate_hz")):
        if answer and float(answer) <= 1 / HR_STEPS_S[0]:
            return answer
    raise context.question("sampling_rate_hz", "It has no time column. How many heart rates are there per second?")


def _peaks(columns: Columns) -> Contents:
    context = columns.context
    if stated := context.override("columns"):
        column = columns.table.find(stated)
    else:
        column = next(iter(columns.of("peaks") + columns.of("time") + columns.of("sample") + columns.of("")), 0)
    unit = "samples" if columns.meanings[column].role == "sample" else columns.meanings[column].unit
    if not columns.table.is_numeric(column):
        peaks_s, clock = columns.times(column)
    else:
        values = columns.table.numbers(column)
        unit = context.override("time_unit") or unit or _peak_unit(columns, values)
        peaks_s, clock = times.from_numbers(values, columns.table.names[column], unit, BEAT_STEPS_S, context)
    return Contents("R-peak times", clock, reference_intervals=intervals.from_peaks(peaks_s))


def _peak_unit(columns: Columns, values: Floats) -> str | None:
    """Whole numbers a few hundred apart are as likely samples as milliseconds."""
    known = values[np.isfinite(values)]
    if len(known) < 3 or times.unix_unit_s(known[0]) or np.median(np.diff(known)) < 10 or (known % 1).any():
        return None
    return columns.context.ask("time_unit", "Are its R peaks in milliseconds or in sample numbers?", ("ms", "samples"))
