"""A firm's four exports, invented. Usage: invented_catalogue.py FOLDER PRODUCTS [SEED]

Ten shops and a depot, over 730 days. Most products are slow, and some have shifts, seasons or one-off sales.
"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd

SHOPS = [f"Shop {letter}" for letter in "ABCDEFGHIJ"]
DEPOT = "Warehouse"
DAYS = pd.date_range(end="2026-03-01", periods=730)
WEEK = np.array([0.85, 0.8, 0.9, 1, 1.25, 1.5, 0.7])


def product_sales(random: np.random.Generator, shop_sizes: np.ndarray) -> np.ndarray:
    """[shop, day]"""
    day_of_year, kind = DAYS.day_of_year.to_numpy(), random.random()
    pattern = WEEK[DAYS.day_of_week]
    if kind < 0.12:
        pattern = pattern * np.where(np.cumsum(random.random(len(DAYS)) < 1.5 / 365) % 2, random.uniform(2, 3), 1)
    elif kind < 0.22:
        pattern = pattern * (1 + 0.7 * np.cos((day_of_year - random.uniform(0, 365)) * 2 * np.pi / 365))
    elif kind < 0.3:
        pattern = pattern * np.where(np.abs(day_of_year - 348) < 10, random.uniform(2, 4), 1)
    means = np.outer(random.lognormal(-1.6, 1.5) * shop_sizes * random.lognormal(0, 0.3, len(shop_sizes)), pattern)
    sales = random.poisson(means * random.gamma(16, 1 / 16, means.shape))
    if kind > 0.92:
        sales += (random.random(means.shape) < 1 / 365) * np.ceil(30 * means + 15).astype(int)
    return sales


def write_exports(folder: Path, products: int, seed: int = 0, suppliers: int = 40) -> pd.DataFrame:
    """Returns the item list."""
    random, codes = np.random.default_rng(seed), np.array([f"P-{number:05}" for number in range(products)])
    shop_sizes = random.lognormal(0, 0.4, len(SHOPS))
    sales = np.array([product_sales(random, shop_sizes) for _ in codes], dtype=np.int32)
    day, shop, product = np.nonzero(sales.T)
    labels = {"Date": (day, DAYS.strftime("%Y-%m-%d")), "Store": (shop, SHOPS), "SKU": (product, codes)}
    rows = {name: pd.Categorical.from_codes(*column) for name, column in labels.items()}
    folder.mkdir(parents=True, exist_ok=True)
    pd.DataFrame(rows | {"Qty Sold": sales[product, shop, day]}).to_csv(folder / "sales.csv", index=False)

    cost, lead_time = random.lognormal(2, 0.8, products).round(2), random.integers(3, 22, products)
    items = pd.DataFrame(
        {
            "SKU": codes,
            "Description": [f"Article {number}" for number in range(products)],
            "Supplier": [f"Supplier {number + 1}" for number in random.integers(0, suppliers, products)],
            "Lead Time (days)": lead_time,
            "Cost": cost,
            "Price": (cost * random.uniform(1.3, 2.2, products)).round(2),
            "Pack Size": random.choice([1, 6, 12, 24], products),
            "MOQ": random.choice([0, 0, 12, 48], products),
        }
    )
    items.to_csv(folder / "items.csv", index=False)

    rate = sales[..., -56:].mean(axis=2)
    in_shops = random.poisson(5 * rate) + 1
    in_depot = random.poisson(rate.sum(axis=1) * (lead_time + 3) * random.uniform(0.6, 1.8, products))
    stock = pd.DataFrame(np.column_stack([in_shops, in_depot]), pd.Index(codes, name="SKU"), [*SHOPS, DEPOT])
    stock.rename_axis(columns="Location").stack().rename("On Hand").to_csv(folder / "stock.csv")

    ordered = np.flatnonzero(random.random(products) < 0.3)
    packs = items["Pack Size"].to_numpy()[ordered]
    due = DAYS[-1] + pd.to_timedelta(random.integers(1, lead_time[ordered] + 1), unit="D")
    quantity = np.ceil((4 * rate[ordered].sum(axis=1) + 1) / packs).astype(int) * packs
    open_orders = pd.DataFrame({"PO Number": ordered + 1000, "SKU": codes[ordered], "Quantity": quantity, "Due": due})
    open_orders.to_csv(folder / "open-orders.csv", index=False)
    return items


def add_dates_and_spreads(folder: Path, seed: int = 0) -> None:
    """A shelf life for a third of the products, and a spread for every lead time."""
    random, items = np.random.default_rng(seed), pd.read_csv(folder / "items.csv")
    lives = random.choice([21, 45, 90, 180], len(items))
    items["Shelf Life (days)"] = pd.Series(lives, dtype="Int64").where(np.arange(len(items)) % 3 == 0)
    items["Lead Time SD (days)"] = (items["Lead Time (days)"] * random.uniform(0.1, 0.3, len(items))).round(1)
    items.to_csv(folder / "items.csv", index=False)


def supplier_tables(folder: Path, seed: int = 0, least_days: float = 7, most_days: float = 28) -> str:
    """For a scenario file: each supplier's minimum is what some days' sales of its products cost."""
    items = pd.read_csv(folder / "items.csv", index_col="SKU")
    sold = pd.read_csv(folder / "sales.csv", usecols=["SKU", "Qty Sold"]).groupby("SKU")["Qty Sold"].sum()
    daily = (sold * items["Cost"]).groupby(items["Supplier"]).sum() / len(DAYS)
    minimums = daily * np.random.default_rng(seed).uniform(least_days, most_days, len(daily))
    return "".join(f'\n[[suppliers]]\nname = "{name}"\nmin_value = {value:.0f}\n' for name, value in minimums.items())


if __name__ == "__main__":
    if len(sys.argv) not in (3, 4):
        sys.exit(__doc__)
    write_exports(Path(sys.argv[1]), *map(int, sys.argv[2:]))
