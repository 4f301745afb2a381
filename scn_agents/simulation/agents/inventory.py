"""The agent that holds a site's stock, places its orders and decides its shipments."""

import math
from collections import deque
from dataclasses import dataclass
from functools import cached_property
from numbers import Real
from operator import mul
from typing import Any

import numpy as np
from scipy.sparse import issparse

from scn_agents.compiling import compiled
from scn_agents.control.design_fields import dense
from scn_agents.errors import InputError
from scn_agents.scenario.network import Network
from scn_agents.simulation.agents.flow import Chain, Customer, SiteAgent, TransportLink
from scn_agents.simulation.rules.goods import TIE, clipped, ration, rounded, unless_small, within_terms


@dataclass(eq=False)
class Neighbour:
    """A gain on another inventory's stock error, or on one of its slots."""

    inventory: "Inventory"
    gain: float
    state: int
    """What it reads, in the error state of that inventory's tree."""
    cuts: int = 0
    if_silent: float = 0.0


class Inventory(SiteAgent):
    """A stock that orders by its row of L_i and its neighbour gains.

    For a rule of your own, subclass it and override `decide_order`. docs/python.md lists what it may read.
    """

    kind = "inventory"
    strategy = "lssc"
    """The design whose gains a subclass receives from `compare`."""

    def __init__(self, model: Any, chain: Chain, link: TransportLink) -> None:
        super().__init__(model, chain, link.site)
        network: Network = model.network
        forest, site, constants = network.forest, link.site, model.order_constants
        self.link, self.delay = link, int(forest.delays[site])
        self.supplier: Inventory | None = None
        self.supplied: list[Inventory] = []
        self.customer: Customer | None = None
        self.neighbours: list[Neighbour] = []
        self.stock, self.backlog = float(model.inputs.stock[site, 0]), 0.0
        self.target, self.capacity = float(network.target[site]), float(network.capacity[site])
        self.perish_rate, self.steady_order = float(network.perish_rate[site]), float(network.steady_order[site])
        self._true_perish_rate = float(network.true_perish_rate[site])
        self.last_request = self.planned_request = float(network.planned_request[site])
        self.error = self.stock - self.target
        self.perished = self.lost = self.spilled = self.held = self.short = self.shipped_short = 0.0
        self.orders_placed = self.transferred = self.transfer_cost = self._owing = 0.0
        self._whole_units, self._priority = network.plant.whole_units, network.plant.rationing == "priority"

        self._row = row = site - forest.trees[chain.number].start
        self._first_slot = int(forest.slot_state[site]) - forest.tree_states[chain.number].start
        self._base, self._threshold = float(constants.base[site]), float(constants.threshold[site])
        self._least, self._most = float(constants.least[site]), float(constants.most[site])
        terms = network.terms
        self._terms = (
            (terms.calendar[site], terms.min_order[site], terms.pack_size[site]) if terms.apply[site] else None
        )
        rule = model.design.chains[chain.number]
        self._sparse_gain = None
        if issparse(rule.gain):
            entries = slice(*rule.gain.indptr[row : row + 2])
            self._sparse_gain = list(
                zip(rule.gain.indices[entries].tolist(), rule.gain.data[entries].tolist(), strict=True)
            )
        self._demand_gains = [] if rule.demand_gain is None else np.ravel(rule.demand_gain[row]).tolist()
        average = rule.moving_average
        self._request_errors = deque([0.0] * average.window, average.window) if average else None
        self._average_gain = float(average.gain[row]) / average.window if average else 0.0

    @cached_property
    def gain(self) -> list[float]:
        """Its row of L_i."""
        return dense(self.model.design.chains[self.chain.number].gain[[self._row]])[0].tolist()

    @property
    def position(self) -> float:
        """The stock, less what it owes, plus all that is on order."""
        return self.stock - self.backlog + sum(self.link.slots) + self.link.owed

    def post_errors(self) -> None:
        self.opening_stock = stock = self.stock
        self.opening_backlog = backlog = self.backlog
        errors, steady, at = self.chain.errors, self.steady_order, self._first_slot
        errors[self._row] = self.error = stock - backlog - self.target
        link = self.link
        for slot in link.queue if link.as_planned else link.slots:
            errors[at] = slot - steady
            at += 1
        if self.backorders:
            errors[at - 1] += link.owed

    def decide_order(self) -> float:
        """The order for this step, before the plant clips and rounds it."""
        chain = self.chain
        if self._sparse_gain is None:
            order = self._base + sum(map(mul, self.gain, chain.errors))
        else:
            order = self._base + sum(gain * chain.errors[column] for column, gain in self._sparse_gain)
        for neighbour in self.neighbours:
            order += (
                neighbour.if_silent
                if neighbour.cuts
                else neighbour.gain * neighbour.inventory.chain.errors[neighbour.state]
            )
        if self._demand_gains:
            for gain, customer in zip(self._demand_gains, chain.customers, strict=True):
                order += gain * customer.error
        if self._request_errors:
            order += self._average_gain * sum(self._request_errors)
        if chain.forecast_orders:
            order += chain.forecast_orders[self._row]
        return order if self._threshold == -math.inf else unless_small(order, self._threshold)

    def place_order(self) -> None:
        order = self.decide_order()
        if type(order) is not float or not math.isfinite(order):
            order = self._checked(order)
        if not self._least < order < self._most:
            order = clipped(order, self._least, self._most)
        if self._whole_units:
            order = float(rounded(order))
        if self._terms:
            calendar, min_order, pack_size = self._terms
            order = (
                within_terms(order, min_order, pack_size)
                if self.model.timetable.may_order[self.model.row, calendar]
                else 0
            )
            order = float(rounded(order) if self._whole_units else order)
        self.order = order
        if order > TIE:
            self.orders_placed += 1

    def _checked(self, order: object) -> float:
        # An unstable linear plant overflows by itself; anywhere else, NaN is a mistake in the rule.
        if isinstance(order, Real) and (math.isfinite(order) or not self.physical):
            return float(order)
        raise InputError(
            f"{type(self).__name__}.decide_order returned {order!r} for {self.name} at step {self.model.t}. "
            "Return a finite number."
        )

    def ship(self) -> None:
        """Take the delivery, serve its own customers, and then the sites below."""
        # Comparisons stand in for min and max, which would take a fifth of the whole step.
        stock, rate = self.stock, self._true_perish_rate
        self.perished += rate * stock
        gross = (1 - rate) * stock + self.link.deliver()
        available = gross - self.model.inventory_loss_draws[self.site]
        if available < self.floor:
            available = self.floor
        if self._whole_units:
            available = float(rounded(available))
        self.step_loss = loss = gross - available
        self.lost += loss

        left, request = available, 0.0
        if customer := self.customer:
            request = customer.order
            wanted = customer.lacking + request
            covered = left if left < wanted else wanted
            customer.lacking = wanted - covered
            left -= covered if self.physical else wanted
        if supplied := self.supplied:
            owing, rationed = 0.0, len(supplied) > 1
            if rationed:
                left = self._share_out(left)
            for below in supplied:
                link, order = below.link, below.order
                claim = link.owed + order
                if not rationed:
                    most = (left if left < link.intake else link.intake) if self.physical else claim
                    link.shipment = most if most < claim else claim
                    left -= link.shipment
                request += order
                if short := claim - link.shipment:
                    self.shipped_short += short
                if self.backorders:
                    link.owed = short
                    self._owing = owing = owing + short
        self.stock, self.shipped, self.last_request = left, available - left, request

    def _share_out(self, left: float) -> float:
        """Give each link below its shipment, and return what is then left."""
        claimed = 0.0
        for below in self.supplied:
            link = below.link
            claim = link.owed + below.order
            link.shipment = claim = link.intake if link.intake < claim and self.physical else claim
            claimed += claim
        if claimed <= left or not self.physical:
            return left - claimed
        claims, rest = np.array([[below.link.shipment] for below in self.supplied] + [[0.0]]), np.array([left])
        compiled(ration)(claims, len(self.supplied), rest, self._priority, self._whole_units)
        for below, shipment in zip(self.supplied, claims[:, 0].tolist(), strict=False):
            below.link.shipment = shipment
        return float(rest[0])

    def settle(self) -> None:
        """Lose or owe what is still lacking, and keep what is left."""
        stock, customer = self.stock, self.customer
        if stock > self.capacity and self.physical:
            self.spilled += stock - self.capacity
            self.stock = stock = self.capacity
        if customer:
            asked, lacking = customer.order, customer.lacking
            customer.shipped = asked if asked < 0 else asked - lacking if asked > lacking else 0.0
            if lacking and self.physical:
                self.short += lacking
            if not (self.backorders and self.physical):
                customer.lacking = 0.0
        if self.backorders:
            self.backlog = self._owing + (customer.lacking if customer else 0.0)
        if stock >= 0:
            self.held += stock
        elif customer:
            self.short -= stock
        else:
            self.shipped_short -= stock
        if self._request_errors:
            known = customer is None or customer.teaches
            self._request_errors.append(self.last_request - self.planned_request if known else self._request_errors[0])
        self.link.load()

    def fail(self) -> None:
        self.lost += self.stock
        self.stock = 0.0
