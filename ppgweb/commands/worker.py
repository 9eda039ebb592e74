import argparse
import itertools
import logging
import os
import signal
import socket
import sys
import threading
import time
import warnings
from collections import deque
from contextlib import suppress
from typing import Any

from algorithms.core.errors import InputError
from ppgweb.commands import runtime
from ppgweb.server import memory, startup

logger = logging.getLogger(__name__)
SWEEP_S = 3
SWEEPS_PER_RESEND = 100
SWEEPS_UNTIL_STUCK = 6


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--concurrency", type=int, default=runtime.DEFAULT_CONCURRENCY, help="jobs to run at once")
    parser.add_argument("--follow-stdin", action="store_true", help="stop when standard input closes")
    parser.add_argument(
        "--check", action="store_true", help="start nothing; fail unless a worker is alive on this machine"
    )


def run(options: argparse.Namespace) -> None:
    if options.check:
        _check()
        return
    # Jobs already fill the cores, and threads inside each would only fight over them.
    for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"):
        os.environ.setdefault(name, "1")
    memory.reuse_freed()
    # Celery would run Django's checks, and load every page for them, in each worker.
    os.environ.setdefault("CELERY_SKIP_CHECKS", "1")
    os.environ.setdefault("PPGWEB_LOG_JOBS", "1")
    warnings.filterwarnings("ignore", "You're running the worker with superuser")  # Its risk is pickled messages.
    startup.start_django()
    from celery import signals

    from ppgweb.jobs.running import this_worker
    from ppgweb.server.celery import app

    this_worker.name, this_worker.concurrency = f"{socket.gethostname()}:{os.getpid()}", max(options.concurrency, 1)
    signals.worker_shutdown.connect(_sign_off, weak=False)

    # Threads start only once the pool has forked.
    @signals.worker_ready.connect(weak=False)
    def start_threads(**_: Any) -> None:
        threading.Thread(target=_sweep, args=[options.follow_stdin], daemon=True).start()
        if options.follow_stdin:
            threading.Thread(target=_follow_stdin, daemon=True).start()

    signals.setup_logging.connect(lambda **_: None, weak=False)  # Django's logging stays.
    if app.conf.broker_url.startswith("sqla+"):
        _prepare_database_broker()
        # It has no event loop: once a limit on prefetching is reached, it sleeps for seconds.
        app.conf.update(worker_prefetch_multiplier=0)
    else:
        app.conf.update(worker_prefetch_multiplier=1)
    quiet = ["--without-gossip", "--without-mingle", "--without-heartbeat"]
    app.worker_main(["--quiet", "worker", f"--concurrency={this_worker.concurrency}", *quiet])


def _prepare_database_broker() -> None:
    from kombu.transport.sqlalchemy import Channel, Transport

    # Set on the class, because this transport hands all its options on to SQLAlchemy.
    Transport.polling_interval = 0.1

    def drop_inherited_connections() -> None:
        """A process that replaces a dead one would talk over its parent's, and each would read the other's answers."""
        for engine, _ in Channel._engines.values():
            engine.dispose(close=False)

    os.register_at_fork(after_in_child=drop_inherited_connections)


def _check() -> None:
    startup.start_django(migrate=False)
    from ppgweb.jobs.models import Worker

    if not Worker.alive().filter(name__startswith=f"{socket.gethostname()}:").exists():
        raise InputError("No worker on this machine has reported in lately.")


def _sign_off(**_: Any) -> None:
    from django.db import Error

    from ppgweb.jobs.models import Worker
    from ppgweb.jobs.running import this_worker

    with suppress(Error):
        Worker.objects.filter(name=this_worker.name).delete()


def _follow_stdin() -> None:
    """The pipe closes when `serve` dies, even by SIGKILL, so no worker is left behind."""
    while os.read(sys.stdin.fileno(), 4096):
        pass
    os.kill(os.getpid(), signal.SIGTERM)


def _sweep(is_supervised: bool) -> None:
    from django.db import connection

    from ppgweb.jobs import recovery
    from ppgweb.recordings import storage

    passed_over: deque[object] = deque(maxlen=SWEEPS_UNTIL_STUCK)
    for sweep in itertools.count():
        try:
            passed_over.append(recovery.passed_over() if is_supervised else None)
            if passed_over[0] and passed_over.count(passed_over[0]) == SWEEPS_UNTIL_STUCK:
                # As when an idle process is killed while it holds the pool's lock. `serve` starts another worker.
                logger.error("This worker takes no jobs any more, so it stops.")
                os._exit(1)
            recovery.report_in()
            recovery.recover(resend=sweep % SWEEPS_PER_RESEND == 0)
            storage.delete_forgotten()
            if sweep % 20 == 0:
                recovery.tidy()
        except Exception as error:  # The database may be restarting. The next sweep tries again.
            logger.warning("Could not look for abandoned jobs: %s", error)
            connection.close()
        time.sleep(SWEEP_S)
