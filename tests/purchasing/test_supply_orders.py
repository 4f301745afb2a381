"""Expiry dates, uncertain lead times, express and suppliers' terms in today's orders."""

import json
from datetime import date, timedelta
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import tomli_w
from pytest import approx

from scn_agents import Coordinator, InputError, Scenario, compare, orders, tune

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
    assert why in remark and "20,000.00" in remark and "Held back: Bun (" in remark
    found.save("today")
    assert "Held back: Bun" in Path("today/orders.html").read_text() and not list(Path("today").glob("purchases/*"))


def test_lines_join_an_order_that_has_a_cost_and_none_starts_one_early():
    scenario = shop(None, [{"name": "Mill", "order_cost": 40}])
    assert today(scenario, undated(120, 120, 120)).suppliers.empty
    found = today(scenario, undated(20, 120, 5000))
    assert found.purchases["added"].tolist() == [0, found.purchases["quantity"][1]]
    assert found.suppliers["remark"][0].startswith("Added to share its order cost of 40.00: Loaf (")


def at_risk(found):
    return found.alerts.query("kind == 'stockout-ahead'").set_index("site")["text"]


DEPOT = {"delay": 1, "depot": {"name": "Store", "delay": 1}}


@pytest.mark.parametrize("terms", [{"order_days": ["mon"]}, {"supplier_closed": [[day(1), day(18)]]}])
def test_a_depot_buys_only_what_sells_in_date_and_the_gap_after_it_is_named(terms):
    scenario = shop({"shelf life (days)": [4, 4, None]}, [{"name": "Mill"} | terms], **DEPOT)
    found = today(scenario, undated(0, 0, 0), place="Store")
    bought = found.purchases.set_index("product")["quantity"]
    # Three days on the shelf at 10 a day, and a reserve of at most three deviations of five days' demand.
    assert 25 <= bought["Bun"] <= 30 + 3 * 50**0.5 and bought["Roll"] > 70
    assert "will expire before the next" in at_risk(found)["Store / Bun"]
    assert "expire" not in at_risk(found)["Store / Roll"]


@pytest.mark.parametrize("strategy", ["projected", "gcc"])
def test_a_reason_claims_to_follow_the_shelf_life_only_where_the_strategy_does(strategy):
    scenario = shop({"shelf life (days)": 3}, review_period=7, review_from=str(TODAY))
    reason = today(scenario, undated(0, 0, 0), strategy=strategy).purchases["reason"][0]
    assert ("for the 3 days in which that is in date" in reason) == (strategy == "projected")


@pytest.mark.parametrize("strategy", ["projected", "base-stock"])
def test_nothing_is_bought_that_cannot_reach_a_shop_in_date(strategy):
    found = today(shop({"shelf life (days)": [1, 2, None]}, **DEPOT), undated(0, 0, 0), (), strategy, "Store")
    assert found.purchases["product"].tolist() == ["Loaf", "Roll"]


def test_an_order_that_waits_has_an_alert_for_the_sales_that_this_costs():
    lots = undated(33, 500, 500)  # enough until an order of today would arrive
    assert at_risk(today(shop(), lots)).empty
    assert "order waits" in at_risk(today(shop(None, [{"name": "Mill", "min_value": 90_000}]), lots))["Bun"]


def test_filling_up_with_goods_that_will_expire_is_named_and_done_only_where_it_pays():
    def found(min_value):
        items = {"shelf life (days)": 5, "active": [True, False, False]}
        return today(shop(items, [{"name": "Mill", "min_value": min_value}]), undated(0, 0, 0))

    # 50 sell in date, with a margin of 3, and each further one loses its cost of 2.
    assert found(180).purchases["quantity"].tolist() == [90]
    assert excess(found(180))["money"]["Bun"] == approx(2 * 40, abs=10)
    assert found(300).purchases.empty


def test_spellings_of_a_supplier_share_its_minimum_and_its_purchase_order():
    scenario = shop({"supplier": ["MILL", "Mill", "Mill."]}, [{"name": "Mill", "min_value": 300}])
    values = today(scenario, undated(0, 0, 0)).suppliers.set_index("supplier")["value"]
    assert set(values.index) == {"Mill", "Mill."} and values["Mill"] >= 300
    assert any("'Mill' and 'Mill.'" in text for text in scenario.flat.warnings)


def test_alerts_go_by_the_due_date_of_an_order_with_an_uncertain_lead_time():
    scenario, lots = shop({"lead time": 6, "lead time sd": 2}), undated(15, 500, 500)
    assert "Bun" in at_risk(today(scenario, lots, [("Bun", 100, 5, -8)]))
    assert at_risk(today(scenario, lots, [("Bun", 100, 1, -1)])).empty


def test_an_order_dated_in_the_future_is_not_counted_today():
    found = today(shop(), undated(0, 0, 0), [("Bun", 500, None, 300)])
    assert found.sites["order"][0] == found.sites["order"][1] and "late" in set(found.alerts["kind"])


def test_terms_and_spreads_that_cannot_work_as_meant_are_warned_of():
    suppliers = [{"name": "Mill", "min_value": 50}, {"name": "Courier", "min_value": 500}]
    items = {"cost": [2, 2, None], "lead time sd": [1000, None, None]}
    warned = " ".join(shop(items, suppliers, express={"delay": 1, "supplier": "Courier"}).flat.warnings)
    assert "no effect: Courier." in warned and "min_value: Roll (Mill)." in warned and "lower delay_sd: Bun." in warned


def test_a_shared_margin_leaves_no_product_far_worse_than_untuned():
    items = {"shelf life (days)": [2, None, None], "cost": [40, 1, 1], "price": [44, 9, 9]}
    scenario = shop(items, **DEPOT)
    designs = {"tuned": tune(scenario, "projected"), "untuned": Coordinator(scenario).design("projected")}
    rates = compare(scenario, designs, 1).sites.pivot(index="site", columns="strategy", values="fill_rate")
    assert rates["tuned"]["Loaf"] >= rates["untuned"]["Loaf"] - 0.01
