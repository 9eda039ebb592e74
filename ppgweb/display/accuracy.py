"""Agreement with the reference, as blocks."""

from dataclasses import dataclass, replace
from functools import cache, cached_property, partial

from algorithms.agreement.statistics import FIGURES
from algorithms.hrv import measures
from ppgweb.display import behind, blocks, comparison, flow, limits, margins, methods, variability
from ppgweb.display.blocks import Block, Cell, Chart, Charts, Heading, Table, Text, Trace, number
from ppgweb.display.methods import Figures, Found
from ppgweb.results import accuracy
from ppgweb.results.cohort import Cohort
from ppgweb.results.comparison import Comparison
from ppgweb.results.variability import hrv_agreement as hrv_figures

_BAND_TITLES = {"heart_rate": "Reference (bpm)", "movement": "Movement"}
_BAND_NOTES = {
    "heart_rate": "",
    "movement": " Movement is the RMS of the device's own acceleration: still under 0.05 g, light to 0.15 g, and "
    "moderate to 0.5 g. A device without an accelerometer is not in this table.",
}


@dataclass(eq=False)
class Sections:
    """The parts that the Accuracy page and the reports put together. `found` is empty if nothing is scored."""

    cohort: Cohort

    @cached_property
    def _comparison(self) -> Comparison:
        return Comparison(self.cohort)

    @cached_property
    def found(self) -> Found:
        return [accuracy.detailed(self.cohort, one) for one in accuracy.outlines(self.cohort, self._comparison)]

    def errors(self) -> list[Block]:
        found, tests = self.found, self._comparison.tests()
        return [
            by_activity(found),
            *(table for kind in accuracy.BANDS if (table := _by_band(found, kind)).rows),
            *([_by_group(found, self.cohort.selection.split)] if self.cohort.groups else []),
            *([comparison.tests_table(found, tests)] if tests else []),
            _figures(found),
        ]

    def per_method(self, shown: Found) -> list[Block]:
        return [table(one) for one in shown for table in (flow.by_activity, margins.by_activity, limits.by_activity)]

    def plots(self, plotted: Found) -> list[Block]:
        trends = {methods.key(one): accuracy.trend(self.cohort, methods.key(one)) for one in plotted}
        charts = [chart for one in plotted for chart in limits.scatters(self.cohort, one, trends[methods.key(one)])]
        charts += [_boxes(self.found)] if len(self.cohort.participants) > 1 else []
        return [Charts([*charts, *_quality_curves(self.cohort, self.found)]), *limits.trend_table(plotted, trends)]

    def participants(self) -> list[Block]:
        return [_by_participant(self.found, self.cohort.participants)] if len(self.cohort.participants) > 1 else []

    def hrv(self, complete: bool = False) -> list[Block]:
        found = hrv_figures(self.cohort, tuple(measures.LABELS) if complete else variability.MAIN)
        return [variability.hrv_agreement(found), *variability.details(found)] if found else []


def everything(cohort: Cohort, plotted: str = "", plot_all: bool = False) -> list[Block]:
    """`plotted` is the method of the two scatter plots, and of the tables that each method has."""
    sections = Sections(cohort)
    if not (found := sections.found):
        return flow.nothing_scored(cohort)
    detailed = found if plot_all else [main_method(cohort, found, plotted)]
    plots, *trends = sections.plots(detailed)
    assert isinstance(plots, Charts)
    first, others = plots.charts[: 2 * len(detailed)], plots.charts[2 * len(detailed) :]
    tables = [*sections.errors(), *sections.participants(), *trends, flow.by_method(found)]
    hrv = sections.hrv()
    return [
        *opening(cohort, found),
        margins.summary(found),
        margins.reliability(found),
        Charts(first),
        *[Charts(others, folded_under="More charts")] * bool(others),
        Heading("Heart-rate errors in detail"),
        *blocks.folded([*tables, *sections.per_method(detailed)]),
        *([Heading("HRV errors"), *blocks.folded(hrv)] if hrv else []),
    ]


