"""Dates on goods, uncertain lead times, express sources and suppliers' terms. The linear plant has none of them."""

from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from scn_agents.scenario.forest import OUTSIDE, Forest

NONE = -1


class SupplierTerms(NamedTuple):
    name: str
    order_cost: float
    min_value: float


@dataclass(frozen=True, eq=False)
class Supply:
    """Arrays have an entry for each site."""

    shelf_life: np.ndarray
    """As the site gives it, or 0."""
    takes_newest: np.ndarray
    lead_time: np.ndarray
    """Which of `lead_times` its shipments draw from, or NONE."""
    express_delay: np.ndarray
    """0 without an express source."""
    express_cost: np.ndarray
    express_supplier: np.ndarray
    """A name, which is empty for the regular supplier."""
    supplier: np.ndarray
    """Which of `suppliers` it buys from, or NONE."""
    unit_cost: np.ndarray
    """What a unit counts toward that supplier's minimum."""
    lead_times: tuple[np.ndarray, ...] = ()
    """Each has the chances of 0, 1, 2, … steps."""
    suppliers: tuple[SupplierTerms, ...] = ()
    """Those with an order cost or a minimum."""

    @classmethod
    def none(cls, sites: int) -> "Supply":
        steps, amounts, unset = np.zeros(sites, dtype=np.int64), np.zeros(sites), np.full(sites, NONE)
        return cls(steps, steps > 0, unset, steps, amounts, np.full(sites, ""), unset, amounts)

    def of_sites(self, sites: np.ndarray) -> "Supply":
        values = {field.name: getattr(self, field.name) for field in fields(self)}
        return replace(self, **{name: own[sites] for name, own in values.items() if isinstance(own, np.ndarray)})

    @cached_property
    def in_use(self) -> bool:
        return bool(self.shelf_life.any() or len(self.uncertain) or self.express_delay.any() or self.joint.any())

    @cached_property
    def flows(self) -> tuple[str, ...]:
        """Those of the engines' SUPPLY_FLOWS that can occur here. Results show no others."""
        can_occur = {
            "expired": self.shelf_life.any(),
            "express": self.express_delay.any(),
            "express_cost": self.express_delay.any(),
            "supplier_cost": any(terms.order_cost for terms in self.suppliers),
        }
        return tuple(name for name in can_occur if can_occur[name])

    @cached_property
    def uncertain(self) -> np.ndarray:
        """The sites whose lead times are drawn."""
        return np.flatnonzero(self.lead_time != NONE)

    @property
    def joint(self) -> np.ndarray:
        """Whether a site's orders depend on those of its supplier's other sites."""
        return self.supplier != NONE

    def buyers(self) -> list[tuple[SupplierTerms, np.ndarray]]:
        """Each supplier that has sites, with them."""
        sites = np.flatnonzero(self.joint)
        sites = sites[np.argsort(self.supplier[sites], kind="stable")]
        numbers, firsts = np.unique(self.supplier[sites], return_index=True)
        return [(self.suppliers[n], own) for n, own in zip(numbers, np.split(sites, firsts[1:]), strict=False)]

    def lead_time_range(self, delays: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The shortest and the longest. Sites that draw none have their `delays`."""
        ends = np.array([np.flatnonzero(chances)[[0, -1]] for chances in self.lead_times] + [[0, 0]])[self.lead_time]
        shortest, longest = np.where(self.lead_time == NONE, delays, ends.T)
        return shortest, longest

    def lead_time_moments(self, delays: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The mean, the variance, and the variance of the number on their way if one is sent in every step."""
        rows = []
        for chances in self.lead_times:
            steps, arrived = np.arange(len(chances)), np.cumsum(chances)
            mean = chances @ steps
            rows.append((mean, chances @ (steps - mean) ** 2, max(0, arrived @ (1 - arrived))))
        mean, variance, under_way = np.array([*rows, (0, 0, 0)])[self.lead_time].T
        return np.where(self.lead_time == NONE, delays, mean), variance, under_way

    def life_on_arrival(self, forest: Forest, delays: np.ndarray) -> np.ndarray:
        """The most steps in which goods can be sold once they reach each site. It is infinite without dates.

        Under 1, they would expire on the way.
        """
        life, shortest = np.where(self.shelf_life > 0, self.shelf_life, np.inf), self.lead_time_range(delays)[0]
        for depth in range(2, forest.depth.max() + 1):
            sites = np.flatnonzero((forest.depth == depth) & (forest.supplier != OUTSIDE))
            life[sites] = np.minimum(life[sites], life[forest.supplier[sites]] - shortest[sites])
        return life
