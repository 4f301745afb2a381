"""The orders of `projected`: against the stock that is expected when they arrive. docs/least-cost.md has the method."""

from typing import Any, NamedTuple

import numpy as np

from scn_agents.compiling import aligned, jitable
from scn_agents.control.design import Design
from scn_agents.scenario.network import Network
from scn_agents.simulation.rules.observation import Observation
from scn_agents.simulation.rules.timetable import Timetable

FACTOR, SAFETY, ON_ARRIVAL, VARIANCE, DEVIATIONS = range(5)
"""The rows of a site: its safety factor, and what it works out at each step."""
_LEAST_KEPT = 0.2
"""However fast goods perish, no more than five are ordered for one that is sold."""
SITE = np.dtype(
    [(name, np.int64) for name in ("site", "above", "end", "customer", "first_slot", "delay", "calendar", "reach")]
    + [(name, float) for name in ("kept", "capacity", "loss", "slot_loss", "growth", "correlation")],
    align=True,
)
"""`above` and `end` are positions in the depth-first order: of the supplier, and after the last site below.
`reach` is the steps from now until the order after this one can arrive."""


class Projector(NamedTuple):
    sites: np.ndarray
    """SITE, depth first."""
    rows: np.ndarray
    """[site, row, run]"""
    loses_sales: bool


def start_projector(network: Network, design: Design, runs: int) -> Projector:
    """It has no sites if the design does not project."""
    forest, projections = network.forest, design.projections
    count, loses_sales = network.sites if projections else 0, network.physical and network.plant.shortage == "lost"
    sites, rows = np.zeros(count, SITE), aligned((count, 5, runs))
    if projections:
        rank = np.argsort(forest.walk)
        fields = {
            "site": np.arange(network.sites),
            "above": rank[forest.supplier],
            "end": rank + forest.below(np.ones(network.sites)),
            "customer": network.by_site(np.arange(len(network.customers)), -1),
            "first_slot": np.cumsum(forest.delays) - forest.delays,
            "delay": forest.delays,
            "calendar": network.terms.calendar,
            "kept": 1 - network.perish_rate,
            "capacity": network.capacity,
            "loss": network.transport_loss + network.inventory_loss,
            "slot_loss": network.inventory_loss + network.transport_loss * (network.plant.loss_at == "arrival"),
            "growth": 1 + network.perish_rate * (network.longest_wait - 1) / 2,
            "correlation": np.array([rule.correlation for rule in projections])[forest.tree],
        }
        for name, values in fields.items():
            sites[name] = values[forest.walk]
        rows[:, FACTOR] = np.concatenate([rule.safety_factor for rule in projections])[:, None]
    return Projector(sites, rows, loses_sales)


@jitable
def project(projector: Projector, seen: Observation, table: Timetable, t: int, orders: np.ndarray) -> None:
    """Set orders[site, run]. `t` is now in the timetable."""
    sites = projector.sites
    for position in range(len(sites) - 1, -1, -1):
        site = sites[position]
        site.reach = table.next_chance[t, site.calendar] + site.delay - t
        if site.end == position + 1:
            _order_for_customers(projector, site, seen, orders[site.site])
        else:
            _order_for_echelon(projector, position, seen, table, t, orders[site.site])


@jitable
def positive_part(mean: float, variance: float) -> tuple[float, float]:
    """The mean and variance of max(0, X) for a normal X."""
    deviation = np.sqrt(variance) + 1e-12
    x = min(abs(mean) / deviation, 8.0)
    # Abramowitz and Stegun 26.2.19, and its derivative. Unlike erf and exp, they compile to vector instructions.
    inverse = 1 / (
        1
        + x
        * (0.049867347 + x * (0.0211410061 + x * (0.0032776263 + x * (3.80036e-5 + x * (4.88906e-5 + x * 5.383e-6)))))
    )
    slope = 0.049867347 + x * (0.0422820122 + x * (0.0098328789 + x * (1.520144e-4 + x * (2.44453e-4 + x * 3.2298e-5))))
    fourth = inverse * inverse * inverse * inverse
    tail = fourth * fourth * fourth * fourth / 2
    density, above = 16 * tail * slope * inverse, 1 - tail if mean > 0 else tail
    first = mean * above + deviation * density
    spread = variance * above + (mean * mean * above * (1 - above) + mean * deviation * density * (1 - 2 * above))
    return max(0.0, first), max(0.0, spread - variance * density * density)


