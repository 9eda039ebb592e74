"""A recording's series: one array per column as JSON, or CSV."""

import hashlib
from collections.abc import Callable
from math import inf
from typing import Any
from uuid import UUID

from django.core.cache import caches
from django.http import HttpResponse
from django.utils.http import content_disposition_header
from drf_spectacular.utils import extend_schema
from rest_framework import serializers as s
from rest_framework.request import Request
from rest_framework.response import Response

from algorithms.core.recording import Role
from algorithms.hrv import measures, sources
from ppgweb.api import requests
from ppgweb.api.base import View
from ppgweb.api.renderers import CsvRenderer, JsonRenderer
from ppgweb.display.formatting import file_name
from ppgweb.recordings.models import Recording
from ppgweb.results import series, traces
from ppgweb.results.stamps import stamp
from ppgweb.studies.models import Action

_MAX_CACHED_BYTES = 2**20


def _columns(name: str, numbers: tuple[str, ...], texts: tuple[str, ...] = ()) -> dict[Any, Any]:
    fields = {column: s.ListField(child=s.FloatField(allow_null=True)) for column in numbers}
    fields |= {column: s.ListField(child=s.CharField(allow_null=True)) for column in texts}
    return {(200, "application/json"): type(name, (s.Serializer,), fields), (200, "text/csv"): str}


_HR = _columns(
    "HrSeries",
    ("start_s", "end_s", "hr_bpm", "low_bpm", "high_bpm", "quality", "usable", "reference_bpm"),
    ("recording", "activity", "reason", "rhythm", "device", "reference_rhythm"),
)
_HRV = _columns(
    "HrvSeries", ("start_s", "end_s", *measures.COLUMNS[:-1], *measures.MORE_COLUMNS), ("recording", "reason")
)
_BEATS = _columns("BeatSeries", ("time_s", "interval_ms", "accepted", "nn"), ("recording", "reason"))
_DENOISED = _columns("DenoisedSignal", ("time_s", "original", "denoised", "rebuilt"))


def _span_s(query: dict[str, Any]) -> tuple[float, float]:
    return query.get("start_s", -inf), query.get("end_s", inf)


class _Series(View):
    renderer_classes = (JsonRenderer, CsvRenderer)

    def respond(
        self, recording: Recording, what: str, query: dict[str, Any], table: Callable[[], series.Columns]
    ) -> HttpResponse:
        renderer, span_s = self.request.accepted_renderer, _span_s(query)
        key = f"{recording.pk}-{stamp(recording)}-{what}-{span_s[0]}-{span_s[1]}-{renderer.format}".replace(" ", "-")
        if (body := caches["series"].get(key)) is None:
            body = renderer.render(series.within(table(), *span_s))
            if len(body) <= _MAX_CACHED_BYTES:
                caches["series"].set(key, body)
        recording.study.log_once(self.user, Action.EXPORTED, f"{recording}: {what}, as {renderer.format}")
        headers = {"ETag": f'"{hashlib.sha256(key.encode()).hexdigest()[:32]}"'}  # Or the whole body would be hashed.
        if renderer.format != "csv":
            return HttpResponse(body, renderer.media_type, headers=headers)
        disposition = (
            content_disposition_header(True, f"{file_name(recording.name)}_{what.replace(' ', '_')}.csv") or ""
        )
        return HttpResponse(body, "text/csv; charset=utf-8", headers=headers | {"Content-Disposition": disposition})


class HeartRate(_Series):
    @extend_schema(parameters=[requests.SeriesQuery], responses=_HR)
    def get(self, request: Request, pk: UUID) -> HttpResponse:
        """One entry per 8 s window. A missing value is null, and so is an unknown rhythm.

        `reason` says why a window is unusable. A rhythm is a note on the data, not a diagnosis.
        """
        recording, query = self.fetch(Recording), self.parsed(requests.SeriesQuery).validated_data
        name = query.get("estimator") or recording.default_estimator
        return self.respond(
            recording, name, query, lambda: series.hr_columns(recording, series.analysis_of(recording, name))
        )


