"""Spreading a command's work over the cores, with its results in order and only a few of them held at once."""

import argparse
import gc
import multiprocessing
import os
import signal
import sys
import threading
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Future, ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from algorithms import dsp
from algorithms.core.errors import InputError
from ppgweb.commands import progress

Result = TypeVar("Result")
# Each job holds a whole recording, and a long one takes over a gigabyte.
MAX_DEFAULT_JOBS = 8
# For less than this, starting the other processes takes longer than they save.
_WORTH_SPREADING_BYTES = 4 * 2**20
_inherited: list[Callable[[], Any]] = []


def add_arguments(parser: argparse.ArgumentParser) -> None:
    about = f"recordings to work on at once (default: one per core, up to {MAX_DEFAULT_JOBS})"
    parser.add_argument("-j", "--jobs", type=_count, metavar="N", help=about)


def _count(text: str) -> int:
    if not text.isdecimal() or not 1 <= int(text) <= 256:
        raise argparse.ArgumentTypeError(f"it must be a whole number from 1 to 256, not {text!r}")
    return int(text)


def default_jobs(paths: Iterable[str]) -> int:
    if sum(Path(path).stat().st_size for path in paths if os.access(path, os.R_OK)) < _WORTH_SPREADING_BYTES:
        return 1
    n_cores = len(os.sched_getaffinity(0)) if sys.platform == "linux" else os.cpu_count()
    return min(n_cores or 1, MAX_DEFAULT_JOBS)


class Pool:
    """Its processes start with the first task, and end with the `with` block, whatever they are doing."""

    def __init__(self, n_jobs: int) -> None:
        self.n_jobs = n_jobs
        self._executor: ProcessPoolExecutor | None = None
        self._others = set(multiprocessing.active_children())

    def __enter__(self) -> "Pool":
        return self

    def __exit__(self, *_: object) -> None:
        self._stop()

    def _stop(self) -> None:
        if self._executor:
            for process in set(multiprocessing.active_children()) - self._others:
                process.kill()
            self._executor.shutdown(cancel_futures=True)
        self._executor = None
        _inherited.clear()

    def all_in_order(self, tasks: Sequence[Callable[[], Result]]) -> Iterator[Result]:
        """For tasks that hold large arrays. Processes that are forked afresh have those without being sent them."""
        if sys.platform == "linux":  # Elsewhere, new processes would only import everything again.
            self._stop()
        if not _can_fork():
            return self.in_order(tasks)
        _inherited.extend(tasks)
        self._executor = self._start(forked=True)
        return self.in_order(partial(_run_inherited, place) for place in range(len(tasks)))

    def in_order(self, tasks: Iterable[Callable[[], Result]]) -> Iterator[Result]:
        """A task is taken from `tasks` only when it is nearly its turn."""
        waiting: deque[Future[Result]] = deque()
        try:
            for task in tasks:
                self._executor = self._executor or self._start(_can_fork())
                waiting.append(self._executor.submit(task))
                if len(waiting) > 2 * self.n_jobs:
                    yield waiting.popleft().result()
            while waiting:
                yield waiting.popleft().result()
        except BrokenProcessPool as error:
            raise InputError("One of the jobs was killed, probably for lack of memory. Try --jobs 1.") from error

    def _start(self, forked: bool) -> ProcessPoolExecutor:
        if forked:
            dsp.bandpass(np.zeros(8), 1, 2, 8)  # Numba takes a quarter of a second to wake, and this does it for all.
            gc.freeze()  # Or each job's collector would copy every page that it walks.
        context = multiprocessing.get_context("fork" if forked else "spawn")
        return ProcessPoolExecutor(self.n_jobs, context, _prepare_job, (context.Lock(),))


def _can_fork() -> bool:
    """A fork has all the imports at once, but is safe only on Linux, and while there is no other thread."""
    if sys.platform == "linux":
        for _ in range(10):
            if len(list(Path("/proc/self/task").glob("*"))) == 1:
                return True
            time.sleep(0.005)  # A thread that has just been joined is still listed for a moment.
    return False


def _run_inherited(place: int) -> Any:
    return _inherited[place]()


def _prepare_job(untold: Any) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # The command ends its jobs itself.
    os.environ["OMP_NUM_THREADS"] = "1"
    progress.tell_of_compiling(untold)
    threading.Thread(target=_end_with_the_command, daemon=True).start()


def _end_with_the_command() -> None:
    """Even if that is killed."""
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)
