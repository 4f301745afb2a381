"""Exports that look ordinary, and would give wrong demand without a word. All are invented."""

from datetime import timedelta
from pathlib import Path

import pandas as pd
import pytest
from test_demand_files import text
from test_exports import DAYS, A, B, long, read

from scn_agents import InputError, Scenario
from scn_agents.records.sales.reader import read_demand_file
from scn_agents.records.settings import Reading
from scn_agents.scenario.file.writing import to_toml

BOTH = {"a": A, "b": B}


def warnings():
    return " ".join(read_demand_file(Path("sales"), Reading(), [], None).warnings)


@pytest.mark.parametrize("other", ["Waste Qty", "Return Qty", "Units Received", "Liefermenge"])
def test_other_flows_beside_the_sales_are_not_demand(other):
    assert read(text(long(["Date", other, "Store", "Sales"], lambda t, n: t % 3))) == BOTH
    assert read(text(long(["Date", "Store", other]))) == BOTH


def test_an_order_quantity_beside_whole_sales_is_asked_about():
    with pytest.raises(InputError, match="which column is the demand"):
        read(text(long(["Date", "Order Qty", "Store", "Sales"], lambda t, n: t % 3)))


@pytest.mark.parametrize("heading", ["No. of items", "Items", "Item count"])
def test_receipts_count_their_items(heading):
    rows = long(["Time", "Store", heading], when=lambda t: [f"{DAYS[t]} 10:{t:02}:{7 * t % 60:02}"])
    assert read(text(rows)) == BOTH


def test_a_financial_year_runs_into_the_next():
    months = [f"{month:%b}" for month in pd.date_range("2021-04", periods=12, freq="MS")]
    assert read(text([["Store", "Year", *months], ["a", 2021, *A[:12]], ["a", 2022, *A[12:24]]])) == {"a": A[:24]}
    assert "financial year" in warnings()


def test_totals_are_told_by_their_values_and_not_by_a_word():
    rows = long(["Date", "Product", "Qty"], names=("Paste Total", "Milk"))
    rows += [[day, "Company", a + b] for day, a, b in zip(DAYS, A, B, strict=True)]
    assert read(text(rows)) == {"Paste Total": A, "Milk": B}
    assert "'Company': left out as the sum" in warnings()
    assert read(text([["Date", "Milk 2%", "Share %"], *zip(DAYS, A, B, strict=True)])) == {"Milk 2%": A}


def test_refunds_give_a_warning_and_can_be_left_out():
    rows = long(["Time", "Status", "Store", "Qty"], lambda t, n: "Paid", when=lambda t: [f"{DAYS[t]} 10:{t:02}:07"])
    content = text([*rows, [f"{DAYS[3]} 11:00:01", "Refunded", "a", 5]])
    read(content)
    assert '--where "Status=Paid"' in warnings()
    assert read(content, where={"Status": "Paid"}) == BOTH


@pytest.mark.parametrize(("heading", "form"), [("YearWeek", "%G%V"), ("Week", "%G-%V"), ("KW", "%V.%G")])
def test_weeks_without_a_w(heading, form):
    rows = long([heading, "Store", "Qty"], when=lambda t: [(DAYS[0] + timedelta(weeks=t + 30)).strftime(form)])
    assert read(text([rows[0], *rows[:0:-1]])) == BOTH


def test_compact_dates_under_any_heading_and_dates_without_a_year():
    assert read(text(long(["BUDAT", "WERKS", "MENGE"], when=lambda t: [f"{DAYS[t]:%Y%m%d}"]))) == BOTH
    with pytest.raises(InputError, match="have no year"):
        read(text([["Store", *(f"{day:%d-%b}" for day in DAYS)], ["a", *A], ["b", *B]]))


def test_shops_above_their_products():
    columns = {(shop, product): A if product == "Loaf" else B for shop in "NS" for product in ("Loaf", "Milk")}
    expected = {" / ".join(key): values for key, values in columns.items()}
    for name in ("Date", None):
        pd.DataFrame(columns, index=pd.DatetimeIndex(DAYS, name=name)).to_excel("pivot.xlsx")
        assert read(Path("pivot.xlsx").read_bytes()) == expected


def test_a_last_day_without_a_value_is_not_a_closure():
    with pytest.raises(InputError, match=r"data\.missing"):
        read(text(long(["Date", "Store", "Qty"])[:-1]))


def test_a_stray_byte_is_named_and_garbles_no_name():
    with pytest.raises(InputError, match="not utf-8"):
        read(text(long(["Date", "Store", "Qty"], names=("Köln", "Bonn"))) + b"\xff")


def test_flags_that_end_early_or_mean_the_opposite():
    Path("sales.csv").write_bytes(text(long(["Date", "Store", "Qty"])))
    site = {"name": "a", "delay": 1, "demand": {"file": "sales.csv", "column": "a", "in_stock": "flags.csv"}}
    Path("flags.csv").write_bytes(text([["Date", "Store", "In stock"], *([day, "a", 1] for day in DAYS[:20])]))
    assert "covers only 2025-03-03 to 2025-03-22" in " ".join(Scenario(step="1d", sites=[site]).flat.warnings)
    Path("flags.csv").write_bytes(text([["Date", "Store", "Out of stock"], *([day, "a", 0] for day in DAYS)]))
    with pytest.raises(InputError, match="says where stock ran out"):
        Scenario(step="1d", sites=[site])


def test_orders_name_a_sold_out_shop_and_a_short_depot_and_refuse_an_unknown_stock(cli):
    shops = [
        {"name": name, "from": "depot", "delay": 1, "demand": {"values": A, "history": 14, "open": [0, end]}}
        for name, end in (("a", 28), ("b", 20))
    ]
    Path("s.toml").write_text(to_toml(Scenario(step="1d", sites=[{"name": "depot", "delay": 1}, *shops]).to_dict()))
    arguments = ["orders", "s.toml", "--strategy", "base-stock", "--stock", "stock.csv"]
    Path("stock.csv").write_text("site,stock\ndepot,1\na,0\nb,0\n")
    said = cli(*arguments, "--out", "orders.csv").out
    assert list(pd.read_csv("orders.csv")["order"] > 0) == [True, True, True]
    assert "sold-out at b" in said
    assert "that they supply ask for: depot." in said
    Path("stock.csv").write_text("site,stock\ndepot,n/a\na,0\nb,0\n")
    assert "stock = 'n/a' is no amount" in cli(*arguments, status=2).err
