"""The scripts, and the code and commands in the docs, as users would run them."""

import re
import runpy
import shlex
import shutil
import sys
from datetime import date
from pathlib import Path

import pandas as pd
import pytest
from helpers import ROOT, small

from scn_agents import compare, load_results
from scn_agents.scenario.example import example_exports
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
    "analysis/uncertain_lead_times.py": (["out"], "worst_fill_rate"),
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
def test_python_in_the_docs(page, capsys, rough_tuning):
    if page == "docs/results.md":
        compare(small(), ["lsfc", "dcc-u"], 8).save("out")
    exec("\n".join(blocks(page, "python")), {"__name__": "example"})
    assert "lsfc" in capsys.readouterr().out


def run_all(cli, commands, monkeypatch):
    """What each command printed, by the command's name."""
    printed = {}
    for command in commands.splitlines():
        program, *arguments = shlex.split(command)
        if program == "cd":
            monkeypatch.chdir(*arguments)
            continue
        assert program == "scn-agents"
        printed.setdefault(arguments[0], []).append("".join(cli(*arguments)))
    return printed


def test_the_guide_leads_from_four_exports_to_orders_and_a_saving(cli, monkeypatch):
    printed = run_all(cli, "".join(blocks("docs/guide.md", "sh")[:-1]), monkeypatch)
    assert max(len(text.splitlines()) for texts in printed.values() for text in texts) <= 60

    example, orders, comparison = (printed[name][0] for name in ("example", "orders", "compare"))
    assert f"for {date.today()}" in example and "Warning" not in example
    counts = re.search(r"\d+ alerts: (.*)", example)[1]
    kinds = {"excess", "stockout-ahead", "one-off-sale", "overdue", "negative-stock"}
    assert set(re.findall(r"[a-z][a-z-]+", counts)) == kinds
    assert re.search(r"Buy .* from 4 suppliers.*", example)[0] in orders

    saving = re.search(r"projected is cheapest.*: (\S+) ± (\S+) .* your own minimum and maximum levels", comparison)
    assert float(saving[1]) > float(saving[2])
    assert "levels at 96 sites, and tuned levels at the 16 that have none" in comparison
    results = load_results("saving")
    used = results.designs["s-S"].levels.set_index("site")
    for row in pd.read_csv("items.csv").fillna({"Location": "depot"}).dropna(subset="Maximum").to_dict("records"):
        levels = used.loc[f"{row['Location']} / {row['SKU']}", ["reorder_point", "level"]]
        assert list(levels) == pytest.approx([row["Reorder Point"], row["Maximum"]])

    page = Path("saving/report.html").read_text(encoding="utf-8")
    assert "Butter shortbread" in page and "CAPMAE" not in page
    stock_value = results.summary.loc["s-S", "holding_cost"] * 365 / 0.25
    shown = re.search(r"^s-S .* ± \S+ +([\d,]+) ", comparison, re.MULTILINE)[1]
    assert float(shown.replace(",", "")) == pytest.approx(stock_value, rel=0.002)


def test_the_guide_leads_from_a_lone_export_to_orders(cli, monkeypatch):
    shutil.copytree(ROOT / "docs" / "example", "docs/example")
    run_all(cli, blocks("docs/guide.md", "sh")[-1], monkeypatch)
    assert "Cost/step" in Path("results/shops/report.html").read_text(encoding="utf-8")
    assert list(pd.read_csv("orders.csv")["site"]) == ["depot", "North", "Harbour", "Station"]


def test_only_the_dates_of_the_example_depend_on_the_day():
    spring, winter = example_exports(date(2028, 3, 1)), example_exports(date(2030, 12, 27))
    assert spring["sales.csv"]["Date"].max() == date(2028, 2, 29)
    for name, table in spring.items():
        undated = table.columns.difference(["Date", "Expected Arrival"])
        pd.testing.assert_frame_equal(table[undated], winter[name][undated])


def test_the_example_leaves_a_users_own_export_alone(cli):
    Path("stock.csv").write_text("mine")
    assert "stock.csv exists" in cli("example", ".", status=2).err
    assert "is a file" in cli("example", "stock.csv", status=2).err
    assert {path.name: path.read_text() for path in Path().iterdir()} == {"stock.csv": "mine"}


def test_the_scenario_page_has_a_valid_example_and_every_key(cli):
    Path("example.toml").write_text(blocks("docs/scenarios.md", "toml")[0], encoding="utf-8")
    assert "is valid" in cli("check", "example.toml").out
    text = "".join((ROOT / "docs" / page).read_text(encoding="utf-8") for page in ("scenarios.md", "demand-files.md"))
    tables = [Scenario, schema.Chain, schema.Demand, schema.Plant, schema.DesignSettings, schema.Event, schema.LinkCost]
    tables += [schema.Site, schema.Transfer, schema.DemandNoise]
    keys = {field.alias or name for table in tables for name, field in table.model_fields.items()}
    assert [key for key in keys if not re.search(rf"`\[*{key}\b", text)] == []
