"""R peaks from a raw ECG of either polarity: sleepecg finds most, and their own shape and rhythm settle the rest."""

import numpy as np
from scipy.ndimage import correlate1d, maximum_filter1d, median_filter, uniform_filter1d

from algorithms import dsp, grid
from algorithms.decoding import most_rhythmic
from algorithms.errors import InputError
from algorithms.peaks import local_maxima, vertices
from algorithms.signals import Floats, Ints, Signal

MIN_RATE_HZ = 62
_QRS_HALF_WIDTH_S = 0.08
_REFRACTORY_S = 0.24
_MIN_LIKENESS = 0.35
# Noise yields about 0.6, and the rhythm would make a believable heartbeat of it.
_MIN_USUAL_LIKENESS = 0.68
_MIN_BEST_LIKENESS = 0.82


def r_peaks_s(ecg: Signal) -> Floats:
    if ecg.rate_hz < MIN_RATE_HZ:
        raise InputError(f"Its ECG has {ecg.rate_hz:.0f} samples a second, and R peaks need {MIN_RATE_HZ}.")
    values = dsp.bridge(ecg.values[:, 0])
    if ecg.duration_s < grid.WINDOW_S or not np.ptp(values):
        raise InputError("Its ECG is flat or too short.")
    qrs = dsp.bandpass(values, 5, 30, ecg.rate_hz, order=2)
    qrs, first_pass = _first_pass(qrs, ecg.rate_hz)
    match, candidates, likeness = _match_template(qrs, first_pass, ecg.rate_hz)
    usual = np.interp(candidates, first_pass[1:], median_filter(np.diff(first_pass), 41, mode="mirror"))
    chosen = most_rhythmic(candidates, likeness, usual, _REFRACTORY_S * ecg.rate_hz, _MIN_LIKENESS)
    usual_likeness = median_filter(likeness[chosen], 21, mode="mirror")
    chosen = chosen[usual_likeness > _MIN_USUAL_LIKENESS]
    if len(chosen) < 3 or np.quantile(usual_likeness, 0.9) < _MIN_BEST_LIKENESS:
        raise InputError("No heartbeats were found in its ECG.")
    return ecg.start_s + vertices(match, candidates[chosen]) / ecg.rate_hz


def _first_pass(qrs: Floats, rate_hz: float) -> tuple[Floats, Ints]:
    """The ECG turned so that its R waves point up, and roughly where they are."""
    from sleepecg import detect_heartbeats

    # The detector's thresholds adapt slowly, so one electrode jolt would hide the beats after it.
    second = round(rate_hz)
    height = median_filter(maximum_filter1d(np.abs(qrs), 2 * second)[::second], 9)
    ceiling = 1.5 * np.repeat(height, second)[: len(qrs)]
    try:
        found = detect_heartbeats(np.clip(qrs, -ceiling, ceiling), rate_hz)
    except (ValueError, IndexError):
        found = np.zeros(0, dtype=int)
    if len(found) < 3:
        raise InputError("No heartbeats were found in its ECG.")
    around = _around(found, round(0.05 * rate_hz), len(qrs))
    if np.median(qrs[around].max(axis=1) + qrs[around].min(axis=1)) < 0:
        qrs = -qrs
    return qrs, np.unique(around[np.arange(len(around)), qrs[around].argmax(axis=1)])


def _around(peaks: Ints, reach: int, length: int) -> Ints:
    return np.clip(peaks[:, None] + np.arange(-reach, reach + 1), 0, length - 1)


def _match_template(qrs: Floats, beats: Ints, rate_hz: float) -> tuple[Floats, Ints, Floats]:
    """The matched filter's output, its peaks, and how like the usual beat each is in shape and size (0 to 1)."""
    template = np.median(qrs[_around(beats, round(_QRS_HALF_WIDTH_S * rate_hz), len(qrs))], axis=0)
    match = correlate1d(qrs, dsp.divide(template, np.sqrt(np.sum(template**2))))
    peaks = local_maxima(match, 0.0)
    energy = np.maximum(uniform_filter1d(qrs**2, len(template))[peaks], 0) * len(template)
    size = dsp.divide(match[peaks], np.interp(peaks, beats, median_filter(match[beats], 21, mode="mirror")))
    likeness = dsp.divide(match[peaks], np.sqrt(energy)).clip(0, 1) * np.minimum(size / 0.7, 1)
    return match, peaks[likeness > _MIN_LIKENESS], likeness[likeness > _MIN_LIKENESS]
