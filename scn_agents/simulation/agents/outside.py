"""The agents at the ends of a tree: the outside supplier above it, and the customers below."""

from typing import Any

from scn_agents.simulation.agents.links import TransportLink
from scn_agents.simulation.agents.parts import Chain, SiteAgent


class Supplier(SiteAgent):
    """Has all the goods that are asked of it, up to its capacity."""

    kind = "supplier"
    link: TransportLink

    def __init__(self, model: Any, chain: Chain, top: int) -> None:
        super().__init__(model, chain, top, stages_below=-1)
        self.capacity = float(model.network.supplier_capacity[top])
        self.outages = 0

    def ship(self) -> None:
        self.step_log.opening_backlog = self.link.owed
        shipment = self.link.claim()
        if self.model.plant.physical:
            shipment = 0.0 if self.outages else min(shipment, self.capacity)
        self.link.accept(shipment)
        self.step_log.shipped = shipment


class Customer(SiteAgent):
    """Its `order` is the step's demand. `number` is its position among the network's customers."""

    kind = "customer"

    def __init__(self, model: Any, chain: Chain, site: int, number: int) -> None:
        super().__init__(model, chain, site, stages_below=1)
        self.number = number
        self.order = self.planned_demand = float(model.network.mean_demand[site])
        self.lacking = 0.0
        """Ordered and not yet received. Under backorders it carries over to the next step."""
        self.order_is_usable = True
        """False where a record says nothing of demand, as when the shop was sold out."""
        self.error = 0.0
        """The last usable demand, less its planned mean."""

    def place_order(self) -> None:
        self.order = self.model.draws.demand[self.number]
        self.order_is_usable = self.model.draws.usable[self.number]
        if self.order_is_usable:
            self.error = self.order - self.planned_demand
