"""From a small firm's four exports to purchase orders. tests/catalogue/expected.json has what must come of them."""

import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from helpers import ROOT
from openpyxl import load_workbook

from scn_agents import InputError, Scenario, load_scenario, orders
from scn_agents.purchasing.lines.purchase_orders import PurchaseOrder
from scn_agents.views.reports.orders.folder import file_names

FOLDER = ROOT / "tests" / "catalogue"
EXPECTED = json.loads((FOLDER / "expected.json").read_text())
ORDERS = ("orders", "shop.toml", "--stock", "stock.csv", "--open", "open-orders.csv")
UNTUNED = {"strategy": "projected"}


@pytest.fixture
def shop(cli):
    def init(**changes):
        for path in FOLDER.glob("*.csv"):
            shutil.copyfile(path, path.name)
        if changes:
            pd.read_csv("items.csv", dtype=str).assign(**changes).to_csv("items.csv", index=False)
        cli("init", "shop.toml", "--from", "sales.csv", "--items", "items.csv", "--depot")
        return load_scenario("shop.toml")

    return init


def low_stock(share=0.12):
    """So that most products are bought, and the depot cannot fill every request."""
    stock = pd.read_csv("stock.csv").drop(columns="Reserved")
    shares = np.random.default_rng(0).uniform(0, share, len(stock))
    is_depot = stock["Location"] == "Main Warehouse"
    return stock.assign(**{"On Hand": (stock["On Hand"].abs() * shares * np.where(is_depot, 0.5, 1)).round()})


def test_the_two_commands(cli, shop):
    shop()
    printed = json.loads(cli(*ORDERS, "--report", "today", "--json").out)
    assert (printed["date"], printed["tuned_for"]) == (EXPECTED["date"], "least cost")
    assert {site: printed["sites"][site]["position"] for site in EXPECTED["positions"]} == EXPECTED["positions"]
    bought = {line["product"]: line for line in printed["purchases"]}
    for product, wanted in EXPECTED["must_buy"].items():
        line = bought[product]
        assert (line["supplier"], line["due"], line["quantity"] % wanted["pack"]) == (
            wanted["supplier"],
            wanted["due"],
            0,
        )
        assert wanted["at_least"] <= line["quantity"] <= wanted["at_most"]
        assert line["value"] == pytest.approx(line["quantity"] * wanted["cost"])
    assert not set(bought) & set(EXPECTED["must_not_buy"])
    raised = [[alert["kind"], alert["site"]] for alert in printed["alerts"]]
    assert [alert for alert in EXPECTED["alerts"] if alert not in raised] == []
    assert [site for _, site in raised if site and site.partition(" / ")[2] in EXPECTED["no_alert_for"]] == []
    money = [alert["money"] for alert in printed["alerts"][1:]]
    assert raised[0] == ["stale", None] and money == sorted(money, reverse=True)
    saved = pd.concat(map(pd.read_csv, Path("today/purchases").iterdir())).set_index("product")["quantity"]
    assert saved.to_dict() == {product: line["quantity"] for product, line in bought.items()}


def test_the_terminal_gets_one_screen(cli, shop):
    shop(Vendor=[f"Supplier\n{number}" for number in range(30)])
    low_stock().to_csv("stock.csv", index=False)
    printed = cli(*ORDERS, "--strategy", "projected", "--report", "today")
    assert len((printed.out + printed.err).splitlines()) <= 60
    assert all(part in printed.out for part in ("for 2026-03-02", "Supplier 1", "stockout-ahead", "more"))


@pytest.mark.parametrize("strategy", ["projected", "base-stock", "s-S"])
def test_purchases_keep_to_the_terms_and_shipments_to_the_stock(shop, strategy):
    scenario, stock = shop(), low_stock()
    today = orders(scenario, stock, "open-orders.csv", strategy=strategy)
    lines = today.purchases.join(pd.read_csv("items.csv", index_col=0), on="product")
    assert len(lines) > 20 and lines["Active"].all()
    assert (lines["quantity"] % lines["Case Pack"] == 0).all() and (lines["quantity"] >= lines["MOQ"]).all()
    held = stock[stock["Location"] == "Main Warehouse"].groupby("SKU")["On Hand"].sum()
    shops = today.sites[~today.sites["site"].str.startswith("depot")]
    asked = shops.groupby(shops["site"].str[-5:])["order"].sum()
    sent = today.shipments.groupby("product")["quantity"].sum().reindex(asked.index, fill_value=0)
    assert sent.equals(np.minimum(asked, held.reindex(asked.index, fill_value=0))) and (sent < asked).sum() > 5
    assert (today.shipments["quantity"] <= today.shipments["requested"]).all()
    for line in today.purchases.itertuples():
        assert f"orders {line.quantity:,.0f}" in line.reason


def test_the_released_stock_file_gives_the_same_orders(shop):
    scenario, stock = shop(), low_stock()
    awaited = pd.DataFrame(
        [
            ("A-101", "Main Warehouse", 120, "2026-02-24"),
            ("A-112", "Main Warehouse", 96, "2026-03-04"),
            ("A-114", "North", 9, "2026-03-02"),
        ],
        columns=["SKU", "Location", "Quantity", "Due"],
    )
    sites = stock["Location"].replace("Main Warehouse", "depot") + " / " + stock["SKU"]
    released = stock.groupby(sites)["On Hand"].sum().reindex(scenario.flat.names, fill_value=0).to_frame("stock")
    for site, slot, quantity in (("depot / A-101", 13, 120), ("depot / A-112", 3, 96), ("North / A-114", 1, 9)):
        released.loc[site, f"arriving_{slot}"] = quantity
    released.rename_axis("site").to_csv("released.csv")
    new, old = orders(scenario, stock, awaited, **UNTUNED), orders(scenario, "released.csv", **UNTUNED)
    for table in ("sites", "purchases", "shipments"):
        pd.testing.assert_frame_equal(getattr(new, table), getattr(old, table))


