"""What each site should order now, from its stock and the whole record of demand."""

from dataclasses import dataclass

import numpy as np

from scn_agents.control.design import Design
from scn_agents.errors import some_names
from scn_agents.purchasing.lines.courses import saved_by_late_shipments
from scn_agents.purchasing.rule import Memory, constants_without, placed_orders, recall, supply_plan, wanted_orders
from scn_agents.purchasing.state import State
from scn_agents.purchasing.supply.lots import carrying_dates, out_of_date
from scn_agents.purchasing.supply.suppliers import JointLines, accepted_orders
from scn_agents.scenario.network import Network
from scn_agents.scenario.terms import NO_DATE
from scn_agents.simulation.rules.observation import Observation, blank_observation
from scn_agents.simulation.rules.supply.plan import NEED, TOP_UP


@dataclass(frozen=True, eq=False)
class Decision:
    """Arrays have an entry for each site."""

    order: np.ndarray
    express: np.ndarray
    joint: JointLines
    forecast: np.ndarray
    """The demand at and below it over the steps that its order covers."""
    position: np.ndarray
    level: np.ndarray
    by_echelon: bool
    """Whether positions and levels count all sites below."""
    has_demand: np.ndarray
    notes: list[str]
    """What had to be assumed."""


def next_orders(state: State, design: Design) -> Decision:
    """Customers who have stopped buying are not ordered for, and an inactive product is not bought."""
    network, now, stopped, arrivals = state.network, state.today.step, state.stopped, state.arrivals
    forest, may_order, covered = network.forest, state.chances.may_order, state.chances.covered
    memory = recall(network, design, now, int(covered.max()), state.ahead)
    if memory.expected.means.size:
        memory.expected.means[:, stopped] = memory.expected.variances[:, stopped] = 0
    reads_below = design.method is None and design.local_feedback().nnz > forest.states
    by_echelon = bool((reads_below or design.projections) and forest.branches.any())
    horizon = memory.expected.means.shape[2]
    expiring = out_of_date(state.lots, network.sites, horizon)
    dated = carrying_dates(network, expiring) if design.projections else network
    seen = _observation(state, dated, expiring, by_echelon)
    if design.projections and network.plant.shortage == "lost" and arrivals.usable_below.any():
        # The rule leaves those sales out already.
        seen.with_order[:, 0] -= np.minimum(arrivals.usable_below, saved_by_late_shipments(state))
    has_demand = forest.below(network.by_site(~stopped)) > 0
    is_supplied = has_demand & ~state.not_bought
    constants = constants_without(network, design, stopped)
    supply = supply_plan(dated, design, constants, horizon, is_supplied)
    wanted = wanted_orders(dated, design, constants, supply, seen, memory, now, ~has_demand)
    order, joint = accepted_orders(network, supply, placed_orders(network, constants, wanted, may_order & is_supplied))
    express = np.zeros(network.sites) if supply is None else supply.express[:, 0] + 0.0
    if supply is not None and joint.is_weighed:
        wanted = np.where(network.supply.joint, supply.rows[:, NEED if design.projections else TOP_UP, 0], wanted)
    position = state.net_stock + state.stocks.owed + arrivals.on_order
    forecast = _forecasts(network, memory, covered, stopped)

    notes = _assumptions(network, design) + _calendar_notes(network, may_order, now)
    notes += _supply_notes(state, design, express)
    has_nothing = (position + express + joint.held_back <= 0) & (forecast > 0)
    notes += _remarks(state, order, may_order & is_supplied & has_nothing)
    if not design.projections and (partly := has_demand & (forest.below(network.by_site(stopped)) > 0)).any():
        names = some_names([network.names[site] for site in np.flatnonzero(partly)])
        notes.append(f"These order only for the share of their demand that has not stopped: {names}.")
    if by_echelon:
        position = forest.below(position + arrivals.late_below)
        notes.append("The position and level of a site that supplies others count all sites below it.")
    level = np.where(is_supplied, position + express + wanted, 0)
    return Decision(order, express, joint, forecast, position, level, by_echelon, has_demand, notes)


def _remarks(state: State, order: np.ndarray, empty: np.ndarray) -> list[str]:
    network, stocks = state.network, state.stocks
    asked = np.bincount(network.forest.supplier + 1, order + stocks.owed, network.sites + 1)[1:]
    short = asked > (1 - network.perish_rate) * stocks.stock + state.arrivals.by_step[:, 0] + 1e-6
    remarks = {
        "These have less today than the sites that they supply ask for": short,
        "These have demand and nothing in stock or on order, but order nothing, since their level or their costs do "
        "not call for the smallest order": empty & (order <= 0) & (network.forest.branches == 0),
    }
    return _naming_sites(network, {text: np.flatnonzero(sites).tolist() for text, sites in remarks.items()})


