"""Jobs as people see and steer them: a study's open jobs, and the whole server's queue."""

from collections.abc import Iterable
from typing import Any
from uuid import UUID

from django.db import transaction
from django.db.models import Count
from django.http import Http404

from ppgweb.accounts.models import User
from ppgweb.jobs import queue
from ppgweb.jobs.models import UNFINISHED, Job, Status, Worker
from ppgweb.studies import access
from ppgweb.studies.models import Action, Role, Study


def open_jobs(study: Study) -> list[Job]:
    """Those that have failed, run or wait, in that order."""
    jobs: list[Job] = []
    for model in Job.kinds():
        rows = model.rows().filter(**{model.STUDY: study}).exclude(status=Status.DONE, error="")
        jobs += rows.select_related(*(f.name for f in model._meta.fields if f.name in ("recording", "search")))
    return sorted(jobs, key=lambda job: (not job.error, job.status != Status.RUNNING, job.created_at))


def fetch(user: User, pk: UUID) -> tuple[Study, Job]:
    """A job of any kind that this user may steer."""
    for model in Job.kinds():
        if study_id := model.rows().filter(pk=pk).values_list(model.STUDY, flat=True).first():
            return access.fetch(Study, user, study_id, Role.COORDINATOR), model.rows().get(pk=pk)
    raise Http404


def steer(study: Study, by: User, jobs: Iterable[Job], action: str) -> int:
    """Cancel or retry them, each in a transaction of its own. Returns how many that changed."""
    count = 0
    for job in jobs:
        with transaction.atomic():
            if queue.cancel(job, by.username) if action == "cancel" else queue.retry(job):
                study.log(by, Action.ANALYSED, f"{'Cancelled' if action == 'cancel' else 'Retried'}: {job}")
                count += 1
    return count


def status() -> dict[str, Any]:
    """Counts only, since anyone who is signed in may see it."""
    queues = []
    for model in Job.kinds():
        counts = dict(model.rows().filter(status__in=UNFINISHED).order_by().values_list("status").annotate(Count("pk")))
        queues.append(
            {"kind": str(model._meta.verbose_name), **{state.value: counts.get(state, 0) for state in UNFINISHED}}
        )
    return {"workers": list(Worker.alive().values("name", "concurrency", "version", "seen_at")), "queue": queues}