class _OfBeats(_Series):
    def of_source(self, what: str, columns: Callable[..., series.Columns]) -> HttpResponse:
        recording, query = self.fetch(Recording), self.parsed(requests.BeatsQuery).validated_data
        estimator = query.get("estimator")
        source = query.get("source") or (
            estimator if estimator in sources.LABELS else sources.OWN[Role(recording.role)]
        )
        return self.respond(
            recording, f"{source} {what}", query, lambda: columns(recording, series.beat_series_of(recording, source))
        )


class Hrv(_OfBeats):
    @extend_schema(parameters=[requests.BeatsQuery], responses=_HRV)
    def get(self, request: Request, pk: UUID) -> HttpResponse:
        """One entry per window of the study's, by default 5 min long. Where figures are null, `reason` says why."""
        return self.of_source("hrv", series.hrv_columns)


class Beats(_OfBeats):
    @extend_schema(parameters=[requests.BeatsQuery], responses=_BEATS)
    def get(self, request: Request, pk: UUID) -> HttpResponse:
        """One entry per beat, accepted or not. `nn` is 1 where the interval before it counts toward HRV."""
        return self.of_source("beats", series.beat_columns)


class Denoised(_Series):
    @extend_schema(parameters=[requests.RangeQuery], responses=_DENOISED)
    def get(self, request: Request, pk: UUID) -> HttpResponse:
        """SPEAR's signal at 64 Hz. `denoised` is null where a segment was beyond recovery."""
        recording, query = self.fetch(Recording), self.parsed(requests.RangeQuery).validated_data
        return self.respond(recording, "denoised", query, lambda: series.denoised_columns(recording, *_span_s(query)))


class SourceSummary(s.Serializer):
    overall = s.DictField(help_text="The columns of `hrv/`, over the whole recording.")
    activities = s.ListField(child=s.DictField())
    matching = s.DictField(allow_null=True, help_text="Sensitivity and precision against the reference's beats.")
    spectrum_ms2_per_hz = s.ListField(child=s.FloatField(), help_text="From 0.00125 Hz, in steps of 0.0025 Hz.")

    def get_fields(self) -> dict[str, Any]:
        return {"source": s.CharField(), **super().get_fields()}


class HrvSummary(View):
    @extend_schema(responses=SourceSummary(many=True))
    def get(self, request: Request, pk: UUID) -> Response:
        """Each source's HRV per activity and for the whole recording."""
        return self.paged(list(series.beat_series(self.fetch(Recording)).values()), SourceSummary)


class Timeline(View):
    @extend_schema(parameters=[requests.SeriesQuery], responses=dict)
    def get(self, request: Request, pk: UUID) -> Response:
        """All estimates, the reference, quality, rhythm and motion for a plot, in 2,000 columns at most."""
        recording, query = self.fetch(Recording), self.parsed(requests.SeriesQuery).validated_data
        return Response(traces.timeline(recording, *traces.clamped(recording, *_span_s(query)), query.get("estimator")))


class Waveform(View):
    @extend_schema(parameters=[requests.RangeQuery], responses=dict)
    def get(self, request: Request, pk: UUID) -> Response:
        """Up to 120 s of the raw PPG and ECG, SPEAR's signal, and the beats."""
        recording, query = self.fetch(Recording), self.parsed(requests.RangeQuery).validated_data
        return Response(traces.waveform(recording, *traces.clamped(recording, *_span_s(query))))


class Spectra(View):
    @extend_schema(parameters=[requests.RangeQuery], responses=dict)
    def get(self, request: Request, pk: UUID) -> Response:
        """Spectrograms of the PPG and the acceleration."""
        recording, query = self.fetch(Recording), self.parsed(requests.RangeQuery).validated_data
        return Response(traces.spectra(recording, *traces.clamped(recording, *_span_s(query))))
