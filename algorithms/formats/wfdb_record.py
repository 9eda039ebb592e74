"""WFDB records: a .hea header with its .dat signals, and beat annotations if there are any."""

import re
import tempfile
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from algorithms.errors import InputError
from algorithms.formats import channels, intervals, limits, protocols, sampling
from algorithms.formats.contents import Contents, Context
from algorithms.formats.tables import text, times
from algorithms.recording import Activity

_BEAT_SYMBOLS = list("NLRBAaJSVrFejnE/fQ")
_ANNOTATORS = (".atr", ".qrs", ".ecg", ".ann")


def read(data: bytes, context: Context) -> Contents:
    import wfdb

    if ".dat" not in context.companions:
        raise InputError(f"Its signal file {context.stem}.dat is missing. Upload the two together.")
    with tempfile.TemporaryDirectory() as folder:
        base = Path(folder) / "record"
        base.with_suffix(".hea").write_text(_own_header(text.to_utf8(data, context).decode()), encoding="utf-8")
        for suffix, companion in context.companions.items():
            base.with_suffix(suffix).write_bytes(companion)
        header = wfdb.rdheader(str(base))
        limits.check_duration((header.sig_len or 0) / header.fs)
        if (header.sig_len or 0) * sum(header.samps_per_frame) > len(context.companions[".dat"]):
            raise InputError(f"Its signal file {context.stem}.dat is shorter than the header says.")
        record = wfdb.rdrecord(str(base), smooth_frames=False)
        annotator = next((suffix for suffix in _ANNOTATORS if suffix in context.companions), None)
        notes = wfdb.rdann(str(base), annotator[1:]) if annotator else None
    return _contents(record, notes, context)


def _own_header(header: str) -> str:
    """Point the header at our copies. A file name in it must never reach the file system."""
    lines = [line.strip() for line in header.splitlines() if line.strip() and not line.lstrip().startswith("#")]
    if len(lines) < 2 or "/" in lines[0].split()[0] or len({line.split()[0] for line in lines[1:]}) > 1:
        raise InputError("Only WFDB records with one segment and one signal file can be read.")
    return "".join(re.sub(r"^\S+", "record.dat" if i else "record", line) + "\n" for i, line in enumerate(lines))


def _contents(record: Any, notes: Any, context: Context) -> Contents:
    found = [
        channels.Channel(label or "", unit or "", sampling.at_rate(values, record.fs * per_frame))
        for label, unit, values, per_frame in zip(
            record.sig_name, record.units, record.e_p_signal, record.samps_per_frame, strict=True
        )
    ]
    start_s = times.local_to_unix_s(record.base_datetime, context) if record.base_datetime else None
    contents = channels.assemble("WFDB", found, start_s, context)
    origin_s = start_s or 0.0
    protocol = protocols.physionet_wrist(context.stem)
    contents = replace(contents, activities=tuple(Activity(a.label, origin_s, a.end_s) for a in protocol))
    peaks = notes.sample[np.isin(notes.symbol, _BEAT_SYMBOLS)] if notes else []
    if len(peaks) < 3:
        return contents
    return replace(contents, reference_intervals=intervals.from_peaks(origin_s + peaks / (notes.fs or record.fs)))
