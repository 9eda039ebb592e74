"""What fusion's network sees: for every window and candidate rate, the spectral and time-domain evidence for it.

All of it is local in time and free of the PPG's scale and polarity, so one set of weights can serve any device.
"""

from collections.abc import Iterable
from functools import cache, reduce
from operator import iadd

import numpy as np
from numba import njit
from numpy.lib.stride_tricks import sliding_window_view

from algorithms import dsp
from algorithms.core import grid
from algorithms.core.signals import Floats, Ints
from algorithms.dsp.cleaning import envelope, motion_band, one_channel, pulse_band, window_mean, without_motion
from algorithms.dsp.peaks import positive_peaks, vertices
from algorithms.dsp.spectra import HOP, RATE_HZ, STILL_G, WINDOW

BINS_BPM = np.arange(30.0, 222.0, 2.0)
N_BINS = len(BINS_BPM)
N_FEATURES = 20
_FRAME, _FRAME_HOP = 3 * RATE_HZ, 10
# The arctangent's odd powers on [0, 1], highest first, to 1e-5 (Abramowitz and Stegun, 4.4.47).
_ARCTAN = tuple(np.array([0.0208351, -0.0851330, 0.1801410, -0.3302995, 0.9998660], dtype=np.float32))


def planes(ppg: Floats, acc: Floats) -> np.ndarray:
    """(features, windows, bins) from PPG and acceleration in g, both (samples, channels) at 25 Hz."""
    n_windows = (len(ppg) - WINDOW) // HOP + 1
    wave, loudness = one_channel(pulse_band(ppg))
    motion = motion_band(acc)
    tight, loose = without_motion(wave, motion)
    level = dsp.divide(loose, envelope(loose, 1.5))
    rms_g = np.sqrt(window_mean(np.einsum("ij,ij->i", motion, motion)))
    frames = _frames(level)
    out = np.empty((N_FEATURES, n_windows, N_BINS), dtype=np.float32)
    _spectrum([wave], (1, 2, 0.5), out[0:3])
    _spectrum([tight], (1, 2), out[3:5])
    _spectrum([level], (1, 2), out[5:7])
    _spectrum(motion.T, (1, 2, 0.5), out[7:10])
    out[7:10] *= np.minimum(rms_g / STILL_G, 1, dtype=np.float32)[:, None]
    _spectrum([loose], (1,), out[10:11])
    out[11] = dsp.max_scaled(np.abs(_twice_as_long(*_transform(level, (1,)))))
    out[12] = dsp.max_scaled(_summed(np.abs(frames[7:]), 6, n_windows))
    in_time = [_phase_advance(frames, n_windows), _autocorrelation(level), _interval_votes(level, n_windows)]
    per_window = [np.log10(rms_g + 1e-3) / 2 + 0.5, np.clip(loudness, -2, 2), window_mean(loose**2) ** 0.5]
    for i, plane in enumerate([*in_time, *(v[:, None] for v in per_window), np.log(BINS_BPM / 90)], 13):
        out[i] = plane
    return out


def motion_g(evidence: np.ndarray) -> Floats:
    """Each window's RMS acceleration, read back from its plane."""
    return 10 ** (2 * evidence[-4, :, 0].astype(float) - 1)


@cache
def _rates_bpm(multiples: tuple[float, ...]) -> tuple[Floats, Ints]:
    """The distinct rates among these multiples of the candidates, and where each multiple is in them."""
    return np.unique(np.outer(multiples, BINS_BPM).ravel(), return_inverse=True)


@cache
def _basis(multiples: tuple[float, ...], length: int) -> np.ndarray:
    # A window has Tukey's taper, over a tenth of it at each end. A frame has Hann's.
    to_end = np.minimum(np.arange(length), np.arange(length)[::-1]) / (length - 1)
    taper = np.sin(np.pi / 2 * np.minimum(to_end / (0.1 if length == WINDOW else 0.5), 1)) ** 2
    turns = np.outer((np.arange(length) - (length - 1) / 2) / RATE_HZ, _rates_bpm(multiples)[0] / 60)
    return (taper[:, None] * np.exp(-2j * np.pi * turns)).astype(np.complex64)


