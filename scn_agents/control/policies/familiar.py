"""Familiar replenishment policies. Each is linear in the stocks and slots, so each is a Design."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from scn_agents.control.design import Design, by_tree, chain_designs
from scn_agents.control.design_fields import MOST_DENSE_ENTRIES, MovingAverage
from scn_agents.control.policies.costs import unit_costs
from scn_agents.control.policies.lots import lot_allowance
from scn_agents.control.policies.supply import joint_cycles, supply_settings, within_life
from scn_agents.control.resources import Resources
from scn_agents.scenario.file.schema import DesignSettings
from scn_agents.scenario.forest import Forest
from scn_agents.scenario.network import Network


def holding_levels(network: Network, gains: Sequence[Any]) -> np.ndarray:
    """The levels at which order = level + gain × state holds every stock at its target."""
    forest = network.forest
    slots = network.steady_order - network.transport_loss * (network.plant.loss_at == "dispatch")
    state = forest.state(network.target, np.repeat(slots, forest.delays))
    return network.steady_order - np.concatenate(
        [gain @ state[own] for gain, own in zip(gains, forest.tree_states, strict=True)]
    )


def position_gains(forest: Forest, echelon: bool = False) -> list[Any]:
    """For each tree, the rows that subtract a site's stock and all that is on order for it, or for its echelon."""
    gains, known = [], {}
    for sites in forest.trees:
        tree = forest.part(sites)
        if (shape := (tree.supplier.tobytes(), tree.delays.tobytes())) not in known:
            gain = csr_array((np.full(tree.states, -1.0), (tree.state_site, np.arange(tree.states))))
            if echelon:
                gain = csr_array((np.ones(len(tree.lineage[0])), tree.lineage)) @ gain
            known[shape] = gain.toarray() if math.prod(gain.shape) <= MOST_DENSE_ENTRIES else gain
        gains.append(known[shape])
    return gains


def _resting_levels(network: Network, gains: Sequence[Any]) -> np.ndarray:
    """The position at rest, and a steady order for each step of the longest wait between chances to order."""
    return holding_levels(network, gains) + (network.longest_wait - 1) * network.steady_order


def _least_levels(network: Network) -> np.ndarray:
    """A level under half a unit would never order. It is 1 where a sale is likely enough to pay for holding one."""
    if not (network.plant.whole_units and network.physical):
        return np.full(network.sites, -np.inf)
    forest, (short, over) = network.forest, unit_costs(network)
    chance = -np.expm1(-network.mean_demand * (forest.delays + network.longest_wait))
    return np.where(forest.below(chance * (short + over) > over) > 0, 1.0, -np.inf)


def _given_or(network: Network, key: str, derived: np.ndarray) -> np.ndarray:
    return np.where(np.isnan(network.levels[key]), derived, network.levels[key])


def _up_to(strategy: str, network: Network, key: str, **fields: Any) -> Design:
    echelon = key == "echelon_base_stock"
    gains = position_gains(network.forest, echelon)
    derived = np.maximum(_resting_levels(network, gains), _least_levels(network)) + lot_allowance(network, echelon)
    level = by_tree(network, _given_or(network, key, derived))
    return Design(strategy=strategy, chains=chain_designs(network, gain=gains, level=level, **fields))


def base_stock(network: Network, settings: DesignSettings, resources: Resources) -> Design:
    """Order up to a fixed inventory position. With an express source it is the dual-index policy."""
    design = _up_to("base-stock", network, "base_stock")
    express = supply_settings(network, design).get("express_level")
    return design if express is None else design.with_trees(express_level=by_tree(network, express))


def echelon_base_stock(network: Network, settings: DesignSettings, resources: Resources) -> Design:
    """Order up to a fixed position of this site and all below it together."""
    return _up_to("echelon-base-stock", network, "echelon_base_stock")


def order_up_to(network: Network, settings: DesignSettings, resources: Resources) -> Design:
    """Base stock that follows (delay + wait) × the moving average of what the site is asked for."""
    covered = by_tree(network, network.forest.delays + network.longest_wait)
    averages = [MovingAverage(window=settings.forecast_window, gain=steps) for steps in covered]
    return _up_to("order-up-to", network, "base_stock", moving_average=averages)


def s_S(network: Network, settings: DesignSettings, resources: Resources) -> Design:
    """When the position is at or below s, order up to S."""
    gains, flow = position_gains(network.forest), network.steady_order
    batch = np.maximum(2 * flow, network.terms.smallest_order * (flow > 0))
    if costs := network.costs:
        holding = np.where(costs["holding_cost"] > 0, costs["holding_cost"], np.inf)
        economic = np.maximum(np.sqrt(2 * costs["fixed_order_cost"] * flow / holding), joint_cycles(network) * flow)
        batch = np.maximum(batch, within_life(network, economic))
    derived = _resting_levels(network, gains) - flow
    batch = np.maximum(batch, _least_levels(network))
    below_given = np.maximum(0, network.levels["order_up_to"] - flow)
    low = _given_or(network, "reorder_point", np.fmin(derived, below_given))
    high = _given_or(network, "order_up_to", low + batch)
    notes = []
    if network.plant.order_band is not None and network.physical:
        notes.append(
            "plant.order_band clips the batches of s-S and the pauses between them. Remove it for a fair test."
        )
    chains = chain_designs(network, gain=gains, level=by_tree(network, high), min_order=by_tree(network, high - low))
    return Design(strategy="s-S", chains=chains, notes=tuple(notes))
