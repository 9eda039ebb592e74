"""Results arranged as the templates' tables need them."""

from collections.abc import Iterable
from typing import Any

from django.db.models import QuerySet

from algorithms import estimators
from ppgweb.recordings import progress, results
from ppgweb.recordings.models import UNFINISHED, Analysis, Recording, Status


def accuracy(recordings: QuerySet[Recording]) -> dict[str, Any] | None:
    """Activities down, estimators across. None if nothing has been scored."""
    scores = {name: found for name, found in results.scores(recordings).items() if found.n_recordings}
    labels = dict.fromkeys(label for found in scores.values() for label in found.activities)
    rows = [(label, [found.activities.get(label) for found in scores.values()]) for label in labels]
    rows = [(label, max(cell.n_windows for cell in cells if cell), cells) for label, cells in rows]  # type: ignore[misc]
    return {
        "scores": scores,
        "rows": rows,
        "best": results.best(scores),
        "n_windows": max(found.overall.n_windows for found in scores.values()),
        "n_recordings": max(found.n_recordings for found in scores.values()),
        "seen_in_training": any(found.n_seen_in_training for found in scores.values()),
    } if scores else None  # fmt: skip


def recording_list(recordings: Iterable[Recording], default_estimator: str) -> dict[str, Any]:
    """`recordings` come from `progress.with_analyses`."""
    analyses = {recording: {a.estimator: a for a in recording.analyses.all()} for recording in recordings}
    scored = {name for recording, found in analyses.items() if recording.reference_kind for name in found}
    names = [name for name in estimators.METHODS if name in scored]
    rows = [
        {
            "recording": recording,
            "status": progress.recording_status(recording),
            "main": main_analysis(found.values(), default_estimator),
            "cells": [found.get(name) for name in names],
        }
        for recording, found in analyses.items()
    ]
    return {"names": names, "rows": rows, "busy": sum(row["status"] in UNFINISHED for row in rows)}


def main_analysis(analyses: Iterable[Analysis], default_estimator: str) -> Analysis | None:
    """The study's default estimator, or else the first in the registry that has run."""
    done = {analysis.estimator: analysis for analysis in analyses if analysis.status == Status.DONE}
    return next((done[name] for name in (default_estimator, *estimators.METHODS) if name in done), None)
