"""`forecast` as a command and in Python, and its report."""

import json
import re
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from helpers import ROOT, small
from scipy import stats

from scn_agents import InputError, Scenario, forecast, load_scenario
from scn_agents.forecasting.protocol import Forecasts
from scn_agents.purchasing.accuracy import measure_accuracy
from scn_agents.purchasing.ranges import step_ranges
from scn_agents.purchasing.today import record_until

MARKUP = "</script><b>"
DAYS = pd.date_range("2025-01-06", periods=140)
WEEK = np.resize([20, 20, 20, 20, 20, 40, 20], len(DAYS))


def write(columns, history=100, step="1d", dates=DAYS):
    pd.DataFrame({"date": dates, **columns}).to_csv("sales.csv", index=False)
    demand = f'demand = {{ file = "sales.csv", history = {history} }}'
    Path("s.toml").write_text(f'step = "{step}"\n[series]\ndelay = 2\nholding_cost = 0.01\nshortage_cost = 1\n{demand}')
    return "s.toml"


def sales(seed=0, means=WEEK):
    return np.random.default_rng(seed).poisson(means)


def page_lines(folder="page"):
    page = Path(folder, "report.html").read_text("utf-8")
    data = json.loads(re.search(r'id="data">(.*?)</script>', page, re.DOTALL)[1])
    for line in data["lines"]:
        line["words"] = " ".join(data["sentences"][number] for number in line["patterns"])
    return {line["name"]: line for line in data["lines"]}


def test_the_file_the_json_and_the_table_agree(cli):
    scenario = write({"West": sales(), "=East": sales(1) / 8})
    printed = json.loads(cli("forecast", scenario, "--horizon", 7, "--json", "--out", "f.csv").out)
    table, saved = forecast(load_scenario(scenario), horizon=7), pd.read_csv("f.csv")
    assert list(table) == list(saved) == ["unique_id", "ds", "mean", "lo-80", "hi-80"]
    assert list(printed["forecasts"]) == list(table["unique_id"].unique()) == list(load_scenario(scenario).flat.names)
    assert set(saved["unique_id"]) == {"West", "'=East"}
    assert printed["dates"] == list(saved["ds"][:7]) == [f"{day:%F}" for day in table["ds"][:7]]
    assert printed["dates"][0] == "2025-05-26"
    for column in ("mean", "lo-80", "hi-80"):
        listed = np.concatenate([series[column] for series in printed["forecasts"].values()])
        assert np.allclose([listed, saved[column]], table[column], atol=1e-6)
    assert ((table["lo-80"] > 0) & (table["lo-80"] < table["mean"]) & (table["mean"] < table["hi-80"])).all()
    assert printed["forecasts"]["West"]["mean"] == pytest.approx(WEEK[:7], rel=0.2)


@pytest.mark.parametrize("folder", ["stopped", "sold-out-zeros", "new-product", "one-off-1"])
def test_the_means_are_those_that_orders_uses(cli, folder):
    shutil.copytree(ROOT / "tests" / "cases" / folder, ".", dirs_exist_ok=True)
    given = ("scenario.toml", "--stock", "stock.csv", "--json")
    orders, ahead = (
        json.loads(cli("orders", *given, "--strategy", "projected").out),
        json.loads(cli("forecast", *given).out),
    )
    for site, row in orders["sites"].items():
        assert sum(ahead["forecasts"][site]["mean"][: row["steps_covered"]]) == pytest.approx(row["forecast"], abs=1e-4)
    on_record = {(a["kind"], a["site"]) for a in orders["alerts"] if a["kind"] != "stockout-ahead"}
    assert {(a["kind"], a["site"]) for a in ahead["alerts"]} == on_record


@pytest.mark.parametrize(
    ("zeros", "in_stock", "low", "high"), [(10, None, 17, 23), (40, None, 0, 2), (40, 0, 17, 23), (10, 1, 0, 10)]
)
def test_final_zeros_without_a_stock_file(zeros, in_stock, low, high):
    demand = {"values": [*sales(means=[20] * 100).tolist(), *[0] * zeros], "history": 80}
    demand |= {} if in_stock is None else {"in_stock": [1] * 100 + [in_stock] * zeros}
    table = forecast(Scenario(step="1d", sites=[{"name": "shop", "delay": 1, "demand": demand}]), 7)
    assert low <= table["mean"].mean() <= high


