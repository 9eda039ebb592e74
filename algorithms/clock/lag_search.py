"""The search for the lag between the wrist's pulses and a reference, over every lag at which the two overlap.

Each pulse casts a vote for every lag: about 1 if the reference agrees with it there, and 0 on average if not.
Short chunks find candidate lags, each candidate is followed through the recording, and a line gives offset and drift.
"""

from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
from scipy.ndimage import uniform_filter1d

from algorithms import dsp
from algorithms.core.recording import HrSeries, Intervals
from algorithms.core.signals import Floats, Ints
from algorithms.dsp.decoding import viterbi

MAX_DRIFT_PPM = 500
MAX_JUMP_S = 120
_JUMP_PRICE = 25
_SEEDING_CHUNKS = 8
_MAX_CHUNKS = 200


class Votes:
    """`raster` samples the reference every `step_s` from `origin_s`, and `times_s` are the wrist's pulses."""

    step_s: float
    chunk_s: float
    # Lags closer than this are one answer, not rivals.
    same_within_s: float
    # How far a chunk's lag may stray from its neighbour's, and the least span over which drift is believed.
    slack_s: float
    min_drift_span_s: float
    follows_jumps = False
    origin_s: float
    raster: np.ndarray
    times_s: Floats

    def vote(self, pulse: int | Ints, raster: np.ndarray) -> np.ndarray:
        return raster

    def curve(self, pulses: Ints, low_s: float, high_s: float) -> tuple[Floats, Floats]:
        """Lags from `high_s` down to `low_s`, and the pulses' votes for each."""
        lags_s = np.arange(high_s, low_s - self.step_s, -self.step_s)
        firsts = self._cells(self.times_s[pulses] - high_s)
        if len(lags_s) < 1000:  # All at once is faster, while it is small.
            cells = firsts[:, None] + np.arange(len(lags_s))
            cast = self.vote(pulses[:, None], self.raster.take(cells, mode="clip"))
            return lags_s, (cast * ((cells >= 0) & (cells < len(self.raster)))).sum(axis=0, dtype=np.float64)
        total = np.zeros(len(lags_s), dtype=np.float32)
        for pulse, first in zip(pulses, firsts, strict=True):
            begin, end = max(-first, 0), min(len(self.raster) - first, len(total))
            if end > begin:
                total[begin:end] += self.vote(pulse, self.raster[first + begin : first + end])
        return lags_s, total.astype(np.float64)

    def cast(self, pulses: Ints, lags_s: Floats | float) -> tuple[Floats, int]:
        """Each pulse's vote at these lags, and how many pulses the reference then covers."""
        cells = self._cells(self.times_s[pulses] - lags_s)
        inside = (cells >= 0) & (cells < len(self.raster))
        return self.vote(pulses, self.raster.take(cells, mode="clip")) * inside * 1.0, int(inside.sum())

    def tally(self, pulses: Ints, lags_s: Floats | float) -> tuple[float, int]:
        cast, covered = self.cast(pulses, lags_s)
        return float(cast.sum()), covered

    def _cells(self, times_s: Floats) -> Ints:
        return np.round((times_s - self.origin_s) / self.step_s).astype(np.int64)


class BeatVotes(Votes):
    """A pulse agrees if it lands on an R peak."""

    step_s, chunk_s, same_within_s, slack_s, min_drift_span_s = 0.02, 240.0, 10.0, 0.2, 1800.0
    follows_jumps = True

    def __init__(self, pulses: Intervals, beats: Intervals) -> None:
        self.times_s, self.origin_s = pulses.end_s, float(beats.end_s[0]) - 2
        hits = np.zeros(self._cells(beats.end_s[-1:])[0] + 100, dtype=np.float32)
        cells = self._cells(beats.end_s)
        for offset in range(-5, 6):
            hits[cells + offset] += np.exp(-0.5 * (offset * self.step_s / 0.04) ** 2)
        chance = uniform_filter1d(hits, round(4 / self.step_s))
        self.raster = (hits - chance) / np.maximum(1 - chance, 0.5)


