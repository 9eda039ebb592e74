"""HRV against the reference, as blocks."""

from algorithms.hrv import measures, sources
from ppgweb.display import blocks, methods
from ppgweb.display.blocks import Cell, Table, number, share
from ppgweb.display.formatting import figure, percent
from ppgweb.display.methods import Figures, Found
from ppgweb.results.ordering import natural

# The measures that pages and the PDF give per activity and participant. The workbook and the API have all.
MAIN = ("rmssd_ms", "sdnn_ms")
_SEGMENTS = (
    "Segments are HRV windows laid end to end within each activity, or the activity itself where it is shorter than a "
    "window. MAE pools them, and the bias counts each participant equally."
)
_SOURCES = {sources.PPG: "PPG", sources.DEVICE: "its own intervals", sources.SPEAR: "SPEAR"}
_COLUMNS = ("Participants", "Segments", "MAE", "Error (%)", "Bias", "Lower limit", "Upper limit")


def label(one: Figures) -> str:
    if not one["device"]:
        return sources.LABELS[one["source"]]
    return f"{one['device']} ({_SOURCES[one['source']]})"


def slug(one: Figures) -> str:
    return methods.slugged(f"{one['device']}/{one['source']}") if one["device"] else one["source"]


def hrv_agreement(found: Found) -> Table:
    """All the sources side by side."""

    def error(one: Figures, name: str) -> Cell:
        if not (figures := one["agreement"].get(name, {}).get("overall")) or not figures["n_windows"]:
            return number(None)
        extras = {"bias": figures["bias"], "coverage (%)": 100 * figures["coverage"]}
        note = f"bias {figure(figures['bias'], _decimals(name))}, on {percent(figures['coverage'])}"
        return number(figures["mae"], _decimals(name), note=note, extras=extras)

    beats = {
        "sensitivity": "The share of the reference's beats that were found and accepted, within ±150 ms.",
        "precision": "The share of accepted beats that are real.",
    }
    rows = [[Cell(text), *(error(one, name) for one in found)] for name, text in measures.LABELS.items()]
    rows += [[Cell(f"Beat {name}", note=note), *(share(one[name]) for one in found)] for name, note in beats.items()]
    note = "Mean absolute error over the segments that each source reports, with their share of the reference's. "
    note += _SEGMENTS
    header = blocks.columns("Error of", *map(label, found))
    return Table("hrv-agreement", "Error of HRV against the reference", header, rows, note)


def details(found: Found) -> list[Table]:
    compared = [one for one in found if any(own["overall"]["n_windows"] for own in one["agreement"].values())]
    tables = [table for one in compared for table in (_limits(one), _by_activity(one))] + [_by_participant(compared)]
    return [table for table in tables if len(table.rows) > 1]


def _decimals(name: str) -> int:
    return 2 if name == "lf_hf" else 0 if name.endswith("ms2") else 1


def _cells(name: str, scope: Figures) -> list[Cell]:
    spread = [
        methods.estimate(scope["ratio"] or scope, part, 2 if scope["ratio"] else _decimals(name))
        for part in ("bias", "lower_limit", "upper_limit")
    ]
    for cell in spread if scope["ratio"] else ():
        cell.text = "×" * (cell.value is not None) + cell.text
    coverage = scope["coverage"]
    return [
        number(scope["n_participants"], 0),
        number(scope["n_windows"], 0, note=percent(coverage), extras={"coverage (%)": coverage and 100 * coverage}),
        methods.estimate(scope, "mae", _decimals(name)),
        methods.estimate(scope, "percentage_error"),
        *spread,
    ]


def _name(name: str, figures: Figures) -> Cell:
    return Cell(measures.LABELS[name], note="Bias and limits as ratios" * figures["log_scale"])


def _limits(one: Figures) -> Table:
    rows = [
        [_name(name, own), *_cells(name, own["overall"])]
        for name, own in one["agreement"].items()
        if own["overall"]["n_windows"]
    ]
    note = (
        f"Source minus reference, with 95% confidence intervals. {_SEGMENTS} Under their number is their share of the "
        "reference's. Where the spread grows with the value, bias and limits come from logarithms, and are ratios (×) "
        "of the source to the reference."
    )
    title, header = f"HRV bias and limits: {label(one)}", blocks.columns("Figure", *_COLUMNS)
    return Table(f"hrv-limits-{slug(one)}", title, header, rows, note, folded=True)


def _by_activity(one: Figures) -> Table:
    rows = [
        [_name(name, own), Cell(scope["activity"]), *_cells(name, scope)]
        for name, own in one["agreement"].items()
        for scope in own.get("activities", ())
        if scope["n_windows"]
    ]
    header = [Cell("Figure"), *blocks.columns("Activity", *_COLUMNS)]
    note = "An activity is missing where the source or the reference has too few good beats in it."
    return Table(
        f"hrv-activities-{slug(one)}", f"HRV error per activity: {label(one)}", header, rows, note, folded=True
    )


def _by_participant(found: Found) -> Table:
    columns = {
        (name, label(one)): {row["participant"]: row for row in own["participants"]}
        for one in found
        for name, own in one["agreement"].items()
        if own.get("participants")
    }

    def error(name: str, row: Figures | None) -> Cell:
        if row is None:
            return number(None)
        note = f"bias {figure(row['bias'], _decimals(name))}, n = {row['n_windows']}"
        return number(
            row["mae"], _decimals(name), note=note, extras={"bias": row["bias"], "segments": row["n_windows"]}
        )

    rows = [
        [Cell(code), *(error(name, own.get(code)) for (name, _), own in columns.items())]
        for code in sorted({code for own in columns.values() for code in own}, key=natural)
    ]
    header = blocks.columns("Participant", *(f"{measures.LABELS[name]}, {source}" for name, source in columns))
    return Table(
        "hrv-participants", "HRV error per participant", header, rows, "Mean absolute error over n segments.", True
    )
