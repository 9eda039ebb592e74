"""The demo study. Its files are simulated, and take the same path as real ones."""

from dataclasses import dataclass, replace

import numpy as np
from django.core.files.base import ContentFile

from algorithms import dsp, estimators, simulation
from algorithms.simulation import Phase
from ppgweb.accounts.models import User
from ppgweb.studies.models import Study
from ppgweb.workflow import changes

NAME = "Demo study (simulated)"
# 09:00 UTC on a Monday.
_START_UTC_S = 1_736_154_000
_PROTOCOL = (
    Phase("sitting", 320, 68),
    Phase("typing", 100, 76, 0.08, 0, 1.3, slip=3),
    Phase("walking", 120, 98, 0.25, 0.95, 1.5, slip=3.5),
    Phase("running", 150, 148, 0.7, 1.38, 2.4, slip=15),
    Phase("recovery", 130, 84, 0.02, 0, 0.2),
)
_DAYS_AT_HOME, _AT_HOME_STEP_S = 3, 10


@dataclass(frozen=True)
class _Person:
    """`pace` and `looseness` scale the protocol's heart rate and its artefacts."""

    pace: float
    looseness: float
    strap_ahead_s: float = 0.0
    irregularity: float = 0.0
    watch_follows_steps: bool = False


_PEOPLE = (
    _Person(1.0, 1.0, strap_ahead_s=3.2),
    _Person(0.88, 1.7, strap_ahead_s=-1.5, watch_follows_steps=True),
    _Person(1.1, 0.6, strap_ahead_s=3600),
    _Person(0.95, 1.3, watch_follows_steps=True),
    _Person(1.15, 0.9, irregularity=0.14),
    _Person(0.82, 0.8, watch_follows_steps=True),
    _Person(1.05, 1.5, strap_ahead_s=1.0),
    _Person(0.92, 1.1),
)


def ensure(owner: User) -> Study:
    if study := Study.objects.filter(uploads__simulated=True, memberships__user=owner).first():
        return study
    study = Study.found(owner, name=NAME)
    texts = files()
    uploaded = [ContentFile(text.encode(), name=path) for path, text in texts.items()]
    names = list(dict.fromkeys([estimators.DEFAULT, "tapir"]))
    changes.accept_upload(study, owner, uploaded, list(texts), plan=study.plan(names, {}), simulated=True)
    return study


def files() -> dict[str, str]:
    """Each person's visit to the lab. The last one also takes the watch home."""
    made = {name: text for number, person in enumerate(_PEOPLE, 1) for name, text in _visit(number, person).items()}
    return made | {f"P{len(_PEOPLE):02}_watch_2025-01-20.csv": _at_home(_START_UTC_S + 14 * 86400)}


def _visit(number: int, person: _Person) -> dict[str, str]:
    phases = [replace(p, hr_bpm=p.hr_bpm * person.pace, slip=p.slip * person.looseness) for p in _PROTOCOL]
    simulated = simulation.simulate(phases, seed=number, irregularity=person.irregularity)
    seen_by_watch = simulated
    if person.watch_follows_steps:
        stepping = [replace(p, hr_bpm=120 * p.swing_hz) if p.label == "running" else p for p in phases]
        seen_by_watch = simulation.simulate(stepping, seed=number)
    start_utc_s, code = _START_UTC_S + number * 86400, f"P{number:02}"
    return {
        f"{code}/{code}_wristband.csv": simulation.ppg_csv(simulated, start_utc_s),
        f"{code}/{code}_watch.csv": simulation.watch_csv(seen_by_watch, start_utc_s, lag_s=12),
        f"{code}/{code}_chest_rr.csv": simulation.strap_csv(simulated, start_utc_s + person.strap_ahead_s),
        f"{code}/{code}_activities.csv": simulation.activities_csv(simulated),
    }


def _at_home(start_utc_s: int) -> str:
    """Slow at night, with a run each evening, and off the wrist to charge at breakfast."""
    times_s = np.arange(0, _DAYS_AT_HOME * 86400, _AT_HOME_STEP_S)
    hour = (start_utc_s + times_s) / 3600 % 24
    usual_bpm = np.interp(hour, (0, 5, 7, 12, 17.9, 18.1, 18.7, 19, 22, 24), (55, 51, 68, 78, 74, 140, 146, 84, 66, 55))
    hr_bpm = usual_bpm + dsp.moving_mean(np.random.default_rng(0).normal(0, 18, len(hour)), 10, 10)
    worn = (hour < 7.25) | (hour > 8.5)
    rows = (f"{start_utc_s + time_s},{bpm:.0f}\n" for time_s, bpm in zip(times_s[worn], hr_bpm[worn], strict=True))
    return "timestamp,hr\n" + "".join(rows)
