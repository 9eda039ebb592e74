"""Which method is closest, if a test can tell, as blocks."""

from algorithms.agreement.limits import SIGNIFICANT
from algorithms.agreement.ranking import MIN_TO_TELL_APART, Standing
from ppgweb.display import blocks, margins, methods
from ppgweb.display.blocks import Cell, Table, Text, number
from ppgweb.display.formatting import counted, figure, percent
from ppgweb.display.methods import Figures, Found


def leader(found: Found) -> Figures:
    """The method that the first sentence is about."""
    ahead = (one for one in found if one["overall"].get("standing") in (Standing.BEST, Standing.LOWEST))
    return next(ahead, min(found, key=lambda one: (not one["overall"]["n_windows"], bool(one["n_seen_in_training"]))))


def headline(found: Found) -> Text:
    return Text(" ".join(filter(None, answer(found))), "lead")


def answer(found: Found) -> tuple[str, str]:
    """The one sentence, with what must not be parted from it, and then how it compares."""
    one = leader(found)
    overall, name = one["overall"], methods.label(one)
    if overall["mae_bpm"] is None:
        return f"No {methods.unit(found)} has both an estimate and a reference.", ""
    standing, ends = overall.get("standing"), overall["intervals"]["mae_bpm"]
    claim = {Standing.BEST: "is closest to the reference:", Standing.LOWEST: "has the lowest error:"}.get(
        standing, "is"
    )
    text = (
        f"{name} {claim} {figure(overall['mae_bpm'], 2)} bpm off on average"
        + (f" (95% CI {figure(ends[0], 2)} to {figure(ends[1], 2)})" if ends else "")
        + f", on {percent(overall['recorded_share'])} of the recorded time, in "
        f"{counted(one['n_participants'], 'participant')}.{methods.epoch_note(found)}"
    )
    if one["n_seen_in_training"]:
        text += f" {name} was fitted on some of these recordings, which flatters it."
    more = ""
    tied, narrower = (
        [methods.label(other) for other in found if other["overall"].get("standing") == kind]
        for kind in (Standing.TIED, Standing.CLOSER_ON_LESS)
    )
    if tied:
        why = f": that takes at least {MIN_TO_TELL_APART} participants" * (one["n_participants"] < MIN_TO_TELL_APART)
        more += f" It cannot be told apart from {methods.listed(tied)}{why}."
    if narrower:
        more += f" {methods.listed(narrower)} came closer where both have a value, but left out much more."
    if tied:  # Or the first sentence would pass for a win.
        return text + more, margins.sentence(one)
    return text, f"{more} {margins.sentence(one)}".strip()


def tests_table(found: Found, tests: Found) -> Table:
    labels = {methods.key(one): methods.label(one) for one in found}
    rows = []
    for test in tests:
        errors = (
            methods.error({name: test[f"{side}_{name}"] for name in ("mae_bpm", "coverage")}, always_noted=True)
            for side in ("first", "second")
        )
        rows.append(
            [
                Cell(f"{labels[test['first']]} and {labels[test['second']]}"),
                *(number(test[name], 0) for name in ("n_participants", "n_windows")),
                *errors,
                *(blocks.p_value(test[name]) for name in ("p", "corrected_p")),
                Cell(_outcome(test, labels[test["first" if test["difference_bpm"] < 0 else "second"]])),
            ]
        )
    unit = methods.unit(found)
    counts = "Participants", f"Shared {unit}s"
    header = [
        *blocks.columns("Pair", *counts, "First (bpm)", "Second (bpm)", "p", "Corrected p"),
        Cell("At the 5% level"),
    ]
    note = (
        f"The mean of participants' MAE on the {unit}s that both methods have, with each one's own coverage of the "
        "reference. Wilcoxon's signed-rank test compares them, and Holm's correction allows for the number of pairs. A "
        "method is called closest only if it passes its test against every other, which needs no correction. That "
        f"takes at least {MIN_TO_TELL_APART} participants."
    )
    return Table("tests", "Is the difference real?", header, rows, note, folded=True)


def _outcome(test: Figures, closer: str) -> str:
    if test["p"] is None or test["p"] >= SIGNIFICANT:
        return "cannot be told apart"
    return f"{closer} is closer" + ", before correction" * (test["corrected_p"] >= SIGNIFICANT)
