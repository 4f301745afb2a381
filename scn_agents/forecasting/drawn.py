"""The forecast of drawn demand, which follows from its distribution."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from scn_agents.forecasting.protocol import Forecasts


@dataclass(eq=False)
class DrawnDemand:
    """Demand is weight × a fresh draw + (1 − weight) × the last demand. Arrays have an entry for each series."""

    planned_means: Callable[[range], np.ndarray]
    """[step, series]: the means of the fresh draws at some steps."""
    cv: np.ndarray
    sd: np.ndarray
    poisson: np.ndarray
    weight: np.ndarray
    last: np.ndarray
    """[series, run]"""
    step: int = 0

    def advance(self, demand: np.ndarray, usable: np.ndarray, horizon: int) -> Forecasts:
        steps = len(demand)
        planned = self.planned_means(range(self.step, self.step + steps + horizon))
        fresh = planned[np.arange(steps)[:, None] + np.arange(horizon)].transpose(0, 2, 1)
        weight = self.weight[:, None]
        remembered = (1 - weight) ** np.arange(1, horizon + 1)
        deviation = (self.cv[:, None] * fresh + self.sd[:, None] * (fresh > 0)) * (1 - remembered)
        variances = np.cumsum(deviation**2 + self.poisson[:, None] * fresh, axis=2)[..., None]
        means = (weight * fresh)[..., None]
        if remembered.any():
            for ahead in range(1, horizon):
                means[:, :, ahead] += (1 - weight) * means[:, :, ahead - 1]
            before = np.concatenate([np.broadcast_to(self.last, demand.shape[1:])[None], demand[:-1]])
            means = means + remembered[..., None] * before[:, :, None]
        self.step, self.last = self.step + steps, demand[-1].copy()
        return Forecasts(means, variances)
