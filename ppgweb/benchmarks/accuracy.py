"""Heart-rate error against the ECG, beside the published figures."""

from dataclasses import dataclass
from functools import cache
from itertools import product

import numpy as np

from algorithms import estimators, pipeline
from algorithms.agreement import search
from algorithms.clock import alignment
from algorithms.core import trained
from algorithms.core.recording import Recording, Reference
from algorithms.core.signals import Floats, Ints, Wrist
from algorithms.estimators import tapir
from algorithms.heartbeats import ecg, pulses, reference
from algorithms.heartbeats.rhythm import Rhythm
from algorithms.training import classical, datasets
from ppgweb.benchmarks import (
    CLINICAL_TEST,
    CLINICAL_TRAIN,
    FAR_OFF_BPM,
    REFERENCED,
    mean_error_bpm,
    reference_bpm,
    table,
)

# On SPC train and test, from each method's paper. Reiss et al. give SpaMa's and Schaeck's with recordings left out.
PUBLISHED = {
    "tapir": ("2.5", "5.9"),
    "wfpv": ("1.02", "2.95"),
    "wfpv-viterbi": ("0.65", "2.11"),
    "rls-geomean": ("10.60", ""),
    "spama": ("13.1", "9.20"),
    "spama-plus": ("4.25", "12.31"),
    "schaeck2017": ("2.91", "24.65"),
    "kalman": ("2.45, both sets", ""),
    "deep-ppg": ("4.00", "16.51"),
}
PUBLISHED_STAGES = ((8.1, 17.3), (5.7, 17.1), (3.9, 12.2), (2.6, 6.1), (2.5, 5.9))
_IN_EXERCISE = ("spc-train", "bami", "physionet")
_LABELS = [datasets.DATASETS[name].label for name in REFERENCED]
_USABLE_HEADER = ["Usable", "Error there (bpm)", f"Usable but over {FAR_OFF_BPM} bpm off", "In the worst recording"]


@cache
def results(estimator: str, dataset: str) -> list[pipeline.Result]:
    return [pipeline.analyse(r.wrist, estimator, device_hr=r.device_hr) for r in datasets.load(dataset)]


def _error_bpm(estimator: str, dataset: str, **parameters: object) -> float:
    recordings = datasets.load(dataset)
    estimates = (estimators.ESTIMATORS[estimator].estimate(r.wrist, parameters).hr_bpm for r in recordings)
    return mean_error_bpm(estimates, map(reference_bpm, recordings))


def _cell(name: str, dataset: str, published: str) -> str:
    recordings, estimator = datasets.load(dataset), estimators.ESTIMATORS[name]
    if estimator.needs_acc and recordings[0].wrist.acc is None:
        return ""
    found, truths = [estimator.estimate(r.wrist) for r in recordings], [reference_bpm(r) for r in recordings]
    scored = [
        (one.hr_bpm, true) for one, true in zip(found, truths, strict=True) if np.isfinite(one.hr_bpm + true).any()
    ]
    coverage = sum(np.isfinite(a + b).sum() for a, b in scored) / np.isfinite(np.concatenate(truths)).sum()
    chosen_on = trained.fingerprint(recordings[0].wrist.ppg) in trained.card("defaults")["recordings"]
    seen = (chosen_on and estimator.searched_defaults) or (
        found[0].provenance and found[0].provenance.training == trained.SEEN
    )
    error = f"{mean_error_bpm(*zip(*scored, strict=True)):.2f}" if scored else "–"
    return (
        error + "†" * bool(seen) + f" on {coverage:.0%}" * bool(coverage < 0.95) + f" ({published})" * bool(published)
    )


def errors() -> str:
    rows = []
    for name in estimators.ESTIMATORS:
        published = dict(zip(REFERENCED, PUBLISHED.get(name, ()), strict=False))
        rows.append([f"`{name}`", *(_cell(name, dataset, published.get(dataset, "")) for dataset in REFERENCED)])
    device = (result.hr_bpm for result in results(estimators.DEVICE, "fatigueset"))
    device_bpm = mean_error_bpm(device, map(reference_bpm, datasets.load("fatigueset")))
    rows.append(["`device`", *(f"{device_bpm:.2f}" if dataset == "fatigueset" else "" for dataset in REFERENCED)])
    covered = [np.isfinite(np.concatenate([reference_bpm(r) for r in datasets.load(d)])).mean() for d in REFERENCED]
    rows.append(["Windows with a reference", *(f"{share:.0%}" for share in covered)])
    return table(["Error in bpm (published)", *_LABELS], rows)


