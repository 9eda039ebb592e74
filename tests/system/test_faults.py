"""Whatever breaks, an accepted upload ends once, as done or as failed with a reason. Each runs in both set-ups."""

import os
import re
import shutil
import signal
from contextlib import ExitStack, contextmanager, suppress

import psutil
import pytest
import requests
from celery import Celery

from algorithms import simulation
from algorithms.simulation import Phase
from ppgweb.benchmarks.site import Site, free_port, redis, scratch, wait_for
from tests.helpers import export
from tests.system.conftest import assert_analysed, database_of, kill, send, started_postgres


class SetUp:
    """`ppgweb serve` alone, or `web` and `worker` with an outside PostgreSQL and Redis."""

    def __init__(self, folder, embedded, stack):
        self.embedded, self.port, self.redis_port = embedded, str(free_port()), free_port()
        self.broker, settings = stack.enter_context(ExitStack()), {"PPGWEB_LOG_JOBS": "1"}
        if not embedded:
            self.postgres = stack.enter_context(started_postgres(folder))
            settings |= {
                "DATABASE_URL": self.postgres.get_uri(),
                "CELERY_BROKER_URL": self.broker.enter_context(redis(folder, self.redis_port)),
            }
        self.site = Site(folder, **settings)
        self.start()
        stack.callback(self.stop)
        self.api = self.site.api()

    def start(self):
        commands = (
            [("serve", "--port", self.port, "--workers", "2")]
            if self.embedded
            else [("web", "--port", self.port), ("worker", "--concurrency", "2")]
        )
        self.started = [self.site.start(*command) for command in commands]

    def stop(self):
        for process in self.started:
            process.terminate()
        for process in self.started:
            process.wait(60)

    def sql(self, statement, *values):
        with database_of(self.site) as connection, connection, connection.cursor() as cursor:
            cursor.execute(statement, values)
            return cursor.fetchall() if cursor.description else None

    def runners(self, job_id):
        """The process of each attempt at this job, from the log."""
        return [int(pid) for pid in re.findall(rf"\[(\d+)\] job={job_id}: Started", self.site.log())]

    def n_finished(self, job_id):
        return self.site.log().count(f"job={job_id}: Finished")

    @contextmanager
    def broker_down(self):
        if self.embedded:
            self.sql("ALTER TABLE kombu_message RENAME TO away")
            yield
            self.sql("ALTER TABLE IF EXISTS away RENAME TO kombu_message")
        else:
            self.broker.close()
            yield
            self.broker.enter_context(redis(self.site.folder, self.redis_port))

    def empty_broker(self):
        if self.embedded:
            self.sql("DELETE FROM kombu_message")
        else:
            with self.broker_down():
                pass

    def send_message(self, kind, job_id):
        url = self.site.environment.get("CELERY_BROKER_URL")
        if url is None:
            with database_of(self.site) as connection:
                url = f"sqla+postgresql+psycopg2://postgres@/postgres?host={connection.info.host}"
        Celery(broker=url, set_as_current=False, fixups=[]).send_task("ppgweb.job", [kind, job_id])

    @contextmanager
    def worker_frozen(self):
        workers = [process for process in self.site.processes() if "worker" in process.cmdline()]
        wait_for(lambda: self.api("GET", "status/").json()["workers"])
        for process in workers:
            process.suspend()
        try:
            yield
        finally:
            for process in workers:
                process.resume()

    def postmaster(self):
        folder = self.site.folder / ("data/postgres" if self.embedded else "outside")
        return psutil.Process(int((folder / "postmaster.pid").read_text().split()[0]))


@contextmanager
def set_up_in(folder, kind, request):
    if kind == "redis":
        request.getfixturevalue("redis_server")
    with ExitStack() as stack:
        running = SetUp(folder, kind == "embedded", stack)
        try:
            yield running
        finally:
            print(running.site.log()[-6000:])


@pytest.fixture(scope="module", params=["embedded", "redis"])
def server(request):
    with scratch() as folder, set_up_in(folder, request.param, request) as running:
        yield running


@pytest.fixture(scope="module")
def hour():
    """Simulated, and long enough for a test to act while it is analysed."""
    return simulation.simulate([Phase("sitting", 3600, 72)], seed=7)


def slow_job(server, hour):
    """An upload, its recording, and an analysis of it that has just started."""
    upload_id = send(server.api, hour, "cnn-lstm")
    [recording] = wait_for(lambda: server.api("GET", f"uploads/{upload_id}/").json()["recordings"])
    analyses = server.api("GET", f"recordings/{recording}/").json()["analyses"]
    job_id = next(analysis["id"] for analysis in analyses if analysis["estimator"] == "cnn-lstm")
    wait_for(lambda: server.runners(job_id), every_s=0.01)
    return upload_id, recording, job_id


def test_a_worker_killed_in_mid_task(server, hour):
    upload_id, _, job_id = slow_job(server, hour)
    os.kill(server.runners(job_id)[0], signal.SIGKILL)
    assert server.sql("SELECT status, cardinality(hr_bpm) FROM recordings_analysis WHERE id = %s", job_id)[0][1] == 0
    assert_analysed(server.api, upload_id, hour, "cnn-lstm")
    assert (len(server.runners(job_id)), server.n_finished(job_id)) == (2, 1)


def test_a_task_that_kills_its_worker_every_time_stops_and_the_rest_go_on(server, hour, walk):
    upload_id, recording, job_id = slow_job(server, hour)
    other = send(server.api, walk)
    for attempt in range(3):
        os.kill(wait_for(lambda at=attempt: server.runners(job_id)[at:], every_s=0.01)[0], signal.SIGKILL)
    assert "stopped 3 times" in server.api.ended(upload_id)["problems"][0]["message"]
    assert server.api("GET", f"recordings/{recording}/hr/?estimator=cnn-lstm").status_code == 404
    assert_analysed(server.api, other, walk)
    server.api("POST", f"jobs/{job_id}/retry/")
    assert_analysed(server.api, upload_id, hour, "cnn-lstm")
    assert "The worker stopped" not in server.site.log()  # The processes that replace the dead ones do it no harm.


