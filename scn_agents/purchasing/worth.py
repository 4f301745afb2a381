"""What a unit is worth at each site. NaN stands for not known."""

import numpy as np

from scn_agents.scenario.network import Network


def buyers(network: Network) -> np.ndarray:
    """For each site, the one at the top of its tree, which buys for it."""
    return network.forest.tops[network.forest.tree]


def unit_costs(network: Network) -> np.ndarray:
    """A site without its own has that of the site that buys."""
    own = network.items.unit_cost
    return np.where(np.isnan(own), own[buyers(network)], own)


def unit_margins(network: Network) -> np.ndarray:
    """What a lost sale forgoes: price less cost, or else the shortage cost. A supplier has the mean of its shops."""
    margins = network.items.price - unit_costs(network)
    margins = np.where(margins > 0, margins, network.costs.get("shortage_cost", np.nan))
    weights = network.by_site(network.mean_demand[network.customers] + 1e-9)
    return network.forest.below(np.where(weights > 0, margins * weights, 0)) / network.forest.below(weights)
