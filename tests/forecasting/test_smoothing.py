"""The built-in forecasters, on series whose true means are known."""

import sys
from datetime import datetime

import numpy as np
import pytest
from helpers import history
from pytest import approx

from scn_agents import Coordinator, InputError, Scenario
from scn_agents.clock import DAY, HOUR, MONTH, WEEK, Clock
from scn_agents.forecasting.methods import METHODS
from scn_agents.forecasting.protocol import Series

BOTH = pytest.mark.parametrize("method", ["smoothing", "learned"])
WEEKLY = np.array([0.8, 0.8, 0.9, 1, 1.3, 1.6, 0.6])


def drawn(means, seed=0):
    return np.random.default_rng(seed).poisson(means).astype(float)


def forecasts(sales, horizon=7, method="smoothing", minutes=DAY, replayed=1):
    """From sales[step, series]: the forecasts from each of the last steps."""
    clock = Clock(minutes, Clock(minutes).minute_of(datetime(2024, 1, 1)), dated=True)
    names = tuple(f"shop {number}" for number in range(sales.shape[1]))
    forecaster, usable = METHODS[method](Series(names, clock, np.ones(len(names)))), np.ones(sales.shape, bool)
    forecaster.advance(sales[:-replayed, :, None], usable[:-replayed], 0)
    return forecaster.advance(sales[-replayed:, :, None], usable[-replayed:], horizon)


def next_means(sales, horizon=7, **options):
    """[step ahead, series], after the last row."""
    return forecasts(np.vstack([sales, sales[-1:]]), horizon, **options).means[0, :, :, 0].T


def shops(days, count=6):
    return np.resize(WEEKLY, days)[:, None] * np.linspace(10, 40, count)


@BOTH
def test_later_demand_changes_no_forecast(method):
    sales = drawn(shops(420))
    changed = sales.copy()
    changed[400:] = drawn(shops(20) * [0, 1, 3, 9, 0.2, 50], 1)
    first, second = (forecasts(rows, 3, method, replayed=40) for rows in (sales, changed))
    for before, after in zip(first, second, strict=True):
        assert (before[:21] == after[:21]).all() and (before[21:] != after[21:]).any()


@BOTH
def test_later_demand_changes_no_order(method):
    sales, orders = drawn(shops(300)), []
    for rows in (sales, np.vstack([sales[:270], 0 * sales[270:285], 5 * sales[285:]])):
        sites = [
            {"name": f"shop {n}", "from": "depot", "demand": {"values": own.tolist(), "history": 250}}
            for n, own in enumerate(rows.T)
        ]
        scenario = Scenario(
            step="1d", defaults={"delay": 2}, forecast={"method": method}, sites=[{"name": "depot"}, *sites]
        )
        orders.append(history(scenario, Coordinator(scenario).design("projected"))["order"])
    assert (orders[0][:21] == orders[1][:21]).all() and (orders[0][21] != orders[1][21]).any()


@BOTH
@pytest.mark.parametrize("days_ago", [1, 9, 358])
def test_a_one_off_sale_moves_no_other_series(method, days_ago):
    sales = drawn(shops(750))
    with_one_off = sales.copy()
    with_one_off[-days_ago, 0] = 1000
    moved = next_means(with_one_off, method=method) / next_means(sales, method=method)
    assert moved[:, 1:] == approx(1, abs=0.01) and moved[:, 0] == approx(1, abs=0.06)


def test_the_learned_model_finds_what_smoothing_has_no_pattern_for():
    # Customers who bought much yesterday buy little today.
    random, sales = np.random.default_rng(0), np.full((500, 8), 30.0)
    for day in range(1, len(sales)):
        sales[day] = random.poisson(np.maximum(1, 30 - 0.8 * (sales[day - 1] - 30)))
    errors = {
        method: np.abs(forecasts(sales, 1, method, replayed=28).means[:, :, 0, 0] - sales[-28:]).mean()
        for method in ("smoothing", "learned")
    }
    assert errors["learned"] < 0.9 * errors["smoothing"]


def test_learned_says_what_to_install(monkeypatch):
    monkeypatch.setitem(sys.modules, "lightgbm", None)
    with pytest.raises(InputError, match=r"needs LightGBM.*\[learn\]"):
        next_means(drawn(shops(30)), method="learned")


@pytest.mark.parametrize(
    ("minutes", "rows", "cycle"),
    [
        (HOUR, 24 * 28, np.r_[np.zeros(8), 1 + np.sin(np.arange(12) / 2) / 2, np.zeros(4)]),
        (DAY, 70, WEEKLY),
        (WEEK, 156, 1 + np.sin(np.arange(52) * np.pi / 26) / 2),
        (MONTH, 36, np.r_[np.ones(10), 1.5, 3]),
    ],
    ids=["hours", "days", "weeks", "months"],
)
def test_it_finds_the_cycle_of_each_step_length(minutes, rows, cycle):
    means = np.resize(cycle, rows + 12)[:, None] * [200, 300, 400]
    assert next_means(drawn(means[:rows]), 12, minutes=minutes) == approx(means[rows:], rel=0.15, abs=3)


def test_it_follows_a_trend_and_stays_calm_without_one():
    means = np.column_stack([20 + np.arange(207.0), np.full(207, 50)])
    table = forecasts(drawn(means[:200]), 7, replayed=60).means[..., 0]
    assert table[:, 0, 6].mean() == approx(means[146:206, 0].mean(), rel=0.03)
    assert table[:, 1, 6] == approx(50, rel=0.06)


def test_one_year_shows_a_season_only_if_other_series_confirm_it():
    peak = np.where(np.abs(np.arange(420) - 60) < 7, 3.0, 1)[:, None]
    together, alone = np.repeat(peak, 8, axis=1), np.hstack([peak, np.ones((420, 7))])
    rises = [next_means(drawn(30 * pattern), 12)[:, 0].mean() / 30 for pattern in (together, alone)]
    assert rises[0] > 2.2 and rises[1] < 1.2


def test_errors_of_a_wandering_level_add_up_to_more_than_their_variances():
    wandering = 200 * np.exp(np.cumsum(np.random.default_rng(0).normal(0, 0.06, 300)))
    table = forecasts(drawn(np.column_stack([wandering, np.full(300, 200)])))
    ratios = table.variances[0, :, -1, 0] / table.step_variances[0, :, :, 0].sum(axis=1)
    assert ratios[0] > 3 and 1 <= ratios[1] < 1.5


@BOTH
@pytest.mark.parametrize("rows", [1, 2, 15, 400])
def test_empty_tiny_and_huge_series_stay_finite(method, rows):
    sales = drawn(np.ones((rows, 5))) * [0, 1e-6, 1, 1e9, 0]
    sales[-1, 4] = 7
    for table in forecasts(np.vstack([sales, sales[-1:]]), 5, method):
        assert np.isfinite(table).all() and table.min() >= 0
