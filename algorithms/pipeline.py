"""From a recording to its heart rate and HRV. The command line and the workers both call `analyse`."""

import hashlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from algorithms import estimators
from algorithms.core import grid, trained
from algorithms.core.errors import NotApplicableError
from algorithms.core.recording import HrSeries, Intervals, Recording, Role
from algorithms.core.signals import Bools, Floats, Ints, Wrist
from algorithms.dsp import spectra
from algorithms.dsp.stretches import stretches
from algorithms.estimators import device
from algorithms.estimators.base import Denoised, HeartRate
from algorithms.heartbeats import beat_counting, detection, reference
from algorithms.heartbeats.rhythm import Rhythm, of_intervals
from algorithms.hrv import sources
from algorithms.hrv.analysis import Hrv, judge_and_measure
from algorithms.hrv.settings import HrvSettings
from algorithms.quality import checks, engine, pulse_checks
from algorithms.quality.faults import Fault


@dataclass(frozen=True, eq=False)
class Result:
    """One value per window, NaN where there is none. Values are rounded here, so every outlet shows the same ones."""

    parameters: dict[str, Any]
    hr_bpm: Floats
    low_bpm: Floats
    high_bpm: Floats
    quality: Floats
    usable: Bools
    fault: Ints
    warnings: tuple[str, ...]
    weights_version: str
    training: str
    denoised: Denoised | None = None
    # A `Rhythm` per window, from the PPG. None if it was not judged.
    rhythm: Ints | None = None


def analyse(
    wrist: Wrist, estimator: str, parameters: Mapping[str, object] | None = None, device_hr: HrSeries | None = None
) -> Result:
    """It is given no reference and no name, so no estimator can see one."""
    n_windows = grid.window_count(wrist.ppg.duration_s)
    used = vars(estimators.get(estimator).parameters(parameters))
    if estimator == estimators.DEVICE:
        return analyse_device(n_windows, device_hr, None)
    if not wrist.ppg:
        raise NotApplicableError(f"{estimators.get(estimator).label} needs PPG, and this recording has none.")
    found = estimators.ESTIMATORS[estimator].estimate(wrist, parameters)
    quality, has_pulse, provenance = _quality(wrist, found)
    count, provenance = (found.count, provenance) if found.count else _count(wrist, provenance)
    band_bpm = (used["min_hr_bpm"], used["max_hr_bpm"]) if "max_hr_bpm" in used else pulse_checks.RANGE_BPM
    veto = pulse_checks.faults(wrist.ppg, found.hr_bpm, count, band_bpm)
    if not found.count:
        veto[(veto == Fault.NONE) & pulse_checks.unconfirmed(found.hr_bpm, count)] = Fault.OTHER_RATE
    fault = checks.signal_faults(wrist, has_pulse & (veto != Fault.NO_PULSE))
    rhythm = np.where(fault == Fault.NONE, beat_counting.rhythm(count), Rhythm.UNKNOWN)
    # If every second beat may be hidden, the rest would look regular.
    rhythm[(rhythm == Rhythm.REGULAR) & (veto == Fault.UNSURE_BEATS)] = Rhythm.UNKNOWN
    fault[(fault == Fault.NONE) & np.isnan(found.hr_bpm)] = Fault.NO_ESTIMATE
    fault = np.where(fault == Fault.NONE, veto, fault)
    quality = np.where(fault == Fault.NONE, quality, 0).round(3)
    fault[(fault == Fault.NONE) & (quality < engine.USABLE)] = Fault.LOW_QUALITY
    hr_bpm, low_bpm, high_bpm = (
        np.full(n_windows, np.nan) if values is None else values.round(2)
        for values in (found.hr_bpm, found.low_bpm, found.high_bpm)
    )
    return Result(
        parameters=used,
        hr_bpm=hr_bpm,
        low_bpm=low_bpm,
        high_bpm=high_bpm,
        quality=quality,
        usable=fault == Fault.NONE,
        fault=fault,
        warnings=found.warnings,
        weights_version=provenance.weights,
        training=trained.SEEN if _chose_the_defaults(wrist, estimator, used) else provenance.training,
        denoised=found.denoised,
        rhythm=rhythm,
    )


def analyse_device(n_windows: int, hr: HrSeries | None, intervals: Intervals | None) -> Result:
    """A device's own figures, which are usable wherever it gave any."""
    beats_rhythm = of_intervals(intervals, n_windows) if intervals else None
    return as_given(device.heart_rate(hr, n_windows, intervals).hr_bpm, beats_rhythm)


