"""Small situations in which an order can go wrong. tests/cases/expected.json has the right range of each."""

import json
import shutil

import pytest
from helpers import ROOT

FOLDER = ROOT / "tests" / "cases"
CASES = json.loads((FOLDER / "expected.json").read_text())


@pytest.mark.parametrize("case", CASES, ids=lambda case: f"{case['folder']} {case['commands'][-1][-1]}")
def test_case(cli, case):
    shutil.copytree(FOLDER / case["folder"], ".", dirs_exist_ok=True)
    printed = json.loads([cli(*command) for command in case["commands"]][-1].out)
    for site, (low, high) in case.get("orders", {}).items():
        assert low <= printed["orders"][site] <= high, site
    for site, (low, high) in case.get("forecast_per_step", {}).items():
        assert low <= printed["sites"][site]["forecast"] / printed["sites"][site]["steps_covered"] <= high, site
    # These records are old, and most of these shelves are empty.
    usual = ("stale", "stockout-ahead")
    alerts = [[alert["kind"], alert["site"]] for alert in printed["alerts"] if alert["kind"] not in usual]
    assert alerts == case.get("alerts", [])
