"""What happens to files after the upload: duplicates, late arrivals, questions and corrections."""

import json

import pytest

from algorithms import simulation
from algorithms.simulation import Phase, simulate
from ppgweb.recordings.models import Analysis, InputFile, Recording
from tests.algorithms.formats import binary_files
from tests.helpers import START_S, csv_text, export, mae, true_bpm


def run_times():
    return dict(Analysis.objects.values_list("pk", "finished_at"))


def overall(api, recording):
    return api.get(f"/api/v1/recordings/{recording.pk}/agreement/").json()["overall"]


def test_the_same_bytes_twice_are_one_recording(upload, recording, walk):
    before = run_times()
    state = upload({f"again/{name}": text for name, text in export(walk).items()})
    assert (state["status"], state["recordings"]) == ("done", [str(recording.pk)])
    assert [problem["level"] for problem in state["problems"]] == ["duplicate"]
    assert run_times() == before


@pytest.mark.parametrize("order", [1, -1])
def test_a_reference_may_come_before_or_after_its_recording(api, upload, walk, order):
    parts = [
        {"P01.zip": simulation.zipped(simulation.e4_files(walk, START_S))},
        {"p1_rr.csv": export(walk)["chest_rr.csv"]},
    ]
    states = [upload(files) for files in parts[::order]]
    assert overall(api, Recording.objects.get())["mae_bpm"] < 1
    assert [api.get(f"/api/v1/uploads/{state['id']}/").json()["problems"] for state in states] == [[], []]


def test_replacing_the_reference_changes_the_error_and_reruns_nothing(api, upload, recording, queue):
    before = run_times()
    stranger = simulation.strap_csv(simulate([Phase("", 240, 120)], seed=7), START_S)
    state = upload({"other.csv": stranger}, to=recording)
    assert "It is not scored" in state["problems"][0]["message"]
    assert overall(api, recording)["n_windows"] == 0
    api.patch(f"/api/v1/recordings/{recording.pk}/", {"offset_s": 0}, format="json")
    queue.drain()
    state = api.get(f"/api/v1/recordings/{recording.pk}/").json()
    assert (state["alignment"]["status"], state["reference_file"]) == ("manual", "other.csv")
    assert overall(api, recording)["mae_bpm"] > 20
    assert recording.analyses.get(estimator="tapir").summary["mae_bpm"] == pytest.approx(
        overall(api, recording)["mae_bpm"]
    )
    assert run_times() == before


def test_edited_activities_apply_at_once_and_can_be_undone(api, recording, queue):
    def put(activities):
        api.put(f"/api/v1/recordings/{recording.pk}/activities/", {"activities": activities}, format="json")
        found = api.get(f"/api/v1/recordings/{recording.pk}/agreement/").json()
        return [(row["activity"], row["n_windows"]) for row in found["activities"]]

    assert put([{"label": "stairs", "start_s": 10, "end_s": 30}]) == [("stairs", 10)]
    assert put([{"label": "backwards", "start_s": 30, "end_s": 10}]) == [("stairs", 10)]
    assert put(None) == [("sitting", 58), ("walking", 59)]
    assert not queue


def bare_table(simulated):
    return csv_text("ppg", simulated.wrist.ppg.values[:, 0].round(2))


def test_a_question_is_asked_once_per_study(api, upload, queue, walk):
    state = upload({"a.csv": bare_table(walk)})
    question = state["problems"][0]["question"]
    assert (state["status"], question["option"], question["preview"][0]) == ("failed", "sampling_rate_hz", ["ppg"])
    api.post(
        f"/api/v1/uploads/{state['id']}/answers/", {"layout": question["layout"], "sampling_rate_hz": 64}, format="json"
    )
    queue.drain()
    assert api.get(f"/api/v1/uploads/{state['id']}/").json()["status"] == "done"
    assert mae(Analysis.objects.get().hr_bpm, true_bpm(walk)) < 3
    assert upload({"b.csv": bare_table(simulate([Phase("", 30, 70)]))})["status"] == "done"
    assert sorted(Recording.objects.values_list("duration_s", flat=True)) == [30, 240]


def test_the_same_file_with_another_answer_is_a_correction(upload, walk):
    upload({"a.csv": bare_table(walk)}, sampling_rate_hz=32)
    upload({"a.csv": bare_table(walk)}, sampling_rate_hz=64)
    assert (Recording.objects.get().duration_s, len(Analysis.objects.get().hr_bpm)) == (240, 117)


def test_a_file_option_overrules_what_was_recognised(upload, walk):
    rates = csv_text("timestamp,hr", range(START_S, START_S + 240), [70] * 240)
    files = {"BVP.csv": export(walk)["BVP.csv"], "hr.csv": rates}
    upload(files, file_options=json.dumps({"hr.csv": {"holds": "device-heart-rate"}}))
    assert Recording.objects.get().reference_kind == ""
    assert set(Analysis.objects.get(estimator="device").hr_bpm) == {70}


