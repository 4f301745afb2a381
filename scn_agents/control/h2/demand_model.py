"""What the designs assume of one site's demand. Every figure scales with the demand, so units do not matter."""

from dataclasses import dataclass
from itertools import product

import numpy as np

from scn_agents.clock import DAY, WEEK, Clock
from scn_agents.scenario.network import Network

_MOST_PERSISTENCE = 0.98
_LEAST_CV = 0.02
_UNKNOWN_CV = 0.25
_FIT_ROWS = 1500
_LEAST_FIT_ROWS = 14

# Standard deviations as shares of the planned mean.
_PRIOR_LEVEL = 0.1
_PRIOR_SEASON = 0.1
_LEVEL_DRIFT_PER_WEEK = 0.02
_SEASON_DRIFT_PER_WEEK = 0.005


@dataclass(frozen=True)
class Autoregression:
    """The demand error is persistence × the last one + an innovation."""

    persistence: float
    innovation_variance: float


@dataclass(frozen=True, eq=False)
class SeasonalModel:
    """The fields of a Forecast that describe demand."""

    persistence: float
    noise_variance: float
    effects: np.ndarray
    covariance: np.ndarray
    drift: np.ndarray

    @property
    def residual(self) -> Autoregression:
        return Autoregression(self.persistence, (1 - self.persistence) ** 2 * self.noise_variance)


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


def active_effects(clock: Clock, steps: np.ndarray) -> np.ndarray:
    """[step, 3]: the positions of the level, the weekday and the hour among a forecast's effects."""
    return np.stack([np.zeros_like(steps), 1 + clock.weekday(steps), 8 + clock.hour(steps)], axis=1)


def seasonal_model(network: Network, customer: int) -> SeasonalModel:
    """The filter's state at step 0. It knows the planned mean and the history, and nothing that is yet to come."""
    plan, clock, scale = network.demands[customer], network.clock, demand_scale(network, customer)
    recorded = plan.series is not None
    # Recorded demand can vary by the hour, and far more by weekday than drawn demand does.
    seasons = 31 if recorded and clock.minutes < DAY else 7
    spread = np.array([_PRIOR_LEVEL] + [_PRIOR_SEASON * (3 if recorded else 1)] * seasons) * scale
    drift = np.array([_LEVEL_DRIFT_PER_WEEK] + [_SEASON_DRIFT_PER_WEEK] * seasons) * scale
    persistence, variance = (0.0, (_UNKNOWN_CV * scale) ** 2) if recorded else _drawn_noise(network, customer)
    floor = (_LEAST_CV * scale) ** 2
    prior = SeasonalModel(
        persistence,
        max(variance, floor),
        np.zeros(1 + seasons),
        np.diag(spread**2),
        drift**2 * clock.minutes / WEEK,
    )
    if plan.planning_rows is None or not plan.history:
        return prior
    errors = plan.planning_rows[-_FIT_ROWS:] - plan.mean
    active = active_effects(clock, np.arange(-len(errors), 0))[:, : 2 if seasons == 7 else 3]
    if len(errors) < _LEAST_FIT_ROWS:
        return _filtered(prior, errors, active)[0]
    noise = max(_filtered(prior, errors, active)[1] * prior.noise_variance, floor)
    fits = []
    for persistence, restlessness in product((0.0, 0.2, 0.4, 0.6, 0.8, 0.9), (1, 5, 25, 125)):
        variance = noise / (1 - persistence) ** 2
        model = SeasonalModel(persistence, variance, prior.effects, prior.covariance, prior.drift * restlessness)
        variance = max(variance * _filtered(model, errors, active)[1], floor)
        model = SeasonalModel(persistence, variance, prior.effects, prior.covariance, model.drift)
        fits.append(_filtered(model, errors, active))
    return max(fits, key=lambda fit: fit[2])[0]


def _filtered(model: SeasonalModel, errors: np.ndarray, active: np.ndarray) -> tuple[SeasonalModel, float, float]:
    """The model after these demand errors, their mean squared standardised surprise, and their log-likelihood."""
    effects, covariance, drift = model.effects.copy(), model.covariance.copy(), np.diag(model.drift)
    share = 1 - model.persistence
    fresh = (errors - model.persistence * np.concatenate([[0], errors[:-1]])) / share
    squares = logs = 0.0
    for value, used in zip(fresh, active, strict=True):
        direction = covariance[used].sum(axis=0)
        variance, surprise = direction[used].sum() + model.noise_variance, value - effects[used].sum()
        effects += direction * surprise / variance
        covariance += drift - np.outer(direction, direction) / variance
        squares, logs = squares + surprise**2 / variance, logs + np.log(variance * share**2)
    after = SeasonalModel(model.persistence, model.noise_variance, effects, covariance, model.drift)
    return after, squares / len(errors), -(squares + logs) / 2
