"""`projected`: its safety margins and batches, from the costs."""

import numpy as np

from scn_agents.control.design import Design, by_tree, chain_designs
from scn_agents.control.design_fields import Projection
from scn_agents.control.policies.costs import WITHOUT_COSTS, newsvendor_factor, unit_costs
from scn_agents.control.policies.supply import express_factors, joint_cycles, within_life
from scn_agents.control.resources import Resources
from scn_agents.errors import DesignError
from scn_agents.forecasting.spread import dispersion_and_correlation
from scn_agents.scenario.file.schema import DesignSettings
from scn_agents.scenario.network import Network

_MOST_FORECASTS = 20_000_000


def projected(network: Network, settings: DesignSettings, resources: Resources) -> Design:
    """Order against the stock that is expected when the order arrives."""
    if (forecasts := len(network.customers) * int(projection_horizons(network).max())) > _MOST_FORECASTS:
        raise DesignError(
            f"projected would forecast {forecasts:,} demands at each step, and handles {_MOST_FORECASTS:,}. "
            "Use a longer step, or split the network."
        )
    dispersion, correlation = _spread(network)
    factor, deviation = _margins(network, dispersion, correlation)
    if network.supply.express_delay.any():
        _, regular, pays = express_factors(network)
        factor = np.where(pays & (network.forest.branches == 0), np.minimum(factor, regular), factor)
    batch_factor = batch_factors(network)
    projections = [
        Projection(
            safety_factor=factor[sites],
            deviation=deviation[sites],
            batch_factor=batch_factor[sites],
            correlation=correlation,
        )
        for sites in network.forest.trees
    ]
    notes = ["projected is not linear, and has no certificate."]
    if not network.costs:
        notes.append(f"There are no costs, so its margins cover {WITHOUT_COSTS:.0%} of the steps.")
    chains = chain_designs(network, projection=projections, level=by_tree(network, np.zeros(network.sites)))
    return Design(strategy="projected", method="projection", chains=chains, notes=tuple(notes))


def _spread(network: Network) -> tuple[np.ndarray, float]:
    """From the history: each customer's variance over its mean, and the correlation of those in one tree."""
    sales, usable = (rows.T for rows in network.demand_table.history())
    means, trees = network.mean_demand[network.customers], network.forest.tree[network.customers]
    dispersion, correlation = dispersion_and_correlation(sales, usable, network.clock, means, trees)
    return dispersion, network.noise.demand.correlation if correlation is None else correlation


def projection_horizons(network: Network) -> np.ndarray:
    """For each of the customers, the most steps ahead that an order on the way to them has to cover."""
    upper, lower = network.forest.lineage
    covered = network.forest.delays + network.longest_pause - 1
    return 1 + np.bincount(lower, covered[upper]).astype(int)[network.customers]


def batch_factors(network: Network) -> np.ndarray:
    """√(2 × fixed order cost / cost of holding), which times the root of the demand is the economic order quantity."""
    if not network.costs or not network.physical:
        return np.zeros(network.sites)
    holding = unit_costs(network)[1] / network.longest_wait
    factors = np.sqrt(2 * network.costs["fixed_order_cost"] / np.where(holding > 0, holding, np.inf))
    if not network.supply.in_use:
        return factors
    root = np.sqrt(np.maximum(network.steady_order, 1e-12))
    return within_life(network, np.maximum(factors * root, joint_cycles(network) * network.steady_order)) / root


def _margins(network: Network, dispersions: np.ndarray, correlation: float) -> tuple[np.ndarray, np.ndarray]:
    """Each site's safety factor, and the standard deviation that it multiplies at the planned demand.

    A site with none below it is a newsvendor. Any other keeps what its whole echelon would as one newsvendor, less
    what the sites below keep.
    """
    forest, noise, (short, over) = network.forest, network.noise.demand, unit_costs(network)
    variances = [
        dispersion * plan.mean
        if plan.series is not None
        else plan.mean
        if plan.poisson
        else (noise.cv * plan.mean if plan.sd is None else plan.sd) ** 2
        for plan, dispersion in zip(network.demands, dispersions, strict=True)
    ]
    variance, is_leaf = network.by_site(np.array(variances, dtype=float)), forest.branches == 0
    pooled = (1 - correlation) * forest.below(variance) + correlation * forest.below(np.sqrt(variance)) ** 2
    deviation = np.sqrt(pooled * (forest.delays + network.longest_wait - ~is_leaf))
    share = np.maximum(forest.below(np.sqrt(variance)), 1e-300)
    short_below, over_below = (forest.below(cost * np.sqrt(variance)) / share for cost in (short, over))
    safety, spread = np.where(is_leaf, newsvendor_factor(short, over) * deviation, 0), np.where(is_leaf, deviation, 0)
    for tier in range(1, forest.tier.max() + 1):
        sites, kept, below = forest.tier == tier, forest.below(safety), forest.below(spread)
        whole = np.hypot(deviation, below)
        safety[sites] = (newsvendor_factor(short_below, (over + over_below) / 2) * whole - kept)[sites]
        spread[sites] = (whole - below)[sites]
    return np.where(deviation > 0, safety / np.maximum(deviation, 1e-300), newsvendor_factor(short, over)), deviation
