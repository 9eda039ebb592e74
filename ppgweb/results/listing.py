"""Recordings as a list: their state, their headline figures, and what needs attention."""

from collections import defaultdict
from collections.abc import Iterable
from typing import Any

import numpy as np
from django.db.models import QuerySet

from algorithms import estimators
from algorithms.core import grid
from algorithms.core.recording import Role
from ppgweb.hrv.models import BeatAnalysis
from ppgweb.jobs.models import UNFINISHED, Status
from ppgweb.recordings.models import Analysis, Device, Recording, is_outdated
from ppgweb.recordings.progress import combined_status
from ppgweb.results.ordering import natural

FLAGS = {
    "failed": "failed",
    "no-pulse": "no pulse",
    "clock": "doubtful alignment",
    "no-reference": "no reference",
    "outdated": "made by an older version",
    "excluded": "excluded",
}
ORDERS = (
    "name",
    "participant",
    "device_name",
    "status",
    "duration_s",
    "usable_share",
    "mean_hr_bpm",
    *estimators.METHODS,
)
Row = dict[str, Any]


def main_estimator(finished: Iterable[str], preferred: str) -> str | None:
    """The preferred one, or else the first in the registry that has run."""
    names = set(finished)
    return next((name for name in (preferred, *estimators.METHODS) if name in names), None)


def rows(recordings: QuerySet[Recording], default_estimator: str) -> list[Row]:
    """Plain dictionaries from three queries, since a study may have thousands."""
    analyses, beats = defaultdict(list), defaultdict(list)
    fields = ("recording", "status", "error", "code_version", "weights_version")
    chosen = {"recording__in": recordings.order_by()}
    for analysis in Analysis.objects.filter(**chosen).values(*fields, "estimator", "summary", "training"):
        analyses[analysis["recording"]].append(analysis)
    for job in BeatAnalysis.objects.filter(**chosen).values(*fields):
        beats[job["recording"]].append(job)
    own = ("pk", "name", "status", "error", "simulated", "duration_s", "reference_kind", "excluded_reason")
    found = recordings.values(
        *own,
        "participant__code",
        "alignment__status",
        "role",
        "visit",
        "visit__name",
        "device__name",
        "ppg_rate_hz",
        "participant_id",
    )
    return [_row(dict(row), analyses[row["pk"]], beats[row["pk"]], default_estimator) for row in found]


def _row(row: Row, analyses: list[Any], beats: list[Any], default_estimator: str) -> Row:
    done = {a["estimator"]: a["summary"] for a in analyses if a["status"] == row["status"] == Status.DONE}
    main = done.get(main_estimator(done, default_estimator), {})
    states = {
        "failed": any(job["error"] for job in (row, *analyses, *beats)),
        "no-pulse": row["role"] == Role.PPG and main and not main["has_pulse"],
        "clock": row["alignment__status"] in ("unsure", "stated"),
        "no-reference": row["status"] == Status.DONE and not row["reference_kind"],
        "outdated": any(is_outdated(job["code_version"], job["weights_version"]) for job in (*analyses, *beats)),
        "excluded": row["excluded_reason"],
    }
    return row | {
        "participant": row["participant__code"],
        "device_name": row["device__name"] or Device.UNNAMED,
        "status": combined_status(row["status"], *([job["status"] for job in jobs] for jobs in (analyses, beats))),
        "flags": [flag for flag, raised in states.items() if raised],
        "usable_share": main.get("usable_share"),
        "mean_hr_bpm": main.get("mean_hr_bpm"),
        "analyses": {analysis["estimator"]: analysis for analysis in analyses},
        **{name: summary["mae_bpm"] for name, summary in done.items()},
    }


def searched(listed: list[Row], search: str = "", flag: str = "", order: str = "name") -> list[Row]:
    """`order` is one of ORDERS, reversed by a leading minus. Rows without that figure come last."""
    text, key = search.casefold(), order.removeprefix("-")
    kept = [
        row
        for row in listed
        if text in f"{row['name']}\n{row['participant']}\n{row['device__name']}".casefold()
        and flag in ("", *row["flags"])
    ]
    having = [row for row in kept if row.get(key) is not None]
    having.sort(key=lambda row: natural(row[key]) if isinstance(row[key], str) else row[key], reverse=order != key)
    return having + [row for row in kept if row.get(key) is None]


def overview(listed: list[Row]) -> dict[str, Any]:
    included = [row for row in listed if not row["excluded_reason"]]
    rated = [row for row in included if row["usable_share"] is not None]
    rated_s = sum(row["duration_s"] for row in rated)
    flagged = {flag: [row["pk"] for row in included if flag in row["flags"]] for flag in FLAGS if flag != "excluded"}
    if not any(row["reference_kind"] for row in included):
        flagged["no-reference"] = []  # The whole study has none, which is no fault.
    return {
        "n_participants": len({row["participant"] for row in included}),
        "n_recordings": len(included),
        "n_visits": len({row["visit"] for row in included}),
        "n_devices": len({row["device_name"] for row in included if row["role"] != Role.REFERENCE}),
        "n_excluded": len(listed) - len(included),
        "n_unfinished": sum(row["status"] in UNFINISHED for row in listed),
        "hours": sum(row["duration_s"] or 0 for row in included) / 3600,
        "usable_share": sum(row["duration_s"] * row["usable_share"] for row in rated) / rated_s if rated_s else None,
        "attention": [
            {"flag": flag, "meaning": FLAGS[flag], "recordings": pks} for flag, pks in flagged.items() if pks
        ],
    }


def scored_shares(recording: Recording, analysis: Analysis) -> tuple[float, float]:
    """The shares of all its windows that an analysis's error rests on, and its error on usable windows."""
    n_windows = grid.window_count(recording.duration_s or 0)
    referenced = np.isfinite(recording.reference_bpm[:n_windows]).sum() / max(n_windows, 1)
    coverage, usable_coverage = (analysis.summary.get(name) or 0 for name in ("coverage", "usable_coverage"))
    return float(referenced * coverage), float(referenced * usable_coverage)
