"""A Kalman filter for the level of demand and for its weekdays and hours. Every figure scales with the demand."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import product

import numpy as np

from scn_agents.clock import DAY, WEEK, Clock
from scn_agents.compiling import aligned, compiled, jitable
from scn_agents.forecasting.protocol import Forecasts, Series

_MOST_EFFECTS = 32
_FIT_ROWS = 1500
_LEAST_FIT_ROWS = 14

# Standard deviations as shares of the planned mean.
_PRIOR_LEVEL = 0.1
_PRIOR_SEASON = 0.1
_LEVEL_DRIFT_PER_WEEK = 0.02
_SEASON_DRIFT_PER_WEEK = 0.005

_FILTER = np.dtype(
    [("effects", np.int64), ("planned_mean", float), ("persistence", float), ("noise_variance", float)]
    + [(name, float, _MOST_EFFECTS) for name in ("drift", "direction")]
    + [("covariance", float, (_MOST_EFFECTS, _MOST_EFFECTS))],
    align=True,
)


@dataclass(frozen=True, eq=False)
class SeasonalModel:
    """Demand less its plan is persistence × the last such error + (1 − persistence) × (m + noise).

    m is the sum of the effects at a step: the level, one of 7 weekdays and, if there are 32, one of 24 hours.
    """

    persistence: float
    noise_variance: float
    effects: np.ndarray
    covariance: np.ndarray
    drift: np.ndarray


def _active_effects(clock: Clock, steps: np.ndarray) -> np.ndarray:
    """[step, 3]: the positions of the level, the weekday and the hour among the effects."""
    return np.stack([np.zeros_like(steps), 1 + clock.weekday(steps), 8 + clock.hour(steps)], axis=1)


def prior_model(scale: float, persistence: float, variance: float, minutes: int, recorded: bool) -> SeasonalModel:
    # Recorded demand can vary by the hour, and far more by weekday than drawn demand does.
    seasons = 31 if recorded and minutes < DAY else 7
    spread = np.array([_PRIOR_LEVEL] + [_PRIOR_SEASON * (3 if recorded else 1)] * seasons) * scale
    drift = np.array([_LEVEL_DRIFT_PER_WEEK] + [_SEASON_DRIFT_PER_WEEK] * seasons) * scale
    return SeasonalModel(persistence, variance, np.zeros(1 + seasons), np.diag(spread**2), drift**2 * minutes / WEEK)


def fitted_model(prior: SeasonalModel, errors: np.ndarray, clock: Clock, least_variance: float) -> SeasonalModel:
    """The likeliest persistence and drift, and the state at step 0, from the demand errors before it."""
    errors = errors[-_FIT_ROWS:]
    active = _active_effects(clock, np.arange(-len(errors), 0))[:, : 2 if len(prior.effects) == 8 else 3]
    if len(errors) < _LEAST_FIT_ROWS:
        return _filtered(prior, errors, active)[0]
    noise = max(_filtered(prior, errors, active)[1] * prior.noise_variance, least_variance)
    fits = []
    for persistence, drift_factor in product((0.0, 0.2, 0.4, 0.6, 0.8, 0.9), (1, 5, 25, 125)):
        variance = noise / (1 - persistence) ** 2
        model = replace(prior, persistence=persistence, noise_variance=variance, drift=prior.drift * drift_factor)
        variance = max(variance * _filtered(model, errors, active)[1], least_variance)
        fits.append(_filtered(replace(model, noise_variance=variance), errors, active))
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


class KalmanForecaster:
    """Its means are the plan + m. They leave out what persists of the last error, which a rule can read for itself."""

    def __init__(self, series: Series, models: Sequence[SeasonalModel], runs: int) -> None:
        self.clock, self.filters = series.clock, np.zeros(len(models), _FILTER)
        self.filters["planned_mean"] = series.planned_mean
        self.estimates = aligned((len(models), max(len(model.effects) for model in models), runs))
        for record, estimates, model in zip(self.filters, self.estimates, models, strict=True):
            record["effects"] = effects = len(model.effects)
            record["persistence"], record["noise_variance"] = model.persistence, model.noise_variance
            record["drift"][:effects], record["covariance"][:effects, :effects] = model.drift, model.covariance
            estimates[:effects] = model.effects[:, None]
        self.last_errors, self.surprise = aligned((len(models), runs)), aligned((runs,))
        self.means = aligned((0, 0, 0, 0))

    def advance(self, demand: np.ndarray, usable: np.ndarray, horizon: int) -> Forecasts:
        steps, series, runs = demand.shape
        if len(self.means) < steps or self.means.shape[2] != horizon:  # fresh memory costs more than the arithmetic
            self.means = aligned((steps, series, horizon, runs))
        active = _active_effects(self.clock, np.arange(steps + horizon))
        _advance(self.filters, self.estimates, self.last_errors, self.surprise, active, demand, usable, self.means)
        self.clock = self.clock.moved(steps)
        variances = np.outer(self.filters["noise_variance"], np.arange(1, horizon + 1))
        return Forecasts(self.means[:steps], np.broadcast_to(variances[..., None], (steps, series, horizon, 1)))


@compiled
def _advance(
    filters: np.ndarray,
    estimates: np.ndarray,
    last_errors: np.ndarray,
    surprise: np.ndarray,
    active: np.ndarray,
    demand: np.ndarray,
    usable: np.ndarray,
    means: np.ndarray,
) -> None:
    for i in range(len(filters)):
        model, own, planned = filters[i], estimates[i], filters[i].planned_mean
        by_hour = model.effects > 8
        for t in range(len(demand)):
            for h in range(means.shape[2]):
                weekday, hour = active[t + h, 1], active[t + h, 2]
                for r in range(len(surprise)):
                    means[t, i, h, r] = planned + own[0, r] + own[weekday, r] + (own[hour, r] if by_hour else 0.0)
            if usable[t, i]:
                for r in range(len(surprise)):
                    error = demand[t, i, r] - planned
                    surprise[r] = (error - model.persistence * last_errors[i, r]) / (1 - model.persistence)
                    last_errors[i, r] = error
                _update(model, own, active[t, : 2 + by_hour], surprise)


@jitable
def _update(model: np.record, estimates: np.ndarray, active: np.ndarray, surprise: np.ndarray) -> None:
    """One Kalman step. `surprise` comes in as the measurement of m in each run."""
    effects, variance = model.effects, model.noise_variance
    for effect in range(effects):
        model.direction[effect] = 0
    for used in active:
        for r in range(len(surprise)):
            surprise[r] -= estimates[used, r]
        for effect in range(effects):
            model.direction[effect] += model.covariance[used, effect]
    for used in active:
        variance += model.direction[used]
    for effect in range(effects):
        gain = model.direction[effect] / variance
        for r in range(len(surprise)):
            estimates[effect, r] += gain * surprise[r]
        for other in range(effects):
            model.covariance[effect, other] -= gain * model.direction[other]
        model.covariance[effect, effect] += model.drift[effect]
