"""Simulated recordings for the demo and the tests. They say nothing about accuracy on people."""

import io
import zipfile
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.ndimage import gaussian_filter1d
from scipy.signal import lfilter

from algorithms import dsp
from algorithms.core.recording import Activity
from algorithms.core.signals import Floats, Signal, Wrist


@dataclass(frozen=True)
class Phase:
    """`swing_hz` is the arm's rhythm, or 0 for irregular movement. `artefact` is its size beside the pulse's.

    `slip` is the size of bursts of noise that no accelerometer explains, as when a band moves on the skin.
    """

    label: str
    duration_s: float
    hr_bpm: float
    motion_g: float = 0.0
    swing_hz: float = 0.0
    artefact: float = 0.0
    slip: float = 0.0


DAY_IN_THE_LAB = (
    Phase("sitting", 150, 68),
    Phase("typing", 120, 76, 0.08, 0, 1.3),
    Phase("walking", 150, 98, 0.25, 0.95, 1.5),
    Phase("running", 180, 148, 0.7, 1.38, 2.4),
    Phase("recovery", 180, 84, 0.02, 0, 0.2),
)


@dataclass(frozen=True, eq=False)
class Simulation:
    wrist: Wrist
    beats_s: Floats
    activities: tuple[Activity, ...]


def simulate(
    phases: Sequence[Phase] = DAY_IN_THE_LAB, seed: int = 0, rate_hz: float = 64.0, irregularity: float = 0.0
) -> Simulation:
    """With `irregularity`, each beat is longer or shorter at random, by about that share."""
    random = np.random.default_rng(seed)
    edges_s = np.cumsum([0, *(phase.duration_s for phase in phases)])
    times_s = np.arange(round(edges_s[-1] * rate_hz)) / rate_hz
    current = np.searchsorted(edges_s, times_s, side="right") - 1

    def setting(name: str, settling_s: float) -> Floats:
        target = np.array([getattr(phase, name) for phase in phases], dtype=float)[current]
        pole = np.exp(-1 / (settling_s * rate_hz))
        return target[0] + lfilter([1 - pole], [1, -pole], target - target[0])

    def wander(span_s: float) -> Floats:
        coarse = gaussian_filter1d(random.normal(size=int(edges_s[-1] * 4) + 200), 4 * span_s, mode="wrap")
        return np.interp(times_s * 4, np.arange(len(coarse)), dsp.zscore(coarse))

    level_bpm = setting("hr_bpm", 25)
    breathing = np.sin(2 * np.pi * 0.25 * times_s + 1.5 * wander(5))
    hr_bpm = level_bpm + 1.5 * wander(6) + (70 / level_bpm) * (2 * breathing + 1.5 * wander(0.6))
    cycles = np.cumsum(hr_bpm / 60) / rate_hz
    if irregularity:
        lengths = np.exp(irregularity * np.random.default_rng([seed, 1]).normal(size=2 * int(cycles[-1]) + 10))
        cycles = np.interp(cycles, np.append(0, np.cumsum(lengths)), np.arange(len(lengths) + 1))
    pulse = dsp.zscore(np.sin(2 * np.pi * np.outer(cycles, (1, 2, 3))) @ (1, 0.4, 0.15))
    swing = 2 * np.pi * np.cumsum(setting("swing_hz", 0.5) * (1 + 0.015 * wander(4))) / rate_hz
    rhythmic = np.clip(setting("swing_hz", 0.5), 0, 0.5) * 2
    fidget = np.clip(wander(3) + 0.3, 0, 2)
    motion = np.column_stack(
        [
            rhythmic * (np.sin(swing + axis) + 0.7 * np.sin(2 * swing + 2 * axis))
            + (1.15 - rhythmic) * fidget * wander(0.12)
            for axis in range(3)
        ]
    )
    artefact = np.roll(motion @ np.array([0.8, 0.3, -0.4]), round(0.08 * rate_hz)) * (1 + 0.3 * wander(4))
    ppg = pulse + setting("artefact", 1) * (artefact + 0.3 * wander(0.1)) + 0.03 * random.normal(size=len(pulse))
    acc = motion * setting("motion_g", 1)[:, None] + [0, 0, 1] + 0.004 * random.normal(size=motion.shape)
    if any(phase.slip for phase in phases):
        ppg += setting("slip", 1) * np.clip(wander(8) + 0.4, 0, 2) * (wander(0.07) + wander(0.2))
    # Each pulse peaks about a sixth of a cycle in, and a quarter of a second after its R wave.
    beats_s = np.interp(np.arange(1, cycles[-1] - 1) + 0.16, cycles, times_s) - 0.25
    activities = tuple(Activity(p.label, float(edges_s[i]), float(edges_s[i + 1])) for i, p in enumerate(phases))
    return Simulation(Wrist(Signal(40 * ppg, rate_hz), Signal(acc, rate_hz)), beats_s, activities)


