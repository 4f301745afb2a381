"""A new way to forecast needs no change to an engine."""

import json
from pathlib import Path

import numpy as np
import pytest
from helpers import history
from pytest import approx

from scn_agents import Coordinator, InputError, Scenario
from scn_agents.forecasting.methods import METHODS
from scn_agents.forecasting.protocol import Forecasts
from scn_agents.scenario.file.writing import to_toml
from scn_agents.simulation.batch.engine import BatchEngine


class LastValue:
    """Every step to come will be like the last one, for certain."""

    def __init__(self, series):
        self.last = series.planned_mean[:, None]

    def advance(self, demand, usable, horizon):
        means = np.empty((*demand.shape[:2], horizon, demand.shape[2]))
        for step in range(len(demand)):
            means[step] = self.last[:, None]
            self.last = np.where(usable[step, :, None], demand[step], self.last)
        return Forecasts(means, np.zeros_like(means))


SALES = [10 + step % 7 + step for step in range(40)]


@pytest.fixture
def scenario(monkeypatch):
    monkeypatch.setitem(METHODS, "last value", LastValue)
    site = {"name": "shop", "delay": 2, "target": 0, "demand": {"values": SALES, "history": 10}}
    return Scenario(step="1d", plant={"shortage": "backorder"}, forecast={"method": "last value"}, sites=[site])


@pytest.mark.parametrize("engine", ["batch", "mesa"])
def test_projected_orders_by_it(scenario, engine):
    orders = history(scenario, Coordinator(scenario).design("projected"), engine)["order"][:, 0, 0]
    # It keeps a position of three times the last sale, so it orders that sale and three times its rise.
    last, before = np.array(SALES[10:-1]), np.array(SALES[9:-2])
    expected = last + 3 * (last - before)
    assert expected.min() > 0 and orders[1:] == approx(expected)


def test_orders_uses_it_and_simulates_nothing(scenario, cli, monkeypatch):
    monkeypatch.setattr(BatchEngine, "__init__", lambda *_: pytest.fail("orders ran a simulation"))
    Path("shop.toml").write_text(to_toml(scenario.to_dict()))
    Path("stock.csv").write_text("site,stock,arriving_1\nshop,5,7\n")
    printed = json.loads(cli("orders", "shop.toml", "--strategy", "projected", "--stock", "stock.csv", "--json").out)
    assert printed["orders"]["shop"] == approx(3 * SALES[-1] - 12)


def test_an_unknown_method_is_refused(scenario):
    with pytest.raises(InputError, match=r"forecast\.method = 'smothing'.*Did you mean 'smoothing'"):
        scenario.with_values({"forecast.method": "smothing"})
