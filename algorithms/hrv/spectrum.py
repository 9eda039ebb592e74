"""The intervals as an even series, its trend, and the periodograms of its segments. Gaps stay empty."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import scipy
from numpy.lib.stride_tricks import sliding_window_view

from algorithms import dsp
from algorithms.core.recording import Intervals
from algorithms.core.signals import Bools, Floats, Ints
from algorithms.hrv.settings import HrvSettings

RATE_HZ = 4
BIN_HZ = 0.0025
# The defaults. A study's own are in its settings.
SEGMENT_S, HOP_S = HrvSettings.segment_s, HrvSettings.segment_step_s
BANDS_HZ = (HrvSettings().bands_hz["lf"], HrvSettings().bands_hz["hf"])
# The hole that one rejected beat leaves is bridged.
MAX_BRIDGED_BEATS = 3.5
# Removes only what lies far below LF, which would otherwise leak into it at the edges of every gap.
VERY_SLOW_LAMBDA = 3000.0


def rates_hz(n_bins: int) -> Floats:
    return (np.arange(n_bins) + 0.5) * BIN_HZ


RATES_HZ = rates_hz(200)


@dataclass(frozen=True, eq=False)
class Tachogram:
    """Milliseconds at 4 Hz from time zero, and where they rest on beats."""

    values_ms: Floats
    known: Bools

    @classmethod
    def of(cls, normal: Intervals, duration_s: float) -> "Tachogram":
        times_s = np.arange(max(int(duration_s * RATE_HZ), 3)) / RATE_HZ
        normal = normal.where(normal.end_s > np.append(-np.inf, np.maximum.accumulate(normal.end_s))[:-1] + 0.05)
        if len(normal) < 4:
            return cls(np.zeros(len(times_s)), np.zeros(len(times_s), dtype=bool))
        following = np.searchsorted(normal.end_s, times_s).clip(1, len(normal) - 1)
        short = np.diff(normal.end_s) < MAX_BRIDGED_BEATS * normal.duration_s[1:]
        known = short[following - 1] & (times_s >= normal.end_s[0]) & (times_s <= normal.end_s[-1])
        spline = scipy.interpolate.CubicSpline(normal.end_s, 1000 * normal.duration_s)
        return cls(np.where(known, spline(times_s), 0), known)

    def trend_ms(self, smoothing: float) -> Floats:
        """Smoothness priors: the curve that best trades nearness to the known values against its own bending."""
        if self.known.sum() < 2:
            return np.zeros(len(self.known))
        times = np.arange(len(self.known))
        # A faint pull to a straight bridge keeps the system well conditioned across hours without beats.
        target_ms = np.interp(times, times[self.known], self.values_ms[self.known])
        weights, ones = np.where(self.known, 1, 1e-3), np.full(len(times) - 2, smoothing**2, dtype=float)
        bands = np.array([np.convolve(ones, taps) for taps in ((0, 0, 1), (0, -2, -2), (1, 4, 1))])
        bands[2] += weights
        return scipy.linalg.solveh_banded(bands, weights * target_ms)


@dataclass(frozen=True, eq=False)
class Periodograms:
    """Welch's segments, each with the share of its taper that beats fill. Their sum over those shares is in ms²/Hz."""

    power: Floats
    share: Floats

    @classmethod
    def of(cls, tachogram: Tachogram, trend_ms: Floats) -> "Periodograms":
        """The default segments of the whole series."""
        length = SEGMENT_S * RATE_HZ
        if len(trend_ms) < length:
            return cls(np.zeros((0, len(RATES_HZ))), np.zeros(0))
        return cls.at(
            tachogram, trend_ms, np.arange(0, len(trend_ms) - length + 1, HOP_S * RATE_HZ), length, len(RATES_HZ)
        )

    @classmethod
    def at(cls, tachogram: Tachogram, trend_ms: Floats, firsts: Ints, length: int, n_bins: int) -> "Periodograms":
        """The segments of `length` samples from each of `firsts`, each less its own mean."""
        taper, waves = _tapered_waves(length, n_bins)
        known, values_ms, slow_ms = (
            np.asarray(sliding_window_view(values, length)[firsts], dtype=float)
            for values in (tachogram.known, tachogram.values_ms, trend_ms)
        )
        values_ms = (values_ms - slow_ms) * known
        values_ms -= known * dsp.divide(values_ms @ taper, known @ taper)[:, None]
        transform = (values_ms @ waves.view(np.float64)).view(np.complex128)
        return cls(2 * np.abs(transform) ** 2 / (RATE_HZ * (taper**2).sum()), known @ taper**2 / (taper**2).sum())

    def band_sums(self, start_s: Floats, end_s: Floats) -> Floats:
        """Per span, over the segments wholly in it: their count, their shares, and their LF and HF power."""
        bands = [self.power[:, (low < RATES_HZ) & (high > RATES_HZ)].sum(axis=1) for low, high in BANDS_HZ]
        rows = np.column_stack(
            [np.ones(len(self.share)), self.share, *(b * (RATES_HZ[1] - RATES_HZ[0]) for b in bands)]
        )
        first = np.ceil(start_s / HOP_S).astype(int).clip(0, len(rows))
        last = (np.floor((end_s - SEGMENT_S) / HOP_S).astype(int) + 1).clip(first, len(rows))
        return dsp.sums_between(rows, first, last)

    def mean(self) -> Floats:
        return dsp.divide(self.power.sum(axis=0), self.share.sum(keepdims=True))


@lru_cache(maxsize=4)
def _tapered_waves(length: int, n_bins: int) -> tuple[Floats, np.ndarray]:
    taper = np.hanning(length + 1)[:-1]
    return taper, taper[:, None] * np.exp(-2j * np.pi * np.outer(np.arange(length) / RATE_HZ, rates_hz(n_bins)))
