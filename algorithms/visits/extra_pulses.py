"""Noticing a PPG with far more pulses than its reference has beats. One of the two is wrong, and nothing says which.

The recording stays scored: if the PPG is at fault, leaving it out would hide the wearable's worst errors.
"""

import numpy as np

from algorithms.core import grid
from algorithms.core.recording import Alignment, Reference
from algorithms.dsp import cleaning
from algorithms.heartbeats import reference
from algorithms.heartbeats.pulses import VisiblePulses

_MIN_PULSES, _MIN_SHARE, _MIN_RATIO = 15, 0.5, 1.6
# In movement, a clear pulse may be a footstep.
_STILL_G = 0.05


def warning(pulses: VisiblePulses, source: Reference, found: Alignment) -> str:
    n_windows, clear = grid.window_count(pulses.wrist.ppg.duration_s), pulses.clear
    midpoints_s = grid.midpoints_s(n_windows)
    ratios = 60 / clear.duration_s / np.interp(clear.end_s, midpoints_s, reference.on_grid(source, found, n_windows))
    if np.sum(ratios > _MIN_RATIO) < _MIN_PULSES:
        return ""
    if len(motion_g := cleaning.motion_level_g(pulses.wrist)):
        ratios = ratios[np.interp(clear.end_s, midpoints_s, motion_g) < _STILL_G]
    extra = ratios[ratios > _MIN_RATIO]
    if len(extra) < max(_MIN_PULSES, _MIN_SHARE * np.isfinite(ratios).sum()):
        return ""
    return (
        f"{source.file}: The PPG's clear pulses come about {np.median(extra):.1f} times as fast as its beats. "
        "It may miss beats or be someone else's, or those waves are no pulses. Look at both before you use the error."
    )
