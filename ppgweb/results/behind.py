"""From a pooled error down to the recordings that make it up, and to the worst minute of each."""

from collections.abc import Collection
from typing import NamedTuple
from uuid import UUID

import numpy as np

from algorithms import dsp
from algorithms.agreement import statistics
from algorithms.agreement.tally import named
from algorithms.core import grid
from algorithms.core.recording import window_activities
from ppgweb.recordings.models import Analysis, Recording
from ppgweb.results.cohort import Cohort

STRETCH_S = 60


class Scored(NamedTuple):
    """`recorded_share` is the part of its time that was scored, and `error_share` its part of all the error."""

    pk: UUID
    name: str
    participant: str
    mae_bpm: float
    n_scored: int
    recorded_share: float
    error_share: float


def recordings(cohort: Cohort, method: str) -> list[Scored]:
    """The worst first."""
    sums = cohort.per_recording(cohort.rows()[method])
    errors_bpm, counts, recorded = statistics.errors_bpm(sums), named(sums)["n"], named(sums)["n_windows"]
    shares = dsp.divide(errors_bpm * counts, np.nansum(errors_bpm * counts, keepdims=True))
    names = dict(cohort.queryset.values_list("pk", "name"))
    columns = errors_bpm, counts.astype(int), dsp.divide(counts, recorded), shares
    found = [
        Scored(one.pk, names.get(one.pk, ""), one.participant, *figures)
        for one, *figures in zip(cohort.recordings, *(column.tolist() for column in columns), strict=True)
        if figures[1]
    ]
    return sorted(found, key=lambda one: -one.mae_bpm)


def worst_stretch_s(
    recording: Recording, analysis: Analysis, activities: Collection[str], usable_only: bool
) -> tuple[float, float] | None:
    """The minute with the most error, in these of the study's activities, or in any if there are none."""
    count, plan = len(analysis.hr_bpm), recording.study.activities
    errors_bpm = np.abs(analysis.hr_bpm - grid.fit(recording.reference_bpm, count))
    labels = window_activities(recording.activities, count)
    wanted = {
        label: plan.name(label) in activities if activities else label not in plan.left_out for label in set(labels)
    }
    counts = np.isfinite(errors_bpm) & np.array([wanted[label] for label in labels], dtype=bool)
    if not (counts := counts & (analysis.usable > 0) if usable_only else counts).any():
        return None
    reach = STRETCH_S // grid.STEP_S // 2
    # Weighted toward its middle, so that a brief error is not at the edge.
    nearby = np.convolve(np.where(counts, errors_bpm, 0), np.hamming(2 * reach + 1))[reach:-reach]
    middle_s = float(grid.midpoints_s(count)[np.where(counts, nearby, -1).argmax()])
    return middle_s - STRETCH_S / 2, middle_s + STRETCH_S / 2
