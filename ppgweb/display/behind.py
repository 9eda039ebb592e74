"""The recordings behind one dot of the chart of errors, as blocks."""

from dataclasses import replace
from urllib.parse import urlencode

from django.urls import reverse

from ppgweb.display import blocks, methods
from ppgweb.display.blocks import Block, Cell, Chart, Charts, Table, Text, Trace, number, share
from ppgweb.display.formatting import counted, figure, percent, shade
from ppgweb.results import behind
from ppgweb.results.cohort import Cohort

_MAX_DOTS, _MAX_ROWS = 15, 200


def address(cohort: Cohort, method: str, activity: str | None) -> str:
    """It keeps the page's other filters."""
    selection = cohort.selection if activity is None else replace(cohort.selection, activity=(activity,))
    query = "&".join(filter(None, (selection.query, method and urlencode({"method": method}))))
    return reverse("accuracy-behind", args=[cohort.study.pk]) + f"?{query}" * bool(query)


def recordings(cohort: Cohort, key: str) -> list[Block]:
    if not (found := behind.recordings(cohort, key)):
        return []
    method, selection, worst = cohort.method(key), cohort.selection, found[0]
    query = replace(selection, estimator=(method.estimator,)).query
    links = [f"{reverse('recording-worst', args=[one.pk])}?{query}" for one in found[:_MAX_ROWS]]
    scope = f" during {methods.listed(selection.activity)}" * bool(selection.activity)
    sentence = (
        f"{method.label} is furthest off{scope} in {worst.name}: by {figure(worst.mae_bpm, 2)} bpm, on "
        f"{percent(worst.recorded_share)} of its recorded time."
    )
    if len(found) > 1:
        sentence += f" That is {percent(worst.error_share)} of all the error in {counted(len(found), 'recording')}."
    drawn = found[:_MAX_DOTS]
    # Two recordings may have one name.
    labels = [one.name + " " * sum(one.name == other.name for other in drawn[:i]) for i, one in enumerate(drawn)]
    errors_bpm, none = [round(one.mae_bpm, 2) for one in drawn], [None] * len(drawn)
    dots = Trace("intervals", method.label, method.colour, errors_bpm, none, labels=labels, low=none, links=links)
    note = "Click a dot for that recording's worst minute, with its signal."
    note += f" These are the worst {_MAX_DOTS}." * (len(found) > _MAX_DOTS)
    axes = "Mean absolute error (bpm)", ""
    x_max = 1.1 * max(worst.mae_bpm, 0.1)
    chart = Chart("behind", "Error per recording", note, *axes, [dots], wide=True, rows=labels, x_max=x_max)
    rows = [
        [
            Cell(one.name, link=reverse("recording", args=[one.pk])),
            Cell(one.participant),
            number(one.mae_bpm, 2, shade=shade(one.mae_bpm)),
            share(one.error_share),
            number(one.n_scored, 0, note=f"{percent(one.recorded_share)} of the time" * (one.recorded_share < 0.995)),
            Cell("Its worst minute", link=link),
        ]
        for one, link in zip(found, links, strict=False)
    ]
    header = [Cell("Recording"), *blocks.columns("Participant", "Error (bpm)", "Share of all error", "Scored")]
    cut = f"These are the worst {_MAX_ROWS}." * (len(found) > _MAX_ROWS)
    table = Table("behind-table", "Recordings, the worst first", [*header, Cell("Signal")], rows, cut)
    return [Text(sentence, "lead"), Charts([chart]), table]
