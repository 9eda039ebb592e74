"""Freezes this version's data folder, of simulated data, for later versions to open. Run it once for each release:

python -m tests.system.releases.make
"""

import json
import subprocess
import tarfile
import tempfile
from pathlib import Path

import algorithms
from algorithms import simulation
from algorithms.simulation import Phase
from ppgweb.benchmarks.site import Site, wait_for
from tests.helpers import export
from tests.system.conftest import database_of, postgres_program

FOLDER = Path(__file__).parent
USER = "script"


def fill(api):
    """A study with something of all that people enter. Returns its path."""
    simulated = simulation.simulate([Phase("sitting", 220, 70), Phase("walking", 100, 95, 0.25, 0.95, 1)], seed=5)
    study = f"studies/{api.new_study('Étude 研究 (simulated)')}/"
    api("PATCH", study, json={"time_zone": "Europe/Paris", "hrv_settings": {"min_coverage": 0.2}})
    files = {"P01.zip": simulation.zipped(export(simulated)), "broken.mat": b"not a MAT file"}
    [pk] = api.ended(api.send(study.split("/")[1], files, "fusion", "wfpv"))["recordings"]
    api("PATCH", f"recordings/{pk}/", json={"offset_s": -4.8})
    wait_for(lambda: api("GET", f"recordings/{pk}/").json()["status"] == "done")
    api("PUT", f"recordings/{pk}/activities/", json={"activities": [{"label": "repos\\N", "start_s": 5, "end_s": 200}]})
    for source in ("ppg", "reference"):
        api("POST", f"recordings/{pk}/edits/", json={"source": source, "action": "exclude", "start_s": 50, "end_s": 60})
    [participant] = api("GET", study + "participants/").json()["results"]
    api("PATCH", f"participants/{participant['id']}/", json={"attributes": {"age": "31"}})
    api("POST", study + "invitations/", json={"role": "viewer"})
    return study


def answers(api, study):
    recording = f"recordings/{api('GET', study + 'recordings/').json()['results'][0]['id']}/"
    paths = [
        study + route
        for route in ("", "recordings/", "participants/", "members/", "uploads/", "accuracy/", "physiology/")
    ]
    routes = ("hr/", "hr/?estimator=wfpv", "hrv/", "beats/", "hrv/summary/", "edits/", "waveform/?start_s=45&end_s=55")
    responses = {path: api("GET", path) for path in paths + [recording + route for route in routes]}
    assert {response.status_code for response in responses.values()} == {200}
    return {path: response.json() for path, response in responses.items()}


def main():
    with tempfile.TemporaryDirectory() as scratch, (site := Site(Path(scratch))).process("serve", "--port", "0"):
        api, data = site.api(USER), site.folder / "data"
        (data / "answers.json").write_text(json.dumps(answers(api, fill(api))))
        with database_of(site) as connection:
            with connection, connection.cursor() as cursor:  # No credential belongs in the repository.
                cursor.execute("DELETE FROM accounts_apitoken; UPDATE accounts_user SET password = '!'")
            dump = [
                postgres_program("pg_dump"),
                "--no-owner",
                "-T",
                "kombu*",
                "-T",
                "*_id_sequence",
                "--exclude-table-data",
                "jobs_worker",
            ]
            subprocess.run([*dump, "-f", data / "database.sql", connection.dsn], check=True)
        with tarfile.open(FOLDER / f"{algorithms.__version__}.tar.xz", "x:xz") as archive:
            for name in ("answers.json", "database.sql", "files"):
                archive.add(data / name, name)


if __name__ == "__main__":
    main()
