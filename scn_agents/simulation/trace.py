"""What an engine reports of its runs, the same for both."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from scn_agents.scenario.network import Network

FLOWS = (
    *("dispatched", "perished", "lost", "spilled", "held", "short", "shipped_short", "orders_placed"),
    *("transferred", "transfer_cost"),
)
"""Totals since step 0, for a site with its link.

`dispatched` entered the link, and `transferred` came to its customers by a lane. `held` adds up the stock at the end of
each step, `short` what its customers then lack, and `shipped_short` what the sites below lack. Without costs, the
batch engine keeps only those that the tables show.
"""
SUPPLY_FLOWS = ("expired", "express", "express_cost", "supplier_cost")
"""Further totals, where the network's `supply` is in use. `express` is part of `dispatched`. Costs are money."""
COST_PARTS = ("holding_cost", "shortage_cost", "waste_cost", "order_cost", "transfer_cost")
_BLOCK_SITE_STEPS = 1024
_MOST_BLOCK_SITE_STEPS = 32_768
_LEAST_BLOCK_STEPS = 16


@dataclass(frozen=True, eq=False)
class Trace:
    """Some consecutive steps of several runs."""

    first: int
    error: np.ndarray
    """[step, site, run]: the stock, less what it owes and its target, when the orders are placed."""
    order: np.ndarray
    """[step, site, run]"""
    demand: np.ndarray
    """[step, customer, run]"""
    served: np.ndarray
    """[step, customer, run]: demand met in the step it arose."""
    ledger: dict[str, np.ndarray] | None
    """At a mark: [site, run] for "stock", the customers' "lacking" and each of FLOWS, and [slot, run] for "slots".

    With an express source, "express_slots" is the part of those that comes from it.
    """


def flows_of(network: Network) -> tuple[str, ...]:
    return FLOWS + SUPPLY_FLOWS if network.supply.in_use else FLOWS


def block_steps(network: Network) -> int:
    """Few enough steps for the processor's cache. A large network outgrows that anyway, and then longer blocks win."""
    least = min(_LEAST_BLOCK_STEPS, _MOST_BLOCK_SITE_STEPS // network.sites)
    return min(network.steps, max(1, least, _BLOCK_SITE_STEPS // network.sites))


def blocks(network: Network, marks: Iterable[int] = ()) -> list[tuple[range, bool]]:
    """The steps of each block, and whether it ends at a mark. The end of the warm-up and of the run are marks."""
    length, found = block_steps(network), []
    for start, stop in pairwise(sorted({0, network.warmup, *marks, network.steps})):
        found += [
            (range(first, min(first + length, stop)), first + length >= stop) for first in range(start, stop, length)
        ]
    return found


def cost_parts(costs: Mapping[str, np.ndarray], flows: Mapping[str, np.ndarray]) -> dict[str, np.ndarray]:
    """Each of COST_PARTS as [site, run], from flows of that shape."""
    price = {key: values[:, None] for key, values in costs.items()}
    parts = {
        "holding_cost": price["holding_cost"] * flows["held"],
        "shortage_cost": price["shortage_cost"] * flows["short"]
        + price["short_shipment_cost"] * flows["shipped_short"],
        "waste_cost": price["waste_cost"] * (flows["perished"] + flows["lost"] + flows["spilled"]),
        "order_cost": price["order_cost"] * flows["dispatched"] + price["fixed_order_cost"] * flows["orders_placed"],
        "transfer_cost": flows["transfer_cost"],
    }
    if "expired" in flows:
        parts["waste_cost"] += price["waste_cost"] * flows["expired"]
        parts["order_cost"] += flows["express_cost"] + flows["supplier_cost"]
    return parts
