"""What each site should order now, from its stock and the whole record of demand."""

import numpy as np
import pandas as pd

from scn_agents.control.design import Design
from scn_agents.errors import InputError, some_names
from scn_agents.purchasing.rule import Memory, placed_orders, recall, wanted_orders
from scn_agents.records.lists.holdings import Stocks
from scn_agents.scenario.network import Network
from scn_agents.scenario.terms import NO_DATE
from scn_agents.simulation.rules.observation import Observation, blank_observation
from scn_agents.simulation.rules.timetable import timetable


def next_orders(
    network: Network, design: Design, stocks: Stocks, now: int, stopped: np.ndarray
) -> tuple[pd.DataFrame, list[str]]:
    """A row for each site, and what had to be assumed. Customers who have `stopped` buying are not ordered for."""
    forest = network.forest
    times, calendar = timetable(network, range(now, now + 1), 1), network.terms.calendar
    may_order, covered = times.may_order[0, calendar], forest.delays + times.next_chance[0, calendar]
    memory = recall(network, design, now, int(covered.max()))
    if memory.expected.means.size:
        memory.expected.means[:, stopped] = memory.expected.variances[:, stopped] = 0
    seen = _observation(network, stocks, memory.expected.means.shape[2])
    wanted = wanted_orders(network, design, seen, memory, now)
    has_demand = forest.below(network.by_site(~stopped)) > 0
    order = placed_orders(network, design, wanted, may_order & has_demand)
    position = (seen.stock - seen.backlog + seen.owed)[:, 0] + [slots.sum() for slots in stocks.arriving]
    forecast = _forecasts(network, memory, covered, stopped)

    notes = _assumptions(network, design) + _calendar_notes(network, may_order, now)
    notes += _remarks(network, stocks, order, may_order & (position <= 0) & (forecast > 0))
    by_echelon = design.method is None and design.local_feedback().nnz > forest.states
    if (by_echelon or design.projections) and forest.branches.any():
        position = forest.below(position)
        notes.append("The position and level of a site that supplies others count all sites below it.")
    level = np.where(has_demand, position + wanted, 0)
    columns = {"order": order, "forecast": forecast, "steps_covered": covered, "position": position, "level": level}
    return pd.DataFrame({"site": network.names, **columns}), notes


def _remarks(network: Network, stocks: Stocks, order: np.ndarray, empty: np.ndarray) -> list[str]:
    asked = np.bincount(network.forest.supplier + 1, order + stocks.owed, network.sites + 1)[1:]
    short = asked > (1 - network.perish_rate) * stocks.stock + [slots[0] for slots in stocks.arriving] + 1e-6
    remarks = {
        "These suppliers have less today than the sites below them order": short,
        "These have demand and nothing in stock or on order, but order nothing, since their level or their costs do "
        "not call for the smallest order": empty & (order <= 0) & (network.forest.branches == 0),
    }
    return [
        f"{text}: {some_names([network.names[site] for site in np.flatnonzero(sites)])}."
        for text, sites in remarks.items()
        if sites.any()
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


def _observation(network: Network, stocks: Stocks, horizon: int) -> Observation:
    forest = network.forest
    owing = np.bincount(forest.supplier + 1, stocks.owed, network.sites + 1)[1:]
    has_customers = network.by_site(np.ones(len(network.customers), dtype=bool))
    for site in np.flatnonzero(~has_customers & (stocks.backlog > 0) & ~np.isclose(stocks.backlog, owing)):
        raise InputError(
            f"backlog = {stocks.backlog[site]:g} at {network.names[site]!r}, which has no customers. Give what it owes "
            "each site below it under that site's owed."
        )
    if network.plant.shortage == "lost":
        for site in np.flatnonzero(stocks.backlog + stocks.owed):
            raise InputError(
                f'{network.names[site]!r} has a backlog or is owed goods, but under plant.shortage = "lost" nothing is '
                'owed. Clear those cells, or set plant.shortage = "backorder".'
            )
    seen = blank_observation(network, horizon, runs=1)
    seen.stock[:, 0], seen.backlog[:, 0] = stocks.stock, stocks.backlog * has_customers + owing
    seen.in_transit[:, 0], seen.owed[:, 0] = np.concatenate(stocks.arriving), stocks.owed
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
