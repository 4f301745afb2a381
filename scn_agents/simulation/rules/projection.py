"""The orders of `projected`: against the stock that is expected when they arrive. docs/least-cost.md has the method."""

from typing import Any

import numpy as np

from scn_agents.compiling import jitable
from scn_agents.simulation.rules.distributions import (
    COUNT_MEAN,
    COUNT_TAIL,
    COUNT_VARIANCE,
    QUANTILE,
    count_excess,
    count_quantiles,
    is_slow,
    positive_part,
)
from scn_agents.simulation.rules.lots import lot_choices, lot_pays, whole_lots
from scn_agents.simulation.rules.observation import Observation
from scn_agents.simulation.rules.projector import (
    BATCH_FACTOR,
    DEVIATIONS,
    FACTOR,
    IS_SLOW,
    NEEDED,
    ON_ARRIVAL,
    POSITION,
    RATE,
    SAFETY,
    SERVICE_FACTOR,
    TAIL,
    VARIANCE,
    Projector,
)
from scn_agents.simulation.rules.supply.allowances import allow_at_echelon, allow_at_shop, allow_for_expiry
from scn_agents.simulation.rules.supply.plan import SupplyPlan
from scn_agents.simulation.rules.timetable import Timetable

_LEAST_KEPT = 0.2
"""However fast goods perish, no more than five are ordered for one that is sold."""


@jitable
def project(
    projector: Projector, supply: SupplyPlan | None, seen: Observation, table: Timetable, t: int, orders: np.ndarray
) -> None:
    """Set orders[site, run]. `t` is now in the timetable."""
    sites = projector.sites
    for position in range(len(sites) - 1, -1, -1):
        site = sites[position]
        site.reach = table.next_chance[t, site.calendar] + site.delay - t
        _cover_only_in_date(site, site)
        if site.end == position + 1:
            _carry_stock_forward(projector, site, seen)
            if supply is not None:
                allow_at_shop(projector, supply, site, seen)
            _order_for_customers(projector, site, seen, orders[site.site])
        else:
            _order_for_echelon(projector, position, seen, table, t, orders[site.site])
            if supply is not None:
                allow_for_expiry(projector, supply, position, seen, orders[site.site])
            if projector.loses_sales:
                _leave_out_lost_sales(projector, position, seen, orders[site.site])
            if supply is not None:
                allow_at_echelon(projector, supply, position, seen, orders[site.site])
            if site.in_lots:
                _echelon_in_lots(projector, site, orders[site.site])


@jitable
def _cover_only_in_date(site: Any, buyer: Any) -> None:
    """An order of `buyer`, which is this site or one above it, cannot cover demand beyond its date."""
    if buyer.life:
        site.reach = max(site.delay + 1, min(site.reach, buyer.delay + buyer.life))


@jitable
def _carry_stock_forward(projector: Projector, site: Any, seen: Observation) -> None:
    """Set ON_ARRIVAL and VARIANCE: the stock as a mean and a variance, after the slots that come before this order."""
    own, means, variances = projector.rows[site.site], seen.demand[site.customer], seen.variance[site.customer]
    stock, backlog, owed = seen.stock[site.site], seen.backlog[site.site], seen.owed[site.site]
    kept, delay, capacity, loses_sales, runs = site.kept, site.delay, site.capacity, projector.loses_sales, len(stock)
    for r in range(runs):
        own[ON_ARRIVAL, r], own[VARIANCE, r] = stock[r] - backlog[r], 0
    for h in range(delay + 1):
        for r in range(runs):
            own[ON_ARRIVAL, r] -= (1 - kept) * max(own[ON_ARRIVAL, r], 0.0)
            own[VARIANCE, r] *= kept * kept
        if h == delay:
            for r in range(runs):
                own[ON_ARRIVAL, r] += seen.with_order[site.site, r]
            break
        arriving, slot_loss = seen.in_transit[site.first_slot + h], site.slot_loss
        with_owed = 1.0 if h == delay - 1 else 0.0
        for r in range(runs):
            mean = own[ON_ARRIVAL, r] + arriving[r] + with_owed * owed[r] - slot_loss - (means[h + 1, r] - means[h, r])
            variance = own[VARIANCE, r] + variances[h + 1, r] - variances[h, r]
            if loses_sales:
                mean, variance = positive_part(mean, variance)
            own[ON_ARRIVAL, r], own[VARIANCE, r] = min(mean, capacity), variance
    if projector.whole_units:
        for r in range(runs):
            own[POSITION, r] = stock[r] - backlog[r] + owed[r] + seen.with_order[site.site, r]
        for slot in range(site.first_slot, site.first_slot + delay):
            for r in range(runs):
                own[POSITION, r] += seen.in_transit[slot, r]


