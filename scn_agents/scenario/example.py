"""The four exports of an invented coffee and tea merchant, with three shops and a warehouse."""

import io
from datetime import date, timedelta
from importlib import resources

import numpy as np
import pandas as pd

# Unlike a Generator, it gives the same draws in every version of NumPy, and the guide quotes what comes of them.
from numpy.random import RandomState

_SHARES = {"Market Street": 0.5, "Riverside": 0.3, "Station": 0.2}
_WAREHOUSE = "Warehouse"
_DAYS, _WEEK, _TRANSFER_DAYS = 364, 7, 1
_DAILY_DRIFT = 0.012
"""Of a product's popularity, which so moves by about a quarter in a year."""

_WITHOUT_LEVELS = ("CF-107", "BR-308", "PA-405", "PA-406")
_BULK_SALE, _OVERDUE, _RUNNING_OUT, _OVERSTOCKED, _MISCOUNTED = "PA-401", "TE-202", "BR-302", "BR-307", "PA-402"


def example_exports(today: date) -> dict[str, pd.DataFrame]:
    """By file name. The sales end the day before `today`, and only the dates depend on it."""
    listed = resources.files("scn_agents.scenario").joinpath("builtin", "example-products.csv").read_bytes()
    products, random = pd.read_csv(io.BytesIO(listed), index_col="SKU"), RandomState(0)
    sales = _sales(products, today, random)
    levels = _levels(products, sales)
    stock, open_orders = _holdings(products, levels, today, random)
    return {
        "sales.csv": sales,
        "items.csv": _item_list(products, levels),
        "stock.csv": stock,
        "open-orders.csv": open_orders,
    }


def _sales(products: pd.DataFrame, today: date, random: RandomState) -> pd.DataFrame:
    """A product's `rate` is what all shops together sell on an average day."""
    days = [today - timedelta(days=ago) for ago in range(_DAYS, 0, -1)]
    tables = []
    for code, rate in products["rate"].items():
        popularity = np.exp(random.normal(0, _DAILY_DRIFT, _DAYS).cumsum())
        for shop, share in _SHARES.items():
            sold = random.poisson(rate * share * popularity / popularity.mean())
            if (code, shop) == (_BULK_SALE, "Market Street"):
                sold[-9] += 90
            tables.append(pd.DataFrame({"Date": days, "Store": shop, "SKU": code, "Qty Sold": sold}))
    return pd.concat(tables).sort_values("Date", kind="stable")


def _levels(products: pd.DataFrame, sales: pd.DataFrame) -> pd.DataFrame:
    """A buyer's rule: reorder at the lead time's sales plus a week's, and fill up by another week's."""
    rows = []
    for code, own in sales.groupby("SKU", sort=False):
        daily = own.groupby("Store")["Qty Sold"].sum() / _DAYS
        sites = [(_WAREHOUSE, daily.sum(), products.loc[code, "Lead Time (days)"])]
        sites += [(shop, daily[shop], _TRANSFER_DAYS) for shop in _SHARES]
        for place, rate, lead_time in sites:
            low = int(np.ceil(rate * (lead_time + _WEEK)))
            rows.append((code, place, rate, low, low + int(np.ceil(rate * _WEEK))))
    return pd.DataFrame(rows, columns=["SKU", "Location", "rate", "Reorder Point", "Maximum"])


def _item_list(products: pd.DataFrame, levels: pd.DataFrame) -> pd.DataFrame:
    """A product's row has its terms and the warehouse's levels. A row for each shop follows, with levels only."""
    given = levels[~levels["SKU"].isin(_WITHOUT_LEVELS)].drop(columns="rate")
    at_warehouse = given["Location"] == _WAREHOUSE
    terms = products.drop(columns="rate").join(given[at_warehouse].set_index("SKU").drop(columns="Location"))
    table = pd.concat([terms.reset_index(), given[~at_warehouse]]).sort_values("SKU", kind="stable")
    table.insert(1, "Location", table.pop("Location"))
    return table.convert_dtypes()


def _holdings(
    products: pd.DataFrame, levels: pd.DataFrame, today: date, random: RandomState
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The stock report and the open orders, on a morning when most sites are under their reorder points."""
    stock = []
    orders: list[tuple[str, str, int, date]] = []
    for code, place, rate, low, _ in levels.itertuples(index=False):
        on_hand = int(np.ceil(low * random.uniform(0.35, 1.1)))
        if place == _WAREHOUSE:
            lead_time, pack = products.loc[code, ["Lead Time (days)", "Pack Size"]]
            on_order = int(rate * lead_time / 2 // pack * pack)
            on_hand = max(on_hand - on_order, int(rate * lead_time / 2))
            due = today + timedelta(days=-3 if code == _OVERDUE else int(random.randint(1, min(lead_time, _WEEK))))
            if on_order and code not in (_RUNNING_OUT, _OVERSTOCKED):
                orders.append((f"PO-{1041 + len(orders)}", code, on_order, due))
            on_hand = {_RUNNING_OUT: 0, _OVERSTOCKED: 300}.get(code, on_hand)
        elif (code, place) == (_MISCOUNTED, "Station"):
            on_hand = -2
        stock.append((code, place, on_hand))
    return (
        pd.DataFrame(stock, columns=["SKU", "Location", "On Hand"]),
        pd.DataFrame(orders, columns=["PO Number", "SKU", "Ordered Qty", "Expected Arrival"]),
    )
