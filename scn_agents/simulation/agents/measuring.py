"""The network's figures after each step, which the DataCollector logs."""

import math
from operator import attrgetter

import numpy as np

from scn_agents.scenario.network import Network
from scn_agents.simulation.agents.inventory import Inventory
from scn_agents.simulation.trace import cost_parts, flows_of


class Metrics:
    """Errors are in percent of the mean target, on the stocks as they stood when the orders were placed."""

    def __init__(self, network: Network, inventories: list[Inventory]) -> None:
        self.network, self.inventories = network, inventories
        self.customers = [inventory.customer for inventory in inventories if inventory.customer]
        self.groups: list[list[Inventory]] = [[] for _ in network.group_names]
        for inventory, group in zip(inventories, network.group.tolist(), strict=True):
            self.groups[group].append(inventory)
        self.pmae = self.cpmae = self.tracking = self.fill_rate = self.cost = math.nan
        self._pmae_sum = self._demand_sum = self._served_sum = self._cost_sum = 0.0

    def update(self, step: int) -> None:
        network, from_consensus, from_target = self.network, 0.0, 0.0
        for group in self.groups:
            errors = [inventory.error for inventory in group]
            mean = sum(errors) / len(errors)
            from_consensus += sum([abs(error - mean) for error in errors])
            from_target += sum(map(abs, errors))
        scale = network.percent / network.sites
        self.pmae, self.tracking = scale * from_consensus, scale * from_target
        if network.costs:
            total = self._cost_since_start()
            self.cost, self._cost_sum = total - self._cost_sum, total
        if step >= network.warmup:
            self._pmae_sum += self.pmae
            self.cpmae = self._pmae_sum / (step + 1 - network.warmup)
            for customer in self.customers:
                self._demand_sum += customer.order
                self._served_sum += customer.step_log.shipped
            self.fill_rate = self._served_sum / self._demand_sum if self._demand_sum else math.nan

    def _cost_since_start(self) -> float:
        names = flows_of(self.network)
        flows = np.array(list(map(attrgetter(*names), (site.running_totals for site in self.inventories)))).T[..., None]
        return float(np.sum(list(cost_parts(self.network.costs, dict(zip(names, flows, strict=True))).values())))


def ledger(network: Network, inventories: list[Inventory]) -> dict[str, list[float]]:
    """Every site's stock and running totals, and the slots of all links, with the express goods on their way."""
    totals = {name: [getattr(site.running_totals, name) for site in inventories] for name in flows_of(network)}
    links = [site.link for site in inventories]
    if network.supply.express_delay.any():
        totals["express_slots"] = [slot for link in links for slot in link.express_slots]
    return totals | {
        "stock": [site.stock for site in inventories],
        "lacking": [site.customer.lacking if site.customer else 0.0 for site in inventories],
        "slots": [
            slot for link in links for slot in (link.express.added_to(link.queue) if link.express else link.queue)
        ],
    }
