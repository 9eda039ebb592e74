import io
from bisect import bisect_left, bisect_right
from dataclasses import asdict
from math import inf
from typing import Any
from uuid import UUID

from django.db.models import QuerySet
from django.utils.http import content_disposition_header
from drf_spectacular.utils import extend_schema
from rest_framework.renderers import BaseRenderer, JSONRenderer
from rest_framework.request import Request
from rest_framework.response import Response

from algorithms import estimators, series
from algorithms.evaluation import agreement
from ppgweb.api import requests, responses
from ppgweb.api.base import View
from ppgweb.recordings import results
from ppgweb.recordings.models import Recording
from ppgweb.studies.models import Study


class CsvRenderer(BaseRenderer):
    media_type, format = "text/csv", "csv"

    def render(self, data: Any, accepted_media_type: str | None = None, renderer_context: Any = None) -> str:
        text = io.StringIO()
        series.write_csv(text, data)
        return text.getvalue()


class HeartRate(View):
    renderer_classes = (JSONRenderer, CsvRenderer)

    @extend_schema(
        parameters=[requests.SeriesQuery],
        responses={(200, "application/json"): responses.HrSeries, (200, "text/csv"): str},
    )
    def get(self, request: Request, pk: UUID) -> Response:
        """One array per column, one entry per 8 s window. A missing value is null."""
        recording, query = self.fetch(Recording), self.parsed(requests.SeriesQuery).validated_data
        analysis = results.analysis_of(recording, query.get("estimator"))
        table = results.hr_columns(recording, analysis)
        first = bisect_left(table["start_s"], query.get("start_s", -inf))
        last = bisect_right(table["end_s"], query.get("end_s", inf))
        response = Response({column: values[first:last] for column, values in table.items()})
        if request.accepted_renderer.format == "csv":
            name = "".join(
                c if c.isalnum() or c in "-_. " else "_" for c in f"{recording.name}_{analysis.estimator}.csv"
            )
            response["Content-Disposition"] = content_disposition_header(True, name) or ""
        return response


class _Agreement(View):
    def respond(self, study: Study, recordings: QuerySet[Recording]) -> Response:
        asked = self.parsed(requests.EstimatorQuery).validated_data.get("estimator")
        name = estimators.get(asked or study.default_estimator).name
        scores = asdict(results.scores(recordings, [name]).get(name) or agreement.score([]))
        activities = [{"activity": label, **figures} for label, figures in scores["activities"].items()]
        return Response({"estimator": name, **scores, "activities": activities})


class StudyAgreement(_Agreement):
    @extend_schema(parameters=[requests.EstimatorQuery], responses=responses.Agreement)
    def get(self, request: Request, pk: UUID) -> Response:
        """The error against the reference, pooled over all the study's windows."""
        study = self.fetch(Study)
        return self.respond(study, study.recordings.all())


class RecordingAgreement(_Agreement):
    @extend_schema(parameters=[requests.EstimatorQuery], responses=responses.Agreement)
    def get(self, request: Request, pk: UUID) -> Response:
        return self.respond(self.fetch(Recording).study, Recording.objects.filter(pk=pk))
