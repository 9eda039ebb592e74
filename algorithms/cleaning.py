"""One clean wave at 25 Hz out of a wrist's PPG channels and acceleration. Every step is local in time."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.ndimage import uniform_filter1d

from algorithms import dsp, grid
from algorithms.signals import Floats, Wrist
from algorithms.spectra import HOP, RATE_HZ, STILL_G, WINDOW

_LAGS, _PRODUCT_LAGS = (-3, -1, 1, 3, 6), (0, 2)


def pulse_band(ppg: Floats) -> Floats:
    return dsp.bandpass(ppg, 0.4, 8.0, RATE_HZ, order=2)


def motion_band(acc: Floats) -> Floats:
    return dsp.bandpass(acc, 0.3, 8.0, RATE_HZ, order=2)


def envelope(values: Floats, span_s: float) -> Floats:
    power = uniform_filter1d(values**2, round(span_s * RATE_HZ), axis=0)
    smooth = np.maximum(uniform_filter1d(power, round(span_s * RATE_HZ / 2), axis=0), 0)
    return np.sqrt(smooth + 1e-10 * smooth.mean(axis=0))


def window_mean(values: Floats) -> Floats:
    return sliding_window_view(values, WINDOW)[::HOP].mean(axis=1)


def one_channel(ppg: Floats) -> tuple[Floats, Floats]:
    """The channels at one strength and polarity, averaged, and how loud each window is beside its neighbours."""
    even = dsp.divide(ppg, envelope(ppg, 8))
    signs = np.where((even * even[:, :1]).mean(axis=0) < -0.3, -1.0, 1.0)
    log_power = np.log(window_mean((ppg**2).sum(axis=1)) + 1e-30) / 2
    return (even * signs).mean(axis=1), log_power - dsp.moving_mean(log_power, 12, 12)


def _delayed(values: Floats, lag: int) -> Floats:
    return values[np.clip(np.arange(len(values)) - lag, 0, len(values) - 1)]


def without_motion(wave: Floats, motion: Floats) -> tuple[Floats, Floats]:
    """The PPG less what lagged acceleration predicts, fitted over 10 s and over 34 s.

    The short fit follows changing motion. The long one leaves the pulse alone where it crosses the step rate.
    """
    if not motion.any():
        return wave, wave
    n_blocks = len(wave) // HOP
    strength = envelope(np.linalg.norm(motion, axis=1), 8)[:, None] + STILL_G
    unit = motion / strength
    # The sensor answers to motion nonlinearly, so the artefact has harmonics that the acceleration lacks.
    first, second = np.triu_indices(unit.shape[1])
    products = pulse_band(unit[:, first] * unit[:, second])
    lagged = np.hstack([*(_delayed(unit, lag) for lag in _LAGS), *(_delayed(products, lag) for lag in _PRODUCT_LAGS)])
    blocks = lagged[: n_blocks * HOP].reshape(n_blocks, HOP, -1)
    gram = blocks.transpose(0, 2, 1) @ blocks
    cross = blocks.transpose(0, 2, 1) @ wave[: n_blocks * HOP].reshape(n_blocks, HOP, 1)
    ridge = (
        HOP * (0.002 + 4 * (STILL_G / strength[HOP // 2 :: HOP][:n_blocks]) ** 2)[:, :, None] * np.eye(gram.shape[1])
    )
    fade = np.abs(np.arange(HOP) - (HOP - 1) / 2)[:, None] / HOP
    cleaned = []
    for reach in (2, 8):
        pooled = (uniform_filter1d(moment, 2 * reach + 1, axis=0) for moment in (gram, cross))
        weights = np.linalg.solve(next(pooled) + ridge, next(pooled))
        around = np.pad(weights, ((1, 1), (0, 0), (0, 0)), mode="edge")
        other = np.concatenate([blocks[:, : HOP // 2] @ around[:-2], blocks[:, HOP // 2 :] @ around[2:]], axis=1)
        cleaned.append(wave[: n_blocks * HOP] - ((1 - fade) * (blocks @ weights) + fade * other).ravel())
    return cleaned[0], cleaned[1]


def motion_level_g(wrist: Wrist) -> Floats:
    """Per window, the RMS of the acceleration about its mean. Empty without an accelerometer."""
    if wrist.acc is None:
        return np.zeros(0)
    times_s, n_windows = wrist.acc.times_s(), grid.window_count(wrist.ppg.duration_s)
    means = ((grid.window_means(times_s, axis**power, n_windows) for power in (1, 2)) for axis in wrist.acc.values.T)
    return np.sqrt(np.maximum(sum(squares - mean**2 for mean, squares in means), 0))
