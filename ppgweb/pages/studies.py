"""The list of studies, and a study's overview."""

from typing import Any
from uuid import UUID

from django.core.paginator import Paginator
from django.db.models import Count
from django.http import HttpResponse
from django.shortcuts import redirect, render
from django.views.decorators.http import require_POST

from algorithms import estimators
from algorithms.core.errors import InputError
from ppgweb.display import accuracy as shown
from ppgweb.display import physiology
from ppgweb.display.blocks import Block
from ppgweb.display.formatting import counted
from ppgweb.jobs.models import UNFINISHED
from ppgweb.pages import attention, forms, tables
from ppgweb.pages.helpers import Request, cleaned, reporting, study_page
from ppgweb.pages.results import download_links
from ppgweb.results import accuracy, clocks, listing
from ppgweb.results.cohort import Cohort
from ppgweb.results.remembered import remembered
from ppgweb.results.selection import Selection
from ppgweb.studies import access
from ppgweb.studies.models import Role, Study
from ppgweb.workflow import changes

ROWS_PER_PAGE = 50


def index(request: Request) -> HttpResponse:
    form = forms.NewStudyForm(request.POST or None)
    if form.is_valid():
        return redirect(Study.found(request.user, **form.cleaned_data))
    studies = access.studies_of(request.user).annotate(n_recordings=Count("recordings")).order_by("-created_at")
    return render(request, "studies/index.html", {"studies": studies, "form": form})


def detail(request: Request, pk: UUID) -> HttpResponse:
    study = access.fetch(Study, request.user, pk)
    context = _overview(request, study)
    if "HX-Request" in request.headers:
        return study_page(request, study, "studies/summary.html", polled=True, **context)
    uploads = Paginator(study.uploads.annotate(n_files=Count("files")).order_by("-created_at"), 20)
    return study_page(
        request,
        study,
        "studies/detail.html",
        tab="study",
        methods=estimators.ESTIMATORS.values(),
        uploads=uploads.get_page(request.GET.get("uploads")),
        **_upload_form(study),
        **context,
    )


def add_files(request: Request, pk: UUID) -> HttpResponse:
    study = access.fetch(Study, request.user, pk, Role.COORDINATOR)
    return study_page(request, study, "studies/add.html", tab="study-add", **_upload_form(study))


def _upload_form(study: Study) -> dict[str, Any]:
    return {"parameter_forms": forms.parameter_forms(study), "chosen": [study.default_estimator]}


def _overview(request: Request, study: Study) -> dict[str, Any]:
    rows = listing.rows(study.recordings.all(), study.default_estimator)
    totals, reading = listing.overview(rows), study.uploads.filter(status__in=UNFINISHED).exists()
    search, flag, order = (request.GET.get(name, "") for name in ("search", "flag", "order"))
    order = order if order.removeprefix("-") in listing.ORDERS else "name"
    page = Paginator(listing.searched(rows, search, flag, order), ROWS_PER_PAGE).get_page(request.GET.get("page"))
    # Pooled figures from half a batch would be read as results.
    busy = reading or totals["n_unfinished"]
    cohort = Cohort(study, Selection())
    found = [] if busy else remembered(cohort, "outlines", lambda: accuracy.outlines(cohort))
    blocks = [] if busy else shown.in_brief(cohort, found)
    return {
        "totals": totals,
        "busy": busy,
        "page": page,
        "listing": tables.recording_list(list(page), rows, order),
        "flags": listing.FLAGS,
        "has_recordings": bool(rows),
        "attention": attention.items(study, rows, bool(busy)),
        "next_step": rows
        and not busy
        and attention.next_step(study, rows, not found or any(one["activities"] for one in found)),
        "simulated": any(row["simulated"] for row in rows),
        "opening": blocks[:2],
        "blocks": blocks[2:],
        "unscored": rows and not busy and not blocks and _physiology_in_brief(cohort),
        "downloads": download_links("study", study.pk),
    }


def _physiology_in_brief(cohort: Cohort) -> list[Block]:
    """The sentence and the charts of its own page."""
    return remembered(cohort, "physiology", lambda: physiology.page(cohort))[:2]


@require_POST
def borrow_offset(request: Request, pk: UUID) -> HttpResponse:
    study = access.fetch(Study, request.user, pk, Role.COORDINATOR)
    with reporting(request, "The offset is being tried. A recording whose signals contradict it stays as it was."):
        offer = clocks.offer_for(study, request.POST.get("device"))
        changes.borrow_offset(study, request.user, offer["recordings"], offer["offset_s"])
    return redirect(study)


@require_POST
def bulk(request: Request, pk: UUID) -> HttpResponse:
    study = access.fetch(Study, request.user, pk, Role.COORDINATOR)
    rows = listing.searched(
        listing.rows(study.recordings.all(), study.default_estimator),
        request.GET.get("search", ""),
        request.GET.get("flag", ""),
    )
    ticked = set(request.POST.getlist("recording"))
    recordings = list(
        study.recordings.filter(pk__in=[row["pk"] for row in rows if "all" in ticked or str(row["pk"]) in ticked])
    )
    with reporting(request, f"Done for {counted(len(recordings), 'recording')}."):
        given = cleaned(forms.BulkForm(request.POST))
        if not recordings:
            raise InputError("Tick at least one recording first.")
        if given["action"] == "exclude" and not given["reason"]:
            raise InputError("Give a reason for excluding them. Reports state it.")
        for recording in recordings:
            if given["action"] == "analyse":
                changes.analyse(
                    recording, request.user, study.plan([given["estimator"]], {}) if given["estimator"] else None
                )
            else:
                changes.exclude(recording, request.user, given["reason"] if given["action"] == "exclude" else "")
    return redirect(f"{study.get_absolute_url()}?{request.GET.urlencode()}")
