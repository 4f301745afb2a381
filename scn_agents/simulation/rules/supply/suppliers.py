"""Deciding for a supplier's sites together: who joins an order, what fills it up, and whether it waits.

A rule first sets each site's NEED, which is above 0 if it must order, and its TOP_UP, the order that would last a whole
cycle. Without an order it would be short of a normal amount, with mean SHORTFALL and variance SPREAD. A unit is worth
holding if it is needed with a chance above TAIL. Afterwards ALONE, JOINED and FILLED are the three parts of its order.
"""

from typing import Any

import numpy as np

from scn_agents.compiling import jitable
from scn_agents.simulation.rules.distributions import positive_part
from scn_agents.simulation.rules.goods import TIE
from scn_agents.simulation.rules.lots import lot_choices, lot_pays, whole_lots
from scn_agents.simulation.rules.orders import within_terms
from scn_agents.simulation.rules.supply.plan import (
    ALONE,
    DEMAND_RATE,
    FILLED,
    JOIN_SHARE,
    JOINED,
    NEED,
    PERIOD_DEMAND,
    SHORTFALL,
    SPREAD,
    TAIL,
    TOP_UP,
    SupplyPlan,
)

_PAST_ITS_DATE = 1e6


@jitable
def reaches_minimum(value: float, min_value: float) -> bool:
    return value >= min_value * (1 - 1e-12) - TIE


@jitable
def order_together(
    supply: SupplyPlan, may_order: np.ndarray, projects: bool, loses_sales: bool, orders: np.ndarray
) -> None:
    """Set orders[site, run] at the sites of each supplier. `may_order` has an entry for each calendar."""
    for supplier in supply.suppliers:
        buyers = supply.buyers[supplier.first : supplier.end]
        for r in range(orders.shape[1]):
            value = _choose_lines(supply, buyers, may_order, supplier.order_cost > 0, projects, loses_sales, r)
            placed = value >= 0
            if placed and not reaches_minimum(value, supplier.min_value):
                placed = _fill_up(supply, buyers, may_order, supplier.min_value - value, r)
                placed = placed and _pays_now(supply, buyers, r)
                placed = placed and (not loses_sales or _is_worth_its_waste(supply, buyers, r))
            elif placed and projects and supplier.order_cost:
                placed = _pays_now(supply, buyers, r)
            for site in buyers:
                orders[site, r] = _line(supply.rows[site], r) if placed else 0.0


@jitable
def _line(own: np.ndarray, r: int) -> float:
    return own[ALONE, r] + own[JOINED, r] + own[FILLED, r]


@jitable
def _choose_lines(
    supply: SupplyPlan,
    buyers: np.ndarray,
    may_order: np.ndarray,
    shares_cost: bool,
    projects: bool,
    loses_sales: bool,
    r: int,
) -> float:
    """Set ALONE and JOINED. Returns the value of the order, or −1 if no site needs one."""
    needed, value = False, 0.0
    for site in buyers:
        own, facts = supply.rows[site], supply.sites[site]
        own[ALONE, r] = own[JOINED, r] = own[FILLED, r] = 0
        if own[NEED, r] > TIE and may_order[facts.calendar]:
            weighs_lots = projects and not shares_cost
            own[ALONE, r] = (
                _lot_alone(own, facts, loses_sales, r) if weighs_lots else _topped_up(own, facts, projects, r)
            )
            needed |= own[ALONE, r] > 0
            value += own[ALONE, r] * facts.unit_cost
    for site in buyers[: len(buyers) * (needed and shares_cost)]:
        own, facts = supply.rows[site], supply.sites[site]
        batch = own[TOP_UP, r] - own[NEED, r]
        if not own[ALONE, r] and may_order[facts.calendar] and own[TOP_UP, r] > own[JOIN_SHARE, r] * batch + TIE:
            own[JOINED, r] = _topped_up(own, facts, projects, r)
            value += own[JOINED, r] * facts.unit_cost
    return value if needed else -1.0


