"""How stocks run down if the forecast comes true. Arrays are [site, step from today]."""

import numpy as np

from scn_agents.purchasing.state import State
from scn_agents.purchasing.supply.lots import out_of_date
from scn_agents.scenario.forest import OUTSIDE


def run_down(
    opening: np.ndarray,
    arriving: np.ndarray,
    demand: np.ndarray,
    perish_rate: np.ndarray,
    expired: np.ndarray,
    floor: float = 0.0,
) -> tuple[np.ndarray, np.ndarray]:
    """The stock at the end of each step, and what is lacking in it. The oldest goods sell first.

    `expired` is how much of all that it had or got can no longer be sold after each step.
    """
    closing, lacking, stock = np.zeros_like(demand), np.zeros_like(demand), opening
    in_date = np.maximum(0, np.maximum(opening, 0)[:, None] + arriving.cumsum(axis=1) - expired)
    for step in range(demand.shape[1]):
        left = stock - perish_rate * np.maximum(stock, 0) + arriving[:, step] - demand[:, step]
        lacking[:, step] = np.maximum(left, floor) - left
        closing[:, step] = stock = np.minimum(np.maximum(left, floor), in_date[:, step])
    return closing, lacking


def _expired(state: State, arriving: np.ndarray) -> np.ndarray:
    """For `run_down`. Goods that arrive have the site's whole shelf life."""
    lives, (sites, steps) = state.network.lives[:, None], arriving.shape
    last_arrival = np.arange(steps) - lives + 1
    arrived = np.take_along_axis(arriving.cumsum(axis=1), np.clip(last_arrival, 0, steps - 1), axis=1)
    return out_of_date(state.lots, sites, steps) + arrived * ((lives > 0) & (last_arrival >= 0))


def expected_goods(state: State, express: np.ndarray | float = 0.0) -> np.ndarray:
    """Without today's regular orders. What a site is owed comes with its newest slot, as the rules take it."""
    arriving, sites = state.arrivals.by_step.copy(), np.arange(state.network.sites)
    arriving[sites, state.network.forest.delays - 1] += state.stocks.owed
    arriving[sites, state.network.supply.express_delay] += express
    return arriving


def shortfalls(state: State, arriving: np.ndarray, until: np.ndarray | None = None) -> tuple[np.ndarray, np.ndarray]:
    """What each site is needed for, and what it lacks `until` a step: by default, that of its first regular arrival.

    A supplier is needed for what the sites below would lack, as late as a shipment can still reach them.
    """
    network, forest, steps = state.network, state.network.forest, np.arange(state.ahead.horizon)
    needed = network.by_site(state.ahead.means)
    lacking, expired = np.zeros_like(needed), _expired(state, arriving)
    # A supplier's goods must leave in time to arrive in date.
    way = state.shortest_delay_below.copy()
    way[network.customers] = 0
    expired = np.take_along_axis(expired, np.minimum(steps + way[:, None], steps[-1]), axis=1)
    for tier in range(forest.tier.max() + 1):
        sites = np.flatnonzero(forest.tier == tier)
        _, lacking[sites] = run_down(
            state.net_stock[sites], arriving[sites], needed[sites], network.perish_rate[sites], expired[sites]
        )
        sites = sites[forest.supplier[sites] != OUTSIDE]
        on_arrival = steps + forest.delays[sites, None]
        to_ship = lacking[sites[:, None], np.minimum(on_arrival, steps[-1])] * (on_arrival <= steps[-1])
        np.add.at(needed, forest.supplier[sites], to_ship)
    return needed, lacking * (steps < (state.chances.first_arrival if until is None else until)[:, None])


def saved_by_late_shipments(state: State) -> np.ndarray:
    """For each supplier, the sales that late goods on their way below it save before its own order can arrive."""
    forest, arriving = state.network.forest, expected_goods(state)
    is_late = (np.arange(state.ahead.horizon) > forest.delays[:, None]) & (forest.branches == 0)[:, None]
    return (shortfalls(state, arriving * ~is_late)[1] - shortfalls(state, arriving)[1]).sum(axis=1)


def projected_stock(state: State, sent: np.ndarray, express: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The stock at and below each site, and what arrives at it, if it gets today's goods and nothing later."""
    network, forest = state.network, state.network.forest
    earlier = state.arrivals.by_step
    arriving = earlier.copy()
    arriving[np.arange(network.sites), forest.delays] += sent
    arriving[np.arange(network.sites), network.supply.express_delay] += express
    expired = _expired(state, earlier)
    expired = forest.below(expired) - expired + _expired(state, arriving)
    # Goods on their way between two sites of a tree stay part of its stock.
    on_the_way = earlier.sum(axis=1)
    opening = forest.below(state.net_stock + state.stocks.owed + on_the_way) - on_the_way - state.stocks.owed
    demand, floor = forest.below(network.by_site(state.ahead.means)), -np.inf if network.plant.shortage != "lost" else 0
    return run_down(opening, arriving, demand, network.perish_rate, expired, floor)[0], arriving
