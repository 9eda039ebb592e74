"""Time and memory, each beside a peer in the same run. All timings are warm, and the best of three."""

import multiprocessing
import resource
import sys
import tempfile
import time
import warnings
import zipfile
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

import pandas as pd

from algorithms import datasets, estimators, pipeline
from algorithms.formats import read_recordings
from ppgweb.benchmarks import table

# 2 h 7 min.
EXPORT = "wesad/S3_E4_Data.zip"
_RATES_HZ = {"BVP.csv": 64, "ACC.csv": 32, "EDA.csv": 4, "TEMP.csv": 4, "HR.csv": 1}


def _seconds(work: Callable[[], object], repeats: int = 3) -> float:
    times_s = []
    for _ in range(repeats):
        began = time.perf_counter()
        work()
        times_s.append(time.perf_counter() - began)
    return min(times_s)


def _write_export(hours: float, folder: Path) -> Path:
    """The real export, repeated to the length wanted."""
    folder.mkdir()
    with zipfile.ZipFile(datasets.root() / EXPORT) as archive:
        for name, rate_hz in _RATES_HZ.items():
            start, rate, *rows = archive.read(name).splitlines()
            count = round(hours * 3600 * rate_hz)
            (folder / name).write_bytes(b"\n".join([start, rate, *(rows * (count // len(rows) + 1))[:count], b""]))
    return folder


def _from_files(path: Path, estimator: str) -> None:
    pipeline.analyse(read_recordings(path)[0].wrist, estimator)


def _peak_mib(path: Path, estimator: str) -> float:
    _from_files(path, estimator)
    if (status := Path("/proc/self/status")).exists():  # On Linux, ru_maxrss starts at the parent's.
        return int(status.read_text().split("VmHWM:")[1].split()[0]) / 2**10
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)


def against_neurokit() -> str:
    import neurokit2

    path = datasets.root() / EXPORT
    wrist = read_recordings(path)[0].wrist
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        peer_s = _seconds(lambda: neurokit2.ppg_process(wrist.ppg.values[:, 0], sampling_rate=64))
    rows: list[list[object]] = [[f"NeuroKit2 {neurokit2.__version__} `ppg_process`", f"{peer_s:.2f} s", ""]]
    for name, estimator in estimators.ESTIMATORS.items():
        times_s = _seconds(partial(estimator.estimate, wrist)), _seconds(partial(_from_files, path, name))
        rows.append([f"`{name}`", *(f"{time_s:.2f} s, {peer_s / time_s:.0f}× as fast" for time_s in times_s)])
    return table(
        [f"A {wrist.ppg.duration_s / 3600:.1f} h E4 export", "Heart rate alone", "From the zip, with quality"], rows
    )


def long_recordings() -> str:
    with tempfile.TemporaryDirectory() as scratch:
        short, long = (_write_export(hours, Path(scratch) / f"{hours}") for hours in (2.4, 24))
        wrists = [read_recordings(folder)[0].wrist for folder in (short, long)]
        rows = []
        for name, estimator in estimators.ESTIMATORS.items():
            short_s = _seconds(partial(estimator.estimate, wrists[0]))
            long_s = _seconds(partial(estimator.estimate, wrists[1]), repeats=2)
            rows.append([f"`{name}`", short_s, long_s, f"{long_s / short_s:.1f}×"])
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as fresh:
            peak_mib = fresh.submit(_peak_mib, long, estimators.DEFAULT).result()
    note = f"From the 24 h files to heart rate and quality, `{estimators.DEFAULT}` peaks at {peak_mib:.0f} MiB."
    return table(["Heart rate alone", "2.4 h (s)", "24 h (s)", "Ratio"], rows) + "\n\n" + note


def reading() -> str:
    with tempfile.TemporaryDirectory() as scratch:
        folder = _write_export(24, Path(scratch) / "export")
        with zipfile.ZipFile(zipped := Path(scratch) / "export.zip", "w", zipfile.ZIP_DEFLATED) as archive:
            for name in _RATES_HZ:
                archive.write(folder / name, name)
        rows = []
        for label, path, root in (("As a folder", folder, folder), ("As a zip", zipped, zipfile.Path(zipped))):
            ours_s, peer_s = _seconds(partial(read_recordings, path)), _seconds(partial(_with_pandas, root))
            rows.append([label, ours_s, peer_s, ours_s / peer_s])
    return table(["Reading a 24 h E4 export", "ppgweb (s)", "pandas `read_csv` (s)", "Ratio"], rows)


def _with_pandas(root: Path | zipfile.Path) -> None:
    for name in _RATES_HZ:
        with (root / name).open("rb") as file:
            pd.read_csv(file, header=None, skiprows=2)
