"""What a unit too few and a unit too many cost, and the newsvendor's margin that follows."""

import numpy as np
from scipy.special import ndtr, ndtri

from scn_agents.scenario.network import Network
from scn_agents.scenario.variability import deviation_below

WITHOUT_COSTS = 0.95
_MOST_CHANCE = 0.999


def unit_costs(network: Network) -> tuple[np.ndarray, np.ndarray]:
    """For each site, what a unit too few costs its customers, and what a unit too many costs until the next order."""
    costs = network.costs
    if not costs:
        # A lot that lasts many steps must not make it seem cheaper to hold nothing.
        lasts = network.terms.smallest_order / np.maximum(network.longest_wait * network.steady_order, 1e-9)
        return np.full(network.sites, WITHOUT_COSTS), (1 - WITHOUT_COSTS) / np.maximum(1, lasts / 2)
    upper, lower = network.forest.lineage
    bought = np.bincount(lower, costs["order_cost"][upper])
    short = np.maximum(0, costs["shortage_cost"] - bought * (network.plant.shortage == "lost"))
    wasted = costs["waste_cost"] + bought
    over = (costs["holding_cost"] + network.perish_rate * wasted) * network.longest_wait
    return _with_expiry(network, short, over, wasted) if network.lives.any() else (short, over)


def newsvendor_factor(short: np.ndarray, over: np.ndarray) -> np.ndarray:
    chance = np.where(short + over > 0, short / np.maximum(short + over, 1e-300), 0.5)
    return ndtri(np.clip(chance, 1 - _MOST_CHANCE, _MOST_CHANCE))


def step_deviations(network: Network) -> np.ndarray:
    """Of one step's demand at and below each site."""
    return deviation_below(network.forest, network.customers, network.demands, network.noise.demand, network.clock)


def _with_expiry(
    network: Network, short: np.ndarray, over: np.ndarray, wasted: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """One more unit in the position expires, once in each life, if demand until its date stays below the position."""
    life, delay, wait = np.maximum(network.lives, 1), network.forest.delays, network.longest_wait
    rate, deviation = np.maximum(network.forest.below(network.mean_demand), 1e-9), step_deviations(network) + 1e-9
    covered = delay + np.minimum(wait, life)

    def expiring(factor: np.ndarray) -> np.ndarray:
        level = rate * covered + factor * deviation * np.sqrt(covered)
        return ndtr((level - rate * (delay + life)) / (deviation * np.sqrt(delay + life))) * np.minimum(1, wait / life)

    low, high = np.full(network.sites, -4.0), np.full(network.sites, 4.0)
    for _ in range(20):
        middle = (low + high) / 2
        pays = short * ndtr(-middle) > over * ndtr(middle) + wasted * expiring(middle)
        low, high = np.where(pays, middle, low), np.where(pays, high, middle)
    # Of a lot that outlasts its date, each step's demand before it is needed goes to waste. So can a single unit.
    lot = np.maximum(network.terms.smallest_order, 1e-9)
    unsold = np.maximum(0, lot / (rate * life) - 1) * (lot > 1)
    single = network.plant.whole_units * rate / np.expm1(np.minimum(rate * life, 50))
    share = np.max([expiring(low) / ndtr(low), wait * rate / lot * (unsold > 0), wait * single], axis=0)
    dated = network.lives > 0
    return np.maximum(0, short - dated * wasted * unsold), over + dated * wasted * share
