"""Holidays, drivers and forecasts made elsewhere: how they are read, stored and looked up."""

import copy
import pickle
import tomllib
from datetime import date, datetime, timedelta

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

from scn_agents import Coordinator, InputError, Scenario, SupplyChainModel, compare, load_scenario, tune
from scn_agents.cli.checking import known_ahead
from scn_agents.cli.commands import app
from scn_agents.forecasting.external import ExternalForecast
from scn_agents.forecasting.protocol import Forecasts, Series
from scn_agents.scenario.file.writing import to_toml

NAMES = ("North / Loaf", "North / Roll", "South / Loaf")


@pytest.fixture
def shops(tmp_path):
    """Three series whose step 0 begins on Monday, 2 March 2026. The files are given as text."""

    def build(step="1d", own=None, dated=True, **forecast):
        for key in {"drivers", "file"} & set(forecast):
            if isinstance(forecast[key], str):
                (tmp_path / f"{key}.csv").write_text(forecast[key], "utf-8")
                forecast[key] = f"{key}.csv"
        demand = {"values": [10] * 30} | ({"start": datetime(2026, 3, 2)} if dated else {})
        sites = [{"name": name, "delay": 1, "demand": demand} | (own or {}).get(name, {}) for name in NAMES]
        return Scenario(tmp_path / "shops.toml", step=step, sites=sites, forecast=forecast)

    return build


def drivers_of(scenario, steps=range(5), names=NAMES):
    network = scenario.flat
    return {driver.name: driver.values.tolist() for driver in network.known.drivers(names, network.clock, steps)}


def test_holidays_are_those_of_each_site(shops):
    network = shops(holidays="de-bw", own={"South / Loaf": {"holidays": "US-CA"}}).flat
    found = network.known.holidays(NAMES[::-1], network.clock, range(100))
    south, _, north = ([network.clock.text_of(t)[5:] for t in np.flatnonzero(found.which[c])] for c in found.calendar)
    assert north == ["04-03", "04-05", "04-06", "05-01", "05-14", "05-24", "05-25", "06-04"]
    assert "05-25" in south
    assert "04-05" not in south
    assert "05-24" not in south  # Memorial Day falls on Whit Monday by chance


def test_a_holiday_keeps_its_number(shops):
    network = shops(holidays="DE").flat

    def number(day):
        step = network.clock.step_of(day)
        return network.known.holidays(NAMES, network.clock, range(step, step + 1)).which.item()

    assert number(date(2026, 4, 6)) == number(date(2009, 4, 13)) != number(date(2026, 4, 5))
    assert 0 < number(date(1999, 12, 25)) == number(date(2040, 12, 25)) < 64


@pytest.mark.parametrize(
    ("step", "steps", "days"),
    [("1w", range(4, 7), [2, 1, 0]), ("1mo", range(-2, 2), [1, 0, 0, 3]), ("12h", range(63, 67), [0, 1, 1, 0])],
)
def test_holidays_in_other_steps(shops, step, steps, days):
    network = shops(step, holidays="DE").flat
    found = network.known.holidays(NAMES, network.clock, steps)
    assert found.days.tolist() == [days]
    assert np.array_equal(found.which > 0, found.days > 0)


def test_rows_apply_to_all_that_they_do_not_name(shops):
    scenario = shops(
        drivers="store,product,from,to,promotion,price,discount,factor\n"
        "North,Loaf,2026-03-03,2026-03-04,yes,2,10%,\n"
        ",Loaf,2026-02-01,2026-03-05,no,3,,\n"
        "North,,2026-03-06,2026-03-06,x,,,1.5\n"
    )
    found = drivers_of(scenario)
    assert found["promotion"] == [[0, 1, 1, 0, 1], [0, 0, 0, 0, 1], [0] * 5]
    assert found["discount"] == [[0, 10, 10, 0, 0], [0] * 5, [0] * 5]
    np.testing.assert_array_equal(found["price"], [[3, 2, 2, 3, 3], [np.nan] * 5, [3] * 5])
    assert drivers_of(scenario, range(400, 401), NAMES[2:])["price"] == [[3]]
    network = scenario.flat
    assert network.known.factor(NAMES, network.clock, range(3, 6)).tolist() == [[1, 1.5, 1], [1, 1.5, 1], [1] * 3]
    assert network.warnings == ()


