"""What `projected` allows for dates, uncertain lead times and express. docs/planning/supply.md has the reasons."""

from typing import Any

import numpy as np

from scn_agents.compiling import jitable
from scn_agents.simulation.rules.distributions import count_quantile, is_slow, positive_part
from scn_agents.simulation.rules.goods import rounded
from scn_agents.simulation.rules.observation import Observation
from scn_agents.simulation.rules.projector import (
    BATCH_FACTOR,
    FACTOR,
    NEEDED,
    ON_ARRIVAL,
    POSITION,
    RATE,
    SAFETY,
    VARIANCE,
    Projector,
)
from scn_agents.simulation.rules.supply.expiry import carry_with_dates, may_expire
from scn_agents.simulation.rules.supply.plan import (
    EXPIRED,
    EXPRESS_SETTING,
    EXPRESS_TAIL,
    OLD_STOCK_WEIGHT,
    STOCK_WEIGHT,
    SupplyPlan,
)


@jitable
def allow_at_shop(projector: Projector, supply: SupplyPlan, site: Any, seen: Observation) -> None:
    """Corrects the stock that a site with none below it expects on arrival, and sets its express order."""
    own, extra, facts = projector.rows[site.site], supply.rows[site.site], supply.sites[site.site]
    if not (facts.life or facts.delay_variance or facts.extra_delay or facts.express_delay):
        return
    means, variances = seen.demand[site.customer], seen.variance[site.customer]
    for r in range(own.shape[1]):
        extra[EXPIRED, r] = 0
        if facts.life and may_expire(facts, seen, site.reach - 1, r):
            stock, variance, expired, later = carry_with_dates(
                site, facts, seen, means, variances, projector.loses_sales, 0, r
            )
            own[ON_ARRIVAL, r], own[VARIANCE, r], extra[EXPIRED, r] = stock - later, variance, expired + later
            own[POSITION, r] -= extra[EXPIRED, r]
        rate = means[site.reach, r] / site.reach
        if facts.express_delay:
            _order_express(projector, supply, site, seen, r)
        elif facts.delay_variance or facts.extra_delay:
            own[ON_ARRIVAL, r] -= rate * facts.extra_delay
            own[VARIANCE, r] += rate * rate * _delay_variance(projector, site, facts, rate, r)
        is_count = projector.whole_units and is_slow(means[site.reach, r], variances[site.reach, r])
        if not (is_count and means[site.reach, r] < site.slow_below):
            _weigh_stock(projector, supply, site, seen, r)


@jitable
def _weigh_stock(projector: Projector, supply: SupplyPlan, site: Any, seen: Observation, r: int) -> None:
    """Old stock may weigh more: a new order keeps customers who take the newest from it, and it then expires."""
    own, extra, facts = projector.rows[site.site], supply.rows[site.site], supply.sites[site.site]
    means, variances, delay, old = seen.demand[site.customer], seen.variance[site.customer], site.delay, 0.0
    if extra[OLD_STOCK_WEIGHT, r]:
        unsold = seen.in_transit[site.first_slot + delay - 1, r] - (means[delay, r] - means[delay - 1, r])
        old = max(0.0, own[ON_ARRIVAL, r] - positive_part(unsold, variances[delay, r] - variances[delay - 1, r])[0])
    usual = max(0.0, facts.usual_factor) * np.sqrt(own[VARIANCE, r] + variances[site.reach, r] - variances[delay, r])
    own[ON_ARRIVAL, r] += (extra[STOCK_WEIGHT, r] - 1) * (own[ON_ARRIVAL, r] - usual) + extra[OLD_STOCK_WEIGHT, r] * old


@jitable
def _delay_variance(projector: Projector, site: Any, facts: Any, rate: float, r: int) -> float:
    """In steps of demand. Frequent orders overtake each other, which evens out much of a lead time's variance."""
    lot = max(facts.smallest, projector.rows[site.site, BATCH_FACTOR, r] * np.sqrt(rate))
    steps_apart = max(site.reach - site.delay, lot / (rate + 1e-12))
    return min(facts.delay_variance, facts.under_way_variance * steps_apart)


