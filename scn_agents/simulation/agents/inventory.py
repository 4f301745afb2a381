"""The agent that holds a site's stock, places its orders and decides its shipments."""

import math
from dataclasses import dataclass
from numbers import Real
from operator import attrgetter
from typing import Any

from scn_agents.errors import InputError
from scn_agents.simulation.agents.links import TransportLink
from scn_agents.simulation.agents.ordering import OrderingLaw, OrderTerms
from scn_agents.simulation.agents.outside import Customer
from scn_agents.simulation.agents.parts import Chain, SiteAgent
from scn_agents.simulation.agents.supply.dates import StockDates
from scn_agents.simulation.rules import goods

_NUMBER = (float, Real)


@dataclass(slots=True)
class SitePlan:
    """The constants of one site."""

    target: float
    capacity: float
    delay: int
    perish_rate: float
    true_perish_rate: float
    """What really perishes. A rule is told only the planned rate."""
    steady_order: float
    planned_request: float
    stock_state: int
    slot_state: int
    """Where its stock and its link's oldest slot lie in its tree's error state."""

    @classmethod
    def of(cls, model: Any, chain: Chain, site: int) -> "SitePlan":
        network, forest = model.network, model.network.forest
        first_state = forest.tree_states[chain.number].start
        return cls(
            target=float(network.target[site]),
            capacity=float(network.capacity[site]),
            delay=int(forest.delays[site]),
            perish_rate=float(network.perish_rate[site]),
            true_perish_rate=float(network.true_perish_rate[site]),
            steady_order=float(network.steady_order[site]),
            planned_request=float(network.planned_request[site]),
            stock_state=int(forest.stock_state[site]) - first_state,
            slot_state=int(forest.slot_state[site]) - first_state,
        )


def _short_name(part: str, name: str) -> Any:
    """Lets a rule write `self.target` for `self.site_plan.target`."""
    return property(attrgetter(f"{part}.{name}"), lambda self, value: setattr(getattr(self, part), name, value))


