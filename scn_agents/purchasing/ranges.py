"""The 80% range of each step's demand."""

import numpy as np
from scipy.special import gammaincinv

from scn_agents.compiling import compiled
from scn_agents.forecasting.protocol import Forecasts
from scn_agents.simulation.rules.distributions import count_quantile, is_slow

_TAIL = 0.1
_TINY = 1e-9


def step_ranges(forecasts: Forecasts, sales: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The low and high ends, as [step, series, steps ahead]. They are whole where all of sales[row, series] are.

    Slow counts are negative binomial or Poisson. The rest follow a gamma distribution, which large counts are near.
    """
    means = np.maximum(forecasts.means[..., 0], 0)
    variances = np.maximum(variances_by_step(forecasts)[..., 0], _TINY)
    is_count = (sales == np.round(sales)).all(axis=0)
    ends = []
    for tail in (1 - _TAIL, _TAIL):
        end = np.full(means.shape, np.nan)
        _set_slow_counts(means, variances, is_count, tail, end)
        rest = np.isnan(end)
        shape = np.maximum(means[rest] ** 2 / variances[rest], _TINY)
        end[rest] = gammaincinv(shape, 1 - tail) * means[rest] / shape
        ends.append(np.where(is_count[:, None], np.round(end), end))
    return ends[0], ends[1]


def variances_by_step(forecasts: Forecasts) -> np.ndarray:
    if forecasts.step_variances is None:
        return np.diff(forecasts.variances, axis=2, prepend=0)
    return forecasts.step_variances


@compiled
def _set_slow_counts(
    means: np.ndarray, variances: np.ndarray, is_count: np.ndarray, tail: float, ends: np.ndarray
) -> None:
    for step in range(means.shape[0]):
        for series in range(means.shape[1]):
            for ahead in range(means.shape[2]):
                mean, variance = means[step, series, ahead], variances[step, series, ahead]
                if is_count[series] and is_slow(mean, variance):
                    ends[step, series, ahead] = count_quantile(mean, variance, tail)
