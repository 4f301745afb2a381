"""Expiry dates, uncertain lead times, express and suppliers' terms in today's orders."""

import json
from datetime import date, timedelta
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import tomli_w
from pytest import approx

from scn_agents import InputError, Scenario, orders

TODAY = date(2026, 3, 2)
PRODUCTS = ["Bun", "Loaf", "Roll"]


def shop(items=None, suppliers=(), **series):
    """One shop that sells about 10 a day of each product."""
    days = pd.date_range(end=TODAY - timedelta(1), periods=140)
    sales = pd.DataFrame({"date": np.tile(days, 3), "shop": "North", "product": np.repeat(PRODUCTS, 140)})
    sales.assign(units=np.tile(np.random.default_rng(0).poisson(10, 140), 3)).to_csv("sales.csv", index=False)
    listed = {"product": PRODUCTS, "supplier": "Mill", "cost": 2, "price": 5} | (items or {})
    pd.DataFrame(listed).to_csv("items.csv", index=False)
    series |= {"demand": {"file": "sales.csv", "history": 100}, "items": "items.csv"}
    return Scenario(step="1d", plant={"whole_units": True}, series={"delay": 3} | series, suppliers=list(suppliers))


def day(days):
    return None if days is None else str(TODAY + timedelta(days))


def today(scenario, lots, awaited=(), strategy="projected", place="North"):
    """Lots are (product, quantity, days until it expires), and open orders (product, quantity, due, placed)."""
    rows = [(place, product, quantity, day(days)) for product, quantity, days in lots]
    stock = pd.DataFrame(rows, columns=["location", "product", "on hand", "expiry date"])
    if place != "North":
        stock = pd.concat([stock, pd.DataFrame({"location": "North", "product": PRODUCTS, "on hand": 0})])
    rows = [(product, quantity, day(due), day(placed)) for product, quantity, due, placed in awaited]
    open_orders = pd.DataFrame(rows, columns=["product", "quantity", "due", "order date"]) if rows else None
    return orders(scenario, stock, open_orders, today=TODAY, strategy=strategy, missing_stock="zero")


def undated(*stocks):
    return [(product, stock, None) for product, stock in zip(PRODUCTS, stocks, strict=True)]


def excess(found):
    return found.alerts.query("kind == 'excess'").set_index("site")


@pytest.mark.parametrize("items", [{"shelf life (days)": 30}, {}])
def test_what_will_expire_is_ordered_again_and_named(items):
    found = today(shop(items), [("Bun", 100, 25), ("Loaf", 100, 1), ("Roll", 100, -1)])
    fresh, expiring, expired = found.sites["order"]
    assert fresh == 0 and expiring == approx(expired, abs=3) and expired > 10
    assert found.sites["position"].tolist() == [100, 100, 0]
    named = excess(found)
    assert set(named.index) == {"Loaf", "Roll"}
    assert named["money"]["Loaf"] == approx(2 * 80, abs=8) and day(1) in named["text"]["Loaf"]
    assert named["money"]["Roll"] == 200 and "counted as 0" in named["text"]["Roll"]
    assert "Loaf" in found.alerts.query("kind == 'stockout-ahead'")["site"].tolist()


def test_a_lot_can_be_sold_on_its_date_and_customers_who_take_the_newest_leave_the_old():
    lots = [("Bun", 8, 0), ("Bun", 50, 20), ("Loaf", 8, 0), ("Roll", 50, 20)]
    assert excess(today(shop(shelf_life=30), lots)).empty
    assert excess(today(shop(shelf_life=30, customers_take="newest"), lots))["money"].to_dict() == {"Bun": 16}


def test_ages_that_are_assumed_are_said():
    found = today(shop({"shelf life (days)": [4, 4, None]}), undated(25, 200, 200))
    (note,) = (note for note in found.notes if "without an expiry date" in note)
    assert "Bun" in note and "Loaf" in note and "Roll" not in note
    assert list(excess(found).index) == ["Loaf"]
    assert found.sites["order"][1] > 0 == found.sites["order"][2]


def test_a_depot_ships_nothing_that_would_arrive_out_of_date():
    scenario = shop({"shelf life (days)": 30}, delay=2, depot={"name": "Store", "delay": 3})
    found = today(scenario, [("Bun", 100, 1), ("Bun", 5, 2), ("Loaf", 100, 20)], place="Store")
    sent = found.shipments.set_index("product")
    assert sent["quantity"]["Bun"] == 5 < sent["requested"]["Bun"]
    assert sent["quantity"]["Loaf"] == sent["requested"]["Loaf"]
    bought = found.purchases.set_index("product")["quantity"]
    assert bought["Bun"] == approx(bought["Roll"], abs=6)
    assert excess(found)["money"].to_dict() == {"Store / Bun": 200}


