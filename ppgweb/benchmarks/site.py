"""The real command in real processes, on loopback and a data folder of its own. The system tests use it too."""

import os
import re
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, TypeVar

import psutil

T = TypeVar("T")
PPGWEB = (sys.executable, "-m", "ppgweb")
QUIET_CHROMIUM = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-quic"]


def wait_for(condition: Callable[[], T | None], timeout_s: float = 180, every_s: float = 0.1) -> T:
    deadline = time.monotonic() + timeout_s
    while not (found := condition()):
        if time.monotonic() > deadline:
            raise TimeoutError(f"It did not happen within {timeout_s} s.")
        time.sleep(every_s)
    return found


@contextmanager
def scratch() -> Iterator[Path]:
    with tempfile.TemporaryDirectory(prefix="ppgweb-", ignore_cleanup_errors=True) as folder:
        yield Path(folder)


def free_port() -> int:
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


@contextmanager
def redis(folder: Path, port: int) -> Iterator[str]:
    """Yields its URL."""
    command = ["redis-server", "--bind", "127.0.0.1", "--port", str(port), "--save", ""]
    process = subprocess.Popen(command, cwd=folder, stdout=subprocess.DEVNULL)
    try:
        wait_for(lambda: _answers(port), 30)
        yield f"redis://127.0.0.1:{port}/0"
    finally:
        process.terminate()
        process.wait(30)


def _answers(port: int) -> bool:
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


class Api:
    def __init__(self, site: "Site", token: str) -> None:
        import requests

        self.site, self.token, self.session = site, token, requests.Session()
        self.session.trust_env = False
        self.session.headers["Authorization"] = f"Token {token}"

    def __call__(self, method: str, path: str, **options: Any) -> Any:
        return self.session.request(method, f"{self.site.url}/api/v1/{path}", timeout=120, **options)

    def new_study(self, name: str = "Over REST") -> str:
        return self("POST", "studies/", json={"name": name}).json()["id"]

    def send(self, study_id: str, files: dict[str, bytes], *estimators: str) -> str:
        parts = [("files", item) for item in files.items()]
        response = self("POST", f"studies/{study_id}/uploads/", files=parts, data={"estimators": estimators})
        response.raise_for_status()
        return response.json()["id"]

    def ended(self, upload_id: str, timeout_s: float = 180) -> dict[str, Any]:
        def state() -> dict[str, Any] | None:
            found = self("GET", f"uploads/{upload_id}/").json()
            return found if found.get("status") in ("done", "failed") else None

        return wait_for(state, timeout_s, every_s=0.3)


class Site:
    def __init__(self, folder: Path, command: Sequence[str] = PPGWEB, **settings: str) -> None:
        self.folder, self.command, self.url, self.printed = folder, command, "", ""
        folder.mkdir(exist_ok=True)
        # None of the caller's own settings: this must never reach anyone's real database or storage.
        foreign = ("DJANGO_", "PPGWEB_", "DATABASE_URL", "CELERY_", "AWS_", "OMP_", "OPENBLAS_")
        self.environment = {name: value for name, value in os.environ.items() if not name.startswith(foreign)}
        self.environment |= {"PPGWEB_DATA_DIR": str(folder / "data"), **settings}
        self._logs: list[Path] = []

    def run(self, *arguments: str) -> str:
        return subprocess.check_output([*self.command, *arguments], env=self.environment, cwd=self.folder, text=True)

    def start(self, *arguments: str) -> subprocess.Popen[bytes]:
        self._logs.append(log := self.folder / f"{len(self._logs)}-{arguments[0]}.log")
        with log.open("w") as output:
            process = subprocess.Popen(
                [*self.command, *arguments], env=self.environment, cwd=self.folder, stdout=output, stderr=output
            )
        if arguments[0] != "worker":
            wait_for(lambda: "running at" in log.read_text() or process.poll() is not None)
            self.printed = log.read_text()
            if not (address := re.search(r"running at (\S+)/", self.printed)):
                raise RuntimeError(self.printed)
            self.url = address[1]
        return process

    @contextmanager
    def process(self, *arguments: str) -> Iterator[subprocess.Popen[bytes]]:
        process = self.start(*arguments)
        try:
            yield process
        finally:
            process.terminate()
            process.wait(60)

    def sign_in_link(self) -> str:
        return re.findall(r"http\S+/sign-in/\S+", self.printed)[0]

    def log(self) -> str:
        return "".join(path.read_text() for path in self._logs)

    def api(self, username: str = "script") -> Api:
        return Api(self, self.run("token", username, "--create").strip())

    def processes(self) -> list[psutil.Process]:
        """All that this site started, known by its own data folder."""
        found = []
        for process in psutil.process_iter():
            with suppress(psutil.Error):
                ours = process.environ().get("PPGWEB_DATA_DIR") == self.environment["PPGWEB_DATA_DIR"]
                if ours and process.status() != psutil.STATUS_ZOMBIE:
                    found.append(process)
        return found
