"""The one list of what needs attention in a study, the worst first, each with the button that mends it."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

from django.urls import reverse

from algorithms.core.recording import Role
from ppgweb.display.formatting import counted, offset
from ppgweb.recordings import progress
from ppgweb.results import clocks
from ppgweb.results.listing import Row
from ppgweb.studies.models import Study

# More recordings than this with one fault share an entry.
_MAX_ALIKE = 3
_NO_PULSE = "No pulse was found"


@dataclass(frozen=True)
class Button:
    """With `fields` it posts them, and otherwise it is a link."""

    label: str
    url: str
    fields: Sequence[tuple[str, Any]] = ()


@dataclass(frozen=True)
class Item:
    """`level` is "error" where data is lost to the results, "warning" where they may be wrong, and else empty."""

    level: str
    subject: str
    url: str
    text: str
    buttons: Sequence[Button] = field(default=())


def items(study: Study, rows: Sequence[Row], busy: bool) -> list[Item]:
    included = [row for row in rows if not row["excluded_reason"]]

    def flagged(flag: str, clock: str = "") -> list[Row]:
        return [row for row in included if flag in row["flags"] and clock in ("", row["alignment__status"])]

    # In a study without any reference, none is missing.
    unreferenced = flagged("no-reference") if any(row["reference_kind"] for row in included) and not busy else []
    check_clock = "Check the clock", "#clock"
    unconfirmed = "Scored, but the signals cannot confirm the reference's clock."
    return [
        *_of_uploads(study),
        *_failed(study, flagged("failed")),
        *(_offers(study) if flagged("clock") and not busy else ()),
        *_each(
            flagged("clock", "unsure"), "clock", "error", "Not scored: the clocks could not be matched.", *check_clock
        ),
        *_without_pulse(study, flagged("no-pulse")),
        *_each(flagged("clock", "stated"), "clock", "warning", unconfirmed, *check_clock),
        *_each(unreferenced, "no-reference", "", "No reference, so no error.", "Add a reference", "#files"),
        *_outdated(study, flagged("outdated")),
        *_unnamed(study, included),
    ]


def _of_uploads(study: Study) -> Iterator[Item]:
    for upload, problems in progress.troubled_uploads(study):
        first, url = min(problems, key=lambda problem: not problem["question"]), upload.get_absolute_url()
        subject = first["file"] + f" and {counted(len(problems) - 1, 'other file')}" * (len(problems) > 1)
        mend = Button("Answer" if first["question"] else "See the files", url)
        dismiss = Button("Dismiss", reverse("upload-dismiss", args=[upload.pk]), [("dismiss", 1)])
        yield Item("error", subject, url, (first["question"] or {}).get("prompt", first["message"]), [mend, dismiss])


def _subjects(rows: list[Row], flag: str) -> Iterator[tuple[str, str, list[Row]]]:
    """What to call each entry, where it leads, and its recordings."""
    if len(rows) > _MAX_ALIKE:
        yield counted(len(rows), "recording"), f"?flag={flag}#list", rows
    else:
        yield from ((row["name"], reverse("recording", args=[row["pk"]]), [row]) for row in rows)


def _each(rows: list[Row], flag: str, level: str, text: str, label: str, section: str) -> Iterator[Item]:
    for subject, url, own in _subjects(rows, flag):
        first = reverse("recording", args=[own[0]["pk"]]) + section
        yield Item(level, subject, url, text, [Button(label + f": {own[0]['name']}" * (len(own) > 1), first)])


def _in_bulk(study: Study, label: str, rows: list[Row], **fields: str) -> Button:
    ticked = [("recording", row["pk"]) for row in rows]
    return Button(label, reverse("study-bulk", args=[study.pk]), [*fields.items(), *ticked])


def _failed(study: Study, rows: list[Row]) -> Iterator[Item]:
    for subject, url, own in _subjects(rows, "failed"):
        if len(own) > 1:
            retry = Button("Retry all", reverse("jobs", args=[study.pk]), [("retry", "all")])
        else:
            retry = Button("Retry", reverse("recording-jobs", args=[own[0]["pk"]]), [("retry", 1)])
        yield Item("error", subject, url, (len(own) == 1 and own[0]["error"]) or "An analysis failed.", [retry])


def _offers(study: Study) -> Iterator[Item]:
    for offer in clocks.offers(study):
        text = (
            f"In {offer['n_confirmed']} recordings, the reference's clock needs about {offset(offer['offset_s'])}. "
            f"{len(offer['recordings'])} more, whose own offset was not found, may need the same."
        )
        button = Button("Try this offset", reverse("study-clocks", args=[study.pk]), [("device", offer["device_id"])])
        yield Item("error", offer["device"], "?flag=clock#list", text, [button])


def _without_pulse(study: Study, rows: list[Row]) -> Iterator[Item]:
    for subject, url, own in _subjects(rows, "no-pulse"):
        button = _in_bulk(study, "Exclude", own, action="exclude", reason=_NO_PULSE)
        yield Item("warning", subject, url, f"{_NO_PULSE}. Exclude it only if the device was not worn.", [button])


def _outdated(study: Study, rows: list[Row]) -> Iterator[Item]:
    if rows:
        button = _in_bulk(study, "Analyse again", rows, action="analyse")
        yield Item("", counted(len(rows), "recording"), "?flag=outdated#list", "Made by an older version.", [button])


def _unnamed(study: Study, rows: list[Row]) -> Iterator[Item]:
    """At different sampling rates they are probably several devices. Beside named ones, reports need their name."""
    unnamed = [row for row in rows if not row["device__name"] and row["role"] == Role.PPG and row["ppg_rate_hz"]]
    rates_hz = sorted({round(row["ppg_rate_hz"]) for row in unnamed})
    if rates_hz and rates_hz[-1] > 1.1 * rates_hz[0]:
        first = reverse("recording", args=[unnamed[0]["pk"]])
        text = f"They count as one device, though their PPG runs from {rates_hz[0]} to {rates_hz[-1]} Hz."
        button = Button(f"Name the device of {unnamed[0]['name']}", f"{first}#files")
    elif unnamed and any(row["device__name"] and row["role"] != Role.REFERENCE for row in rows):
        text = "Charts and reports call it “Unnamed device”."
        button = Button("Name the device", reverse("study-settings", args=[study.pk]) + "#devices")
    else:
        return
    yield Item("", counted(len(unnamed), "recording") + " of no named device", "#list", text, [button])


def next_step(study: Study, rows: Sequence[Row], has_activities: bool) -> tuple[str, Button]:
    """For a study that has recordings."""
    add = reverse("study-add", args=[study.pk])
    if not any(row["role"] != Role.REFERENCE for row in rows):
        return "Add the wearables' files. Each joins the reference of its person.", Button("Add files", add)
    if not any(row["reference_kind"] for row in rows):
        return "To see errors, add each person's ECG or chest strap.", Button("Add files", add)
    if not has_activities:
        return "For the error per activity, add a sheet with each one's start and end.", Button("Add files", add)
    if not any(study.protocol.values()):
        plan = Button("Open the plan", reverse("study-plan", args=[study.pk]))
        return "State your question and your margins, which the report opens with.", plan
    return "Take a report.", Button("Reports", reverse("reports", args=[study.pk]))
