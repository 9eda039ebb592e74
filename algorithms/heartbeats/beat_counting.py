"""Counting heartbeats one by one with a small network. Unlike a spectrum, it needs no steady rhythm.

The network gives each sample's chance of holding a beat. So a beat with a faint pulse, or none, counts in part.
"""

from collections.abc import Iterable
from dataclasses import dataclass, fields

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.ndimage import uniform_filter1d
from scipy.special import expit

from algorithms import dsp
from algorithms.core import grid, trained
from algorithms.core.signals import Bools, Floats, Ints
from algorithms.dsp.cleaning import envelope, one_channel, pulse_band
from algorithms.dsp.peaks import positive_peaks
from algorithms.dsp.spectra import HOP, RATE_HZ, WINDOW
from algorithms.dsp.stretches import Stretch, blocks
from algorithms.heartbeats.rhythm import Rhythm

N_INPUTS = 3
# The network judges the rhythm once in this many samples, and takes a multiple of them.
RHYTHM_SAMPLES = 64
_BLOCK_WINDOWS, _MARGIN_WINDOWS = 1024, 12
_AROUND = np.arange(-2, 3)
# A pulse reaches the sensor this long after its beat, so one at a window's edge may belong to either side.
_DELAYS_S = (0.15, 0.25, 0.35, 0.5)
_STILL_G = 0.05
_MAX_DOUBT, _PLAIN_LOG_ODDS, _SLIGHT_UNEVENNESS = 0.25, 1.0, 0.11
_UNJUDGED_LOG_ODDS, _REGULAR_LOG_ODDS, _LASTING_LOG_ODDS, _IRREGULAR_LOG_ODDS = -3.0, -1.2, -0.6, 2.2
# Steps and a pulse beat against each other unevenly. But their spectrum is a few lines, and fibrillation's is broad.
_EXERCISE_BPM, _MAX_LINES = 98.0, 0.62
_PLAIN_DOUBT, _EXERCISE_WINDOWS, _EXERCISE_SHARE = 0.05, 90, 0.1


@dataclass(frozen=True, eq=False)
class Count:
    """One value per window.

    `doubt` is the share of the count that rests on unsure beats, and `edge_bpm` how far the rate moves with the
    pulse's delay. `unevenness` is the mean change between successive intervals, as a share of their length.
    `line_share` is how much of the spectrum is in sharp lines. It is 0 if there is an accelerometer to show steps.
    """

    hr_bpm: Floats
    doubt: Floats
    edge_bpm: Floats
    unevenness: Floats
    irregular_log_odds: Floats
    motion_g: Floats
    line_share: Floats

    @property
    def still(self) -> Bools:
        """True also without an accelerometer."""
        return self.motion_g < _STILL_G

    @property
    def maybe_steps(self) -> Bools:
        """Where, with no accelerometer to tell, what was counted may be steps."""
        return (dsp.moving_mean(np.nan_to_num(self.hr_bpm), 4, 4) > _EXERCISE_BPM) & (self.line_share > _MAX_LINES)


def joined(parts: Iterable[tuple[slice, Count]], n_windows: int) -> Count:
    """The counts of a recording's stretches, each at its windows. NaN between them."""
    table = np.full((len(fields(Count)), n_windows), np.nan)
    for windows, part in parts:
        table[:, windows] = list(vars(part).values())
    return Count(*table)


def inputs(ppg: Floats, acc: Floats) -> np.ndarray:
    """(inputs, samples) from an upright PPG and acceleration in g, both (samples, channels) at 25 Hz."""
    wave = one_channel(pulse_band(ppg))[0]
    slope = np.gradient(wave)
    jerk_g = np.abs(np.diff(acc, axis=0, prepend=acc[:1])) @ np.ones(acc.shape[1])
    motion = np.log1p(np.maximum(uniform_filter1d(jerk_g, RATE_HZ), 0) / 0.05)
    return np.array([wave, dsp.divide(slope, envelope(slope, 4)), motion], dtype=np.float32)


