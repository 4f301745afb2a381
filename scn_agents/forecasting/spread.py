"""A quick measure of how unpredictable some series are, for margins that are set before any forecast is made."""

import numpy as np

from scn_agents.clock import WEEK, Clock
from scn_agents.forecasting.smoothing.cycles import pooled_sums

_UNKNOWN_CV = 0.3
_WILD = 25
"""A squared change counts as at most that many times the mean of those that are not 0."""


def dispersion_and_correlation(
    sales: np.ndarray, usable: np.ndarray, clock: Clock, means: np.ndarray, groups: np.ndarray
) -> tuple[np.ndarray, float | None]:
    """Each series' variance over its mean, and the correlation within groups, if the rows show one.

    Both rest on the changes of sales[series, step] from one week to the next, which no weekday and no level is in.
    """
    lag = WEEK // clock.minutes if WEEK % clock.minutes == 0 and sales.shape[1] * clock.minutes >= 3 * WEEK else 1
    paired = usable[:, lag:] & usable[:, :-lag]
    changes = ((sales[:, lag:] - sales[:, :-lag]) * paired).astype(np.float32)
    typical = np.abs(changes).sum(axis=1, keepdims=True) / np.maximum(np.count_nonzero(changes, axis=1), 1)[:, None]
    bound = np.sqrt(_WILD) * typical
    changes = np.clip(changes, -bound, bound)
    squares, sold = (changes**2).sum(axis=1, dtype=float), ((sales[:, lag:] + sales[:, :-lag]) * paired).sum(axis=1)
    measured = (sold > 0) & (paired.sum(axis=1) > 4)
    dispersion = np.where(measured, squares / np.maximum(sold, 1e-9), 1 + _UNKNOWN_CV**2 * means)
    ones = np.ones(len(sales))
    apart, together = squares.sum(), (np.bincount(groups, np.sqrt(squares)) ** 2).sum()
    if together <= apart * (1 + 1e-6):
        return dispersion, None
    shared = ((pooled_sums(changes, groups, ones).astype(float) ** 2).sum() - apart) / (together - apart)
    return dispersion, float(np.clip(shared, 0, 1))
