"""Per-window spectra at 25 Hz, the common start of the frequency-domain methods."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache

import numpy as np
import scipy
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from algorithms import dsp
from algorithms.core import grid
from algorithms.core.errors import ParameterError
from algorithms.core.signals import Floats

RATE_HZ = 25
WINDOW = grid.WINDOW_S * RATE_HZ
HOP = grid.STEP_S * RATE_HZ
BLOCK_WINDOWS = 512
# Below this much acceleration there is no artefact to cancel, and the wrist's own recoil would cancel the pulse.
STILL_G = 0.015
Complex = NDArray[np.complex128]


@dataclass(frozen=True)
class SearchBand:
    """Base of the parameters of a method that looks for the pulse between two rates."""

    min_hr_bpm: float
    max_hr_bpm: float

    def __post_init__(self) -> None:
        if self.max_hr_bpm - self.min_hr_bpm < 20:
            raise ParameterError("max_hr_bpm must be at least 20 above min_hr_bpm.")

    def bins_bpm(self, n_fft: int = 1024) -> Floats:
        spacing_bpm = 60 * RATE_HZ / n_fft
        return np.arange(round(self.min_hr_bpm / spacing_bpm), round(self.max_hr_bpm / spacing_bpm) + 1) * spacing_bpm

    def edge_warnings(self, hr_bpm: Floats) -> tuple[str, ...]:
        """A track that keeps to an edge of the band suggests that the true rate lies beyond it."""
        known = hr_bpm[np.isfinite(hr_bpm)]
        return tuple(
            f"{at_edge.mean():.0%} of the windows are at the edge of the {self.min_hr_bpm:g}–{self.max_hr_bpm:g} bpm "
            f"search band, so the true rate may lie beyond it. Run it again with a {advice}."
            for at_edge, advice in (
                (known < self.min_hr_bpm + 2, "lower min_hr_bpm"),
                (known > self.max_hr_bpm - 2, "higher max_hr_bpm"),
            )
            if len(known) and at_edge.mean() >= 0.05
        )


def window_blocks(values: Floats) -> Iterator[Floats]:
    """The grid's windows as (windows, channels, samples), a block at a time so that memory stays flat."""
    windows = sliding_window_view(values, WINDOW, axis=0)[::HOP]
    for first in range(0, len(windows), BLOCK_WINDOWS):
        yield windows[first : first + BLOCK_WINDOWS]


@cache
def _causal_filter(centred: bool) -> Floats:
    """Removing the mean and band-passing from rest are both linear, so one matrix does them to every window."""
    return scipy.signal.sosfilt(dsp.butterworth(0.4, 4.0, RATE_HZ, 4), np.eye(WINDOW) - centred / WINDOW)


def bandpass_each(windows: Floats, centred: bool = True) -> Floats:
    """0.4–4 Hz, causal, restarted in each window. Unless `centred`, a constant level rings as the filter starts."""
    return (windows.reshape(-1, WINDOW) @ _causal_filter(centred)).reshape(windows.shape)


class Transform:
    """The Fourier transform of a window at chosen rates only: cheaper than a padded FFT, and the same values."""

    def __init__(self, bins_bpm: Floats) -> None:
        basis = np.exp(-2j * np.pi * np.outer(np.arange(WINDOW) / RATE_HZ, bins_bpm / 60))
        self._basis = basis.view(np.float64)

    def __call__(self, windows: Floats) -> Complex:
        return (windows.reshape(-1, WINDOW) @ self._basis).view(np.complex128).reshape(*windows.shape[:-1], -1)


def ppg_spectra(ppg: Floats, bins_bpm: Floats) -> Complex:
    """Per window, the spectrum of the channels' mean, each of them band-passed and z-scored."""
    transform = Transform(bins_bpm)
    return np.concatenate([transform(dsp.zscore(bandpass_each(b), axis=2).mean(axis=1)) for b in window_blocks(ppg)])


def noise_spectra(acc: Floats, bins_bpm: Floats) -> Floats:
    """Per window, the mean of the axes' magnitudes, each scaled to a maximum of 1."""
    transform = Transform(bins_bpm)
    # Gravity is left in, as in WFPV: on a still wrist its ringing hides the sensor noise.
    blocks = (np.abs(transform(bandpass_each(block, centred=False))) for block in window_blocks(acc))
    return np.concatenate([dsp.max_scaled(magnitude).mean(axis=1) for magnitude in blocks])


def motion_power(acc: Floats, bins_bpm: Floats) -> Floats:
    """Summed over the axes, and zero where the wrist is still: its peaks there are the heartbeat's own recoil."""
    transform = Transform(bins_bpm)
    power = np.concatenate([(np.abs(transform(bandpass_each(b))) ** 2).sum(axis=1) for b in window_blocks(acc)])
    return power * (power.max(axis=1, keepdims=True) > (STILL_G * WINDOW / 2) ** 2)
