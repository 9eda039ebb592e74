"""A day of ECG as text, read a part at a time. The checks on a whole table need twenty times its samples' memory.

Each part goes through all of those checks. At anything but plain samples on one even clock, the file is read whole.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from algorithms.core.errors import InputError
from algorithms.core.signals import Signal
from algorithms.formats import repeats, sampling
from algorithms.formats.contents import Clock, Contents, Context
from algorithms.formats.tables import kinds, long_table, table
from algorithms.formats.tables.table import Delimited

PART_BYTES, _MIN_PARTS = 2**22, 8
# In samples: how far a part's first stamp may be from its place. After a gap, only an exact one shows how many it lost.
_ROUNDING, _EXACT = 0.35, 0.02


class _NotPlainError(Exception):
    pass


def read(data: bytes, context: Context) -> Contents | None:
    """None unless it is long, and holds only such an ECG."""
    if len(data) < _MIN_PARTS * PART_BYTES:
        return None
    trial = replace(context, warnings=[], consulted=set())
    try:
        contents = _joined(_parts(data, trial), data.count(b"\n") + 1, trial)
    except (_NotPlainError, InputError):
        return None
    context.consulted |= trial.consulted
    assert contents.ecg
    sampling.report_gaps(contents.ecg, context)
    return contents


def _parts(data: bytes, context: Context) -> Iterator[tuple[Contents, Signal]]:
    n_parts, header, start = len(data) // PART_BYTES, b"", 0
    for number in range(1, n_parts + 1):
        end = data.find(b"\n", len(data) * number // n_parts) + 1 or len(data)
        part, own = header + data[start:end], replace(context, warnings=[])
        rows = table.from_text(Delimited.sniff(part), own)
        if not start:
            header = part.removesuffix(part.split(b"\n", rows.frame.index[0] - 1)[-1])
        contents = long_table.read(rows) or kinds.read(rows)
        if contents.ppg or not contents.ecg or len(rows) != part[len(header) :].rstrip(b"\r\n").count(b"\n") + 1:
            raise _NotPlainError
        sampling.report_gaps(contents.ecg, only_gaps := Context(""))
        # Without times, a counter or an empty line could show a loss between two parts.
        may_hide_loss = len(rows.names) > 1 or (end < len(data) and part.endswith((b"\n\n", b"\n\r\n")))
        if own.warnings != only_gaps.warnings or (contents.clock == Clock.NONE and may_hide_loss):
            raise _NotPlainError
        yield contents, contents.ecg
        start = end


def _joined(parts: Iterator[tuple[Contents, Signal]], n_lines: int, context: Context) -> Contents:
    whole, first = next(parts)
    values, end = np.empty((2 * n_lines, 1)), len(first)  # The room for gaps costs nothing until it is written to.
    if end > len(values):
        raise _NotPlainError
    values[:end] = first.values
    for contents, ecg in parts:
        place = end if whole.clock == Clock.NONE else (ecg.start_s - first.start_s) * first.rate_hz
        at = round(place)
        fits = abs(place - at) < (_ROUNDING if at == end else _EXACT) and end <= at <= len(values) - len(ecg)
        if not fits or (ecg.rate_hz, contents.clock) != (first.rate_hz, whole.clock):
            raise _NotPlainError
        values[end:at], values[at : at + len(ecg)] = np.nan, ecg.values
        end = at + len(ecg)
    if whole.clock == Clock.NONE and (
        repeats.pasted_blocks(pd.DataFrame(values[:end], copy=False), context) or context.warnings
    ):
        raise _NotPlainError
    return replace(whole, ecg=sampling.at_rate(values[:end], first.rate_hz, first.start_s))