def tapir_stages() -> str:
    rows = [
        [
            stage,
            *(f"{_error_bpm('tapir', d, stage=stage):.2f} ({p})" for d, p in zip(REFERENCED, published, strict=False)),
        ]
        for stage, published in zip(tapir.STAGES, PUBLISHED_STAGES, strict=True)
    ]
    return table(["Last stage: error in bpm (published)", *_LABELS[:2]], rows)


def left_out() -> str:
    people = [recording.participant for recording in datasets.load("spc-train")]
    rows = []
    for name in (name for name, estimator in estimators.ESTIMATORS.items() if estimator.searched_defaults):
        outcome = search.conclude(*classical.search_errors(name, "spc-train", seed=0), people)
        rows.append([f"`{name}`", outcome.left_out_mae_bpm, outcome.per_recording_mae_bpm, PUBLISHED[name][0]])
    return table(["SPC train, error in bpm", "Each person left out", "Tuned per recording", "Published"], rows)


@dataclass(frozen=True)
class Score:
    """Over the windows that have a reference. `far_off` is a share of the usable ones, pooled or in one recording."""

    error_bpm: float
    held: float
    width_bpm: float
    usable: float
    usable_error_bpm: float
    far_off: float
    worst_far_off: float
    referenced: float


def score(found: list[pipeline.Result], truths: list[Floats]) -> Score:
    scored = [(one, true) for one, true in zip(found, truths, strict=True) if np.isfinite(one.hr_bpm + true).any()]
    truth_bpm = np.concatenate(truths)
    known = np.isfinite(truth_bpm)
    hr_bpm, low_bpm, high_bpm, usable = (
        np.concatenate([getattr(result, name) for result in found])[known]
        for name in ("hr_bpm", "low_bpm", "high_bpm", "usable")
    )
    truth_bpm = truth_bpm[known]
    far_off = [np.abs(one.hr_bpm - true)[one.usable & np.isfinite(true)] > FAR_OFF_BPM for one, true in scored]
    return Score(
        error_bpm=mean_error_bpm(*zip(*((one.hr_bpm, true) for one, true in scored), strict=True)),
        held=float(np.mean(((low_bpm <= truth_bpm) & (truth_bpm <= high_bpm))[np.isfinite(hr_bpm)])),
        width_bpm=float(np.median((high_bpm - low_bpm)[np.isfinite(hr_bpm)])),
        usable=float(usable.mean()),
        usable_error_bpm=mean_error_bpm([hr_bpm[usable]], [truth_bpm[usable]]),
        far_off=float(np.concatenate(far_off).mean()),
        worst_far_off=max(float(one.mean()) for one in far_off if len(one)),
        referenced=float(np.mean(known & np.isfinite(np.concatenate([result.hr_bpm for result in found])))),
    )


def set_score(estimator: str, dataset: str) -> Score:
    return score(results(estimator, dataset), [reference_bpm(recording) for recording in datasets.load(dataset)])


def fusion() -> str:
    rows = []
    for name in REFERENCED + CLINICAL_TEST + CLINICAL_TRAIN:
        recordings, found, label = datasets.load(name), results("fusion", name), datasets.DATASETS[name].label
        scores = {label: set_score("fusion", name)}
        if name in REFERENCED and _moved(recordings):
            as_filed = [reference.on_grid(r.reference, alignment.SHARED, r.n_windows) for r in recordings]
            scores[f"{label}, at its files' own times"] = score(found, as_filed)
        for title, one in scores.items():
            weights = found[0].training or "never trained on"
            cells = [f"{one.referenced:.0%}", one.error_bpm, f"{one.held:.1%}", one.width_bpm]
            rows.append([title, weights, *cells, *_usable_cells(one)])
    header = ["", "Weights", "Windows scored", "Error (bpm)", "Interval holds the reference", "Median width (bpm)"]
    return table([*header, *_USABLE_HEADER], rows)


def _usable_cells(one: Score) -> list[object]:
    return [f"{one.usable:.0%}", one.usable_error_bpm, f"{one.far_off:.2%}", f"{one.worst_far_off:.1%}"]


def clinical() -> str:
    """Two other methods on patients, behind the same checks as fusion."""
    rows = []
    for estimator, name in product(("tapir", "wfpv-viterbi"), CLINICAL_TEST):
        one = set_score(estimator, name)
        cells = [f"{one.referenced:.0%}", one.error_bpm, *_usable_cells(one)]
        rows.append([f"`{estimator}`", datasets.DATASETS[name].label, *cells])
    return table(["", "Set", "Windows scored", "Error (bpm)", *_USABLE_HEADER], rows)


