import json
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest
from helpers import small
from PIL import Image

from scn_agents import load_results, load_scenario
from scn_agents.scenario.file.writing import to_toml
from scn_agents.views.page import server


@pytest.fixture(autouse=True)
def scenario_file(in_scratch_folder):
    Path("small.toml").write_text(to_toml(small().to_dict()))


def test_json_is_all_that_is_printed(cli):
    printed = cli("compare", "small.toml", "--runs", 5, "--json", "--no-report", "--strategies", "lssc, DCC-U")
    summary = json.loads(printed.out)
    (folder,) = Path("results").iterdir()
    assert summary == json.loads((folder / "summary.json").read_text())
    assert list(summary.pop("strategies")["dcc-u"]) == [
        "capmae",
        "capmae_ci95",
        "tracking",
        "fill_rate",
        "bullwhip",
        "links",
        "worst_site",
        "worst_fill_rate",
    ]
    assert summary == {"format": 1, "scenario": "small", "runs": 5, "seed": 0, "engine": "batch"}


@pytest.mark.parametrize("arguments", [["paper"], ["depot", "--tune"]])
def test_the_default_output_fits_a_screen(cli, arguments, rough_tuning):
    printed = cli("compare", *arguments, "--runs", 64, "--no-report")
    lines = (printed.out + printed.err).splitlines()
    assert len(lines) < 25  # the report adds one
    assert max(map(len, lines)) <= 100


def test_details_adds_the_paired_and_recovery_tables(cli):
    printed = cli("compare", "paper", "--strategies", "lssc,gcc", "--runs", 8, "--no-report", "--details").out
    assert all(heading in printed for heading in ("Paired difference", "Steps to recover"))


def test_what_does_not_exist_is_null(cli):
    options = ["--set", "noise=none", "--set", "defaults.target=0", "--set", "defaults.holding_cost=1"]
    printed = cli("compare", "small.toml", "--runs", 1, "--json", "--no-report", *options)
    strategies = json.loads(printed.out)["strategies"]
    assert len(strategies) == 12
    assert [key for key, value in strategies["lssc"].items() if value is not None] == [
        "fill_rate",
        "links",
        "cost",
        "worst_site",
        "worst_fill_rate",
    ]


def test_failed_strategies_leave_the_others(cli):
    arguments = ["compare", "small.toml", "--set", "design.gamma_bound=0.1", "--runs", 3, "--no-report", "--strategies"]
    printed = cli(*arguments, "lssc,dcc-c", "--json", "--out", "out", status=3)
    assert "gamma_bound" in json.loads(printed.out)["strategies"]["dcc-c"]["error"]
    assert list(load_results("out").summary.index) == ["lssc"]
    assert "gamma_bound" in cli(*arguments, "dcc-c", status=3).err
    assert list(Path("results").iterdir()) == []


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("compare small.toml --strategies dccu", "Did you mean 'dcc-u'"),
        ("compare small.toml --runs 0", "runs = 0"),
        ("compare small.toml --runs 1000000000000", "1,000,000"),
        ("compare small.toml --seed -1", "seed = -1"),
        ("compare small.toml --engine fast", "batch, mesa"),
        ("compare small.toml --set steps", "dotted.key=value"),
        ("compare small.toml --out small.toml/x", "not a folder"),
        ("simulate small.toml", "--strategy NAME or --design FILE"),
        ("simulate small.toml --design small.toml", "not valid JSON"),
        ("simulate small.toml --strategy lssc --set steps=1000000", "rows of agent history"),
        ("report .", "no manifest.json"),
        ("init small.toml", "--force"),
        ("init new.toml --chains 0", "--chains = 0"),
        ("sweep small.toml --vary design.pp=1,2", "Did you mean 'p'"),
        ("sweep small.toml --vary steps=5,6 --resume", "needs --out"),
    ],
)
def test_bad_input(cli, command, message):
    printed = cli(*command.split(), status=2)
    assert message in printed.err
    assert printed.out == ""


def test_design_then_simulate_and_animate(cli):
    assert "link_floor" in cli("design", "small.toml", "--strategy", "dcc-u", "--out", "d.json").out
    data = json.loads(Path("d.json").read_text())
    assert set(data["consensus_gains"][0]) == {"to", "from", "gain"}
    cli("simulate", "small.toml", "--design", "d.json", "--out", "run", "--animate", "run.gif", "--set", "steps=4")
    assert len(pd.read_csv("run/tables/agents.csv")) == 4 * 12
    with Image.open("run.gif") as animation:
        assert animation.n_frames == 5
    assert "--force" in cli("simulate", "small.toml", "--strategy", "lssc", "--out", "run", status=2).err


def test_init_follows_the_recipe(cli):
    cli("init", "a.toml", "--chains", 30, "--stages", 5, "--seed", 1)
    network = load_scenario("a.toml").network
    assert set(network.delays.ravel()) == {2, 3, 4, 5}
    assert {loss - 2 * (i % 6 + 1) for i, row in enumerate(network.transport_loss) for loss in row} == {
        12,
        14,
        16,
        18,
        20,
    }
    assert all(102 <= mean - 20 * (i % 6 + 1) <= 220 for i, plan in enumerate(network.demands) for mean in plan.weekly)
    cli("init", "b.toml", "--chains", 1, "--stages", 1)
    assert "can be held" in cli("check", "b.toml").out


def test_init_from_an_export_passes_settings_on(cli):
    Path("my sales.csv").write_text(
        "Date;Shop;Qty\n13.01.2024;17;4\n13.01.2024;21;5\n15.01.2024;17;6\n15.01.2024;21;1\n16.01.2024;17;2\n16.01.2024;21;3\n"
    )
    assert "--set data.missing=zero" in cli("init", "new/s.toml", "--from", "my sales.csv", status=2).err
    cli("init", "new/s.toml", "--from", "my sales.csv", "--set", "data.missing=zero")
    network = load_scenario("new/s.toml").network
    assert network.names == ("17", "21")
    assert [plan.series.tolist() for plan in network.demands] == [[4, 0, 6, 2], [5, 0, 1, 3]]
    assert "separated by semicolons" in cli("check", "new/s.toml").out


def test_check_names_the_capacity_that_binds(cli):
    printed = cli("check", "small.toml", "--set", "chains.1.link_capacity=[60, 35]").out
    assert "cannot be held" in printed
    assert "binds: link_capacity of chain-2/2" in printed


def test_view_says_how_to_install_the_extra(cli, monkeypatch):
    monkeypatch.setattr(server, "find_spec", lambda name: None)
    assert 'pip install ".[viz]"' in cli("view", status=2).err


def test_help_loads_no_heavy_library():
    command = [sys.executable, "-X", "importtime", "-m", "scn_agents", "--help"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    assert "compare" in done.stdout
    assert not any(name in done.stderr for name in ("numpy", "pydantic", "mesa"))


def test_only_an_accepted_sweep_says_how_to_resume(cli):
    arguments = ["sweep", "small.toml", "--strategies", "lssc", "--runs", 2, "--jobs", 1, "--vary"]
    assert "--resume" not in cli(*arguments, "steps=5,0", status=2).err
    assert cli(*arguments, "steps=5,6").err.count("--resume") == 1
