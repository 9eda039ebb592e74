"""MATLAB files, v5 and v7.3: SPC 2015, both BAMI layouts, and variables with the usual names."""

import io
import math
import warnings
from dataclasses import replace

import numpy as np

from algorithms.errors import InputError
from algorithms.formats import channels, intervals, limits, mat_v5, names, protocols, sampling
from algorithms.formats.contents import Contents, Context
from algorithms.formats.tables import times
from algorithms.recording import Intervals
from algorithms.signals import Floats

SPC_RATE_HZ = 125
BAMI_RATE_HZ = 50
BAMI_ZERO_COUNTS = 32768
BAMI_COUNTS_PER_G = 4096
_HDF5_MARK = b"\x89HDF\r\n\x1a\n"


def read(data: bytes, context: Context) -> Contents:
    arrays = _read_hdf5(data) if _HDF5_MARK in (data[:8], data[512:520]) else _read_v5(data)
    found = {name: _time_first(array) for name, array in arrays.items() if array.size and array.ndim <= 2}
    if "sig" in found:
        return replace(_spc(found["sig"], context), window_labels_bpm=_labels(found.get("BPM0")))
    if "sigPPG" in found or "rawPPG" in found:
        return _bami(found)
    if "BPM_est" in found:
        raise InputError("It holds someone's estimates (BPM_est), not a recording.")
    if "BPM0" in found:
        return Contents("SPC 2015 labels", window_labels_bpm=_labels(found["BPM0"]))
    return _named(found, context)


def _read_v5(data: bytes) -> dict[str, np.ndarray]:
    from scipy.io import loadmat

    wanted = mat_v5.numeric_variables(data)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        arrays = loadmat(io.BytesIO(wanted))
    return {name: array for name, array in arrays.items() if not name.startswith("__")}


def _read_hdf5(data: bytes) -> dict[str, np.ndarray]:
    import h5py

    with h5py.File(io.BytesIO(data), "r") as file:
        # Links and external storage could point at other files on this machine.
        own = [name for name in file if isinstance(file.get(name, getlink=True), h5py.HardLink)]
        sets = {name: item for name in own if isinstance(item := file[name], h5py.Dataset)}
        sets = {name: s for name, s in sets.items() if s.dtype.kind in "iuf" and not s.external and not s.is_virtual}
        limits.UNPACKED_BYTES.check(sum(8 * math.prod(item.shape) for item in sets.values()), "It claims to hold")
        if any(8 * math.prod(item.shape) > 2000 * len(data) for item in sets.values()):
            raise InputError("It claims to hold far more data than a file of its size can.")
        return {name: np.asarray(item[()]) for name, item in sets.items()}


def _time_first(array: np.ndarray) -> Floats:
    with np.errstate(invalid="ignore"):
        values = np.atleast_2d(array).astype(np.float64)
    return values.T if values.shape[0] < values.shape[1] else values


def _labels(values: Floats | None) -> Floats | None:
    if values is None:
        return None
    return np.where((values[:, 0] >= 20) & (values[:, 0] <= 250), values[:, 0], np.nan)


def _spc(sig: Floats, context: Context) -> Contents:
    if sig.shape[1] not in (5, 6):
        raise InputError(f"Its variable 'sig' has {sig.shape[1]} rows. SPC 2015 files have 5, or 6 with the ECG.")
    return Contents(
        "SPC 2015",
        ppg=sampling.at_rate(sig[:, -5:-3], SPC_RATE_HZ),
        acc=sampling.at_rate(sig[:, -3:], SPC_RATE_HZ),
        ecg=sampling.at_rate(sig[:, 0], SPC_RATE_HZ) if sig.shape[1] == 6 else None,
        activities=protocols.spc(context.stem),
        ppg_upright=True,
    )


def _bami(found: dict[str, Floats]) -> Contents:
    ppg = sampling.at_rate(found["sigPPG" if "sigPPG" in found else "rawPPG"], BAMI_RATE_HZ)
    counts = found.get("sigAcc", found.get("rawAcc"))
    acc = None if counts is None else sampling.at_rate((counts - BAMI_ZERO_COUNTS) / BAMI_COUNTS_PER_G, BAMI_RATE_HZ)
    beats = None
    if "timeECG" in found and "bpmECG" in found:
        series = intervals.hr_series(found["timeECG"][:, 0], found["bpmECG"][:, 0])
        beats = Intervals(series.times_s, 60 / series.hr_bpm)
    follows_protocol = abs(ppg.duration_s - protocols.BAMI[-1].end_s) < 30
    return Contents(
        "BAMI",
        ppg=ppg,
        acc=acc,
        reference_intervals=beats,
        window_labels_bpm=_labels(found.get("bpm_ecg")),
        activities=protocols.BAMI if follows_protocol else (),
    )


def _named(found: dict[str, Floats], context: Context) -> Contents:
    roles = {name: names.meaning(name).role for name in found}
    if not {"ppg", "ecg"} & set(roles.values()):
        listed = ", ".join(found)[:200] or "none"
        raise InputError(f"It has no variable that is known as PPG, such as 'sig' or 'ppg'. Its arrays: {listed}.")
    context.layout = "MAT file with " + ", ".join(sorted(found))[:200]
    context.preview = [["variable", "size"], *([name, f"{len(a)} × {a.shape[1]}"] for name, a in found.items())][:8]
    stated_hz = next((float(found[name][0, 0]) for name in found if roles[name] == "rate"), None)
    rate_hz = stated_hz or times.sampling_rate_hz(context, "It states no sampling rate.")
    length = max(len(found[name]) for name in found if roles[name] in ("ppg", "ecg"))
    signals = [
        channels.Channel(name, "", sampling.at_rate(column, rate_hz))
        for name, array in found.items()
        if len(array) == length
        for column in array.T[:8]
    ]
    if other := [name for name in found if roles[name] in ("ppg", "ecg", "acc") and len(found[name]) != length]:
        raise InputError(f"Its variable {other[0]!r} has another length than the rest, so its rate is unknown.")
    return channels.assemble("MAT", signals, None, context)
