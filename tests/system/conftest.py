"""The installed command, in real processes, on loopback."""

import os
import re
import subprocess
import sys
import time
from contextlib import contextmanager

import psutil
import pytest
import requests

PPGWEB = [sys.executable, "-m", "ppgweb"]


def wait_for(condition, timeout_s=180):
    deadline = time.monotonic() + timeout_s
    while not (found := condition()):
        assert time.monotonic() < deadline, "Timed out."
        time.sleep(0.1)
    return found


class Site:
    def __init__(self, folder, command=PPGWEB, **settings):
        self.folder, self.command = folder, command
        self.environment = {name: value for name, value in os.environ.items() if name != "DJANGO_SETTINGS_MODULE"}
        self.environment |= {"PPGWEB_DATA_DIR": str(folder / "data"), **settings}

    def run(self, *arguments):
        return subprocess.check_output([*self.command, *arguments], env=self.environment, cwd=self.folder, text=True)

    @contextmanager
    def process(self, *arguments):
        log = self.folder / f"{arguments[0]}.log"
        with log.open("w") as output:
            process = subprocess.Popen(
                [*self.command, *arguments], env=self.environment, cwd=self.folder, stdout=output, stderr=output
            )
        try:
            if arguments[0] != "worker":
                wait_for(lambda: "running at" in log.read_text() or process.poll() is not None)
                self.printed = log.read_text()
                assert process.poll() is None, self.printed
                self.url = re.search(r"running at (\S+)/", self.printed)[1]
            yield process
        finally:
            process.terminate()
            process.wait(60)
            print(log.read_text())

    def api(self, username="script"):
        session = requests.Session()
        session.trust_env = False
        session.headers["Authorization"] = f"Token {self.run('token', username, '--create').strip()}"
        return lambda method, path, **options: session.request(
            method, f"{self.url}/api/v1/{path}", timeout=60, **options
        )

    def processes(self):
        """All that run on this site's data folder."""
        found = []
        for process in psutil.process_iter(["environ", "status"]):
            ours = (process.info["environ"] or {}).get("PPGWEB_DATA_DIR") == self.environment["PPGWEB_DATA_DIR"]
            if ours and process.info["status"] != psutil.STATUS_ZOMBIE:
                found.append(process)
        return found


def ended(api, upload_id):
    return wait_for(
        lambda: (state := api("GET", f"uploads/{upload_id}/").json())["status"] in ("done", "failed") and state
    )


@pytest.fixture(scope="session")
def served(tmp_path_factory):
    site = Site(tmp_path_factory.mktemp("served"))
    with site.process("serve", "--port", "0", "--demo"):
        yield site