def test_dates_on_lots_need_a_date_for_today():
    site = {"name": "North", "delay": 1, "demand": {"mean": 5}}
    stock = pd.DataFrame({"location": ["North"], "on hand": 5, "expiry date": day(3)})
    with pytest.raises(InputError, match=r"expires on 2026-03-05.*--today"):
        orders(Scenario(sites=[site]), stock)


def test_an_open_order_with_an_uncertain_lead_time_counts_by_its_age():
    def order(due, placed):
        return today(scenario, undated(0, 0, 0), [("Bun", 35, due, placed)]).sites["order"][0]

    scenario = shop({"lead time": 4, "lead time sd": 1.5})
    assert order(0, None) == order(3, -4) == order(None, -4) == order(-1, -5) > order(3, None) == order(0, -1)
    assert order(-30, -34) == order(3, None)
    assert order(40, -4) == today(scenario, undated(0, 0, 0)).sites["order"][0]


@pytest.mark.parametrize("strategy", ["projected", "base-stock"])
def test_an_express_order_is_a_purchase_order_of_its_own(strategy, cli):
    scenario = shop({"pack size": 24, "active": [True, True, False]}, delay=6, express={"delay": 1, "extra_cost": 0.5})
    found = today(scenario, undated(0, 200, 0), strategy=strategy)
    assert found.purchases[["product", "express", "cost", "due"]].to_numpy().tolist() == [
        ["Bun", False, 2, day(6)],
        ["Bun", True, 2.5, day(1)],
    ]
    regular, express = found.purchases["quantity"]
    assert regular % 24 == 0 and 10 <= express < 45
    found.save("today")
    assert pd.read_csv("today/purchases/Mill-express.csv")["quantity"].tolist() == [express]
    assert pd.read_csv("today/purchases/Mill.csv")["quantity"].tolist() == [regular]

    Path("shop.toml").write_text(tomli_w.dumps(scenario.to_dict()))
    Path("stock.csv").write_text("site,stock\nBun,0\nLoaf,200\nRoll,0\n")
    printed = json.loads(cli("orders", "shop.toml", "--stock", "stock.csv", "--strategy", strategy, "--json").out)
    assert printed["express"] == {"Bun": express, "Loaf": 0, "Roll": 0}
    assert printed["orders"]["Bun"] == regular


@pytest.mark.parametrize("strategy", ["projected", "s-S"])
@pytest.mark.parametrize("cost", [2, 0.3333])
def test_an_order_is_filled_up_with_what_is_needed_soonest_and_never_with_an_inactive_product(strategy, cost):
    items = {"pack size": 6, "cost": cost, "active": [True, True, False]}
    found = today(shop(items, [{"name": "Mill", "min_value": 300 * cost}]), undated(20, 120, 0), strategy=strategy)
    lines = found.purchases.set_index("product")
    assert list(lines.index) == ["Bun", "Loaf"] and not (lines["quantity"] % 6).any()
    assert 300 * cost <= lines["value"].sum() <= 312 * cost
    assert lines["quantity"]["Bun"] - lines["quantity"]["Loaf"] == approx(90, abs=20)  # their stocks on arrival
    assert lines["added"]["Loaf"] == lines["quantity"]["Loaf"] and "up to its minimum" in lines["reason"]["Loaf"]
    assert "Filled up" in found.suppliers["remark"][0] and "Loaf" in found.suppliers["remark"][0]


@pytest.mark.parametrize(
    ("strategy", "why"), [("projected", "would cost more than to wait"), ("base-stock", "only projected and s-S")]
)
def test_an_order_that_waits_says_why(strategy, why):
    found = today(shop(None, [{"name": "Mill", "min_value": 20_000}]), undated(50, 500, 500), strategy=strategy)
    assert found.purchases.empty and not found.sites["order"].any()
    (remark,) = found.suppliers["remark"]
    assert why in remark and "20,000.00" in remark and remark.endswith("Held back: Bun.")
    found.save("today")
    assert "Held back: Bun" in Path("today/orders.html").read_text() and not list(Path("today").glob("purchases/*"))


def test_lines_join_an_order_that_has_a_cost_and_none_starts_one_early():
    scenario = shop(None, [{"name": "Mill", "order_cost": 40}])
    assert today(scenario, undated(120, 120, 120)).suppliers.empty
    found = today(scenario, undated(20, 120, 5000))
    assert found.purchases["added"].tolist() == [0, found.purchases["quantity"][1]]
    assert found.suppliers["remark"][0] == "Added to share its order cost of 40.00: Loaf."
