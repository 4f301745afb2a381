"""A catalogue whose suppliers each have a minimum, against fixed order cycles. Usage: minimums.py [SEED ...]"""

import sys
import tempfile
from pathlib import Path

import pandas as pd
from catalogue import prepare
from support.targets import finish, show

from scn_agents import Scenario, compare, load_scenario, orders

CYCLES = (3, 7, 10, 14, 21, 28)


def by_supplier(scenario: Scenario, strategy: str) -> tuple[pd.Series, pd.Series]:
    """The cost of each supplier's products under the tuned strategy, and its summary."""
    network, results = scenario.flat, compare(scenario, [strategy], 1, tune=True)
    suppliers = pd.Series(network.items.supplier[network.forest.tops[network.forest.tree]], network.names)
    return results.sites.set_index("site")["cost"].groupby(suppliers).sum(), results.summary.iloc[0]


def replay(folder: str, seed: int) -> None:
    prepare(folder, 200, seed, minimums=True)
    scenario = load_scenario(Path(folder, "shop.toml"))
    found = orders(scenario, Path(folder, "stock.csv"), Path(folder, "open-orders.csv"))
    placed = found.purchases.groupby("supplier")["value"].sum()
    under = sum(placed.get(own.name, own.min_value) < own.min_value for own in scenario.suppliers)
    show(f"seed {seed}: purchase orders under the minimum", f"{under} of {len(placed)}", under == 0, "none")
    costs, summary = by_supplier(scenario, "projected")
    fills = f"{summary['fill_rate']:.3f}, worst site {summary['worst_fill_rate']:.2f}"
    show("  fill rate of projected", fills, summary["fill_rate"] >= 0.97, "at least 0.97")
    # A supplier's best cycle is chosen on the replayed rows themselves, which favours the cycles.
    for strategy in ("s-S", "projected"):
        cycles = [scenario.with_values({"series.depot.review_period": cycle}) for cycle in CYCLES]
        table = pd.concat([by_supplier(each, strategy)[0] for each in cycles], axis=1)
        best = table.min(axis=1).sum()
        name = f"  cost, against {strategy} on each supplier's best cycle"
        show(name, f"{costs.sum():.1f}", costs.sum() <= best, f"at most {best:.1f}")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        for number in map(int, sys.argv[1:] or "0"):
            replay(scratch, number)
    finish()
