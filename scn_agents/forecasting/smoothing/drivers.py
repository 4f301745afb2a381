"""The effects of promotions, prices and events: a series' own, drawn toward that of all where it has few rows."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from scn_agents.forecasting.known import Driver

_NEWTON_STEPS = 5
_MOST_LOG_FACTOR = 4.0
_LEAST_SPREAD = 0.1
"""Series are taken to differ by at least this much in the log of a driver's usual effect."""
_TINY = 1e-9


@dataclass(frozen=True, eq=False)
class DriverEffect:
    """The factor is exp(slope × x). Arrays are [series, 1]."""

    name: str
    slope: np.ndarray
    centre: np.ndarray
    in_logs: bool
    """A positive number such as a price acts by its log, so that the slope is an elasticity."""
    is_flag: bool

    def x(self, values: np.ndarray) -> np.ndarray:
        if self.is_flag:
            return values
        with np.errstate(invalid="ignore"):
            values = np.log(np.maximum(values, _TINY)) if self.in_logs else values
        return np.nan_to_num(values - self.centre).astype(np.float32)

    def factors(self, values: np.ndarray) -> np.ndarray:
        return np.exp(np.clip(self.slope.astype(np.float32) * self.x(values), -_MOST_LOG_FACTOR, _MOST_LOG_FACTOR))


def fit_driver(
    driver: Driver, sales: np.ndarray, shape: np.ndarray, nearby: Callable[[np.ndarray], np.ndarray]
) -> DriverEffect:
    """A Poisson regression against the level `nearby`, which gives the mean of the steps around each."""
    given = np.isfinite(driver.values)
    in_logs = not driver.is_flag and bool((driver.values[given] > 0).all())
    zeros = np.zeros((len(sales), 1))
    raw = DriverEffect(driver.name, zeros, zeros, in_logs, driver.is_flag).x(driver.values)
    centre = raw.sum(axis=1, keepdims=True) / np.maximum(given.sum(axis=1, keepdims=True), 1)
    x = DriverEffect(driver.name, zeros, centre, in_logs, driver.is_flag).x(driver.values)
    rows, slope = np.flatnonzero(np.ptp(x, axis=1) > 0), zeros.copy()
    if len(rows):
        size = 1.0 if driver.is_flag else 2 * float(np.sqrt(np.mean(x[rows] ** 2)))
        slope[rows], pooled = _slopes(x[rows] / size, sales[rows], shape[rows], nearby)
        slope[np.ptp(x, axis=1) == 0] = pooled
        slope /= size
    return DriverEffect(driver.name, slope, centre, in_logs, driver.is_flag)


def _slopes(
    x: np.ndarray, sales: np.ndarray, shape: np.ndarray, nearby: Callable[[np.ndarray], np.ndarray]
) -> tuple[np.ndarray, float]:
    """Each series' slope, and that of a series without rows."""
    slope, pooled, sold_nearby = np.zeros((len(x), 1), np.float32), 0.0, nearby(sales)
    for _ in range(_NEWTON_STEPS):
        pattern = shape * np.exp(np.clip(slope * x, -_MOST_LOG_FACTOR, _MOST_LOG_FACTOR))
        weight = nearby(pattern) + _TINY
        due, contrast = pattern * sold_nearby / weight, x - nearby(pattern * x) / weight
        error, total = sales - due, due.sum(axis=1, keepdims=True) + _TINY
        dispersion = (error**2).sum(axis=1, keepdims=True) / total + np.minimum(1, 10 / total)
        precision = (due * contrast**2).sum(axis=1, keepdims=True) / dispersion + _TINY
        own = slope + np.clip((error * contrast).sum(axis=1, keepdims=True) / dispersion / precision, -1, 1)
        weights = 1 / (1 / precision + 0.25)
        pooled = float((weights * own).sum() / (weights.sum() + 0.1))
        spread = (weights * ((own - pooled) ** 2 - 1 / precision)).sum() / weights.sum()
        prior = 1 / (max(spread, 0) + _LEAST_SPREAD**2)
        slope = ((precision * own + prior * pooled) / (precision + prior)).astype(np.float32)
    return slope, pooled
