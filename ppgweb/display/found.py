"""What an upload held, as a timeline per visit: who, which devices, which reference, and what overlaps."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta

from algorithms.clock import alignment, shared_time
from algorithms.clock.shared_time import Anchor
from algorithms.core.recording import Role
from ppgweb.display.formatting import duration, percent
from ppgweb.recordings.models import Recording

MAX_VISITS = 40
Span = tuple[float, float]


@dataclass(frozen=True)
class Lane:
    """`bars` each have a label, and their left edge and width in percent of the visit."""

    kind: str
    label: str
    url: str
    note: str
    bars: Sequence[tuple[str, float, float]]


@dataclass(frozen=True)
class Timeline:
    participant: str
    url: str
    start_utc: datetime | None
    end_utc: datetime | None
    length: str
    lanes: Sequence[Lane]


def timeline(recordings: Sequence[Recording]) -> Timeline:
    """Of one visit's recordings that have been read, on the clock of the first."""
    scored = [one for one in recordings if one.clock and one.clock.scored and one.role != Role.REFERENCE]
    lead = (scored or recordings)[0]
    spans_s = [_span_s(one.duration_s or 0, one.anchor, lead.anchor) for one in recordings]
    reference_s = _reference_span_s(lead) if scored else None
    first_s, last_s = (
        pick(edge for span in (*spans_s, reference_s or spans_s[0]) for edge in span) for pick in (min, max)
    )

    def bar(label: str, span_s: Span) -> tuple[str, float, float]:
        scale = 100 / max(last_s - first_s, 1e-3)
        return label, round(scale * (span_s[0] - first_s), 2), round(scale * (span_s[1] - span_s[0]), 2)

    lanes = [
        Lane(
            _kind(one),
            one.device.name or one.name,
            one.get_absolute_url(),
            _note(one, span_s, reference_s),
            [bar("", span_s)],
        )
        for one, span_s in zip(recordings, spans_s, strict=True)
    ]
    if reference_s:
        lanes.append(Lane("reference", "Reference", "", lead.reference_file, [bar("", reference_s)]))
    if lead.activities:
        bars = [bar(one.label, (one.start_s, one.end_s)) for one in lead.activities[:100]]
        lanes.append(Lane("activities", "Activities", "", f"{len(lead.activities)} marked", bars))
    start_utc, end_utc = (lead.start_utc and lead.start_utc + timedelta(seconds=edge) for edge in (first_s, last_s))
    url = lead.visit.get_absolute_url()
    return Timeline(lead.participant.code, url, start_utc, end_utc, duration(last_s - first_s), lanes)


def _reference_span_s(recording: Recording) -> Span:
    """On the recording's clock. A reference in its own signal file lasts as long as it does."""
    names = recording.reference_file.split(" + ")
    files = [item.survey for item in recording.inputs.all() if item.survey.source.name in names]
    if not files or files[0].has_ppg or not files[0].duration_s:
        return 0, recording.duration_s or 0
    dated = [edge for survey in files for edge in survey.span_s or ()]
    length_s = max(dated) - min(dated) if dated else sum(survey.duration_s for survey in files)
    own = Anchor(None, recording.anchor.reference, 0, alignment.SHARED)
    return _span_s(length_s, own, recording.anchor)


def _span_s(length_s: float, own: Anchor, other: Anchor) -> Span:
    """Of what starts at 0 on its own clock, on the other."""
    return shared_time.converted_s(0, own, other), shared_time.converted_s(length_s, own, other)


def _kind(recording: Recording) -> str:
    if recording.role == Role.REFERENCE:
        return "reference"
    return "doubt" if recording.clock and recording.clock.status in ("unsure", "stated") else "device"


def _note(recording: Recording, span_s: Span, reference_s: Span | None) -> str:
    if recording.role == Role.REFERENCE:
        return "a reference, with no wearable yet"
    gives = "PPG" if recording.has_ppg else "its own rate"
    if not recording.clock:
        return f"{gives}; no reference"
    if not recording.clock.scored or not reference_s:
        return f"{gives}; its clock does not match {recording.reference_file}"
    shared_s = max(min(span_s[1], reference_s[1]) - max(span_s[0], reference_s[0]), 0)
    doubt = ", clock unconfirmed" * (recording.clock.status == "stated")
    return f"{gives}; {percent(round(shared_s / (span_s[1] - span_s[0]), 2))} overlaps the reference{doubt}"
