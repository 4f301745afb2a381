import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from scn_agents import Coordinator, Scenario, compare, load_scenario
from scn_agents.cli import main
from scn_agents.experiments.tuning import search, tuner

settings.register_profile(
    "seeded", derandomize=True, database=None, deadline=None, max_examples=30, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


@pytest.fixture(scope="session", autouse=True)
def private_cache(tmp_path_factory):
    os.environ["SCN_AGENTS_CACHE"] = str(tmp_path_factory.mktemp("cache"))
    os.environ["MPLBACKEND"] = "Agg"


@pytest.fixture(scope="session", autouse=True)
def kernels(private_cache):
    """Two workers each compile half of the kernels at the start. Left alone, both would compile most of them."""
    site = {"name": "shop", "delay": 1, "demand": {"mean": 4}}
    halves = {"gw0": [({"shelf_life": 3}, "projected")], "gw1": [({}, "base-stock"), ({}, "projected")]}
    for keys, strategy in halves.get(os.environ.get("PYTEST_XDIST_WORKER"), []):
        compare(Scenario(steps=5, sites=[site | keys]), [strategy], 1)


@pytest.fixture
def short_search(monkeypatch):
    """The tuner's first search on a fifth of the draws. The benchmarks use all."""
    monkeypatch.setattr(tuner, "_GROUP_SITE_STEPS", tuner._GROUP_SITE_STEPS // 5)


@pytest.fixture
def rough_tuning(monkeypatch):
    """For tests in which the exact levels do not matter."""
    monkeypatch.setattr(search, "_MOST_GENERATIONS", 1)
    for name in ("_GROUP_SITE_STEPS", "_SITE_SITE_STEPS", "_FILL_RATE_STEPS"):
        monkeypatch.setattr(tuner, name, 2000)


@pytest.fixture(autouse=True)
def in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(scope="session")
def paper(private_cache):
    return Coordinator(load_scenario("paper"))


@pytest.fixture(scope="session")
def shared():
    folder = Path(__file__).parents[2] / "shared"
    if not (folder / "data" / "bakery.csv").exists():
        pytest.skip("the recorded demand in ../shared/data is not part of the repository")
    return folder


@pytest.fixture
def cli(capsys):
    """Runs a command, checks its exit status, and returns what it printed."""

    def run(*arguments, status=0):
        capsys.readouterr()
        with pytest.raises(SystemExit) as stopped:
            main([str(argument) for argument in arguments])
        printed = capsys.readouterr()
        assert stopped.value.code == status, printed.err
        return printed

    return run
