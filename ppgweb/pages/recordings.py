from dataclasses import asdict
from typing import Any
from uuid import UUID

from django.http import HttpResponse
from django.shortcuts import redirect
from django.urls import reverse
from django.views.decorators.http import require_POST

from algorithms.core.errors import InputError
from algorithms.core.recording import Activity
from algorithms.hrv import sources
from algorithms.hrv.figures import FIGURES
from ppgweb.display import accuracy as shown_accuracy
from ppgweb.display import recording as shown
from ppgweb.display import rhythm as shown_rhythm
from ppgweb.display import variability as shown_variability
from ppgweb.display.blocks import folded
from ppgweb.jobs.models import UNFINISHED, Status
from ppgweb.pages import forms
from ppgweb.pages.helpers import Request, cleaned, reporting, study_page
from ppgweb.pages.results import download_links, report_links
from ppgweb.recordings import progress
from ppgweb.recordings.models import Recording, Visit
from ppgweb.results import accuracy, behind, listing, rhythm, series, traces, variability
from ppgweb.results.cohort import Cohort
from ppgweb.results.selection import Selection
from ppgweb.studies import access
from ppgweb.studies.models import Role
from ppgweb.workflow import changes, deleting, devices, editing, measuring


def detail(request: Request, pk: UUID) -> HttpResponse:
    if not Recording.objects.filter(pk=pk).exists():  # It may have been a reference that devices have since joined.
        visit = access.fetch(Visit, request.user, pk)
        return (
            HttpResponse(status=204, headers={"HX-Refresh": "true"})
            if "HX-Request" in request.headers
            else redirect(visit)
        )
    recording = access.fetch(Recording, request.user, pk)
    study, status = recording.study, progress.recording_status(recording)
    if "HX-Request" in request.headers:
        return HttpResponse(status=204, headers={} if status in UNFINISHED else {"HX-Refresh": "true"})
    jobs: list[Any] = progress.jobs_of(recording)
    context, measured = _results(request, recording), recording.beat_series.values_list("source", flat=True)
    return study_page(
        request,
        study,
        "recordings/detail.html",
        recording=recording,
        companions=list(recording.visit.recordings.exclude(pk=pk).select_related("device")),
        devices=study.devices.all(),
        busy=status in UNFINISHED,
        failures=[job for job in jobs if job.error],
        outdated=[job for job in jobs[1:] if job.outdated],
        plot=context["main"] and _plot(recording, context["main"].estimator),
        inputs=sorted(recording.inputs.select_related("file"), key=str),
        parameter_forms=forms.parameter_forms(
            study, {analysis.estimator: analysis.parameters for analysis in context["analyses"]}
        ),
        sources=[(source, label) for source, label in sources.LABELS.items() if source in measured],
        reports=report_links("recording", pk),
        **context,
    )


def _results(request: Request, recording: Recording) -> dict[str, Any]:
    analyses = series.finished(recording) if recording.status == Status.DONE else []
    name = listing.main_estimator(
        (a.estimator for a in analyses), request.GET.get("estimator") or recording.study.default_estimator
    )
    main = next((analysis for analysis in analyses if analysis.estimator == name), None)
    return {"analyses": analyses, "main": main, "scored_shares": main and listing.scored_shares(recording, main)}


def _plot(recording: Recording, estimator: str) -> dict[str, Any]:
    return {
        "name": recording.name,
        "api": reverse("api:recording", args=[recording.pk]),
        "figures_url": reverse("recording-figures", args=[recording.pk]),
        "duration_s": recording.duration_s,
        "start_utc_s": recording.start_utc and recording.start_utc.timestamp(),
        "time_zone": recording.study.time_zone,
        "max_waveform_s": traces.MAX_WAVEFORM_S,
        "activities": [asdict(activity) for activity in recording.activities],
        "presses_s": recording.presses_s.tolist(),
        "timeline": traces.timeline(recording, *traces.clamped(recording), estimator),
    }


