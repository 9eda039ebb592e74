"""The whole server under load: throughput, pages of a large study, and a recording of three days."""

import shutil
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from algorithms import simulation
from algorithms.core.errors import InputError
from ppgweb.benchmarks import exports, table
from ppgweb.benchmarks.site import QUIET_CHROMIUM, Api, Site, free_port, redis, scratch, wait_for
from ppgweb.benchmarks.speed import best_seconds

N_UPLOADS, N_COMPARED, N_TURNS = 200, 30, 3
N_READERS, READING_S = 20, 10
N_RECORDINGS, N_VIEWS = 500, 40
N_BROWSERS, N_VISITS = 5, 4
N_CHANGES = 5


def _need(program: str) -> str:
    if path := shutil.which(program):
        return path
    raise InputError(f"This section needs {program}.")


def _upload_all(api: Api, paths: list[Path]) -> tuple[float, list[dict[str, Any]]]:
    """Each as an upload of its own, 20 at a time. The seconds until the last result is stored, and their states."""
    study, began = api.new_study(), time.perf_counter()
    with ThreadPoolExecutor(20) as pool:
        uploads = list(
            pool.map(lambda path: Api(api.site, api.token).send(study, {path.name: path.read_bytes()}), paths)
        )
    wait_for(
        lambda: not any(kind["queued"] + kind["running"] for kind in api("GET", "status/").json()["queue"]), 3600, 0.5
    )
    return time.perf_counter() - began, [api.ended(upload) for upload in uploads]


def _by_one_and_two_workers(folder: Path, paths: list[Path]) -> list[float]:
    """The median seconds of each. They take turns, so that a slow spell of the machine falls on both."""
    with ExitStack() as stack:
        apis = []
        for count in (1, 2):
            site = Site(folder / f"{count}-workers", CELERY_BROKER_URL=stack.enter_context(redis(folder, free_port())))
            stack.enter_context(site.process("web", "--port", "0"))
            for _ in range(count):
                stack.enter_context(site.process("worker", "--concurrency", "1"))
            apis.append(site.api())
            wait_for(lambda: len(apis[-1]("GET", "status/").json()["workers"]) == len(apis))
            _upload_all(apis[-1], paths[:4])
        return np.median([[_upload_all(api, paths)[0] for api in apis] for _ in range(N_TURNS)], axis=0).tolist()


def _read(api: Api, paths: list[str], afresh: bool = False) -> str:
    """With `afresh`, each request has a range of its own that holds the whole series, so that no cache has it."""

    def reader(number: int) -> list[int]:
        own, statuses = Api(api.site, api.token), list[int]()
        while time.perf_counter() < began + READING_S:
            place = number + N_READERS * len(statuses)
            statuses.append(own("GET", paths[place % len(paths)] + f"?start_s={-place}" * afresh).status_code)
        return statuses

    began = time.perf_counter()
    with ThreadPoolExecutor(N_READERS) as pool:
        statuses = [status for part in pool.map(reader, range(N_READERS)) for status in part]
    return (
        f"{len(statuses) / (time.perf_counter() - began):.0f} requests a second, "
        f"{len(statuses) - statuses.count(200)} errors"
    )


def _by_command_and_server(site: Site, api: Api, paths: list[Path]) -> list[float]:
    """The median seconds of `ppgweb estimate`, of `ppgweb hrv` and of the server, which take turns."""
    turns_s = [
        [
            *(best_seconds(partial(site.run, command, *map(str, paths)), 1) for command in ("estimate", "hrv")),
            _upload_all(api, paths)[0],
        ]
        for _ in range(N_TURNS)
    ]
    return np.median(turns_s, axis=0).tolist()


def throughput() -> str:
    _need("redis-server")
    with scratch() as folder:
        paths = [exports.write_zip(folder / f"P{number:03}.zip", 2, number) for number in range(N_UPLOADS)]
        site, batch = Site(folder / "embedded"), paths[:N_COMPARED]
        site.run("hrv", str(paths[0]))
        with site.process("serve", "--port", "0"):
            api = site.api()
            _upload_all(api, paths[:4])
            estimate_s, hrv_s, served_s = _by_command_and_server(site, api, batch)
            all_s, states = _upload_all(api, paths)
            series = [f"recordings/{pk}/hr/" for state in states for pk in state["recordings"]]
            many, uncached = _read(api, series), _read(api, series, afresh=True)
        one_s, two_s = _by_one_and_two_workers(folder, batch)
    done = sum(state["status"] == "done" and len(state["recordings"]) == 1 for state in states)
    rows = [
        [f"{N_UPLOADS} uploads at once", f"{done} done in {all_s:.0f} s"],
        [f"{N_COMPARED} by `ppgweb estimate`: heart rate and quality", f"{estimate_s:.1f} s"],
        ["The same by `ppgweb hrv`: those, and beats and HRV", f"{hrv_s:.1f} s"],
        [
            "The same by `ppgweb serve`: all that, and the device's own rate",
            f"{served_s:.1f} s, {served_s / hrv_s:.2f}× `hrv`'s time and {served_s / estimate_s:.2f}× `estimate`'s",
        ],
        [
            "The same with Redis, by one worker and by two",
            f"{one_s:.1f} s and {two_s:.1f} s, {one_s / two_s:.2f}× the throughput",
        ],
        [f"{N_READERS} readers of {len(series)} series in turn, from an empty cache", many],
        ["The same, with no answer ever in the cache", uncached],
    ]
    return table(["Two-hour E4 exports", "Result"], rows)


