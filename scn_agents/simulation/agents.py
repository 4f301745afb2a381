"""The agents of a chain. Within a stage each writes only what no other reads, so their order does not matter."""

from __future__ import annotations

import math
from collections import deque
from dataclasses import dataclass, field
from numbers import Real
from operator import mul
from typing import TYPE_CHECKING

from mesa import Agent

from scn_agents.errors import InputError
from scn_agents.simulation.compiling import TIE

if TYPE_CHECKING:
    from scn_agents.simulation.forecaster import Forecaster
    from scn_agents.simulation.model import SupplyChainModel


@dataclass(eq=False)
class Chain:
    """What the agents of one chain share."""

    name: str
    number: int
    errors: list[float]
    """The chain's error state, as its inventories last posted it."""
    supplier: Supplier = field(init=False)
    customer: Customer = field(init=False)
    inventories: list[Inventory] = field(default_factory=list)
    forecaster: Forecaster | None = None


@dataclass(eq=False)
class Neighbour:
    """A gain on another inventory's stock error."""

    inventory: Inventory
    gain: float
    cuts: int = 0


class ChainAgent(Agent):
    """Holds what the DataCollector logs of a step: its opening stock and backlog, and its flows."""

    kind: str
    model: SupplyChainModel

    def __init__(self, model: SupplyChainModel, chain: Chain, stage: int) -> None:
        super().__init__(model)
        self.chain, self.stage = chain, stage
        plant = model.setup.plant
        self.physical, self.backorders = plant.model == "physical", plant.shortage == "backorder"
        self.floor = 0.0 if self.physical else -math.inf
        self.opening_stock = self.opening_backlog = self.order = self.shipped = self.step_loss = math.nan


class Supplier(ChainAgent):
    kind = "supplier"

    def __init__(self, model: SupplyChainModel, chain: Chain) -> None:
        super().__init__(model, chain, 0)
        self.capacity = float(model.setup.network.supplier_capacity[chain.number])
        self.outages = 0
        self.backlog = 0.0

    def ship(self) -> None:
        first = self.chain.inventories[0]
        self.opening_backlog = self.backlog
        self.shipped = wanted = self.backlog + first.order
        if self.physical:
            self.shipped = 0.0 if self.outages else min(wanted, self.capacity, first.intake)
        if self.backorders:
            self.backlog = wanted - self.shipped


class Customer(ChainAgent):
    """Its `order` is the demand, and `shipped` the part of it that was served at once."""

    kind = "customer"

    def __init__(self, model: SupplyChainModel, chain: Chain) -> None:
        network = model.setup.network
        super().__init__(model, chain, network.stages + 1)
        self.order = self.planned_demand = float(network.mean_demand[chain.number])
        self.intake = math.inf

    def draw_demand(self) -> None:
        self.order = self.model.demand_draws[self.chain.number]


class TransportLink(ChainAgent):
    """A delay queue, oldest slot first."""

    kind = "link"

    def __init__(self, model: SupplyChainModel, chain: Chain, sender: Supplier | Inventory, slots: list[float]) -> None:
        super().__init__(model, chain, sender.stage + 1)
        network = model.setup.network
        self.site = chain.number * network.stages + sender.stage
        self.sender, self.slots = sender, deque(slots)
        self.capacity = float(network.link_capacity.flat[self.site])
        self.loses_at_dispatch = model.setup.plant.loss_at == "dispatch"
        self.closures = 0
        self.waiting = self.dispatched = self.lost = 0.0

    def deliver(self) -> float:
        self.opening_stock = sum(self.slots)
        delivered = arriving = self.slots.popleft()
        if self.closures and self.physical:
            self.waiting, delivered, arriving = arriving, 0.0, 0.0
        elif not self.loses_at_dispatch:
            delivered -= self.model.transport_loss_draws[self.site]
            if delivered < self.floor:
                delivered = self.floor
        self.shipped, self.step_loss = delivered, arriving - delivered
        return delivered

    def load(self) -> None:
        entering = shipment = self.sender.shipped
        if self.loses_at_dispatch:
            entering = max(self.floor, shipment - self.model.transport_loss_draws[self.site])
            self.step_loss += shipment - entering
        self.slots.append(entering)
        if self.waiting:
            self.slots[0] += self.waiting
            self.waiting = 0.0
        self.dispatched += shipment
        self.lost += self.step_loss

    def fail(self) -> None:
        self.lost += sum(self.slots)
        self.slots = deque([0.0] * len(self.slots))


