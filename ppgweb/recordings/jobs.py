"""The life of a job. The database is the truth about it, so a task may be delivered twice, late, or not at all."""

import logging
import uuid
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, TypeVar

from django.apps import apps
from django.db import connection, transaction
from django.db.models import F, Model, QuerySet
from django.utils import timezone

from algorithms.errors import InputError
from ppgweb.celery import app
from ppgweb.recordings.models import UNFINISHED, Job, Status

logger = logging.getLogger(__name__)
J = TypeVar("J", bound=Job)
MAX_ATTEMPTS = 3


class SupersededError(Exception):
    """The job was deleted or queued again while it ran, so this run's outcome is not wanted."""


def enqueue(job: Job) -> None:
    """Queue it afresh. A run that is under way loses its claim."""
    fields = {"status": Status.QUEUED, "claim": None, "attempts": 0, "error": "", "finished_at": None}
    _rows(type(job)).filter(pk=job.pk).update(**fields)
    vars(job).update(fields)
    wake(job)


def wake(job: Job) -> None:
    transaction.on_commit(lambda: _send(type(job), job.pk))


def _send(model: type[Job], pk: uuid.UUID) -> None:
    try:
        app.send_task(f"ppgweb.{model._meta.model_name}", [str(pk)], retry=False)
    except Exception as error:  # Each transport has its own. The job is safe, and `recover` sends it again.
        logger.warning("The broker did not take %s %s: %s", model.__name__, pk, error)


def run(model: type[J], pk: str, work: Callable[[J], None], **ready: object) -> None:
    """Claim the job, if it is queued and `ready`, and do it. `work` writes its outcome inside `finishing`."""
    claim = uuid.uuid4()
    waiting = _rows(model).filter(pk=pk, status=Status.QUEUED, **ready)
    if not waiting.exists():
        return
    with _held(pk, wait=True):
        waiting.update(status=Status.RUNNING, claim=claim, attempts=F("attempts") + 1)
        if (job := _rows(model).filter(pk=pk, claim=claim).first()) is None:
            return
        try:
            work(job)
        except SupersededError:
            pass
        except InputError as error:
            _fail(_rows(model).filter(pk=pk, claim=claim), str(error))
        except Exception as error:
            logger.exception("%s %s failed", model.__name__, pk)
            message = f"ppgweb itself failed ({type(error).__name__}). The files are kept; the log has more under {pk}."
            _fail(_rows(model).filter(pk=pk, claim=claim), message)


@contextmanager
def finishing(job: Job, parent: Model | None = None) -> Iterator[None]:
    """All that is written inside lands together with the job's end, or not at all. `parent` is locked first."""
    with transaction.atomic():
        if parent is not None:
            type(parent)._default_manager.select_for_update(no_key=True).filter(pk=parent.pk).exists()
        ours = _rows(type(job)).filter(pk=job.pk, claim=job.claim)
        if not ours.update(status=Status.DONE, claim=None, finished_at=timezone.now()):
            raise SupersededError
        yield


def recover(starting: bool = False, resend: bool = False) -> None:
    """Queue again what a dead worker left running, and repeat messages that the broker may have lost.

    They are repeated when a worker is `starting`, and on `resend` if jobs wait while none runs.
    """
    models = [model for model in apps.get_models() if issubclass(model, Job)]
    idle = not any(_rows(model).filter(status=Status.RUNNING).exists() for model in models)
    for model in models:
        for pk, status in _rows(model).filter(status__in=UNFINISHED).order_by("created_at").values_list("pk", "status"):
            if _requeue_if_abandoned(model, pk) if status == Status.RUNNING else starting or (resend and idle):
                _send(model, pk)
    if resend and "kombu_message" in connection.introspection.table_names():
        with connection.cursor() as cursor:  # The database broker never removes what it has delivered.
            cursor.execute("DELETE FROM kombu_message WHERE NOT visible")


def _requeue_if_abandoned(model: type[Job], pk: uuid.UUID) -> bool:
    with _held(str(pk), wait=False) as free:
        if not free:
            return False
        abandoned = _rows(model).filter(pk=pk, status=Status.RUNNING)
        message = (
            f"Its worker stopped {MAX_ATTEMPTS} times while on it, perhaps for lack of memory. The files are kept."
        )
        _fail(abandoned.filter(attempts__gte=MAX_ATTEMPTS), message)
        return bool(abandoned.update(status=Status.QUEUED, claim=None))


@contextmanager
def _held(pk: str, wait: bool) -> Iterator[bool]:
    """A lock that PostgreSQL drops when its holder dies, which tells a slow job from an abandoned one."""
    key = uuid.UUID(pk).int >> 65
    with connection.cursor() as cursor:
        cursor.execute("SELECT pg_advisory_lock(%s)" if wait else "SELECT pg_try_advisory_lock(%s)", [key])
        held = cursor.fetchone()[0] is not False
    try:
        yield held
    finally:
        if held:
            with connection.cursor() as cursor:
                cursor.execute("SELECT pg_advisory_unlock(%s)", [key])


def _fail(rows: QuerySet[Any], message: str) -> None:
    rows.update(status=Status.FAILED, claim=None, error=message.replace("\0", ""), finished_at=timezone.now())


def _rows(model: type[J]) -> QuerySet[J]:
    return model._default_manager.all()
