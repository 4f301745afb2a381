"""The agents around the inventories. Within a stage of the step, none but the lanes depends on who goes first."""

import math
from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from mesa import Agent

from scn_agents.scenario.network import Network
from scn_agents.simulation.rules.goods import transferred
from scn_agents.simulation.rules.timetable import teaches


@dataclass(eq=False)
class Chain:
    """What the agents of one tree share."""

    name: str
    number: int
    errors: list[float]
    """The tree's error state, as its inventories last posted it."""
    inventories: list[Any] = field(default_factory=list)
    customers: list["Customer"] = field(default_factory=list)
    supplier: "Supplier | None" = None
    customer: "Customer | None" = None
    """The one customer of a plain chain. A site with customers on any other tree has a copy of this with its own."""
    forecast_orders: list[float] = field(default_factory=list)
    """What forecasts add to each site's next order."""


class SiteAgent(Agent):
    """Holds what the DataCollector logs of a step: its opening stock and backlog, and its flows."""

    kind: str
    model: Any

    def __init__(self, model: Any, chain: Chain, site: int, stages_below: int = 0) -> None:
        super().__init__(model)
        network: Network = model.network
        self.chain, self.site, self.name = chain, site, network.names[site]
        self.stage = int(network.forest.depth[site]) + stages_below
        self.physical, self.backorders = network.physical, network.plant.shortage == "backorder"
        self.floor = 0.0 if self.physical else -math.inf
        self.opening_stock = self.opening_backlog = self.order = self.shipped = self.step_loss = math.nan


class Supplier(SiteAgent):
    kind = "supplier"
    inventory: Any

    def __init__(self, model: Any, chain: Chain, top: int) -> None:
        super().__init__(model, chain, top, -1)
        self.capacity = float(model.network.supplier_capacity[top])
        self.outages = 0
        self.backlog = 0.0

    def ship(self) -> None:
        link = self.inventory.link
        self.opening_backlog = self.backlog
        shipment = wanted = self.backlog + self.inventory.order
        if self.physical:
            shipment = 0.0 if self.outages else min(wanted, self.capacity, link.intake)
        self.shipped = link.shipment = shipment
        if self.backorders:
            self.backlog = link.owed = wanted - shipment


class Customer(SiteAgent):
    """Its `order` is the demand, and `shipped` the part of it that was served at once."""

    kind = "customer"

    def __init__(self, model: Any, chain: Chain, site: int, number: int) -> None:
        super().__init__(model, chain, site, +1)
        self.number = number
        self.order = self.planned_demand = float(model.network.mean_demand[site])
        self.lacking, self._has_gaps = 0.0, model.network.demands[number].unknown is not None
        self.error, self.teaches = 0.0, True
        """The last demand that a forecast could learn from, less its plan; and whether that is the last one."""

    def draw_demand(self) -> None:
        model = self.model
        self.order = model.demand_draws[self.number]
        if self._has_gaps:
            self.teaches = teaches(model.timetable, model.row, self.number)
        if self.teaches:
            self.error = self.order - self.planned_demand


class TransportLink(SiteAgent):
    """A delay queue, oldest slot first. `owed` is what its sender still has to put in."""

    kind = "link"
    sender: Any

    def __init__(self, model: Any, chain: Chain, site: int, slots: list[float]) -> None:
        super().__init__(model, chain, site)
        network: Network = model.network
        self.queue, self._delay = deque(slots), int(network.true_delays[site])
        self.as_planned = len(slots) == self._delay == int(network.forest.delays[site])
        self.intake = self.capacity = float(model.network.link_capacity[site])
        self.loses_at_dispatch = model.network.plant.loss_at == "dispatch"
        self.closures = 0
        self.owed = self.shipment = self.waiting = self.dispatched = self.lost = 0.0

    @property
    def slots(self) -> Sequence[float]:
        """The goods in transit as a rule sees them, in as many slots as were planned for."""
        if self.as_planned:
            return self.queue
        network, queue = self.model.network, list(self.queue)
        planned, steady = int(network.forest.delays[self.site]), float(network.steady_order[self.site])
        seen = [*queue[: planned - 1], *[0.0] * (planned - 1 - len(queue)), sum(queue[planned - 1 :])]
        return [amount + steady * (age >= self._delay) for age, amount in enumerate(seen)]

    def hold_back(self, steps: int) -> None:
        self.queue[steps] += self.queue[0]
        self.queue[0] = 0.0

    def close(self, change: int) -> None:
        self.closures += change
        self.intake = 0.0 if self.closures else self.capacity

    def deliver(self) -> float:
        self.opening_stock = sum(self.queue)
        delivered = arriving = self.queue.popleft()
        if self.closures and self.physical:
            self.waiting, delivered, arriving = arriving, 0.0, 0.0
        elif not self.loses_at_dispatch:
            delivered -= self.model.transport_loss_draws[self.site]
            if delivered < self.floor:
                delivered = self.floor
        self.shipped, self.step_loss = delivered, arriving - delivered
        return delivered

    def load(self) -> None:
        entering = shipment = self.shipment
        if self.loses_at_dispatch:
            entering = max(self.floor, shipment - self.model.transport_loss_draws[self.site])
            self.step_loss += shipment - entering
        if self.as_planned:
            self.queue.append(entering)
        else:
            self.queue.append(0.0)
            self.queue[self._delay - 1] += entering
        if self.waiting:
            self.queue[0] += self.waiting
            self.waiting = 0.0
        self.dispatched += shipment
        self.lost += self.step_loss

    def fail(self) -> None:
        self.lost += sum(self.queue)
        self.queue = deque([0.0] * len(self.queue))


class TransferLane(SiteAgent):
    """Moves spare stock to customers who would go without. It is logged under the site that receives."""

    kind = "lane"

    def __init__(self, model: Any, number: int, source: Any, to: Any) -> None:
        super().__init__(model, to.chain, to.site)
        lanes = model.network.lanes
        self.source, self.to = source, to
        self.cost, self.capacity, self.reserve = (float(v[number]) for v in (lanes.cost, lanes.capacity, lanes.reserve))
        self.whole_units = model.network.plant.whole_units

    def move(self) -> None:
        to = self.to
        moved = float(
            transferred(to.customer.lacking, self.source.stock, self.reserve, self.capacity, self.whole_units)
        )
        self.shipped = moved
        self.source.stock -= moved
        to.customer.lacking -= moved
        to.transferred += moved
        to.transfer_cost += self.cost * moved