def figures(request: Request, pk: UUID) -> HttpResponse:
    """The part of the page that an edit to the beats changes, and that follows the zoom."""
    recording = access.fetch(Recording, request.user, pk)
    cohort, span = Cohort(recording.study, Selection(), recording), forms.RangeForm(request.GET)
    figure = request.GET.get("figure", "")
    figure = figure if figure in FIGURES else "rmssd_ms"
    found, hrv_errors = accuracy.agreements(cohort), variability.hrv_agreement(cohort, ())
    hrv = (
        shown.hrv(recording, figure, traces.clamped(recording, **span.cleaned_data) if span.is_valid() else None)
        if recording.duration_s
        else []
    )
    results = _results(request, recording)
    return study_page(
        request,
        recording.study,
        "recordings/figures.html",
        recording=recording,
        accuracy=shown_accuracy.of_recording(cohort, found),
        # Its charts follow the zoom, so they are saved from their own toolbars.
        downloads=download_links("recording", pk, formats=["csv"]),
        rhythm=results["main"]
        and folded(shown_rhythm.tables(cohort, rhythm.shares(cohort, results["main"].estimator))),
        hrv=[*hrv, *(folded([shown_variability.hrv_agreement(hrv_errors)]) if hrv_errors else [])],
        figure=figure,
        figures={name: shown_figure.label for name, shown_figure in FIGURES.items()},
        edits=[editing.shown(made, recording) for made in measuring.edit_rows(recording)],
        **results,
    )


def worst_stretch(request: Request, pk: UUID) -> HttpResponse:
    """Leads to the recording's page, zoomed to where an estimator was furthest off."""
    recording = access.fetch(Recording, request.user, pk)
    if not (main := _results(request, recording)["main"]):
        return redirect(recording)
    span_s = behind.worst_stretch_s(recording, main, request.GET.getlist("activity"), "usable" in request.GET)
    zoom = f"&start_s={span_s[0]:.0f}&end_s={span_s[1]:.0f}#view" if span_s else ""
    return redirect(f"{recording.get_absolute_url()}?estimator={main.estimator}{zoom}")


def _editable(request: Request, pk: UUID) -> Recording:
    return access.fetch(Recording, request.user, pk, Role.COORDINATOR)


@require_POST
def analyse(request: Request, pk: UUID) -> HttpResponse:
    recording = _editable(request, pk)
    with reporting(request):
        again = "again" in request.POST
        if not (again or not recording.has_ppg or request.POST.getlist("estimators")):
            raise InputError("Tick at least one estimator.")
        changes.analyse(recording, request.user, None if again else forms.posted_plan(request.POST, recording.study))
    return redirect(recording)


@require_POST
def set_activities(request: Request, pk: UUID) -> HttpResponse:
    recording = _editable(request, pk)
    names = ("label", "start_s", "end_s")
    rows = [dict(zip(names, row, strict=True)) for row in zip(*map(request.POST.getlist, names), strict=False)]
    with reporting(request, "The activities are saved, and the errors updated."):
        listed = None if "reset" in request.POST else [Activity(**cleaned(forms.ActivityForm(row))) for row in rows]
        changes.set_activities(recording, request.user, listed)
    return redirect(recording)


@require_POST
def set_clock(request: Request, pk: UUID) -> HttpResponse:
    recording = _editable(request, pk)
    with reporting(request):
        fields = {} if "reset" in request.POST else cleaned(forms.ClockForm(request.POST))
        changes.set_offset(recording, request.user, fields.get("offset_s"), fields.get("drift_ppm") or 0)
    return redirect(recording)


@require_POST
def rename(request: Request, pk: UUID) -> HttpResponse:
    recording = _editable(request, pk)
    with reporting(request, "Saved."):
        fields = cleaned(forms.RenameForm(request.POST))
        changes.rename(recording, request.user, fields["name"], fields["participant"])
        devices.assign(recording, request.user, fields["device"])
        changes.exclude(recording, request.user, fields["excluded_reason"])
    return redirect(recording)


@require_POST
def delete(request: Request, pk: UUID) -> HttpResponse:
    recording = _editable(request, pk)
    with reporting(request, f"{recording.name} is deleted."):
        deleting.delete_recording(recording, request.user)
    return redirect(recording.study)
