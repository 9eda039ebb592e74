"""A study's heart rate, HRV and wear time, as blocks."""

from typing import Any

from algorithms.hrv import measures
from ppgweb.display import blocks, rhythm
from ppgweb.display.blocks import Block, Cell, Chart, Charts, Table, Text, Trace, number, share
from ppgweb.display.formatting import counted, percent
from ppgweb.display.hrv_figures import decimals
from ppgweb.results.cohort import Cohort
from ppgweb.results.physiology import FIGURES, physiology

_SHOWN = ("hr_bpm", "rmssd_ms", "sdnn_ms", "pnn50_percent", "lf_hf")
_MAX_BOXES, _MAX_SCOPES = 24, 7


def page(cohort: Cohort) -> list[Block]:
    """One sentence, the charts, and then the tables, of which only the first is open."""
    found = physiology(cohort)
    if not (shown := _blocks(cohort, found)):
        return []
    table, *others = (block for block in shown if isinstance(block, Table))
    notices = [block for block in shown if isinstance(block, Text)]
    charts = next((block for block in shown if isinstance(block, Charts)), None) or _charts(found)
    return [Text(_sentence(found), "lead"), charts, *notices, table, *blocks.folded(others)]


def _sentence(found: dict[str, Any]) -> str:
    overall = found["overall"]
    if (mean_bpm := overall["figures"]["hr_bpm"]["mean"]) is None:
        return f"{found['label']} has no usable heart rate here."
    means = {row["activity"]: row["figures"]["hr_bpm"]["mean"] for row in found["activities"]}
    ranked = sorted((bpm, name) for name, bpm in means.items() if bpm is not None)
    text = f"By {found['label']}, the mean heart rate is {mean_bpm:.0f} bpm"
    if len(ranked) > 1:
        text += f", from {ranked[0][0]:.0f} in {ranked[0][1]} to {ranked[-1][0]:.0f} in {ranked[-1][1]}"
    people = counted(overall["figures"]["hr_bpm"]["n"], "participant")
    return f"{text}, over the usable {percent(overall['usable_share'])} of the time of {people}."


def _charts(found: dict[str, Any]) -> Charts:
    scopes = [(row["activity"], row) for row in found["activities"]] or [("Overall", found["overall"])]
    return Charts([chart for name in ("hr_bpm", "rmssd_ms") if (chart := _boxes(found, scopes, name)).traces])


def everything(cohort: Cohort, complete: bool = False) -> list[Block]:
    """For reports. Unless `complete`, only the usual figures, so that the tables fit a page."""
    return _blocks(cohort, physiology(cohort), complete)


def _blocks(cohort: Cohort, found: dict[str, Any], complete: bool = False) -> list[Block]:
    if found["estimator"] is None:
        return []
    corrected = ("corrected_percent",) * (cohort.study.hrv.correction != "none")
    usual = ("hr_bpm", *measures.LABELS) if complete else _SHOWN
    names = (*usual, *corrected)
    activities = [(row["activity"], row) for row in found["activities"]]
    scopes = [("Overall", found["overall"]), *activities]
    note = (
        f"Mean ± SD over participants, and how many of them have that figure. Heart rate is by "
        f"{found['label']}, over usable windows. HRV is from its accepted beats, "
        "and is left out where they are too few or too noisy."
    )
    groups = [(row["group"], row) for row in found["groups"]]
    one_of_several = f"These figures are of {found['label']} alone. The filter for devices shows the others."
    return [
        *([Text(one_of_several, "notice")] if cohort.by_device else []),
        _summary("physiology", "Heart rate and HRV per activity", "Activity", scopes, names, note),
        *(
            [_summary("physiology-groups", f"By {cohort.selection.split}", cohort.selection.split, groups, names)]
            if groups
            else []
        ),
        *([_charts(found)] if len(found["participants"]) > 1 else []),
        _by_participant(found, names),
        _all_figures(scopes if complete else scopes[:_MAX_SCOPES]),
        *(_grid(found, activities, name) for name in (usual if complete else usual[:2]) if activities),
        *rhythm.tables(cohort, found["rhythm"]),
    ]


def _spread(name: str, scope: dict[str, Any]) -> Cell:
    found = scope["figures"][name]
    n = found["n"]
    return blocks.mean_and_sd(found["mean"], found["sd"], decimals(name), note=f"n = {n}" if n else "", extras={"n": n})


def _all_figures(scopes: list[tuple[str, Any]]) -> Table:
    rows = [[Cell(label), *(_spread(name, scope) for _, scope in scopes)] for name, label in FIGURES.items()]
    note = f"Mean ± SD over participants. A page shows {_MAX_SCOPES - 1} activities at most; the tidy table has all."
    return Table(
        "all-figures", "Every figure", blocks.columns("Figure", *(label for label, _ in scopes)), rows, note, True
    )


def _summary(
    id: str, title: str, first: str, scopes: list[tuple[str, Any]], names: tuple[str, ...], note: str = ""
) -> Table:
    rows = [
        [
            Cell(label),
            number(scope["recorded_h"], 2),
            share(scope["usable_share"]),
            *(_spread(name, scope) for name in names),
        ]
        for label, scope in scopes
    ]
    return Table(id, title, blocks.columns(first, "Hours", "Usable", *(FIGURES[name] for name in names)), rows, note)


def _by_participant(found: dict[str, Any], names: tuple[str, ...]) -> Table:
    columns = found["overall"]["participants"]
    rows = [
        [
            Cell(code),
            number(recorded_h, 2),
            number(columns["worn_h"][i], 2),
            share(columns["usable_h"][i] / recorded_h),
            *(number(columns[name][i], decimals(name)) for name in names),
        ]
        for i, code in enumerate(found["participants"])
        if (recorded_h := columns["recorded_h"][i])
    ]
    header = blocks.columns("Participant", "Recorded (h)", "Worn (h)", "Usable", *(FIGURES[name] for name in names))
    note = (
        "Worn is the time with a pulse in the signal. Several recordings' HRV is averaged by their number of intervals."
    )
    return Table("wear", "Wear time, quality and means per participant", header, rows, note, len(rows) > 30)


def _grid(found: dict[str, Any], activities: list[tuple[str, Any]], name: str) -> Table:
    columns = [scope["participants"][name] for _, scope in activities]
    rows = [
        [Cell(code), *(number(value, decimals(name)) for value in values)]
        for code, *values in zip(found["participants"], *columns, strict=True)
    ]
    header = blocks.columns("Participant", *(label for label, _ in activities))
    return Table(f"grid-{name}", f"{FIGURES[name]} per participant and activity", header, rows, folded=True)


def _boxes(found: dict[str, Any], scopes: list[tuple[str, Any]], name: str) -> Chart:
    traces = []
    for label, scope in scopes:
        known = {
            code: round(value, 1)
            for code, value in zip(found["participants"], scope["participants"][name], strict=True)
            if value is not None
        }
        if known:
            traces.append(
                Trace(
                    "box",
                    label,
                    found["colour"],
                    (),
                    list(known.values()),
                    labels=list(known),
                )
            )
    return Chart(
        f"boxes-{name}",
        f"{FIGURES[name].partition(' (')[0]} per activity",
        "Each dot is one participant."
        + f" These are the first {_MAX_BOXES} of {len(traces)} activities." * (len(traces) > _MAX_BOXES),
        "",
        FIGURES[name],
        traces[:_MAX_BOXES],
    )
