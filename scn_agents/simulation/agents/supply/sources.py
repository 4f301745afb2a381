"""Where goods come from, beyond a plain link: uncertain lead times, an express source, and a supplier's terms."""

from collections import deque
from typing import Any, NamedTuple

from scn_agents.scenario.supply import SupplierTerms
from scn_agents.simulation.rules.goods import TIE
from scn_agents.simulation.rules.supply.suppliers import reaches_minimum


class Shipment(NamedTuple):
    amount: float
    due: int


class UncertainLeadTime:
    """Each shipment draws its own lead time. A rule knows only how long each has been on its way."""

    def __init__(self, link: Any, column: int) -> None:
        self.link, self.column = link, column
        first = [Shipment(amount, due) for due, amount in enumerate(link.queue)][1 : link.delay]
        self.recent = deque(first, link.delay - 1)
        """The shipments that are younger than the planned delay, oldest first."""

    def drawn(self) -> int:
        return self.link.model.draws.lead_times[self.column]

    def send(self, amount: float) -> None:
        self.recent.append(Shipment(amount, self.link.model.t + self.drawn()))

    def slots(self) -> list[float]:
        """A shipment shows in the slot that its age gives, and an overdue one in the oldest."""
        young = [shipment.amount if shipment.due >= self.link.model.t else 0.0 for shipment in self.recent]
        return [sum(self.link.queue) - sum(young), *young]

    def fail(self) -> None:
        self.recent.extend([Shipment(0.0, 0)] * len(self.recent))


class ExpressSource:
    """A second delay queue from outside, which no term, capacity or event touches."""

    def __init__(self, delay: int, extra_cost: float) -> None:
        self.queue, self.extra_cost = deque([0.0] * delay), extra_cost
        self.ordered = self.delivered = 0.0

    def deliver(self) -> None:
        self.delivered = self.queue.popleft()

    def load(self, totals: Any) -> None:
        self.queue.append(self.ordered)
        totals.dispatched += self.ordered
        totals.express += self.ordered
        totals.express_cost += self.extra_cost * self.ordered

    def added_to(self, slots: Any) -> list[float]:
        return [amount + (self.queue[slot] if slot < len(self.queue) else 0.0) for slot, amount in enumerate(slots)]


class SharedSupplier:
    """The terms of one supplier, across the inventories that buy from it."""

    def __init__(self, terms: SupplierTerms, inventories: list[Any], unit_costs: list[float]) -> None:
        self.terms, self.inventories, self.unit_costs = terms, inventories, unit_costs

    def accept_orders(self) -> None:
        """Under its minimum, none is placed. Otherwise those that order share its order cost."""
        value = sum(site.order * cost for site, cost in zip(self.inventories, self.unit_costs, strict=True))
        ordering = [site for site in self.inventories if site.order > TIE]
        if reaches_minimum(value, self.terms.min_value):
            for site in ordering:
                site.running_totals.supplier_cost += self.terms.order_cost / len(ordering)
        else:
            for site in ordering:
                site.withdraw_order()
