"""The data that the recording page's script draws."""

from dataclasses import asdict
from typing import Any

import numpy as np

from algorithms import estimators
from algorithms.quality.faults import EXPLANATIONS
from algorithms.series import nullable
from ppgweb.recordings.models import Analysis, Recording


def heart_rate(recording: Recording, analyses: list[Analysis], main: Analysis) -> dict[str, Any]:
    has_interval = np.isfinite(main.low_bpm).any()
    return {
        "name": recording.name,
        "duration_s": recording.duration_s,
        "reference": nullable(recording.reference_bpm) if np.isfinite(recording.reference_bpm).any() else None,
        "estimates": [_line(analysis) for analysis in analyses],
        "main": {
            "label": estimators.METHODS[main.estimator].label,
            "colour": estimators.METHODS[main.estimator].colour,
            "low_bpm": nullable(main.low_bpm) if has_interval else None,
            "high_bpm": nullable(main.high_bpm) if has_interval else None,
            "quality": nullable(main.quality),
            "fault": main.fault.astype(int).tolist(),
        },
        "faults": {int(code): text for code, text in EXPLANATIONS.items()},
        "activities": [asdict(activity) for activity in recording.activities],
        "presses_s": recording.presses_s.tolist(),
    }


def _line(analysis: Analysis) -> dict[str, Any]:
    method = estimators.METHODS[analysis.estimator]
    return {"name": method.name, "label": method.label, "colour": method.colour, "hr_bpm": nullable(analysis.hr_bpm)}
