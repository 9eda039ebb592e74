import os
import shutil
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from algorithms import simulation
from algorithms.simulation import Phase

settings.register_profile(
    "seeded", derandomize=True, database=None, deadline=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


def pytest_collection_modifyitems(items):
    """The quick tests last, so that parallel runs end together."""
    items.sort(key=lambda item: item.nodeid.startswith("tests/algorithms"))


def require(found, reason):
    """On a user's machine a missing part skips its tests. In CI that would hide them, so it fails."""
    if found:
        return found
    return pytest.fail(reason) if os.environ.get("CI") == "true" else pytest.skip(reason)


@pytest.fixture(scope="session")
def data():
    path = Path(os.environ.get("PPGWEB_DATASETS") or Path(__file__).parents[2] / "shared" / "data").resolve()
    require((path / "spc2015").is_dir(), "The public datasets are missing: set PPGWEB_DATASETS.")
    os.environ["PPGWEB_DATASETS"] = str(path)
    return path


@pytest.fixture(scope="session")
def chromium():
    names = (os.environ.get("PPGWEB_CHROMIUM", "chromium"), "chromium-browser", "google-chrome")
    return require(next(filter(None, map(shutil.which, names)), None), "Chromium is not installed.")


@pytest.fixture(scope="session")
def redis_server():
    return require(shutil.which("redis-server"), "redis-server is not installed.")


@pytest.fixture(scope="session")
def walk():
    """Simulated: two minutes of sitting, then two of walking."""
    return simulation.simulate([Phase("sitting", 120, 70), Phase("walking", 120, 100, 0.25, 0.95, 1.0)], seed=1)
