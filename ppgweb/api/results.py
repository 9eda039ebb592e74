"""Pooled figures and reports, for a study or for one recording."""

import io
from typing import Any
from uuid import UUID

from django.http import FileResponse, Http404, HttpResponseBase
from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import extend_schema
from rest_framework import serializers as s
from rest_framework.exceptions import APIException
from rest_framework.negotiation import BaseContentNegotiation
from rest_framework.request import Request
from rest_framework.response import Response

from algorithms import estimators
from algorithms.core.errors import InputError
from algorithms.core.recording import Role
from ppgweb.api import requests
from ppgweb.api.agreement import Accuracy, Agreement, Pooled
from ppgweb.api.base import View
from ppgweb.api.fields import dicts
from ppgweb.display.formatting import file_name
from ppgweb.jobs.models import Status
from ppgweb.recordings.models import Recording
from ppgweb.reports import parts
from ppgweb.reports import requests as reports
from ppgweb.reports.document import document
from ppgweb.results import accuracy, listing, physiology
from ppgweb.results.cohort import Cohort
from ppgweb.results.selection import Selection, SelectionQuery, WindowQuery
from ppgweb.studies.models import Action, Study


class Physiology(Pooled):
    estimator = s.CharField(allow_null=True)
    device = s.CharField(
        allow_null=True, required=False, help_text="Whose figures these are. `?device=` picks another."
    )
    participants = s.ListField(child=s.CharField(), help_text="The order of every array under `participants`.")
    overall = s.DictField(allow_null=True, help_text="Hours, `usable_share`, `figures` and `participants`.")
    activities = dicts("Likewise, per `activity`.")
    groups = dicts("Likewise, per `group`.")
    rhythm = s.DictField(
        allow_null=True,
        help_text="Under `overall`, `activities` and `participants`: `n_windows`; the `regular`, `irregular` and "
        "`unknown` shares of the `ppg` and the `reference`; and their `agreement` over `n_both_known` windows. "
        "A note on the data, not a diagnosis.",
    )


class Overview(s.Serializer):
    n_participants = s.IntegerField()
    n_recordings = s.IntegerField()
    n_visits = s.IntegerField()
    n_devices = s.IntegerField()
    n_excluded = s.IntegerField()
    n_unfinished = s.IntegerField()
    hours = s.FloatField()
    usable_share = s.FloatField(allow_null=True)
    best = s.CharField(allow_null=True)
    attention = dicts("Each `flag`, its `meaning`, and the ids of its `recordings`.")


class AgreementQuery(requests.EstimatorQuery, WindowQuery):
    pass


class PartQuery(SelectionQuery):
    id = s.CharField(
        required=False, allow_blank=True, help_text="Of a chart or table in the report. Without it, the first."
    )


class ReportState(s.Serializer):
    status = s.ChoiceField(Status.values)
    detail = s.CharField()


def _answer(cohort: Cohort, figures: dict[str, Any]) -> Response:
    return Response(figures | {"n_unfinished": cohort.n_unfinished})


class _Pooled(View):
    model: type[Study | Recording] = Study

    def cohort(self, pool_devices: bool = False) -> Cohort:
        subject: Any = self.fetch(self.model)
        selection = Selection.parse(self.request.query_params)
        if self.model is not Study:
            return Cohort(subject.study, selection, subject)
        known = list(map(str, subject.devices.all())) if selection.device else []
        if unknown := [name for name in selection.device if name.casefold() not in map(str.casefold, known)]:
            raise InputError(f"The study has no device {unknown[0]!r}. It has: {', '.join(known) or 'none yet'}.")
        return Cohort(subject, selection, pool_devices=pool_devices)


