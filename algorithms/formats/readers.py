"""The registry of readers. A new format is one module and one line here."""

import re
from collections.abc import Callable
from dataclasses import replace
from pathlib import PurePosixPath

import numpy as np

from algorithms.core.errors import InputError
from algorithms.formats import (
    activities,
    advice,
    bids,
    dalia_wesad,
    edf,
    faults,
    glitches,
    identity,
    intervals,
    matlab,
    names,
    sidecars,
    wfdb_record,
    whose,
    xdf,
)
from algorithms.formats.contents import Contents, Context
from algorithms.formats.devices import (
    banglejs,
    biopac,
    e4,
    embraceplus,
    embraceplus_csv,
    emotibit,
    fit,
    garmin_health,
    labchart,
    movesense,
    opensignals,
    polar_flow,
    polar_logger,
    shimmer,
    tcx,
    vu_ams,
)
from algorithms.formats.options import JOINING_OPTIONS, AmbiguousError
from algorithms.formats.tables import cuts, kinds, long_ecg, long_table, numbers, table, text, workbook

Reader = Callable[[bytes, Context], Contents]
MIN_PPG_RATE_HZ = 10
# The makers' layouts of text. Each knows its own files by their content, and gives None for any other.
LAYOUTS: tuple[Callable[[table.Delimited, Context], Contents | None], ...] = (
    bids.read,
    polar_logger.read,
    polar_flow.read,
    embraceplus_csv.read,
    emotibit.read,
    shimmer.read,
    opensignals.read,
    movesense.read,
    vu_ams.read,
    labchart.read,
    banglejs.read,
    garmin_health.read,
)


class UnknownFormatError(InputError):
    pass


def read_text(data: bytes, context: Context) -> Contents:
    data = text.to_utf8(data, context)
    cuts.check_row_count(data, context)
    data = cuts.without_cut_line(data, context)
    split = table.Delimited.sniff(data)
    rows = [row for row in split.rows if row]
    if not rows:
        return _empty(context)
    if re.search(rb"^\[Params\]", data[:2000], re.M):
        return intervals.read_polar_hrm(data.decode(), context)
    if re.search(rb"Sample #\s+Type", data[:200]):
        return intervals.read_annotation_listing(data.decode(), context)
    for first, row in enumerate(rows[:12]):  # Someone may have typed a title above it.
        if re.fullmatch(r"# ?subject_id", row[0], re.I) and _all_remarks(rows[first:]):
            return activities.read_dalia(rows[first:])
        if re.fullmatch(r"# ?subj:?", row[0], re.I) and _all_remarks(rows[first:]):
            return activities.read_wesad(rows[first:], context)
    if contents := e4.read(split, context):
        return contents
    for layout in LAYOUTS:
        if contents := layout(split, context):
            if contents := whose.as_overruled(contents, context):
                return contents
            break  # The user says that it holds something else.
    if context.path.lower().endswith(".txt") and names.role_of_file(context.path) == "other":
        return Contents("Notes")
    if len(rows) == 1 and names.is_other_sensor(context.stem) and not any(map(numbers.is_number, rows[0])):
        return Contents("Empty")
    if contents := long_ecg.read(data, context):
        return contents
    whole = table.from_text(split, context)
    contents = long_table.read(whole)
    return (contents and whose.as_overruled(contents, context)) or kinds.read(whole)


def read_json(data: bytes, context: Context) -> Contents:
    """Only as what describes another file."""
    described = sidecars.parsed(data)
    is_bids = sidecars.describes_a_table(described) or (sidecars.name_parts(context.path) or ({}, ""))[0]
    if is_bids or context.stem == "dataset_description" or emotibit.is_description(described):
        return Contents("Description")
    raise UnknownFormatError(f"Signals in JSON cannot be read. {advice.GENERAL}")


def _all_remarks(rows: list[list[str]]) -> bool:
    """A signal's table may name its subject in a remark too."""
    return sum(row[0].startswith("#") for row in rows) > len(rows) / 2


def read_workbook(data: bytes, context: Context) -> Contents:
    """The first sheet that can be used. Others are named, so that nothing is passed over in silence."""
    if not data.startswith(b"PK"):
        raise InputError("It is not an xlsx workbook, or it is protected by a password.")
    sheets = dict(workbook.sheets(data))
    if merged := _one_tab_per_person(sheets, context):
        return merged
    errors: list[InputError] = []
    for title, sheet in sheets.items():
        try:
            contents = read_text(sheet, context)
        except InputError as error:
            errors.append(error)
            continue
        if others := [other for other in sheets if other != title]:
            context.warn(f"Only its sheet {title!r} was read, not {', '.join(map(repr, others))}.")
        return contents
    raise (
        next((fault for fault in errors if isinstance(fault, AmbiguousError)), errors[0])
        if errors
        else InputError("It is empty.")
    )