@pytest.mark.parametrize(
    "text",
    [
        "date,site\n2026-03-03,North\n2026-03-04,north\n",
        "Aktionen ab März\nFiliale;Gültig von;Gültig bis\nNorth;03.03.2026;04.03.2026\nNorth;20.04.2026;21.04.2026\n",
        "Markt,start_date,end_date,promo_id\nNorth,2026-03-03 00:00,2026-03-04 23:59,4711\n",
        "shop,date,from,to\nNorth,2026-03-03,,\nNorth,,2026-03-04,2026-03-04\n",
        "date,store,units sold\n2026-03-03,North,31\n2026-03-04,North,35\n",
    ],
)
def test_dates_alone_list_promotions(shops, text):
    assert drivers_of(shops(drivers=text)) == {"promotion": [[0, 1, 1, 0, 0], [0, 1, 1, 0, 0], [0] * 5]}


@pytest.mark.parametrize("suffix", ["xlsx", "parquet"])
def test_other_formats(shops, tmp_path, suffix):
    table = pd.DataFrame({"date": pd.to_datetime(["2026-03-03", "2026-03-04"]), "fair": [True, False], "price": 1.5})
    path = tmp_path / f"drivers.{suffix}"
    (table.to_excel if suffix == "xlsx" else table.to_parquet)(path, index=False)
    scenario = shops().with_values({"forecast.drivers": path.name})
    assert drivers_of(scenario, range(1, 3), NAMES[:1]) == {"fair": [[1, 0]], "price": [[1.5, 1.5]]}


@pytest.mark.parametrize(
    ("step", "text", "shares"),
    [
        ("1w", "from,to\n2026-03-07,2026-03-11\n", [2 / 7, 3 / 7, 0]),
        ("1w", "date\n2026-03-09\n", [0, 1, 0]),
        ("1w", "date\n2026-03-11\n", [0, 1 / 7, 0]),
        ("1mo", "from,to\n2026-03-31,2026-04-15\n", [1 / 31, 1 / 2, 0]),
        ("1mo", "month\n2026-04\n2026-11\n", [0, 1, 0]),
        ("12h", "date\n2026-03-02\n", [1, 1, 0]),
        ("1h", "from,to\n2026-03-02 00:00,2026-03-02 01:00\n", [1, 1, 0]),
        ("1h", "date,hour\n2026-03-02,1\n2026-03-05,1\n", [0, 1, 0]),
    ],
)
def test_a_flag_is_its_share_of_a_step(shops, step, text, shares):
    assert drivers_of(shops(step, drivers=text), range(3))["promotion"][0] == pytest.approx(shares)


