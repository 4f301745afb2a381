"""What forecasts add to the inventories' orders. What it gives a tree depends on that tree alone,
and on its supplier's other sites."""

import numpy as np

from scn_agents.compiling import compiled
from scn_agents.control.design import Design
from scn_agents.scenario.network import Network
from scn_agents.simulation.agents.inventory import Inventory
from scn_agents.simulation.forecasts import Expected
from scn_agents.simulation.rules.observation import Observation, blank_observation, set_forecast
from scn_agents.simulation.rules.orders import running_mean
from scn_agents.simulation.rules.planning import needs_planning, plan_orders
from scn_agents.simulation.rules.projector import start_projector
from scn_agents.simulation.rules.supply.plan import start_supply_plan
from scn_agents.simulation.rules.timetable import Timetable


class Planner:
    def __init__(self, network: Network, design: Design, inventories: list[Inventory], horizon: int) -> None:
        self.network, self.inventories = network, inventories
        self.projector = start_projector(network, design, runs=1)
        self.seen = blank_observation(network, horizon, runs=1)
        self.plans = needs_planning(network, design)
        self.supply = start_supply_plan(network, design, 1, horizon) if network.supply.in_use else None
        trees = zip(design.chains, network.forest.trees, strict=True)
        self.estimating = [(tree.loss_estimate, sites) for tree, sites in trees if tree.loss_estimate]
        self.loss_errors = np.zeros((2, network.sites))
        """The estimated transport and inventory losses, less the planned ones."""

    def plan(self, expected: Expected, timetable: Timetable, row: int) -> None:
        """Give each inventory's law its `forecast_order`. `row` is where this step lies in both tables."""
        orders = np.zeros((self.network.sites, 1))
        if len(expected.feedforward):  # buying ahead of a closure, and the gains of `adaptive` on its forecast
            orders += expected.feedforward[row]
        for estimate, sites in self.estimating:  # and on its estimated losses
            orders[sites, 0] += estimate.loss_gain @ self.loss_errors[:, sites].ravel()
        if len(self.projector.sites):
            compiled(set_forecast)(self.seen, expected.means[row], expected.variances[row])
        if self.plans:  # `projected`, express orders, and the joint orders of a supplier's sites
            compiled(plan_orders)(self.projector, self.supply, self.observe(), timetable, row, orders)
        for inventory, order in zip(self.inventories, orders[:, 0].tolist(), strict=True):
            inventory.ordering_law.forecast_order = order
            if self.supply and inventory.link.express:
                inventory.link.express.ordered = float(self.supply.express[inventory.site, 0])

    def observe(self) -> Observation:
        seen, sites = self.seen, self.inventories
        seen.stock[:, 0] = [site.stock for site in sites]
        seen.backlog[:, 0] = [site.backlog for site in sites]
        seen.in_transit[:, 0] = [amount for site in sites for amount in site.link.slots]
        seen.owed[:, 0] = [site.link.owed for site in sites]
        for expiring, dates in zip(seen.expiring, filter(None, (site.dates for site in sites)), strict=False):
            expiring[:, 0] = dates.expiring(len(expiring))
        return seen

    def learn_losses(self, step: int) -> None:
        for estimate, sites in self.estimating:
            lost = np.array([(site.link.step_log.lost, site.step_log.lost) for site in self.inventories[sites]]).T
            errors = lost - [self.network.transport_loss[sites], self.network.inventory_loss[sites]]
            memory = (estimate.loss_prior_steps, estimate.loss_memory_steps)
            self.loss_errors[:, sites] = running_mean(self.loss_errors[:, sites], errors, step, *memory)