def test_once_the_orders_are_entered_nothing_more_is_bought(shop):
    scenario, stock = shop(), low_stock()
    first = orders(scenario, stock, **UNTUNED)
    lines = pd.concat([first.purchases.assign(place="Main Warehouse"), first.shipments])
    left = first.shipments.assign(
        Location="Main Warehouse", SKU=first.shipments["product"], **{"On Hand": -first.shipments["quantity"]}
    )
    stock = pd.concat([stock, left]).groupby(["Location", "SKU"], as_index=False)["On Hand"].sum()
    again = orders(scenario, stock, lines[["product", "place", "quantity", "due"]], **UNTUNED)
    assert len(first.purchases) > 20 and again.purchases.empty and again.shipments.empty
    assert "late" not in set(again.alerts["kind"])


def test_users_text_stays_text(shop):
    names = ["=1+2", "</script><script>alert(1)</script>", "<r><t>x</t></r>", "@SUM(A1)", "00123", "http://a.example"]
    suppliers = ["../up", "CON", "a/b", "A\\B", "=cmd|x", "<img src=x>", "Müller", "…"]
    scenario = shop(Name=np.resize(names, 30), Vendor=np.resize(suppliers, 30))
    today = orders(scenario, low_stock(), **UNTUNED)
    today.save("today")
    assert {path.parent for path in Path().rglob("*.csv")} == {Path(), Path("today"), Path("today/purchases")}
    saved = [pd.read_csv(path, dtype=str) for path in Path("today/purchases").iterdir()]
    assert len(saved) == len(suppliers)
    assert set(pd.concat(saved)["description"]) == {"'=1+2", "'@SUM(A1)", *names[1:3], *names[4:]}
    book = load_workbook("today/orders.xlsx")
    assert not any(cell.data_type == "f" or cell.hyperlink for sheet in book for row in sheet for cell in row)
    sheet = pd.read_excel("today/orders.xlsx", "Purchases", dtype=object)
    assert (set(sheet["Description"]), set(sheet["Supplier"])) == (set(names), set(suppliers))
    for page in (Path("today/orders.html").read_text("utf-8"), today._repr_html_()):
        assert "<script>alert" not in page and "<img" not in page


def test_supplier_files_have_safe_and_distinct_names():
    suppliers = ["Mill", "MILL", "Mill 2", "Mill express", "a/b", "a:b", "nul", "", "..", "北京" * 200]
    names = file_names([PurchaseOrder("Mill", True), *(PurchaseOrder(name, False) for name in suppliers)])
    assert len({name.casefold() for name in names.values()}) == 11
    assert (names["nul", False], names["", False]) == ("purchases/nul-supplier.csv", "purchases/no-supplier.csv")
    assert all(name.count("/") == name.count(".") == 1 and len(name.encode()) < 255 for name in names.values())


def test_no_file_of_yesterday_stays(shop, caplog):
    scenario = shop()
    orders(scenario, low_stock(), **UNTUNED).save("today")
    assert len(list(Path("today/purchases").iterdir())) == 3
    today = orders(scenario, "stock.csv", **UNTUNED)
    with pytest.raises(InputError, match="--force"):
        today.save("today")
    Path("today/purchases/mine.csv").write_text("kept")
    today.save("today", force=True)
    assert sorted(path.name for path in Path("today/purchases").iterdir()) == ["North-South-Trading.csv", "mine.csv"]
    assert "not among today's orders: purchases/mine.csv" in caplog.text


def test_an_inactive_product_is_shipped_and_not_bought(shop):
    scenario, stock = shop(Active="FALSE"), low_stock()
    stock.loc[stock["Location"] == "Main Warehouse", "On Hand"] = 500
    today = orders(scenario, stock, **UNTUNED)
    assert today.purchases.empty and len(today.shipments) > 40
    assert "North / A-105" not in {*today.shipments["site"], *today.alerts["site"]}
    assert not {"stopped", "sold-out", "stockout-ahead"} & set(today.alerts["kind"])


def test_forecast_takes_the_stock_report(cli, shop):
    shop()
    means = json.loads(cli("forecast", "shop.toml", "--stock", "stock.csv", "--json").out)["forecasts"]
    assert sum(means["North / A-105"]["mean"]) == 0 < sum(means["Harbour / A-104"]["mean"])


def test_without_costs_suppliers_or_dates():
    scenario = Scenario(step="1d", steps=9, sites=[{"name": "shop", "delay": 2, "demand": {"mean": 5}}])
    today = orders(scenario, pd.DataFrame({"site": ["shop"], "stock": [3]}))
    assert today.date is None and "not tuned, since the scenario has no costs" in today.notes[0]
    assert list(today.alerts["kind"]) == ["stockout-ahead"] and today.alerts["money"].isna().all()
    today.save("today")
    assert list(pd.read_csv("today/purchases/no-supplier.csv")["place"]) == ["shop"]
    assert "Buy 1 line" in repr(today)
