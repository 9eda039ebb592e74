"""Sorting the labelled channels of an EDF, WFDB or MAT file into PPG, acceleration and ECG."""

from dataclasses import dataclass, replace

import numpy as np

from algorithms.errors import InputError
from algorithms.formats import names, units
from algorithms.formats.contents import Clock, Contents, Context
from algorithms.signals import Signal


@dataclass(frozen=True, eq=False)
class Channel:
    label: str
    unit: str
    signal: Signal

    @property
    def role(self) -> str:
        words = set(names.words(self.label))
        role = names.meaning(self.label).role
        # Labels are cut short in EDF, so the unit may be all that marks an accelerometer.
        if role == "acc" or names.unit_of(self.unit) in ("g", "mg", "m/s2") or words & {"acc", "accelerometer"}:
            return "" if "chest" in words else "acc"
        return role or ("ppg" if words & {"ppg", "bvp", "pleth"} else "ecg" if words & {"ecg", "ekg"} else "")


def assemble(format: str, channels: list[Channel], start_utc_s: float | None, context: Context) -> Contents:
    ppg, acc, ecg = ([channel for channel in channels if channel.role == role] for role in ("ppg", "acc", "ecg"))
    if not ppg and not ecg:
        context.layout = f"{format} with " + ", ".join(channel.label for channel in channels)[:200]
        context.preview = [["channel", "unit", "Hz"], *([c.label, c.unit, f"{c.signal.rate_hz:g}"] for c in channels)]
        prompt = "None of its channels is labelled as PPG or ECG. Which is the PPG?"
        wanted = context.ask("columns", prompt, [channel.label for channel in channels]).casefold().split(",")
        if not (ppg := [channel for channel in channels if channel.label.casefold() in map(str.strip, wanted)]):
            raise InputError(f"It has no channel {wanted[0]!r}.")
    contents = Contents(
        format,
        Clock.NONE if start_utc_s is None else Clock.UTC,
        ppg=_joined(ppg, start_utc_s),
        ecg=_joined(ecg[:1], start_utc_s),
    )
    # An accelerometer beside an ECG alone was on the chest.
    if ppg and (motion := _joined(acc[:3], start_utc_s)):
        return replace(contents, acc=units.acceleration_in_g(motion, names.unit_of(acc[0].unit), context))
    return contents


def _joined(channels: list[Channel], start_utc_s: float | None) -> Signal | None:
    if not channels:
        return None
    first = channels[0].signal
    alike = [c.signal.values for c in channels if (c.signal.rate_hz, len(c.signal)) == (first.rate_hz, len(first))]
    return Signal(np.hstack(alike), first.rate_hz, start_utc_s or 0.0)
