"""How open orders count by their dates, and what a depot buys for shops that have stopped."""

from datetime import date, timedelta
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from scn_agents import Scenario, orders

TODAY = date(2026, 3, 2)


def steady(depot=None, quiet=0, shortage="lost", **series):
    """Two shops that each sell 10 a day. North has sold nothing for `quiet` days."""
    days = pd.date_range(end=TODAY - timedelta(1), periods=140)
    sales = pd.DataFrame({"date": np.tile(days, 2), "shop": np.repeat(["North", "South"], 140), "product": "Loaf"})
    sales["units"] = [10] * (140 - quiet) + [0] * quiet + [10] * 140
    pd.concat([sales, sales.assign(product="Bun", units=10)]).to_csv("sales.csv", index=False)
    series |= {"demand": {"file": "sales.csv", "history": 100}} | ({"depot": depot} if depot else {})
    costs = {"holding_cost": 0.01, "shortage_cost": 1}
    return Scenario(step="1d", plant={"shortage": shortage}, defaults=costs, series=series)


def today(scenario, stocks, *awaited, strategy="projected"):
    rows = [(*name.split(" / "), stocks.get(name.split(" / ")[0], 0)) for name in scenario.flat.names]
    stock = pd.DataFrame(rows, columns=["location", "product", "on hand"])
    rows = [
        (place, "Loaf", quantity, None if days is None else str(TODAY + timedelta(days)))
        for place, quantity, days in awaited
    ]
    open_orders = pd.DataFrame(rows, columns=["location", "product", "quantity", "due"]) if rows else None
    found = orders(scenario, stock, open_orders, today=TODAY, strategy=strategy)
    return found.sites.set_index("site"), set(found.alerts["kind"]) - {"stockout-ahead"}


@pytest.mark.parametrize(
    ("due", "spared", "position", "alerts"),
    [
        (0, 50, 100, set()),
        (2, 50, 100, set()),
        (-5, 50, 100, {"overdue"}),
        (None, 50, 100, set()),
        (3, 50, 100, set()),
        (4, 50, 100, {"late"}),
        (8, 20, 100, {"late"}),
        (10, 0, 50, {"late"}),
        (400, 0, 50, {"late"}),
    ],
)
def test_an_open_order_counts_by_its_date(due, spared, position, alerts):
    scenario, stocks = steady(delay=3, review_period=7, review_from=TODAY), {"North": 50, "South": 50}
    sites, raised = today(scenario, stocks, ("North", 50, due))
    assert sites["order"]["South / Loaf"] - sites["order"]["North / Loaf"] == approx(
        min(spared, sites["order"]["South / Loaf"]), abs=1
    )
    assert (sites["position"]["North / Loaf"], raised) == (position, alerts)


def test_an_overdue_order_does_not_cover_the_demand_before_a_new_one():
    scenario = steady(delay=5)
    early, overdue = (today(scenario, {}, ("North", 50, due))[0]["order"]["North / Loaf"] for due in (0, -1))
    assert overdue == 0 < early


@pytest.mark.parametrize("strategy", ["projected", "echelon-base-stock"])
def test_a_late_shipment_spares_the_depot_a_purchase(strategy):
    scenario, stocks = steady({"delay": 10}, shortage="backorder", delay=1), {"North": 20, "South": 20}
    without = today(scenario, stocks, strategy=strategy)[0]
    for due, spared in ((5, 40), (10, 20), (30, 0)):
        sites = today(scenario, stocks, ("North", 40, due), strategy=strategy)[0]
        assert sites["order"]["North / Loaf"] == without["order"]["North / Loaf"]
        assert without["order"]["depot / Loaf"] - sites["order"]["depot / Loaf"] == approx(spared, abs=1)


def test_a_late_shipment_that_only_saves_sales_before_the_depot_is_supplied_spares_it_nothing():
    scenario, stocks = steady({"delay": 10}, delay=1), {"North": 20, "South": 20}
    without, with_one = (today(scenario, stocks, *awaited)[0]["order"] for awaited in ([], [("North", 40, 5)]))
    assert with_one["depot / Loaf"] == approx(without["depot / Loaf"], abs=1) and without["depot / Loaf"] > 20


@pytest.mark.parametrize("strategy", ["projected", "base-stock", "echelon-base-stock", "s-S"])
def test_the_depot_buys_only_for_the_shops_that_still_sell(strategy):
    scenario = steady({"delay": 10}, quiet=20, shortage="backorder", delay=1)
    ordered = today(scenario, {"North": 500}, strategy=strategy)[0]["order"]
    for_two = today(steady({"delay": 10}, shortage="backorder", delay=1), {}, strategy=strategy)[0]["order"]
    assert ordered["North / Loaf"] == 0
    assert ordered["depot / Loaf"] == approx(for_two["depot / Loaf"] / 2, rel=0.1)


@pytest.mark.parametrize(
    ("active", "in_depot", "awaited", "kind"),
    [
        ("", 0, 0, "stopped"),
        ("", 0, 99, "sold-out"),
        ("", 9, 99, "stopped"),
        ("yes", 0, 0, "sold-out"),
        ("no", 0, 0, None),
    ],
)
def test_a_long_run_of_zeros_on_an_empty_shelf(active, in_depot, awaited, kind):
    Path("items.csv").write_text(f"product,cost,price,active\nLoaf,1,2,{active}\nBun,1,2,yes\n")
    scenario = steady({"delay": 2}, quiet=70, delay=1, items="items.csv")
    sites, raised = today(scenario, {"depot": in_depot, "South": 20}, *[("depot", awaited, 1)] * bool(awaited))
    assert raised & {"stopped", "sold-out"} == ({kind} if kind else set())
    assert (sites["order"]["North / Loaf"] > 0) == (kind == "sold-out")


def test_nothing_is_bought_for_a_shop_where_a_product_is_not_active():
    Path("items.csv").write_text("product,location,cost,price,active\nLoaf,,1,2,yes\nLoaf,North,,,no\nBun,,1,2,yes\n")
    ordered = today(steady({"delay": 10}, shortage="backorder", delay=1, items="items.csv"), {})[0]["order"]
    assert ordered["North / Loaf"] == 0 < ordered["South / Loaf"]
    assert ordered["depot / Loaf"] == approx(ordered["depot / Bun"] / 2, rel=0.1)
