"""Schemathesis against a real server, on a study that has something of everything."""

import subprocess
import sys
from pathlib import Path

from algorithms import simulation
from ppgweb.benchmarks.site import Site
from tests.helpers import export
from tests.system.conftest import ROOT

CONFIG = """
[generation]
max-examples = 8
deterministic = true
# The schema cannot say which names are time zones, or which times hold a beat, so a valid shape may be refused.
[checks.positive_data_acceptance]
expected-statuses = ["2xx", "400", "401", "403", "404"]
"""


def known_ids(api, walk):
    study = api.new_study()
    files = {f"P0{number}.zip": simulation.zipped(export(walk, 1_700_000_000 + number * 86400)) for number in (1, 2)}
    upload = api.ended(api.send(study, files, "fusion", "spear"))
    recording, item = upload["recordings"][0], api("GET", f"uploads/{upload['id']}/files/").json()["results"][0]

    def made(path, **body):
        return api("POST", path, json=body).json()["id"]

    return {
        "studies": study,
        "uploads": upload["id"],
        "recordings": recording,
        "jobs": recording,
        "files": item["id"],
        "originals": item["original"],
        "participants": api("GET", f"studies/{study}/participants/").json()["results"][0]["id"],
        "edits": made(f"recordings/{recording}/edits/", source="ppg", action="exclude", start_s=1, end_s=5),
        "invitations": made(f"studies/{study}/invitations/", role="viewer"),
        "searches": made(f"studies/{study}/searches/", estimator="wfpv", n_candidates=2),
        "tokens": made("tokens/", name="spare"),
    }


def test_schemathesis_finds_no_fault(tmp_path, walk):
    site = Site(tmp_path, PPGWEB_API_WRITES_PER_MINUTE="100000")
    with site.process("serve", "--port", "0"):
        api = site.api()
        ids = known_ids(api, walk).items()
        operations = (
            f'[[operations]]\ninclude-path-regex = "^/api/v1/{root}/.id"\nparameters = {{ "path.id" = "{pk}" }}\n'
            for root, pk in ids
        )
        (tmp_path / "schemathesis.toml").write_text(CONFIG + "".join(operations))
        command = [
            Path(sys.executable).with_name("schemathesis"),
            "run",
            f"{site.url}/api/v1/schema/",
            "--phases",
            "coverage,fuzzing",
        ]
        command += ["-H", f"Authorization: Token {api.token}"]
        # Reading first and deleting last, so that each finds the study whole.
        faults = []
        for methods in (["GET"], ["POST", "PUT", "PATCH"], ["DELETE"]):
            chosen = [part for method in methods for part in ("--include-method", method)]
            ran = subprocess.run(
                [*command, *chosen],
                cwd=tmp_path,
                env=site.environment | {"no_proxy": "*"},
                capture_output=True,
                text=True,
            )
            faults += [ran.stdout + ran.stderr] if ran.returncode else []
    assert not faults, "".join(faults) + site.log()[-3000:]


def test_the_schema_is_valid_and_has_no_warning(served, tmp_path):
    command = [
        sys.executable,
        ROOT / "manage.py",
        "spectacular",
        "--validate",
        "--fail-on-warn",
        "--file",
        tmp_path / "schema.yaml",
    ]
    subprocess.run(command, env=served.environment, check=True)
