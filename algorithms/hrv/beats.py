"""Heartbeats from any source, each accepted or rejected with a reason."""

from dataclasses import dataclass, replace
from enum import IntEnum

import numpy as np
from scipy.ndimage import median_filter

from algorithms import dsp
from algorithms.core import grid
from algorithms.core.recording import Intervals
from algorithms.core.signals import Bools, Floats, Ints
from algorithms.heartbeats import rhythm
from algorithms.heartbeats.reference import REAL_S, plausible
from algorithms.hrv.early import early_beats

# How well a person places a beat with a click.
_PLACED_NOISE_S = 0.01


class Verdict(IntEnum):
    """The numbers are stored, so they never change."""

    ACCEPTED = 0
    ADDED = 1
    EXCLUDED = 2
    UNSURE_RATE = 3
    DISTORTED = 4
    NOISY = 5
    IRREGULAR = 6
    ABNORMAL = 7
    IN_IRREGULAR_RHYTHM = 8
    CORRECTED = 9


REASONS = {
    Verdict.ACCEPTED: "accepted",
    Verdict.ADDED: "added by hand",
    Verdict.EXCLUDED: "excluded by hand",
    Verdict.UNSURE_RATE: "the heart rate is unsure here",
    Verdict.DISTORTED: "its shape is unlike its neighbours'",
    Verdict.NOISY: "the pulses around it are distorted",
    Verdict.IRREGULAR: "it comes too early or too late",
    Verdict.ABNORMAL: "its label or its QRS shape is not that of a normal beat",
    Verdict.IN_IRREGULAR_RHYTHM: "the rhythm is irregular here",
    Verdict.CORRECTED: "its interval was corrected",
}


@dataclass(frozen=True, eq=False)
class Beats:
    """`interval_s` is the time since the beat before, or NaN if that one is unknown.

    A strap measures intervals better than it stamps them, so they need not equal the differences of `time_s`.
    `noise_s` is the standard deviation of each beat's time, for beats that were found in a PPG.
    """

    time_s: Floats
    interval_s: Floats
    verdict: Ints
    noise_s: Floats | None = None

    @classmethod
    def at(cls, time_s: Floats) -> "Beats":
        return cls(time_s, np.diff(time_s, prepend=np.nan), np.zeros(len(time_s), dtype=np.int64))

    @classmethod
    def of(cls, intervals: Intervals) -> "Beats":
        """Both beats of every interval. Where one does not start as the last ended, there is a gap."""
        apart = np.flatnonzero(~intervals.adjacent)
        normal = np.ones(len(intervals), dtype=bool) if intervals.normal is None else intervals.normal
        verdict = np.where(np.insert(normal, apart, True), Verdict.ACCEPTED, Verdict.ABNORMAL)
        time_s = np.insert(intervals.end_s, apart, intervals.start_s[apart])
        return cls(time_s, np.insert(intervals.duration_s, apart, np.nan), verdict)

    def __len__(self) -> int:
        return len(self.time_s)

    @property
    def accepted(self) -> Bools:
        return (self.verdict <= Verdict.ADDED) | (self.verdict == Verdict.CORRECTED)

    @property
    def normal(self) -> Bools:
        """Which beats end an NN interval: one between two accepted beats."""
        return self.accepted & np.append(False, self.accepted)[:-1] & np.isfinite(self.interval_s)

    @property
    def real(self) -> Bools:
        """Which beats end an interval between two heartbeats, normal or not."""
        real = self.accepted | (self.verdict == Verdict.ABNORMAL)
        return real & np.append(False, real)[:-1] & np.isfinite(self.interval_s)

    def real_intervals(self, flagged: bool) -> Intervals:
        """`flagged` says whether the source knows normal beats from others, as an ECG does and a strap does not."""
        real = self.real
        return replace(self.intervals(real), normal=self.accepted[real] if flagged else None)

    def intervals(self, chosen: Bools) -> Intervals:
        return Intervals(self.time_s[chosen], self.interval_s[chosen])

    def without(self, chosen: Bools) -> "Beats":
        kept, noise_s = ~chosen, self.noise_s
        return Beats(
            self.time_s[kept], self.interval_s[kept], self.verdict[kept], None if noise_s is None else noise_s[kept]
        )

    def inserting(self, at: Ints, time_s: Floats, interval_s: Floats, verdict: Verdict) -> "Beats":
        """New beats before those `at`. The intervals of the others stay as they are."""
        noise_s = None if self.noise_s is None else np.insert(self.noise_s, at, _PLACED_NOISE_S)
        time_s, interval_s = np.insert(self.time_s, at, time_s), np.insert(self.interval_s, at, interval_s)
        return Beats(time_s, interval_s, np.insert(self.verdict, at, verdict), noise_s)

    def rejecting(self, chosen: Bools, verdict: Verdict) -> "Beats":
        """A beat keeps its first reason, and one that a person added stays."""
        return replace(self, verdict=np.where(chosen & (self.verdict == Verdict.ACCEPTED), verdict, self.verdict))


