"""A design's ordering rule, applied once, to a state that comes from outside the engines."""

from dataclasses import dataclass, replace

import numpy as np

from scn_agents.compiling import compiled
from scn_agents.control.design import Design, customers_by_tree
from scn_agents.control.matching import has_levels
from scn_agents.purchasing.ahead import DemandAhead
from scn_agents.purchasing.supply.suppliers import allow_for_rounding
from scn_agents.scenario.file.schema import Noise
from scn_agents.scenario.network import Network
from scn_agents.simulation.batch.engine import BatchEngine
from scn_agents.simulation.forecasts import DesignForecasts, Expected
from scn_agents.simulation.ordering import OrderConstants, order_constants
from scn_agents.simulation.rules.goods import TIE
from scn_agents.simulation.rules.observation import Observation, error_state, set_forecast
from scn_agents.simulation.rules.orders import unless_small, within_band, within_terms
from scn_agents.simulation.rules.planning import needs_planning, plan_orders
from scn_agents.simulation.rules.projector import start_projector
from scn_agents.simulation.rules.supply.plan import LEVEL, SupplyPlan, start_supply_plan
from scn_agents.simulation.rules.timetable import Timetable, timetable

_NEVER = -1


@dataclass(frozen=True, eq=False)
class Memory:
    """What a rule knows of the demand until now."""

    expected: Expected
    """For the one step that is now."""
    last_errors: np.ndarray
    """[customer]: the last usable demand, less its planned mean."""
    request_errors: np.ndarray
    """[site]: the moving average of what a site was asked for, less the planned mean."""


def recall(network: Network, design: Design, now: int, least_horizon: int, ahead: DemandAhead) -> Memory:
    """From the demand of the steps before `now`. Drawn demand is taken to have followed its plan."""
    table, planned = network.demand_table, network.mean_demand[network.customers]
    if design.projections and len(table.recorded) == len(planned) and _only_projects(design):
        means, variances = ahead.means[None, ..., None].copy(), ahead.variances[None, ..., None].copy()
        expected = Expected(means, variances, np.zeros((0, network.sites, 1)))
        return Memory(expected, np.zeros(len(planned)), np.zeros(network.sites))
    demand, usable = table.at(range(now)), table.usable(range(now))
    if network.plant.whole_units:
        demand = np.floor(demand + 0.5 + TIE)
    forecasts = DesignForecasts(network, design, 1, least_horizon)
    if now:
        forecasts.learn(demand[..., None])
    last_errors = np.zeros(len(planned))
    for row in range(now):
        last_errors = np.where(usable[row], demand[row] - planned, last_errors)
    # The orders of a step come before its demand, so any will do.
    expected = forecasts.advance(planned[None, :, None])
    return Memory(expected, last_errors, _request_errors(network, design, demand, usable))


def _only_projects(design: Design) -> bool:
    return not any(chain.demand_gain is not None or chain.moving_average or chain.filters for chain in design.chains)


def _request_errors(network: Network, design: Design, demand: np.ndarray, usable: np.ndarray) -> np.ndarray:
    windows = np.array([chain.moving_average.window if chain.moving_average else 0 for chain in design.chains])
    windows, sites = windows[network.forest.tree], np.arange(network.sites)
    if not windows.any() or not len(demand):
        return np.zeros(network.sites)
    requests, counted = network.by_site(demand.T), network.by_site(usable.T, True)
    if network.forest.branches.any():
        below = network.forest.supplier >= 0
        np.add.at(requests, network.forest.supplier[below], _past_orders(network, design, len(demand)).T[below])
    remembered = np.zeros((network.sites, windows.max()))
    for step, errors in enumerate((requests - network.planned_request[:, None]).T):
        own = sites[counted[:, step] & (windows > 0)]
        remembered[own, step % windows[own]] = errors[own]
    return remembered.sum(axis=1) / np.maximum(windows, 1)


def _past_orders(network: Network, design: Design, steps: int) -> np.ndarray:
    """[step, site]: what the design would have ordered. No file records that, so this alone is simulated."""
    planned = replace(network.as_planned(), steps=steps, warmup=0, events=(), noise=Noise())
    traces = BatchEngine(planned, [design]).traces(0, range(1))
    return np.concatenate([trace.order[..., 0].copy() for _, trace in traces])


