"""Heart rate, HRV, rhythm, wear time and quality. None of it needs a reference."""

from itertools import compress
from typing import Any

import numpy as np

from algorithms import dsp
from algorithms.agreement.statistics import mean_and_sd
from algorithms.agreement.tally import grouped, named
from algorithms.core import grid
from algorithms.core.recording import Role
from algorithms.core.signals import Floats, nullable
from algorithms.hrv import figures, sources
from ppgweb.results import accuracy, rhythm
from ppgweb.results.cohort import Cohort
from ppgweb.results.methods import REFERENCE

_HRV = {name: figures.ALL[name].label for name in (*figures.FIGURES, "corrected_percent")}
FIGURES = {"hr_bpm": "Heart rate (bpm)", **_HRV}


def estimator_of(cohort: Cohort) -> str | None:
    """The key of the method that has run on the most people. Among equals, the study's default comes first."""
    found, default = cohort.rows(in_windows=True), cohort.study.default_estimator

    def rank(name: str) -> tuple[bool, int, bool, int]:
        recordings = np.unique(found[name].recording)
        n_people = len(np.unique(cohort.participant_of[recordings]))
        return name != REFERENCE.key, n_people, cohort.method(name).estimator == default, len(recordings)

    return max(found, key=rank, default=None)


def physiology(cohort: Cohort) -> dict[str, Any]:
    """Each scope has the mean and SD over participants, and under `participants` an array per figure."""
    estimator = estimator_of(cohort)
    if estimator is None:
        return {"estimator": None, "participants": [], "overall": None, "activities": [], "groups": [], "rhythm": None}
    rows, hrv = cohort.rows(in_windows=True)[estimator], _hrv_sums(cohort, estimator)
    nothing = np.zeros((len(cohort.participants), 2 * len(_HRV)))
    overall = _columns(cohort.per_participant(rows), hrv.get(None, nothing))
    activities = cohort.per_activity(rows).items()
    return {
        **accuracy.named_method(cohort, estimator),
        "participants": cohort.participants,
        "overall": _scope(overall),
        "activities": [
            {"activity": label, **_scope(_columns(sums, hrv.get(label, nothing)))} for label, sums in activities
        ],
        "groups": [
            {"group": name, **_scope({figure: values[at] for figure, values in overall.items()}), "participants": None}
            for name, at in cohort.groups.items()
        ],
        "rhythm": rhythm.shares(cohort, estimator),
    }


def _own_beats(cohort: Cohort, method: str) -> list[tuple[Any, ...]]:
    """Those of the method's device, from its PPG if it has one."""
    found = cohort.method(method)
    listed = cohort.listed if found == REFERENCE or not cohort.devices.has_ppg else cohort.listed_for(method)
    own = {
        one.number: sources.OWN[Role(one.role)] for one in listed if found != REFERENCE or one.role == Role.REFERENCE
    }
    rows = cohort.beat_series("source", "overall", "activities", source__in=set(own.values()))
    return [(number, *figures) for number, source, *figures in rows if own.get(number) == source]


def _hrv_sums(cohort: Cohort, method: str) -> dict[str | None, Floats]:
    """Per activity, and under None for all that is selected: each participant's weighted figures, and the weights."""
    found: dict[str | None, list[list[Any]]] = {}
    is_filtered = cohort.selection.activity or cohort.left_out(cohort.recorded_labels)
    for number, overall, activities in _own_beats(cohort, method):
        chosen = list(compress(activities, cohort.chosen([row["activity"] for row in activities])))
        scopes = [(cohort.plan.name(row["activity"]), row) for row in chosen]
        scopes += (
            [(None, row) for row in chosen]
            if is_filtered and activities
            else [(None, overall)] * (not cohort.selection.activity)
        )
        for label, row in scopes:
            found.setdefault(label, []).append([number, row["n_intervals"], *(row.get(name) for name in _HRV)])
    sums = {}
    for label, listed in found.items():
        table = np.array(listed, dtype=float)
        weights = table[:, 1:2] * np.isfinite(table[:, 2:])
        people = cohort.participant_of[table[:, 0].astype(int)]
        sums[label] = grouped(
            np.hstack([np.nan_to_num(table[:, 2:]) * weights, weights]), people, len(cohort.participants)
        )
    return sums


def _columns(tallies: Floats, hrv: Floats) -> dict[str, Floats]:
    s, (weighted, weights) = named(tallies), np.hsplit(hrv, 2)
    means = np.where(weights > 0, dsp.divide(weighted, weights), np.nan)
    return {
        "recorded_h": s["n_windows"] * grid.STEP_S / 3600,
        "worn_h": s["n_with_pulse"] * grid.STEP_S / 3600,
        "usable_h": s["n_usable"] * grid.STEP_S / 3600,
        "hr_bpm": np.where(s["n_usable"] > 0, dsp.divide(s["usable_bpm"], s["n_usable"]), np.nan),
        **dict(zip(_HRV, means.T, strict=True)),
    }


def _scope(columns: dict[str, Floats]) -> dict[str, Any]:
    hours = {name: float(values.sum()) for name, values in columns.items() if name.endswith("_h")}
    spreads = {
        name: dict(
            zip(("mean", "sd"), mean_and_sd(columns[name]), strict=True), n=int(np.isfinite(columns[name]).sum())
        )
        for name in FIGURES
    }
    return hours | {
        "usable_share": hours["usable_h"] / hours["recorded_h"] if hours["recorded_h"] else None,
        "figures": spreads,
        "participants": {name: nullable(values.round(4)) for name, values in columns.items()},
    }
