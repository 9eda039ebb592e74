"""Correcting ectopic, missed and extra beats, after Lipponen and Tarvainen (2019). The thresholds follow the person."""

from dataclasses import replace

import numpy as np
import scipy
from scipy.ndimage import median_filter, percentile_filter

from algorithms import dsp
from algorithms.core.signals import Bools, Floats
from algorithms.hrv.beats import Beats, Verdict

_THRESHOLD_BEATS, _MEDIAN_BEATS = 91, 11
_QUARTILE_DEVIATIONS, _C1, _C2, _FAR_OFF = 5.2, 0.13, 0.17, 3
# Ours: in a very steady rhythm, the thresholds would fall below the rounding of the intervals.
_MIN_THRESHOLD_S = 0.02
# Ours: a longer run of faulty intervals is left out, since its replacement would be invented.
_MAX_RUN = 4


def corrected(beats: Beats) -> Beats:
    """Extra beats are removed, missed ones inserted, and the intervals beside any other faulty beat interpolated."""
    if beats.real.sum() < _MEDIAN_BEATS:
        return beats
    beats = _with_missed(_without_extra(beats))
    faulty = _Faults(beats).misplaced
    abnormal = beats.verdict == Verdict.ABNORMAL
    return _interpolated(beats, (faulty | abnormal | np.append(False, abnormal[:-1])) & beats.real)


class _Faults:
    """The paper's classes, each marking the beats that end such an interval."""

    def __init__(self, beats: Beats) -> None:
        real = beats.real
        interval_s = np.where(real, beats.interval_s, np.nan)
        median_s = np.full(len(beats), np.nan)
        median_s[real] = median_filter(interval_s[real], _MEDIAN_BEATS, mode="mirror")
        step_s, off_s = np.diff(interval_s, prepend=np.nan), interval_s - median_s
        off_s = np.where(off_s < 0, 2 * off_s, off_s)
        near_s = _threshold_s(off_s)
        step, off = np.nan_to_num(step_s / _threshold_s(step_s)), off_s / near_s
        before, after, second = _moved(step, 1), _moved(step, -1), _moved(step, -2)
        ectopic = (step > 1) & (np.maximum(before, after) < -_C1 * step - _C2)
        ectopic |= (step < -1) & (np.minimum(before, after) > -_C1 * step + _C2)
        long = (step > 1) & (np.minimum(after, second) < -1)
        short = (step < -1) & (np.maximum(after, second) > 1)
        suspect = long | short | (np.abs(off) > _FAR_OFF)
        # People's own beats stay, and a label or a QRS shape already says what a beat is.
        free = beats.verdict == Verdict.ACCEPTED
        self.missed = (
            suspect & free & (off > 0) & (np.abs(interval_s / 2 - median_s) < near_s) & (interval_s > 1.5 * median_s)
        )
        joined_s = interval_s + _moved(interval_s, -1)
        self.extra = suspect & free & (off < 0) & (np.abs(joined_s - median_s) < near_s) & (joined_s < 1.5 * median_s)
        self.extra &= ~_moved(self.extra, 1)
        # Where the return comes a beat later, the interval between is faulty too.
        lasting = (long | short) & (np.abs(after) < np.abs(second))
        # The step back from a faulty interval to a usual one is no fault.
        self.misplaced = ectopic | _moved(ectopic, -1) | ((suspect | _moved(lasting, 1)) & (np.abs(off) > 1))


def _moved(values: np.ndarray, by: int) -> np.ndarray:
    """Each value `by` places later, with zeros coming in."""
    padded = np.pad(values, abs(by))
    return padded[abs(by) - by :][: len(values)]


def _threshold_s(values_s: Floats) -> Floats:
    known, threshold_s = np.isfinite(values_s), np.full(len(values_s), np.nan)
    if known.any():
        size = min(_THRESHOLD_BEATS, int(known.sum()) - 1 | 1)
        low_s, high_s = (percentile_filter(np.abs(values_s[known]), p, size, mode="mirror") for p in (25, 75))
        threshold_s[known] = np.maximum(_QUARTILE_DEVIATIONS * (high_s - low_s) / 2, _MIN_THRESHOLD_S)
    return threshold_s


def _marked(beats: Beats, chosen: Bools, interval_s: Floats) -> Beats:
    verdict = np.where(chosen, Verdict.CORRECTED, beats.verdict)
    return replace(beats, interval_s=np.where(chosen, interval_s, beats.interval_s), verdict=verdict)


def _without_extra(beats: Beats) -> Beats:
    extra = _Faults(beats).extra
    return _marked(beats, _moved(extra, 1), beats.interval_s + _moved(beats.interval_s, 1)).without(extra)


def _with_missed(beats: Beats) -> Beats:
    missed = _Faults(beats).missed
    at, half_s = np.flatnonzero(missed), beats.interval_s / 2
    return _marked(beats, missed, half_s).inserting(at, beats.time_s[at] - half_s[at], half_s[at], Verdict.CORRECTED)


def _interpolated(beats: Beats, faulty: Bools) -> Beats:
    """Only between two sound intervals. The beats keep their times, so that a plot still shows where they were."""
    sound, mended = beats.normal & ~faulty, np.zeros(len(beats), dtype=bool)
    for first, last in zip(*dsp.runs(faulty), strict=True):
        mended[first:last] = (
            last - first <= _MAX_RUN and first > 0 and last < len(beats) and sound[[first - 1, last]].all()
        )
    if not mended.any():
        return beats
    curve = scipy.interpolate.PchipInterpolator(np.flatnonzero(sound), beats.interval_s[sound])
    return _marked(beats, mended, curve(np.arange(len(beats))))
