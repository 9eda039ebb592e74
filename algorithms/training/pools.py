"""Examples cost more to make than to learn from, so they are made once, into files that all networks share."""

import sys
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np


def fill(path: Path, record: np.dtype, count: int, example_at: Callable[[int], tuple[Any, ...]]) -> None:
    pool = np.lib.format.open_memmap(path.with_suffix(".part"), "w+", record, (count,))
    for i in range(count):
        pool[i] = example_at(i)
        if (i + 1) % 1000 == 0:
            print(f"{path.stem}: {i + 1}/{count}", file=sys.stderr)
    pool.flush()
    path.with_suffix(".part").replace(path)


def batches(files: Sequence[Path], size: int, seed: int) -> Callable[[int], np.ndarray]:
    """The records for each step. The pools are shuffled together, afresh for each epoch."""
    pools = [np.load(file, mmap_mode="r") for file in files]
    places = [(pool, i) for pool in pools for i in range(len(pool))]
    size = min(size, len(places) - 1)

    def at(step: int) -> np.ndarray:
        epoch, first = divmod(step * size, len(places) - size)
        chosen = np.random.default_rng([seed, epoch]).permutation(len(places))[first : first + size]
        return np.array([places[i][0][places[i][1]] for i in chosen], dtype=pools[0].dtype)

    return at