def _naming_sites(network: Network, remarks: dict[str, list[int]]) -> list[str]:
    return [
        f"{text}: {some_names([network.names[site] for site in sites])}." for text, sites in remarks.items() if sites
    ]


def _calendar_notes(network: Network, may_order: np.ndarray, now: int) -> list[str]:
    notes, terms = [], network.terms
    if not may_order.all():
        names = some_names([network.names[site] for site in np.flatnonzero(~may_order)])
        notes.append(f"{(~may_order).sum():,} of the sites may not order at this step: {names}.")
    if ((terms.review_period > 1) & (terms.review_from == NO_DATE)).any():
        origin = f"{network.clock.text_of(0)}, the first step after the history" if now else "today"
        notes.append(
            f"review_period is counted from {origin}, and so moves with the export. Give review_from, a date on which "
            "the site orders."
        )
    return notes


def _supply_notes(state: State, design: Design, express: np.ndarray) -> list[str]:
    network, supply, lots = state.network, state.network.supply, state.lots
    follows_dates, uses_express = bool(design.projections), bool(design.projections) or design.strategy == "base-stock"
    counts_on_life = (network.lives > 0) & (network.lives <= state.chances.covered) & follows_dates
    unused_express = [] if uses_express else np.flatnonzero(supply.express_delay).tolist()
    remarks = {
        "Stock without an expiry date is assumed to have arrived in the last step. If it is older, too little is "
        "ordered, so give the stock report its dates": [
            site for site, own in lots.items() if any(lot.expires is None for lot in own)
        ],
        "Lots that are dated beyond their shelf life are planned to last no longer than it": [
            site for site, own in lots.items() if counts_on_life[site] and own[-1].last_step >= network.lives[site]
        ],
        f"{design.strategy} counts all stock that is still in date, also what will expire before it is sold": [
            site for site, own in lots.items() if not follows_dates and own[0].last_step < state.chances.covered[site]
        ],
        f"{design.strategy} does not use the express source": unused_express,
        "These lead times vary, so a due date is the usual one, and open orders count by their age": (
            supply.uncertain.tolist()
        ),
        "No pack size, minimum or order day applies to these express orders": np.flatnonzero(
            (express > 0) & (network.terms.apply | supply.joint)
        ).tolist(),
    }
    return _naming_sites(network, remarks)


def _observation(state: State, dated: Network, expiring: np.ndarray, by_echelon: bool) -> Observation:
    stocks, arrivals, seen = state.stocks, state.arrivals, blank_observation(dated, expiring.shape[1], runs=1)
    seen.expiring[..., 0] = expiring[dated.lives > 0]
    seen.stock[:, 0], seen.backlog[:, 0] = stocks.stock, state.backlog
    seen.in_transit[:, 0], seen.owed[:, 0] = arrivals.slots, stocks.owed
    seen.with_order[:, 0] = arrivals.with_order + by_echelon * arrivals.usable_below
    return seen


def _forecasts(network: Network, memory: Memory, covered: np.ndarray, stopped: np.ndarray) -> np.ndarray:
    """The demand at and below each site over the steps that its order covers."""
    means = np.repeat(network.mean_demand[network.customers, None], covered.max(), axis=1)
    if memory.expected.means.size:
        means = memory.expected.means[0, :, :, 0]
    totals = network.forest.below(network.by_site(np.cumsum(means, axis=1) * ~stopped[:, None]))
    totals = totals[np.arange(network.sites), covered - 1]
    return np.where(totals > 0, np.maximum(0, totals + covered * memory.request_errors), 0)


def _assumptions(network: Network, design: Design) -> list[str]:
    chains, notes = design.chains, []
    remembers = any(chain.moving_average or chain.demand_gain is not None or chain.projection for chain in chains)
    if remembers and any(plan.series is None for plan in network.demands):
        notes.append("Where demand has no record, the recent demand is assumed to have followed the plan.")
    if any(chain.moving_average for chain in chains) and network.forest.branches.any():
        notes.append(
            "The recent orders of the sites below a supplier are assumed to be those this strategy would have placed."
        )
    if any(chain.loss_estimate for chain in chains):
        notes.append("Losses in transit and in stock are assumed to have been as planned.")
    if network.events:
        notes.append("The scenario's events are for simulations, and these orders do not allow for them.")
    if len(network.lanes):
        notes.append("The scenario's transfer lanes are left out: these orders count on no transfer, and plan none.")
    return notes
