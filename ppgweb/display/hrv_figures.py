"""One recording's HRV figures as tables: the usual few with what qualifies them, and then all of them."""

from collections.abc import Iterator, Mapping
from typing import Any

from algorithms.hrv import figures, sources
from ppgweb.display import blocks
from ppgweb.display.blocks import Cell, Table, number, share
from ppgweb.display.formatting import figure
from ppgweb.hrv.models import BeatSeries

_USUAL = ("rmssd_ms", "sdnn_ms", "mean_nn_ms", "pnn50_percent", "lf_ms2", "hf_ms2", "lf_hf")
# Each of the other tables fits the width of a page.
_OTHERS = {
    "time": (
        "More of the time domain",
        ("ln_rmssd", "mean_hr_bpm", "min_hr_bpm", "max_hr_bpm", "sdann_ms", "sdnn_index_ms", "timing_noise_ms"),
    ),
    "bands": (
        "More of the spectrum",
        ("vlf_ms2", "total_power_ms2", "lf_nu", "hf_nu", "vlf_peak_hz", "lf_peak_hz", "hf_peak_hz"),
    ),
    "patterns": (
        "Geometric and nonlinear figures",
        ("triangular_index", "stress_index", "sd1_ms", "sd2_ms", "dfa_alpha1", "dfa_alpha2", "sample_entropy"),
    ),
}
_FROM_TRACK = {"sdnn_ms": "sdnn_from_track_ms", "mean_nn_ms": "mean_nn_from_track_ms"}
_USUAL_NOTE = (
    "Coverage is the share of the time that accepted intervals fill. With little of it, a figure describes the still "
    "moments. Beside the PPG's RMSSD is a 90% interval for the ECG's. Beside its SDNN and mean NN is the part that the "
    "heart-rate track supplied for lost beats."
)
_OTHER_NOTE = "A dash means that the span is too short for that figure, or has too few good beats."


def decimals(name: str) -> int:
    if name.endswith(("ms2", "mean_nn_ms", "stress_index")):
        return 0
    return 3 if name.endswith("_hz") else 2 if name.startswith(("lf_hf", "dfa", "sample", "ln_")) else 1


def usual(found: Mapping[str, BeatSeries]) -> Table:
    rows = list(_rows(found, _USUAL))
    is_empty = all(cell.value is None for row in rows for cell in row[3:])
    title = "HRV per activity" + ": why there is none" * is_empty
    return Table("hrv-figures", title, _header(_USUAL), rows, _USUAL_NOTE, folded=is_empty or len(rows) > 24)


def others(found: Mapping[str, BeatSeries]) -> list[Table]:
    return [
        Table(f"hrv-{key}", title, _header(names), list(_rows(found, names)), _OTHER_NOTE, folded=True)
        for key, (title, names) in _OTHERS.items()
    ]


def _header(names: tuple[str, ...]) -> list[Cell]:
    return [Cell("Activity"), *blocks.columns("Beats from", "Coverage", *(figures.ALL[name].label for name in names))]


def _rows(found: Mapping[str, BeatSeries], names: tuple[str, ...]) -> Iterator[list[Cell]]:
    scopes = {source: {None: row.overall} | {a["activity"]: a for a in row.activities} for source, row in found.items()}
    for label in dict.fromkeys(label for scope in scopes.values() for label in scope):
        for place, (source, scope) in enumerate(scopes.items()):
            row = scope[label]
            corrected = row.get("corrected_percent")
            note = f"{figure(corrected, 1)}% corrected" if corrected else ""
            yield [
                Cell(label or "Whole recording", strong=not place),
                Cell(sources.LABELS[source], note=row["reason"] or ""),
                share(row["coverage"], note=note, extras={"corrected (%)": corrected}),
                *(_cell(name, row) for name in names),
            ]


def _cell(name: str, row: Mapping[str, Any]) -> Cell:
    """Results from before 0.3.0 lack the newer figures."""
    note, extras = "", None
    if name == "rmssd_ms":
        low_ms, high_ms = row.get("rmssd_low_ms"), row.get("rmssd_high_ms")
        note = "" if low_ms is None else f"{figure(low_ms, 0)} to {figure(high_ms, 0)}"
        extras = {"90% from": low_ms, "90% to": high_ms}
    elif name in _FROM_TRACK:
        part_ms = row.get(_FROM_TRACK[name])
        note, extras = f"track {part_ms:+.0f}" if part_ms and abs(part_ms) > 0.5 else "", {"from the track": part_ms}
    return number(row.get(name), decimals(name), note=note, extras=extras)
