"""How an inventory orders: the law that a design gives it, and the plant's terms that come after."""

from collections import deque
from dataclasses import dataclass
from functools import cached_property
from operator import mul
from typing import Any

import numpy as np
from scipy.sparse import issparse

from scn_agents.control.design_fields import dense
from scn_agents.simulation.agents.parts import Chain
from scn_agents.simulation.rules.orders import unless_small, within_band, within_terms


@dataclass(eq=False)
class Neighbour:
    """One entry of K: a gain on another inventory's stock error, or on one of its slots."""

    inventory: Any
    gain: float
    state: int
    """What it reads, in the error state of that inventory's tree."""
    cuts: int = 0
    """How many events cut this communication link now."""
    if_silent: float = 0.0

    def term(self) -> float:
        return self.if_silent if self.cuts else self.gain * self.inventory.chain.errors[self.state]


class OrderingLaw:
    """u = base + (row of L_i)·x + Σ K_ij·(a neighbour's error), which is the paper's law with the steady order as base.

    Base stock is the same law with a gain of −1 on the site's own stock and slots. Other strategies add terms on
    demand, and a design has zeros or nothing for those that it does without.
    """

    def __init__(self, model: Any, chain: Chain, site: int) -> None:
        tree_design = model.design.chains[chain.number]
        self.chain, self.row = chain, site - model.network.forest.trees[chain.number].start
        self.base = float(model.order_constants.base[site])
        """The order when every error is zero."""
        self.tree_gain = tree_design.gain
        """L_i, of which this site has one row."""
        self.neighbours: list[Neighbour] = []
        self.demand_gains = (
            [] if tree_design.demand_gain is None else np.ravel(tree_design.demand_gain[self.row]).tolist()
        )
        average = tree_design.moving_average
        self.request_gain = float(average.gain[self.row]) if average else 0.0
        self.request_errors = deque([0.0] * average.window, average.window) if average else deque[float]()
        """What the site was asked for in the last steps, less the planned mean."""
        self.forecast_order = 0.0
        """Set by the Planner before each order: all of the order of `projected`, or what `adaptive` adds."""
        self.threshold = float(model.order_constants.threshold[site])
        """S − s under s-S, which places no smaller order."""

    def order(self) -> float:
        order = self.base + self.local_feedback()
        for neighbour in self.neighbours:  # Σ K_ij
            order += neighbour.term()
        if self.demand_gains:  # `sparse` and `adaptive` answer to the last demands of their tree
            order += sum(map(mul, self.demand_gains, [customer.error for customer in self.chain.customers]))
        if self.request_errors:  # `order-up-to` follows a moving average
            order += self.request_gain * sum(self.request_errors) / len(self.request_errors)
        order += self.forecast_order  # `adaptive` and `projected` look ahead
        return unless_small(order, self.threshold)  # `s-S` waits for a whole batch

    def local_feedback(self) -> float:
        """(row of L_i)·x"""
        if self._nonzero_gains is None:
            return sum(map(mul, self.gain, self.chain.errors))
        return sum(gain * self.chain.errors[state] for state, gain in self._nonzero_gains)

    def remember(self, request_error: float, usable: bool) -> None:
        """A step that says nothing of demand repeats the one that it pushes out of the average."""
        self.request_errors.append(request_error if usable else self.request_errors[0])

    @cached_property
    def gain(self) -> list[float]:
        """Its row of L_i."""
        return dense(self.tree_gain[[self.row]])[0].tolist()

    @cached_property
    def _nonzero_gains(self) -> list[tuple[int, float]] | None:
        """Only for the L_i of a very large tree, which is a sparse matrix."""
        if not issparse(self.tree_gain):
            return None
        entries = slice(*self.tree_gain.indptr[self.row : self.row + 2])
        return list(zip(self.tree_gain.indices[entries].tolist(), self.tree_gain.data[entries].tolist(), strict=True))


class OrderTerms:
    """What the plant makes of any rule's order: the band, whole units, ordering days, the minimum and packs."""

    def __init__(self, model: Any, site: int) -> None:
        terms, constants = model.network.terms, model.order_constants
        self.least, self.most = float(constants.least[site]), float(constants.most[site])
        """The steady order × (1 ± the band), if there is one. The physical plant takes no order below 0."""
        self.whole_units = model.plant.whole_units
        self.has_terms, self.calendar = bool(terms.apply[site]), int(terms.calendar[site])
        self.min_order, self.pack_size = float(terms.min_order[site]), float(terms.pack_size[site])

    def allowed(self, wanted: float, may_order: list[bool]) -> float:
        """`may_order` says for each calendar whether this step is one to order in."""
        order = within_band(wanted, self.least, self.most, self.whole_units)
        if not self.has_terms:
            return float(order)
        if not may_order[self.calendar]:
            return 0.0
        return float(within_terms(order, self.min_order, self.pack_size, self.whole_units))