@jitable
def _order_for_customers(projector: Projector, site: Any, seen: Observation, order: np.ndarray) -> None:
    """The demand until the next order can arrive, plus the safety stock, less the stock on arrival."""
    own, means, variances = projector.rows[site.site], seen.demand[site.customer], seen.variance[site.customer]
    kept, delay, reach, capacity, loss, left = site.kept, site.delay, site.reach, site.capacity, site.loss, 1.0
    for r in range(len(order)):
        order[r] = 0
    for h in range(delay, reach):
        left = max(left * kept, _LEAST_KEPT) if h > delay else 1.0
        for r in range(len(order)):
            order[r] += (means[h + 1, r] - means[h, r] + loss) / left
    for r in range(len(order)):
        deviation = np.sqrt(own[VARIANCE, r] + variances[reach, r] - variances[delay, r])
        own[SAFETY, r] = min(own[FACTOR, r] * deviation, capacity)
        order[r] += own[SAFETY, r] / left - own[ON_ARRIVAL, r]
    if not (projector.whole_units or site.in_lots):
        return
    slow_runs, slow_below = 0, site.slow_below
    for r in range(len(order)):
        own[NEEDED, r] = order[r] + own[ON_ARRIVAL, r] - own[SAFETY, r] / left
        own[RATE, r] = means[reach, r] / reach
        slow = is_slow(means[reach, r], variances[reach, r]) & (means[reach, r] < slow_below)
        own[IS_SLOW, r] = projector.whole_units & slow
        slow_runs += own[IS_SLOW, r] > 0
    if slow_runs:
        _order_of_slow_goods(projector, site, seen, order)
    for r in range(len(order) if site.in_lots else 0):
        if not own[IS_SLOW, r]:
            variance = own[VARIANCE, r] + variances[reach, r] - variances[delay, r]
            order[r] = _in_lots(projector, site, order[r], own[NEEDED, r] - own[ON_ARRIVAL, r], variance, r)


@jitable
def _order_of_slow_goods(projector: Projector, site: Any, seen: Observation, order: np.ndarray) -> None:
    """What leaves the shelf until the next order can arrive is a count, and the position is raised to its quantile."""
    own, means, variances = projector.rows[site.site], seen.demand[site.customer], seen.variance[site.customer]
    counts, reach, delay, capacity, runs = projector.counts, site.reach, site.delay, site.capacity, len(order)
    for r in range(runs):
        # The normal approximation can find stock where none is on its way.
        on_arrival = min(own[ON_ARRIVAL, r], own[POSITION, r])
        used, dispersion = own[POSITION, r] - on_arrival, variances[reach, r] / (means[reach, r] + 1e-12)
        counts[COUNT_MEAN, r] = (used + own[NEEDED, r]) * own[IS_SLOW, r]
        counts[COUNT_VARIANCE, r] = min(own[VARIANCE, r], used * dispersion) + variances[reach, r] - variances[delay, r]
        counts[COUNT_TAIL, r] = own[TAIL, r]
        own[ON_ARRIVAL, r] = on_arrival if own[IS_SLOW, r] else own[ON_ARRIVAL, r]
    count_quantiles(counts)
    for r in range(runs):
        level = min(counts[QUANTILE, r], counts[COUNT_MEAN, r] + capacity)
        own[SAFETY, r] = level - counts[COUNT_MEAN, r] if own[IS_SLOW, r] else own[SAFETY, r]
        order[r] = level - own[POSITION, r] if own[IS_SLOW, r] else order[r]
    for r in range(runs if site.in_lots else 0):
        if own[IS_SLOW, r] and order[r] > 0:
            mean, variance, position = counts[COUNT_MEAN, r], counts[COUNT_VARIANCE, r], own[POSITION, r]
            batch, period_demand = _batch(projector, site, r)
            smaller, larger = lot_choices(order[r], batch, site.smallest, site.pack)
            avoided = count_excess(mean, variance, position + smaller) - count_excess(mean, variance, position + larger)
            pays = lot_pays(avoided, larger - smaller, own[TAIL, r], period_demand, projector.loses_sales and not batch)
            order[r] = larger if pays else smaller


@jitable
def _batch(projector: Projector, site: Any, r: int) -> tuple[float, float]:
    """What the economic order quantity adds to an order, and the demand from one chance to order until the next."""
    own = projector.rows[site.site]
    period_demand = own[RATE, r] * (site.reach - site.delay)
    return max(0.0, own[BATCH_FACTOR, r] * np.sqrt(own[RATE, r]) - period_demand), period_demand


@jitable
def _in_lots(projector: Projector, site: Any, wanted: float, shortfall: float, variance: float, r: int) -> float:
    """The better of the two orders around the one wanted. Without any, the shortage is a normal `shortfall`."""
    if wanted <= 0:
        return wanted
    batch, period_demand = _batch(projector, site, r)
    smaller, larger = lot_choices(wanted, batch, site.smallest, site.pack)
    avoided = positive_part(shortfall - smaller, variance)[0] - positive_part(shortfall - larger, variance)[0]
    tail = projector.rows[site.site, TAIL, r]
    pays = lot_pays(avoided, larger - smaller, tail, period_demand, projector.loses_sales and not batch)
    return larger if pays else smaller


