"""What the designs assume of one site's demand. Every figure scales with the demand, so units do not matter."""

from dataclasses import dataclass

import numpy as np

from scn_agents.clock import WEEK
from scn_agents.forecasting.kalman import SeasonalModel, fitted_model, prior_model
from scn_agents.scenario.network import Network

_MOST_PERSISTENCE = 0.98
_LEAST_CV = 0.02
_UNKNOWN_CV = 0.25


@dataclass(frozen=True)
class Autoregression:
    """The demand error is persistence × the last one + an innovation."""

    persistence: float
    innovation_variance: float


def demand_scale(network: Network, customer: int) -> float:
    return float(network.demands[customer].mean or network.steady_order.max() or network.target.max() or 1)


def _drawn_noise(network: Network, customer: int) -> tuple[float, float]:
    """The persistence of drawn demand, and the variance of a fresh draw."""
    plan, noise = network.demands[customer], network.noise.demand
    if plan.poisson:
        return 0.0, plan.mean
    if plan.sd is not None:
        return 0.0, plan.sd**2
    return min(1 - noise.smoothing, _MOST_PERSISTENCE), (noise.cv * plan.mean) ** 2


def autoregression(network: Network, customer: int) -> Autoregression:
    """The AR(1) process with the variance and first autocovariance of the demand error, weekly pattern included."""
    plan = network.demands[customer]
    variance = covariance = 0.0
    if (rows := plan.planning_rows) is not None:
        error = rows - plan.mean
        variance, covariance = error @ error / len(error), error[1:] @ error[:-1] / len(error)
    else:
        persistence, fresh = _drawn_noise(network, customer)
        variance = fresh * (1 - persistence) / (1 + persistence)
        covariance = persistence * variance
        if plan.weekly is not None:
            cycle = np.arange(WEEK // np.gcd(WEEK, network.clock.minutes))
            pattern = network.clock.weekly_mean(plan.weekly, cycle) - plan.mean
            turn = np.exp(-2j * np.pi * cycle / len(cycle))
            power = np.abs(np.fft.fft(pattern) * (1 - persistence) / (1 - persistence * turn) / len(cycle)) ** 2
            variance, covariance = variance + power.sum(), covariance + power @ turn.real
    persistence = float(np.clip(covariance / variance, 0, _MOST_PERSISTENCE)) if variance > 0 else 0.0
    variance = max(variance, (_LEAST_CV * demand_scale(network, customer)) ** 2)
    return Autoregression(persistence, variance * (1 - persistence**2))


def seasonal_model(network: Network, customer: int) -> SeasonalModel:
    """The filter's state at step 0. It knows the planned mean and the history, and nothing that is yet to come."""
    plan, scale = network.demands[customer], demand_scale(network, customer)
    recorded, least_variance = plan.series is not None, (_LEAST_CV * scale) ** 2
    persistence, variance = (0.0, (_UNKNOWN_CV * scale) ** 2) if recorded else _drawn_noise(network, customer)
    prior = prior_model(scale, persistence, max(variance, least_variance), network.clock.minutes, recorded)
    if plan.planning_rows is None or not plan.history:
        return prior
    return fitted_model(prior, plan.planning_rows - plan.mean, network.clock, least_variance)


def residual(model: SeasonalModel) -> Autoregression:
    """What is left of the demand error once its effects are known."""
    return Autoregression(model.persistence, (1 - model.persistence) ** 2 * model.noise_variance)
