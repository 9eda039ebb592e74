"""How well two heart-rate series match, at every shift at which they overlap."""

from dataclasses import dataclass

import numpy as np
import scipy

from algorithms import dsp
from algorithms.core.recording import HrSeries
from algorithms.core.signals import Floats

# Everyone on one protocol speeds up and slows down together. What is left after this moving mean is one person's own.
_TREND_S = 90
# Smoothed rates this far apart count as independent.
_INDEPENDENT_S = 15
# Bounds what one spike, or one change of activity, can add to a correlation.
_MAX_SWING_BPM = 6.0
_MIN_OVERLAP_S = 45


@dataclass(frozen=True, eq=False)
class Match:
    """Per shift that is added to the reference's times, the correlation of the two series' swings around their trends.

    `z` is the same in standard errors (Fisher's z), so it also weighs how long they overlap.
    """

    shifts_s: Floats
    correlation: Floats
    z: Floats

    def best(self, low_s: float = -np.inf, high_s: float = np.inf) -> int | None:
        inside = np.flatnonzero((self.shifts_s >= low_s) & (self.shifts_s <= high_s))
        return int(inside[self.z[inside].argmax()]) if len(inside) else None

    def rival(self, at: int, apart_s: float) -> int:
        """The best shift that is another answer than the one `at`."""
        return int(np.where(np.abs(self.shifts_s - self.shifts_s[at]) > apart_s, self.z, -np.inf).argmax())


def match(device: HrSeries, reference: HrSeries) -> Match:
    x, y = _swings_bpm(device), _swings_bpm(reference)
    has_x, has_y, x, y = np.isfinite(x) * 1.0, np.isfinite(y) * 1.0, np.nan_to_num(x), np.nan_to_num(y)

    def summed(first: Floats, second: Floats) -> Floats:
        length = len(first) + len(second) - 1
        padded = scipy.fft.next_fast_len(length, real=True)
        return np.fft.irfft(np.fft.rfft(first, padded) * np.fft.rfft(second[::-1], padded), padded)[:length]

    overlap_s = summed(has_x, has_y).round()
    spread = np.sqrt(summed(x * x, has_y).clip(0) * summed(has_x, y * y).clip(0))
    correlation = np.where((overlap_s >= _MIN_OVERLAP_S) & (spread > 1), dsp.divide(summed(x, y), spread), 0)
    independent_s = max(_INDEPENDENT_S, device.usual_step_s, reference.usual_step_s)
    z = np.arctanh(correlation.clip(-0.97, 0.97)) + correlation / 100  # The last term keeps a very high peak sharp.
    shifts_s = device.times_s[0] - reference.times_s[0] + np.arange(1 - len(y), len(x))
    return Match(shifts_s, correlation, z * np.sqrt(overlap_s.clip(0) / independent_s))


def _swings_bpm(series: HrSeries) -> Floats:
    """Every second from the first value on, and NaN in the gaps."""
    hr_bpm = series.at(np.arange(series.times_s[0], series.times_s[-1] + 1))
    return (hr_bpm - moving_mean_bpm(hr_bpm, _TREND_S // 2)).clip(-_MAX_SWING_BPM, _MAX_SWING_BPM)


def moving_mean_bpm(hr_bpm: Floats, reach: int) -> Floats:
    """Of the known values up to `reach` places before and after. A gap stays a gap."""
    known = np.isfinite(hr_bpm)
    total, count = (dsp.moving_mean(values, reach, reach) for values in (np.nan_to_num(hr_bpm), known * 1.0))
    return np.where(known, dsp.divide(total, count), np.nan)
