import shutil
import uuid

from algorithms import pipeline
from ppgweb.recordings import analysing, jobs, tasks
from ppgweb.recordings.models import Analysis, Recording, Upload
from tests.helpers import export


def test_a_task_delivered_twice_changes_nothing(recording, queue):
    before = list(Analysis.objects.values_list("pk", "finished_at"))
    tasks.ingest_upload(str(Upload.objects.get().pk))
    tasks.prepare_recording(str(recording.pk))
    tasks.run_analysis(str(before[0][0]))
    tasks.run_analysis(str(uuid.uuid4()))
    assert (list(Analysis.objects.values_list("pk", "finished_at")), Recording.objects.count(), queue) == (
        before,
        1,
        [],
    )


def test_a_job_that_a_dead_worker_left_is_retried_a_few_times(recording, queue):
    Analysis.objects.filter(estimator="tapir").update(status="running", claim=uuid.uuid4(), attempts=1)
    Analysis.objects.filter(estimator="device").update(status="running", claim=uuid.uuid4(), attempts=jobs.MAX_ATTEMPTS)
    jobs.recover()
    queue.drain()
    assert dict(Analysis.objects.values_list("estimator", "status")) == {"tapir": "done", "device": "failed"}


def test_a_lost_message_is_sent_again(recording, queue):
    analysing.request(recording, {"wfpv": {}})
    queue.clear()
    jobs.recover(resend=True)
    queue.drain()
    assert Analysis.objects.get(estimator="wfpv").status == "done"


def test_a_run_that_was_overtaken_writes_nothing(recording, queue, monkeypatch):
    real = pipeline.analyse

    def overtaken(*arguments):
        monkeypatch.setattr(pipeline, "analyse", real)
        analysing.request(recording, {"wfpv": {"min_hr_bpm": 45}})
        return real(*arguments)

    monkeypatch.setattr(pipeline, "analyse", overtaken)
    analysing.request(recording, {"wfpv": {"min_hr_bpm": 55}})
    queue.drain()
    assert Analysis.objects.get(estimator="wfpv", status="done").parameters["min_hr_bpm"] == 45


def test_a_crash_in_an_estimator_fails_the_upload_with_a_reason(upload, walk, monkeypatch):
    monkeypatch.setattr(pipeline, "analyse", lambda *_: 1 / 0)
    state = upload(export(walk))
    assert state["status"] == "failed"
    assert "ZeroDivisionError" in state["problems"][0]["message"]


def test_the_stored_signals_are_only_a_cache(recording, queue, settings):
    shutil.rmtree(settings.MEDIA_ROOT / "signals")
    analysing.request(recording, {"wfpv": {}})
    queue.drain()
    assert Analysis.objects.get(estimator="wfpv").status == "done"
