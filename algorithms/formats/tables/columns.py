"""A table's columns by their role, and its times."""

import re

import numpy as np

from algorithms.formats import names
from algorithms.formats.contents import Clock
from algorithms.formats.tables import stated_rate, times
from algorithms.formats.tables.table import Table, looks_like_time
from algorithms.signals import Floats


class Columns:
    def __init__(self, table: Table) -> None:
        self.table = table
        self.context = table.context
        self.meanings = [names.meaning(name) if table.has_header else names.Meaning("") for name in table.names]

    def of(self, role: str) -> list[int]:
        """The columns with this role and something in them, the likeliest first."""
        found = [i for i, meaning in enumerate(self.meanings) if meaning.role == role]
        filled = [i for i in found if self.table.frame[i].notna().any()]
        return sorted(filled, key=lambda column: self.meanings[column].rank)

    def first(self, role: str) -> int | None:
        return next(iter(self.of(role)), None)

    def holds_times(self, column: int) -> bool:
        cells = self.table.frame[column].dropna()
        return self.table.is_numeric(column) or (len(cells) > 0 and looks_like_time(str(cells.iloc[0])))

    def time_column(self) -> int | None:
        named = [column for column in self.of("time") + self.of("date") if self.holds_times(column)]
        stated = self.context.override("time_column") or (None if named else self.context.answer("time_column"))
        if stated:
            return None if stated == "none" else self.table.find(stated)
        if named:
            return named[0]
        if len(self.meanings) > 1 and not self.meanings[0].role and self._rises(0) and not self.counts_rows(0):
            return 0
        return None

    def _rises(self, column: int) -> bool:
        if not self.table.is_numeric(column):
            return self.holds_times(column)
        steps = np.diff(self.table.numbers(column))
        return len(steps) > 0 and bool(np.mean(steps >= 0) > 0.99 and (steps > 0).any())

    def counts_rows(self, column: int) -> bool:
        if not self.table.is_numeric(column):
            return False
        values = self.table.numbers(column)
        return values[0] in (0, 1) and bool((np.diff(values) == 1).all())

    def signal_candidates(self, time: int | None) -> list[int]:
        """Numeric columns that no known name or row count accounts for."""
        unclaimed = [column for column in self.of("") + self.of("axis") if column != time]
        return [column for column in unclaimed if self.table.is_numeric(column) and not self.counts_rows(column)]

    def times(
        self, column: int, steps_s: tuple[float, float] | None = None, like: int | None = None
    ) -> tuple[Floats, Clock]:
        """`steps_s` bounds the usual step, which tells the unit. `like` lends its unit to a column with none."""
        table = self.table
        if table.is_numeric(column):
            units = [self.meanings[source].unit for source in (column, like) if source is not None]
            unit = next((unit for unit in units if unit in (*times.UNITS_S, "samples")), None)
            return times.from_numbers(table.numbers(column), table.names[column], unit, steps_s, self.context)
        cells = table.texts(column)
        date = self.first("date")
        if date not in (None, column) and re.fullmatch(r"[\d:.,]+ ?([ap]\.?m\.?)?", max(cells), re.I):
            assert date is not None
            days = [re.sub(r"[T ]00:00(:00)?$", "", day) for day in table.texts(date)]
            if looks_like_time(days[0]) or re.search("[a-z]{3}.*\\d", days[0], re.I):
                cells = [cell and f"{day} {cell}" for day, cell in zip(days, cells, strict=True)]
        return times.from_texts(cells, table.frame.index, self.context)

    def stated_rate_hz(self, role: str) -> float | None:
        """From the user, a column, a title line or the file's name."""
        if stated := self.context.override("sampling_rate_hz"):
            return float(stated)
        if (column := self.first("rate")) is not None and self.table.is_numeric(column):
            return float(np.nanmedian(self.table.numbers(column)))
        return stated_rate.find(self.table.title, role) or stated_rate.find([self.context.stem], role)
