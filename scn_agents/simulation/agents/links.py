"""The agents that move goods: transport links down a tree, and transfer lanes across."""

from collections import deque
from collections.abc import Sequence
from typing import Any

from scn_agents.simulation.agents.parts import Chain, RunningTotals, SiteAgent
from scn_agents.simulation.agents.supply.dates import LinkDates
from scn_agents.simulation.agents.supply.sources import ExpressSource, UncertainLeadTime
from scn_agents.simulation.rules import goods


class TransportLink(SiteAgent):
    """A delay queue, oldest slot first: what enters in one step is delivered `delay` steps later."""

    kind = "link"

    def __init__(self, model: Any, chain: Chain, site: int, slots: list[float]) -> None:
        super().__init__(model, chain, site)
        network = model.network
        self.queue = deque(slots)
        """Longer than the delay where an event can make goods late."""
        self.delay, self.planned_delay = int(network.true_delays[site]), int(network.forest.delays[site])
        self.capacity = float(network.link_capacity[site])
        self.closures = 0
        self.totals = RunningTotals()
        self.ordered = 0.0
        """By the inventory at its end, in this step."""
        self.owed = 0.0
        """What its sender has yet to ship of earlier orders."""
        self.shipment = 0.0
        """What its sender ships in this step."""
        self.shortfall = 0.0
        """What that shipment lacks of the order and of what was owed."""
        self.delivered = 0.0
        self.held_up = 0.0
        """What was due in this step, while the link was closed."""
        # A scenario may give it any of these three.
        self.uncertain: UncertainLeadTime | None = None
        self.express: ExpressSource | None = None
        self.dates: LinkDates | None = None

    @property
    def lead_time(self) -> int:
        """Of this step's shipment."""
        return self.uncertain.drawn() if self.uncertain else self.delay

    @property
    def slots(self) -> Sequence[float]:
        """The goods in transit as a rule sees them, which is in as many slots as the planned delay."""
        slots: Sequence[float] = self.queue
        if self.uncertain:
            slots = self.uncertain.slots()
        elif not len(self.queue) == self.delay == self.planned_delay:
            slots = self._slots_as_planned()
        return self.express.added_to(slots) if self.express else slots

    @property
    def express_slots(self) -> list[float]:
        """What comes by express together with each slot of the queue."""
        nothing = [0.0] * len(self.queue)
        return self.express.added_to(nothing) if self.express else nothing

    def _slots_as_planned(self) -> Sequence[float]:
        planned = self.planned_delay
        queue = [*self.queue, *[0.0] * planned]
        seen = [*queue[: planned - 1], sum(queue[planned - 1 :])]
        # A link that is faster than planned shows the steady order in the slots that it lacks.
        steady_order = float(self.model.network.steady_order[self.site])
        return [amount + steady_order if age >= self.delay else amount for age, amount in enumerate(seen)]

    def deliver(self) -> None:
        plant = self.model.plant
        self.step_log.opening_stock = sum(self.queue)
        arriving = self.queue.popleft()
        if self.closures and plant.physical:
            self.held_up, arriving = arriving, 0.0
        loss = 0.0 if plant.loses_at_dispatch else self.model.draws.transport_loss[self.site]
        self.delivered = self.step_log.shipped = goods.after_loss(arriving, loss, plant.floor)
        self.step_log.lost = arriving - self.delivered
        if self.dates:
            self.dates.deliver()
        if self.express:
            self.step_log.opening_stock += sum(self.express.queue)
            self.express.deliver()
            self.step_log.shipped += self.express.delivered

    def claim(self) -> float:
        """What it asks of its sender: the order and what is owed, as far as it can carry them."""
        wanted = self.owed + self.ordered
        if not self.model.plant.physical:
            return wanted
        return 0.0 if self.closures else min(wanted, self.capacity)

    def accept(self, shipment: float) -> None:
        self.shipment, self.shortfall = shipment, self.owed + self.ordered - shipment
        if self.model.plant.backorders:
            self.owed = self.shortfall

    def load(self) -> None:
        """The shipment enters as the newest slot."""
        plant, entering = self.model.plant, self.shipment
        if plant.loses_at_dispatch:
            entering = goods.after_loss(entering, self.model.draws.transport_loss[self.site], plant.floor)
            self.step_log.lost += self.shipment - entering
        self.queue.append(0.0)
        self.queue[self.lead_time - 1] += entering  # any slots beyond that are for goods that are late
        if self.held_up:  # by a closure, and due again in the next step
            self.queue[0] += self.held_up
            self.held_up = 0.0
        self.totals.dispatched += self.shipment
        self.totals.lost += self.step_log.lost
        if self.uncertain:
            self.uncertain.send(entering)
        if self.dates:
            self.dates.load(entering)
        if self.express:
            self.express.load(self.totals)

    def hold_back(self, steps: int) -> None:
        """The goods that are due now come that much later."""
        self.queue[steps] += self.queue[0]
        self.queue[0] = 0.0
        if self.dates:
            self.dates.hold_back(steps)

    def fail(self) -> None:
        self.totals.lost += sum(self.queue)
        self.queue = deque([0.0] * len(self.queue))
        if self.uncertain:
            self.uncertain.fail()
        if self.dates:
            self.dates.fail()


class TransferLane(SiteAgent):
    """Moves spare stock to customers who would go without. It is logged under the site that receives."""

    kind = "lane"

    def __init__(self, model: Any, number: int, source: Any, to: Any) -> None:
        super().__init__(model, to.chain, to.site)
        lanes = model.network.lanes
        self.source, self.to = source, to
        self.cost, self.capacity = float(lanes.cost[number]), float(lanes.capacity[number])
        self.reserve = float(lanes.reserve[number])

    def transfer(self) -> None:
        customer, whole_units = self.to.customer, self.model.plant.whole_units
        moved = float(goods.transferred(customer.lacking, self.source.stock, self.reserve, self.capacity, whole_units))
        self.source.stock -= moved
        customer.lacking -= moved
        self.step_log.shipped = moved
        self.to.running_totals.transferred += moved
        self.to.running_totals.transfer_cost += self.cost * moved
