"""Which beat each pulse belongs to, in a rhythm so steady that the pulses land on R peaks at many lags.

A pulse's interval follows the length of its own beat's, and of no other. Breathing moves all neighbours alike, and the
pulse's travel time with them, so the best match alone may be a beat off. A regression on all of them at once is not.
"""

import numpy as np

from algorithms import dsp
from algorithms.core.recording import Intervals

_SHIFTS = np.arange(-8, 9)
_MIN_PULSES = 5 * len(_SHIFTS)
_ON_A_BEAT_S = 0.1
# The true beat's weight is near 1. It must reach the first of these, be the second times any other's, and lie the
# third many standard errors above the guessed beat's.
_MIN_WEIGHT, _MIN_RATIO, _MIN_ERRORS = 0.5, 2.0, 4.0


def lag_s(pulses: Intervals, beats: Intervals, guess_s: float) -> float:
    """From the beats to their own pulses. `guess_s` lays them on some beats, and stands unless others fit better."""
    nearest = dsp.nearest(beats.end_s, pulses.end_s - guess_s)
    paired = np.abs(pulses.end_s - guess_s - beats.end_s[nearest]) < _ON_A_BEAT_S
    paired &= (nearest + _SHIFTS[0] >= 0) & (nearest + _SHIFTS[-1] < len(beats))
    if paired.sum() < _MIN_PULSES:
        return guess_s
    pulses, around = pulses.where(paired), nearest[paired, None] + _SHIFTS
    lengths_s = beats.duration_s[around] - beats.duration_s[around].mean(axis=0)
    own_s = pulses.duration_s - pulses.duration_s.mean()
    # The small ridge is for a paced heart, whose intervals may not differ at all.
    inverse = np.linalg.inv(lengths_s.T @ lengths_s + 1e-6 * np.eye(len(_SHIFTS)))
    weights = inverse @ lengths_s.T @ own_s
    best, guessed = int(weights.argmax()), len(_SHIFTS) // 2
    variance = np.var(own_s - lengths_s @ weights, ddof=len(_SHIFTS))
    error = np.sqrt(variance * (inverse[best, best] + inverse[guessed, guessed] - 2 * inverse[best, guessed]))
    stands_out = weights[best] > max(_MIN_WEIGHT, _MIN_RATIO * np.sort(weights)[-2])
    if not stands_out or weights[best] - weights[guessed] <= _MIN_ERRORS * error:
        return guess_s
    return float(np.median(pulses.end_s - beats.end_s[around[:, best]]))