def _one_tab_per_person(sheets: dict[str, bytes], context: Context) -> Contents | None:
    """Tabs of activities called P01, P02 and so on are one sheet for the study."""
    people = [title for title in sheets if identity.is_person_code(title) or title.strip().isdecimal()]
    if len(people) < 2:
        return None
    tabs = {}
    for title in people:
        own = replace(context, warnings=[])
        try:
            tabs[title] = read_text(sheets[title], own)
        except AmbiguousError:
            raise
        except InputError as error:
            own.warnings.append(f"{error} It was left out.")
        if title in tabs and (tabs[title].ppg or not tabs[title].activities):
            return None
        for warning in own.warnings:
            context.warn(f"Sheet {title!r}: {warning}")
    if not tabs:
        return None
    if len({tab.clock for tab in tabs.values()}) > 1:
        raise InputError("Its sheets write their times in different ways. Write them all alike.")
    if others := [title for title in sheets if title not in people]:
        context.warn(f"Only its sheets for participants were read, not {', '.join(map(repr, others))}.")
    activities.check_count(sum(len(tab.activities) for tab in tabs.values()))
    return replace(
        next(iter(tabs.values())),
        activities=tuple(activity for tab in tabs.values() for activity in tab.activities),
        activity_owners=tuple(title for title, tab in tabs.items() for _ in tab.activities),
        activity_schedules=tuple(
            s for tab in tabs.values() for s in tab.activity_schedules or [""] * len(tab.activities)
        ),
    )


READERS: dict[str, Reader] = {
    **dict.fromkeys((".csv", ".tsv", ".txt", ".hrm", ".rr", ".ibi"), read_text),
    ".xlsx": read_workbook,
    ".mat": matlab.read,
    ".edf": edf.read,
    ".bdf": edf.read,
    ".hea": wfdb_record.read,
    ".avro": embraceplus.read,
    ".pkl": dalia_wesad.read,
    ".pickle": dalia_wesad.read,
    ".acq": biopac.read,
    ".xdf": xdf.read,
    ".fit": fit.read,
    ".tcx": tcx.read,
    ".gpx": tcx.read,
    ".json": read_json,
}


def read(data: bytes, suffix: str, context: Context) -> Contents:
    """Every fault of the file comes out as an InputError, whatever the library behind the reader raised."""
    if context.override("holds") == "nothing":
        return Contents("Not used")
    if suffix not in READERS:
        raise _refusal(suffix, context)
    try:
        with np.errstate(all="ignore"):
            contents = _checked(READERS[suffix](data, context) if data else _empty(context), context)
            if suffix in (".fit", ".tcx", ".gpx", ".xdf"):
                contents = whose.as_overruled(contents, context) or contents
    except InputError:
        raise
    except Exception as error:
        if faults.is_ours(error):
            raise
        cause = "".join(character for character in str(error)[:120] if character.isprintable())
        raise InputError(f"It is damaged, or not a {suffix} file ({cause or type(error).__name__}).") from error
    for option in sorted(context.options.for_file(context.path).keys() - context.consulted - JOINING_OPTIONS):
        context.warn(f"The option {option} was not used, because the file leaves no doubt about it.")
    return contents


def _refusal(suffix: str, context: Context) -> InputError:
    inner = PurePosixPath(context.stem).suffix.lower()
    if suffix in advice.BY_SUFFIX or (suffix == ".gz" and inner in (".tar", ".zip", ".gz")):
        return InputError(
            f"Files of type {suffix} cannot be read. {advice.BY_SUFFIX.get(suffix, advice.BY_SUFFIX['.tar'])}"
        )
    if suffix in advice.BY_RECORDER_SUFFIX:
        return UnknownFormatError(f"Files of type {suffix} cannot be read. {advice.BY_RECORDER_SUFFIX[suffix]}")
    return UnknownFormatError(f"Its type is none that can be read. {advice.GENERAL}")


def _empty(context: Context) -> Contents:
    """An E4 leaves these files empty when it found no beats, or no one pressed its button."""
    if names.role_of_file(context.path) in ("presses", "other") or "ibi" in names.words(context.stem):
        return Contents("Empty")
    raise InputError("It is empty.")


def _checked(contents: Contents, context: Context) -> Contents:
    for name in ("ppg", "acc", "ecg"):
        if signal := getattr(contents, name):
            if signal.values.shape[1] > 16 or not abs(signal.start_s) < 1e10:
                raise InputError(f"Its {name.upper()} has an impossible start time or number of channels.")
            # This also replaces NaNs that trap in arithmetic.
            if not -1e15 <= signal.values.min(initial=0) <= signal.values.max(initial=0) <= 1e15:
                sound = np.require(signal.values, requirements="W")
                sound[~((sound >= -1e15) & (sound <= 1e15))] = np.nan
                contents = replace(contents, **{name: replace(signal, values=sound)})
    contents = replace(contents, activities=activities.spelled_alike(contents.activities))
    if (ppg := contents.ppg) is None:
        return contents
    if ppg.rate_hz < MIN_PPG_RATE_HZ:
        raise InputError(
            f"Its PPG has {ppg.rate_hz:.3g} samples a second, and a pulse needs at least {MIN_PPG_RATE_HZ}. "
            "Check the unit of its times."
        )
    if not np.isfinite(ppg.values).any():
        raise InputError("Its PPG has no values.")
    return replace(contents, ppg=replace(ppg, values=glitches.blanked(ppg.values, context)))
