import numpy as np
import pytest

from algorithms import estimators, pipeline
from algorithms.core import trained
from algorithms.core.signals import Signal, Wrist
from algorithms.heartbeats.rhythm import Rhythm
from algorithms.simulation import Phase, simulate, without_pulse
from algorithms.training import datasets
from ppgweb.benchmarks import accuracy, mean_error_bpm, reference_bpm
from tests.helpers import mae, true_bpm


@pytest.mark.parametrize("rate_bpm", [33, 45, 120, 185, 215])
def test_fusion_covers_its_range_in_either_polarity(rate_bpm):
    simulated = simulate([Phase("", 90, rate_bpm)], seed=1)
    for sign in (1, -1):
        found = pipeline.analyse(Wrist(Signal(sign * simulated.wrist.ppg.values, 64)), "fusion")
        assert mae(found.hr_bpm, true_bpm(simulated)) < 2
        assert ((found.low_bpm <= found.hr_bpm) & (found.hr_bpm <= found.high_bpm)).all()


def test_fusion_does_not_halve_when_the_arm_swings_at_half_the_rate():
    simulated = simulate([Phase("", 60, 90), Phase("", 240, 164, 0.8, 164 / 120, 3)], seed=2)
    assert np.nanmax(np.abs(pipeline.analyse(simulated.wrist, "fusion").hr_bpm - true_bpm(simulated))) < 12


def test_fusions_interval_widens_where_the_pulse_is_drowned():
    wrist = simulate([Phase("", 180, 70)], seed=1).wrist
    values = wrist.ppg.values.copy()
    values[70 * 64 : 110 * 64] += 400 * without_pulse(40, (0.5, 4), False).ppg.values
    found = pipeline.analyse(Wrist(Signal(values, 64), wrist.acc), "fusion")
    width_bpm = found.high_bpm - found.low_bpm
    assert width_bpm[40:47].min() > 3 * width_bpm[:25].max()
    assert found.usable[:25].all()
    assert not found.usable[40:47].any()


@pytest.mark.parametrize(
    ("estimator", "dataset", "at_most_bpm", "training"),
    [
        ("deep-ppg", "spc-train", 3.05, "out-of-fold"),
        ("deep-ppg", "spc-test", 11.7, ""),
        ("cnn-lstm", "spc-train", 2.45, "out-of-fold"),
        ("cnn-lstm", "spc-test", 15.7, ""),
        ("spear", "fatigueset", 1.65, ""),
    ],
)
def test_on_real_recordings(data, estimator, dataset, at_most_bpm, training):
    recordings = datasets.load(dataset)
    found = [pipeline.analyse(recording.wrist, estimator) for recording in recordings]
    assert mean_error_bpm((one.hr_bpm for one in found), map(reference_bpm, recordings)) <= at_most_bpm
    assert {one.training for one in found} == {training}


@pytest.mark.parametrize(
    ("dataset", "at_most_bpm", "least_usable"),
    [
        ("spc-train", 0.46, 0.94),
        ("spc-test", 1.28, 0.79),
        ("bami", 0.42, 0.96),
        ("physionet", 2.85, 0.51),
        ("fatigueset", 0.70, 0.85),
        ("galaxy", 1.60, 0.71),
        ("mimic-test", 0.29, 0.96),
        ("bidmc-test", 0.80, 0.90),
        ("mimic-af-test", 3.0, 0.42),
    ],
)
def test_fusion_on_real_recordings(data, dataset, at_most_bpm, least_usable):
    """The limits are just beyond the published figures."""
    score = accuracy.set_score("fusion", dataset)
    assert score.error_bpm <= at_most_bpm
    assert score.usable >= least_usable
    assert 0.85 <= score.held <= 0.95
    assert score.far_off <= 0.005
    assert score.worst_far_off <= 0.05
    training = "out-of-fold" if datasets.DATASETS[dataset].trainable else ""
    assert {result.training for result in accuracy.results("fusion", dataset)} == {training}


def test_fibrillation_is_irregular(data):
    assert accuracy.rhythm_shares("mimic-af-test")[0][Rhythm.IRREGULAR] >= 0.85


@pytest.mark.parametrize("dataset", ["spc-train", "spc-test", "bami", "physionet", "galaxy", "mimic-test"])
def test_a_regular_heart_is_hardly_ever_irregular(data, dataset):
    assert accuracy.rhythm_shares(dataset)[0][Rhythm.IRREGULAR] <= 0.03


@pytest.mark.parametrize("dataset", ["spc-train", "bami", "physionet"])
def test_exercise_without_an_accelerometer_is_hardly_ever_irregular(data, dataset):
    assert accuracy.irregular_without_accelerometer(dataset) <= 0.03


def test_what_is_irregular_at_the_wrist_mostly_is_by_the_strap_too(data):
    assert accuracy.falsely_irregular_share("fatigueset") <= 0.02


def test_spear_does_not_reach_its_error_by_leaving_more_out(data):
    found = [estimators.ESTIMATORS["spear"].estimate(r.wrist).hr_bpm for r in datasets.load("fatigueset")]
    assert np.isfinite(np.concatenate(found)).mean() >= 0.72


def test_spear_has_no_folds_so_its_training_recordings_are_marked(data):
    assert pipeline.analyse(datasets.load("bami")[0].wrist, "spear").training == "seen"


def test_no_model_was_trained_on_a_set_that_is_kept_for_scoring(data):
    never = {
        trained.fingerprint(r.wrist.ppg)
        for name, d in datasets.DATASETS.items()
        if not d.trainable
        for r in datasets.load(name)
    }
    for card in trained.FOLDER.glob("*.json"):
        assert not never & set(trained.card(card.stem).get("recordings", ())), card.name


def test_spear_rebuilds_an_artefact_leaves_the_rest_untouched_and_discards_the_hopeless():
    simulated = simulate([Phase("", 120, 72)], seed=3)
    clean = simulated.wrist.ppg.values[:, 0]
    noisy, noise = clean.copy(), 200 * without_pulse(30, (0.5, 4), False).ppg.values[:, 0]
    noisy[42 * 64 : 45 * 64] += noise[: 3 * 64]
    noisy[90 * 64 :] += noise
    result = pipeline.analyse(Wrist(Signal(noisy, 64)), "spear")
    original, denoised, rebuilt = result.denoised.signal.values.T
    np.testing.assert_array_equal(original, noisy)
    np.testing.assert_array_equal(
        denoised[: 90 * 64][rebuilt[: 90 * 64] == 0], noisy[: 90 * 64][rebuilt[: 90 * 64] == 0]
    )
    assert rebuilt[42 * 64 : 45 * 64].mean() > 0.9
    assert rebuilt[: 88 * 64].mean() < 0.1
    assert np.corrcoef(denoised[42 * 64 : 45 * 64], clean[42 * 64 : 45 * 64])[0, 1] > 0.6
    assert np.isnan(denoised[90 * 64 :]).all()
    assert np.isnan(result.hr_bpm[42:]).all()


def test_the_weights_stay_small_and_each_has_a_card():
    sizes = {path.name: path.stat().st_size for path in trained.FOLDER.glob("*.onnx")}
    assert sum(sizes.values()) < 25e6
    assert sum(size for name, size in sizes.items() if name.startswith("fusion")) < 5e6
    assert all(any(name.startswith(card.stem) for card in trained.FOLDER.glob("*.md")) for name in sizes)
