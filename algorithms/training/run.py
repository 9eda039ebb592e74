"""The settings of one training run."""

import multiprocessing
import os
from collections.abc import Callable, Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from typing import Any


@dataclass(frozen=True)
class Run:
    """Weights go to `out`, and checkpoints to `work`. `effort` scales the steps; `without` leaves datasets out."""

    out: Path
    work: Path
    seed: int = 0
    effort: float = 1.0
    jobs: int = 2
    without: tuple[str, ...] = ()

    def scaled(self, count: int) -> int:
        return max(round(count * self.effort), 40)

    def in_parallel(self, task: Callable[..., Any], arguments: Sequence[tuple[Any, ...]]) -> list[Any]:
        """One thread per process: for models this small, that beats threads inside each."""
        os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1")
        with ProcessPoolExecutor(self.jobs, multiprocessing.get_context("spawn")) as pool:
            return list(pool.map(task, *zip(*arguments, strict=True)))