def count(stretch: Stretch, network: trained.Network) -> Count:
    parts = []
    for block, kept in blocks(stretch, _BLOCK_WINDOWS, _MARGIN_WINDOWS):
        given = _upright(inputs(block.ppg, block.acc))
        n_samples = given.shape[1]
        beat_log_odds, rhythm = network(np.pad(given, ((0, 0), (0, -n_samples % RHYTHM_SAMPLES)))[None, :, None])
        judged_s = (np.arange(rhythm.shape[1]) + 0.5) * RHYTHM_SAMPLES / RATE_HZ
        irregular = np.interp(grid.midpoints_s(block.n_windows), judged_s, rhythm[0])
        per_window = _per_window(expit(beat_log_odds[0, :n_samples]), block.n_windows)
        lines = np.zeros(block.n_windows) if block.acc.any() else _line_share(given[0], block.n_windows)
        parts.append(np.array([*per_window, irregular, _motion_g(block), lines])[:, kept])
    return Count(*np.hstack(parts))


def rhythm(count: Count) -> Ints:
    """A `Rhythm` per window. Movement and noise look irregular too, so there it is unknown."""
    doubt = dsp.moving_mean(np.nan_to_num(count.doubt, nan=1), 2, 2)
    # Beats that give no pulse add doubt too, so a plainly irregular rhythm may have more of it.
    plain = count.irregular_log_odds > _PLAIN_LOG_ODDS
    judged = count.still & (doubt < np.where(plain, 2 * _MAX_DOUBT, _MAX_DOUBT))
    log_odds = np.where(judged, count.irregular_log_odds, _UNJUDGED_LOG_ODDS)
    nearby = dsp.moving_mean(np.nan_to_num(count.irregular_log_odds), 4, 4)
    # Slow fibrillation is hardly more uneven than a healthy heart at its most uneven, but it lasts for minutes.
    lasting = (dsp.moving_mean(log_odds, 30, 30) > _LASTING_LOG_ODDS) & (nearby > _REGULAR_LOG_ODDS)
    # A sensor that repeats or drops a few samples now and then makes a steady pulse slightly uneven too.
    slight = dsp.moving_mean(np.nan_to_num(count.unevenness), 4, 4) < _SLIGHT_UNEVENNESS
    mostly = dsp.moving_mean((log_odds > _LASTING_LOG_ODDS) * 1.0, 75, 75) > 0.5
    irregular = judged & (lasting | (nearby > _IRREGULAR_LOG_ODDS)) & (mostly | ~slight) & ~_in_exercise(count)
    regular = judged & (nearby <= _REGULAR_LOG_ODDS)
    return np.select([irregular, regular], [Rhythm.IRREGULAR, Rhythm.REGULAR], Rhythm.UNKNOWN)


def _in_exercise(count: Count) -> Bools:
    """Where steps may be counted, and for some minutes around, since a walk before a run is too slow to show.

    A quick, steady pulse at rest has lines too, but its beats are plain, and it says nothing of the minutes around it.
    """
    blurred = count.maybe_steps & (count.doubt > _PLAIN_DOUBT)
    return count.maybe_steps | (dsp.moving_mean(blurred * 1.0, _EXERCISE_WINDOWS, _EXERCISE_WINDOWS) > _EXERCISE_SHARE)


