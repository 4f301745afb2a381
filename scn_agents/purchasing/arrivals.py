"""When each site can be supplied, and how far its open orders count by their dates. Steps count from today."""

from dataclasses import dataclass
from datetime import datetime
from typing import NamedTuple

import numpy as np

from scn_agents.errors import InputError
from scn_agents.purchasing.holdings import Holdings
from scn_agents.records.lists.holdings import OpenOrder
from scn_agents.scenario.forest import OUTSIDE
from scn_agents.scenario.network import Network
from scn_agents.scenario.supply import NONE
from scn_agents.simulation.rules.timetable import timetable


class Chances(NamedTuple):
    """Arrays have an entry for each site."""

    may_order: np.ndarray
    covered: np.ndarray
    """The step at which its next order after today's could arrive."""
    first_arrival: np.ndarray
    """The step at which its first order from today on could."""


class Awaited(NamedTuple):
    order: OpenOrder
    step: int
    """At which it is taken to arrive."""
    is_overdue: bool
    step_by_age: int | None = None
    """Where a rule sees it, if its lead time is uncertain and it can still be on its way."""


@dataclass(frozen=True, eq=False)
class Arrivals:
    """Arrays have an entry for each site unless they say otherwise."""

    awaited: list[Awaited]
    by_step: np.ndarray
    """[site, step]"""
    slots: np.ndarray
    """What comes before today's order would, as an Observation has it."""
    with_order: np.ndarray
    """What comes together with today's order, and of what comes later as much as the demand after it can use."""
    on_order: np.ndarray
    """All that is due in the steps that today's order covers."""
    late_below: np.ndarray
    """What comes too late for the positions of the sites that it supplies, but in time for its own."""
    usable_below: np.ndarray
    """As much of their late goods as spares it an order."""


def chances_today(network: Network, now: int) -> Chances:
    times, calendar, delays = timetable(network, range(now, now + 1), 1), network.terms.calendar, network.forest.delays
    may_order, covered = times.may_order[0, calendar], delays + times.next_chance[0, calendar]
    return Chances(may_order, covered, np.where(may_order, delays, covered))


def schedule(network: Network, now: int, holdings: Holdings, chances: Chances, means: np.ndarray) -> Arrivals:
    """means[customer, step] is the forecast, which reaches as far as any order covers."""
    forest, covered, steps = network.forest, chances.covered, np.arange(means.shape[1])
    awaited = [_timed(network, now, order) for order in holdings.open_orders]
    by_step, in_slots = np.zeros((network.sites, len(steps))), steps < forest.delays[:, None]
    by_step[in_slots] = np.concatenate(holdings.stocks.arriving)
    as_seen = by_step.copy()
    for order, step, _, step_by_age in awaited:
        if step < len(steps):
            by_step[order.site, step] += order.quantity
            as_seen[order.site, step if step_by_age is None else step_by_age] += order.quantity
    in_time = steps < covered[:, None]
    with_order = as_seen[np.arange(network.sites), forest.delays]
    late_below, usable_below = np.zeros((2, network.sites))
    demand = forest.below(network.by_site(means))
    for site in sorted({order.site for order, step, *_ in awaited if step > forest.delays[order.site]}):
        late, above = by_step[site] * (steps > forest.delays[site]), forest.supplier[site]
        used = _usable(late * in_time[site], demand[site] * in_time[site])
        with_order[site] += used
        if above != OUTSIDE:
            # These goods have left the supplier, whose own order covers more steps.
            needed = demand[site] * (steps < covered[above] + covered[site] - 1)
            usable_below[above] += max(0.0, _usable(late * in_time[above], needed) - used)
            late_below[above] += late[in_time[above] & ~in_time[site]].sum()
    on_order = (by_step * in_time).sum(axis=1)
    return Arrivals(awaited, by_step, as_seen[in_slots], with_order, on_order, late_below, usable_below)


def _timed(network: Network, now: int, order: OpenOrder) -> Awaited:
    clock, delay = network.clock, int(network.forest.delays[order.site])
    if order.due is not None and not clock.dated:
        raise InputError(
            f"The open order {order.reference} is due on {order.due}, but the scenario has no dates. Give --today."
        )
    age = None if order.placed is None or not clock.dated else now - clock.step_of(order.placed)
    if order.due is not None:
        step = clock.step_of(order.due) - now
        # With steps of hours, a date without a time is not past until its day is.
        if step < 0 and not isinstance(order.due, datetime) and order.due == clock.time_of(now).date():
            step = 0
    elif age is not None:
        step = delay - age
    else:
        return Awaited(order, delay - 1, False)
    if (chances := network.supply.lead_time[order.site]) != NONE and step <= delay:
        is_express = age is not None and age >= 0 and step + age <= network.supply.express_delay[order.site]
        age = delay - step if age is None or age < 0 else age
        if age < len(network.supply.lead_times[chances]) and not is_express:
            is_overdue = step < 0 and order.due is not None
            return Awaited(order, delay - 1 if is_overdue else max(0, step), is_overdue, max(0, delay - age))
    return Awaited(order, delay - 1 if step < 0 else step, step < 0)


def _usable(arriving: np.ndarray, demand: np.ndarray) -> float:
    """How much of the goods that arrive at each step the demand from that step on takes."""
    left = used = 0.0
    for goods, wanted in zip(arriving.tolist(), demand.tolist(), strict=True):
        taken = min(left + goods, wanted)
        left, used = left + goods - taken, used + taken
    return used
