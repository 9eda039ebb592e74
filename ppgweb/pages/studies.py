from typing import Any
from uuid import UUID

from django.db.models import Count
from django.http import HttpResponse
from django.shortcuts import redirect, render

from ppgweb.pages import forms, tables
from ppgweb.pages.helpers import Request, study_page
from ppgweb.recordings import progress
from ppgweb.recordings.models import UNFINISHED
from ppgweb.studies import access
from ppgweb.studies.models import Study


def index(request: Request) -> HttpResponse:
    form = forms.NewStudyForm(request.POST or None)
    if form.is_valid():
        return redirect(Study.found(request.user, **form.cleaned_data))
    studies = access.studies_of(request.user).annotate(n_recordings=Count("recordings")).order_by("-created_at")
    return render(request, "studies/index.html", {"studies": studies, "form": form})


def detail(request: Request, pk: UUID) -> HttpResponse:
    study = access.fetch(Study, request.user, pk)
    choice = {"parameter_forms": forms.parameter_forms(study), "chosen": [study.default_estimator]}
    return study_page(request, study, "studies/detail.html", **choice, **_results(study))


def live_results(request: Request, pk: UUID) -> HttpResponse:
    study = access.fetch(Study, request.user, pk)
    return study_page(request, study, "studies/results.html", **_results(study))


def _results(study: Study) -> dict[str, Any]:
    uploads = list(study.uploads.annotate(n_files=Count("files")).order_by("-created_at"))
    listing = tables.recording_list(progress.with_analyses(study.recordings.all()), study.default_estimator)
    reading = sum(upload.status in UNFINISHED for upload in uploads)
    return {
        "listing": listing,
        "reading": reading,
        "uploads": uploads,
        "troubled": [(upload, found) for upload in uploads if (found := progress.open_problems(upload))],
        "simulated": any(row["recording"].simulated for row in listing["rows"]),
        # Pooled figures from half a batch would be read as results.
        "accuracy": None if reading or listing["busy"] else tables.accuracy(study.recordings.all()),
    }