@jitable
def _order_for_echelon(
    projector: Projector, top: int, seen: Observation, table: Timetable, t: int, order: np.ndarray
) -> None:
    """What every site at and below this one needs until the order after this one can reach it, less what each has."""
    sites = projector.sites
    own, runs = projector.rows[sites[top].site], len(order)
    for r in range(runs):
        order[r], own[VARIANCE, r], own[DEVIATIONS, r], own[SAFETY, r], own[RATE, r] = 0, 0, 0, 0, 0
    for position in range(top, sites[top].end):
        site = sites[position]
        if position > top:
            site.reach = table.next_chance[t + sites[site.above].reach - 1, site.calendar] + site.delay - t
            _cover_only_in_date(site, sites[top])
            if site.out_of_reach:
                continue
        if site.end == position + 1:
            _add_need_of_shop(projector, site, seen, order)
        else:
            _add_need_of_supplier(projector, site, seen, order)
        if site.customer >= 0:
            means, variances = seen.demand[site.customer], seen.variance[site.customer]
            unknown = sites[top].reach - (position > top)
            for r in range(runs):
                own[VARIANCE, r] += variances[unknown, r]
                own[DEVIATIONS, r] += np.sqrt(variances[unknown, r])
                own[RATE, r] += means[unknown, r] / unknown
    correlation, capacity, growth = sites[top].correlation, sites[top].capacity, sites[top].growth
    for r in range(runs):
        own[VARIANCE, r] = (1 - correlation) * own[VARIANCE, r] + correlation * own[DEVIATIONS, r] ** 2
        own[SAFETY, r] = min(own[FACTOR, r] * np.sqrt(own[VARIANCE, r]), capacity)
        order[r] = growth * order[r] + own[SAFETY, r]
        own[POSITION, r] = seen.stock[sites[top].site, r]


@jitable
def _echelon_in_lots(projector: Projector, site: Any, order: np.ndarray) -> None:
    """An echelon weighs a lot as one newsvendor would, with the service of its shops."""
    own = projector.rows[site.site]
    for r in range(len(order)):
        shortfall = order[r] - own[SERVICE_FACTOR, r] * np.sqrt(own[VARIANCE, r])
        order[r] = _in_lots(projector, site, order[r], shortfall, own[VARIANCE, r], r)


@jitable
def _leave_out_lost_sales(projector: Projector, top: int, seen: Observation, order: np.ndarray) -> None:
    """Sales that a supplier's shops will lose before this order can reach them are not bought for.

    POSITION comes in as the stock that it can send, and NEEDED is left with those sales.
    """
    sites, site, runs = projector.sites, projector.sites[top], len(order)
    own = projector.rows[site.site]
    supplied, lost, lacking = own[POSITION], own[NEEDED], own[ON_ARRIVAL]
    for r in range(runs):
        lost[r] = 0
    for h in range(site.delay):
        arriving = seen.in_transit[site.first_slot + h]
        for r in range(runs):
            supplied[r] += arriving[r]
            lacking[r] = -supplied[r]
        for position in range(top + 1, site.end):
            shop = sites[position]
            if shop.above == top and shop.end == position + 1 and not shop.out_of_reach:
                means, has = seen.demand[shop.customer], projector.rows[shop.site, ON_ARRIVAL]
                until, since = means[shop.delay + h + 1], means[shop.delay]
                for r in range(runs):
                    lacking[r] += max(0.0, until[r] - since[r] - has[r])
        for r in range(runs):
            lost[r] = max(lost[r], lacking[r])
    for r in range(runs):
        order[r] -= lost[r]


@jitable
def _add_need_of_shop(projector: Projector, site: Any, seen: Observation, order: np.ndarray) -> None:
    """What one shop has too much of helps no other, and what it lacks it will order in its own lots."""
    own, means, reach, delay = projector.rows[site.site], seen.demand[site.customer], site.reach, site.delay
    growth, lost, perishing = site.growth, site.loss * (reach - delay), (1 - site.kept) * (reach - delay - 1)
    in_lots, smallest, pack = site.in_lots, site.smallest, site.pack
    for r in range(len(order)):
        needed = growth * (means[reach, r] - means[delay, r]) + lost + own[SAFETY, r]
        lacking = max(0.0, needed + perishing * max(own[SAFETY, r], 0.0) - own[ON_ARRIVAL, r])
        order[r] += whole_lots(lacking, smallest, pack) if in_lots else lacking


@jitable
def _add_need_of_supplier(projector: Projector, site: Any, seen: Observation, order: np.ndarray) -> None:
    own, means, reach, delay = projector.rows[site.site], seen.demand[max(0, site.customer)], site.reach, site.delay
    lasting, serves = site.kept ** (delay + 1), 1.0 if site.customer >= 0 else 0.0
    lost, perishing = site.loss * reach - (site.loss - site.slot_loss) * delay, (1 - site.kept) * (reach - delay - 1)
    number = site.site
    for r in range(len(order)):
        stock = seen.stock[number, r] - seen.backlog[number, r]
        order[r] += serves * means[reach, r] + lost - (lasting * stock if stock > 0 else stock) - seen.owed[number, r]
        order[r] += own[SAFETY, r] + perishing * max(own[SAFETY, r], 0.0) - seen.with_order[number, r]
    for slot in range(site.first_slot, site.first_slot + delay):
        for r in range(len(order)):
            order[r] -= seen.in_transit[slot, r]
