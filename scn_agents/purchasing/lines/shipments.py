"""What each site that supplies others sends today. Goods that are due today are not counted on."""

from typing import NamedTuple

import numpy as np

from scn_agents.purchasing.state import State
from scn_agents.scenario.forest import OUTSIDE
from scn_agents.simulation.rules.goods import TIE, share_out


class Shipped(NamedTuple):
    """Arrays have an entry for each site."""

    requested: np.ndarray
    """Of its supplier in the network: its order and what it is owed."""
    quantity: np.ndarray
    """What it is sent."""
    available: np.ndarray
    """What it has for the sites below it."""


def ration_requests(state: State, order: np.ndarray) -> Shipped:
    """By the plant's rule, under which a supplier serves its own customers first."""
    network, stocks, plant = state.network, state.stocks, state.network.plant
    supplier = network.forest.supplier
    requested = np.where(supplier == OUTSIDE, 0, np.maximum(order, 0) + stocks.owed)
    claims = np.minimum(requested, network.link_capacity)
    for_customers = network.by_site(stocks.backlog[network.customers] + state.ahead.means[:, 0])
    available = np.maximum(0, stocks.stock - for_customers)
    if plant.whole_units:
        claims, available = np.floor(claims + TIE), np.floor(available + TIE)
    quantity, by_priority = np.zeros(network.sites), plant.rationing == "priority"
    for site in np.unique(supplier[claims > 0]):
        below = network.claim_order[site]
        quantity[below] = share_out(available[site], claims[below].tolist(), 0.0, by_priority, plant.whole_units)[1]
    return Shipped(requested, quantity, available)
