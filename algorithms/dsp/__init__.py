"""Signal processing that several stages share. The small steps are here. Time runs along axis 0."""

from fractions import Fraction

import numpy as np

from algorithms.core.signals import Bools, Floats, Ints, Signal
from algorithms.dsp import filters
from algorithms.dsp.filters import butterworth as butterworth


def runs(mask: Bools) -> tuple[Ints, Ints]:
    """The start and the end (exclusive) of each run of True."""
    edges = np.flatnonzero(np.diff(mask, prepend=False, append=False))
    return edges[::2], edges[1::2]


def runs_with(mask: Bools, seeds: Bools) -> Bools:
    """The runs of `mask` that hold a seed."""
    found = np.zeros(len(mask), dtype=bool)
    for first, last in zip(*runs(mask), strict=True):
        found[first:last] = seeds[first:last].any()
    return found


def bridge(values: Floats) -> Floats:
    """Join the known values with straight lines, holding the outermost ones. A channel with none becomes 0."""
    if np.isfinite(values).all():
        return values
    if values.ndim == 2:
        return np.column_stack([bridge(channel) for channel in values.T])
    known = np.flatnonzero(np.isfinite(values))
    return np.interp(np.arange(len(values)), known, values[known]) if len(known) else np.zeros(len(values))


def divide(numerator: Floats, denominator: Floats) -> Floats:
    """The quotient, or 0 where the denominator vanishes, as it does on a flat channel."""
    return numerator / np.where(denominator > 0, denominator, np.inf)


def zscore(values: Floats, axis: int = 0) -> Floats:
    centred = values - values.mean(axis=axis, keepdims=True)
    return divide(centred, centred.std(axis=axis, keepdims=True))


def max_scaled(values: Floats) -> Floats:
    """Scale the last axis to a maximum of 1."""
    return divide(values, values.max(axis=-1, keepdims=True))


def bandpass(values: Floats, low_hz: float, high_hz: float, rate_hz: float, order: int = 4) -> Floats:
    """Butterworth band-pass, run forwards and backwards so that peaks keep their place."""
    padding = min(len(values) - 1, round(rate_hz / low_hz))
    return filters.both_ways(values, butterworth(low_hz, high_hz, rate_hz, order), padding)


def moving_mean(values: Floats, before: int, after: int = 0) -> Floats:
    """The mean of each value with its neighbours, over fewer of them at the ends."""
    index = np.arange(len(values))
    first, last = np.maximum(index - before, 0), np.minimum(index + after + 1, len(values))
    totals = np.concatenate([np.zeros_like(values[:1]), np.cumsum(values, axis=0)])
    return ((totals[last] - totals[first]).T / (last - first)).T


def resample(signal: Signal, rate_hz: float, start_s: float, n_samples: int) -> Floats:
    """`n_samples` of the signal at another rate, less its first value, with gaps bridged and the ends held."""
    if not len(signal):
        return np.zeros((n_samples, signal.values.shape[1]))
    values, ratio = bridge(signal.values), _nearest_ratio(rate_hz / signal.rate_hz)
    # Without its level a constant channel is exactly 0, so no later scaling can blow rounding error up into a signal.
    values = values - values[0] if ratio == 1 else filters.resampled_from_0(values, *ratio.as_integer_ratio())
    # Rates such as 63.9996 Hz fit no small ratio, and the error would add up over hours: interpolate the rest.
    step = signal.rate_hz * float(ratio) / rate_hz
    first = (start_s - signal.start_s) * signal.rate_hz * float(ratio)
    if abs(step - 1) < 1e-12 and abs(first) < 1e-9 and len(values) >= n_samples:
        return values[:n_samples]
    positions, index = first + step * np.arange(n_samples), np.arange(len(values))
    return np.column_stack([np.interp(positions, index, channel) for channel in values.T])


def _nearest_ratio(ratio: float) -> Fraction:
    if ratio < 1:
        return 1 / _nearest_ratio(1 / ratio)
    return Fraction(ratio).limit_denominator(64)


def nearest(marks: np.ndarray, values: np.ndarray) -> Ints:
    """For each value, the index of the closest of the sorted marks."""
    return np.searchsorted((marks[1:] + marks[:-1]) / 2, values)


def sums_between(values: Floats, first: Ints, last: Ints) -> Floats:
    """The sum of the rows in each of the slices [first, last)."""
    totals = np.concatenate([np.zeros((1, *values.shape[1:])), np.cumsum(values, axis=0)])
    return totals[last] - totals[first]
