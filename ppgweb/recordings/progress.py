"""How far an upload or a recording has got, and what went wrong on the way."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from django.db.models import Prefetch, QuerySet

from algorithms.formats import grouping
from ppgweb.recordings.models import UNFINISHED, Analysis, InputFile, Recording, Status, Upload


def with_analyses(recordings: QuerySet[Recording]) -> QuerySet[Recording]:
    """For lists: no series, and a number of queries that does not grow with them."""
    analyses = Prefetch("analyses", Analysis.objects.defer(*Analysis.SERIES))
    return recordings.defer("reference_bpm", "alignment_plot").select_related("participant").prefetch_related(analyses)


def recording_status(recording: Recording) -> str:
    if recording.status != Status.DONE:
        return recording.status
    statuses = {analysis.status for analysis in recording.analyses.all()}
    if statuses & set(UNFINISHED):
        return Status.RUNNING
    return Status.FAILED if statuses == {Status.FAILED} else Status.DONE


@dataclass(frozen=True)
class UploadProgress:
    """`status` ends only once the analyses have. An upload has failed if it gave no result at all."""

    status: str
    recordings: Sequence[Recording]
    n_finished: int
    problems: list[dict[str, Any]]


def upload_progress(upload: Upload) -> UploadProgress:
    recordings = list(with_analyses(upload.recordings.all()))
    statuses = [recording_status(recording) for recording in recordings]
    n_finished = sum(status not in UNFINISHED for status in statuses)
    if upload.status != Status.DONE:
        status = upload.status
    else:
        status = (
            Status.RUNNING if n_finished < len(statuses) else Status.DONE if Status.DONE in statuses else Status.FAILED
        )
    problems = _file_problems(upload) + [problem for recording in recordings for problem in _problems_of(recording)]
    return UploadProgress(status, recordings, n_finished, problems)


def open_problems(upload: Upload) -> list[dict[str, Any]]:
    """The files that were not used, and that someone should look at."""
    if upload.problems_dismissed:
        return []
    return [problem for problem in _file_problems(upload) if problem["level"] in ("error", "question")]


def _file_problems(upload: Upload) -> list[dict[str, Any]]:
    if upload.status != Status.DONE:
        return [_problem(", ".join(map(str, upload.files.all()[:3])), upload.error)] if upload.error else []
    if not upload.problems:
        return []
    # A file that had no recording may have been given one since.
    inputs = InputFile.objects.filter(file__upload=upload)
    placed = inputs.filter(placed_by_hand=True) | inputs.exclude(recordings=None)
    settled = {str(grouping.unplaced_problem(item.survey)) for item in placed.distinct()}
    return [problem for problem in upload.problems if f"{problem['file']}: {problem['message']}" not in settled]


def _problems_of(recording: Recording) -> list[dict[str, Any]]:
    if recording.status == Status.FAILED:
        file, _, cause = recording.error.partition(": ")
        return [_problem(file, cause) if cause else _problem(recording.name, recording.error)]
    problems = [_problem(recording.name, warning, "warning") for warning in recording.warnings]
    if recording.alignment and recording.alignment["status"] in ("unsure", "stated"):
        outcome = "It is not scored." if recording.alignment["status"] == "unsure" else "It is scored at those times."
        problems.append(_problem(recording.name, f"{recording.alignment['explanation']} {outcome}", "warning"))
    return problems + [
        _problem(recording.name, f"{analysis.estimator}: {analysis.error}")
        for analysis in recording.analyses.all()
        if analysis.status == Status.FAILED
    ]


def _problem(file: str, message: str, level: str = "error") -> dict[str, Any]:
    return {"file": file, "message": message, "level": level, "question": None}
