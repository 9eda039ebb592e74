import io
import re
import subprocess
import sys
import zipfile

import boto3
import pandas as pd
import pytest
import yaml
from moto.server import ThreadedMotoServer

from algorithms import simulation
from ppgweb.benchmarks.site import PPGWEB, Site, free_port, redis, wait_for
from tests.helpers import export, write
from tests.system.conftest import ROOT, assert_analysed, send

SERVICES = yaml.safe_load((ROOT / "docker-compose.yml").read_text())["services"]


def test_a_script_goes_from_upload_to_series_through_a_real_worker(served, walk):
    api = served.api()
    assert_analysed(api, send(api, walk), walk)
    assert [worker["concurrency"] >= 2 for worker in api("GET", "status/").json()["workers"]] == [True]


def test_the_curl_and_pandas_examples_in_the_docs(served, walk, tmp_path):
    examples = dict(reversed(re.findall(r"```(sh|python)\n(.*?)```", (ROOT / "docs" / "api.md").read_text(), re.S)))
    write(tmp_path, {"P01.zip": simulation.zipped(export(walk))})
    settings = {"PPGWEB_TOKEN": served.api().token, "NO_PROXY": "*", "no_proxy": "*"}
    for command, language in ((["sh", "-ec"], "sh"), ([sys.executable, "-c"], "python")):
        script = examples[language].replace("http://127.0.0.1:8000", served.url)
        printed = subprocess.check_output(
            [*command, script], env=served.environment | settings, cwd=tmp_path, text=True, timeout=120
        )
    assert len(pd.read_csv(tmp_path / "hr.csv")) == 117
    assert "walking" in printed


@pytest.fixture
def bucket():
    """An S3 mock on loopback, with made-up keys."""
    server = ThreadedMotoServer("127.0.0.1", port := free_port(), verbose=False)
    server.start()
    keys = {"aws_access_key_id": "test", "aws_secret_access_key": "test", "region_name": "us-east-1"}
    yield boto3.resource("s3", endpoint_url=f"http://127.0.0.1:{port}", **keys).create_bucket(Bucket="study")
    server.stop()


def test_the_compose_files_commands_on_two_machines_that_share_only_services(
    tmp_path, redis_server, outside_postgres, bucket, walk
):
    assert set(SERVICES) == {"web", "worker", "postgres", "redis"}
    with redis(tmp_path, free_port()) as broker:
        settings = {
            "DATABASE_URL": outside_postgres.get_uri(),
            "CELERY_BROKER_URL": broker,
            "PPGWEB_SECRET_KEY": "only for this test",
        }
        settings |= {"PPGWEB_S3_BUCKET": bucket.name, "PPGWEB_S3_ENDPOINT": bucket.meta.client.meta.endpoint_url}
        settings |= {
            "AWS_ACCESS_KEY_ID": "test",
            "AWS_SECRET_ACCESS_KEY": "test",
            "AWS_DEFAULT_REGION": "us-east-1",
            "AWS_EC2_METADATA_DISABLED": "true",
        }
        web, worker = (Site(tmp_path / name, **settings) for name in ("web", "worker"))
        with (
            web.process(*SERVICES["web"]["command"][1:], "--host", "127.0.0.1", "--port", "0"),
            worker.process(*SERVICES["worker"]["command"][1:]),
        ):
            api = web.api()
            url = f"recordings/{assert_analysed(api, send(api, walk), walk)}/"
            assert len(api("GET", url + "waveform/?start_s=10&end_s=20").json()["ppg"]["channels"][0]) == 640
            report = wait_for(lambda: (found := api("GET", url + "report.zip")).status_code == 200 and found)
            assert "hrv.csv" in zipfile.ZipFile(io.BytesIO(report.content)).namelist()
            assert web.run("backup", "backup.tar.gz").startswith("Wrote")
            for service, site in (("web", web), ("worker", worker)):
                check = [
                    part.replace("http://127.0.0.1:8000", web.url)
                    for part in SERVICES[service]["healthcheck"]["test"][2:]
                ]
                subprocess.run([sys.executable, *check], env=site.environment | {"no_proxy": "*"}, check=True)
            assert len(list(bucket.objects.all())) > 3
            api("DELETE", url)
            assert wait_for(lambda: not list(bucket.objects.all()), 30)
    assert [path for path in tmp_path.glob("w*/data/**/*") if path.is_file()] == []


def test_the_server_set_up_passes_djangos_deployment_check(tmp_path, outside_postgres):
    assert SERVICES["web"]["environment"]["PPGWEB_HTTPS"] == "${PPGWEB_HTTPS:-1}"
    site = Site(
        tmp_path, [sys.executable, str(ROOT / "manage.py")], DATABASE_URL=outside_postgres.get_uri(), PPGWEB_HTTPS="1"
    )
    assert "no issues (0 silenced)" in site.run("check", "--deploy", "--fail-level", "WARNING")
    assert "No changes" in site.run("makemigrations", "--check", "--dry-run")


def test_it_starts_where_another_user_has_run_an_embedded_database(tmp_path):
    (tmp_path / "shared" / ".lockfile").mkdir(parents=True)  # As shut to root as another's file is to anyone else.
    site = Site(tmp_path, TMPDIR=str(tmp_path / "shared"))
    assert len(site.run("token", "second", "--create").strip()) > 20


def test_the_wheel_carries_the_templates_static_files_and_weights(tmp_path):
    subprocess.run([sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path], cwd=ROOT, check=True)
    packed = set(zipfile.ZipFile(next(tmp_path.glob("*.whl"))).namelist())
    for folder, place in (("templates", "ppgweb/"), ("static", "ppgweb/"), ("algorithms/weights", "")):
        assert {place + path.relative_to(ROOT).as_posix() for path in (ROOT / folder).rglob("*.*")} <= packed


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["token", "nobody"], "There is no user 'nobody'. Add --create to make one."),
        (["estimate", "missing.zip"], "missing.zip: There is no such file or folder."),
        (["estimate", ".", "--estimator", "best"], "There is no estimator 'best'."),
        (["serve", "--port", "{port}"], "Choose another with --port."),
    ],
)
def test_an_error_is_one_line_and_a_failing_exit(served, arguments, message):
    arguments = [argument.format(port=served.url.rpartition(":")[2]) for argument in arguments]
    ran = subprocess.run([*PPGWEB, *arguments], env=served.environment, capture_output=True, text=True)
    assert (ran.returncode, ran.stdout, ran.stderr.count("\n")) == (1, "", 1)
    assert message in ran.stderr
