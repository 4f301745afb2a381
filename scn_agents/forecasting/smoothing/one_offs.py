"""Single sales so large that they say nothing of the usual demand. Arrays are [series, step]."""

import numpy as np
from scipy.ndimage import uniform_filter1d

from scn_agents.clock import DAY, YEAR, Clock

TIMES_USUAL, PLUS_UNITS = 6.0, 10.0
"""A one-off is over that many times the usual sale, plus that many units."""
_LUMPY_SHARE = 0.04
"""Where more than this share of the sales are about as large, the series is lumpy, and they belong to it."""


def find_one_offs(sales: np.ndarray, usable: np.ndarray, explained: np.ndarray, clock: Clock) -> np.ndarray:
    """Not one that is `explained`, that has another beside it, or that the same day of another year shows too."""
    sold, found = sales * usable, np.zeros(sales.shape, dtype=bool)
    steps, width = sales.shape[1], min(400, max(13, clock.steps_in(56 * DAY))) | 1
    rows = np.flatnonzero(sold.max(axis=1, initial=0) > PLUS_UNITS)
    around = width * uniform_filter1d(sold[rows], width, mode="constant") - sold[rows]
    others = width * uniform_filter1d(usable[rows].astype(np.float32), width, mode="constant") - 1
    usual = np.maximum(around, 0) / np.maximum(others, 1)
    large = (sold[rows] > TIMES_USUAL * usual + PLUS_UNITS) & (others > 2.5) & ~explained[rows]
    year = round(YEAR / clock.minutes)
    for row, step in zip(*np.nonzero(large), strict=True):
        own = sold[rows[row]]
        alike = own > own[step] / 3
        beside = alike[max(0, step - 1) : step + 2].sum() > 1
        yearly = any(alike[max(0, at - 1) : at + 2].any() for at in (step - year, step + year) if 0 <= at < steps)
        lumpy = alike.sum() > 2 + _LUMPY_SHARE * np.count_nonzero(own)
        found[rows[row], step] = not (beside or yearly or lumpy)
    return found
