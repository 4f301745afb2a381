"""Today's orders under suppliers' minimums and order costs: which lines were added, and which wait."""

from dataclasses import dataclass

import numpy as np

from scn_agents.scenario.network import Network
from scn_agents.simulation.rules.supply import plan
from scn_agents.simulation.rules.supply.plan import SupplyPlan
from scn_agents.simulation.rules.supply.suppliers import reaches_minimum

_HALF_CENT = 0.005


@dataclass(frozen=True, eq=False)
class JointLines:
    """Arrays have an entry for each site, in units."""

    joined: np.ndarray
    """Ordered early, to share a delivery."""
    filled: np.ndarray
    """Added to reach the minimum."""
    held_back: np.ndarray
    """What it would order if its supplier had no terms."""
    is_weighed: bool
    """Whether the rule decided for a supplier's sites together."""

    @property
    def added(self) -> np.ndarray:
        return self.joined + self.filled


def allow_for_rounding(supply: SupplyPlan) -> None:
    """A purchase order gives each line's value in cents, and those must add up to the minimum too."""
    cents = 100 * supply.sites["unit_cost"] * supply.sites["pack"]
    is_rounded = (supply.sites["pack"] == 0) | ~np.isclose(cents, cents.round(), rtol=0, atol=1e-6)
    for supplier in supply.suppliers:
        if supplier["min_value"]:
            supplier["min_value"] += _HALF_CENT * is_rounded[supply.buyers[supplier["first"] : supplier["end"]]].sum()


def accepted_orders(network: Network, supply: SupplyPlan | None, order: np.ndarray) -> tuple[np.ndarray, JointLines]:
    """Under any rule, a supplier takes no order under its minimum."""
    accepted, (joined, filled, held_back) = order.copy(), np.zeros((3, network.sites))
    is_weighed = supply is not None and len(supply.suppliers) > 0
    for terms, sites in network.supply.buyers():
        if not reaches_minimum((order[sites] * network.supply.unit_cost[sites]).round(2).sum(), terms.min_value):
            accepted[sites], held_back[sites] = 0, order[sites]
        if supply is None or not is_weighed:
            continue
        rows = supply.rows[sites, :, 0]
        if accepted[sites].any():
            joined[sites], filled[sites] = rows[:, plan.JOINED], rows[:, plan.FILLED]
        else:
            held_back[sites] = rows[:, plan.ALONE]
    return accepted, JointLines(joined, filled, held_back, is_weighed)