def test_rows_of_unknown_sites_are_reported(shops):
    scenario = shops(drivers="site,date\nSouth,2026-03-02\nNorth / Laof,2026-03-03\n")
    (warning,) = scenario.flat.warnings
    assert "row 3" in warning
    assert "Did you mean 'North / Loaf'?" in warning
    assert np.sum(drivers_of(scenario)["promotion"]) == 1


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"holidays": "Germany"}, "Did you mean 'DE'"),
        ({"holidays": "DE-XX"}, "DE has no region 'XX'.*BW"),
        ({"holidays": "DE", "dated": False}, "forecast.holidays needs dates"),
        ({"drivers": "site,price\nNorth,2\n"}, "no header with a column date"),
        ({"drivers": "site,date\nWest,2026-03-02\n"}, "no row names a site"),
        ({"drivers": "from,to\n2026-03-05,2026-03-04\n"}, "row 2: to = 2026-03-04 lies before"),
        ({"drivers": "from,to\n2026-03-05,soon\n"}, "row 2: to = 'soon' is not a date"),
        ({"drivers": "date\n03/04/2026\n"}, "data.date_order"),
        ({"drivers": "date,factor\n2026-03-05,-1\n"}, "row 2: factor = -1"),
        ({"drivers": "date,price\n2026-03-05,1.5\n2026-03-06,ask\n"}, "row 3: 'ask' is not a number"),
        ({"drivers": "date,price\n2026-03-05,2\n2026-03-05,3\n"}, "row 3: price = 3, but row 2 has 2"),
        ({"drivers": "item,item name,date\nLoaf,Rye,2026-03-05\n,Bun,2026-03-05\n"}, "row 3: item is empty"),
        ({"column": "ETS"}, "column needs file"),
        ({"file": "unique_id,ds,A,B\nNorth / Loaf,2026-03-02,1,2\n"}, "forecast.column to one of: 'A', 'B'"),
        ({"file": "unique_id,ds,y,A-lo-80\nNorth / Loaf,2026-03-02,1,2\n"}, "no column holds means"),
        ({"file": "unique_id,ds,y,A\nNorth / Loaf,2026-03-02,1,2\n", "column": "y"}, "does not hold means"),
        ({"file": "unique_id,ds,A\nNorth,2026-03-02,1\n"}, "no unique_id names a site"),
        ({"file": "unique_id,ds,A\n" + "North / Loaf,2026-03-02,1\n" * 2}, "row 3: its series and date"),
        (
            {"file": "unique_id,ds,A\n" + "".join(f"North / Loaf,2026-03-{d},1\n" for d in (10, 17, 24))},
            "7 steps apart",
        ),
    ],
)
def test_bad_input_is_refused_with_its_cause(shops, keys, message):
    with pytest.raises(InputError, match=message):
        shops(**keys)


def test_a_stored_scenario_needs_no_files(shops):
    scenario = shops(
        holidays="DE",
        drivers="site,from,to,fair,price\nNorth,2026-03-03,2026-03-04,1,2.5\nLoaf,2026-03-09,2026-03-09,0,3\n",
        file="unique_id,ds,cutoff,A,B\nNorth / Loaf,2026-03-04,2026-03-01,1.5,2\n",
        column="A",
    )
    stored = Scenario(**tomllib.loads(to_toml(scenario.to_dict())))
    assert stored.format == 3
    assert stored == scenario == stored.with_values({})
    assert stored.flat.fingerprint == pickle.loads(pickle.dumps(scenario)).flat.fingerprint
    assert stored.flat.fingerprint != stored.with_values({"forecast.drivers": None}).flat.fingerprint
    assert copy.deepcopy(stored.flat).known is stored.flat.known
    assert "the flag 'fair' for 2 series, 2026-03-03 to 2026-03-04" in known_ahead(stored.flat)
    assert shops(own={"North / Loaf": {"holidays": "FR"}}).to_dict()["format"] == 3


class Sevens:
    """Forecasts 7, with a variance of 50 a step."""

    def advance(self, demand, usable, horizon):
        means = np.full((*demand.shape[:2], horizon, 1), 7.0)
        return Forecasts(means, np.cumsum(means / 7 * 50, axis=2))


def outside(scenario, demand, horizon, at_once=1000):
    network = scenario.flat
    forecaster = ExternalForecast(Series(NAMES, network.clock, np.full(3, 10.0)), network.outside_forecast, Sevens())
    blocks = [demand[first : first + at_once] for first in range(0, len(demand), at_once)]
    tables = [forecaster.advance(block, np.ones(block.shape[:2], dtype=bool), horizon) for block in blocks]
    return Forecasts(*(np.concatenate([table[part] for table in tables])[..., 0] for part in (0, 1)))


