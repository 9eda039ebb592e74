"""A plain, fixed detector of clearly visible pulses. Clocks and polarity are settled with it, not with an estimator."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.ndimage import maximum_filter1d, median_filter

from algorithms import dsp
from algorithms.core import grid
from algorithms.core.recording import Intervals
from algorithms.core.signals import Bools, Floats, Signal, Wrist
from algorithms.dsp import cleaning, spectra
from algorithms.dsp.peaks import positive_peaks, vertices
from algorithms.dsp.stretches import blocks, stretches

RATE_HZ = 64
_SHAPE = np.arange(-RATE_HZ // 8, RATE_HZ // 4)
_STILL_G = 0.05


def pulse_wave(ppg: Signal) -> Floats:
    values = dsp.resample(ppg, RATE_HZ, ppg.start_s, round(ppg.duration_s * RATE_HZ))
    return dsp.bandpass(values, 0.5, 8, RATE_HZ, order=2)


def clear_intervals(ppg: Signal) -> Intervals:
    """Intervals between pulses that look alike and come on time.

    The steepest upstroke times a pulse best. All are then moved by the usual rise time, so that they mark the peak.
    """
    if ppg.duration_s < 4:
        return Intervals.between(np.zeros(0))
    return clear_in_wave(dsp.zscore(pulse_wave(ppg)).mean(axis=1), ppg.start_s)


def clear_in_wave(wave: Floats, start_s: float = 0.0) -> Intervals:
    slope = np.gradient(wave)
    rises = positive_peaks(slope, 0.28 * RATE_HZ)
    # The second, smaller rise within each pulse is not a beat.
    rises = rises[slope[rises] > 0.5 * maximum_filter1d(slope, round(1.2 * RATE_HZ))[rises]]
    if len(rises) < 3:
        return Intervals.between(np.zeros(0))
    rise = np.median((slope[np.minimum(rises[:, None] + np.arange(RATE_HZ // 2), len(wave) - 1)] <= 0).argmax(axis=1))
    intervals = Intervals.between(start_s + (vertices(slope, rises) + rise - 0.5) / RATE_HZ)
    shapes = dsp.zscore(slope[np.clip(rises[:, None] + _SHAPE, 0, len(wave) - 1)], axis=1)
    alike = (shapes[1:] * shapes[:-1]).mean(axis=1) > 0.8
    on_time = np.abs(intervals.duration_s / median_filter(intervals.duration_s, 7, mode="mirror") - 1) < 0.2
    good = alike & on_time & (intervals.duration_s < 2.2)
    return intervals.where(good & (dsp.moving_mean(good * 1.0, 2, 2) > 0.7))


def faint_intervals(wrist: Wrist) -> Intervals:
    """The same, once motion is regressed out and the band is narrowed. That finds more in exercise, but blurs them."""
    wave = np.zeros(round(wrist.ppg.duration_s * spectra.RATE_HZ) + 1)
    for stretch in stretches(wrist, spectra.RATE_HZ):
        for block, kept in blocks(stretch, 4096, 16):
            narrow = dsp.bandpass(cleaning.clean_wave(block.ppg, block.acc), 0.7, 3.5, spectra.RATE_HZ, order=2)
            narrow = narrow[kept.start * spectra.HOP :]
            wave[(block.windows.start + kept.start) * spectra.HOP :][: len(narrow)] = narrow
    return clear_intervals(Signal(wave[:, None], spectra.RATE_HZ, wrist.ppg.start_s))


@dataclass(eq=False)
class VisiblePulses:
    """A wrist's clear intervals and then its faint ones. Each is found when first asked for."""

    wrist: Wrist

    @cached_property
    def clear(self) -> Intervals:
        return clear_intervals(self.wrist.ppg)

    @cached_property
    def faint(self) -> Intervals:
        return faint_intervals(self.wrist)

    @cached_property
    def still(self) -> Bools | None:
        """Which clear pulses came on a still wrist. In movement, they may be footsteps. None with no accelerometer."""
        if not len(motion_g := cleaning.motion_level_g(self.wrist)):
            return None
        return np.interp(self.clear.end_s, grid.midpoints_s(len(motion_g)), motion_g) < _STILL_G

    def __iter__(self) -> Iterator[Intervals]:
        yield self.clear
        yield self.faint


def upright(ppg: Signal) -> Signal:
    """Turn the PPG over if its pulses point down. Blood volume rises faster than it falls; light does the reverse."""
    block = 4 * RATE_HZ
    wave = pulse_wave(ppg.between(ppg.start_s, ppg.start_s + 4 * 3600)) if ppg.duration_s >= 8 else np.zeros((0, 1))
    n_blocks = (len(wave) - 1) // block
    if n_blocks < 1:
        return ppg
    slopes = dsp.zscore(np.diff(wave, axis=0)[: n_blocks * block].reshape(n_blocks, block, -1), axis=1)
    # The channels of one sensor vote together, unless one clearly mirrors the first.
    mirrored = np.where((slopes * slopes[:, :, :1]).mean(axis=(0, 1)) < -0.5, -1.0, 1.0)
    skew = (np.clip((slopes**3).mean(axis=1), -1, 1) * mirrored).mean()
    signs = -mirrored if skew < 0 else mirrored
    return ppg if (signs > 0).all() else Signal(ppg.values * signs, ppg.rate_hz, ppg.start_s)
