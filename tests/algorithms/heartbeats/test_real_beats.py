"""A reference of real beats, from its file to its rate: irregular rhythms, lost stretches and the clock."""

import numpy as np
import pytest

from algorithms.clock import alignment
from algorithms.core.recording import Intervals, Reference
from algorithms.core.signals import Wrist
from algorithms.heartbeats import reference, rhythm
from algorithms.heartbeats.pulses import VisiblePulses
from algorithms.visits import read_recordings
from tests import heartbeats as sim
from tests.helpers import csv_text, read_one


def rate_bpm(recording):
    return reference.on_grid(recording.reference, recording.alignment, recording.n_windows)


def with_ppg(folder, times_s, files):
    ppg = csv_text("ppg", sim.ppg(times_s, 200).values[:, 0].round(4))
    return read_one(folder, {"ppg_64Hz.csv": ppg} | files)


def test_irregular_is_implausible_only_from_a_strap():
    times_s = sim.fibrillating(120)
    found_bpm = reference.intervals_on_grid(sim.labelled(times_s), 56)
    inside_s = times_s[(times_s >= 40) & (times_s < 48)]
    assert np.isfinite(found_bpm).all()
    assert found_bpm[20] == pytest.approx(60 / np.diff(inside_s).mean())
    assert not reference.plausible(Intervals.between(times_s)).all()


def test_a_hole_in_the_labels_is_no_pause():
    times_s = np.arange(0.5, 60)
    found_bpm = reference.intervals_on_grid(sim.labelled(times_s[(times_s < 20) | (times_s > 26)]), 27)
    assert set(found_bpm[np.isfinite(found_bpm)]) == {60}


def test_a_lost_stretch_is_warned_of_on_the_wrists_clock(tmp_path):
    times_s = sim.fibrillating(200, 70)
    values = sim.ecg(times_s + 20, 220).values[:, 0]
    values[100 * 250 : 115 * 250] = np.random.default_rng(0).normal(0, 9, 15 * 250)
    recording = with_ppg(tmp_path, times_s, {"ecg_250Hz.csv": csv_text("ecg", values.round(3))})
    [warning] = [warning for warning in recording.warnings if "without reliable beats" in warning]
    start_s, end_s = (int(word) for word in warning.partition("from ")[2].split()[:3:2])
    assert (start_s, end_s) == pytest.approx((80, 95), abs=2.1)
    assert 10 <= np.isnan(rate_bpm(recording)).sum() <= 13


def test_a_strap_in_an_irregular_rhythm_warns_that_its_windows_are_the_easy_ones(tmp_path):
    times_s = sim.fibrillating(200, 70)
    recording = with_ppg(tmp_path, times_s, {"rr.csv": csv_text("rr_ms", (1000 * np.diff(times_s)).round())})
    assert any("Only the steadier windows" in warning for warning in recording.warnings)


def test_slips_in_a_bare_list_of_peaks_are_left_out(tmp_path):
    times_s = sim.breathing(200, swing=0.08, seed=4)
    listed_s = np.sort(np.append(np.delete(times_s, 60), times_s[150] + 0.3))
    recording = with_ppg(tmp_path, times_s, {"peaks.csv": csv_text("r_peak_s", listed_s.round(3))})
    true_bpm = reference.intervals_on_grid(sim.labelled(times_s + recording.alignment.offset_s), 97)
    assert np.nanmax(np.abs(rate_bpm(recording) - true_bpm)) < 1.5
    assert np.isfinite(rate_bpm(recording)).mean() > 0.85


@pytest.mark.parametrize(("name", "n_windows"), [("start.mat", 145), ("middle.mat", 141)])
def test_the_known_bursts_of_noise(data, name, n_windows):
    [recording] = read_recordings(data / "faults" / "ecg-noise-burst" / name)
    assert np.isfinite(rate_bpm(recording)).sum() == pytest.approx(n_windows, abs=2)
    assert any("without reliable beats" in warning for warning in recording.warnings)


