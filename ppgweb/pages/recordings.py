from uuid import UUID

import numpy as np
from django.http import Http404, HttpResponse, JsonResponse
from django.shortcuts import redirect
from django.views.decorators.http import require_POST

from algorithms.errors import InputError
from algorithms.recording import Activity
from algorithms.spectrogram import spectrograms
from ppgweb.pages import forms, plots, tables
from ppgweb.pages.helpers import Request, cleaned, reporting, study_page
from ppgweb.recordings import analysing, changes, progress, results, storage
from ppgweb.recordings.models import UNFINISHED, Analysis, Recording, Status
from ppgweb.studies import access
from ppgweb.studies.models import Role


def detail(request: Request, pk: UUID) -> HttpResponse:
    recording = access.fetch(Recording, request.user, pk)
    study, status = recording.study, progress.recording_status(recording)
    if "HX-Request" in request.headers:
        return HttpResponse(status=204, headers={} if status in UNFINISHED else {"HX-Refresh": "true"})
    analyses = results.finished(recording) if recording.status == Status.DONE else []
    main = tables.main_analysis(analyses, request.GET.get("estimator") or study.default_estimator)
    return study_page(
        request,
        study,
        "recordings/detail.html",
        recording=recording,
        status=status,
        busy=status in UNFINISHED,
        analyses=analyses,
        main=main,
        failures=recording.analyses.filter(status=Status.FAILED).defer(*Analysis.SERIES),
        plot=main and plots.heart_rate(recording, analyses, main),
        accuracy=tables.accuracy(Recording.objects.filter(pk=pk)),
        inputs=sorted(recording.inputs.select_related("file"), key=str),
        parameter_forms=forms.parameter_forms(
            study, {analysis.estimator: analysis.parameters for analysis in analyses}
        ),
    )


def spectra(request: Request, pk: UUID) -> HttpResponse:
    recording = access.fetch(Recording, request.user, pk)
    if not recording.duration_s or not storage.has_signals(recording.input_checksum):
        raise Http404
    form = forms.RangeForm(request.GET)
    span_s = (
        (form.cleaned_data["start_s"], form.cleaned_data["end_s"]) if form.is_valid() else (0, recording.duration_s)
    )
    start_s, end_s = np.clip(sorted(span_s), 0, recording.duration_s)
    wrist, _ = storage.load_signals(recording.input_checksum)
    return JsonResponse(spectrograms(wrist, start_s, end_s), json_dumps_params={"separators": (",", ":")})


def _editable(request: Request, pk: UUID) -> Recording:
    return access.fetch(Recording, request.user, pk, Role.COORDINATOR)


@require_POST
def analyse(request: Request, pk: UUID) -> HttpResponse:
    recording = _editable(request, pk)
    with reporting(request):
        if not request.POST.getlist("estimators"):
            raise InputError("Tick at least one estimator.")
        analysing.request(recording, forms.posted_plan(request.POST, recording.study))
    return redirect(recording)


@require_POST
def set_activities(request: Request, pk: UUID) -> HttpResponse:
    recording = _editable(request, pk)
    names = ("label", "start_s", "end_s")
    rows = [dict(zip(names, row, strict=True)) for row in zip(*map(request.POST.getlist, names), strict=False)]
    with reporting(request, "The activities are saved, and the errors updated."):
        listed = None if "reset" in request.POST else [Activity(**cleaned(forms.ActivityForm(row))) for row in rows]
        changes.set_activities(recording, listed)
    return redirect(recording)


@require_POST
def set_clock(request: Request, pk: UUID) -> HttpResponse:
    recording = _editable(request, pk)
    with reporting(request):
        fields = {} if "reset" in request.POST else cleaned(forms.ClockForm(request.POST))
        changes.set_offset(recording, fields.get("offset_s"), fields.get("drift_ppm") or 0)
    return redirect(recording)


@require_POST
def rename(request: Request, pk: UUID) -> HttpResponse:
    recording = _editable(request, pk)
    with reporting(request, "Saved."):
        fields = cleaned(forms.RenameForm(request.POST))
        changes.rename(recording, fields["name"], fields["participant"])
    return redirect(recording)


@require_POST
def delete(request: Request, pk: UUID) -> HttpResponse:
    recording = _editable(request, pk)
    with reporting(request, f"{recording.name} is deleted."):
        changes.delete_recording(recording)
    return redirect(recording.study)
