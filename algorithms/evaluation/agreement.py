"""How well estimates agree with the reference. Pages, the API and the benchmarks all use these."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from algorithms.signals import Bools, Floats


@dataclass(frozen=True)
class Agreement:
    """`n_windows` have both an estimate and a reference; `coverage` is their share of those with a reference."""

    n_windows: int
    coverage: float | None
    mae_bpm: float | None = None
    rmse_bpm: float | None = None
    bias_bpm: float | None = None
    mape_percent: float | None = None


def agreement(estimate_bpm: Floats, reference_bpm: Floats) -> Agreement:
    referenced = np.isfinite(reference_bpm)
    both = referenced & np.isfinite(estimate_bpm)
    if not both.any():
        return Agreement(0, 0.0 if referenced.any() else None)
    error_bpm = estimate_bpm[both] - reference_bpm[both]
    return Agreement(
        n_windows=int(both.sum()),
        coverage=float(both.sum() / referenced.sum()),
        mae_bpm=float(np.abs(error_bpm).mean()),
        rmse_bpm=float(np.sqrt((error_bpm**2).mean())),
        bias_bpm=float(error_bpm.mean()),
        mape_percent=float(100 * np.abs(error_bpm / reference_bpm[both]).mean()),
    )


def by_label(estimate_bpm: Floats, reference_bpm: Floats, labels: Sequence[str | None]) -> dict[str, Agreement]:
    """Windows pooled per label, in order of first appearance."""
    numbers = {label: number for number, label in enumerate(dict.fromkeys(labels))}
    codes = np.array([numbers[label] for label in labels], dtype=int)
    groups = np.split(np.argsort(codes, kind="stable"), np.cumsum(np.bincount(codes))[:-1])
    pooled = zip(numbers, groups, strict=False)
    return {label: agreement(estimate_bpm[at], reference_bpm[at]) for label, at in pooled if label is not None}


@dataclass(frozen=True, eq=False)
class Scored:
    """One recording's windows, ready to be pooled with others."""

    participant: str
    hr_bpm: Floats
    usable: Bools
    reference_bpm: Floats
    activities: Sequence[str | None]
    seen_in_training: bool = False


@dataclass(frozen=True)
class Scores:
    """`overall` and `activities` count every window; `usable` only those that the quality filter keeps."""

    overall: Agreement
    usable: Agreement
    activities: dict[str, Agreement]
    n_recordings: int
    n_participants: int
    n_seen_in_training: int
    participant_mean_mae_bpm: float | None
    participant_sd_mae_bpm: float | None


def score(recordings: Sequence[Scored]) -> Scores:
    recordings = [recording for recording in recordings if np.isfinite(recording.reference_bpm).any()]
    hr_bpm, reference_bpm, usable = (
        np.concatenate([np.zeros(0), *(getattr(recording, name) for recording in recordings)])
        for name in ("hr_bpm", "reference_bpm", "usable")
    )
    people = [recording.participant for recording in recordings for _ in recording.hr_bpm]
    errors_bpm = [a.mae_bpm for a in by_label(hr_bpm, reference_bpm, people).values() if a.mae_bpm is not None]
    return Scores(
        overall=agreement(hr_bpm, reference_bpm),
        usable=agreement(np.where(usable > 0, hr_bpm, np.nan), reference_bpm),
        activities=by_label(
            hr_bpm, reference_bpm, [label for recording in recordings for label in recording.activities]
        ),
        n_recordings=len(recordings),
        n_participants=len(errors_bpm),
        n_seen_in_training=sum(recording.seen_in_training for recording in recordings),
        participant_mean_mae_bpm=float(np.mean(errors_bpm)) if errors_bpm else None,
        participant_sd_mae_bpm=float(np.std(errors_bpm, ddof=1)) if len(errors_bpm) > 1 else None,
    )
