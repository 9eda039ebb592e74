"""`ppgweb estimate`, from zip to CSV, beside NeuroKit2. They take turns, and ratios are per turn."""

import os
import subprocess
import sys
import warnings
from collections.abc import Sequence
from functools import partial
from pathlib import Path

import numpy as np

from algorithms.training import datasets
from algorithms.visits import read_recordings
from ppgweb.benchmarks import exports, table
from ppgweb.benchmarks.site import PPGWEB
from ppgweb.benchmarks.speed import best_seconds

N_TURNS = 5
_PEER_SCRIPT = """
import sys, zipfile, neurokit2, pandas
ppg = pandas.read_csv(zipfile.ZipFile(sys.argv[1]).open("BVP.csv"), header=None, skiprows=2)[0]
neurokit2.ppg_process(ppg.to_numpy(), sampling_rate=64)
"""
_SECOND_RUN_SCRIPT = """
import sys, time
from ppgweb.cli import main
for _ in range(2):
    began = time.perf_counter()
    try:
        main()
    except SystemExit as ended:
        assert not ended.code, ended.code
print(time.perf_counter() - began, file=sys.stderr)
"""


def _run(command: Sequence[str | Path], n_cores: int = 2) -> str:
    """What it says on stderr. Only Linux can hold a process to some cores, and elsewhere it has them all."""
    hold = None
    if sys.platform == "linux":
        hold = partial(os.sched_setaffinity, 0, sorted(os.sched_getaffinity(0))[:n_cores])
    return subprocess.run(
        command, check=True, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True, preexec_fn=hold
    ).stderr


def _whole_s(*command: str | Path) -> float:
    return best_seconds(partial(_run, command), repeats=1)


def _warm_s(paths: Sequence[Path], n_cores: int) -> float:
    """Without Python's start and the imports, as the peer is timed."""
    command: list[str | Path] = [sys.executable, "-c", _SECOND_RUN_SCRIPT, "estimate", f"--jobs={n_cores}", *paths]
    return float(_run(command, n_cores).splitlines()[-1])


def _row(label: str, ours_s: np.ndarray, peer_s: np.ndarray) -> list[object]:
    ratios = peer_s / ours_s
    spread = f"{np.median(ratios):.1f}× ({ratios.min():.1f} to {ratios.max():.1f})"
    return [label, f"{np.median(ours_s):.3f}", float(np.median(peer_s)), spread]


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
        batch_s = [best_seconds(peer_on_batch, repeats=1), _warm_s(batch, 2), _warm_s(batch, 1)]
        batch_s.append(_whole_s(*PPGWEB, "estimate", "--jobs=2", *batch))
        single_s = _whole_s(*PPGWEB, "estimate", one), _whole_s(sys.executable, "-c", _PEER_SCRIPT, one)
        return [*(time_s / hours for time_s in batch_s), *single_s]

    _whole_s(*PPGWEB, "estimate", one)  # The first run ever compiles.
    peer_s, two_cores_s, one_core_s, cold_s, single_s, peer_single_s = np.array([turn() for _ in range(N_TURNS)]).T
    rows = [
        _row(f"Per hour of {len(batch)} WESAD exports ({hours:.1f} h), both warm, on two cores", two_cores_s, peer_s),
        _row("The same on one core", one_core_s, peer_s),
        _row("On two cores, with ppgweb's start and imports counted", cold_s, peer_s),
        _row("One 2 h export, whole process against whole process", single_s, peer_single_s),
    ]
    header = ["From zip to heart rate and quality", "ppgweb (s)", f"NeuroKit2 {neurokit2.__version__} (s)", "As fast"]
    return table(header, rows)