class RateVotes(Votes):
    """With no beats to go by, a run of pulses agrees if its rate is the reference's."""

    step_s, chunk_s, same_within_s, slack_s, min_drift_span_s = 0.5, 1800.0, 45.0, 5.0, 6 * 3600.0

    def __init__(self, pulses: Intervals, series: HrSeries) -> None:
        self.times_s = pulses.end_s[::2] - pulses.duration_s[::2] / 2
        self.hr_bpm = (60 / dsp.moving_mean(pulses.duration_s, 3, 3))[::2]
        self.origin_s = float(series.times_s[0])
        times_s = np.arange(self.origin_s, series.times_s[-1] + self.step_s, self.step_s)
        values = uniform_filter1d(np.interp(times_s, series.times_s, series.hr_bpm), 8)
        # Where the reference has a gap, nothing agrees or disagrees with it.
        following = np.minimum(np.searchsorted(series.times_s, times_s), len(series) - 1)
        gap = np.diff(series.times_s, prepend=self.origin_s)[following] > 3 * np.median(np.diff(series.times_s)) + 5
        self.raster = np.where(gap, np.nan, values).astype(np.float32)
        rates_bpm = np.arange(20.0, 251.0)
        sample = values[:: max(len(values) // 2000, 1)]
        self.chance = np.interp(self.hr_bpm, rates_bpm, _closeness(rates_bpm[:, None] - sample).mean(axis=1))

    def vote(self, pulse: int | Ints, raster: np.ndarray) -> np.ndarray:
        return np.nan_to_num(_closeness(raster - self.hr_bpm[pulse]) - self.chance[pulse])


def _closeness(difference_bpm: np.ndarray) -> np.ndarray:
    return np.maximum(1 - (difference_bpm / 3) ** 2, 0)


@dataclass(frozen=True)
class Fit:
    offset_s: float
    drift_ppm: float
    votes: float
    n_pulses: int

    def lag_s(self, times_s: Any) -> Any:
        return self.offset_s + self.drift_ppm * 1e-6 * times_s


@dataclass(frozen=True)
class Search:
    """The best fit, and the votes of the best different one.

    `jumps` are (wrist time, change in lag) where a clock stepped. `stray_s` is a step too large to follow.
    """

    best: Fit
    rival_votes: float
    jumps: tuple[tuple[float, float], ...]
    stray_s: float


def search(votes: Votes) -> Search:
    chunks = _chunks(votes)
    seeds = sorted(_seeds(votes, chunks), reverse=True)
    fits: list[Fit] = []
    for _, chunk, lag_s in seeds:
        time_s = float(votes.times_s[chunks[chunk]].mean())
        if len(fits) < 12 and all(abs(fit.lag_s(time_s) - lag_s) > votes.slack_s for fit in fits):
            fits.append(_follow(votes, chunks, chunk, lag_s))
    line = max(fits, key=lambda fit: fit.votes)
    levels_s = _levels_s(votes, chunks, line)
    middle_s = float(np.median(votes.times_s))
    rivals = [
        fit.votes
        for fit in fits
        if np.abs(fit.lag_s(middle_s) - line.lag_s(middle_s) - levels_s).min() > votes.same_within_s
    ]
    strays_s = [
        abs(lag_s - float(line.lag_s(votes.times_s[chunks[chunk]].mean())))
        for total, chunk, lag_s in seeds
        if _is_convincing(
            total, max((n for n, same, at in seeds if same == chunk and at != lag_s), default=0), chunks[chunk]
        )
    ]
    best, jumps = _with_jumps(votes, line, levels_s)
    return Search(best, max(rivals, default=0.0), jumps, max((s for s in strays_s if s > MAX_JUMP_S), default=0.0))


def _is_convincing(total: float, second: float, chunk: Ints) -> bool:
    return total > max(40, 0.45 * len(chunk), 1.6 * second)


def _levels_s(votes: Votes, chunks: list[Ints], line: Fit) -> Floats:
    """0, and every other distance from the line at which some chunk matches beyond doubt."""
    levels_s = [0.0]
    for chunk in chunks if votes.follows_jumps else []:
        lags_s = line.lag_s(votes.times_s[chunk])
        if max(votes.tally(chunk, lags_s + level_s)[0] for level_s in levels_s) > 0.35 * len(chunk):
            continue
        expected_s = float(np.mean(lags_s))
        tried_s, total = votes.curve(chunk, expected_s - MAX_JUMP_S, expected_s + MAX_JUMP_S)
        top = int(total.argmax())
        if _is_convincing(total[top], total[np.abs(tried_s - tried_s[top]) > votes.same_within_s].max(), chunk):
            levels_s.append(float(tried_s[top]) - expected_s)
    return np.array(levels_s)


def _with_jumps(votes: Votes, line: Fit, levels_s: Floats) -> tuple[Fit, tuple[tuple[float, float], ...]]:
    """Give each pulse the level that suits it, at a price for every change of level."""
    if len(levels_s) == 1:
        return line, ()
    everyone, lags_s = np.arange(len(votes.times_s)), line.lag_s(votes.times_s)
    cast = np.column_stack([votes.cast(everyone, lags_s + level_s)[0] for level_s in levels_s])
    path_s = levels_s[viterbi(cast, -_JUMP_PRICE * (1 - np.eye(len(levels_s))))]
    jumps = tuple(
        (float(votes.times_s[i : i + 2].mean()), float(path_s[i + 1] - path_s[i]))
        for i in np.flatnonzero(np.diff(path_s))
    )
    return Fit(line.offset_s + float(path_s[0]), line.drift_ppm, *votes.tally(everyone, lags_s + path_s)), jumps


def _chunks(votes: Votes) -> list[Ints]:
    number = (votes.times_s - votes.times_s[0]) // votes.chunk_s
    chunks = np.split(np.arange(len(number)), np.flatnonzero(np.diff(number)) + 1)
    return [max(part, key=len) for part in _parts(chunks, _MAX_CHUNKS)]


def _parts(items: list, count: int) -> list[list]:
    edges = np.unique(np.linspace(0, len(items), count + 1).round().astype(int))
    return [items[first:last] for first, last in pairwise(edges)]


def _seeds(votes: Votes, chunks: list[Ints]) -> list[tuple[float, int, float]]:
    """The three best distinct lags of the fullest chunks, as (votes, chunk, lag)."""
    reference_s = len(votes.raster) * votes.step_s
    # A short reference overlaps few chunks, and one of those must be tried.
    count = max(_SEEDING_CHUNKS, min(round(2 * np.ptp(votes.times_s) / reference_s), _MAX_CHUNKS))
    seeds = []
    for part in _parts(list(range(len(chunks))), count):
        chunk = max(part, key=lambda i: len(chunks[i]))
        since_s = votes.times_s[chunks[chunk]] - votes.origin_s
        lags_s, total = votes.curve(chunks[chunk], since_s[0] - reference_s, since_s[-1])
        for _ in range(3):
            top = int(total.argmax())
            seeds.append((float(total[top]), chunk, float(lags_s[top])))
            total[np.abs(lags_s - lags_s[top]) <= votes.same_within_s] = -np.inf
    return seeds


def _follow(votes: Votes, chunks: list[Ints], seed: int, seed_lag_s: float) -> Fit:
    """Walk from the seed to both ends of the recording, and fit a line to the lags found on the way."""
    centres_s = [float(votes.times_s[chunk].mean()) for chunk in chunks]
    found = {centres_s[seed]: seed_lag_s}
    for way in (range(seed + 1, len(chunks)), range(seed - 1, -1, -1)):
        last_s, lag_s = centres_s[seed], seed_lag_s
        for i in way:
            reach_s = min(votes.slack_s + MAX_DRIFT_PPM * 1e-6 * abs(centres_s[i] - last_s), 50 * votes.slack_s)
            lags_s, total = votes.curve(chunks[i], lag_s - reach_s, lag_s + reach_s)
            if total.max() > max(15, 0.3 * len(chunks[i])):
                last_s, lag_s = centres_s[i], float(lags_s[total.argmax()])
                found[last_s] = lag_s
    times_s, lags_s = np.array(list(found)), np.array(list(found.values()))
    lines = [(float(np.median(lags_s)), 0.0)]
    if len(found) >= 4:
        # Theil and Sen's line: the median of the slopes between all pairs.
        first, second = np.triu_indices(len(times_s), 1)
        slope = np.median((lags_s[second] - lags_s[first]) / (times_s[second] - times_s[first]))
        intercept = np.median(lags_s - slope * times_s)
        # Over a short span, a change in pulse arrival time would pass for a slow drift.
        if np.ptp(times_s) >= votes.min_drift_span_s or abs(slope) * np.ptp(times_s) > votes.slack_s:
            lines.append((float(intercept), float(slope) * 1e6))
    everyone = np.arange(len(votes.times_s))
    fits = [
        Fit(offset_s, ppm, *votes.tally(everyone, offset_s + ppm * 1e-6 * votes.times_s)) for offset_s, ppm in lines
    ]
    return max(fits, key=lambda fit: fit.votes)
