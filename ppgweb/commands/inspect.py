"""What was read from the files, as JSON, before anything is estimated."""

import argparse
import json
from dataclasses import asdict
from datetime import UTC, datetime
from typing import Any

from algorithms.core.recording import HrSeries, Intervals, Recording, Reference
from ppgweb.commands import cores, reading


def add_arguments(parser: argparse.ArgumentParser) -> None:
    cores.add_arguments(parser)
    reading.add_arguments(parser)


def run(options: argparse.Namespace) -> int:
    files = reading.Files(options)
    recordings: list[dict[str, Any]] = []
    visits: dict[str, list[dict[str, Any]]] = {}
    for visit, described, in_its_visit in files.results(_inspected):
        recordings.append(described)
        visits.setdefault(visit, []).append(in_its_visit)
    found = {
        "problems": [asdict(problem) for problem in files.problems],
        "recordings": recordings,
        "visits": [{"name": name, "recordings": members} for name, members in visits.items()],
        "other_files": files.unused,
    }
    print(json.dumps(found, indent=2))
    return int(files.failed)


def _inspected(recording: Recording) -> tuple[str, dict[str, Any], dict[str, Any]]:
    return recording.visit, _described(recording), _in_its_visit(recording)


def _described(recording: Recording) -> dict[str, Any]:
    start_s, acc, reference = recording.start_utc_s, recording.wrist.acc, recording.reference
    return {
        "name": recording.name,
        "participant": recording.participant or None,
        "device": recording.device or None,
        "start_utc": None if start_s is None else datetime.fromtimestamp(start_s, UTC).isoformat(),
        "duration_s": recording.duration_s,
        "ppg_rate_hz": recording.wrist.ppg.rate_hz if recording.wrist.ppg else None,
        "acc_rate_hz": acc.rate_hz if acc else None,
        "reference_kind": reference.kind if reference else None,
        "n_reference_beats": _count_beats(reference),
        "activities": [asdict(activity) for activity in recording.activities],
        "warnings": reading.warnings_of(recording),
    }


def _in_its_visit(recording: Recording) -> dict[str, Any]:
    return {
        "name": recording.name,
        "role": recording.role,
        "reference_file": recording.reference and recording.reference.file,
        "alignment": recording.alignment and asdict(recording.alignment),
        "ppg_channels": recording.wrist.ppg.values.shape[1] if recording.wrist.ppg else None,
        "acc_axes": recording.wrist.acc.values.shape[1] if recording.wrist.acc else None,
        "ecg_rate_hz": recording.reference.ecg.rate_hz if recording.reference and recording.reference.ecg else None,
        "own_intervals": _in_brief(recording.device_intervals),
        "own_heart_rate": _in_brief(recording.device_hr),
        "reference": _in_brief(recording.reference and recording.reference.data),
    }


def _in_brief(series: object) -> dict[str, float] | None:
    if isinstance(series, Intervals) and len(series):
        return {"count": len(series), "mean_ms": round(1000 * float(series.duration_s.mean()), 1)}
    if isinstance(series, HrSeries) and len(known := series.hr_bpm[series.hr_bpm > 0]):
        return {"count": len(known), "mean_bpm": round(float(known.mean()), 1)}
    return None


def _count_beats(reference: Reference | None) -> int | None:
    """Each interval ends at a beat. The first, and each one after a gap, starts at another."""
    if reference is None or not isinstance(intervals := reference.data, Intervals):
        return None
    return len(intervals) + int((~intervals.adjacent).sum())