def constants_without(network: Network, design: Design, stopped: np.ndarray) -> OrderConstants:
    """The rule's constants, less what its suppliers keep for the customers who have `stopped` buying.

    A projection and a moving average follow the demand by themselves.
    """
    constants, forest = order_constants(network, design), network.forest
    gone = forest.below(network.mean_demand * network.by_site(stopped))
    if design.projections or not gone.any():
        return constants
    follows = np.array([chain.moving_average is not None for chain in design.chains])[forest.tree]
    gone = np.where(follows | (forest.branches == 0), 0, gone)
    if not has_levels(design):
        return replace(constants, base=constants.base - gone)
    share = gone / np.maximum(forest.below(network.mean_demand), 1e-300)
    threshold = np.where(share < 1, constants.threshold * np.maximum(1 - share, TIE), constants.threshold)
    return replace(constants, base=constants.base - share * np.nan_to_num(design.by_site("level")), threshold=threshold)


def wanted_orders(
    network: Network,
    design: Design,
    constants: OrderConstants,
    supply: SupplyPlan | None,
    seen: Observation,
    memory: Memory,
    now: int,
    idle: np.ndarray,
) -> np.ndarray:
    """The terms of the agents' OrderingLaw, for all sites at once. What `idle` sites hold serves no other site."""
    errors, unseen = error_state(network, seen)[:, 0], idle[network.forest.state_site]
    errors[unseen] = -network.steady_state[unseen] if has_levels(design) else 0
    wanted = constants.base + design.sparse_feedback() @ errors
    for chain, sites, customers in zip(design.chains, network.forest.trees, customers_by_tree(network), strict=True):
        if chain.demand_gain is not None:
            wanted[sites] += chain.demand_gain.reshape(len(chain.delays), -1) @ memory.last_errors[customers]
        if chain.moving_average:
            wanted[sites] += chain.moving_average.gain * memory.request_errors[sites]
    planned = np.zeros((network.sites, 1))
    if len(memory.expected.feedforward):
        planned += memory.expected.feedforward[0]
    if needs_planning(network, design):
        times = timetable(network, range(now, now + 1), seen.demand.shape[1])
        # One more calendar, on which `supply_plan` puts the sites that are not supplied.
        times = Timetable(np.pad(times.may_order, ((0, 0), (0, 1))), np.pad(times.next_chance, ((0, 0), (0, 1))))
        if design.projections:
            compiled(set_forecast)(seen, memory.expected.means[0], memory.expected.variances[0])
        compiled(plan_orders)(start_projector(network, design, 1), supply, seen, times, 0, planned)
    return wanted + planned[:, 0]


def supply_plan(
    network: Network, design: Design, constants: OrderConstants, horizon: int, is_supplied: np.ndarray
) -> SupplyPlan | None:
    """Sites that are not supplied get no express order, and neither start nor fill up their supplier's."""
    if not network.supply.in_use:
        return None
    supply = start_supply_plan(network, design, 1, horizon)
    supply.sites["calendar"][~is_supplied], supply.sites["express_delay"][~is_supplied] = _NEVER, 0
    supply.rows[:, LEVEL, 0] += constants.base - order_constants(network, design).base
    allow_for_rounding(supply)
    return supply


def placed_orders(network: Network, constants: OrderConstants, wanted: np.ndarray, may_order: np.ndarray) -> np.ndarray:
    """After the rule's threshold, and the plant's limits and terms."""
    terms, whole_units = network.terms, network.plant.whole_units
    orders = np.zeros(network.sites)
    for site in np.flatnonzero(may_order):
        order = unless_small(wanted[site], constants.threshold[site])
        orders[site] = within_band(order, constants.least[site], constants.most[site], whole_units)
        if terms.apply[site]:
            orders[site] = within_terms(orders[site], terms.min_order[site], terms.pack_size[site], whole_units)
    return orders + 0.0  # no negative zero