def _simulated(hours: float) -> dict[str, bytes]:
    """With a strap and activities, so that every page has all of its parts."""
    scale = 2 * 3600 / sum(phase.duration_s for phase in simulation.DAY_IN_THE_LAB)
    phases = [replace(phase, duration_s=phase.duration_s * scale) for phase in simulation.DAY_IN_THE_LAB]
    simulated, start_s = simulation.simulate(phases * round(hours / 2)), 1_700_000_000
    sides = {
        "chest_rr.csv": simulation.strap_csv(simulated, start_s),
        "activities.csv": simulation.activities_csv(simulated),
    }
    return {"P000.zip": simulation.zipped(simulation.e4_files(simulated, start_s) | sides)}


def dashboard() -> str:
    import requests

    chromium = _need("chromium")
    with scratch() as folder, (site := Site(folder)).process("serve", "--port", "0"):
        api = site.api("admin")
        study = api.new_study()
        recording, day = (
            api.ended(api.send(into, _simulated(hours), "fusion", "tapir"), 900)["recordings"][0]
            for into, hours in ((study, 2), (api.new_study(), 24))
        )
        copying = [sys.executable, "-m", "ppgweb.benchmarks.copying", recording, str(N_RECORDINGS)]
        subprocess.run(copying, env=site.environment, check=True)
        session = requests.Session()
        session.trust_env = False
        session.get(site.sign_in_link())
        rows = []
        for page in (
            "",
            "accuracy/",
            "accuracy/?usable=1&smooth=1&split=age",
            "accuracy/?epoch_s=60",
            "physiology/",
            "participants/",
            "reports/",
        ):
            times_s = np.zeros(N_VIEWS + N_CHANGES)
            for view in range(len(times_s)):
                if view < N_CHANGES:  # Any change makes the server work the figures out again.
                    api("PATCH", f"studies/{study}/", json={"name": f"Study {view}"})
                began = time.perf_counter()
                session.get(f"{site.url}/studies/{study}/{page}").raise_for_status()
                times_s[view] = time.perf_counter() - began
            figures_s = *np.quantile(times_s[N_CHANGES:], [0.5, 0.95]), np.median(times_s[:N_CHANGES])
            rows.append([f"`{page}`" if page else "Overview", *map(float, figures_s)])
        drawn = _draw(chromium, f"{site.url}/recordings/{day}/", str(session.cookies["sessionid"]))
    return (
        table(
            [
                f"{N_RECORDINGS} simulated two-hour recordings",
                "Median (s)",
                "95th percentile (s)",
                "After a change (s)",
            ],
            rows,
        )
        + f"\n\n{drawn}"
    )


def _draw(chromium: str, url: str, cookie: str) -> str:
    """Each browser has a new profile on disk, as people have. From its third visit, it keeps scripts compiled."""
    turns = [_visits(chromium, url, cookie) for _ in range(N_BROWSERS)]
    visits_s = np.array([times_s for times_s, _ in turns])
    rows = [
        ["A browser's first visit", *np.median(visits_s[:, 0], axis=0).tolist()],
        ["From its third", *np.median(visits_s[:, 2:], axis=(0, 1)).tolist()],
    ]
    title = f"A 24 h recording's page, {turns[0][1] / 1e6:.2f} MB of data"
    return table([title, "Heart rate drawn (s)", "All (s)"], rows)


def _visits(chromium: str, url: str, cookie: str) -> tuple[np.ndarray, int]:
    """Per visit, the seconds until the first plot and the last are drawn. Also the bytes of data that it loads."""
    from playwright.sync_api import sync_playwright

    with scratch() as profile, sync_playwright() as playwright:
        browser = playwright.chromium.launch_persistent_context(profile, executable_path=chromium, args=QUIET_CHROMIUM)
        browser.add_cookies([{"name": "sessionid", "value": cookie, "url": url}])
        tab, visits_s = browser.new_page(), np.zeros((N_VISITS, 2))
        time.sleep(2)  # A browser is busy with itself for a moment after it starts.
        for plots_s in visits_s:
            tab.goto("about:blank")
            began = time.perf_counter()
            tab.goto(url, wait_until="commit")
            for place, plot in enumerate(("#hr-plot", "#spectrum")):
                tab.wait_for_function("plot => document.querySelector(plot + ' .scatterlayer .trace')", arg=plot)
                plots_s[place] = time.perf_counter() - began
        size_bytes = tab.evaluate(
            "performance.getEntries().filter(e => !e.name.includes('/static/')).reduce((sum, e) => sum + "
            "(e.decodedBodySize ?? 0), 0)"
        )
        browser.close()
    return visits_s, size_bytes


def three_days() -> str:
    with scratch() as folder, (site := Site(folder)).process("serve", "--port", "0"):
        api = site.api()
        elapsed_s, [state] = _upload_all(api, [exports.write_zip(folder / "P01.zip", 72)])
        statuses = (Path(f"/proc/{p.pid}/status").read_text() for p in site.processes() if "worker" in p.cmdline())
        peak_mib = max(int(status.split("VmHWM:")[1].split()[0]) for status in statuses) / 2**10
    return (
        f"A 72 h E4 export is {state['status']} {elapsed_s:.0f} s after its upload. No worker process passes "
        f"{peak_mib:.0f} MiB."
    )
