"""One recording out of the files that were grouped for it. A fault in a side file is a warning, never a refusal."""

from collections.abc import Sequence
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np

from algorithms.clock import alignment, wrong_rate
from algorithms.core import grid
from algorithms.core.errors import InputError
from algorithms.core.recording import Alignment, Intervals, Reference
from algorithms.core.signals import Signal, Wrist
from algorithms.formats.contents import Clock
from algorithms.heartbeats import pulses
from algorithms.visits import extra_pulses, own_beats, streams
from algorithms.visits.base_assembly import BaseAssembly
from algorithms.visits.piece import Piece as Piece
from algorithms.visits.timeline import Timeline

# The files of one device end within seconds of each other.
_MAX_SHORTFALL_S = 30


class Assembly(BaseAssembly):
    """Of a device with PPG."""

    def __init__(self, signals: Sequence[Piece], sides: Sequence[Piece], time_zone: str, polarity: str | None) -> None:
        contents = streams.join_chunks([piece.contents for piece in signals])
        assert contents.ppg is not None
        if contents.ppg.duration_s < grid.WINDOW_S - 1e-3:
            raise InputError(
                f"Its PPG lasts {contents.ppg.duration_s:.1f} s, and a heart rate needs {grid.WINDOW_S} s."
            )
        origin_s = contents.ppg.start_s
        sessions_s = [piece.contents.session_start_utc_s for piece in sides]
        start_utc_s = origin_s if contents.clock == Clock.UTC else next(filter(None, sessions_s), None)
        timeline = Timeline(contents.clock, origin_s, contents.ppg.duration_s, start_utc_s, time_zone)
        signal, warnings = Piece(signals[0].path, contents), list[str]()
        super().__init__(signal, streams.beside(signal, sides, warnings.append), timeline)
        self.warnings += warnings
        if len(signals) > 1:
            self._report_breaks([piece.contents.ppg for piece in signals if piece.contents.ppg])
        self.ppg = _oriented(Signal(contents.ppg.values, contents.ppg.rate_hz), contents.ppg_upright, polarity)

    def _report_breaks(self, chunks: list[Signal]) -> None:
        chunks.sort(key=lambda chunk: chunk.start_s)
        breaks_s = [b.start_s - a.end_s for a, b in pairwise(chunks) if b.start_s - a.end_s > 1.5 / a.rate_hz]
        if breaks_s:
            self.warnings.append(
                f"{sum(breaks_s):,.2f} s are missing between its {len(chunks)} files, and stay as gaps."
            )

    def _settle(self, source: Reference) -> Alignment:
        return alignment.settle(self.visible_pulses, source)

    def _checked(self, source: Reference | None, found: Alignment | None) -> Alignment | None:
        found, warning = wrong_rate.checked(self.ppg, source, found, self.signal.name)
        self.warnings += [warning] if warning else []
        if source and found:
            doubts = (check(self.visible_pulses, source, found) for check in (own_beats.warning, extra_pulses.warning))
            self.warnings += filter(None, doubts)
        return found

    def _signals(self) -> dict[str, Any]:
        return {"wrist": self.visible_pulses.wrist}

    def _acceleration(self) -> Signal | None:
        acc: Signal | None = self._first("acc")
        duration_s = self.ppg.duration_s
        if acc is None:
            self.warnings.append("There is no accelerometer, so motion cannot be told from the pulse.")
            return None
        if acc.start_s < duration_s < acc.end_s - _MAX_SHORTFALL_S:
            self.warnings.append(
                f"The PPG ends after {duration_s:,.0f} s, but the accelerometer goes on to {acc.end_s:,.0f} s. "
                "The PPG's file may have been cut short."
            )
        acc = acc.between(-1, duration_s + 1)
        covered_s = np.isfinite(acc.values[:, 0]).sum() / acc.rate_hz
        if covered_s < grid.STEP_S:
            self.warnings.append("The accelerometer's times do not overlap the PPG's, so it was not used.")
            return None
        if covered_s < np.isfinite(self.ppg.values[:, 0]).mean() * duration_s - 10:
            self.warnings.append(f"The accelerometer covers only {covered_s:.0f} s of the {duration_s:.0f} s of PPG.")
        elif (lost_s := self._lost_beside_ppg_s(acc)) >= grid.STEP_S:
            self.warnings.append(f"The accelerometer lacks one axis or more for {lost_s:,.0f} s of the PPG.")
        return acc

    def _lost_beside_ppg_s(self, acc: Signal) -> float:
        """Gaps that the two share have been reported as the PPG's."""
        times_s = acc.start_s + np.flatnonzero(np.isnan(acc.values).any(axis=1)) / acc.rate_hz
        rows = np.round(times_s * self.ppg.rate_hz).astype(np.int64).clip(0, len(self.ppg) - 1)
        return float(np.isfinite(self.ppg.values[rows]).any(axis=1).sum() / acc.rate_hz)

    @cached_property
    def visible_pulses(self) -> pulses.VisiblePulses:
        return pulses.VisiblePulses(Wrist(self.ppg, self._acceleration()))

    @property
    def pulses(self) -> Intervals:
        return self.visible_pulses.clear


def _oriented(ppg: Signal, known_upright: bool, polarity: str | None) -> Signal:
    if polarity == "inverted":
        return Signal(-ppg.values, ppg.rate_hz)
    return ppg if known_upright or polarity == "upright" else pulses.upright(ppg)