def test_the_latest_past_cutoff_counts(shops):
    rows = [("03", "01", 1), ("04", "01", 2), ("04", "03", 3), ("05", "03", 4), ("04", "04", 99)]
    text = "".join(f"North / Roll,2026-03-{day},2026-03-{cutoff},0,{mean},0\n" for day, cutoff, mean in rows)
    scenario = shops(file="unique_id,ds,cutoff,y,ETS,ETS-lo-80\n" + text)
    means = outside(scenario, np.ones((4, 3, 1)), 3).means
    assert means[:, 1].tolist() == [[7, 1, 2], [1, 2, 7], [3, 4, 7], [4, 7, 7]]
    assert (means[:, [0, 2]] == 7).all()
    assert "cutoff is not before" in scenario.flat.warnings[0]


def test_the_variance_comes_from_past_errors_once_there_are_enough(shops):
    days = [date(2026, 3, 2) + timedelta(day) for day in range(300)]
    scenario = shops(file="unique_id,ds,mean\n" + "".join(f"North / Loaf,{day},7\n" for day in days))
    assert "may have seen the future" in scenario.flat.warnings[0]
    demand = np.random.default_rng(0).normal(7, 2, (250, 3, 1))
    demand[200] = 1000
    variances = outside(scenario, demand, 3).variances
    assert variances[10, 0].tolist() == variances[-1, 1].tolist() == [50, 100, 150]
    assert variances[-1, 0] == pytest.approx([4, 8, 12], rel=0.25)
    demand[100:] += 5
    assert np.array_equal(outside(scenario, demand, 3, at_once=7).variances[:101], variances[:101])


def test_a_daily_forecast_is_summed_to_whole_weeks(shops):
    scenario = shops("1w", file="unique_id,ds,A\n" + "".join(f"North / Loaf,2026-03-{d:02},2\n" for d in range(2, 12)))
    assert outside(scenario, np.ones((1, 3, 1)), 2).means[0, 0].tolist() == [14, 7]


def export(folder, days):
    sales = np.random.default_rng(0).poisson(10, (days, 2))
    table = pd.DataFrame(sales, pd.date_range("2023-01-02", periods=days, name="date"), ["North", "South"])
    table.to_csv(folder / "sales.csv")
    return folder / "sales.csv"


@pytest.mark.parametrize(("days", "history"), [(300, 196), (745, 738), (800, 742), (1500, 994)])
def test_init_takes_what_is_known_and_two_years(tmp_path, days, history):
    (tmp_path / "offers.csv").write_text("site,date\nNorth,2023-01-02\n")
    file, known = tmp_path / "plans/shops.toml", ["--holidays", "DE-BW", "--drivers", tmp_path / "offers.csv"]
    done = CliRunner().invoke(app, list(map(str, ["init", file, "--from", export(tmp_path, days), *known])))
    assert "the holidays of DE-BW for 2 series; the flag 'promotion' for 1 series" in done.output
    scenario = load_scenario(file)
    assert (scenario.format, scenario.flat.demands[0].history) == (3, history)
    assert scenario.flat.known.table.groups == (("North/2",),)


def test_a_history_of_the_whole_record_serves_all_but_runs(tmp_path):
    series = {"delay": 1, "holding_cost": 0.1, "shortage_cost": 1}
    demand = {"file": str(export(tmp_path, 100)), "history": 9999}
    scenario = Scenario(step="1d", warmup=5, series=series | {"demand": demand})
    assert (scenario.steps, scenario.flat.clock.text_of(0)) == (0, "2023-04-12")
    assert Scenario(**scenario.to_dict()) == scenario
    design = tune(scenario, "base-stock")
    for run in (
        lambda: compare(scenario, [design]),
        lambda: SupplyChainModel(scenario, Coordinator(scenario).design("s-S")),
    ):
        with pytest.raises(InputError, match="history = 9999 leaves nothing to replay"):
            run()
