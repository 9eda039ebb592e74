"""The files of an Empatica E4 export, known by their first rows so that renaming does no harm."""

import re
import unicodedata
from dataclasses import replace
from itertools import dropwhile

import numpy as np
import pandas as pd

from algorithms.core.errors import InputError
from algorithms.core.recording import HrSeries, Intervals
from algorithms.core.signals import Floats, Ints
from algorithms.formats import names, repeats, row_order, sampling
from algorithms.formats.contents import Clock, Contents, Context
from algorithms.formats.options import ReadOptions
from algorithms.formats.tables import numbers, table, times
from algorithms.formats.tables.table import Delimited

FORMAT = "Empatica E4"
COUNTS_PER_G = 64
HR_DELAY_S = 10
_ROLE_BY_SHAPE = {(1, 64): "ppg", (3, 32): "acc", (1, 1): "hr", (1, 4): "other"}


def read(text: Delimited, context: Context) -> Contents | None:
    """None if this is not an E4 file."""
    role, filled = names.role_of_file(context.path), text.filled()
    if role == "intervals" and _has_lost_its_start(text.rows[filled[0]]):
        # Read as an ordinary table, the wearable's own beats would pass for a reference.
        raise InputError(f"It has {text.rows[filled[0]][0][:40]!r}, where its start time should be.")
    if role in ("ppg", "acc") and len(filled) > 2 and _has_only_its_rate(text.rows[: filled[2] + 1], role):
        raise InputError(f"It has {''.join(text.rows[0][:1])[:40]!r}, where its start time should be.")
    # Someone may have typed a title above it.
    lines = list(dropwhile(lambda line: not _is_start(text.rows[line][0]), filled[:12]))
    if not lines or any(numbers.is_number(text.rows[line][0]) for line in filled if line < lines[0]):
        return None
    rows = [text.rows[line] for line in lines[:2]]
    if role == "presses" and len(rows[0]) == 1:
        cells = [line.strip('\r\t ",;') for line in unicodedata.normalize("NFKC", text.data.decode()).split("\n")]
        # A first press that cannot be read is no title. Leaving it out would renumber all the others.
        faulty = [cell for cell in cells[: lines[0]] if _stands_for_a_press(cell)]
        return _presses(list(filter(None, faulty + cells[lines[0] :])), context)
    has_rate = len(rows) > 1 and all(map(numbers.is_number, rows[1])) and len(set(map(_number, rows[1]))) == 1
    if len(rows[0]) == 2 and (rows[0][1].upper() == "IBI" or (rows[0][1] == rows[0][0] and not has_rate)):
        return _intervals(text, lines[0], context)
    if not has_rate or not all(map(_is_start, rows[0])):
        return None
    rate_hz = _number(rows[1][0])
    if not 0 < rate_hz <= 1000:
        return None
    role = _ROLE_BY_SHAPE.get((len(rows[0]), round(rate_hz)), role)
    if role not in ("ppg", "acc", "hr"):
        return Contents(FORMAT)
    values = _samples(text, lines[1] + 1, len(rows[0]), context)
    contents = _sampled(role, values, rate_hz, _start_utc_s(rows[0][0], context))
    if contents.acc and values.shape[1] < 3:
        context.warn(f"It has only {values.shape[1]} of the three axes.")
    if signal := contents.ppg or contents.acc:
        sampling.report_gaps(signal, context)
    return contents


def _has_lost_its_start(row: list[str]) -> bool:
    return len(row) == 2 and row[1] == "IBI" and not _is_start(row[0]) and names.meaning(row[0]).role != "time"


def _has_only_its_rate(rows: list[list[str]], role: str) -> bool:
    """Read as an ordinary table, the rate would pass for a sample."""
    rate = {"ppg": "64.000000", "acc": "32.000000"}[role]
    return rows[1][:1] == [rate] and not (rows[0] and (_is_start(rows[0][0]) or names.meaning(rows[0][0]).role))


def _sampled(role: str, values: Floats, rate_hz: float, start_utc_s: float | None) -> Contents:
    delay_s = HR_DELAY_S if role == "hr" else 0
    signal = sampling.at_rate(values, rate_hz, delay_s if start_utc_s is None else start_utc_s)
    contents = _dated(None if start_utc_s is None else start_utc_s - delay_s)
    if role == "ppg":
        return replace(contents, ppg=signal, ppg_upright=True)
    if role == "acc":
        return replace(contents, acc=replace(signal, values=values / COUNTS_PER_G))
    return replace(contents, device_hr=HrSeries(signal.times_s(), np.where(values[:, 0] > 0, values[:, 0], np.nan)))