@jitable
def _topped_up(own: np.ndarray, facts: Any, projects: bool, r: int) -> float:
    if projects:
        return whole_lots(max(own[NEED, r], own[TOP_UP, r] - facts.pack / 2), facts.smallest, facts.pack)
    return within_terms(own[TOP_UP, r], facts.min_order, facts.pack)


@jitable
def _avoided(own: np.ndarray, smaller: float, larger: float, r: int) -> float:
    """The mean shortage that the larger of two orders avoids."""
    shortfall, spread = own[SHORTFALL, r], own[SPREAD, r]
    return positive_part(shortfall - smaller, spread)[0] - positive_part(shortfall - larger, spread)[0]


@jitable
def _lot_alone(own: np.ndarray, facts: Any, loses_sales: bool, r: int) -> float:
    batch = own[TOP_UP, r] - own[NEED, r]
    smaller, larger = lot_choices(own[NEED, r], batch, facts.smallest, facts.pack)
    if not facts.smallest and not batch:
        return larger
    avoided = _avoided(own, smaller, larger, r)
    pays = lot_pays(avoided, larger - smaller, own[TAIL, r], own[PERIOD_DEMAND, r], loses_sales and not batch)
    return larger if pays else smaller


@jitable
def _fill_up(supply: SupplyPlan, buyers: np.ndarray, may_order: np.ndarray, missing: float, r: int) -> bool:
    """Set FILLED, with the packs that will be needed soonest. Returns whether the minimum can be reached."""
    while missing > TIE:
        chosen, soonest = -1, np.inf
        for site in buyers:
            own, facts = supply.rows[site], supply.sites[site]
            if own[DEMAND_RATE, r] > TIE and facts.unit_cost > 0 and may_order[facts.calendar]:
                line, rate = _line(own, r), own[DEMAND_RATE, r]
                pack = facts.pack if line else facts.smallest
                # A pack is needed, on average, when half of it is.
                steps = (line - own[NEED, r] + pack / 2) / rate
                steps += _PAST_ITS_DATE * (_beyond_date(own, facts, line + pack, r) > 0)
                if steps + 1e-6 < soonest:
                    chosen, soonest = site, steps
        if chosen < 0:
            return False
        own, facts = supply.rows[chosen], supply.sites[chosen]
        units = missing / facts.unit_cost
        # A step's demand at a time, or more where that would take long.
        amount = min(units, max(own[DEMAND_RATE, r], units / (4 * len(buyers))))
        added = whole_lots(_line(own, r) + max(amount, 1e-6), facts.smallest, facts.pack) - _line(own, r)
        own[FILLED, r] += added
        missing -= added * facts.unit_cost
    return True


@jitable
def _beyond_date(own: np.ndarray, facts: Any, order: float, r: int) -> float:
    """How much of an order the mean demand leaves at its date."""
    stock_on_arrival = max(0.0, own[PERIOD_DEMAND, r] - own[SHORTFALL, r])
    return max(0.0, stock_on_arrival + order - facts.selling_steps * own[DEMAND_RATE, r]) if facts.life else 0.0


@jitable
def _pays_now(supply: SupplyPlan, buyers: np.ndarray, r: int) -> bool:
    """Whether the shortage of waiting for the next chance would cost more than holding the whole order until then."""
    gain = 0.0
    for site in buyers:
        own = supply.rows[site]
        line = _line(own, r)
        if line:
            gain += supply.sites[site].holding * (_avoided(own, 0.0, line, r) / own[TAIL, r] - line)
    return gain > 0


@jitable
def _is_worth_its_waste(supply: SupplyPlan, buyers: np.ndarray, r: int) -> bool:
    """Whether the sales that an order saves outweigh what was added to it only to expire."""
    gain = 0.0
    for site in buyers:
        own, facts = supply.rows[site], supply.sites[site]
        wasted = min(own[FILLED, r], _beyond_date(own, facts, _line(own, r), r))
        gain += facts.shortage * (_line(own, r) - wasted) - facts.waste * wasted
    return gain >= 0
