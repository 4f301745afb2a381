"""What `projected` knows of each site, and the rows in which it works."""

from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from scn_agents.compiling import aligned
from scn_agents.control.design import Design
from scn_agents.scenario.network import Network
from scn_agents.simulation.ordering import Variants
from scn_agents.simulation.rules.distributions import (
    COUNT_ROWS,
)

FACTOR, BATCH_FACTOR, SERVICE_FACTOR, TAIL = range(4)
"""A site's settings. SERVICE_FACTOR is the safety factor of the shops at and below it, and TAIL is 1 − Φ of that."""
SAFETY, ON_ARRIVAL, VARIANCE, DEVIATIONS, RATE, POSITION, NEEDED, IS_SLOW, _ROWS = range(4, 13)
"""What a site works out at each step."""
_SLOW_WITH_DATES = 3
SITE = np.dtype(
    [(name, np.int64) for name in ("site", "above", "end", "customer", "first_slot", "delay", "calendar", "reach")]
    + [(name, float) for name in ("kept", "capacity", "loss", "slot_loss", "growth", "correlation")]
    + [("smallest", float), ("pack", float), ("slow_below", float), ("in_lots", np.int64), ("joint", np.int64)]
    + [("life", np.int64), ("out_of_reach", np.int64)],
    align=True,
)
"""`above` and `end` are positions in the depth-first order: of the supplier, and after the last site below.
`reach` is the steps from now until the order after this one can arrive, or this one's `life` ends.
A site is `out_of_reach` if goods would expire on the way to it."""


class Projector(NamedTuple):
    sites: np.ndarray
    """SITE, depth first."""
    rows: np.ndarray
    """[site, row, run]"""
    counts: np.ndarray
    """Scratch space for `count_quantiles`."""
    loses_sales: bool
    whole_units: bool


def start_projector(network: Network, design: Design, runs: int, variants: Variants = Variants()) -> Projector:  # noqa: B008
    """It has no sites if the design does not project."""
    forest, projections, count = network.forest, design.projections, network.sites if design.projections else 0
    sites, rows = np.zeros(count, SITE), aligned((count, _ROWS, runs))
    counts = aligned((COUNT_ROWS, runs))
    loses_sales = network.physical and network.plant.shortage == "lost"
    if not projections:
        return Projector(sites, rows, counts, loses_sales, False)
    factors, batch_factors = design.projection_factors()
    rows[:, FACTOR] = factors[:, None] if variants.safety_factor is None else variants.safety_factor
    rows[:, BATCH_FACTOR] = batch_factors[:, None] if variants.batch_factor is None else variants.batch_factor
    is_shop = (forest.branches == 0)[:, None]
    rows[:, SERVICE_FACTOR] = forest.below(rows[:, FACTOR] * is_shop) / forest.below(is_shop)
    rows[:, TAIL] = np.maximum(ndtr(-rows[:, SERVICE_FACTOR]), 1e-10)
    rank, terms, plans_lots = np.argsort(forest.walk), network.terms, ~design.margins_include_lots()
    has_lots = terms.smallest_order > network.plant.whole_units
    fields = {
        "site": np.arange(network.sites),
        "above": rank[forest.supplier],
        "end": rank + forest.below(np.ones(network.sites)),
        "customer": network.by_site(np.arange(len(network.customers)), -1),
        "first_slot": np.cumsum(forest.delays) - forest.delays,
        "delay": forest.delays,
        "calendar": terms.calendar,
        "kept": 1 - network.perish_rate,
        "capacity": network.capacity,
        "loss": network.transport_loss + network.inventory_loss,
        "slot_loss": network.inventory_loss + network.transport_loss * (network.plant.loss_at == "arrival"),
        "growth": 1 + network.perish_rate * (network.longest_wait - 1) / 2,
        "correlation": np.array([rule.correlation for rule in projections])[forest.tree],
        "smallest": terms.smallest_order,
        "pack": terms.pack_size,
        "joint": network.supply.joint,
        "life": network.lives,
        "out_of_reach": network.out_of_reach,
        # With a short life, what expires matters more than the shape of the demand.
        "slow_below": np.where(network.short_lived, _SLOW_WITH_DATES, np.inf),
        "in_lots": plans_lots & (has_lots | rows[:, BATCH_FACTOR].any(axis=1)) & ~network.supply.joint,
    }
    for name, values in fields.items():
        sites[name] = values[forest.walk]
    return Projector(sites, rows, counts, loses_sales, network.physical and network.plant.whole_units)
