"""Heartbeats from any source, each accepted or rejected with a reason."""

from dataclasses import dataclass, replace
from enum import IntEnum

import numpy as np

from algorithms.evaluation.reference import plausible
from algorithms.recording import Intervals
from algorithms.signals import Bools, Floats, Ints


class Verdict(IntEnum):
    """The numbers are stored, so they never change."""

    ACCEPTED = 0
    ADDED = 1
    EXCLUDED = 2
    UNSURE_RATE = 3
    DISTORTED = 4
    NOISY = 5
    IRREGULAR = 6


REASONS = {
    Verdict.ACCEPTED: "accepted",
    Verdict.ADDED: "added by hand",
    Verdict.EXCLUDED: "excluded by hand",
    Verdict.UNSURE_RATE: "the heart rate is unsure here",
    Verdict.DISTORTED: "its shape is unlike its neighbours'",
    Verdict.NOISY: "the pulses around it are distorted",
    Verdict.IRREGULAR: "it comes too early or too late",
}


@dataclass(frozen=True, eq=False)
class Beats:
    """`interval_s` is the time since the beat before, or NaN if that one is unknown.

    A strap measures intervals better than it stamps them, so they need not equal the differences of `time_s`.
    """

    time_s: Floats
    interval_s: Floats
    verdict: Ints

    @classmethod
    def at(cls, time_s: Floats) -> "Beats":
        return cls(time_s, np.diff(time_s, prepend=np.nan), np.zeros(len(time_s), dtype=np.int64))

    @classmethod
    def of(cls, intervals: Intervals) -> "Beats":
        """Both beats of every interval. Where one does not start as the last ended, there is a gap."""
        apart = np.flatnonzero(
            intervals.start_s - np.append(-np.inf, intervals.end_s)[:-1] > 0.4 * intervals.duration_s
        )
        time_s = np.insert(intervals.end_s, apart, intervals.start_s[apart])
        return cls(time_s, np.insert(intervals.duration_s, apart, np.nan), np.zeros(len(time_s), dtype=np.int64))

    def __len__(self) -> int:
        return len(self.time_s)

    @property
    def accepted(self) -> Bools:
        return self.verdict <= Verdict.ADDED

    @property
    def normal(self) -> Bools:
        """Which beats end an NN interval: one between two accepted beats."""
        return self.accepted & np.append(False, self.accepted)[:-1] & np.isfinite(self.interval_s)

    def intervals(self, chosen: Bools) -> Intervals:
        return Intervals(self.time_s[chosen], self.interval_s[chosen])

    def rejecting(self, chosen: Bools, verdict: Verdict) -> "Beats":
        """A beat keeps its first reason, and one that a person added stays."""
        return replace(self, verdict=np.where(chosen & (self.verdict == Verdict.ACCEPTED), verdict, self.verdict))


def with_rhythm_judged(beats: Beats, max_deviation: float) -> Beats:
    """Intervals beside a missed or a false beat must not count, even if a person added one of their beats."""
    judged = beats.normal
    irregular = np.zeros(len(beats), dtype=bool)
    intervals = beats.intervals(judged)
    # Deep breathing takes the rhythm far from its median too, but by steps. A fault gets there in one leap.
    steps = np.abs(np.diff(np.log(intervals.duration_s), prepend=-np.inf, append=np.inf))
    gradual = np.minimum(steps[1:], steps[:-1]) < max_deviation / 2
    irregular[judged] = ~(plausible(intervals, max_deviation) | (gradual & plausible(intervals, 1.5 * max_deviation)))
    beats = beats.rejecting(irregular, Verdict.IRREGULAR)
    return replace(beats, interval_s=np.where(irregular & beats.accepted, np.nan, beats.interval_s))
