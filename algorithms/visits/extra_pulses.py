"""Noticing a PPG with far more pulses than its reference has beats. One of the two is wrong, and nothing says which.

The recording stays scored: if the PPG is at fault, leaving it out would hide the wearable's worst errors.
"""

import numpy as np

from algorithms.core import grid
from algorithms.core.recording import Alignment, Reference
from algorithms.heartbeats import reference
from algorithms.heartbeats.pulses import VisiblePulses

_MIN_PULSES, _MIN_SHARE, _MIN_RATIO = 15, 0.5, 1.6


def warning(pulses: VisiblePulses, source: Reference, found: Alignment) -> str:
    n_windows, clear = grid.window_count(pulses.wrist.ppg.duration_s), pulses.clear
    reference_bpm = np.interp(clear.end_s, grid.midpoints_s(n_windows), reference.on_grid(source, found, n_windows))
    ratios = 60 / clear.duration_s / reference_bpm
    if np.sum(ratios > _MIN_RATIO) < _MIN_PULSES:  # Nearly always, and then the movement need not be measured.
        return ""
    if pulses.still is not None:
        ratios = ratios[pulses.still]
    extra = ratios[ratios > _MIN_RATIO]
    if len(extra) < max(_MIN_PULSES, _MIN_SHARE * np.isfinite(ratios).sum()):
        return ""
    return (
        f"{source.file}: The PPG's clear pulses come about {np.median(extra):.1f} times as fast as its beats. "
        "It may miss beats or be someone else's, or those waves are no pulses. Look at both before you use the error."
    )
