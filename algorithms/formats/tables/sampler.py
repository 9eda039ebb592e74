"""Signals out of a table's columns, by its time column or its stated rate."""

import numpy as np

from algorithms.formats import glitches, limits, sampling, units
from algorithms.formats.contents import Clock
from algorithms.formats.tables import times
from algorithms.formats.tables.columns import Columns
from algorithms.signals import Floats, Ints, Signal

# The usual step between rows.
SAMPLE_STEPS_S = (1 / 4000, 1 / 5)


class Sampler:
    def __init__(self, columns: Columns, time: int | None, role: str) -> None:
        self.columns, self.table, self.context = columns, columns.table, columns.context
        self.rate_hz: float | None = None
        if time is not None and not (columns.counts_rows(time) and columns.stated_rate_hz(role)):
            self.times_s, self.clock = columns.times(time, SAMPLE_STEPS_S)
            return
        stated_hz, given = columns.stated_rate_hz(role), self.context.answer("sampling_rate_hz")
        self.rate_hz = stated_hz or times.sampling_rate_hz(self.context, "It has no time column.")
        if given and float(given) != self.rate_hz:
            self.context.warn(f"It states a rate of {self.rate_hz:g} Hz itself, so the {given} Hz given was not used.")
        self.rows = self._sample_numbers()
        limits.check_duration(self.rows[-1] / self.rate_hz)
        if lost := self.rows[-1] + 1 - len(self.rows):
            self.context.warn(f"{lost:,} rows hold no sample, and were kept as gaps.")
        self.times_s, self.clock = self.rows / self.rate_hz, Clock.NONE

    def _sample_numbers(self) -> Ints:
        """A counter that jumps, or an empty row, marks a lost sample. Dropping it would shift all that follows."""
        counter = self.columns.first("sample")
        if counter is not None and self.table.is_numeric(counter) and len(self.table) > 1:
            steps = np.diff(self.table.numbers(counter))
            if np.mean(steps == 1) > 0.7:  # Where it starts again, nothing says that any were lost.
                return np.append(0, np.cumsum(np.where(steps > 1, steps.clip(max=1e12), 1))).astype(np.int64)
        lines = self.table.frame.index.to_numpy()
        return lines - lines[0] if (np.diff(lines) == 1).any() else np.arange(len(lines))

    def signal(self, chosen: list[int]) -> Signal:
        return self._evenly(self.table.matrix(chosen))

    def ppg(self, chosen: list[int]) -> Signal:
        """Glitches go first, since evening out the times would smear them."""
        return self._evenly(glitches.blanked(self.table.matrix(chosen), self.context))

    def acceleration(self, chosen: list[int]) -> Signal:
        unit = self.columns.meanings[chosen[0]].unit
        return units.acceleration_in_g(self.signal(chosen[:3]), unit, self.context)

    def _evenly(self, values: Floats) -> Signal:
        if self.rate_hz is None:
            return sampling.regularise(self.times_s, values, self.context)
        spaced = np.full((self.rows[-1] + 1, values.shape[1]), np.nan)
        spaced[self.rows] = values
        return sampling.at_rate(spaced, self.rate_hz)
