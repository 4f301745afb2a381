"""What shelf lives, uncertain lead times, express sources and suppliers' terms mean for a rule's settings."""

import numpy as np

from scn_agents.control.design import Design
from scn_agents.control.policies.costs import newsvendor_factor, step_deviations, unit_costs
from scn_agents.scenario.network import Network

_SOLD_IN_DATE = 0.6
"""A batch is at most this share of what is sold in a life."""


def supply_settings(network: Network, design: Design) -> dict[str, np.ndarray]:
    """Those of SUPPLY_SETTINGS that this design has a use for on this network: its own, or else the untuned ones."""
    supply, untuned = network.supply, {}
    if supply.express_delay.any() and design.projections:
        untuned["express_factor"] = express_factors(network)[0]
    if supply.express_delay.any() and design.strategy == "base-stock" and design.method is None:
        untuned["express_level"] = _express_levels(network)
    if (network.lives.any() or len(supply.uncertain)) and design.projections:
        untuned["stock_weight"] = _stock_weights(network)
    if (supply.takes_newest & (network.lives > 2)).any() and design.projections:
        untuned["old_stock_weight"] = np.zeros(network.sites)
    if any(terms.order_cost for terms in supply.suppliers) and orders_jointly(network, design).any():
        untuned["join_share"] = _join_shares(network)
    return {name: np.where(np.isnan(own := design.by_site(name)), values, own) for name, values in untuned.items()}


def orders_jointly(network: Network, design: Design) -> np.ndarray:
    """The sites for which the rule decides together with their supplier's other sites."""
    is_s_S = design.strategy == "s-S" and design.method is None and design.chains[0].min_order is not None
    return network.supply.joint & (bool(design.projections) or is_s_S)


def _costs_of_echelons(network: Network) -> tuple[np.ndarray, np.ndarray]:
    """`unit_costs`, with a supplier's shortage as that of its customers."""
    (short, over), forest, demand = unit_costs(network), network.forest, network.mean_demand + 1e-300
    return np.where(forest.branches > 0, forest.below(short * demand) / forest.below(demand), short), over


def express_factors(network: Network) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The safety factors of the express and of the regular order, and whether express can pay at all.

    A unit by express ends a backlog for each step that it gains, or saves one sale. A regular unit too few costs
    the premium.
    """
    supply, (short, over) = network.supply, _costs_of_echelons(network)
    premium = supply.express_cost if network.costs else over
    gained = np.maximum(1, network.forest.delays - supply.express_delay)
    worth = short - (premium / gained if network.plant.shortage == "backorder" else premium)
    pays = (supply.express_delay > 0) & (worth > 0)
    worth = np.maximum(worth, 0)
    return newsvendor_factor(worth, short - worth + over), newsvendor_factor(premium, over), pays


def _express_levels(network: Network) -> np.ndarray:
    factor, _, pays = express_factors(network)
    covered, deviation = network.supply.express_delay + 1, step_deviations(network)
    derived = covered * network.steady_order + factor * deviation * np.sqrt(covered)
    # Where express cannot pay, or a supplier's shops hold the margin, it is for emergencies only.
    derived = np.where(network.forest.branches > 0, np.minimum(derived, covered * network.steady_order), derived)
    never = -10 * (network.forest.delays * network.steady_order + deviation)
    given = network.levels["express_base_stock"]
    return np.where(np.isnan(given), np.where(pays, derived, never), given) * (network.supply.express_delay > 0)


def _stock_weights(network: Network) -> np.ndarray:
    """How fully an order answers to the stock. Orders that overtake each other, or soon expire, are better steadier."""
    supply, delays = network.supply, network.forest.delays
    _, variance, under_way = supply.lead_time_moments(delays)
    weights = 1 - 0.3 * np.sqrt(1 - np.where(variance > 0, np.minimum(1, under_way / np.maximum(variance, 1e-300)), 1))
    short_lived = (network.lives > 0) & (network.lives <= 4 * network.longest_wait) & supply.takes_newest
    return np.where(network.longest_wait > 1, 1, weights) * np.where(short_lived, 0.6, 1)


def joint_cycles(network: Network) -> np.ndarray:
    """For each site, the steps between its supplier's orders if all its sites shared one economic order cycle."""
    cycles = np.zeros(network.sites)
    if network.costs and network.supply.suppliers:
        holding = unit_costs(network)[1] / network.longest_wait * network.steady_order
        for terms, sites in network.supply.buyers():
            if terms.order_cost and holding[sites].any():
                # A line that is ordered less often than every cycle is not paid in each.
                lines, cycle = network.costs["fixed_order_cost"][sites], np.inf
                for _ in range(4):
                    regular = 2 * lines <= holding[sites] * cycle**2 if cycle < np.inf else holding[sites] > 0
                    regular |= holding[sites] == holding[sites].max()
                    cycle = np.sqrt(2 * (terms.order_cost + lines[regular].sum()) / holding[sites][regular].sum())
                cycles[sites] = cycle
    return cycles


def within_life(network: Network, batches: np.ndarray) -> np.ndarray:
    return np.where(
        network.lives > 0, np.minimum(batches, _SOLD_IN_DATE * network.lives * network.steady_order), batches
    )


def _join_shares(network: Network) -> np.ndarray:
    """The share of its batch that a site must have used to join an order. It is 0 if its line costs nothing."""
    lines, holding = network.costs["fixed_order_cost"], unit_costs(network)[1] / network.longest_wait
    own_cycles = np.sqrt(2 * lines / np.maximum(holding * network.steady_order, 1e-300))
    return 0.7 * np.minimum(1, own_cycles / np.maximum(joint_cycles(network), 1e-300))
