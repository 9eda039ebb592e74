import csv
import io

import numpy as np
import pytest

from algorithms import simulation
from ppgweb import cli
from ppgweb.recordings.models import Recording
from tests.helpers import START_S, csv_text, ecg_wave, export, write


@pytest.fixture
def get(api, seated):
    return lambda route, **query: api.get(f"/api/v1/recordings/{seated.pk}/{route}/", query).json()


@pytest.fixture
def edit(api, seated):
    def send(action, start_s, source="ppg", **more):
        body = {"source": source, "action": action, "start_s": start_s, **more}
        return api.post(f"/api/v1/recordings/{seated.pk}/edits/", body, format="json")

    return send


def test_the_api_and_the_command_line_give_the_same_hrv(api, seated, sitting, tmp_path, capsys):
    write(tmp_path, {"P02.zip": simulation.zipped(export(sitting, START_S + 86400))})
    for source in ("ppg", "reference"):
        with pytest.raises(SystemExit, match="0"):
            cli.main(["hrv", str(tmp_path / "P02.zip"), "--source", source])
        served = api.get(f"/api/v1/recordings/{seated.pk}/hrv/", {"format": "csv", "source": source}).text
        assert served == capsys.readouterr().out
    assert served.startswith("recording,start_s,end_s,coverage,sdnn_ms,rmssd_ms,")
    assert [row["start_s"] for row in csv.DictReader(io.StringIO(served))] == ["0", "15", "30", "45", "60"]


def test_hrv_comes_by_default_whatever_the_estimator_and_matches_the_strap(recording, api):
    reference, ppg = sorted(
        api.get(f"/api/v1/recordings/{recording.pk}/hrv/summary/").json()["results"],
        key=lambda r: r["source"],
        reverse=True,
    )
    assert [row["activity"] for row in ppg["activities"]] == ["sitting", "walking"]
    assert ppg["activities"][0]["rmssd_ms"] == pytest.approx(reference["activities"][0]["rmssd_ms"], abs=5)
    assert ppg["matching"]["precision"] > 0.98


def test_edits_change_the_results_survive_a_new_analysis_and_can_be_undone(get, edit, api, seated, queue):
    before, beat_s = get("hrv"), get("beats")["time_s"][100]
    made = [edit("remove", beat_s + 0.1).json(), edit("exclude", 200, end_s=230).json()]
    assert (made[0]["created_by"], made[0]["start_s"]) == ("owner", pytest.approx(beat_s, abs=1e-3))
    edited = get("hrv")
    assert edited["coverage"][0] == pytest.approx(before["coverage"][0] - 0.11, abs=0.02)
    assert edited["rmssd_ms"][0] == pytest.approx(before["rmssd_ms"][0], abs=3)  # The double interval does not count.
    api.post(f"/api/v1/studies/{seated.study_id}/analyses/", {"recordings": [seated.pk]}, format="json")
    queue.drain()
    assert get("hrv") == edited
    assert beat_s not in get("beats")["time_s"]
    assert set(get("beats", start_s=200, end_s=230)["reason"]) == {"excluded by hand"}
    edit("add", beat_s)
    assert get("beats", start_s=beat_s - 0.1, end_s=beat_s + 1.2)["nn"] == [1, 1]
    for row in get("edits")["results"]:
        assert api.post(f"/api/v1/edits/{row['id']}/undo/").json()["undone_by"] == "owner"
    assert get("hrv") == before


def test_an_edit_to_the_reference_changes_its_rate_and_moves_with_its_clock(get, edit, api, seated, queue):
    n_before = get("agreement", estimator="fusion")["overall"]["n_windows"]
    made = edit("exclude", 100, "reference", end_s=120).json()
    assert set(get("hr", estimator="fusion", start_s=94, end_s=126)["reference_bpm"]) == {None}
    assert get("agreement", estimator="fusion")["overall"]["n_windows"] < n_before - 12
    api.patch(f"/api/v1/recordings/{seated.pk}/", {"offset_s": seated.alignment["offset_s"] + 50}, format="json")
    queue.drain()
    assert set(get("beats", source="reference", start_s=150, end_s=170)["reason"]) == {"excluded by hand"}
    assert set(get("hr", estimator="fusion", start_s=146, end_s=174)["reference_bpm"]) == {None}
    api.post(f"/api/v1/edits/{made['id']}/undo/")
    assert None not in get("hr", estimator="fusion", start_s=146, end_s=174)["reference_bpm"]


@pytest.mark.parametrize(
    ("body", "message"), [({"start_s": 9000}, "within the recording"), ({"start_s": 50, "end_s": 40}, "start first")]
)
def test_an_impossible_edit_is_refused(edit, body, message):
    assert message in edit("exclude", **body).json()["detail"]


def test_settings_and_activities_update_the_hrv(get, api, seated, queue):
    url = f"/api/v1/studies/{seated.study_id}/"
    plain = get("hrv")["sdnn_ms"][2]
    assert api.patch(url, {"hrv_settings": {"min_coverage": 7}}, format="json").status_code == 400
    api.patch(url, {"hrv_settings": {"detrend": "smoothness-priors"}}, format="json")
    queue.drain()
    assert get("hrv")["sdnn_ms"][2] < 0.7 * plain
    api.put(
        f"/api/v1/recordings/{seated.pk}/activities/",
        {"activities": [{"label": "blink", "start_s": 5, "end_s": 9}]},
        format="json",
    )
    [row] = get("hrv/summary")["results"][0]["activities"]
    assert (row["activity"], row["rmssd_ms"], row["reason"]) == ("blink", None, "too few good beats")


def test_the_waveform_has_the_raw_ecg_on_the_wrists_clock(upload, api, walk):
    times_s = START_S + 7 + np.arange(240 * 128) / 128
    ecg = csv_text("timestamp,ecg", times_s.round(4), ecg_wave(walk.beats_s, 240, 128).round(3))
    upload(simulation.e4_files(walk, START_S) | {"ecg.csv": ecg})
    url = f"/api/v1/recordings/{Recording.objects.get().pk}/waveform/"
    found = api.get(url, {"start_s": 50, "end_s": 60}).json()
    assert found["ppg"]["channels"][0] == walk.wrist.ppg.values[3200:3840, 0].round(2).tolist()
    at = np.round(
        (np.array(found["beats"]["reference"]["time_s"][1:-1]) - found["ecg"]["start_s"]) * found["ecg"]["rate_hz"]
    )
    assert np.array(found["ecg"]["channels"][0])[at.astype(int)].min() > 0.6
    assert api.get(url).status_code == 400


def test_spear_adds_its_beats_and_a_denoised_signal(get, api, seated, queue, sitting):
    assert "no spear beats" in get("hrv", estimator="spear")["detail"]
    api.post(f"/api/v1/recordings/{seated.pk}/analyses/", {"estimators": ["spear"]}, format="json")
    queue.drain()
    assert get("hrv", estimator="spear")["coverage"][0] == pytest.approx(0.5, abs=0.1)
    assert get("denoised", end_s=10)["original"] == sitting.wrist.ppg.values[:640, 0].round(2).tolist()
