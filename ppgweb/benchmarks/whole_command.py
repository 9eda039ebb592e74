"""`ppgweb estimate` as a whole process, from zip to CSV, beside NeuroKit2. They take turns, and ratios are per turn."""

import os
import subprocess
import sys
import warnings
from functools import partial
from pathlib import Path

import numpy as np

from algorithms.training import datasets
from algorithms.visits import read_recordings
from ppgweb.benchmarks import exports, table
from ppgweb.benchmarks.site import PPGWEB
from ppgweb.benchmarks.speed import best_seconds

N_TURNS = 3
_PEER_SCRIPT = """
import sys, zipfile, neurokit2, pandas
ppg = pandas.read_csv(zipfile.ZipFile(sys.argv[1]).open("BVP.csv"), header=None, skiprows=2)[0]
neurokit2.ppg_process(ppg.to_numpy(), sampling_rate=64)
"""


def _seconds(*command: str | Path, n_cores: int = 2) -> float:
    """Only Linux can hold a process to some cores. Elsewhere, it has them all."""
    hold = None
    if sys.platform == "linux":
        hold = partial(os.sched_setaffinity, 0, sorted(os.sched_getaffinity(0))[:n_cores])
    return best_seconds(partial(subprocess.run, command, check=True, capture_output=True, preexec_fn=hold), repeats=1)


def _row(label: str, ours_s: np.ndarray, peer_s: np.ndarray) -> list[object]:
    ratios = peer_s / ours_s
    spread = f"{np.median(ratios):.1f}× ({ratios.min():.1f} to {ratios.max():.1f})"
    return [label, float(np.median(ours_s)), float(np.median(peer_s)), spread]


def against_neurokit() -> str:
    import neurokit2

    one, batch = datasets.root() / exports.EXPORT, sorted((datasets.root() / "wesad").glob("*_E4_Data.zip"))
    signals = [read_recordings(path)[0].wrist.ppg for path in batch]
    hours = sum(ppg.duration_s for ppg in signals) / 3600

    def peer_on_batch() -> None:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            for ppg in signals:
                neurokit2.ppg_process(ppg.values[:, 0], sampling_rate=64)

    def turn() -> list[float]:
        return [
            _seconds(*PPGWEB, "estimate", "--jobs", "2", *batch),
            best_seconds(peer_on_batch, repeats=1),
            _seconds(*PPGWEB, "estimate", "--jobs", "1", *batch, n_cores=1),
            _seconds(*PPGWEB, "estimate", one),
            _seconds(sys.executable, "-c", _PEER_SCRIPT, one),
        ]

    _seconds(*PPGWEB, "estimate", one)  # The first run ever compiles.
    two_cores_s, peer_s, one_core_s, single_s, peer_single_s = np.array([turn() for _ in range(N_TURNS)]).T
    rows = [
        _row(f"{len(batch)} WESAD exports, {hours:.1f} h, on two cores: per hour", two_cores_s / hours, peer_s / hours),
        _row("The same on one core", one_core_s / hours, peer_s / hours),
        _row("One 2 h export, whole process against whole process", single_s, peer_single_s),
    ]
    header = ["From zip to heart rate and quality", "ppgweb (s)", f"NeuroKit2 {neurokit2.__version__} (s)", "As fast"]
    return table(header, rows)