def as_given(hr_bpm: Floats, rhythm: Ints | None) -> Result:
    """A heart rate that no estimator made, and that our quality engine therefore does not judge."""
    usable, nothing = np.isfinite(hr_bpm), np.full(len(hr_bpm), np.nan)
    fault = np.where(usable, Fault.NONE, Fault.GAP)
    return Result({}, hr_bpm.round(2), nothing, nothing, nothing, usable, fault, (), "", "", rhythm=rhythm)


def analyse_recording(recording: Recording, estimator: str, parameters: Mapping[str, object] | None = None) -> Result:
    """Without PPG, the heart rate is the device's own, whichever estimator is asked for."""
    if recording.role == Role.REFERENCE:
        given = recording.reference, recording.alignment, recording.n_windows
        return as_given(reference.on_grid(*given), reference.rhythm_on_grid(*given))
    if recording.role == Role.DEVICE or estimator == estimators.DEVICE:
        return analyse_device(recording.n_windows, recording.device_hr, recording.device_intervals)
    return analyse(recording.wrist, estimator, parameters)


def _quality(wrist: Wrist, found: HeartRate) -> tuple[Floats, Bools, trained.Provenance]:
    """The estimator's own, if it has one, and otherwise the engine's."""
    if found.quality is not None and found.has_pulse is not None and found.provenance is not None:
        return found.quality, found.has_pulse, found.provenance
    model, evidence = trained.Model("quality", wrist.ppg), engine.evidence(wrist, found.hr_bpm)
    provenance = _both(found.provenance, model.provenance) if found.provenance else model.provenance
    return engine.quality(model, evidence.features), evidence.has_pulse, provenance


def _count(wrist: Wrist, provenance: trained.Provenance) -> tuple[beat_counting.Count, trained.Provenance]:
    model = trained.Model("beats", wrist.ppg)
    parts = ((stretch.windows, beat_counting.count(stretch, model)) for stretch in stretches(wrist, spectra.RATE_HZ))
    return beat_counting.joined(parts, grid.window_count(wrist.ppg.duration_s)), _both(provenance, model.provenance)


def _both(first: trained.Provenance, second: trained.Provenance) -> trained.Provenance:
    return trained.Provenance(f"{first.weights} {second.weights}", first.training or second.training)


def _chose_the_defaults(wrist: Wrist, estimator: str, used: dict[str, Any]) -> bool:
    searched = trained.card("defaults")["parameters"].get(estimator) == used
    return searched and bool(trained.training_folds("defaults", wrist.ppg))


def input_checksum(wrist: Wrist, device_hr: HrSeries | None) -> str:
    """The SHA-256 of all that `analyse` reads. A new reference or new activities leave it unchanged."""
    digest = hashlib.sha256()
    for signal in filter(None, (wrist.ppg, wrist.acc)):
        digest.update(f"{signal.rate_hz:.6f} {signal.start_s:.6f}".encode())
        digest.update(np.ascontiguousarray(signal.values).data)
    if device_hr:
        digest.update(np.concatenate([device_hr.times_s.round(3), device_hr.hr_bpm]).data)
    return digest.hexdigest()


def recording_checksum(recording: Recording) -> str:
    """The same for any recording. Without PPG, it also covers the length, and the beats or the reference itself."""
    checksum = input_checksum(recording.wrist, recording.device_hr)
    if recording.role == Role.PPG:
        return checksum
    digest = hashlib.sha256(f"{checksum} {recording.role} {recording.duration_s:.3f}".encode())
    if beats := recording.device_intervals:
        digest.update(np.concatenate([beats.end_s.round(3), beats.duration_s]).data)
    if recording.role == Role.REFERENCE:
        digest.update(reference.on_grid(recording.reference, recording.alignment, recording.n_windows).round(2).data)
    return digest.hexdigest()


def analyse_hrv(
    recording: Recording, settings: HrvSettings, wanted: Sequence[str] = (sources.PPG,), guide: Result | None = None
) -> dict[str, Hrv]:
    """The `wanted` sources, those of them that the recording has, and always the reference.

    `guide` is the result of `sources.GUIDE`, if the caller has it already.
    """
    raw = {
        source: beats for source, beats in sources.in_files(recording).items() if source in (sources.REFERENCE, *wanted)
    }
    track = None
    if sources.PPG in wanted and recording.wrist.ppg:
        guide = guide or analyse(recording.wrist, sources.GUIDE)
        track = sources.GuideTrack.of(guide.hr_bpm, guide.fault, guide.rhythm)
        raw[sources.PPG] = sources.RawBeats.in_ppg(detection.detect(recording.wrist.ppg, guide.hr_bpm))
    if (
        sources.SPEAR in wanted
        and recording.wrist.ppg
        and (denoised := analyse(recording.wrist, sources.SPEAR).denoised)
    ):
        raw[sources.SPEAR] = sources.RawBeats(denoised.intervals)
    return judge_and_measure(raw, track, recording.duration_s, recording.activities, settings)
