"""Peak picking, compiled because it runs sample by sample."""

import numpy as np
from numba import njit

from algorithms.core.signals import Floats, Ints


@njit(cache=True)
def local_maxima(values: Floats, above: float) -> Ints:
    found = np.empty(len(values) // 2 + 1, dtype=np.int64)
    count = 0
    for i in range(1, len(values) - 1):
        if values[i] > above and values[i - 1] < values[i] >= values[i + 1]:
            found[count] = i
            count += 1
    return found[:count]


@njit(cache=True)
def positive_peaks(values: Floats, min_distance: float) -> Ints:
    """Positive local maxima. Of two closer than `min_distance` samples, the lower one goes."""
    peaks = local_maxima(values, 0.0)
    count = 0
    for peak in peaks:
        if count and peak - peaks[count - 1] < min_distance:
            if values[peak] > values[peaks[count - 1]]:
                peaks[count - 1] = peak
        else:
            peaks[count] = peak
            count += 1
    return peaks[:count]


@njit(cache=True)
def vertices(values: Floats, peaks: Ints) -> Floats:
    """Each peak's position in fractions of a sample, from a parabola through it and its two neighbours."""
    found = np.empty(len(peaks))
    for i, peak in enumerate(peaks):
        left, middle, right = values[peak - 1], values[peak], values[peak + 1]
        bend = left - 2 * middle + right
        found[i] = peak + (0.5 * (left - right) / bend if bend else 0.0)
    return found