@jitable
def _order_for_customers(projector: Projector, site: Any, seen: Observation, order: np.ndarray) -> None:
    """The stock is carried forward, as a mean and a variance, through the slots that arrive before this order."""
    own, means, variances = projector.rows[site.site], seen.demand[site.customer], seen.variance[site.customer]
    kept, delay, reach, capacity = site.kept, site.delay, site.reach, site.capacity
    stock, backlog, owed = seen.stock[site.site], seen.backlog[site.site], seen.owed[site.site]
    loses_sales = projector.loses_sales
    for r in range(len(order)):
        own[ON_ARRIVAL, r], own[VARIANCE, r], order[r] = stock[r] - backlog[r], 0, 0
    for h in range(delay + 1):
        for r in range(len(order)):
            own[ON_ARRIVAL, r] -= (1 - kept) * max(own[ON_ARRIVAL, r], 0.0)
            own[VARIANCE, r] *= kept * kept
        if h == delay:
            break
        arriving, slot_loss = seen.in_transit[site.first_slot + h], site.slot_loss
        with_owed = 1.0 if h == delay - 1 else 0.0
        for r in range(len(order)):
            mean = own[ON_ARRIVAL, r] + arriving[r] + with_owed * owed[r] - slot_loss - (means[h + 1, r] - means[h, r])
            variance = own[VARIANCE, r] + variances[h + 1, r] - variances[h, r]
            if loses_sales:
                mean, variance = positive_part(mean, variance)
            own[ON_ARRIVAL, r], own[VARIANCE, r] = min(mean, capacity), variance
    left, loss = 1.0, site.loss
    for h in range(delay, reach):
        left = max(left * kept, _LEAST_KEPT) if h > delay else 1.0
        for r in range(len(order)):
            order[r] += (means[h + 1, r] - means[h, r] + loss) / left
    for r in range(len(order)):
        deviation = np.sqrt(own[VARIANCE, r] + variances[reach, r] - variances[delay, r])
        own[SAFETY, r] = min(own[FACTOR, r] * deviation, capacity)
        order[r] += own[SAFETY, r] / left - own[ON_ARRIVAL, r]


@jitable
def _order_for_echelon(
    projector: Projector, top: int, seen: Observation, table: Timetable, t: int, order: np.ndarray
) -> None:
    """What every site at and below this one needs until the order after this one can reach it, less what each has."""
    sites, rows = projector.sites, projector.rows
    own, runs = rows[sites[top].site], len(order)
    for r in range(runs):
        order[r], own[VARIANCE, r], own[DEVIATIONS, r], own[SAFETY, r] = 0, 0, 0, 0
    for position in range(top, sites[top].end):
        site = sites[position]
        if position > top:
            site.reach = table.next_chance[t + sites[site.above].reach - 1, site.calendar] + site.delay - t
        other, reach, delay, perishing = rows[site.site], site.reach, site.delay, 1 - site.kept
        means, growth, loss = seen.demand[max(0, site.customer)], site.growth, site.loss
        if site.end == position + 1:
            # What one shop has too much of helps no other.
            for r in range(runs):
                needed = growth * (means[reach, r] - means[delay, r]) + loss * (reach - delay) + other[SAFETY, r]
                order[r] += max(
                    0.0, needed + perishing * (reach - delay - 1) * max(other[SAFETY, r], 0.0) - other[ON_ARRIVAL, r]
                )
        else:
            lasting, serves = site.kept ** (delay + 1), 1.0 if site.customer >= 0 else 0.0
            number, fixed = site.site, loss * reach - (loss - site.slot_loss) * delay
            for r in range(runs):
                stock = seen.stock[number, r] - seen.backlog[number, r]
                order[r] -= seen.owed[number, r]
                order[r] += serves * means[reach, r] + fixed - (lasting * stock if stock > 0 else stock)
                order[r] += other[SAFETY, r] + perishing * (reach - delay - 1) * max(other[SAFETY, r], 0.0)
            for slot in range(site.first_slot, site.first_slot + delay):
                for r in range(runs):
                    order[r] -= seen.in_transit[slot, r]
        if site.customer >= 0:
            variances, unknown = seen.variance[site.customer], sites[top].reach - (position > top)
            for r in range(runs):
                own[VARIANCE, r] += variances[unknown, r]
                own[DEVIATIONS, r] += np.sqrt(variances[unknown, r])
    correlation, capacity, growth = sites[top].correlation, sites[top].capacity, sites[top].growth
    for r in range(runs):
        deviation = np.sqrt((1 - correlation) * own[VARIANCE, r] + correlation * own[DEVIATIONS, r] ** 2)
        own[SAFETY, r] = min(own[FACTOR, r] * deviation, capacity)
        order[r] = growth * order[r] + own[SAFETY, r]
