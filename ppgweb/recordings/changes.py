"""What people can do to uploads and recordings. Pages and the API both call these."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import asdict
from glob import escape
from typing import Any

from django.core.files import File
from django.db import transaction

from algorithms.errors import InputError
from algorithms.evaluation import alignment
from algorithms.formats import activities, limits
from algorithms.formats.options import check_answers
from algorithms.formats.sources import clean_path
from algorithms.recording import Activity
from ppgweb.accounts.models import User
from ppgweb.recordings import jobs, preparing, storage
from ppgweb.recordings.models import InputFile, Recording, Upload, UploadedFile
from ppgweb.studies.models import Participant, Study


def accept_upload(study: Study, user: User, files: Sequence[File], paths: Sequence[str] = (), **fields: Any) -> Upload:
    """Store the bytes and queue the reading. `paths` keep the folders, which browsers leave out of file names."""
    if not files:
        raise InputError("Choose at least one file.")
    if paths and len(paths) != len(files):
        raise InputError(f"There are {len(paths)} paths for {len(files)} files.")
    names = [clean_path(name) for name in paths or [file.name or "" for file in files]]
    limits.ARCHIVE_MEMBERS.check(len(files), "The upload has")
    for name, file in zip(names, files, strict=True):
        limits.FILE_BYTES.check(file.size, f"{name}: It has")
    digests = [storage.save_upload(file) for file in files]
    with transaction.atomic():
        upload = study.uploads.create(created_by=user, layout_answers=study.remembered_answers, **fields)
        UploadedFile.objects.bulk_create(
            UploadedFile(upload=upload, name=name, sha256=digest, size_bytes=file.size)
            for name, digest, file in zip(names, digests, files, strict=True)
        )
        jobs.wake(upload)
    return upload


@transaction.atomic
def answer(upload: Upload, layout: str, answers: Mapping[str, object]) -> None:
    """Settle a question for every file of this layout, now and in the study's later uploads."""
    study = Study.objects.select_for_update(no_key=True).get(pk=upload.study_id)
    upload.refresh_from_db()
    checked = check_answers(answers)
    for known in (study.remembered_answers, upload.layout_answers):
        known.setdefault(layout, {}).update(checked)
    study.save(update_fields=["remembered_answers"])
    upload.save(update_fields=["layout_answers"])
    jobs.enqueue(upload)


@transaction.atomic
def reread(item: InputFile, answers: Mapping[str, object]) -> None:
    """Read one file again with these answers, in place of what was recognised."""
    upload = Upload.objects.select_for_update(no_key=True).get(pk=item.file.upload_id)
    upload.file_answers[escape(item.survey.path)] = check_answers(answers)
    upload.save(update_fields=["file_answers"])
    jobs.enqueue(upload)


@transaction.atomic
def move(item: InputFile, recording: Recording | None) -> None:
    """Give a side file to another recording, or to none."""
    if item.survey.has_ppg:
        raise InputError(f"{item}: It holds PPG, so it is a recording of its own.")
    affected = {*item.recordings.all(), *filter(None, [recording])}
    item.recordings.set([recording] if recording else [])
    InputFile.objects.filter(pk=item.pk).update(placed_by_hand=True)
    item.file.upload.recordings.add(*affected)
    for changed in affected:
        jobs.enqueue(changed)


@transaction.atomic
def rename(recording: Recording, name: str, participant_code: str) -> None:
    before = recording.participant
    recording.name, recording.participant = name, Participant.with_code(recording.study, participant_code)
    recording.save(update_fields=["name", "participant"])
    _forget_if_unused(before)
    if before != recording.participant and recording.inputs.exclude(summary__owners=[]).exists():
        jobs.enqueue(recording)  # Other rows of the study's activity sheet now apply.


@transaction.atomic
def set_offset(recording: Recording, offset_s: float | None, drift_ppm: float = 0.0) -> None:
    """None goes back to the offset that is found automatically."""
    if offset_s is not None:
        alignment.manual(offset_s, drift_ppm)  # Refuses what the job could not use.
    Recording.objects.filter(pk=recording.pk).update(manual_offset_s=offset_s, manual_drift_ppm=drift_ppm)
    jobs.enqueue(recording)


def set_activities(recording: Recording, listed: Sequence[Activity] | None) -> None:
    """None goes back to those in the files. Errors per activity are worked out on request, so nothing reruns."""
    activities.check_count(len(listed or ()))
    for activity in listed or ():
        if not (math.isfinite(activity.end_s - activity.start_s) and activity.start_s < activity.end_s):
            raise InputError(f"The activity {activity.label!r} must end after it starts.")
    in_order = None if listed is None else sorted(listed, key=lambda activity: activity.start_s)
    recording.edited_activities = None if in_order is None else [asdict(activity) for activity in in_order]
    recording.save(update_fields=["edited_activities"])


@transaction.atomic
def set_time_zone(study: Study, time_zone: str) -> None:
    """Files with local clock times now mean other moments, so the recordings are put together again."""
    if Study.objects.filter(pk=study.pk).exclude(time_zone=time_zone).update(time_zone=time_zone):
        for recording in study.recordings.only("pk", "study"):
            jobs.enqueue(recording)
    study.time_zone = time_zone


@transaction.atomic
def delete_recording(recording: Recording) -> None:
    """Its uploaded files go too, unless something in them is still used or still waits for an answer or a place."""
    inputs = InputFile.objects.filter(pk__in=list(recording.inputs.values_list("pk", flat=True)))
    files = set(UploadedFile.objects.filter(inputs__in=inputs))
    checksum, participant = recording.input_checksum, recording.participant
    recording.delete()
    inputs.filter(recordings=None).update(placed_by_hand=True)
    _forget_if_unused(participant)
    for file in files:
        if not any(map(_is_needed, file.inputs.all())):
            file.delete()
            transaction.on_commit(lambda sha256=file.sha256: _forget_bytes(sha256))  # type: ignore[misc]
    Upload.objects.filter(study=recording.study, files=None).delete()
    transaction.on_commit(lambda: preparing.forget_signals(checksum))


def _is_needed(item: InputFile) -> bool:
    problem = item.survey.problem
    waiting = bool(item.survey.kinds or (problem and problem.level != "skipped")) and not item.placed_by_hand
    return waiting or item.recordings.exists()


def _forget_bytes(sha256: str) -> None:
    if not UploadedFile.objects.filter(sha256=sha256).exists():
        storage.delete_upload(sha256)


def _forget_if_unused(participant: Participant) -> None:
    if not participant.recordings.exists():
        Participant.objects.filter(pk=participant.pk).delete()