def in_irregular_rhythm(beats: Beats, flagged: bool = False) -> Bools:
    """Which beats lie where the rhythm is irregular, judged from themselves. `flagged` is as for `real_intervals`."""
    codes = np.zeros(len(beats), dtype=np.int64)
    codes[beats.real] = rhythm.of_beats(beats.real_intervals(flagged))
    known = np.flatnonzero(codes)
    if not len(known):
        return np.zeros(len(beats), dtype=bool)
    # A beat that could not be judged, as beside a gap, goes with the nearest one that could.
    nearest = known[dsp.nearest(known, np.arange(len(beats)))]
    return (codes[nearest] == rhythm.Rhythm.IRREGULAR) & (np.abs(beats.time_s[nearest] - beats.time_s) < grid.WINDOW_S)


def without_irregular_rhythm(beats: Beats, irregular: Bools) -> Beats:
    """This reason replaces all but a person's own, so that the whole stretch is known by it."""
    chosen = irregular & ~np.isin(beats.verdict, (Verdict.ADDED, Verdict.EXCLUDED))
    return replace(beats, verdict=np.where(chosen, Verdict.IN_IRREGULAR_RHYTHM, beats.verdict))


def with_rhythm_judged(beats: Beats, max_deviation: float, flagged: bool = False) -> Beats:
    """Intervals beside an early, a missed or a false beat must not count, even if a person added one of their beats.

    `flagged` is as for `Beats.real_intervals`.
    """
    # No interval is 100% too short, so from there on the setting asks for no correction of early beats.
    if max_deviation < 1 and len(beats):
        early = early_beats(np.where(beats.real, beats.interval_s, np.nan), beats.normal)
        beats = beats.rejecting(early, Verdict.IRREGULAR)
    judged = beats.normal
    irregular = np.zeros(len(beats), dtype=bool)
    irregular[judged] = ~(_fit_real_beats if flagged else _fit_any_beats)(beats.intervals(judged), max_deviation)
    beats = beats.rejecting(irregular, Verdict.IRREGULAR)
    return replace(beats, interval_s=np.where(irregular & beats.accepted, np.nan, beats.interval_s))


def _fit_any_beats(intervals: Intervals, max_deviation: float) -> Bools:
    # Deep breathing takes the rhythm far from its median too, but by steps. A fault gets there in one leap.
    steps = np.abs(np.diff(np.log(intervals.duration_s), prepend=-np.inf, append=np.inf))
    gradual = np.minimum(steps[1:], steps[:-1]) < max_deviation / 2
    return plausible(intervals, max_deviation) | (gradual & plausible(intervals, 1.5 * max_deviation))


def _fit_real_beats(intervals: Intervals, max_deviation: float) -> Bools:
    """Where no beat can have been missed, a long interval is the heart's own, until a whole beat has dropped out."""
    deviation = intervals.duration_s / median_filter(intervals.duration_s, 11, mode="mirror") - 1
    return (deviation >= -1.5 * max_deviation) & (deviation <= 3 * max_deviation) & (intervals.duration_s < REAL_S[1])