class Inventory(SiteAgent):
    """A stock that orders by its row of L_i and its neighbour gains. Its methods come in the order of a step.

    For a rule of your own, subclass it and override `decide_order`. docs/python.md lists what it may read.
    """

    kind = "inventory"
    strategy = "lssc"
    """The design whose gains a subclass receives from `compare`."""

    target = _short_name("site_plan", "target")
    capacity = _short_name("site_plan", "capacity")
    delay = _short_name("site_plan", "delay")
    perish_rate = _short_name("site_plan", "perish_rate")
    steady_order = _short_name("site_plan", "steady_order")
    planned_request = _short_name("site_plan", "planned_request")
    gain = _short_name("ordering_law", "gain")
    neighbours = _short_name("ordering_law", "neighbours")

    def __init__(self, model: Any, chain: Chain, link: TransportLink) -> None:
        super().__init__(model, chain, link.site)
        self.link = link
        self.supplier: Inventory | None = None
        self.supplied: list[Inventory] = []
        self.customer: Customer | None = None

        self.site_plan = SitePlan.of(model, chain, link.site)
        self.ordering_law = OrderingLaw(model, chain, link.site)
        self.order_terms = OrderTerms(model, link.site)
        self.running_totals = link.totals  # a site and its link keep one account

        self.stock = float(model.inputs.stock[link.site, 0])
        self.backlog = 0.0
        """What it owes its customers and the sites below."""
        self.error = self.stock - self.target
        """Stock − backlog − target as the step began."""
        self.last_request = self.planned_request
        """Its customers' demand plus the orders of the sites below, in the last step."""
        self.dates: StockDates | None = None
        """Where its goods have a shelf life."""

    @property
    def position(self) -> float:
        """The stock, less what it owes, plus all that is on order."""
        return self.stock - self.backlog + sum(self.link.slots) + self.link.owed

    def post_errors(self) -> None:
        """Write its part of the tree's error state, which all orders of this step then read."""
        plan, errors = self.site_plan, self.chain.errors
        self.step_log.opening_stock, self.step_log.opening_backlog = self.stock, self.backlog
        errors[plan.stock_state] = self.error = self.stock - self.backlog - plan.target
        for state, amount in enumerate(self.link.slots, plan.slot_state):
            errors[state] = amount - plan.steady_order
        errors[state] += self.link.owed  # what is owed counts with the newest slot

    def decide_order(self) -> float:
        """The order for this step, before the plant clips and rounds it."""
        return self.ordering_law.order()

    def place_order(self) -> None:
        wanted = self._checked(self.decide_order())
        self.order = self.link.ordered = self.order_terms.allowed(wanted, self.model.may_order)
        if self.order > goods.TIE:
            self.running_totals.orders_placed += 1
        if self.link.express:
            self.step_log.express = self.link.express.ordered

    def withdraw_order(self) -> None:
        self.order = self.link.ordered = 0.0
        self.running_totals.orders_placed -= 1

    def receive_delivery(self) -> None:
        """available = max(0, (1 − perish rate) × stock + delivered − inventory loss)"""
        plant, rate = self.model.plant, self.site_plan.true_perish_rate
        loss = self.model.draws.inventory_loss[self.site]
        self.running_totals.perished += rate * self.stock
        available, lost = goods.receive(self.stock, rate, self.link.delivered, loss, plant.floor, plant.whole_units)
        self.stock, self.step_log.lost = float(available), float(lost)
        self.running_totals.lost += self.step_log.lost
        express = self.link.express.delivered if self.link.express else 0.0
        self.stock += express
        if self.dates:
            self.dates.receive(rate, express)

    def ship(self) -> None:
        """Its customers get min(available, backlog + demand). The sites below share the rest, up to their claims."""
        plant, available = self.model.plant, self.stock
        self.last_request = 0.0
        if customer := self.customer:
            self.stock, customer.lacking = goods.serve(self.stock, customer.lacking + customer.order, plant.floor)
            self.last_request += customer.order
            if self.dates:
                self.dates.sell()
        if self.supplied:
            for below, shipment in zip(self.supplied, self._share_out(), strict=True):
                below.link.accept(self.dates.pack(below.link, shipment) if self.dates else shipment)
                self.running_totals.shipped_short += below.link.shortfall
                self.last_request += below.order
        self.step_log.shipped = available - self.stock

    def _share_out(self) -> list[float]:
        plant, claims = self.model.plant, [below.link.claim() for below in self.supplied]
        too_old = self.dates.too_old_to_ship() if self.dates else 0.0
        left, shipments = goods.share_out(self.stock - too_old, claims, plant.floor, plant.priority, plant.whole_units)
        self.stock = left + too_old
        return shipments

    def settle(self) -> None:
        """What is still lacking is lost or owed, and what is left is kept, up to the capacity."""
        plant, customer, totals = self.model.plant, self.customer, self.running_totals
        if self.dates:
            self.dates.expire()
        if plant.physical:
            self.stock, spilled = goods.store(self.stock, self.site_plan.capacity)
            totals.spilled += spilled
            totals.held += self.stock
        else:
            self._book_linear_stock()
        if customer:
            customer.step_log.shipped = goods.served_at_once(customer.order, customer.lacking)
            totals.short += customer.lacking if plant.physical else 0.0
            if not plant.backorders:
                customer.lacking = 0.0
        if plant.backorders:
            self.backlog = sum(below.link.owed for below in self.supplied) + (customer.lacking if customer else 0.0)

    def remember_request(self) -> None:
        """For a law with a moving average."""
        usable = self.customer is None or self.customer.order_is_usable
        self.ordering_law.remember(self.last_request - self.site_plan.planned_request, usable)

    def fail(self) -> None:
        self.running_totals.lost += self.stock
        self.stock = 0.0
        if self.dates:
            self.dates.held *= 0

    def _book_linear_stock(self) -> None:
        """The linear plant ships everything, so a shortage shows as a stock below 0."""
        totals = self.running_totals
        totals.held += max(self.stock, 0.0)
        if self.customer:
            totals.short += max(-self.stock, 0.0)
        else:
            totals.shipped_short += max(-self.stock, 0.0)

    def _checked(self, order: object) -> float:
        # An unstable linear plant overflows by itself; anywhere else, NaN is a mistake in the rule.
        if isinstance(order, _NUMBER) and (math.isfinite(order) or not self.model.plant.physical):
            return float(order)
        raise InputError(
            f"{type(self).__name__}.decide_order returned {order!r} for {self.name} at step {self.model.t}. "
            "Return a finite number."
        )
