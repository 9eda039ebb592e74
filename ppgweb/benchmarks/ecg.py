"""The reference itself: R peaks, normal beats and rhythm, against MIT-BIH's labels (Moody and Mark; PhysioNet)."""

import tempfile
import warnings
import zipfile
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np

from algorithms import dsp
from algorithms.core import grid
from algorithms.core.recording import Intervals, Recording
from algorithms.core.signals import Floats, Ints, Signal
from algorithms.formats.intervals import BEAT_SYMBOLS, from_peaks
from algorithms.heartbeats import ecg, reference
from algorithms.heartbeats.rhythm import Rhythm, of_intervals
from algorithms.hrv import measures, sources
from algorithms.hrv.beats import Beats
from algorithms.hrv.settings import HrvSettings
from algorithms.training import datasets
from algorithms.visits import read_recordings
from ppgweb.benchmarks import reference_bpm, table

TOLERANCE_S, TOLERANCE_MS = 0.15, 5
_RHYTHMS = {"(AFIB": "fibrillation", "(B": "bigeminy", "(T": "trigeminy", "(N": "sinus rhythm, early beats included"}


@dataclass(frozen=True, eq=False)
class Record:
    """Each of `rhythms` starts at its time in `rhythm_starts_s`. `lead` is the first, if the archive has signals."""

    beats_s: Floats
    symbols: np.ndarray
    rhythm_starts_s: Floats
    rhythms: np.ndarray
    lead: Signal | None

    @property
    def intervals(self) -> Intervals:
        return from_peaks(self.beats_s, self.symbols.tolist())


@cache
def records(archive: str) -> list[Record]:
    with tempfile.TemporaryDirectory() as folder, zipfile.ZipFile(datasets.root() / "ecg" / f"{archive}.zip") as files:
        files.extractall(folder)
        return [_record(path.with_suffix("")) for path in sorted(Path(folder).rglob("*.atr"))]


def _record(base: Path) -> Record:
    import wfdb

    notes = wfdb.rdann(str(base), "atr")
    beats = wfdb.rdann(str(base), "qrs") if base.with_suffix(".qrs").exists() else notes
    is_beat, is_rhythm = np.isin(beats.symbol, BEAT_SYMBOLS), np.array(notes.symbol) == "+"
    has_signal = base.with_suffix(".dat").exists()
    return Record(
        beats.sample[is_beat] / notes.fs,
        np.array(beats.symbol)[is_beat],
        notes.sample[is_rhythm] / notes.fs,
        np.array([note.strip("\0") for note in notes.aux_note])[is_rhythm],
        Signal(wfdb.rdrecord(str(base), channels=[0]).p_signal, notes.fs) if has_signal else None,
    )


def _by_sleepecg(lead: Signal) -> Floats:
    from sleepecg import detect_heartbeats

    return detect_heartbeats(lead.values[:, 0], lead.rate_hz) / lead.rate_hz


def _by_neurokit(lead: Signal) -> Floats:
    import neurokit2

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        cleaned = neurokit2.ecg_clean(lead.values[:, 0], round(lead.rate_hz))
        return np.asarray(neurokit2.ecg_peaks(cleaned, round(lead.rate_hz))[1]["ECG_R_Peaks"]) / lead.rate_hz


DETECTORS = {"ppgweb": ecg.r_peaks_s, "sleepecg": _by_sleepecg, "NeuroKit2": _by_neurokit}


def sensitivity_and_precision(detector: str) -> tuple[float, float]:
    """Over all beats. Each labelled beat can be matched once."""
    n_matched = n_true = n_found = 0
    for record in records("mitdb-signals"):
        assert record.lead is not None
        true_s, found_s = record.beats_s, DETECTORS[detector](record.lead)
        nearest = dsp.nearest(true_s, found_s)
        n_matched += len(np.unique(nearest[np.abs(found_s - true_s[nearest]) <= TOLERANCE_S]))
        n_true, n_found = n_true + len(true_s), n_found + len(found_s)
    return n_matched / n_true, n_matched / n_found


def rmssd_errors_ms(settings: HrvSettings) -> Floats:
    """Per 5 min window of the unpaced records: from the raw ECG, less that of all intervals between normal labels."""
    errors_ms = []
    for record in records("mitdb-signals"):
        if record.lead is not None and "/" not in record.symbols:
            ours, true = (
                measures.HrvMeasures(beats, record.lead.duration_s, settings).windows()["rmssd_ms"]
                for beats in (sources.measured_beats(ecg.intervals(record.lead), settings), Beats.of(record.intervals))
            )
            errors_ms.append((ours - true)[np.isfinite(true)])
    return np.concatenate(errors_ms)


def r_peaks() -> str:
    peaks = [[name, *(f"{share:.2%}" for share in sensitivity_and_precision(name))] for name in DETECTORS]
    rows = []
    for label, settings in (("`allow_irregular`", HrvSettings(allow_irregular=True)), ("Defaults", HrvSettings())):
        errors_ms = rmssd_errors_ms(settings)
        close, given = np.abs(errors_ms) <= TOLERANCE_MS, np.isfinite(errors_ms)
        rows.append([label, len(errors_ms), int((~given).sum()), f"{close.mean():.1%}", f"{close[given].mean():.1%}"])
    header = [
        "RMSSD, unpaced",
        "5 min windows",
        "With no HRV",
        f"Within {TOLERANCE_MS} ms, of all",
        "Of those with HRV",
    ]
    return f"{table(['R peaks, `mitdb-signals`', 'Sensitivity', 'Precision'], peaks)}\n\n{table(header, rows)}"


def rhythm_by_label(archive: str) -> dict[str, Ints]:
    """Our code for each window, from the labelled beats, under the rhythm that is labelled at its midpoint."""
    codes, labels = [], []
    for record in records(archive):
        n_windows = grid.window_count(record.beats_s[-1])
        codes.append(of_intervals(record.intervals, n_windows))
        current = np.searchsorted(record.rhythm_starts_s, grid.midpoints_s(n_windows)) - 1
        labels.append(record.rhythms[current.clip(0)])
    every_code, every_label = np.concatenate(codes), np.concatenate(labels)
    return {name: every_code[every_label == label] for label, name in _RHYTHMS.items() if label in every_label}


def rhythm() -> str:
    rows = [
        [f"`{archive}`, {name}", *_shares(codes), ""]
        for archive in ("afdb-labels", "mitdb-labels")
        for name, codes in rhythm_by_label(archive).items()
    ]
    for part in ("train", "test"):
        mimic = read_recordings(datasets.root() / "clinical" / part / "mimic-perform.zip")
        rows.append(_row(f"MIMIC {part}, in fibrillation", [r for r in mimic if "non_af" not in r.name]))
        rows.append(_row(f"MIMIC {part}, not in fibrillation", [r for r in mimic if "non_af" in r.name]))
    for name in ("bami", "physionet", "fatigueset", "galaxy"):
        rows.append(_row(datasets.DATASETS[name].label, datasets.load(name)))
    return table(["The reference's rhythm", "Windows", "Irregular", "Unknown", "With a reference rate"], rows)


def _row(label: str, recordings: list[Recording]) -> list[object]:
    codes = np.concatenate([reference.rhythm_on_grid(r.reference, r.alignment, r.n_windows) for r in recordings])
    referenced = np.isfinite(np.concatenate([reference_bpm(r) for r in recordings]))
    return [label, *_shares(codes), f"{referenced.mean():.1%}"]


def _shares(codes: Ints) -> list[object]:
    return [len(codes), *(f"{np.mean(codes == code):.1%}" for code in (Rhythm.IRREGULAR, Rhythm.UNKNOWN))]
