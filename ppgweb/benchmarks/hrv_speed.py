"""The time that beats and HRV take, up to 72 h, and the memory that a day of ECG needs."""

import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np

from algorithms import estimators, pipeline
from algorithms.core import grid
from algorithms.core.signals import Floats, Signal
from algorithms.heartbeats import detection
from algorithms.hrv import analysis, sources
from algorithms.hrv.settings import HrvSettings
from algorithms.training import datasets
from algorithms.visits import read_recordings
from ppgweb.benchmarks import exports, table
from ppgweb.benchmarks.speed import best_seconds

_BASE_H, _LENGTHS_H = 2, (2, 24, 72)
_ECG_RATE_HZ, _ECG_BASE_S = 500, 600
# A small parent, since on Linux a child's peak starts at its parent's.
_PEAK_OF_COMMAND = """
import resource, subprocess, sys
subprocess.run([sys.executable, "-m", "ppgweb", *sys.argv[1:]], stdout=subprocess.DEVNULL, check=True)
print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / (2**30 if sys.platform == "darwin" else 2**20))
"""


def _beats_and_hrv(ppg: Signal, guide: sources.GuideTrack) -> None:
    raw = {sources.PPG: sources.RawBeats.in_ppg(detection.detect(ppg, guide.hr_bpm))}
    analysis.judge_and_measure(raw, guide, ppg.duration_s, (), HrvSettings())


def _cpu_s(work: Callable[[], object], repeats: int) -> float:
    return best_seconds(work, repeats, time.process_time)


def time_by_length() -> str:
    """The longer recordings repeat the first 2 h of a real one, and its track."""
    wrist = read_recordings(datasets.root() / exports.EXPORT)[0].wrist
    guide, rows = pipeline.analyse(wrist, sources.GUIDE), []
    assert guide.rhythm is not None
    fusion_s_per_h = _cpu_s(partial(estimators.ESTIMATORS[sources.GUIDE].estimate, wrist), 3) / (
        wrist.ppg.duration_s / 3600
    )
    for hours in _LENGTHS_H:
        ppg = Signal(np.tile(wrist.ppg.between(0, _BASE_H * 3600).values, (hours // _BASE_H, 1)), wrist.ppg.rate_hz)
        repeated = np.arange(grid.window_count(ppg.duration_s)) % (_BASE_H * 3600 // grid.STEP_S)
        track = sources.GuideTrack.of(guide.hr_bpm[repeated], guide.fault[repeated], guide.rhythm[repeated])
        time_s = _cpu_s(partial(_beats_and_hrv, ppg, track), 4 if hours == _BASE_H else 1)
        rows.append([f"{hours} h", time_s, f"{time_s / hours:.3f}", f"{time_s / hours / fusion_s_per_h:.0%}"])
    return table(["Beats and all HRV figures", "CPU time (s)", "Per hour (s)", "Of `fusion`'s time per hour"], rows)


def ecg_memory() -> str:
    """A simulated ECG, as EDF and as text."""
    import edfio

    times_s = np.arange(_ECG_BASE_S * _ECG_RATE_HZ) / _ECG_RATE_HZ
    since_s = (1.2 * times_s + 0.04 * np.sin(2 * np.pi * 0.25 * times_s)) % 1 / 1.2
    wave = sum(
        size * np.exp(-0.5 * ((since_s - at_s) / width_s) ** 2)
        for at_s, width_s, size in ((0.3, 0.011, 1), (0.54, 0.045, 0.3))
    )
    noise = np.random.default_rng(0).normal(0, 0.01, 86400 * _ECG_RATE_HZ)
    microvolts = (1000 * (np.tile(wave, 86400 // _ECG_BASE_S) + noise)).round()
    writers: dict[str, tuple[str, Callable[[Path], object]]] = {
        "EDF": ("day.edf", edfio.Edf([edfio.EdfSignal(microvolts, _ECG_RATE_HZ, label="ECG")]).write),
        "CSV, one column": (f"day_{_ECG_RATE_HZ}Hz.csv", partial(_write_csv, microvolts, stamped=False)),
        "CSV, with Unix times": ("day.csv", partial(_write_csv, microvolts, stamped=True)),
    }
    rows = []
    for label, (name, write) in writers.items():
        with tempfile.TemporaryDirectory() as scratch:
            write(path := Path(scratch) / name)
            peak = subprocess.check_output([sys.executable, "-c", _PEAK_OF_COMMAND, "hrv", path])
            rows.append([label, path.stat().st_size / 2**30, float(peak)])
    return table([f"`ppgweb hrv` on 24 h of simulated ECG at {_ECG_RATE_HZ} Hz", "File (GiB)", "Peak (GiB)"], rows)


def _write_csv(values: Floats, path: Path, stamped: bool) -> None:
    with path.open("w") as file:
        file.write("timestamp,ecg\n" if stamped else "ecg\n")
        for first in range(0, len(values), 2**20):
            part = values[first : first + 2**20].astype(int)
            stamps_ms = 1_700_000_000_000 + (first + np.arange(len(part))) * 1000 // _ECG_RATE_HZ
            cells = np.column_stack([stamps_ms, part]).ravel() if stamped else part
            file.write(("%d,%d\n" if stamped else "%d\n") * len(part) % tuple(cells.tolist()))