@pytest.mark.parametrize("hr_bpm", [65, 110])
@pytest.mark.parametrize(("clock", "offset_s"), [("none", -73.4), ("shared", 1.0)])
def test_the_clock_is_found_in_fibrillation_and_behind_a_monitors_delay(hr_bpm, clock, offset_s):
    times_s = sim.fibrillating(400, hr_bpm)
    pulses = VisiblePulses(Wrist(sim.ppg(times_s, 400)))
    found = alignment.settle(pulses, Reference("ecg", "", clock, sim.labelled(times_s - offset_s)))
    assert (found.status, found.offset_s) == ("sure", pytest.approx(offset_s + 0.3, abs=0.06))
    stranger = Reference("ecg", "", "none", sim.labelled(sim.fibrillating(400, hr_bpm, seed=9)))
    assert not alignment.settle(pulses, stranger).scored


def test_real_fibrillation_has_a_reference_and_a_clock(data):
    recordings = [r for r in read_recordings(data / "clinical/train/mimic-perform.zip") if "non_af" not in r.name]
    assert np.isfinite(np.concatenate([rate_bpm(r) for r in recordings])).mean() > 0.9
    codes = np.concatenate([reference.rhythm_on_grid(r.reference, r.alignment, r.n_windows) for r in recordings])
    assert np.mean(codes == rhythm.Rhythm.IRREGULAR) > 0.9
    for recording in recordings:
        apart = Reference("ecg", "", "none", recording.reference.data.shifted(-40))
        assert 40.3 < alignment.settle(VisiblePulses(recording.wrist), apart).offset_s < 40.9


def test_the_p_waves_of_a_real_heart_block_are_not_counted(data):
    [recording] = [r for r in read_recordings(data / "clinical/train/challenge2015.zip") if r.name == "b187l"]
    found_bpm = rate_bpm(recording)
    assert np.isfinite(found_bpm).sum() > 40
    assert np.nanmax(found_bpm) < 50
    assert any("times as fast as its beats" in warning for warning in recording.warnings)


def steady_beats_s(hr_bpm, seed):
    """Each interval differs from the next by some milliseconds, as in many older people."""
    return np.cumsum(60 / hr_bpm + np.random.default_rng(seed).normal(0, 0.006, 5 * hr_bpm))[:-3]


@pytest.mark.parametrize("hr_bpm", [58, 85, 120])
@pytest.mark.parametrize("delay_s", [1.0, 1.6, -2.1])
def test_a_delay_of_whole_beats_is_found_in_a_steady_rhythm(hr_bpm, delay_s):
    times_s = steady_beats_s(hr_bpm, 0)
    source = Reference("ecg", "", "shared", sim.labelled(times_s - delay_s))
    found = alignment.settle(VisiblePulses(Wrist(sim.ppg(times_s, 300))), source)
    assert (found.status, found.offset_s) == ("sure", pytest.approx(delay_s + 0.3, abs=0.05))


@pytest.mark.parametrize("hr_bpm", [58, 85, 120])
@pytest.mark.parametrize("phase", range(6))
def test_a_travel_time_that_moves_with_breathing_does_not_move_the_clock(hr_bpm, phase):
    times_s = steady_beats_s(hr_bpm, phase)
    times_s += 0.01 * np.sin(2 * np.pi * 0.27 * times_s)
    pulses_s = times_s + 0.012 * np.sin(2 * np.pi * 0.27 * times_s + phase)
    source = Reference("ecg", "", "shared", sim.labelled(times_s))
    assert alignment.settle(VisiblePulses(Wrist(sim.ppg(pulses_s, 300))), source).status == "shared"


@pytest.mark.parametrize(("every", "warned"), [(1, False), (2, True), (3, True)])
def test_a_reference_with_far_fewer_beats_than_pulses_is_warned_of_and_still_scored(tmp_path, every, warned):
    times_s = sim.breathing(200, hr_bpm=96)
    ppg, ecg = sim.ppg(times_s, 200, 250), sim.ecg(times_s[::every], 200)
    recording = read_one(tmp_path, {"both_250Hz.csv": csv_text("ppg,ecg", ppg.values[:, 0], ecg.values[:, 0])})
    assert any(f"about {every}.0 times as fast" in warning for warning in recording.warnings) == warned
    assert np.nanmedian(rate_bpm(recording)) == pytest.approx(96 / every, abs=1)
