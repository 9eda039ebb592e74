"""Every heartbeat in a raw ECG of either polarity, joined from what `qrs` finds in each few minutes."""

from itertools import pairwise

import numpy as np
import scipy
from scipy.ndimage import maximum_filter1d, median_filter, minimum_filter1d

from algorithms import dsp
from algorithms.core import grid
from algorithms.core.errors import InputError
from algorithms.core.recording import Intervals
from algorithms.core.signals import Floats, Signal
from algorithms.heartbeats import qrs

MIN_RATE_HZ = 62
# Each block learns its own usual beat, since posture and electrodes change it.
_BLOCK_S, _OVERLAP_S = 240, 10
_SPIKE_S = 0.008
_FINE_RATE_HZ = 120


def intervals(ecg: Signal) -> Intervals:
    """The intervals between all real beats, early ones included. There is none across noise or a gap.

    A beat is `normal` if its QRS has the usual shape, whenever it comes.
    """
    if ecg.rate_hz < MIN_RATE_HZ:
        raise InputError(f"Its ECG has {ecg.rate_hz:.0f} samples a second, and R peaks need {MIN_RATE_HZ}.")
    if ecg.duration_s < grid.WINDOW_S or not np.ptp(dsp.bridge(ecg.values[:, 0])):
        raise InputError("Its ECG is flat or too short.")
    parts, last_s = [], -np.inf
    for start_s, end_s in pairwise(np.linspace(ecg.start_s, ecg.end_s, round(ecg.duration_s / _BLOCK_S + 0.5) + 1)):
        block = ecg.between(start_s - _OVERLAP_S, end_s + _OVERLAP_S)
        found = _in_block(block).shifted(block.start_s)
        # Two blocks may mark different points of one beat, so the seam is drawn by the intervals' middles.
        middle_s = found.end_s - found.duration_s / 2
        if kept := found.where((middle_s > max(last_s, start_s - _OVERLAP_S / 2)) & (middle_s < end_s)):
            parts.append(kept)
            last_s = kept.end_s[-1]
    if sum(map(len, parts)) < 2:
        raise InputError("No heartbeats were found in its ECG.")
    return Intervals.joined(parts)


def r_peaks_s(ecg: Signal) -> Floats:
    """The times of the beats. Two in a row may have noise between them, so take intervals from `intervals`."""
    found = intervals(ecg)
    return np.sort(np.append(found.start_s[~found.adjacent], found.end_s))


def _in_block(block: Signal) -> Intervals:
    values = dsp.bridge(block.values[:, 0])
    # A flat line is a lead that came off. The step to it, and back, is no beat.
    span = round(2 * block.rate_hz)
    flat = maximum_filter1d(maximum_filter1d(values, span) == minimum_filter1d(values, span), round(1.15 * span))
    recorded = np.isfinite(block.values[:, 0]) & ~flat
    if block.rate_hz >= _FINE_RATE_HZ:
        return qrs.intervals(
            _without_spikes(_without_hum(values, block.rate_hz), block.rate_hz), recorded, block.rate_hz
        )
    # So coarse a QRS looks different with every beat, and a spike cannot be told from it.
    finer = dsp.resample(block, 4 * block.rate_hz, block.start_s, 4 * len(block))[:, 0]
    return qrs.intervals(finer, np.repeat(recorded, 4), 4 * block.rate_hz)


def _without_hum(values: Floats, rate_hz: float) -> Floats:
    for mains_hz in (50, 60):
        if rate_hz > 2.05 * mains_hz:
            values = scipy.signal.filtfilt(*scipy.signal.iirnotch(mains_hz, 30, rate_hz), values)
    return values


def _without_spikes(values: Floats, rate_hz: float) -> Floats:
    """A pacemaker's spikes are narrower than any QRS, and stand far above the wave on either side."""
    smooth = median_filter(values, 2 * round(_SPIKE_S * rate_hz) + 1, mode="nearest")
    reach = 2 * round(2 * _SPIKE_S * rate_hz) + 1
    spread = maximum_filter1d(smooth, reach) - minimum_filter1d(smooth, reach)
    # At a low sampling rate, the tip of an R wave is a single sample too.
    return np.where(np.abs(values - smooth) > (0.75 if rate_hz >= 200 else 4) * spread, smooth, values)
