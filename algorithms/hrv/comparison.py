"""One source's beats and HRV against the reference's."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from algorithms import dsp
from algorithms.core.recording import Activity, activity_spans
from algorithms.core.signals import Floats
from algorithms.hrv.beats import Beats
from algorithms.hrv.measures import LABELS, Table

TOLERANCE_S = 0.15
_MAX_DELAY_S = 0.6


@dataclass(frozen=True)
class Matching:
    """Of accepted beats, where the reference has good ones. `delay_s` is the pulse's usual lag, which is removed."""

    n_reference: int
    n_found: int
    n_matched: int
    delay_s: float
    sensitivity: float | None
    precision: float | None


def match(beats: Beats, reference: Beats, duration_s: float) -> Matching:
    within = (reference.time_s >= 0) & (reference.time_s <= duration_s)
    true_s, found_s = np.sort(reference.time_s[reference.accepted & within]), beats.time_s[beats.accepted]
    known = reference.intervals(reference.normal & within)
    if len(true_s) < 2 or not len(known):
        return Matching(0, 0, 0, 0.0, None, None)
    delay_s = _usual_delay_s(found_s, true_s)
    found_s = found_s - delay_s
    closest, error_s = _closest(found_s, true_s)
    hit = np.abs(error_s) <= TOLERANCE_S
    following = np.searchsorted(known.end_s, found_s).clip(0, len(known) - 1)
    judged = hit | ((known.start_s[following] <= found_s) & (found_s <= known.end_s[following]))
    n_matched, n_found = len(np.unique(closest[hit])), int(judged.sum())
    return Matching(
        len(true_s), n_found, n_matched, delay_s, n_matched / len(true_s), n_matched / n_found if n_found else None
    )


def _closest(times_s: Floats, true_s: Floats) -> tuple[np.ndarray, Floats]:
    closest = dsp.nearest(true_s, times_s)
    return closest, times_s - true_s[closest]


def _usual_delay_s(found_s: Floats, true_s: Floats) -> float:
    """One delay for the whole recording. Sources mark different points of the pulse, so each has its own."""
    sample_s = found_s[:: len(found_s) // 2000 + 1]
    delays_s = np.arange(-_MAX_DELAY_S, _MAX_DELAY_S, 0.02)
    misfit = [np.minimum(np.abs(_closest(sample_s - delay_s, true_s)[1]), TOLERANCE_S).sum() for delay_s in delays_s]
    return round(float(delays_s[np.argmin(misfit)]), 2)


def error_sums(windows: Table, reference: Table) -> Floats:
    """(windows, figures, 4): whether the reference has it, whether both do, and the absolute and signed error."""
    ours, true = (np.column_stack([table[name] for name in LABELS]) for table in (windows, reference))
    error = np.nan_to_num(ours - true)
    return np.stack([np.isfinite(true), np.isfinite(ours + true), np.abs(error), error], axis=2)


def errors(sums: Floats) -> dict[str, dict[str, float | None]]:
    """Per figure, from summed `error_sums`. `coverage` is the share of the reference's windows that it rests on."""
    return {
        name: {
            "n_windows": int(n),
            "coverage": n / n_referenced if n_referenced else None,
            "mae": absolute / n if n else None,
            "bias": signed / n if n else None,
        }
        for name, (n_referenced, n, absolute, signed) in zip(LABELS, sums.tolist(), strict=True)
    }


def segments(
    activities: Sequence[Activity], n_windows: int, window_s: float, step_s: float
) -> list[tuple[str | None, int | None]]:
    """Stretches of time to compare, none of which overlap: each an activity and the number of an HRV window.

    Windows are laid end to end within each activity, and within the time between activities. An activity that holds
    no whole window is one segment, with None for the number.
    """
    spans: dict[str | None, list[tuple[float, float]]] = {**activity_spans(activities)}  # type: ignore[dict-item]
    edges_s = [0, *(time_s for span in sorted(span for own in spans.values() for span in own) for time_s in span), 1e9]
    spans[None] = list(zip(edges_s[::2], edges_s[1::2], strict=True))
    found: list[tuple[str | None, int | None]] = []
    for label, own in spans.items():
        numbers = [
            number
            for start_s, end_s in own
            for number in range(
                max(math.ceil(start_s / step_s - 1e-6), 0),
                min(math.floor((end_s - window_s) / step_s + 1e-6) + 1, n_windows),
                math.ceil(window_s / step_s - 1e-6),
            )
        ]
        found += [(label, number) for number in numbers] or [(label, None)] * (label is not None)
    return found
