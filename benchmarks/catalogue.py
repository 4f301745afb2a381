"""From four exports to purchase orders, on invented catalogues. Usage: catalogue.py [times] [supply] [costs]"""

import resource
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from support.commands import command
from support.invented_catalogue import add_dates_and_spreads, supplier_tables, write_exports
from support.targets import finish, show

from scn_agents import Coordinator, compare, load_scenario

ORDERS = ("orders", "shop.toml", "--stock", "stock.csv", "--open", "open-orders.csv", "--report", "today", "--force")
CLASSES = {"under 0.2 a day": 0.2, "0.2 to 2": 2, "over 2": np.inf}


def prepare(folder: str, products: int, seed: int = 0, minimums: bool = False, dates: bool = False) -> None:
    write_exports(Path(folder), products, seed)
    if dates:
        add_dates_and_spreads(Path(folder), seed)
    command(folder, "init", "shop.toml", "--from", "sales.csv", "--items", "items.csv", "--depot", "--force")
    if minimums:
        with Path(folder, "shop.toml").open("a") as scenario:
            scenario.write(supplier_tables(Path(folder), seed))


def timed(folder: str, name: str, most: float, *arguments: str) -> float:
    """Shows the seconds and the memory of `orders`, and returns its processor time."""
    before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
    _, seconds, megabytes = command(folder, *ORDERS, *arguments)
    show(name, f"{seconds:.0f} s", seconds <= most, f"at most {most:g}")
    show("  peak memory", f"{megabytes / 1000:.1f} GB", megabytes <= 3000, "at most 3")
    return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before


def times(folder: str, allowance: int = 1, **features: bool) -> None:
    prepare(folder, 20, **features)
    command(folder, *ORDERS)  # compiles
    processor = {}
    for products, most in ((200, 45), (2000, 240)):
        prepare(folder, products, **features)
        processor[products] = timed(folder, f"{products:,} products, with tuning", allowance * most)
    ratio = processor[2000] / processor[200]
    show("processor time of ten times the products", f"{ratio:.1f} times", ratio <= 12, "at most 12")
    command(folder, "tune", "shop.toml", "--strategy", "projected", "--out", "tuned", "--force")
    timed(folder, "2,000 products, from a saved design", allowance * 45, "--design", "tuned/design.json")


def supply(folder: str) -> None:
    show("With shelf lives, uncertain lead times and suppliers' minimums", "")
    times(folder, 2, minimums=True, dates=True)


def costs(folder: str) -> None:
    for seed in range(3):
        prepare(folder, 200, seed)
        show(f"200 products, seed {seed}", "")
        replay(folder)


def replay(folder: str) -> None:
    scenario = load_scenario(Path(folder, "shop.toml"))
    network, untuned = scenario.flat, Coordinator(scenario).design("projected")
    results = compare(
        scenario, {"projected": "projected", "base-stock": "base-stock", "untuned": untuned}, 1, tune=True
    )
    for name, row in results.summary.iterrows():
        show(f"{name}: fill rate {row['fill_rate']:.3f}, worst site {row['worst_fill_rate']:.2f}", f"{row['cost']:.1f}")
    saving = results.paired.query("metric == 'cost' and strategy == 'base-stock' and baseline == 'projected'").iloc[0]
    interval = f"{saving['difference']:.1f} ± {saving['difference'] - saving['boot_low']:.1f}"
    show("saving on tuned base stock", interval, saving["difference"] > 0, "above 0")
    total = results.summary["cost"]
    show(
        "saving on untuned projected",
        f"{total['untuned'] - total['projected']:.1f}",
        total["projected"] <= total["untuned"],
    )
    by_site = results.sites.pivot(index="site", columns="strategy", values="cost").loc[list(network.names)]
    classes = pd.cut(network.mean_demand[network.customers], [-1, *CLASSES.values()], labels=list(CLASSES))
    for name, row in by_site.iloc[network.customers].groupby(classes, observed=True).sum().iterrows():
        ratio = row["projected"] / row["base-stock"]
        show(f"  series that sell {name}: over base stock", f"{ratio - 1:+.1%}", ratio <= 1.02, "at most +2%")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        for part in (times, supply, costs):
            if part.__name__ in sys.argv or len(sys.argv) == 1:
                part(scratch)
    finish()
