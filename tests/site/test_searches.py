import pytest

from algorithms import simulation
from algorithms.simulation import Phase, simulate
from ppgweb.recordings.models import Analysis, Recording
from tests.helpers import export


def test_a_search_needs_two_participants(api, study, recording):
    response = api.post(f"/api/v1/studies/{study.pk}/searches/", {"estimator": "wfpv"})
    assert (response.status_code, "two participants" in response.json()["detail"]) == (400, True)


def test_from_a_search_to_the_studys_defaults_with_no_flattered_result(api, page, study, upload, queue):
    def sleeper(seed):
        return {f"P{seed}.zip": simulation.zipped(export(simulate([Phase("sleep", 200, 50)], seed)))}

    upload(sleeper(1) | sleeper(2), estimators=["wfpv", "tapir"])
    started = api.post(f"/api/v1/studies/{study.pk}/searches/", {"estimator": "wfpv", "n_candidates": 10}).json()
    assert (started["status"], started["n_finished"], started["n_trials"]) == ("running", 0, 2)
    queue.drain()
    outcome = api.get(f"/api/v1/searches/{started['id']}/").json()["outcome"]
    # WFPV's published band starts at 60 bpm, and these people sleep at 50.
    assert outcome["default_mae_bpm"] == pytest.approx(
        api.get(f"/api/v1/studies/{study.pk}/agreement/?estimator=wfpv").json()["overall"]["mae_bpm"], abs=0.1
    )
    assert outcome["per_recording_mae_bpm"] <= outcome["left_out_mae_bpm"] < 2 < outcome["default_mae_bpm"]
    assert f"{outcome['left_out_mae_bpm']:.2f} bpm" in page.get(f"/searches/{started['id']}/").content.decode()

    adopted = api.post(f"/api/v1/searches/{started['id']}/adopt/").json()
    assert adopted["estimator_parameters"]["wfpv"]["min_hr_bpm"] == outcome["best"]["min_hr_bpm"] < 50
    upload(sleeper(3), estimators=["wfpv", "tapir"])
    api.post(f"/api/v1/recordings/{Recording.objects.first().pk}/analyses/", {"estimators": ["wfpv"]}, format="json")
    queue.drain()
    found = dict(Analysis.objects.filter(estimator="wfpv").values_list("recording__name", "training"))
    assert found == {"P1": "seen", "P2": "", "P3": ""}
    ranked = api.get(f"/api/v1/studies/{study.pk}/accuracy/?estimator=wfpv&estimator=device").json()
    assert (ranked["best"], ranked["paired_tests"]) == (None, [])
