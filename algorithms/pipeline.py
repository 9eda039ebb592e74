"""From a wrist's signals to a heart-rate series. The command line and the workers both call `analyse`."""

import dataclasses
import hashlib
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from algorithms import estimators, grid
from algorithms.estimators import device
from algorithms.quality.faults import Fault
from algorithms.recording import HrSeries
from algorithms.signals import Bools, Floats, Ints, Wrist


@dataclass(frozen=True, eq=False)
class Result:
    """One value per window, NaN where there is none. Values are rounded here, so every outlet shows the same ones."""

    parameters: dict[str, Any]
    hr_bpm: Floats
    low_bpm: Floats
    high_bpm: Floats
    quality: Floats
    usable: Bools
    fault: Ints
    warnings: tuple[str, ...]


def analyse(
    wrist: Wrist, estimator: str, parameters: Mapping[str, object] | None = None, device_hr: HrSeries | None = None
) -> Result:
    """It is given no reference and no name, so no estimator can see one."""
    n_windows = grid.window_count(wrist.ppg.duration_s)
    used = dataclasses.asdict(estimators.get(estimator).parameters(parameters))
    if estimator == estimators.DEVICE:
        found = device.heart_rate(device_hr, n_windows)
    else:
        found = estimators.ESTIMATORS[estimator].estimate(wrist, parameters)
    nothing = np.full(n_windows, np.nan)
    hr_bpm, low_bpm, high_bpm = (
        nothing if v is None else v.round(2) for v in (found.hr_bpm, found.low_bpm, found.high_bpm)
    )
    return Result(
        used,
        hr_bpm,
        low_bpm,
        high_bpm,
        nothing,
        np.isfinite(hr_bpm),
        np.where(np.isfinite(hr_bpm), Fault.NONE, Fault.NO_ESTIMATE),
        found.warnings,
    )


def input_checksum(wrist: Wrist, device_hr: HrSeries | None) -> str:
    """The SHA-256 of all that `analyse` reads. A new reference or new activities leave it unchanged."""
    digest = hashlib.sha256()
    for signal in filter(None, (wrist.ppg, wrist.acc)):
        digest.update(f"{signal.rate_hz:.6f} {signal.start_s:.6f}".encode())
        digest.update(np.ascontiguousarray(signal.values).data)
    if device_hr:
        digest.update(np.concatenate([device_hr.times_s.round(3), device_hr.hr_bpm]).data)
    return digest.hexdigest()
