"""A batch on the command line: several jobs, the progress bar, and a quick start."""

import os
import pty
import signal
import subprocess
import sys
import termios
from contextlib import suppress

import psutil
import pytest

from algorithms import simulation
from algorithms.simulation import Phase
from ppgweb.benchmarks.site import PPGWEB, wait_for
from ppgweb.commands import cores
from ppgweb.commands.progress import COMPILING
from tests.helpers import START_S, export, write


@pytest.fixture(scope="module")
def batch(tmp_path_factory):
    """The first is the longest, so it ends after the next ones. One is damaged, and one gives only a heart rate."""
    files = {"P05.zip": b"PK\x03\x04 cut short"}
    for number, duration_s in enumerate((1200, 40, 330, 40), 1):
        simulated = simulation.simulate([Phase("sitting", duration_s, 60 + 5 * number)], seed=number)
        files[f"P0{number}.zip"] = simulation.zipped(export(simulated, START_S + number * 86400))
    files["P06_watch.csv"] = simulation.watch_csv(simulation.simulate(), START_S - 86400)
    return str(write(tmp_path_factory.mktemp("batch"), files))


def run(*arguments, **environment):
    done = subprocess.run([*PPGWEB, *arguments], capture_output=True, text=True, env=os.environ | environment)
    return done.returncode, done.stdout, done.stderr.replace(COMPILING + "\n", "")


@pytest.mark.parametrize("command", [["estimate"], ["hrv", "--per", "activity"]])
def test_several_jobs_print_exactly_what_one_does(batch, command):
    status, printed, said = run(*command, batch, "--jobs", "1")
    assert status == 1 and "P05.zip: The zip is damaged" in said
    assert list(dict.fromkeys(line[:3] for line in printed.splitlines()[1:])) == ["P01", "P02", "P03", "P04", "P06"]
    assert run(*command, batch, "--jobs", "3") == (status, printed, said)


def test_no_task_is_taken_long_before_its_turn():
    taken = []
    with cores.Pool(2) as pool:
        results = pool.in_order(taken.append(number) or number.__neg__ for number in range(40))
        assert (next(results), len(taken)) == (0, 5)
        assert list(results) == list(range(-1, -40, -1))


def test_a_terminal_gets_a_progress_bar(batch):
    ours, theirs = pty.openpty()
    termios.tcsetwinsize(theirs, (24, 100))
    with subprocess.Popen([*PPGWEB, "inspect", batch, "-j", "2"], stdout=subprocess.DEVNULL, stderr=theirs):
        os.close(theirs)
        shown = b""
        with suppress(OSError):
            while part := os.read(ours, 4096):
                shown += part
    assert b"Reading:" in shown and b"Analysing:" in shown and b"/5 [" in shown


@pytest.mark.parametrize("victim", ["command", "job"])
def test_nothing_is_left_running_after_a_kill(batch, victim):
    """Nobody reads its output, so it waits with its jobs alive."""
    command = subprocess.Popen([*PPGWEB, "estimate", batch, "-j", "2"], stdout=subprocess.PIPE, stderr=subprocess.PIPE)
    jobs = wait_for(lambda: len(found := psutil.Process(command.pid).children()) == 2 and found, every_s=0.005)
    os.kill(command.pid if victim == "command" else jobs[0].pid, signal.SIGKILL)
    said = command.communicate(timeout=60)[1]  # It returns only once no job holds the pipes.
    assert victim == "command" or (command.returncode, b"Try --jobs 1" in said) == (1, True)


def test_the_first_run_says_that_it_is_compiling(batch, tmp_path):
    command = [*PPGWEB, "inspect", f"{batch}/P02.zip"]
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    said = [subprocess.run(command, capture_output=True, text=True, env=environment).stderr for _ in range(2)]
    assert [text.count(COMPILING) for text in said] == [1, 0]


def test_the_default_estimator_imports_none_of_the_slow_libraries(batch):
    command = [sys.executable, "-X", "importtime", *PPGWEB[1:], "estimate", f"{batch}/P02.zip"]
    imported = subprocess.run(command, capture_output=True, text=True, check=True).stderr
    assert "onnxruntime" in imported
    assert [name for name in ("scipy.signal", "scipy.stats", "scipy.interpolate", "django") if name in imported] == []


def test_ctrl_c_during_the_imports_ends_it_quietly(tmp_path):
    (tmp_path / "numba.py").write_text("raise KeyboardInterrupt")
    assert run("estimate", "P01.zip", PYTHONPATH=str(tmp_path)) == (130, "", "")