def _rhythm_codes(dataset: str) -> tuple[Ints, Ints]:
    """Of every window, from the PPG and from the reference."""
    from_ppg = [result.rhythm for result in results("fusion", dataset) if result.rhythm is not None]
    from_ecg = [reference.rhythm_on_grid(r.reference, r.alignment, r.n_windows) for r in datasets.load(dataset)]
    return np.concatenate(from_ppg), np.concatenate(from_ecg)


def rhythm_shares(dataset: str) -> tuple[Floats, Floats]:
    """From the PPG and from the reference: the share of all windows with each `Rhythm`."""
    ppg, other = (np.bincount(codes, minlength=len(Rhythm)) for codes in _rhythm_codes(dataset))
    return ppg / ppg.sum(), other / other.sum()


def falsely_irregular_share(dataset: str) -> float:
    """Of all windows, those that are irregular by the PPG and regular by the reference. NaN if that never says."""
    ppg, other = _rhythm_codes(dataset)
    return float(np.mean((ppg == Rhythm.IRREGULAR) & (other == Rhythm.REGULAR))) if other.any() else np.nan


def irregular_without_accelerometer(dataset: str) -> float:
    """The share of all windows, from the PPG alone."""
    found = [pipeline.analyse(Wrist(recording.wrist.ppg), "fusion").rhythm for recording in datasets.load(dataset)]
    return float(np.mean(np.concatenate([codes for codes in found if codes is not None]) == Rhythm.IRREGULAR))


def rhythms() -> str:
    order, rows = [Rhythm.REGULAR, Rhythm.IRREGULAR, Rhythm.UNKNOWN], []
    for name in (*REFERENCED, "wesad", *CLINICAL_TEST, "mimic-af-train"):
        shares = [*(share for both in rhythm_shares(name) for share in both[order]), falsely_irregular_share(name)]
        rows.append([datasets.DATASETS[name].label, *("" if np.isnan(share) else f"{share:.1%}" for share in shares)])
    header = ["", "PPG: regular", "Irregular", "Unknown", "Reference: regular", "Irregular", "Unknown"]
    bare = [f"{irregular_without_accelerometer(name):.1%}" for name in _IN_EXERCISE]
    labels = [datasets.DATASETS[name].label for name in _IN_EXERCISE]
    return "\n\n".join(
        [
            table([*header, "Irregular by the PPG, regular by the reference"], rows),
            table(["With the accelerometer taken away", *labels], [["Irregular by the PPG", *bare]]),
        ]
    )


def _moved(recordings: list[Recording]) -> list[float]:
    """The offsets of the references that claim the PPG's clock, and were found to be on another."""
    return [
        r.alignment.offset_s
        for r in recordings
        if r.reference and r.reference.clock == "shared" and r.alignment and r.alignment.status == "sure"
    ]


def references() -> str:
    spc = datasets.load("spc-train")
    found = [reference.intervals_on_grid(ecg.intervals(r.ecg), r.n_windows) for r in spc if r.ecg]
    covered = np.isfinite(np.concatenate(found)).mean()
    error_bpm = mean_error_bpm(found, map(reference_bpm, spc))
    rows = [["SPC train: the ECG row against `BPM0`", f"{error_bpm:.2f} bpm, on {covered:.1%} of windows"]]
    for recording in datasets.load("fatigueset") + datasets.load("galaxy"):
        clock = recording.alignment
        assert clock is not None
        jumps = "".join(f", then a jump of {size_s:+.1f} s" for _, size_s in clock.jumps)
        rows.append([f"{recording.name}: the strap's offset", f"{clock.offset_s:+.2f} s{jumps}, {clock.status}"])
    for name in ("bami", "physionet"):
        recordings = datasets.load(name)
        offsets_s = _moved(recordings)
        spread = f"by {min(offsets_s):+.1f} to {max(offsets_s):+.1f} s, median {np.median(offsets_s):+.1f}"
        label = datasets.DATASETS[name].label
        rows.append([f"{label}: ECG moved onto the PPG's clock", f"{len(offsets_s)} of {len(recordings)}, {spread}"])
    return table(["", "Result"], [*rows, _wrong_straps()])


def _wrong_straps() -> list[str]:
    """Everyone in BAMI follows one protocol, so it is the hardest case for telling straps apart."""
    bami = datasets.load("bami")
    wrists = [pulses.VisiblePulses(recording.wrist) for recording in bami]
    straps = [Reference("intervals", "", "none", r.reference.data) for r in bami if r.reference]
    wrong = [alignment.settle(wrist, strap).scored for i, wrist in enumerate(wrists) for strap in straps[:i]]
    return ["BAMI: someone else's ECG accepted", f"{sum(wrong)} of {len(wrong)}"]
