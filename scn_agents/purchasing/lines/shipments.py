"""What each site that supplies others sends today. Goods that are due today are not counted on."""

from typing import NamedTuple

import numpy as np

from scn_agents.purchasing.state import State
from scn_agents.purchasing.supply.lots import out_of_date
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
    """By the plant's rule, under which a supplier serves its own customers first and sends nothing out of date."""
    network, stocks, plant = state.network, state.stocks, state.network.plant
    supplier, delays = network.forest.supplier, network.forest.delays
    requested = np.where(supplier == OUTSIDE, 0, np.maximum(order, 0) + stocks.owed)
    claims = np.minimum(requested, network.link_capacity)
    for_customers = network.by_site(stocks.backlog[network.customers] + state.ahead.means[:, 0])
    # [site, steps on the way]: what would arrive out of date. Its own customers can take that first.
    too_old = np.pad(out_of_date(state.lots, network.sites, int(delays.max())), ((0, 0), (1, 0)))
    in_date = np.maximum(0, stocks.stock[:, None] - np.maximum(too_old, for_customers[:, None]))
    available = in_date[np.arange(network.sites), state.shortest_delay_below]
    if plant.whole_units:
        claims, available, in_date = (np.floor(amounts + TIE) for amounts in (claims, available, in_date))
    quantity, by_priority = np.zeros(network.sites), plant.rationing == "priority"
    for site in np.unique(supplier[claims > 0]):
        below = network.claim_order[site]
        quantity[below] = share_out(available[site], claims[below].tolist(), 0.0, by_priority, plant.whole_units)[1]
        if site in state.lots:
            # The farthest sites need the freshest goods, and so are packed first.
            packed = 0.0
            for receiver in sorted(below, key=lambda receiver: -delays[receiver]):
                quantity[receiver] = min(quantity[receiver], max(0.0, in_date[site, delays[receiver]] - packed))
                packed += quantity[receiver]
    return Shipped(requested, quantity, available)