def main_method(cohort: Cohort, found: Found, wanted: str = "") -> Figures:
    """The `wanted` one, or else the first with the study's default estimator, or else the first."""
    return min(found, key=lambda one: (methods.key(one) != wanted, one["estimator"] != cohort.study.default_estimator))


def basis(cohort: Cohort, found: Found) -> list[Block]:
    """What the leading method's figures rest on."""
    return [flow.sentence(comparison.leader(found), len(found) > 1), *flow.notices(cohort, comparison.leader(found))]


def opening(cohort: Cohort, found: Found) -> list[Block]:
    """One sentence and one chart, and then what they rest on."""
    sentence, more = comparison.answer(found)
    link = cache(partial(behind.address, cohort))
    chart, whole = margins.chart(found, one_page=True, link=link), margins.chart(found, link=link)
    rest = [Charts([replace(whole, id="error-per-activity-all")], folded_under="Every activity")]
    return [
        Text(sentence, "lead"),
        Charts([chart]),
        *[Text(more)] * bool(more),
        *basis(cohort, found),
        *rest * (len(whole.rows) > len(chart.rows)),
    ]


def in_brief(cohort: Cohort, found: Found) -> list[Block]:
    if not found:
        return flow.nothing_scored(cohort)
    return [*opening(cohort, found), replace(by_activity(found), folded=True)]


def of_recording(cohort: Cohort, found: Found) -> list[Block]:
    if not found:
        return flow.nothing_scored(cohort)
    main = main_method(cohort, found)
    return [
        flow.sentence(main, len(found) > 1),
        *flow.notices(cohort, main),
        by_activity(found),
        flow.by_activity(main),
    ]


def verdict(found: Found) -> list[Block]:
    return [comparison.headline(found)] if found else []


def _scored(scopes: list[Figures]) -> Cell:
    """Straps fail in hard exercise too, and an error that rests on a few easy windows must not hide that."""
    fullest = max(scopes, key=lambda scope: scope["n_windows"])
    n_scored, n_recorded = fullest["n_windows"], fullest["n_recorded"]
    note = f"of {n_recorded:,}" if n_scored < 0.95 * n_recorded else ""
    return number(n_scored, 0, note=note, extras={"recorded": n_recorded})


def by_activity(found: Found) -> Table:
    scopes, unit = [accuracy.scopes_of(one) for one in found], methods.unit(found)
    rows = []
    for name in dict.fromkeys(name for own in scopes for name in own):
        cells = (methods.error(own.get(name), own.get(name, {}).get("standing") == "best") for own in scopes)
        rows.append([methods.activity_cell(name), _scored([own[name] for own in scopes if name in own]), *cells])
    for name, text in (("confirmed_only", "Confirmed clocks only"), ("usable", "Usable windows only")):
        if any(one[name] for one in found):
            # A method with no unconfirmed clock has the same figures without them.
            rows.insert(
                1,
                [Cell(text), Cell("", is_number=True), *(methods.error(one[name] or one["overall"]) for one in found)],
            )
    note = (
        f"Mean absolute error in bpm, each method on its own {unit}s.{methods.epoch_note(found)} Darker is worse. “On "
        f"94%” is the share of the reference's {unit}s that a figure rests on."
    )
    if len(found) > 1:
        note += " The count is that of the method with the most."
        note += f" A figure is bold only if a test finds it lower than every other, on the {unit}s that both have."
    if len({one["n_recordings"] for one in found}) > 1:
        ran = ", ".join(f"{methods.label(one)} {one['n_recordings']}" for one in found)
        note += f" They have not all run on the same recordings ({ran}), so compare with care."
    header = methods.header("Activity", found, f"{unit.title()}s scored")
    return Table("accuracy", "Error per activity, in bpm", header, rows, note + methods.seen_note(found))