def test_the_grouping_can_be_corrected(api, upload, queue, walk):
    other = simulation.e4_files(simulate([Phase("", 100, 60)], seed=4), START_S + 9999)
    strap = export(walk)["chest_rr.csv"]
    state = upload({"Ann/BVP.csv": export(walk)["BVP.csv"], "Bo/BVP.csv": other["BVP.csv"], "Bo/rr.csv": strap})
    ann, bo = Recording.objects.all()
    [file] = [
        f for f in api.get(f"/api/v1/uploads/{state['id']}/files/").json()["results"] if f["holds"] == ["reference"]
    ]
    assert (file["recordings"], bo.alignment["status"]) == ([str(bo.pk)], "unsure")
    api.put(f"/api/v1/files/{file['id']}/", {"recording": ann.pk}, format="json")
    queue.drain()
    assert [r.alignment and r.alignment["status"] for r in Recording.objects.all()] == ["sure", None]


def test_later_chunks_extend_their_recording(upload, walk):
    for name, span_s in {"1.avro": (0, 100), "2.avro": (100, 240)}.items():
        upload({name: binary_files.avro(walk.wrist, START_S, *span_s)})
    assert (Recording.objects.get().duration_s, len(Analysis.objects.get().hr_bpm)) == (240, 117)


def test_a_new_time_zone_moves_local_clock_times(api, study, upload, queue, walk):
    upload(simulation.e4_files(walk, START_S) | {"log.csv": "start,end,label\n23:14:00,23:15:00,sit\n"})
    assert Recording.objects.get().activities == ()
    api.patch(f"/api/v1/studies/{study.pk}/", {"time_zone": "Europe/Paris"}, format="json")
    queue.drain()
    assert [(a.start_s, a.end_s) for a in Recording.objects.get().activities] == [(40, 100)]


def test_deleting_a_recording_removes_only_its_own_bytes(api, upload, settings, walk):
    people = {f"P0{i}.zip": simulation.zipped(simulation.e4_files(walk, START_S + i)) for i in (1, 2)}
    upload(people)
    first, second = Recording.objects.all()
    assert api.delete(f"/api/v1/recordings/{first.pk}/").status_code == 204
    assert [path.read_bytes() for path in settings.MEDIA_ROOT.glob("uploads/*/*")] == [people["P02.zip"]]
    assert api.get(f"/api/v1/recordings/{second.pk}/hr/").status_code == 200
    api.delete(f"/api/v1/recordings/{second.pk}/")
    assert not [path for path in settings.MEDIA_ROOT.rglob("*") if path.is_file()]
    assert not InputFile.objects.exists()


def labels():
    return [[activity.label for activity in recording.activities] for recording in Recording.objects.all()]


def people(walk):
    return {f"P0{i}.zip": simulation.zipped(simulation.e4_files(walk, START_S + 9999 * i)) for i in (1, 2)}


SHEET = "participant,start,end,label\nP01,0,60,sit\nP02,0,90,walk\n"


def test_a_corrected_sheet_replaces_the_one_of_its_name(upload, walk):
    first, second = people(walk).items()
    upload(dict([first]) | {"log.csv": SHEET.replace("sit", "sti").replace("walk", "wlak")})
    [problem] = upload({"log.csv": SHEET})["problems"]
    assert "takes the place of the earlier sheet" in problem["message"]
    upload(dict([second]))
    assert labels() == [["sit"], ["walk"]]


def test_a_shared_sheet_that_was_moved_can_be_given_back(api, page, upload, queue, walk):
    upload(people(walk) | {"log.csv": SHEET})
    sheet = InputFile.objects.get(summary__kinds=["activities"])
    assert "It is now used by P01, P02." in page.get(f"/files/{sheet.pk}/").text
    for undo in (
        lambda: api.put(f"/api/v1/files/{sheet.pk}/", {"recording": None, "automatic": True}, format="json"),
        lambda: page.post(f"/files/{sheet.pk}/move/", {"recording": "automatic"}),
    ):
        api.put(f"/api/v1/files/{sheet.pk}/", {"recording": Recording.objects.first().pk}, format="json")
        queue.drain()
        assert labels() == [["sit"], []]
        undo()
        queue.drain()
        assert labels() == [["sit"], ["walk"]]
    assert [problem["level"] for problem in upload({"log.csv": SHEET})["problems"]] == ["duplicate"]


@pytest.mark.parametrize("members", [("BVP.csv", "ACC.csv", "HR.csv"), ("ACC.csv",)])
def test_another_export_dropped_on_a_recording_changes_nothing(upload, recording, members):
    other, before = (
        simulation.e4_files(simulate([Phase("", 100, 60)], seed=4), START_S + 9999),
        set(recording.inputs.all()),
    )
    [problem] = upload({name: other[name] for name in members}, to=recording)["problems"]
    assert (problem["file"], "from another recording" in problem["message"]) == (members[0], True)
    assert set(recording.inputs.all()) == before


def test_an_option_that_a_file_has_no_use_for_is_named(upload, walk):
    upload(simulation.e4_files(walk, START_S), file_options=json.dumps({"BVP.csv": {"sampling_rate_hz": "32"}}))
    assert "sampling_rate_hz was not used" in Recording.objects.get().warnings[0]
