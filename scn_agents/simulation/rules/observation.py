"""What an ordering rule may see. The engines fill it from their own state, and `orders` from the user's files."""

from typing import NamedTuple

import numpy as np

from scn_agents.compiling import aligned, jitable
from scn_agents.scenario.network import Network


class Observation(NamedTuple):
    stock: np.ndarray
    """[site, run]"""
    backlog: np.ndarray
    """[site, run]: what it owes its customers and the sites below."""
    in_transit: np.ndarray
    """[slot, run]: each site's slots in turn, oldest first, and as many as its planned delay."""
    owed: np.ndarray
    """[site, run]: what its supplier owes it."""
    with_order: np.ndarray
    """[site, run]: what else arrives together with an order that is placed now."""
    expiring: np.ndarray
    """[site with dates, h, run]: what it holds or awaits that has a date, and cannot be sold after h more steps."""
    demand: np.ndarray
    """[customer, h, run]: the forecast of the next h steps together."""
    variance: np.ndarray
    """[customer, h, run]: the variance of that."""


def blank_observation(network: Network, horizon: int, runs: int) -> Observation:
    by_site, ahead = (network.sites, runs), (len(network.customers), horizon + 1, runs)
    slots = (int(network.forest.delays.sum()), runs)
    dated = (int(np.count_nonzero(network.lives)), horizon, runs)
    return Observation(*map(aligned, (by_site, by_site, slots, by_site, by_site, dated, ahead, ahead)))


@jitable
def set_forecast(seen: Observation, means: np.ndarray, variances: np.ndarray) -> None:
    """From one step of a forecaster's table, in which one run may stand for all."""
    runs = seen.demand.shape[2]
    for customer in range(len(means)):
        total, spread = seen.demand[customer], seen.variance[customer]
        for h in range(means.shape[1]):
            mean, variance = means[customer, h], variances[customer, h]
            first_mean, first_variance = mean[0], variance[0]
            for r in range(runs):
                total[h + 1, r] = total[h, r] + (mean[r] if len(mean) > 1 else first_mean)
            for r in range(runs):
                spread[h + 1, r] = variance[r] if len(variance) > 1 else first_variance


def error_state(network: Network, seen: Observation) -> np.ndarray:
    """[state, run], as the linear model has it. What a site is owed counts with its newest slot."""
    slots = seen.in_transit.copy()
    slots[np.cumsum(network.forest.delays) - 1] += seen.owed + seen.with_order
    return network.forest.state(seen.stock - seen.backlog, slots) - network.steady_state[:, None]
