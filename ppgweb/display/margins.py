"""Each method and activity compared with the study's margins, as blocks."""

from collections.abc import Callable

from algorithms.agreement import intervals
from algorithms.agreement.margins import Verdict
from ppgweb.display import blocks, methods
from ppgweb.display.blocks import Cell, Chart, Table, Text, Trace, number, share
from ppgweb.display.formatting import percent
from ppgweb.display.methods import Figures, Found
from ppgweb.results.accuracy import scopes_of

_SHADES = {Verdict.WITHIN: 0, Verdict.UNDECIDED: 1, Verdict.OUTSIDE: 4}
# A chart that must fit on one page has room for this many dots.
_MAX_DOTS = 52


def described(margins: Figures) -> str:
    bias = "" if margins["bias_bpm"] is None else f" and a bias of ±{margins['bias_bpm']:g} bpm"
    return f"a MAPE of {margins['mape_percent']:g}%{bias}"


def _rule(found: Found) -> str:
    return (
        f"Compared with {described(found[0]['margins'])}. Within or outside means that the whole 95% confidence "
        f"interval is. With fewer than {intervals.MIN_PARTICIPANTS} participants there is none, and so no verdict."
    )


def sentence(one: Figures) -> str:
    verdict = one["overall"]["verdicts"]["overall"]
    outcome = (
        "the result is undecided" if verdict == Verdict.UNDECIDED else f"{methods.label(one)} is {verdict.value} them"
    )
    outside = [row["activity"] for row in one["activities"] if row["verdicts"]["overall"] == Verdict.OUTSIDE]
    exception = f", and outside in {methods.listed(outside, 4)}" * bool(outside and verdict != Verdict.OUTSIDE)
    return f"Compared with the margins, {described(one['margins'])}, {outcome}{exception}."


def verdict_cell(scope: Figures) -> Cell:
    verdict = scope["verdicts"]["overall"]
    return Cell(verdict.value, shade=_SHADES[verdict], strong=verdict != Verdict.UNDECIDED)


def chart(found: Found, one_page: bool = False, link: Callable[[str, str | None], str] | None = None) -> Chart:
    """`link` gives the address of what is behind a method's error in an activity, or with None overall."""
    scopes = [{name: own for name, own in scopes_of(one).items() if own["n_windows"]} for one in found]
    names = list(dict.fromkeys(name for own in scopes for name in own))
    shown, note = names, ""
    if one_page and len(names) > (room := max(_MAX_DOTS // max(len(found) + 1, 3), 2)):
        worst = {name: max(own[name]["mape_percent"] for own in scopes if name in own) for name in names[1:]}
        shown = [name for name in names if name is None or name in sorted(worst, key=lambda n: -worst[n])[: room - 1]]
        note = f" Of {len(worst)} activities, these are the {room - 1} with the largest errors."
    # A study may itself call an activity "Overall".
    rows = {name: "Overall" if name is None else name + " " * (name == "Overall") for name in shown}
    traces = []
    for one, own in zip(found, scopes, strict=True):
        drawn = {rows[name]: own[name] for name in shown if name in own}
        ends = [scope["intervals"]["mape_percent"] for scope in drawn.values()]
        low, high = ([round(pair[end], 2) if pair else None for pair in ends] for end in (0, 1))
        values = [round(scope["mape_percent"], 2) for scope in drawn.values()]
        links = [link(methods.key(one), name) for name in shown if name in own] if link else []
        style = "intervals", methods.label(one), methods.colour(one)
        traces.append(Trace(*style, values, high, labels=list(drawn), low=low, links=links))
    margin = found[0]["margins"]["mape_percent"]
    x_max = 1.25 * max([margin, *(value or 0 for trace in traces for value in trace.x)])
    if highs := [high for trace in traces for high in trace.y if high is not None]:
        x_max = min(max(x_max, 1.03 * max(highs)), 2 * x_max)
        note = (
            "Lines are 95% confidence intervals over participants."
            + " A dot without one has too few." * any(None in trace.y for trace in traces)
            + " Some run off the chart." * (max(highs) > x_max)
            + note
        )
    else:
        note = "There are too few participants for confidence intervals." + note
    return Chart(
        "error-per-activity",
        "Error per activity",
        note + methods.epoch_note(found),
        "Mean absolute percentage error (%)",
        "",
        traces,
        levels=[(f"Margin, {margin:g}%", margin)],
        wide=True,
        rows=list(rows.values()),
        x_max=x_max,
        row_links=[(label, link("", name)) for name, label in rows.items()] if link else (),
    )


def summary(found: Found) -> Table:
    def activities(one: Figures) -> Cell:
        names = {v: [row["activity"] for row in one["activities"] if row["verdicts"]["overall"] == v] for v in Verdict}
        counts = ", ".join(f"{len(own)} {verdict.value}" for verdict, own in names.items() if own)
        outside = methods.listed(names[Verdict.OUTSIDE], 3)
        return Cell(counts, note=outside and f"Outside: {outside}")

    with_activities = any(one["activities"] for one in found)
    rows = [
        [
            methods.name_cell(one),
            share(one["overall"]["recorded_share"]),
            *(
                methods.estimate(one["overall"], *kind)
                for kind in (("mae_bpm", 2), ("mape_percent", 1), ("bias_bpm", 2))
            ),
            verdict_cell(one["overall"]),
            *[activities(one)] * with_activities,
        ]
        for one in found
    ]
    header = [
        *blocks.columns("Method", "Time scored", "MAE (bpm)", "MAPE (%)", "Bias (bpm)"),
        Cell("Overall"),
        *[Cell("Activities")] * with_activities,
    ]
    note = (
        f"{_rule(found)} Time scored is the share of the recorded time. MAE is the mean distance from the reference, "
        f"MAPE the same in percent, and bias the mean difference.{methods.seen_note(found)}"
    )
    return Table("verdict", "Compared with the margins", header, rows, note)


def by_activity(one: Figures) -> Table:
    rows = [
        [
            methods.activity_cell(activity),
            number(scope["n_participants"], 0),
            share(scope["recorded_share"]),
            *(methods.estimate(scope, *kind) for kind in (("mae_bpm", 2), ("mape_percent", 1), ("bias_bpm", 2))),
            verdict_cell(scope),
        ]
        for activity, scope in scopes_of(one).items()
    ]
    header = blocks.columns("Activity", "Participants", "Time scored", "MAE (bpm)", "MAPE (%)", "Bias (bpm)")
    title = f"Margins per activity: {methods.label(one)}"
    return Table(f"margins-{methods.slug(one)}", title, [*header, Cell("Verdict")], rows, _rule([one]), folded=True)


def reliability(found: Found) -> Text:
    """How far to trust the intervals, in a study of this size."""
    measured = max(found, key=lambda one: one["n_participants"])["interval_coverage"]
    if measured is None:
        return Text(
            f"With fewer than {intervals.MIN_PARTICIPANTS} participants there are no confidence intervals. These "
            "figures describe the people who took part, and say little about others.",
            "hint",
        )
    short = [f"{percent(held)} for {name}" for name, held in measured["worst"].items() if held < measured["needed"]]
    return Text(
        "The confidence intervals allow for the rare person with large errors, whom a small study may miss. In studies "
        f"of {measured['study_size']} drawn from real people, they should hold the true figure at least "
        f"{percent(measured['needed'])} of the time. Mostly they did, but with the worst method and set it was only "
        f"{methods.listed(short)}. An activity with fewer participants is less sure.",
        "hint",
    )
