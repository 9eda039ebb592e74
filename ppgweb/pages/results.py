"""The pages of pooled figures, and of reports."""

from collections.abc import Sequence
from typing import Any
from uuid import UUID

from django.contrib import messages
from django.http import HttpResponse
from django.urls import reverse

from algorithms import estimators
from algorithms.agreement.epochs import EPOCHS
from algorithms.core.errors import InputError
from ppgweb.display import accuracy as shown_accuracy
from ppgweb.display import behind as shown_behind
from ppgweb.display import physiology as shown_physiology
from ppgweb.pages.helpers import Request, study_page
from ppgweb.recordings.models import Analysis, is_outdated
from ppgweb.results import hrv_tables, methods
from ppgweb.results.cohort import Cohort
from ppgweb.results.ordering import natural
from ppgweb.results.remembered import remembered
from ppgweb.results.selection import Selection
from ppgweb.studies import access
from ppgweb.studies.models import Study

REPORTS = {
    "pdf": ("PDF", "Tables, figures and methods, to send to a sponsor."),
    "html": ("Interactive HTML", "The same in one file, with plots that zoom. It needs no network."),
    "xlsx": ("Excel", "Every table, with its numbers as numbers."),
    "zip": ("CSV series", "Every window and beat as tidy CSV, with a data dictionary. Also each table and chart."),
}


def report_links(kind: str, pk: UUID, query: str = "") -> list[tuple[str, str, str]]:
    return [
        (reverse(f"api:{kind}-{name}", args=[pk]) + f"?{query}" * bool(query), *about)
        for name, about in REPORTS.items()
    ]


def download_links(
    kind: str, pk: UUID, query: str = "", formats: Sequence[str] = ("csv", "svg", "png")
) -> dict[str, str]:
    """Per format, an address that a chart's or a table's id completes."""
    return {name: f"{reverse(f'api:{kind}-{name}', args=[pk])}?{query}{'&' * bool(query)}id=" for name in formats}


def hrv_table_links(pk: UUID, query: str = "") -> list[tuple[str, str]]:
    url = reverse("api:study-hrv", args=[pk])
    return [(per, f"{url}?format=csv&per={per}" + f"&{query}" * bool(query)) for per in hrv_tables.COLUMNS]


def accuracy(request: Request, pk: UUID) -> HttpResponse:
    cohort = _cohort(request, pk)
    plotted = request.GET.get("plot", "")
    blocks = remembered(cohort, f"accuracy {plotted}", lambda: shown_accuracy.everything(cohort, plotted))
    return _page(request, cohort, "accuracy", blocks=blocks)


def behind(request: Request, pk: UUID) -> HttpResponse:
    cohort = _cohort(request, pk)
    wanted, default = request.GET.get("method", ""), cohort.study.default_estimator
    key = min(
        _scored_keys(cohort), key=lambda key: (key != wanted, cohort.method(key).estimator != default), default=None
    )
    blocks = shown_behind.recordings(cohort, key) if key else []
    return _page(request, cohort, "behind", tab="accuracy", blocks=blocks, method=key, downloads={})


def physiology(request: Request, pk: UUID) -> HttpResponse:
    cohort = _cohort(request, pk)
    return _page(
        request,
        cohort,
        "physiology",
        blocks=remembered(cohort, "physiology", lambda: shown_physiology.page(cohort)),
        tables=hrv_table_links(pk, cohort.selection.query),
    )


def reports(request: Request, pk: UUID) -> HttpResponse:
    cohort = _cohort(request, pk)
    return _page(request, cohort, "reports", reports=report_links("study", pk, cohort.selection.query))


def _scored_keys(cohort: Cohort) -> list[str]:
    return [key for key in cohort.analyses if key != methods.REFERENCE.key]


def _cohort(request: Request, pk: UUID) -> Cohort:
    study = access.fetch(Study, request.user, pk)
    try:
        return Cohort(study, Selection.parse(request.GET))
    except InputError as error:
        messages.error(request, f"{error} Everything is shown.")
        return Cohort(study, Selection())


def _page(request: Request, cohort: Cohort, name: str, **context: Any) -> HttpResponse:
    study, selection = cohort.study, cohort.selection
    analyses = Analysis.objects.filter(recording__study=study, recording__excluded_reason="").order_by()
    kinds = list(
        analyses.values_list("estimator", "code_version", "weights_version", "recording__simulated").distinct()
    )
    people = dict(study.participants.values_list("code", "attributes"))
    ran = [method for method in estimators.METHODS.values() if any(kind[0] == method.name for kind in kinds)]
    choices = [
        ("participant", "Participants", [(code, code) for code in sorted(people, key=natural)]),
        (
            "activity",
            "Activities",
            [(label, label) for label in dict.fromkeys([*cohort.all_activities, *selection.activity])],
        ),
        ("device", "Devices", [(name, name) for name in cohort.devices.has_ppg if len(cohort.devices.has_ppg) > 1]),
        ("estimator", "Estimators", [(method.name, method.label) for method in ran]),
    ]
    context = {"tab": name, "downloads": download_links("study", study.pk, selection.query)} | context
    return study_page(
        request,
        study,
        f"studies/{name}.html",
        selection=selection,
        choices=[(field, label, options, getattr(selection, field)) for field, label, options in choices if options],
        attributes=sorted({attribute for known in people.values() for attribute in known}),
        plottable=list(map(cohort.method, _scored_keys(cohort))),
        epochs=EPOCHS,
        any_unconfirmed=any(one.is_unconfirmed for one in cohort.listed),
        busy=cohort.n_unfinished,
        outdated=any(is_outdated(*kind[1:3]) for kind in kinds),
        simulated=any(kind[3] for kind in kinds),
        n_excluded=study.recordings.exclude(excluded_reason="").count(),
        **context,
    )