def test_a_workers_idle_processes_killed(server, walk):
    wait_for(lambda: not any(kind["queued"] + kind["running"] for kind in server.api("GET", "status/").json()["queue"]))

    def whole_pool():
        """Celery takes some seconds to replace a process that the test before has killed."""
        workers = [process for process in server.site.processes() if "worker" in process.cmdline()]
        pool = [process for process in workers if process.parent() in workers]
        return pool if len(pool) >= 2 else None

    pool = wait_for(whole_pool, 30)
    assert len(pool) == 2
    kill(pool)
    assert_analysed(server.api, send(server.api, walk), walk)


def test_the_whole_server_killed_and_started_again(server, hour):
    upload_id, _, job_id = slow_job(server, hour)
    everything = server.site.processes() + (server.postmaster().children() if server.embedded else [])
    kill(everything)
    wait_for(lambda: not any(p.is_running() and p.status() != psutil.STATUS_ZOMBIE for p in everything))
    server.stop()
    server.start()
    assert_analysed(server.api, upload_id, hour, "cnn-lstm")
    assert server.n_finished(job_id) == 1


def test_the_broker_down_at_upload(server, walk):
    with server.broker_down():
        upload_id = send(server.api, walk)
    assert f"did not take upload {upload_id}" in server.site.log()
    assert_analysed(server.api, upload_id, walk)


def test_the_broker_emptied(server, walk):
    with server.worker_frozen():
        upload_id = send(server.api, walk)
        server.empty_broker()
    assert_analysed(server.api, upload_id, walk)


def test_a_task_delivered_twice(server, hour, walk):
    upload_id, _, job_id = slow_job(server, hour)
    server.send_message("analysis", job_id)
    assert_analysed(server.api, upload_id, hour, "cnn-lstm")
    for kind, pk in (("upload", upload_id), ("analysis", job_id)):
        server.send_message(kind, pk)
    assert_analysed(server.api, send(server.api, walk), walk)  # By now the repeats have been taken.
    assert [len(server.runners(pk)) for pk in (upload_id, job_id)] == [1, 1]


def test_a_recording_deleted_while_it_is_analysed(server, hour):
    _, recording, job_id = slow_job(server, hour)
    assert server.api("DELETE", f"recordings/{recording}/").status_code == 204
    wait_for(lambda: f"job={job_id}: Dropped" in server.site.log())
    wait_for(lambda: not (server.site.folder / "data" / "files" / "signals" / recording).exists(), 30)
    assert server.sql("SELECT count(*) FROM recordings_analysis WHERE recording_id = %s", recording) == [(0,)]


def health(server):
    with suppress(requests.ConnectionError):
        return server.api.session.get(f"{server.site.url}/healthz", timeout=30).status_code
    return None


def test_postgresql_restarted(server, hour):
    upload_id, _, job_id = slow_job(server, hour)
    postmaster = server.postmaster()
    postmaster.send_signal(signal.SIGQUIT)
    wait_for(lambda: not postmaster.is_running() or postmaster.status() == psutil.STATUS_ZOMBIE, every_s=0.01)
    if not server.embedded:  # `ppgweb serve` starts its own again.
        assert health(server) == 503
        server.postgres.ensure_postgres_running()
    wait_for(lambda: health(server) == 200)
    assert_analysed(server.api, upload_id, hour, "cnn-lstm")
    assert server.n_finished(job_id) == 1


@pytest.mark.parametrize("kind", ["embedded", "redis"])
def test_the_disk_full(tmp_path, small_disk, kind, request, walk):
    """In the embedded set-up the database is on that disk too."""
    (tmp_path / "data").symlink_to(small_disk)
    with set_up_in(tmp_path, kind, request) as server:
        assert_analysed(server.api, send(server.api, walk), walk)
        study, other = server.api.new_study(), simulation.simulate([Phase("rest", 200, 80)])
        with server.worker_frozen():
            accepted = send(server.api, walk)
            with (small_disk / "filler").open("wb") as filler:
                os.posix_fallocate(filler.fileno(), 0, shutil.disk_usage(small_disk).free)
            refused = server.api(
                "POST", f"studies/{study}/uploads/", files={"files": ("P02.zip", simulation.zipped(export(other)))}
            )
        assert (refused.status_code, refused.json()) == (
            507,
            {"detail": "The server's disk is full. Nothing was stored."},
        )
        wait_for(lambda: re.search("No space left", server.site.log().rpartition(accepted)[2] or server.site.log()))
        (small_disk / "filler").unlink()
        wait_for(lambda: health(server) == 200)
        state = server.api.ended(accepted)
        if state["problems"]:
            assert "disk is full" in state["problems"][0]["message"]
            for job in server.api("GET", f"studies/{state['study']}/jobs/").json()["results"]:
                server.api("POST", f"jobs/{job['id']}/retry/")
        assert_analysed(server.api, accepted, walk)
        assert server.api("GET", f"studies/{study}/uploads/").json()["count"] == 0
        assert not list(small_disk.rglob(".part-*"))


def test_a_stopped_server_leaves_nothing_running(tmp_path):
    site = Site(tmp_path)
    with site.process("serve", "--port", "0") as process:
        pass
    assert process.returncode == 0
    assert wait_for(lambda: not site.processes(), 30)
    assert not (tmp_path / "data" / "postgres" / "postmaster.pid").exists()