@jitable
def _order_express(projector: Projector, supply: SupplyPlan, site: Any, seen: Observation, r: int) -> None:
    """Express tops up what arrives in its time. The regular order then rests on the surplus over that level.

    That surplus never falls below 0, and so is carried forward as a stock under lost sales is.
    """
    number, facts = site.site, supply.sites[site.site]
    own, extra, soon = projector.rows[number], supply.rows[number], facts.express_delay
    means, variances, slots = (
        seen.demand[site.customer],
        seen.variance[site.customer],
        seen.in_transit[site.first_slot :],
    )
    stock, variance = seen.stock[number, r] - seen.backlog[number, r], 0.0
    for h in range(soon):
        stock += slots[h, r] - (means[h + 1, r] - means[h, r]) - site.loss - (1 - site.kept) * max(stock, 0.0)
        variance += variances[h + 1, r] - variances[h, r]
        if projector.loses_sales:
            stock, variance = positive_part(stock, variance)
    expiring = extra[EXPIRED, r] / site.delay
    stock += slots[soon, r] - (1 - site.kept) * max(stock, 0.0) - soon * expiring
    variance += variances[soon + 1, r] - variances[soon, r]
    margin = extra[EXPRESS_SETTING, r] * np.sqrt(variance)
    if projector.whole_units and is_slow(means[soon + 1, r], variances[soon + 1, r]):
        margin = count_quantile(means[soon + 1, r], variances[soon + 1, r], extra[EXPRESS_TAIL, r]) - means[soon + 1, r]
    surplus = stock - (means[soon + 1, r] - means[soon, r]) - site.loss - margin
    surplus = -rounded(-surplus) if projector.whole_units else surplus
    supply.express[number, r], surplus, variance = max(0.0, -surplus), max(0.0, surplus), 0.0
    own[POSITION, r] = surplus + seen.owed[number, r] + seen.with_order[number, r]
    for h in range(soon + 1, site.delay):
        used = means[h + 1, r] - means[h, r] + site.loss + expiring + (1 - site.kept) * (surplus + max(margin, 0.0))
        surplus, variance = positive_part(
            surplus + slots[h, r] - used, variance + variances[h + 1, r] - variances[h, r]
        )
        own[POSITION, r] += slots[h, r]
    own[ON_ARRIVAL, r], own[VARIANCE, r] = surplus + seen.owed[number, r] + seen.with_order[number, r], variance


@jitable
def allow_for_expiry(projector: Projector, supply: SupplyPlan, top: int, seen: Observation, order: np.ndarray) -> None:
    """A supplier orders again what will expire at it and at the suppliers below, and cannot send that."""
    site = projector.sites[top]
    if supply.sites[site.site].life:
        _expect_expiry(projector, supply, top, seen)
        for r in range(len(order)):
            projector.rows[site.site, POSITION, r] -= supply.rows[site.site, EXPIRED, r]
    for position in range(top, site.end):
        below = projector.sites[position]
        if below.end > position + 1 and supply.sites[below.site].life:
            for r in range(len(order)):
                order[r] += supply.rows[below.site, EXPIRED, r]


@jitable
def allow_at_echelon(projector: Projector, supply: SupplyPlan, top: int, seen: Observation, order: np.ndarray) -> None:
    """Corrects a supplier's order for an uncertain lead time, or sets its express order."""
    site = projector.sites[top]
    own, extra, facts = projector.rows[site.site], supply.rows[site.site], supply.sites[site.site]
    if not (facts.delay_variance or facts.extra_delay or facts.express_delay):
        return
    for r in range(len(order)):
        rate, soon = own[RATE, r], facts.express_delay
        if soon:
            lost = own[NEEDED, r] * projector.loses_sales  # without express
            lacking = order[r] + lost - own[SAFETY, r] - rate * (site.reach - soon - 1) + seen.with_order[site.site, r]
            for slot in range(site.first_slot + soon + 1, site.first_slot + site.delay):
                lacking += seen.in_transit[slot, r]
            # Its shops hold a margin already, so the supplier adds what the express order needs beyond theirs.
            factor = extra[EXPRESS_SETTING, r] - facts.usual_factor
            wanted = max(0.0, lacking + factor * np.sqrt(own[VARIANCE, r] * (soon + 1) / site.reach))
            supply.express[site.site, r] = rounded(wanted) if projector.whole_units else wanted
            order[r] -= max(0.0, supply.express[site.site, r] - lost)
        else:
            deviation = np.sqrt(own[VARIANCE, r])
            own[VARIANCE, r] += rate * rate * _delay_variance(projector, site, facts, rate, r)
            added = max(own[FACTOR, r], facts.usual_factor / 2) * (np.sqrt(own[VARIANCE, r]) - deviation)
            own[SAFETY, r] += added
            order[r] += added + rate * facts.extra_delay


@jitable
def _expect_expiry(projector: Projector, supply: SupplyPlan, top: int, seen: Observation) -> None:
    """Set EXPIRED for a supplier, whose goods must leave in time to reach the sites below."""
    site, sooner = projector.sites[top], projector.sites[top + 1].delay
    own, extra, facts = projector.rows[site.site], supply.rows[site.site], supply.sites[site.site]
    means, variances = supply.outflow[0], supply.outflow[1]
    for r in range(own.shape[1]):
        extra[EXPIRED, r] = 0
        if may_expire(facts, seen, site.reach - 1 + sooner, r):
            for h in range(site.reach + 1):
                means[h, r], variances[h, r] = h * own[RATE, r], h * own[VARIANCE, r] / site.reach
            _, _, expired, later = carry_with_dates(site, facts, seen, means, variances, False, sooner, r)
            extra[EXPIRED, r] = expired + later
