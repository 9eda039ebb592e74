"""The queries behind every figure. Pages and the API both read these, so they cannot disagree."""

from collections import defaultdict
from collections.abc import Iterable
from typing import Any

from django.db.models import QuerySet
from django.http import Http404

from algorithms import estimators, series
from algorithms.evaluation.agreement import Scored, Scores, score
from algorithms.recording import window_activities
from ppgweb.recordings.models import Analysis, Recording, Status


def finished(recording: Recording) -> list[Analysis]:
    """In the registry's order."""
    done = {analysis.estimator: analysis for analysis in recording.analyses.filter(status=Status.DONE)}
    return [done[name] for name in estimators.METHODS if name in done]


def analysis_of(recording: Recording, estimator: str | None) -> Analysis:
    name = estimators.get(estimator or recording.study.default_estimator).name
    if analysis := recording.analyses.filter(estimator=name, status=Status.DONE).first():
        return analysis
    others = recording.analyses.filter(status=Status.DONE).values_list("estimator", flat=True)
    raise Http404(f"This recording has no finished {name} analysis. It has: {', '.join(others) or 'none yet'}.")


def hr_columns(recording: Recording, analysis: Analysis) -> dict[str, list[Any]]:
    return series.columns(recording.name, analysis, recording.reference_bpm, recording.activities)


def scores(recordings: QuerySet[Recording], names: Iterable[str] = estimators.METHODS) -> dict[str, Scores]:
    """Per estimator that has run, its agreement with the reference, overall and per activity."""
    referenced = recordings.filter(status=Status.DONE).exclude(reference_kind="").defer("alignment_plot")
    by_id = {recording.pk: recording for recording in referenced}
    labels = {pk: window_activities(r.activities, len(r.reference_bpm)) for pk, r in by_id.items()}
    analyses = Analysis.objects.filter(recording__in=list(by_id), estimator__in=list(names), status=Status.DONE)
    found: dict[str, list[Scored]] = defaultdict(list)
    for analysis in analyses.only("recording_id", "estimator", "hr_bpm", "usable", "training").order_by(
        "recording__name"
    ):
        recording = by_id[analysis.recording_id]
        if len(analysis.hr_bpm) == len(recording.reference_bpm):
            found[analysis.estimator].append(
                Scored(
                    str(recording.participant_id),
                    analysis.hr_bpm,
                    analysis.usable > 0,
                    recording.reference_bpm,
                    labels[recording.pk],
                    seen_in_training=analysis.training == "seen",
                )
            )
    return {name: score(found[name]) for name in names if name in found}


def best(by_estimator: dict[str, Scores]) -> str | None:
    """The lowest error, among those that cover most windows of all the same recordings and saw none in training."""
    most = max((scores.n_recordings for scores in by_estimator.values()), default=0)
    fair = {
        name: scores.overall.mae_bpm
        for name, scores in by_estimator.items()
        if scores.overall.mae_bpm is not None
        and scores.n_recordings == most
        and (scores.overall.coverage or 0) >= 0.9
        and not scores.n_seen_in_training
    }
    return min(fair, key=lambda name: fair[name]) if len(fair) > 1 else None