def e4_files(simulation: Simulation, start_utc_s: int) -> dict[str, str]:
    """The wrist's files as an E4 would export them. The simulation must be at 64 Hz."""
    ppg, acc = simulation.wrist.ppg, simulation.wrist.acc
    assert acc is not None and ppg.rate_hz == 64
    seconds = np.arange(10, int(ppg.duration_s))
    counted = np.interp(seconds, simulation.beats_s, np.arange(len(simulation.beats_s)))
    counted_before = np.interp(seconds - 9, simulation.beats_s, np.arange(len(simulation.beats_s)))
    counts = np.clip(np.round(acc.values[::2] * 64), -128, 127).astype(int)
    return {
        "BVP.csv": _lines([f"{start_utc_s}.00", "64.000000", *(f"{value:.2f}" for value in ppg.values[:, 0])]),
        "ACC.csv": _lines(
            [
                ", ".join([f"{start_utc_s}.000000"] * 3),
                ", ".join(["32.000000"] * 3),
                *(f"{x},{y},{z}" for x, y, z in counts),
            ]
        ),
        "HR.csv": _lines(
            [f"{start_utc_s + 10}.000000", "1.000000", *(f"{n * 60 / 9:.2f}" for n in counted - counted_before)]
        ),
    }


def strap_csv(simulation: Simulation, start_utc_s: float) -> str:
    ends_s, intervals_s = simulation.beats_s[1:], np.diff(simulation.beats_s)
    rows = (f"{(start_utc_s + end) * 1000:.0f},{rr * 1000:.0f}" for end, rr in zip(ends_s, intervals_s, strict=True))
    return _lines(["timestamp,rr_ms", *rows])


def activities_csv(simulation: Simulation) -> str:
    return _lines(["start_s,end_s,activity", *(f"{a.start_s:g},{a.end_s:g},{a.label}" for a in simulation.activities)])


def zipped(files: dict[str, str] | dict[str, bytes]) -> bytes:
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for name, content in files.items():
            archive.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_DEFLATED)
    return buffer.getvalue()


def _lines(lines: Sequence[str]) -> str:
    return "\n".join(lines) + "\n"


def without_pulse(duration_s: float, band_hz: tuple[float, float], moving: bool, seed: int = 0) -> Wrist:
    """A covered sensor: band-limited noise, and if `moving`, a walk that shows in the PPG too."""
    random = np.random.default_rng(seed)
    acc = simulate([Phase("", duration_s, 100, 0.4 * moving, 0.9 + random.random() / 2)], seed).wrist.acc
    assert acc is not None
    noise = dsp.zscore(dsp.bandpass(random.normal(size=len(acc)), *band_hz, acc.rate_hz))
    return Wrist(Signal(noise + moving * 4 * np.roll(acc.values @ random.normal(size=3), 4), acc.rate_hz), acc)


def ppg_csv(simulation: Simulation, start_utc_s: float) -> str:
    """The wrist's signals as one table."""
    ppg, acc = simulation.wrist.ppg, simulation.wrist.acc
    assert acc is not None
    rows = np.column_stack([start_utc_s + ppg.times_s(), ppg.values, acc.values]).tolist()
    return _lines(["timestamp,ppg,ax,ay,az", *("{:.4f},{:.2f},{:.3f},{:.3f},{:.3f}".format(*row) for row in rows)])


def worn_elsewhere(simulation: Simulation, disturbance: float, seed: int = 0) -> Simulation:
    """The same heart through another sensor, with noise in the pulse's band that is `disturbance` times its size."""
    ppg, random = simulation.wrist.ppg, np.random.default_rng(seed)
    noise = dsp.zscore(dsp.bandpass(random.normal(size=len(ppg)), 0.5, 4, ppg.rate_hz))
    # It comes in bursts, as when a band is loose.
    loose = np.sin(2 * np.pi * ppg.times_s() / 70 + random.uniform(0, 2 * np.pi)) > 0
    values = ppg.values[:, 0] + 40 * disturbance * noise * np.where(loose, 1, 0.02)
    return replace(simulation, wrist=Wrist(Signal(values, ppg.rate_hz), simulation.wrist.acc))


def watch_csv(
    simulation: Simulation, start_utc_s: float, lag_s: float = 8.0, step_s: float = 1.0, bias_bpm: float = 0
) -> str:
    """A watch that gives only a whole heart rate: the mean over the 10 s around `lag_s` ago."""
    beats_s = simulation.beats_s
    times_s = np.arange(np.ceil(beats_s[0] + lag_s + 5), beats_s[-1] + min(lag_s - 5, 0), step_s)
    first, last = (np.interp(times_s - lag_s + edge_s, beats_s, np.arange(len(beats_s))) for edge_s in (-5, 5))
    rows = zip(start_utc_s + times_s, 6 * (last - first) + bias_bpm, strict=True)
    return _lines(["timestamp,hr", *(f"{time_s:.0f},{hr_bpm:.0f}" for time_s, hr_bpm in rows)])
