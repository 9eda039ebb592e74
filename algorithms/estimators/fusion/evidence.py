"""What fusion's network sees: for every window and candidate rate, the spectral and time-domain evidence for it.

All of it is local in time and free of the PPG's scale and polarity, so one set of weights can serve any device.
"""

from functools import cache

import numpy as np
from numba import njit
from numpy.lib.stride_tricks import sliding_window_view
from scipy.signal.windows import hann, tukey

from algorithms import dsp, grid
from algorithms.cleaning import envelope, motion_band, one_channel, pulse_band, window_mean, without_motion
from algorithms.peaks import positive_peaks, vertices
from algorithms.signals import Floats
from algorithms.spectra import HOP, RATE_HZ, STILL_G, WINDOW

BINS_BPM = np.arange(30.0, 222.0, 2.0)
N_BINS = len(BINS_BPM)
N_FEATURES = 20
_FRAME, _FRAME_HOP = 3 * RATE_HZ, 10


def planes(ppg: Floats, acc: Floats) -> np.ndarray:
    """(features, windows, bins) from PPG and acceleration in g, both (samples, channels) at 25 Hz."""
    n_windows = (len(ppg) - WINDOW) // HOP + 1
    wave, loudness = one_channel(pulse_band(ppg))
    motion = motion_band(acc)
    tight, loose = without_motion(wave, motion)
    level = dsp.divide(loose, envelope(loose, 1.5))
    raw_x, tight_x = _transform(wave, (1, 2, 0.5)), _transform(tight, (1, 2))
    level_x = _transform(level, (1, 2))
    motion_x = np.sqrt(sum(np.abs(_transform(axis, (1, 2, 0.5))) ** 2 for axis in motion.T))
    rms_g = np.sqrt(window_mean((motion**2).sum(axis=1)))
    frames = _frames(level)
    spectral = [
        dsp.max_scaled(np.abs(raw_x)),
        dsp.max_scaled(np.abs(tight_x)),
        dsp.max_scaled(np.abs(level_x)),
        dsp.max_scaled(motion_x) * np.minimum(rms_g / STILL_G, 1)[:, None],
        dsp.max_scaled(np.abs(_transform(loose, (1,)))),
        dsp.max_scaled(np.abs(_twice_as_long(level_x[:, :N_BINS]))),
        dsp.max_scaled(np.abs(frames[_frame_numbers(n_windows)[:, 7:13]]).mean(axis=1)),
    ]
    in_time = [_phase_advance(frames, n_windows), _autocorrelation(level), _interval_votes(level, n_windows)]
    per_window = [np.log10(rms_g + 1e-3) / 2 + 0.5, np.clip(loudness, -2, 2), window_mean(loose**2) ** 0.5]
    out = np.empty((N_FEATURES, n_windows, N_BINS), dtype=np.float32)
    by_rate = [plane for wide in spectral for plane in np.hsplit(wide, wide.shape[1] // N_BINS)]
    for i, plane in enumerate([*by_rate, *in_time, *(v[:, None] for v in per_window), np.log(BINS_BPM / 90)]):
        out[i] = plane
    return out


def motion_g(evidence: np.ndarray) -> Floats:
    """Each window's RMS acceleration, read back from its plane."""
    return 10 ** (2 * evidence[-4, :, 0].astype(float) - 1)


@cache
def _basis(multiples: tuple[float, ...], length: int) -> np.ndarray:
    rates_hz = np.concatenate([multiple * BINS_BPM / 60 for multiple in multiples])
    taper = tukey(length, 0.2) if length == WINDOW else hann(length)
    waves = np.exp(-2j * np.pi * np.outer((np.arange(length) - (length - 1) / 2) / RATE_HZ, rates_hz))
    return (taper[:, None] * waves).astype(np.complex64).view(np.float32)


def _transform(values: Floats, multiples: tuple[float, ...]) -> np.ndarray:
    """Each window's spectrum at these multiples of every candidate rate, side by side."""
    windows = np.ascontiguousarray(sliding_window_view(values.astype(np.float32), WINDOW)[::HOP])
    return (windows @ _basis(multiples, WINDOW)).view(np.complex64)


def _twice_as_long(spectrum: np.ndarray) -> np.ndarray:
    """The spectrum of 16 s, which parts a pulse from a step rate a few beats away."""
    padded = np.pad(spectrum, ((2, 2), (0, 0)))
    turn = np.exp(2j * np.pi * BINS_BPM / 60 * 2 * grid.STEP_S).astype(np.complex64)
    return padded[:-4] * turn + spectrum + padded[4:] / turn


def _frames(values: Floats) -> np.ndarray:
    """A spectrogram of 3 s frames, 0.4 s apart: the wave as a narrow filter at each candidate rate passes it."""
    padded = np.pad(values.astype(np.float32), (_FRAME // 2 - _FRAME_HOP // 2, _FRAME // 2))
    frames = np.ascontiguousarray(sliding_window_view(padded, _FRAME)[::_FRAME_HOP])
    return (frames @ _basis((1,), _FRAME)).view(np.complex64)


def _frame_numbers(n_windows: int) -> np.ndarray:
    return np.arange(n_windows)[:, None] * (HOP // _FRAME_HOP) + np.arange(WINDOW // _FRAME_HOP)


def _phase_advance(frames: np.ndarray, n_windows: int) -> np.ndarray:
    """Count the cycles that each filter passes in a window, as the reference counts beats. 0 if they fit its rate."""
    hop_s = _FRAME_HOP / RATE_HZ
    expected = np.exp(-2j * np.pi * BINS_BPM / 60 * hop_s).astype(np.complex64)
    turned = np.cumsum(np.angle(frames[1:] * frames[:-1].conj() * expected), axis=0)
    numbers = _frame_numbers(n_windows)
    advance = turned[numbers[:, -2]] - turned[numbers[:, 0]]
    return np.tanh(advance / (2 * np.pi) * 60 / ((numbers.shape[1] - 2) * hop_s) / 5)


def _autocorrelation(values: Floats) -> np.ndarray:
    """How well the wave's slope repeats after one period. Unlike a spectrum, this gathers all its harmonics."""
    slope = dsp.divide(np.gradient(values), envelope(np.gradient(values), 2))
    repeats = _lagged_products(slope, round(RATE_HZ * 60 / BINS_BPM[0]) + 2)
    periods = RATE_HZ * 60 / BINS_BPM
    return repeats @ np.sinc(np.arange(repeats.shape[1])[:, None] - periods)


@njit(cache=True, fastmath=True)
def _lagged_products(values: Floats, n_lags: int) -> Floats:
    products = np.empty(((len(values) - WINDOW) // HOP + 1, n_lags))
    for k in range(len(products)):
        window = values[k * HOP : k * HOP + WINDOW]
        for lag in range(n_lags):
            later, total = window[lag:], 0.0
            for i in range(len(later)):
                total += window[i] * later[i]
            products[k, lag] = total / len(later)
    return products


def _interval_votes(values: Floats, n_windows: int) -> np.ndarray:
    """The rates of the intervals between peaks, and between troughs, as TAPIR would find them."""
    votes = np.zeros((n_windows + 3, N_BINS))
    for wave in (values, -values):
        peaks = positive_peaks(wave, 0.25 * RATE_HZ)
        beats_s = vertices(wave, peaks[wave[peaks] > 0.4]) / RATE_HZ
        intervals_s = np.diff(beats_s)
        block = ((beats_s[1:] - intervals_s / 2) // grid.STEP_S).astype(int)
        near = np.maximum(1 - np.abs(np.log(60 / intervals_s)[:, None] - np.log(BINS_BPM)) / 0.1, 0)
        starts = np.flatnonzero(np.diff(block, prepend=-1))
        if len(starts):
            votes[block[starts]] += np.add.reduceat(near * intervals_s[:, None], starts)
    return (votes[:-3] + votes[1:-2] + votes[2:-1] + votes[3:]) / (2 * grid.WINDOW_S)