class Inventory(ChainAgent):
    """A stock that orders by its row of L_i and its neighbour gains.

    For a rule of your own, subclass it and override `decide_order`. docs/python.md lists what it may read.
    """

    kind = "inventory"
    strategy = "lssc"
    """The design whose gains a subclass receives from `compare`."""
    downstream: Inventory | Customer

    def __init__(self, model: SupplyChainModel, chain: Chain, link: TransportLink) -> None:
        super().__init__(model, chain, link.stage)
        network, terms, site = model.setup.network, model.order_terms, link.site
        self.link, self.site = link, site
        self.stock, self.backlog = float(model.inputs.stock[site, 0]), 0.0
        self.target, self.capacity = float(network.target.flat[site]), float(network.capacity.flat[site])
        self.perish_rate, self.steady_order = (
            float(network.perish_rate.flat[site]),
            float(network.steady_order.flat[site]),
        )
        self.delay, self.error = len(link.slots), self.stock - self.target
        self.intake = link.capacity
        self._first_slot = network.stages + int(network.delays[chain.number, : self.stage - 1].sum())
        self._whole_units = model.setup.plant.whole_units
        self.perished = self.lost = self.spilled = self.sold = self.held = self.short = self.orders_placed = 0.0

        rule = model.design.chains[chain.number]
        self.gain: list[float] = rule.gain[self.stage - 1].tolist()
        self.neighbours: list[Neighbour] = []
        self._base, self._least, self._most, self._min_order, self._demand_gain, self.last_request = (
            float(values.flat[site])
            for values in (
                terms.base,
                terms.least,
                terms.most,
                terms.min_order,
                terms.demand_gain,
                terms.planned_request,
            )
        )
        self.planned_request = self.last_request
        average = rule.moving_average
        self._request_errors = deque([0.0] * average.window, average.window) if average else None
        self._average_gain = float(average.gain[self.stage - 1]) / average.window if average else 0.0

    @property
    def position(self) -> float:
        """The stock, less what it owes, plus all that is on order."""
        return self.stock - self.backlog + sum(self.link.slots) + self.link.sender.backlog

    def close_link(self, change: int) -> None:
        self.link.closures += change
        self.intake = 0.0 if self.link.closures else self.link.capacity

    def post_errors(self) -> None:
        self.opening_stock, self.opening_backlog = self.stock, self.backlog
        errors, steady, at = self.chain.errors, self.steady_order, self._first_slot
        errors[self.stage - 1] = self.error = self.stock - self.backlog - self.target
        for slot in self.link.slots:
            errors[at] = slot - steady
            at += 1
        if self.backorders:
            errors[at - 1] += self.link.sender.backlog

    def decide_order(self) -> float:
        """The order for this step, before the plant clips and rounds it."""
        chain = self.chain
        order = self._base + sum(map(mul, self.gain, chain.errors))
        for neighbour in self.neighbours:
            if not neighbour.cuts:
                order += neighbour.gain * neighbour.inventory.error
        if self._demand_gain:
            order += self._demand_gain * (chain.customer.order - chain.customer.planned_demand)
        if self._request_errors:
            order += self._average_gain * sum(self._request_errors)
        if chain.forecaster:
            order += chain.forecaster.extra_orders[self.stage - 1]
        return 0.0 if order < self._min_order - TIE else order

    def place_order(self) -> None:
        order = self.decide_order()
        if type(order) is not float or not math.isfinite(order):
            order = self._checked(order)
        order = self._least if order < self._least else self._most if order > self._most else order
        self.order = (order + 0.5 + TIE) // 1 if self._whole_units else order
        if self.order > TIE:
            self.orders_placed += 1

    def _checked(self, order: object) -> float:
        # An unstable linear plant overflows by itself; anywhere else, NaN is a mistake in the rule.
        if isinstance(order, Real) and (math.isfinite(order) or not self.physical):
            return float(order)
        raise InputError(
            f"{type(self).__name__}.decide_order returned {order!r} for {self.chain.name}, stage {self.stage}, "
            f"at step {self.model.t}. Return a finite number."
        )

    def ship(self) -> None:
        # Comparisons stand in for min and max, which would take a fifth of the whole step.
        downstream, stock, backlog = self.downstream, self.stock, self.backlog
        self.last_request = request = downstream.order
        self.perished += self.perish_rate * stock
        gross = (1 - self.perish_rate) * stock + self.link.deliver()
        available = gross - self.model.inventory_loss_draws[self.site]
        if available < self.floor:
            available = self.floor
        if self._whole_units:
            available = (available + 0.5 + TIE) // 1
        self.step_loss = gross - available
        self.lost += gross - available

        possible = wanted = backlog + request
        if available < possible:
            possible = available
        if downstream.intake < possible:
            possible = downstream.intake
        self.shipped = shipped = possible if self.physical else request
        if downstream.kind == "customer":
            downstream.shipped = request if request < 0 else possible - backlog if possible > backlog else 0.0
        if self.backorders:
            self.backlog = wanted - shipped

        stock = available - shipped
        if stock > self.capacity and self.physical:
            self.spilled += stock - self.capacity
            stock = self.capacity
        self.stock = stock
        self.sold += shipped
        self.short += wanted - shipped
        if stock >= 0:
            self.held += stock
        else:
            self.short -= stock
        if self._request_errors:
            self._request_errors.append(request - self.planned_request)

    def fail(self) -> None:
        self.lost += self.stock
        self.stock = 0.0
