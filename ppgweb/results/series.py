"""One recording's stored series, in their published columns."""

from bisect import bisect_left, bisect_right
from math import inf
from typing import Any

from django.http import Http404

from algorithms import estimators, series
from algorithms.core.recording import Role
from algorithms.core.signals import nullable
from algorithms.hrv import analysis as hrv
from algorithms.hrv import sources
from ppgweb.hrv.models import BeatSeries
from ppgweb.jobs.models import Status
from ppgweb.recordings import signals
from ppgweb.recordings.models import Analysis, Device, Recording
from ppgweb.server import lookups

Columns = dict[str, list[Any]]
_ALL_FIELDS = tuple(field.name for field in Analysis._meta.concrete_fields)


def finished(recording: Recording) -> list[Analysis]:
    """In the registry's order, without their series until those are asked for."""
    done = {analysis.estimator: analysis for analysis in recording.analyses.filter(status=Status.DONE)}
    return [done[name] for name in estimators.METHODS if name in done]


def analysis_of(recording: Recording, estimator: str | None) -> Analysis:
    name = estimators.get(estimator or recording.default_estimator).name
    if analysis := lookups.first(Analysis, _ALL_FIELDS, recording_id=recording.pk, estimator=name, status=Status.DONE):
        analysis.recording = recording
        return analysis
    others = ", ".join(analysis.estimator for analysis in finished(recording))
    raise Http404(f"This recording has no finished {name} analysis. It has: {others or 'none yet'}.")


def beat_series(recording: Recording) -> dict[str, BeatSeries]:
    """Per source, once they have been measured."""
    rows = (
        recording.beat_series.with_series()
        .defer("found_s", "found_interval_s", "likeness", "found_noise_s")
        .exclude(overall={})
    )
    found = {row.source: row for row in rows.filter(recording__beat_analyses__status=Status.DONE)}
    return {source: found[source] for source in sources.LABELS if source in found}


def beat_series_of(recording: Recording, source: str) -> BeatSeries:
    if source not in (found := beat_series(recording)):
        raise Http404(f"This recording has no {source} beats. It has: {', '.join(found) or 'none yet'}.")
    return found[source]


def hr_columns(recording: Recording, analysis: Analysis) -> Columns:
    stored = lookups.first(Recording, ("reference_bpm", "reference_rhythm"), id=recording.pk)
    device = lookups.first(Device, ("name",), id=recording.device_id)
    if not (stored and device):  # It has just been deleted.
        raise Http404
    is_alone = recording.role == Role.REFERENCE
    reference = (analysis.hr_bpm, analysis.rhythm) if is_alone else (stored.reference_bpm, stored.reference_rhythm)
    return series.columns(
        recording.name, analysis, reference[0], recording.activities, device.name or None, reference[1]
    )


def hrv_columns(recording: Recording, found: BeatSeries) -> Columns:
    return hrv.columns(recording.name, found.windows)


def beat_columns(recording: Recording, found: BeatSeries) -> Columns:
    return {"recording": [recording.name] * len(found.time_s), **hrv.beat_columns(found.beats)}


def denoised_columns(recording: Recording, start_s: float = -inf, end_s: float = inf) -> Columns:
    signal = signals.load(recording, signals.denoised_name(analysis_of(recording, sources.SPEAR)), start_s, end_s)
    if signal is None:
        raise Http404("The denoised signal is not in storage. Run SPEAR again.")
    original, denoised, rebuilt = signal.values.T
    return {
        "time_s": signal.times_s().tolist(),
        "original": nullable(original),
        "denoised": nullable(denoised),
        "rebuilt": rebuilt.astype(int).tolist(),
    }


def within(table: Columns, start_s: float = -inf, end_s: float = inf) -> Columns:
    """The windows, or the beats, that lie wholly in this range."""
    starts, ends = (table[name] if name in table else table["time_s"] for name in ("start_s", "end_s"))
    chosen = slice(bisect_left(starts, start_s), bisect_right(ends, end_s))
    return {column: values[chosen] for column, values in table.items()}
