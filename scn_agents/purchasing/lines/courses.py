"""How stocks run down if the forecast comes true. Arrays are [site, step from today]."""

import numpy as np

from scn_agents.purchasing.state import State
from scn_agents.scenario.forest import OUTSIDE


def run_down(
    opening: np.ndarray, arriving: np.ndarray, demand: np.ndarray, perish_rate: np.ndarray, floor: float = 0.0
) -> tuple[np.ndarray, np.ndarray]:
    """The stock at the end of each step, and what is lacking in it."""
    closing, lacking, stock = np.zeros_like(demand), np.zeros_like(demand), opening
    for step in range(demand.shape[1]):
        left = stock - perish_rate * np.maximum(stock, 0) + arriving[:, step] - demand[:, step]
        closing[:, step] = stock = np.maximum(left, floor)
        lacking[:, step] = stock - left
    return closing, lacking


def expected_goods(state: State) -> np.ndarray:
    """Without today's orders. What a site is owed comes with its newest slot, as the rules take it."""
    arriving = state.arrivals.by_step.copy()
    arriving[np.arange(len(arriving)), state.network.forest.delays - 1] += state.stocks.owed
    return arriving


def shortfalls(state: State) -> tuple[np.ndarray, np.ndarray]:
    """What each site is needed for and what it then lacks before a new order of its own can arrive.

    A supplier is needed for what the sites below would lack, as late as a shipment can still reach them.
    """
    network, forest, steps = state.network, state.network.forest, np.arange(state.ahead.horizon)
    needed, arriving = network.by_site(state.ahead.means), expected_goods(state)
    lacking = np.zeros_like(needed)
    for tier in range(forest.tier.max() + 1):
        sites = np.flatnonzero(forest.tier == tier)
        _, lacking[sites] = run_down(state.net_stock[sites], arriving[sites], needed[sites], network.perish_rate[sites])
        sites = sites[forest.supplier[sites] != OUTSIDE]
        on_arrival = steps + forest.delays[sites, None]
        to_ship = lacking[sites[:, None], np.minimum(on_arrival, steps[-1])] * (on_arrival <= steps[-1])
        np.add.at(needed, forest.supplier[sites], to_ship)
    return needed, lacking * (steps < state.chances.first_arrival[:, None])


def projected_stock(state: State, sent: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The stock at and below each site, and what arrives at it, if each is `sent` that today and nothing later."""
    network, forest = state.network, state.network.forest
    earlier = state.arrivals.by_step
    arriving = earlier.copy()
    arriving[np.arange(network.sites), forest.delays] += sent
    # Goods on their way between two sites of a tree stay part of its stock.
    on_the_way = earlier.sum(axis=1)
    opening = forest.below(state.net_stock + state.stocks.owed + on_the_way) - on_the_way - state.stocks.owed
    demand, floor = forest.below(network.by_site(state.ahead.means)), -np.inf if network.plant.shortage != "lost" else 0
    return run_down(opening, arriving, demand, network.perish_rate, floor)[0], arriving
