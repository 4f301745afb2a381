"""What a rule knows of the network's supply, and the rows in which it works."""

from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from scn_agents.compiling import aligned
from scn_agents.control.design import Design
from scn_agents.control.policies.costs import newsvendor_factor, step_deviations, unit_costs
from scn_agents.control.policies.supply import express_factors, orders_jointly, supply_settings
from scn_agents.scenario.network import Network
from scn_agents.simulation.ordering import Variants

EXPRESS_SETTING, EXPRESS_TAIL, STOCK_WEIGHT, OLD_STOCK_WEIGHT, JOIN_SHARE, LEVEL, BATCH = range(7)
"""A site's settings. EXPRESS_SETTING is a level or a safety factor, and LEVEL and BATCH are S and S − s."""
EXPIRED, NEED, TOP_UP, SHORTFALL, SPREAD, TAIL, DEMAND_RATE, PERIOD_DEMAND, ALONE, JOINED, FILLED, _ROWS = range(7, 19)
"""What it works out at each step. suppliers.py explains those from NEED on."""
SITE = np.dtype(
    [(name, np.int64) for name in ("first_slot", "delay", "calendar", "life", "dated", "takes_newest", "express_delay")]
    + [(name, float) for name in ("usual_factor", "extra_delay", "delay_variance", "under_way_variance")]
    + [(name, float) for name in ("unit_cost", "holding", "shortage", "waste", "selling_steps")]
    + [(name, float) for name in ("min_order", "pack", "smallest", "cover", "planned_variance")],
    align=True,
)
"""`dated` is its row in Observation.expiring, and `express_delay` is 0 where the rule does not use express.
`selling_steps` are those that goods have left, on average, when they reach the customers."""
SUPPLIER = np.dtype([("first", np.int64), ("end", np.int64), ("order_cost", float), ("min_value", float)], align=True)


class SupplyPlan(NamedTuple):
    sites: np.ndarray
    """[site] of SITE"""
    rows: np.ndarray
    """[site, row, run]"""
    express: np.ndarray
    """[site, run]: this step's express orders."""
    suppliers: np.ndarray
    """SUPPLIER, for those whose sites decide together."""
    buyers: np.ndarray
    """The sites of each, from its `first` to its `end`."""
    outflow: np.ndarray
    """Scratch space for the mean and the variance of what a supplier is asked for, as in an Observation."""
    whole_units: bool


def supplier_table(network: Network) -> tuple[np.ndarray, np.ndarray]:
    """The `suppliers` and the `buyers` of a SupplyPlan."""
    buyers = network.supply.buyers()
    table, counts = np.zeros(len(buyers), SUPPLIER), np.array([len(sites) for _, sites in buyers], dtype=np.int64)
    table["first"], table["end"] = np.cumsum(counts) - counts, np.cumsum(counts)
    table["order_cost"], table["min_value"] = (
        [getattr(t, key) for t, _ in buyers] for key in ("order_cost", "min_value")
    )
    return table, np.array([site for _, sites in buyers for site in sites], dtype=np.int64)


def start_supply_plan(
    network: Network,
    design: Design,
    runs: int,
    horizon: int,
    variants: Variants = Variants(),  # noqa: B008
) -> SupplyPlan:
    settings, rows = supply_settings(network, design), aligned((network.sites, _ROWS, runs))
    rows[:, STOCK_WEIGHT] = 1
    places = {"express_level": EXPRESS_SETTING, "express_factor": EXPRESS_SETTING, "stock_weight": STOCK_WEIGHT}
    places |= {"old_stock_weight": OLD_STOCK_WEIGHT, "join_share": JOIN_SHARE}
    for name, values in settings.items():
        varied = getattr(variants, name)
        rows[:, places[name]] = values[:, None] if varied is None else varied
    rows[:, EXPRESS_TAIL] = np.maximum(ndtr(-rows[:, EXPRESS_SETTING]), 1e-10)
    rows[:, LEVEL] = design.by_site("level", 0)[:, None] + (0 if variants.added_order is None else variants.added_order)
    rows[:, BATCH] = design.by_site("min_order", 0)[:, None] if variants.threshold is None else variants.threshold
    uses_express = express_factors(network)[2] if "express_factor" in settings else "express_level" in settings
    sites = _sites(network, uses_express, bool(design.projections))
    rows[:, TAIL], rows[:, DEMAND_RATE] = ndtr(-sites["usual_factor"])[:, None], network.steady_order[:, None]
    rows[:, PERIOD_DEMAND] = (network.longest_wait * network.steady_order)[:, None]
    suppliers, buyers = supplier_table(network)
    return SupplyPlan(
        sites,
        rows,
        aligned((network.sites, runs)),
        suppliers if orders_jointly(network, design).any() else suppliers[:0],
        buyers,
        aligned((2, horizon + 1, runs)),
        network.plant.whole_units,
    )


def _sites(network: Network, uses_express: np.ndarray | bool, projects: bool) -> np.ndarray:
    supply, forest, terms = network.supply, network.forest, network.terms
    (short, over), covered = unit_costs(network), forest.delays + network.longest_wait
    mean_delay, variance, under_way = supply.lead_time_moments(forest.delays)
    demand = network.mean_demand + 1e-300
    shortage, selling_steps = (forest.below(each * demand) / forest.below(demand) for each in (short, network.lives))
    fields = {
        "first_slot": np.cumsum(forest.delays) - forest.delays,
        "delay": forest.delays,
        "calendar": terms.calendar,
        "life": network.lives,
        "dated": np.cumsum(network.lives > 0) - 1,
        "takes_newest": supply.takes_newest,
        "express_delay": supply.express_delay * uses_express,
        "usual_factor": newsvendor_factor(shortage, over),
        "extra_delay": mean_delay - forest.delays,
        "delay_variance": variance,
        "under_way_variance": under_way,
        "unit_cost": supply.unit_cost,
        "holding": np.maximum(over, 1e-12),
        "shortage": shortage,
        "waste": network.costs["waste_cost"] + network.costs["order_cost"] if network.costs else over,
        "selling_steps": selling_steps,
        "min_order": terms.min_order,
        "pack": np.maximum(terms.pack_size, network.plant.whole_units),
        "smallest": np.maximum(terms.smallest_order, network.plant.whole_units),
        "cover": covered * network.steady_order,
        "planned_variance": 0 if projects or not supply.suppliers else covered * step_deviations(network) ** 2,
    }
    sites = np.zeros(network.sites, SITE)
    for name, values in fields.items():
        sites[name] = values
    return sites