def _intervals(text: Delimited, header_line: int, context: Context) -> Contents:
    start_utc_s = _start_utc_s(text.rows[header_line][0], context)
    if text.filled()[-1] == header_line:
        return Contents(FORMAT)
    values = _values(text, header_line + 1, 2, context)[1]
    values = values[np.isfinite(values).all(axis=1) & (values[:, 1] > 0)]
    values = values[row_order.readings_in_order(values[:, 0], values[:, 1], context)]
    return replace(_dated(start_utc_s), device_intervals=Intervals(values[:, 0] + (start_utc_s or 0), values[:, 1]))


def _stands_for_a_press(cell: str) -> bool:
    return (
        cell.lower() in numbers.MISSING
        or numbers.is_sheet_error(cell)
        or bool(re.search(r"\b\d{10}\.\d|^\d{10}$", cell))
    )


def _presses(cells: list[str], context: Context) -> Contents:
    if bad := [cell for cell in cells if not _is_start(cell)]:
        raise InputError(f"It has {bad[0][:40]!r}, where a time should be.")
    if rounded := next(filter(_is_rounded, cells), None):
        raise InputError(f"A spreadsheet has rounded its times (as in {rounded!r}), so they cannot be placed.")
    return Contents(FORMAT, Clock.UTC, presses_s=tuple(sorted({_unix_s(cell, context) for cell in cells})))


def _dated(start_utc_s: float | None) -> Contents:
    return Contents(FORMAT, Clock.SIGNAL if start_utc_s is None else Clock.UTC, session_start_utc_s=start_utc_s)


def _samples(text: Delimited, first_line: int, width: int, context: Context) -> Floats:
    """A row is its own clock, so an empty one stays, as NaN."""
    lines, values = _values(text, first_line, width, context)
    large = np.flatnonzero(values[:-1, 0] > 1e9)
    if len(starts := large[(values[large, 0] < 3e9) & (np.abs(values[large + 1, 0]) <= 1000)]):
        raise InputError(
            f"Line {lines[starts[0]]} is the start time of another export. Save each as a file of its own."
        )
    samples = _with_empty_rows(text, first_line, lines, values)
    if row_order.every_row_twice(samples):
        row_order.warn_of_copies(len(samples) // 2, context)
        return samples[::2]
    blocks = repeats.pasted_blocks(pd.DataFrame(samples, copy=False), context)
    return np.delete(samples, np.r_[tuple(blocks)], axis=0) if blocks else samples


def _with_empty_rows(text: Delimited, first_line: int, lines: Ints, values: Floats) -> Floats:
    if lines[-1] == first_line + len(lines) and re.search(rb"\d[\r\n]*$", text.data[-10:]):
        return values
    spaced = len(lines) > 1 and np.diff(lines).min() > 1
    places = table.places(lines, None if spaced else first_line + 1)
    n_trailing = 0 if spaced else text.data.rstrip(b' \r\n\t,;"').count(b"\n") + 1 - lines[-1]  # Rows of "nan".
    samples = np.full((places[-1] + 1 + max(n_trailing, 0), values.shape[1]), np.nan)
    samples[places] = values
    return samples


def _values(text: Delimited, first_line: int, width: int, context: Context) -> tuple[Ints, Floats]:
    """The rows that are not empty, and their lines."""
    frame = text.samples(first_line, width)
    if frame.empty:
        raise InputError("It has a start time and a rate, but no samples.")
    columns = [numbers.parse(frame[column], f"column {column + 1}", context) for column in frame]
    return frame.index.to_numpy(), np.stack(columns).T


def _number(cell: str) -> float:
    marks = re.findall(r"[.,]", cell)
    whole, _, fraction = cell.rpartition(marks[-1]) if marks and marks.count(marks[-1]) == 1 else (cell, "", "0")
    try:
        return float(re.sub(r"[.,'’\s]", "", whole) + "." + fraction)
    except ValueError:
        return float("nan")


def _is_start(cell: str) -> bool:
    if numbers.is_number(cell):
        return times.unix_unit_s(_number(cell)) == 1
    return re.match(r"\d+[-/.]\d+[-/.]\d+,?[ T]+\d+:\d\d", cell) is not None


def _is_rounded(cell: str) -> bool:
    if numbers.is_number(cell):
        return "e" in cell.lower() and len(re.sub(r"\D", "", cell.lower().split("e")[0])) < 10
    return cell.count(":") < 2


def _unix_s(cell: str, context: Context) -> float:
    if numbers.is_number(cell):
        return _number(cell)
    # An E4 writes UTC, whatever the study's zone.
    options = context.options
    in_utc = replace(context, options=ReadOptions("UTC", options.answers, options.by_layout, options.by_file))
    in_utc.layout, in_utc.preview = FORMAT, [["first row"], [cell]]
    return float(times.from_texts([cell], [1], in_utc)[0][0])


def _start_utc_s(cell: str, context: Context) -> float | None:
    if _is_rounded(cell):
        context.warn(f"A spreadsheet has rounded its start time to {cell!r}, so that time is not used.")
        return None
    return _unix_s(cell, context)
