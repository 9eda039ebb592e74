"""An analysis's job: run one estimator on a recording's stored signals."""

from collections.abc import Mapping
from dataclasses import asdict
from typing import Any

from django.db import transaction

import algorithms
from algorithms import pipeline, trained
from algorithms.evaluation.summary import summary
from ppgweb.recordings import jobs, storage
from ppgweb.recordings.models import Analysis, Recording, Status


def request(recording: Recording, plan: Mapping[str, Mapping[str, Any]], again: bool = True) -> None:
    """Queue the estimators of `plan`. Unless `again`, one that already has these parameters is left as it is."""
    with transaction.atomic():
        Recording.objects.select_for_update(no_key=True).filter(pk=recording.pk).exists()
        _request(recording, plan, again)


def _request(recording: Recording, plan: Mapping[str, Mapping[str, Any]], again: bool) -> None:
    for estimator, parameters in plan.items():
        analysis, new = Analysis.objects.defer(*Analysis.SERIES).get_or_create(recording=recording, estimator=estimator)
        if new or again or analysis.status == Status.FAILED or analysis.parameters != parameters:
            Analysis.objects.filter(pk=analysis.pk).update(parameters=parameters)
            jobs.enqueue(analysis)


def analyse(analysis: Analysis) -> None:
    checksum = analysis.recording.input_checksum
    if not storage.has_signals(checksum):  # They are only a cache. Rebuilding them queues this again.
        jobs.enqueue(analysis.recording)
        jobs.enqueue(analysis)
        return
    wrist, device_hr = storage.load_signals(checksum)
    result = pipeline.analyse(wrist, analysis.estimator, analysis.parameters, device_hr)
    fields = vars(result) | {"code_version": algorithms.__version__, "input_checksum": checksum}
    if _was_tuned_on(analysis, result.parameters):
        fields["training"] = trained.SEEN
    # The recording is locked first, as its own job does, so that the error is never from a replaced reference.
    with jobs.finishing(analysis, parent=analysis.recording):
        Analysis.objects.filter(pk=analysis.pk).update(**fields)
        vars(analysis).update(fields)
        summarise(analysis, Recording.objects.get(pk=analysis.recording_id))


def _was_tuned_on(analysis: Analysis, parameters: dict[str, Any]) -> bool:
    """Whether these parameters came out of one of the study's searches that used this recording."""
    searches = analysis.recording.trials.filter(search__estimator=analysis.estimator)
    return any(parameters in tried[1:] for tried in searches.values_list("search__candidates", flat=True))


def summarise(analysis: Analysis, recording: Recording) -> None:
    figures = summary(analysis.hr_bpm, analysis.usable > 0, analysis.fault, recording.reference_bpm)
    Analysis.objects.filter(pk=analysis.pk).update(summary=asdict(figures))
