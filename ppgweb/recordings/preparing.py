"""A recording's job: join its files, put the reference on its clock, and store what the analyses read."""

from dataclasses import asdict
from datetime import UTC, datetime
from typing import Any

from algorithms import estimators, pipeline
from algorithms import recording as science
from algorithms.errors import InputError
from algorithms.evaluation import alignment, alignment_plot, reference
from ppgweb.recordings import analysing, jobs, reading, storage
from ppgweb.recordings.models import Recording, Status


def prepare(recording: Recording) -> None:
    group = reading.group_of(recording)
    if not group.signals:
        raise InputError("None of its files holds PPG any more.")
    with reading.batch_for(recording.study) as reader:
        loaded = reader.load(group)
    checksum = pipeline.input_checksum(loaded.wrist, loaded.device_hr)
    storage.save_signals(checksum, loaded.wrist, loaded.device_hr)
    fields = _description(loaded) | _reference(recording, loaded) | {"input_checksum": checksum}
    with jobs.finishing(recording):
        Recording.objects.filter(pk=recording.pk).update(**fields)
        _refresh_analyses(Recording.objects.get(pk=recording.pk), has_device_hr=bool(loaded.device_hr))
    if recording.input_checksum != checksum:
        forget_signals(recording.input_checksum)


def forget_signals(checksum: str) -> None:
    if checksum and not Recording.objects.filter(input_checksum=checksum).exists():
        storage.delete_signals(checksum)


def _description(loaded: science.Recording) -> dict[str, Any]:
    ppg, acc = loaded.wrist.ppg, loaded.wrist.acc
    return {
        "format": loaded.format,
        "start_utc": None if loaded.start_utc_s is None else datetime.fromtimestamp(loaded.start_utc_s, UTC),
        "duration_s": loaded.duration_s,
        "ppg_rate_hz": ppg.rate_hz,
        "ppg_channels": ppg.values.shape[1],
        "acc_rate_hz": acc.rate_hz if acc else None,
        "file_activities": [asdict(activity) for activity in loaded.activities],
        "presses_s": loaded.presses_s,
        "warnings": [warning.replace("\0", "") for warning in loaded.warnings],
    }


def _reference(recording: Recording, loaded: science.Recording) -> dict[str, Any]:
    source, found = loaded.reference, loaded.alignment
    if source and recording.manual_offset_s is not None:
        found = alignment.manual(recording.manual_offset_s, recording.manual_drift_ppm)
    return {
        "reference_kind": source.kind if source else "",
        "reference_file": source.file if source else "",
        "reference_bpm": reference.on_grid(source, found, loaded.n_windows).round(2),
        "alignment": found and asdict(found),
        "alignment_plot": alignment_plot.before_and_after(loaded.wrist.ppg, source, found)
        if source and found
        else None,
    }


def _refresh_analyses(recording: Recording, has_device_hr: bool) -> None:
    """Estimators run again only if their input changed. A new reference just changes the errors."""
    if has_device_hr:
        recording.analyses.get_or_create(estimator=estimators.DEVICE)
    for analysis in recording.analyses.all():
        if analysis.status == Status.DONE and analysis.input_checksum == recording.input_checksum:
            analysing.summarise(analysis, recording)
        else:
            jobs.enqueue(analysis)
