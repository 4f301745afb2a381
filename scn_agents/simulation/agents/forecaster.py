"""One tree's online estimates of its demand and losses."""

import numpy as np

from scn_agents.control.design_fields import ChainDesign, LossEstimate
from scn_agents.control.h2.demand_model import active_effects
from scn_agents.scenario.network import Network
from scn_agents.simulation.agents.flow import Chain
from scn_agents.simulation.compiling import compiled
from scn_agents.simulation.rules.kalman import learn_demand, preview, running_mean, start_filters


class Forecaster:
    """Keeps the tree's `forecast_orders` up to date."""

    def __init__(self, rule: ChainDesign, losses: LossEstimate, network: Network, chain: Chain) -> None:
        sites = network.forest.trees[chain.number]
        self.chain, self.clock, self.losses, self.filters = chain, network.clock, losses, start_filters([rule], 1)
        self.planned_losses = np.concatenate([network.transport_loss[sites], network.inventory_loss[sites]])
        self.loss_errors, self.last_errors = np.zeros_like(self.planned_losses), np.zeros((len(chain.customers), 1))
        self._look_ahead(0)

    def learn(self, step: int) -> None:
        chain, losses = self.chain, self.losses
        errors = np.array([[customer.order - customer.planned_demand] for customer in chain.customers])
        compiled(learn_demand)(self.filters, self._active, 0, errors, self.last_errors)
        self.last_errors = errors
        lost = [site.link.step_loss for site in chain.inventories] + [site.step_loss for site in chain.inventories]
        self.loss_errors = running_mean(
            self.loss_errors, lost - self.planned_losses, step, losses.loss_prior_steps, losses.loss_memory_steps
        )
        self._look_ahead(step + 1)

    def _look_ahead(self, step: int) -> None:
        self._active = active_effects(self.clock, np.arange(step, step + self.filters.preview_gain.shape[1]))
        orders = np.empty((len(self.chain.inventories), 1))
        compiled(preview)(self.filters, self._active, 0, orders)
        self.chain.forecast_orders[:] = (orders[:, 0] + self.losses.loss_gain @ self.loss_errors).tolist()
