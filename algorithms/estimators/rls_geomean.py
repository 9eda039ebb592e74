"""RLS cancelling of each PPG channel against each axis, and the geometric mean of the spectra (Alam and Kibria)."""

from dataclasses import dataclass
from functools import cache

import numpy as np
import scipy
from numba import njit

from algorithms import dsp
from algorithms.core import grid
from algorithms.core.parameters import parameter
from algorithms.core.signals import Floats, Wrist
from algorithms.dsp import spectra
from algorithms.dsp.stretches import Stretch, track_stretches
from algorithms.estimators.base import Estimator, HeartRate

_BLOCK_WINDOWS = 300 // grid.STEP_S


@dataclass(frozen=True)
class RlsParameters(spectra.SearchBand):
    min_hr_bpm: float = parameter(40.0, "The lowest rate searched", 30, 120)
    max_hr_bpm: float = parameter(200.0, "The highest rate searched", 100, 240)
    taps: int = parameter(8, "The length of each RLS filter, in samples at 25 Hz", 1, 32, search=(2, 10))
    polynomial_degree: int = parameter(0, "Fit each 5 min with a polynomial: 8 in the thesis, 0 for none", 0, 12)


def estimate(wrist: Wrist, params: RlsParameters) -> HeartRate:
    hr_bpm = track_stretches(wrist, spectra.RATE_HZ, lambda stretch: track(stretch, params))
    return HeartRate(hr_bpm, warnings=params.edge_warnings(hr_bpm))


def track(stretch: Stretch, params: RlsParameters) -> Floats:
    bins_bpm = params.bins_bpm()
    transform = spectra.Transform(bins_bpm)
    ppg, acc = (bandpass(values, params) for values in (stretch.ppg, stretch.acc))
    peaks = []
    for ppg_block, acc_block in zip(spectra.window_blocks(ppg), spectra.window_blocks(acc), strict=True):
        denoised = rls_residuals(dsp.zscore(ppg_block, axis=2), dsp.zscore(acc_block, axis=2), params.taps)
        peaks.append(np.log(np.abs(transform(denoised)) + 1e-12).mean(axis=1).argmax(axis=1))
    hr_bpm = bins_bpm[np.concatenate(peaks)]
    return polynomial_fit(hr_bpm, params.polynomial_degree).clip(params.min_hr_bpm, params.max_hr_bpm)


@cache
def _elliptic(low_bpm: float, high_bpm: float) -> Floats:
    passband, stopband = np.array([[low_bpm, high_bpm], [low_bpm - 5, high_bpm + 5]]) / 60
    return scipy.signal.iirdesign(passband, stopband, 1, 80, output="sos", fs=spectra.RATE_HZ)


def bandpass(values: Floats, params: RlsParameters) -> Floats:
    return scipy.signal.sosfilt(_elliptic(params.min_hr_bpm, params.max_hr_bpm), values - values[0], axis=0)


@njit(cache=True, fastmath=True)
def rls_residuals(ppg: Floats, acc: Floats, taps: int) -> Floats:
    """(windows, channel-axis pairs, samples). Each window starts afresh, and forgets nothing."""
    n_windows, n_channels, n_samples = ppg.shape
    residuals = np.empty((n_windows, acc.shape[1] * n_channels, n_samples))
    gain = np.empty(taps)
    for k in range(n_windows):
        for axis in range(acc.shape[1]):
            history = np.concatenate((np.zeros(taps - 1), acc[k, axis]))
            inverse, weights = 100 * np.eye(taps), np.zeros((n_channels, taps))
            for n in range(n_samples):
                scale = 1.0
                for i in range(taps):
                    gain[i] = 0.0
                    for j in range(taps):
                        gain[i] += inverse[i, j] * history[n + j]
                    scale += gain[i] * history[n + i]
                for i in range(taps):
                    for j in range(taps):
                        inverse[i, j] -= gain[i] * gain[j] / scale
                for channel in range(n_channels):
                    error = ppg[k, channel, n]
                    for i in range(taps):
                        error -= weights[channel, i] * history[n + i]
                    for i in range(taps):
                        weights[channel, i] += gain[i] * error / scale
                    residuals[k, axis * n_channels + channel, n] = error / scale
    return residuals


def polynomial_fit(hr_bpm: Floats, degree: int) -> Floats:
    if not degree or len(hr_bpm) <= 2 * degree:
        return hr_bpm
    blocks = np.array_split(hr_bpm, max(round(len(hr_bpm) / _BLOCK_WINDOWS), 1))
    fits = [np.polynomial.Chebyshev.fit(np.arange(len(block)), block, degree) for block in blocks]
    return np.concatenate([fit(np.arange(len(block))) for fit, block in zip(fits, blocks, strict=True)])


ESTIMATOR = Estimator(
    name="rls-geomean",
    label="RLS geomean",
    good_for="A simple baseline. It takes each window alone, so it jumps about in hard movement.",
    needs="PPG. It cancels motion only if there is an accelerometer.",
    source="Alam and Kibria, Measurement of Heart Rate in Intense Motion Using Photoplethysmographic Signals, 2018",
    looks_ahead=False,
    colour="#999933",
    parameters_type=RlsParameters,
    run=estimate,
)
