"""What a rule that looks ahead orders from an Observation. Both engines and `orders` call this."""

import numpy as np

from scn_agents.compiling import jitable
from scn_agents.control.design import Design
from scn_agents.control.policies.supply import orders_jointly, supply_settings
from scn_agents.scenario.network import Network
from scn_agents.simulation.rules import projector as projected
from scn_agents.simulation.rules.goods import TIE, rounded
from scn_agents.simulation.rules.observation import Observation
from scn_agents.simulation.rules.projection import project
from scn_agents.simulation.rules.projector import Projector
from scn_agents.simulation.rules.supply.plan import (
    BATCH,
    DEMAND_RATE,
    EXPRESS_SETTING,
    LEVEL,
    NEED,
    PERIOD_DEMAND,
    SHORTFALL,
    SPREAD,
    TAIL,
    TOP_UP,
    SupplyPlan,
)
from scn_agents.simulation.rules.supply.suppliers import order_together
from scn_agents.simulation.rules.timetable import Timetable


def needs_planning(network: Network, design: Design) -> bool:
    if design.projections:
        return True
    return network.supply.in_use and bool(supply_settings(network, design) or orders_jointly(network, design).any())


@jitable
def plan_orders(
    projector: Projector, supply: SupplyPlan | None, seen: Observation, table: Timetable, t: int, orders: np.ndarray
) -> None:
    """Set orders[site, run] under `projected`. For any other rule, add to them what its linear law lacks."""
    projects = len(projector.sites) > 0
    if projects:
        project(projector, supply, seen, table, t, orders)
    if supply is None:
        return
    if not projects:
        _dual_index(supply, seen, orders)
    if not len(supply.suppliers):
        return
    if projects:
        _needs_of_projections(projector, supply, seen, orders)
    else:
        _needs_of_s_S(supply, seen, orders)
    order_together(supply, table.may_order[t], projects, projector.loses_sales, orders)
    for site in supply.buyers[: len(supply.buyers) * (not projects)]:
        for r in range(orders.shape[1]):
            orders[site, r] -= supply.rows[site, LEVEL, r] - _position(supply, seen, site, r)  # the law adds this


@jitable
def _position(supply: SupplyPlan, seen: Observation, site: int, r: int) -> float:
    facts = supply.sites[site]
    position = seen.stock[site, r] - seen.backlog[site, r] + seen.owed[site, r] + seen.with_order[site, r]
    for slot in range(facts.first_slot, facts.first_slot + facts.delay):
        position += seen.in_transit[slot, r]
    return position


@jitable
def _dual_index(supply: SupplyPlan, seen: Observation, orders: np.ndarray) -> None:
    """Express raises all that arrives in its time to a level, and the regular order counts it."""
    for site in range(len(supply.sites)):
        facts = supply.sites[site]
        for r in range(orders.shape[1] * (facts.express_delay > 0)):
            wanted = supply.rows[site, EXPRESS_SETTING, r] - seen.stock[site, r] + seen.backlog[site, r]
            for slot in range(facts.first_slot, facts.first_slot + facts.express_delay + 1):
                wanted -= seen.in_transit[slot, r]
            supply.express[site, r] = max(0.0, rounded(wanted) if supply.whole_units else wanted)
            orders[site, r] -= supply.express[site, r]


@jitable
def _needs_of_s_S(supply: SupplyPlan, seen: Observation, orders: np.ndarray) -> None:
    for site in supply.buyers:
        own, facts = supply.rows[site], supply.sites[site]
        for r in range(orders.shape[1]):
            position = _position(supply, seen, site, r) - orders[site, r]  # less what it buys ahead of a closure
            own[TOP_UP, r] = own[LEVEL, r] - position
            own[NEED, r] = own[TOP_UP, r] - own[BATCH, r] + 3 * TIE  # at the reorder point, it must order
            own[SHORTFALL, r], own[SPREAD, r] = facts.cover - position, facts.planned_variance


@jitable
def _needs_of_projections(projector: Projector, supply: SupplyPlan, seen: Observation, orders: np.ndarray) -> None:
    position = 0
    while position < len(projector.sites):
        site = projector.sites[position]
        is_shop, position = site.end == position + 1, site.end
        if not site.joint:
            continue
        rows, own = projector.rows[site.site], supply.rows[site.site]
        for r in range(orders.shape[1]):
            variance, rate = rows[projected.VARIANCE, r], rows[projected.RATE, r]
            if is_shop:
                variance += seen.variance[site.customer, site.reach, r] - seen.variance[site.customer, site.delay, r]
                rate = seen.demand[site.customer, site.reach, r] / site.reach
            own[DEMAND_RATE, r], own[PERIOD_DEMAND, r] = rate, rate * (site.reach - site.delay)
            batch = max(0.0, rows[projected.BATCH_FACTOR, r] * np.sqrt(rate) - own[PERIOD_DEMAND, r])
            own[NEED, r], own[TOP_UP, r] = orders[site.site, r], orders[site.site, r] + batch
            own[SHORTFALL, r] = own[NEED, r] - rows[projected.SERVICE_FACTOR, r] * np.sqrt(variance)
            own[SPREAD, r], own[TAIL, r] = variance, rows[projected.TAIL, r]
