"""Whether the signals contradict the times that a reference's file states.

A weak pulse is no evidence against them. If it were taken as such, the hardest recordings would go unscored.
"""

import numpy as np

from algorithms import dsp
from algorithms.core.recording import HrSeries, Intervals
from algorithms.core.signals import Floats
from algorithms.heartbeats.pulses import VisiblePulses

# At the stated times, the two must share this much of the shorter one.
_MIN_OVERLAP = 0.5
# In movement a clear pulse may be a footstep, so it counts only if the wrist is still. Faint pulses, from which
# motion has been removed, count if they fill this share of the time. So do clear ones without an accelerometer.
_MIN_SHARE = 0.2
# With this many that count, half of them must be this close to the reference's rate.
_MIN_CLEAR, _MIN_FAINT, _CLOSE_BPM = 30, 60, 5.0
# So many would have confirmed the wearer's own beats, whatever the rates say.
_PLENTY_CLEAR, _PLENTY_FAINT, _PLENTY_FAINT_SHARE = 150, 500, 0.5


def contradicted(pulses: VisiblePulses, series: HrSeries, has_beats: bool) -> bool:
    """For a reference whose offset no search could settle. `series` is its heart rate."""
    duration_s, (first_s, last_s) = pulses.wrist.ppg.duration_s, series.times_s[[0, -1]]
    overlap_s = min(last_s, duration_s) - max(first_s, 0)
    if overlap_s <= 0 or overlap_s < _MIN_OVERLAP * min(duration_s, last_s - first_s):
        return True
    (clear_bpm, clear_share), (faint_bpm, faint_share) = (_errors_bpm(seen, series, overlap_s) for seen in pulses)
    counts = clear_share >= _MIN_SHARE if pulses.still is None else pulses.still
    clear_bpm = clear_bpm[np.isfinite(clear_bpm) & counts]
    faint_bpm = faint_bpm[np.isfinite(faint_bpm) & (faint_share >= _MIN_SHARE)]
    plenty = len(clear_bpm) >= _PLENTY_CLEAR or (len(faint_bpm) >= _PLENTY_FAINT and faint_share >= _PLENTY_FAINT_SHARE)
    witnesses = ((clear_bpm, _MIN_CLEAR), (faint_bpm, _MIN_FAINT))
    return (has_beats and plenty) or any(len(bpm) >= n and np.median(bpm) > _CLOSE_BPM for bpm, n in witnesses)


def as_series(intervals: Intervals) -> HrSeries:
    """Heart rate over seven beats at a time."""
    return HrSeries(intervals.end_s - intervals.duration_s / 2, 60 / dsp.moving_mean(intervals.duration_s, 3, 3))


def _errors_bpm(seen: Intervals, series: HrSeries, overlap_s: float) -> tuple[Floats, float]:
    """Per pulse, and NaN where the reference has no rate. Also the share of the overlap that the others fill."""
    if not len(seen):
        return np.zeros(0), 0.0
    own = as_series(seen)
    errors_bpm = np.abs(own.hr_bpm - series.at(own.times_s))
    return errors_bpm, float(seen.duration_s[np.isfinite(errors_bpm)].sum() / overlap_s)