def _line_share(wave: np.ndarray, n_windows: int) -> Floats:
    """The share of the power at 0.7-4 Hz that lies in the strongest ninth of that band, over 32 s."""
    length = min(32 * RATE_HZ, len(wave))
    frames, rates_hz = sliding_window_view(wave, length)[:: length // 2], np.fft.rfftfreq(length, 1 / RATE_HZ)
    times_s = (1 + np.arange(len(frames))) * length / 2 / RATE_HZ
    power = np.abs(np.fft.rfft(frames * np.hanning(length + 1)[:-1])).T ** 2
    power = np.sort(power[(rates_hz > 0.7) & (rates_hz < 4)], axis=0)
    share = dsp.divide(power[-(len(power) // 9) :].sum(axis=0), power.sum(axis=0))
    return np.interp(grid.midpoints_s(n_windows), times_s, share)


def _motion_g(stretch: Stretch) -> Floats:
    """The RMS of the acceleration about its mean in each step, so that a slow turn of the wrist is no movement."""
    steps = np.ascontiguousarray(stretch.acc.T).reshape(stretch.acc.shape[1], -1, HOP)
    return np.sqrt(np.convolve(steps.var(axis=2).sum(axis=0), np.full(WINDOW // HOP, HOP / WINDOW), mode="valid"))


def _upright(given: np.ndarray) -> np.ndarray:
    """Blood volume rises faster than it falls."""
    slope = given[1].clip(-3, 3)
    given[:2] *= 1 if (slope * slope) @ slope >= 0 else -1
    return given


def _per_window(chance: np.ndarray, n_windows: int) -> list[Floats]:
    beats_s, counts, unsure = _beats(chance)
    changes_s = np.abs(np.diff(beats_s, n=2, prepend=beats_s[:1], append=beats_s[-1:]))
    totals = np.cumsum([counts, unsure, changes_s], axis=1)
    starts_s = grid.starts_s(n_windows) + np.array(_DELAYS_S)[:, None]
    first = np.minimum(np.searchsorted(beats_s, starts_s), len(beats_s) - 1)
    last = np.maximum(np.searchsorted(beats_s, starts_s + grid.WINDOW_S) - 1, first)
    n_beats, n_unsure, changed_s = totals[:, last] - totals[:, first]
    covered_s = beats_s[last] - beats_s[first]
    hr_bpm = 60 * dsp.divide(n_beats, covered_s)
    # Up to two intervals lie across the window's edges. Time beyond that has no beats that could be counted.
    uncounted = np.maximum(1 - (covered_s + 2.5 * dsp.divide(covered_s, n_beats)) / grid.WINDOW_S, 0)
    doubt = np.minimum(dsp.divide(n_unsure, n_beats) + uncounted + (n_beats < 1.5), 1)
    return [hr_bpm.mean(axis=0), doubt.mean(axis=0), hr_bpm.std(axis=0), dsp.divide(changed_s, covered_s).mean(axis=0)]


def _beats(chance: np.ndarray) -> tuple[Floats, Floats, Floats]:
    """The times of the likely beats, how many beats each brings the count on by, and how much of that is unsure."""
    nearby = np.convolve(chance, np.ones(len(_AROUND)), mode="same")
    peaks = positive_peaks(np.convolve(chance, [1.0, 2, 3, 2, 1], mode="same") * (nearby > 0.4), 0.19 * RATE_HZ)
    peaks = peaks[(peaks >= 2) & (peaks < len(chance) - 2)]
    if len(peaks) < 2:
        return np.zeros(1), np.zeros(1), np.zeros(1)
    beats_s = (peaks + chance[peaks[:, None] + _AROUND] @ _AROUND / nearby[peaks]) / RATE_HZ
    # A beat's chance is spread over some samples more than those that time it.
    total = np.cumsum(chance, dtype=float)
    before, after = total[np.maximum(peaks - 4, 0)], total[np.minimum(peaks + 3, len(total) - 1)]
    own, hidden = np.minimum(after - before, 1), np.maximum(before - np.append(before[0], after[:-1]), 0)
    expected = own + hidden
    unsure = np.maximum(1 - own + np.minimum(hidden, 0.5) - 0.03, 0)
    # The likeliest whole number is off by less, on average, than the expected one. Only a toss-up counts in part.
    whole = expected.round()
    return beats_s, whole + np.interp(expected - whole, (-0.5, -0.4, 0.4, 0.5), (-0.5, 0, 0, 0.5)), unsure