class OneAgreement(_Pooled):
    @extend_schema(parameters=[AgreementQuery], responses=Agreement)
    def get(self, request: Request, pk: UUID) -> Response:
        """One estimator's error against the reference, pooled over windows, and over the `devices` that it lists."""
        cohort, query = self.cohort(pool_devices=True), self.parsed(AgreementQuery).validated_data
        has_ppg = any(one.role == Role.PPG for one in cohort.listed) or not cohort.listed
        estimator = query.get("estimator") or (cohort.study.default_estimator if has_ppg else estimators.DEVICE)
        pooled = sorted({cohort.recordings[one.recording].device for one in cohort.analyses.get(estimator, ())})
        named = {"devices": pooled, "device": pooled[0] if len(pooled) == 1 else None}
        return _answer(cohort, accuracy.agreement(cohort, estimator) | named)


class AllAccuracy(_Pooled):
    @extend_schema(parameters=[SelectionQuery], responses=Accuracy)
    def get(self, request: Request, pk: UUID) -> Response:
        """All that the Accuracy page shows."""
        return _answer(cohort := self.cohort(), accuracy.everything(cohort))


class StudyPhysiology(_Pooled):
    @extend_schema(parameters=[SelectionQuery], responses=Physiology)
    def get(self, request: Request, pk: UUID) -> Response:
        """Heart rate, HRV and wear time, per activity and participant."""
        return _answer(cohort := self.cohort(), physiology.physiology(cohort))


class StudyOverview(View):
    @extend_schema(responses=Overview)
    def get(self, request: Request, pk: UUID) -> Response:
        study = self.fetch(Study)
        best = accuracy.best(accuracy.outlines(Cohort(study, Selection())))
        return Response(
            listing.overview(listing.rows(study.recordings.all(), study.default_estimator)) | {"best": best}
        )


class _AnyAccept(BaseContentNegotiation):
    """The URL names the format, whatever the Accept header says."""

    def select_renderer(self, request: Request, renderers: Any, format_suffix: str | None = None) -> Any:
        return renderers[0], renderers[0].media_type


class OneReport(_Pooled):
    content_negotiation_class = _AnyAccept
    report_format = "pdf"

    @extend_schema(parameters=[SelectionQuery], responses={(200, "*/*"): OpenApiTypes.BINARY, 202: ReportState})
    def get(self, request: Request, pk: UUID) -> HttpResponseBase:
        """The file, or 202 until a worker has built it: ask again."""
        subject: Any = self.fetch(self.model)
        report = reports.report_for(subject, self.report_format, Selection.parse(request.query_params))
        if report.status == Status.DONE:
            return reports.download(report, self.user)
        if report.status == Status.FAILED:
            raise APIException(f"The report could not be built. {report.error}")
        return Response(
            {"status": report.status, "detail": "It is being built. Ask again."}, 202, headers={"Retry-After": "1"}
        )


class OnePart(_Pooled):
    content_negotiation_class = _AnyAccept
    file_format = "csv"

    @extend_schema(parameters=[PartQuery], responses={(200, "*/*"): OpenApiTypes.BINARY})
    def get(self, request: Request, pk: UUID) -> HttpResponseBase:
        """One table of the report as CSV, or one chart as SVG or as a PNG of 300 dpi."""
        cohort, wanted = self.cohort(), self.parsed(PartQuery).validated_data.get("id")
        listed = parts.listed(document(cohort, complete=self.file_format == "csv").blocks, self.file_format)
        if wanted and wanted not in listed and not cohort.recording:
            listed |= parts.listed(parts.only_on_pages(cohort), self.file_format)
        if (name := wanted or next(iter(listed), "")) not in listed:
            raise Http404(f"The report has no such part. It has: {', '.join(listed) or 'none'}.")
        subject = cohort.recording or cohort.study
        cohort.study.log_once(self.user, Action.EXPORTED, f"{subject}: {name}.{self.file_format}")
        return FileResponse(
            io.BytesIO(parts.content(listed[name], self.file_format)),
            as_attachment=True,
            filename=f"{file_name(str(subject))} {name}.{self.file_format}",
            content_type=parts.CONTENT_TYPES[self.file_format],
        )