@cache
def _half_basis(multiples: tuple[float, ...]) -> tuple[np.ndarray, np.ndarray]:
    basis = _basis(multiples, WINDOW)[: WINDOW // 2]
    return basis.real.copy(), basis.imag.copy()


def _transform(values: Floats, multiples: tuple[float, ...]) -> tuple[np.ndarray, np.ndarray]:
    """The real and imaginary parts of each window's spectrum. Folding the window at its middle halves the work."""
    (even, odd), (cosines, sines) = _folded(values.astype(np.float32)), _half_basis(multiples)
    return even @ cosines, odd @ sines


@njit(cache=True)
def _folded(values: np.ndarray) -> np.ndarray:
    """Each window's first half, plus and minus its second half in reverse."""
    folded = np.empty((2, (len(values) - WINDOW) // HOP + 1, WINDOW // 2), dtype=np.float32)
    for k in range(folded.shape[1]):
        window, even, odd = values[k * HOP : k * HOP + WINDOW], folded[0, k], folded[1, k]
        for i in range(WINDOW // 2):
            even[i], odd[i] = window[i] + window[WINDOW - 1 - i], window[i] - window[WINDOW - 1 - i]
    return folded


def _spectrum(axes: Iterable[Floats], multiples: tuple[float, ...], out: np.ndarray) -> None:
    """Each window's magnitude over all axes, at most 1, with a plane for each multiple of the candidate rates."""
    power = reduce(iadd, (np.square(part, out=part) for axis in axes for part in _transform(axis, multiples)))
    places = _rates_bpm(multiples)[1].reshape(len(multiples), N_BINS).astype(np.uint32)
    _scaled_into(out, np.sqrt(power, out=power), power.max(axis=1), places)


@njit(cache=True, error_model="numpy")
def _scaled_into(out: np.ndarray, magnitudes: np.ndarray, largest: np.ndarray, places: np.ndarray) -> None:
    for k in range(len(magnitudes)):
        row, scale = magnitudes[k], np.float32(1 / largest[k] if largest[k] > 0 else 0)
        for plane in range(len(places)):
            for i in range(places.shape[1]):
                out[plane, k, i] = row[places[plane, i]] * scale


def _twice_as_long(real: np.ndarray, imaginary: np.ndarray) -> np.ndarray:
    """The spectrum of 16 s, which parts a pulse from a step rate a few beats away."""
    spectrum = real + 1j * imaginary
    padded = np.pad(spectrum, ((2, 2), (0, 0)))
    turn = np.exp(2j * np.pi * BINS_BPM / 60 * 2 * grid.STEP_S).astype(np.complex64)
    return padded[:-4] * turn + spectrum + padded[4:] * turn.conj()


def _frames(values: Floats) -> np.ndarray:
    """A spectrogram of 3 s frames, 0.4 s apart: the wave as a narrow filter at each candidate rate passes it."""
    padded = np.pad(values.astype(np.float32), (_FRAME // 2 - _FRAME_HOP // 2, _FRAME // 2))
    frames = np.ascontiguousarray(sliding_window_view(padded, _FRAME)[::_FRAME_HOP])
    return (frames @ _basis((1,), _FRAME).view(np.float32)).view(np.complex64)


def _summed(per_frame: np.ndarray, count: int, n_windows: int) -> np.ndarray:
    """Over the first `count` frames of each window."""
    return sliding_window_view(per_frame, count, axis=0)[:: HOP // _FRAME_HOP][:n_windows].sum(axis=2)


def _phase_advance(frames: np.ndarray, n_windows: int) -> np.ndarray:
    """Count the cycles that each filter passes in a window, as the reference counts beats. 0 if they fit its rate."""
    hop_s = _FRAME_HOP / RATE_HZ
    expected = np.exp(-2j * np.pi * BINS_BPM / 60 * hop_s).astype(np.complex64)
    n_hops = WINDOW // _FRAME_HOP - 2
    advance = _summed(_turns(frames, expected)[1:], n_hops, n_windows)
    return np.tanh(advance / (2 * np.pi) * 60 / (n_hops * hop_s) / 5)


@njit(cache=True, fastmath=True, error_model="numpy")
def _turns(frames: np.ndarray, expected: np.ndarray) -> np.ndarray:
    """The angle from each frame to the next, less the expected one. A polynomial is several times as fast as atan2."""
    turns = np.empty((len(frames) - 1, len(expected)), dtype=np.float32)
    for k in range(len(turns)):
        for i in range(len(expected)):
            change = frames[k, i].conjugate() * frames[k + 1, i] * expected[i]
            x, y = abs(change.real), abs(change.imag)
            ratio = min(x, y) / max(x, y, np.float32(1e-30))
            angle = np.float32(0)
            for term in _ARCTAN:
                angle = angle * ratio * ratio + term
            angle = np.float32(np.pi / 2) - angle * ratio if y > x else angle * ratio
            angle = np.float32(np.pi) - angle if change.real < 0 else angle
            turns[k, i] = -angle if change.imag < 0 else angle
    return turns


def _autocorrelation(values: Floats) -> np.ndarray:
    """How well the wave's slope repeats after one period. Unlike a spectrum, this gathers all its harmonics."""
    slope = np.gradient(values)
    slope = dsp.divide(slope, envelope(slope, 2)).astype(np.float32)
    repeats = _lagged_products(slope, round(RATE_HZ * 60 / BINS_BPM[0]) + 2)
    periods = RATE_HZ * 60 / BINS_BPM
    return repeats @ np.sinc(np.arange(repeats.shape[1])[:, None] - periods).astype(np.float32)


@njit(cache=True, fastmath=True)
def _lagged_products(values: np.ndarray, n_lags: int) -> np.ndarray:
    products = np.empty(((len(values) - WINDOW) // HOP + 1, n_lags), dtype=np.float32)
    for k in range(len(products)):
        window = values[k * HOP : k * HOP + WINDOW]
        for lag in range(n_lags):
            later, total = window[lag:], np.float32(0)
            for i in range(len(later)):
                total += window[i] * later[i]
            products[k, lag] = total / len(later)
    return products


def _interval_votes(values: Floats, n_windows: int) -> np.ndarray:
    """The rates of the intervals between peaks, and between troughs, as TAPIR would find them."""
    votes = np.zeros((n_windows + 3, N_BINS), dtype=np.float32)
    for wave in (values, -values):
        peaks = positive_peaks(wave, 0.25 * RATE_HZ)
        _vote(votes, vertices(wave, peaks[wave[peaks] > 0.4]) / RATE_HZ, np.log(BINS_BPM), grid.STEP_S)
    return (votes[:-3] + votes[1:-2] + votes[2:-1] + votes[3:]) / (2 * grid.WINDOW_S)


@njit(cache=True, fastmath=True)
def _vote(votes: np.ndarray, beats_s: Floats, log_bins: Floats, step_s: int) -> None:
    """Each interval adds its length to the rates within a tenth of its own, in the step that holds its middle."""
    for i in range(1, len(beats_s)):
        interval_s = beats_s[i] - beats_s[i - 1]
        row = votes[min(int((beats_s[i] - interval_s / 2) // step_s), len(votes) - 1)]
        log_rate = np.log(60 / interval_s)
        for k in range(len(log_bins)):
            row[k] += interval_s * max(1 - abs(log_rate - log_bins[k]) / 0.1, 0)
