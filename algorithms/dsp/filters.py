"""The two filters that every recording passes through. The tests hold them to SciPy's results.

`scipy.signal` has both, but takes longer to import than a two-hour recording takes to analyse.
"""

from functools import cache

import numpy as np
from numba import njit

from algorithms.core.signals import Floats


@cache
def butterworth(low_hz: float, high_hz: float, rate_hz: float, order: int) -> Floats:
    """A band-pass as second-order sections, by the bilinear transform of the analogue filter."""
    if not 0 < low_hz < high_hz < rate_hz / 2:
        raise ValueError(f"The band {low_hz}-{high_hz} Hz must lie between 0 and half of {rate_hz} Hz")
    low, high = np.tan(np.pi * np.array([low_hz, high_hz]) / rate_hz)
    low_pass = -np.exp(1j * np.pi * np.arange(order - 1, -1, -2) / (2 * order)) * (high - low) / 2
    pairs = []
    for pole in low_pass:
        first, second = pole + np.array([1, -1]) * np.sqrt(pole**2 - low * high)
        pairs += [(first, first.conjugate()), (second, second.conjugate())] if pole.imag else [(first, second)]
    analogue = np.array(pairs)
    poles, gains = (1 + analogue) / (1 - analogue), ((high - low) / (1 - analogue).prod(axis=1)).real
    denominators = [np.ones(order), -poles.sum(axis=1).real, poles.prod(axis=1).real]
    return np.column_stack([gains, np.zeros(order), -gains, *denominators])


def both_ways(values: Floats, sections: Floats, padding: int) -> Floats:
    """A band-pass along axis 0, forwards and then backwards. Each end is first extended by its own reflection."""
    channels = values.reshape(len(values), -1).T
    padded = np.empty((len(channels), len(values) + 2 * padding))
    padded[:, :padding] = 2 * channels[:, :1] - channels[:, padding:0:-1]
    padded[:, padding : padding + len(values)] = channels
    padded[:, padding + len(values) :] = 2 * channels[:, -1:] - channels[:, -2 : -padding - 2 : -1]
    if len(sections) % 2:
        sections = np.vstack([sections, [1.0, 0, 0, 1, 0, 0]])
    for channel in padded:
        for first, step in ((0, 1), (len(channel) - 1, -1)):
            for i in range(0, len(sections), 2):
                # A band-pass is at rest for any constant, so taking off the first value replaces an initial state.
                _two_sections(channel, sections[i], sections[i + 1], 0.0 if i else channel[first], first, step)
    return padded[:, padding : padding + len(values)].T.reshape(values.shape)


@njit(cache=True)
def _two_sections(values: Floats, one: Floats, two: Floats, level: float, at: int, step: int) -> None:
    """In place, in transposed direct form II. With two at once, the processor works on one while the other waits."""
    b0, b1, b2, a1, a2 = one[0], one[1], one[2], one[4], one[5]
    d0, d1, d2, c1, c2 = two[0], two[1], two[2], two[4], two[5]
    one_next = one_later = two_next = two_later = 0.0
    for _ in range(len(values)):
        given = values[at] - level
        middle = b0 * given + one_next
        one_next, one_later = b1 * given + one_later - a1 * middle, b2 * given - a2 * middle
        result = d0 * middle + two_next
        two_next, two_later = d1 * middle + two_later - c1 * result, d2 * middle - c2 * result
        values[at] = result
        at += step


def resampled_from_0(values: Floats, up: int, down: int) -> Floats:
    """(samples, channels) at `up / down` of their rate, less their first value, with the ends held."""
    found = np.empty((values.shape[1], -(-len(values) * up // down)))
    for channel, out in zip(values.T, found, strict=True):
        _polyphase(np.require(channel, requirements=["C", "W"]), _phases(up, down), down, 10 * max(up, down), out)
    return found.T


@cache
def _phases(up: int, down: int) -> Floats:
    """A Kaiser-windowed sinc that reaches ten samples of the lower rate to each side. Row p has every `up`th tap."""
    reach = 10 * max(up, down)
    taps = np.sinc(np.arange(-reach, reach + 1) / max(up, down)) * np.kaiser(2 * reach + 1, 5.0)
    # Zeros fill each row to a length that the processor takes in whole vectors.
    taps = np.pad(taps * up / taps.sum(), (0, -len(taps) % (16 * up)))
    return taps.reshape(-1, up).T[:, ::-1].copy()


@njit(cache=True, fastmath={"reassoc", "contract"})
def _polyphase(values: Floats, phases: Floats, down: int, delay: int, out: Floats) -> None:
    (up, n_taps), level = phases.shape, values[0]
    for k in range(len(out)):
        last, phase = divmod(k * down + delay, up)
        first, taps, total = last - n_taps + 1, phases[phase], 0.0
        if first >= 0 and last < len(values):
            part = values[first:]
            for i in range(n_taps):
                total += taps[i] * (part[i] - level)
        else:
            for i in range(n_taps):
                total += taps[i] * (values[min(max(first + i, 0), len(values) - 1)] - level)
        out[k] = total
