import argparse
from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from algorithms import pipeline
from algorithms.core import parameters
from algorithms.core.errors import InputError, NoBeatsError
from algorithms.core.recording import Recording, Role
from algorithms.hrv import analysis, daily, sources, tidy
from algorithms.hrv.settings import HrvSettings
from ppgweb.commands import cores, reading

Columns = dict[str, list]


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--source", choices=sources.LABELS, help="whose beats (default: ppg, or what there is)")
    parser.add_argument(
        "--per",
        choices=("window", "recording", "activity", *daily.PERIODS),
        default="window",
        help="what a row is (default: window); minutes, hours and days are those of --time-zone",
    )
    parser.add_argument(
        "--baseline", default="", metavar="ACTIVITY", help="with --per activity, add the change from it"
    )
    names = ", ".join(vars(HrvSettings()))
    parser.add_argument("--set", action="append", default=[], metavar="NAME=VALUE", help=f"one of {names}")
    cores.add_arguments(parser)
    reading.add_arguments(parser)


def run(options: argparse.Namespace) -> int:
    settings = parameters.build(HrvSettings, dict(map(reading.name_and_value, options.set)))
    if options.baseline and options.per != "activity":
        raise InputError("--baseline needs --per activity.")
    files = reading.Files(options)
    if options.per == "window":
        return files.print_csv(partial(_windows, settings=settings, source=options.source))
    if options.per in daily.PERIODS:
        return _print_by_the_clock(files, settings, options)
    tables = files.results(partial(_tidy, settings=settings, options=options))
    return files.print_tables(_once_per_visit(tables) if options.source == sources.REFERENCE else tables)


def _tidy(recording: Recording, settings: HrvSettings, options: argparse.Namespace) -> Columns:
    measured = _measured(recording, settings, options.source)
    if options.per == "recording":
        return tidy.per_recording(measured)
    table = tidy.per_activity(measured, options.baseline)
    if options.baseline and not any(table["baseline"]):
        reading.warn(f"{recording.name}: It has no activity called {options.baseline!r}, so it shows no changes.")
    return table


def _once_per_visit(tables: Iterable[Columns]) -> Iterator[Columns]:
    """The devices of a visit share one reference."""
    printed = set()
    for table in tables:
        if (visit := (table["participant"][0], table["visit"][0])) not in printed or not visit[1]:
            yield table
        printed.add(visit)


def _hrv(
    recording: Recording, settings: HrvSettings, source: str, guide: pipeline.Result | None = None
) -> analysis.Hrv:
    if (found := pipeline.analyse_hrv(recording, settings, [source], guide).get(source)) is None:
        raise InputError(f"It has no {source} beats.")
    return found


def _windows(recording: Recording, settings: HrvSettings, source: str | None) -> Columns:
    if not (source or recording.has_beats):
        raise NoBeatsError("It holds only a heart rate, and HRV needs beats or intervals.")
    found = _hrv(recording, settings, source or sources.OWN[recording.role])
    if len(found.windows["coverage"]):
        return analysis.columns(recording.name, found.windows)
    reading.warn(
        f"{recording.name}: It is shorter than one window of {settings.window_s} s, so its row is for all of it."
    )
    place = {"recording": recording.name, "start_s": 0, "end_s": round(recording.duration_s, 1)}
    return {name: [cell] for name, cell in (place | found.overall).items()}


def _rate_and_hrv(
    recording: Recording, settings: HrvSettings, source: str | None
) -> tuple[pipeline.Result, analysis.Hrv | None]:
    """Both are the source's own. A device that gives only a heart rate has no HRV."""
    own = source or sources.OWN[recording.role]
    role = {sources.REFERENCE: Role.REFERENCE, sources.DEVICE: Role.DEVICE}.get(own, recording.role)
    rate = pipeline.analyse_recording(replace(recording, role=role), sources.GUIDE)
    if own == sources.OWN[recording.role] and not recording.has_beats:
        return rate, None
    return rate, _hrv(recording, settings, own, rate if role == Role.PPG else None)


def _measured(recording: Recording, settings: HrvSettings, source: str | None) -> tidy.Measured:
    rate, found = _rate_and_hrv(recording, settings, source)
    own = source or sources.OWN[recording.role]
    return tidy.Measured(
        *(
            recording.name,
            recording.participant,
            recording.visit,
            tidy.device_of(recording.device, own, recording.role),
            own,
        ),
        *(recording.duration_s, recording.activities, np.where(rate.usable, rate.hr_bpm, np.nan)),
        *((found.overall, found.activities) if found else ({}, ())),
    )


def _wearing(
    recording: Recording, settings: HrvSettings, options: argparse.Namespace
) -> tuple[str, str, daily.Wearing]:
    """Who wore which device, and what it gave."""
    if recording.start_utc_s is None:
        raise InputError(f"Its files do not say when it started, so it has no place in a table per {options.per}.")
    rate, found = _rate_and_hrv(recording, settings, options.source)
    device = tidy.device_of(recording.device, options.source or sources.OWN[recording.role], recording.role)
    wearing = daily.Wearing.of(recording.start_utc_s, rate.hr_bpm, rate.fault, found.segments if found else {})
    return recording.participant or recording.name, device, wearing


def _print_by_the_clock(files: reading.Files, settings: HrvSettings, options: argparse.Namespace) -> int:
    worn: dict[tuple[str, str], list[daily.Wearing]] = {}
    for participant, device, wearing in files.results(partial(_wearing, settings=settings, options=options)):
        worn.setdefault((participant, device), []).append(wearing)
    for number, ((participant, device), wearings) in enumerate(sorted(worn.items())):
        reading.print_table(daily.labelled(participant, device, wearings, options.time_zone, options.per), not number)
    return int(files.failed)
