"""The trees' online estimates of their demand and losses. What it gives a tree depends on that tree alone."""

import numpy as np

from scn_agents.compiling import compiled
from scn_agents.control.design import Design
from scn_agents.scenario.network import Network
from scn_agents.simulation.agents.flow import Chain
from scn_agents.simulation.rules.kalman import learn_demand, preview, running_mean, start_filters
from scn_agents.simulation.rules.levels import learn_history, learn_levels
from scn_agents.simulation.rules.projection import project, start_projector
from scn_agents.simulation.rules.timetable import Timetable


class Forecaster:
    """Keeps each tree's `forecast_orders` up to date."""

    def __init__(self, network: Network, design: Design, chains: list[Chain]) -> None:
        self.network, self.chains = network, chains
        self.customers = [customer for chain in chains for customer in chain.customers]
        self.filters, self.projector = start_filters(design.chains, 1), start_projector(network, design, 1)
        learn_history(self.projector.levels, network)
        self.horizon = max(self.filters.preview_gain.shape[1], self.projector.means.shape[1])
        self.estimates = [rule.loss_estimate for rule in design.chains]
        self.loss_errors = [np.zeros(2 * len(rule.delays)) for rule in design.chains]
        self.last_errors = np.zeros((len(self.customers), 1))

    def look_ahead(self, timetable: Timetable, row: int) -> None:
        orders = np.zeros((self.network.sites, 1))
        if len(self.filters.models):
            compiled(preview)(self.filters, timetable.active, row, orders)
        if len(self.projector.sites):
            errors = np.concatenate([chain.errors for chain in self.chains])[:, None]
            compiled(project)(self.projector, timetable, row, errors, orders)
        trees = zip(self.chains, self.network.forest.trees, self.estimates, self.loss_errors, strict=True)
        for chain, sites, estimate, losses in trees:
            chain.forecast_orders[:] = (orders[sites, 0] + (estimate.loss_gain @ losses if estimate else 0)).tolist()

    def learn(self, timetable: Timetable, row: int, step: int) -> None:
        network, demand = self.network, np.array([[customer.order] for customer in self.customers])
        if len(self.filters.models):
            errors = demand - network.mean_demand[network.customers, None]
            compiled(learn_demand)(self.filters, timetable, row, errors, self.last_errors)
        if len(self.projector.sites):
            compiled(learn_levels)(self.projector.levels, timetable, row, demand)
        for chain, sites, estimate, errors in zip(
            self.chains, network.forest.trees, self.estimates, self.loss_errors, strict=True
        ):
            if estimate:
                lost = [site.link.step_loss for site in chain.inventories] + [
                    site.step_loss for site in chain.inventories
                ]
                surprise = lost - np.concatenate([network.transport_loss[sites], network.inventory_loss[sites]])
                errors[:] = running_mean(errors, surprise, step, estimate.loss_prior_steps, estimate.loss_memory_steps)
