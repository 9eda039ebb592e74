from glob import escape
from typing import Any
from uuid import UUID

from django.contrib import messages
from django.http import HttpResponse
from django.shortcuts import redirect
from django.views.decorators.http import require_POST

from algorithms.core.errors import InputError
from algorithms.formats.options import OPTIONS
from algorithms.visits import choosing
from ppgweb.display import found
from ppgweb.jobs.models import UNFINISHED, Status, Worker
from ppgweb.pages import forms, tables
from ppgweb.pages.helpers import Request, cleaned, reporting, study_page
from ppgweb.recordings import progress
from ppgweb.recordings.models import InputFile, Recording, Upload, Visit
from ppgweb.results import listing
from ppgweb.results.ordering import natural
from ppgweb.studies import access
from ppgweb.studies.models import Role, Study
from ppgweb.workflow import changes


@require_POST
def to_study(request: Request, pk: UUID) -> HttpResponse:
    study = access.fetch(Study, request.user, pk, Role.COORDINATOR)
    return _receive(request, study, None)


@require_POST
def to_recording(request: Request, pk: UUID) -> HttpResponse:
    recording = access.fetch(Recording, request.user, pk, Role.COORDINATOR)
    return _receive(request, recording.study, recording)


def _receive(request: Request, study: Study, target: Recording | None) -> HttpResponse:
    destination: Any = target or study
    try:
        files, paths = request.FILES.getlist("files"), request.POST.getlist("paths")
        plan = forms.posted_plan(request.POST, study)
        destination = changes.accept_upload(study, request.user, files, paths, plan=plan, target=target)
    except InputError as error:  # A fault of the server's gets its own status, and the page keeps the chosen files.
        messages.error(request, str(error))
    # The page's script sends the files itself, to show how far it has got, and then goes where it is told.
    return (
        HttpResponse(destination.get_absolute_url()) if "X-Upload-Script" in request.headers else redirect(destination)
    )


def detail(request: Request, pk: UUID) -> HttpResponse:
    upload = access.fetch(Upload, request.user, pk)
    state = progress.upload_progress(upload)
    rows = listing.rows(upload.recordings.all(), upload.study.default_estimator)
    files = InputFile.objects.filter(file__upload=upload).prefetch_related("recordings")
    inputs = [] if state.status in UNFINISHED else sorted(files, key=str)
    questions = _questions(state.problems)
    jobs = (job for recording in state.recordings for job in progress.jobs_of(recording))
    return study_page(
        request,
        upload.study,
        "recordings/upload_state.html" if "HX-Request" in request.headers else "recordings/upload.html",
        upload=upload,
        state=state,
        busy=state.status in UNFINISHED,
        totals=listing.overview(rows),
        listing=tables.recording_list(rows, rows),
        timelines=_timelines(upload),
        max_timelines=found.MAX_VISITS,
        no_worker=not Worker.alive().exists(),
        can_retry=(state.status == Status.FAILED and not questions) or any(job.error for job in jobs),
        questions=questions,
        problems=sorted((p for p in state.problems if not p["question"]), key=lambda p: p["level"] != "error"),
        inputs=inputs,
        unused=[item for item in inputs if item.survey.is_unused],
    )


def _timelines(upload: Upload) -> list[found.Timeline]:
    """Of each visit that the upload added to, with the recordings that it had before."""
    visits = Visit.objects.filter(recordings__uploads=upload).distinct()[: found.MAX_VISITS]
    recordings = Recording.objects.filter(visit__in=list(visits), status=Status.DONE, duration_s__gt=0)
    by_visit: dict[UUID, list[Recording]] = {}
    for one in recordings.select_related("visit", "participant", "device").prefetch_related("inputs"):
        by_visit.setdefault(one.visit_id, []).append(one)
    drawn = (found.timeline(sorted(own, key=lambda one: not one.has_ppg)) for own in by_visit.values())
    return sorted(drawn, key=lambda one: natural(one.participant))


def _questions(problems: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """Each once, however many files share the layout."""
    questions: dict[tuple[str, str], dict[str, Any]] = {}
    for problem in problems:
        if question := problem["question"]:
            option = OPTIONS[question["option"]]
            choices = [(value, option.choices.get(value, value)) for value in question["choices"]]
            if question["option"] == choosing.OPTION:
                choices = [(value, "None of them" if value == choosing.NONE else value) for value, _ in choices]
            shown = question | {"label": option.label, "choices": choices, "files": []}
            questions.setdefault((question["layout"], question["option"]), shown)["files"].append(problem["file"])
    return list(questions.values())


@require_POST
def answer(request: Request, pk: UUID) -> HttpResponse:
    upload = access.fetch(Upload, request.user, pk, Role.COORDINATOR)
    with reporting(request):
        layout = request.POST.get("layout", "").replace("\0", "")
        changes.answer(upload, request.user, layout, {name: ",".join(request.POST.getlist(name)) for name in OPTIONS})
    return redirect(upload)


@require_POST
def dismiss(request: Request, pk: UUID) -> HttpResponse:
    upload = access.fetch(Upload, request.user, pk, Role.COORDINATOR)
    changes.dismiss(upload)
    return redirect(upload.study)


def file_detail(request: Request, pk: UUID) -> HttpResponse:
    item = access.fetch(InputFile, request.user, pk, Role.COORDINATOR)
    if request.method == "POST":
        with reporting(request):
            changes.reread(item, request.user, cleaned(forms.AnswersForm(request.POST)))
        return redirect(item.file.upload)
    return study_page(
        request,
        item.study,
        "recordings/file.html",
        item=item,
        form=forms.AnswersForm(initial=item.file.upload.file_answers.get(escape(item.survey.path), {})),
        recordings=item.study.recordings.only("name", "study"),
        current=list(item.recordings.only("name", "study")),
    )


@require_POST
def move_file(request: Request, pk: UUID) -> HttpResponse:
    item = access.fetch(InputFile, request.user, pk, Role.COORDINATOR)
    choices = {str(recording.pk): recording for recording in item.study.recordings.only("name", "study")}
    with reporting(request, "The grouping is corrected."):
        if (wanted := request.POST.get("recording", "")) == "automatic":
            changes.regroup(item, request.user)
        else:
            changes.move(item, request.user, choices.get(wanted))
    return redirect(item.file.upload)