def _by_band(found: Found, kind: str) -> Table:
    bands = [{row["band"]: row for row in one["bands"][kind]} for one in found]
    rows = []
    for name in accuracy.BANDS[kind].names:
        if having := [own[name] for own in bands if name in own]:
            cells = [methods.error(own.get(name)) for own in bands]
            for cell, own in zip(cells, bands, strict=True):
                if cell.value is not None:
                    cell.extras = {**(cell.extras or {}), "bias": own[name]["bias_bpm"]}
                    cell.note = ", ".join(filter(None, (f"bias {number(own[name]['bias_bpm']).text}", cell.note)))
            rows.append([Cell(name), number(max(row["n_participants"] for row in having), 0), _scored(having), *cells])
    header = methods.header(_BAND_TITLES[kind], found, "Participants", f"{methods.unit(found).title()}s scored")
    title, note = f"Error by {kind.replace('_', ' ')}", "Mean absolute error in bpm." + _BAND_NOTES[kind]
    return Table(f"by-{kind.replace('_', '-')}", title, header, rows, note, folded=True)


def _by_group(found: Found, attribute: str) -> Table:
    rows = [
        [Cell(groups[0]["group"]), number(max(one["n_participants"] for one in groups), 0), *map(methods.error, groups)]
        for groups in zip(*(one["groups"] for one in found), strict=True)
    ]
    header = methods.header(attribute, found, "Participants")
    return Table("groups", f"Error by {attribute}", header, rows, "Mean absolute error in bpm.")


def _figures(found: Found) -> Table:
    rows = []
    for name, kind in FIGURES.items():
        scale, cells = 100 if kind.is_share else 1, []
        for value, ends in ((one["overall"][name], one["overall"]["intervals"][name]) for one in found):
            cells.append(
                blocks.with_interval(value and scale * value, ends and [scale * v for v in ends], kind.decimals)
            )
            cells[-1].text += "%" * (kind.is_share and value is not None)
        rows.append([Cell(kind.label, note=kind.explanation), *cells])
        if name == "upper_limit_bpm":
            for side, text, about in (("lower", "2.5th", "below"), ("upper", "97.5th", "above")):
                title = Cell(f"{text} percentile (bpm)", note=f"2.5% of differences lie {about} it.")
                rows.append([title, *(number(one["overall"][f"{side}_percentile_bpm"]) for one in found)])
    spread = (blocks.mean_and_sd(one["participant_mean_mae_bpm"], one["participant_sd_mae_bpm"], 2) for one in found)
    rows.insert(1, [Cell("MAE per participant (bpm)", note="The mean ± SD of participants' own errors."), *spread])
    note = "Under a figure is its 95% confidence interval over participants, where there are enough of them."
    header = methods.header("Figure", found)
    return Table("figures", "Agreement figures", header, rows, note + methods.epoch_note(found), folded=True)


def _by_participant(found: Found, codes: list[str]) -> Table:
    people = [{row["participant"]: row for row in one["participants"]} for one in found]
    rows = [
        [Cell(code), *(methods.error(known.get(code)) for known in people)]
        for code in codes
        if any(code in known for known in people)
    ]
    header = methods.header("Participant", found)
    return Table("participants", "Error per participant", header, rows, "Mean absolute error in bpm.", folded=True)


def _boxes(found: Found) -> Chart:
    traces = [
        Trace(
            "box",
            methods.label(one),
            methods.colour(one),
            (),
            [round(row["mae_bpm"], 2) for row in one["participants"]],
            labels=[row["participant"] for row in one["participants"]],
        )
        for one in found
    ]
    note = "Each dot is one person. The box holds the middle half of them."
    return Chart("boxes", "Error per participant", note, "", "Mean absolute error (bpm)", traces, from_zero=True)


def _quality_curves(cohort: Cohort, found: Found) -> list[Chart]:
    """A method whose windows all have one quality has no curve."""
    curves = {methods.key(curve): curve for curve in accuracy.quality_curves(cohort) if len(curve["mae_bpm"]) > 1}
    traces = [
        Trace(
            "line",
            methods.label(one),
            methods.colour(one),
            [round(100 * kept, 2) for kept in curve["share_kept"]],
            curve["mae_bpm"],
        )
        for one in found
        if (curve := curves.get(methods.key(one)))
    ]
    note = "Those of the lowest quality are left out first. A line that falls to the left knows when it is wrong."
    axes = f"{methods.unit(found).title()}s kept (%)", "Mean absolute error (bpm)"
    return [Chart("kept", "Error against the share kept", note, *axes, traces, from_zero=True)] if traces else []
