"""One chain's online estimates of its demand and losses."""

import numpy as np

from scn_agents.control.design import Forecast
from scn_agents.control.h2.demand_model import active_effects
from scn_agents.scenario.network import Network


class Forecaster:
    """`extra_orders` holds what each stage adds to its next order."""

    def __init__(self, forecast: Forecast, network: Network, chain: int) -> None:
        self.forecast, self.clock = forecast, network.clock
        self.planned_demand = network.mean_demand[chain]
        self.planned_losses = np.concatenate([network.transport_loss[chain], network.inventory_loss[chain]])
        self.effects, self.covariance = forecast.effects.copy(), forecast.covariance.copy()
        self.loss_errors = np.zeros(2 * network.stages)
        self._last_error = 0.0
        self._look_ahead(0)

    def learn(self, step: int, demand: float, losses: list[float]) -> None:
        forecast, used, error = self.forecast, self._active[0], demand - self.planned_demand
        fresh = (error - forecast.persistence * self._last_error) / (1 - forecast.persistence)
        direction = self.covariance[used].sum(axis=0)
        variance = direction[used].sum() + forecast.noise_variance
        self.effects += direction / variance * (fresh - self.effects[used].sum())
        self.covariance += np.diag(forecast.drift) - np.outer(direction, direction) / variance
        rate = 1 / min(forecast.loss_prior_steps + step + 1, forecast.loss_memory_steps)
        self.loss_errors += rate * (losses - self.planned_losses - self.loss_errors)
        self._last_error = error
        self._look_ahead(step + 1)

    def _look_ahead(self, step: int) -> None:
        forecast = self.forecast
        steps = np.arange(step, step + forecast.preview_gain.shape[1])
        self._active = active_effects(self.clock, steps)[:, : 2 if len(self.effects) == 8 else 3]
        means = self.effects[self._active].sum(axis=1)
        self.extra_orders: list[float] = (
            forecast.preview_gain @ means + forecast.loss_gain @ self.loss_errors
        ).tolist()