def test_today_moves_the_dates_and_hides_later_rows():
    scenario = load_scenario(write({"a": sales()}))
    changed = load_scenario(write({"a": sales() * np.where(DAYS >= "2025-05-01", 3, 1)}))
    early = forecast(scenario, 3, today="2025-05-01")
    assert early["ds"][0] == pd.Timestamp("2025-05-01")
    pd.testing.assert_frame_equal(early, forecast(changed, 3, today="2025-05-01"))
    assert forecast(scenario, 1, today="2025-05-31")["mean"][0] == pytest.approx(40, rel=0.2)


@pytest.mark.parametrize(("mean", "variance"), [(0.05, 0.06), (2, 5), (30, 45), (400, 9000), (20_000, 4e8)])
def test_the_ranges_of_counts_are_negative_binomial(mean, variance):
    ends = step_ranges(
        Forecasts(np.full((1, 1, 1, 1), float(mean)), np.full((1, 1, 1, 1), float(variance))), np.ones((1, 1))
    )
    exact = stats.nbinom.ppf([0.1, 0.9], mean**2 / (variance - mean), mean / variance)
    assert np.ravel(ends) == pytest.approx(exact, abs=mean > 10)


def test_the_errors_are_those_of_the_replayed_rows():
    sold = sales()
    scenario = load_scenario(write({"a": sold}))
    accuracy, naive_misses = measure_accuracy(record_until(scenario.flat, None)), sold[93:-7] - sold[100:]
    assert (accuracy.rows[0], accuracy.sold[0]) == (40, sold[100:].sum())
    assert (accuracy.error[1, 0], accuracy.bias[1, 0]) == (np.abs(naive_misses).sum(), naive_misses.sum())
    assert accuracy.error[0, 0] == pytest.approx(np.abs(WEEK - sold)[100:].sum(), rel=0.15)
    assert measure_accuracy(record_until(scenario.flat, DAYS[80].date())).rows[0] == 20


def test_the_report_names_patterns_and_marks_what_it_left_out(cli):
    bulk, gap = sales(1), sales(2)
    bulk[130], gap[60:70] = 900, 0
    columns = {"calm": sales(), MARKUP: bulk, "gap": gap, "grown": sales(3, WEEK * np.repeat([1, 3], 70))}
    cli("forecast", write(columns), "--report", "page")
    lines = page_lines()
    assert next(iter(lines)) == MARKUP and MARKUP not in Path("page/report.html").read_text("utf-8")
    assert lines[MARKUP]["oneOffs"] == [130] and lines["gap"]["soldOut"] == [[60, 70]]
    assert 60 <= int(re.search(r"Saturdays sell (\d+)% more", lines["calm"]["words"])[1]) <= 90
    assert "times as much as 13 weeks ago" in lines["grown"]["words"] and "ago" not in lines["calm"]["words"]
    assert "--force" in cli("forecast", "s.toml", "--report", "page", status=2).err


@pytest.mark.parametrize(
    ("step", "frequency", "rows", "cycle", "words"),
    [
        ("1h", "h", 24 * 21, 24, "begins at 06:00"),
        ("1w", "7D", 157, 52.18, "peak is in .*(March|April)"),
        ("1mo", "MS", 48, 12, "peak is in April"),
    ],
)
def test_the_report_of_other_steps(cli, step, frequency, rows, cycle, words):
    means = 200 * np.exp(np.sin(2 * np.pi * np.arange(rows) / cycle))
    dates = pd.date_range("2021-01-01", periods=rows, freq=frequency)
    cli("forecast", write({"a": sales(means=means)}, rows - 10, step, dates), "--report", "page")
    assert re.search(words, page_lines()["a"]["words"])


def test_many_series_fit_the_terminal(cli):
    scenario = write({f"item {n}": sales(n) * (DAYS < "2025-05-20") ** (n % 2) for n in range(80)})
    printed = cli("forecast", scenario).out
    assert len(printed.splitlines()) <= 60 and "50 more series" in printed and "more alerts" in printed


def test_bad_input(cli):
    with pytest.raises(InputError, match="no recorded demand"):
        forecast(small())
    scenario = write({"a": sales()})
    assert "horizon = 0" in cli("forecast", scenario, "--horizon", 0, status=2).err
    assert "year-month-day" in cli("forecast", scenario, "--today", "May", status=2).err
    assert "--force" in cli("forecast", scenario, "--out", "sales.csv", status=2).err
    assert "Give a folder" in cli("forecast", scenario, "--report", "sales.csv", status=2).err
