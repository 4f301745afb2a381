"""The scripts, and the code and commands in the docs, as users would run them."""

import re
import runpy
import shlex
import shutil
import sys
from pathlib import Path

import pandas as pd
import pytest
from helpers import ROOT, small

from scn_agents import compare
from scn_agents.scenario.file import schema
from scn_agents.scenario.scenario import Scenario

SCRIPTS = {
    "scenarios/paper_study.py": (["study", "20"], "dcc-u"),
    "scenarios/network_in_code.py": ([], "time_to_recover"),
    "scenarios/own_rule.py": ([], "CloseHalfTheGap"),
    "analysis/table_one.py": (["out"], "6.432"),
    "analysis/failure_recovery.py": (["out"], "Event 0: inventory-failure"),
    "analysis/link_contribution.py": (["out"], "gcc"),
    "analysis/perish_departure.py": (["out"], "perish_departure.png"),
    "analysis/link_tradeoff.py": (["out"], "link_tradeoff.png"),
}


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (ROOT / page).read_text(encoding="utf-8"), re.DOTALL)


@pytest.mark.parametrize(
    "script",
    sorted(
        path.relative_to(ROOT).as_posix()
        for folder in ("scenarios", "analysis")
        for path in (ROOT / folder).glob("*.py")
    ),
)
def test_script(script, monkeypatch, capsys):
    arguments, expected = SCRIPTS[script]
    compare(small(events=[{"kind": "inventory-failure", "at": 5, "count": 1}]), ["lssc", "gcc"], 8).save("out")
    monkeypatch.setattr(sys, "argv", [script, *arguments])
    runpy.run_path(str(ROOT / script), run_name="__main__")
    assert expected in capsys.readouterr().out


@pytest.mark.parametrize("page", ["README.md", "docs/python.md", "docs/tutorial.md", "docs/results.md"])
def test_python_in_the_docs(page, capsys):
    if page == "docs/results.md":
        compare(small(), ["lsfc", "dcc-u"], 8).save("out")
    exec("\n".join(blocks(page, "python")), {"__name__": "example"})
    assert "lsfc" in capsys.readouterr().out


def test_the_guide_leads_from_an_export_to_orders(cli):
    shutil.copytree(ROOT / "docs" / "example", "docs/example")
    for command in "".join(blocks("docs/guide.md", "sh")).replace("\\\n", "").splitlines():
        program, *arguments = shlex.split(command)
        assert program == "scn-agents"
        cli(*arguments)
    assert "Cost/step" in Path("results/shops/report.html").read_text(encoding="utf-8")
    assert list(pd.read_csv("orders.csv")["site"]) == ["depot", "North", "Harbour", "Station"]


def test_the_scenario_page_has_a_valid_example_and_every_key(cli):
    Path("example.toml").write_text(blocks("docs/scenarios.md", "toml")[0], encoding="utf-8")
    assert "is valid" in cli("check", "example.toml").out
    text = "".join((ROOT / "docs" / page).read_text(encoding="utf-8") for page in ("scenarios.md", "demand-files.md"))
    tables = [Scenario, schema.Chain, schema.Demand, schema.Plant, schema.DesignSettings, schema.Event, schema.LinkCost]
    tables += [schema.Site, schema.Transfer, schema.DemandNoise]
    keys = {field.alias or name for table in tables for name, field in table.model_fields.items()}
    assert [key for key in keys if not re.search(rf"`\[*{key}\b", text)] == []
