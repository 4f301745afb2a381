"""The week, the day and the year in recorded demand: a site's own as far as its rows confirm it, else the pool's."""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import uniform_filter1d

from scn_agents.clock import DAY, SEASONS, WEEK, YEAR, Clock

_UNKNOWN_CV = 0.3
_LEAST_SEASON = 0.1


@dataclass(frozen=True, eq=False)
class Patterns:
    """Arrays have a row for each series, and factors average 1."""

    weekday: np.ndarray
    hour: np.ndarray | None
    season: np.ndarray | None
    dispersion: np.ndarray
    correlation: float
    weeks: float


def find_patterns(
    sales: np.ndarray, known: np.ndarray, means: np.ndarray, clock: Clock, correlation: float
) -> Patterns:
    """From sales[series, row] before step 0, where they are `known`. Without rows, `correlation` stands."""
    rows, known = sales.shape[1], known.astype(float)
    sales, past = sales * known, np.arange(-rows, 0)
    weekday, hour, season, shape = np.ones((len(means), 7)), None, None, known.copy()
    if rows < 2:
        return Patterns(weekday, hour, season, 1 + _UNKNOWN_CV**2 * means, correlation, 0)

    def expected(minutes: int) -> np.ndarray:
        """The shape so far, at the level of the rows around each."""
        width = max(5, round(minutes / clock.minutes))
        total, weight = (uniform_filter1d(values, width, mode="constant") for values in (sales, shape))
        return np.maximum(0, shape * total / np.maximum(weight, 1e-9))

    if clock.minutes < DAY and rows * clock.minutes >= 2 * DAY:
        hour = _factors(sales, expected(DAY), clock.hour(past), 24, past * clock.minutes // DAY)
        shape *= hour[:, clock.hour(past)]
    if clock.minutes <= DAY and rows * clock.minutes >= 2 * WEEK:
        weekday = _factors(sales, expected(WEEK), clock.weekday(past), 7, past * clock.minutes // WEEK)
        shape *= weekday[:, clock.weekday(past)]
    if rows * clock.minutes >= 2 * SEASONS * WEEK:
        season = _factors(sales, expected(YEAR), clock.season(past), SEASONS, past * clock.minutes // YEAR)
        season = np.maximum(season, _LEAST_SEASON)
        shape *= season[:, clock.season(past)]
    errors = sales - expected(8 * WEEK)
    squares, totals = (errors**2).sum(axis=1), sales.sum(axis=1)
    pooled = squares.sum() / totals.sum() if totals.any() else 1.0
    dispersion = np.where((totals > 0) & (known.sum(axis=1) > 4), squares / np.maximum(totals, 1e-9), pooled)
    apart, together = squares.sum(), np.sqrt(squares).sum() ** 2
    shared = ((errors.sum(axis=0) ** 2).sum() - apart) / (together - apart) if together > apart * (1 + 1e-9) else 0
    return Patterns(weekday, hour, season, dispersion, float(np.clip(shared, 0, 1)), rows * clock.minutes / WEEK)


def _factors(sales: np.ndarray, expected: np.ndarray, part: np.ndarray, parts: int, cycle: np.ndarray) -> np.ndarray:
    """[site, part]. A difference counts as far as it shows alike in the odd and the even cycles."""
    member = np.eye(parts)[part]
    halves = [member * (cycle % 2 == odd)[:, None] for odd in (0, 1)]
    sold, due = np.array([sales @ half for half in halves]), np.array([expected @ half for half in halves])
    # Large sites count for more in the pool, but not in proportion, or a few would be all of it.
    weight = 1 / np.sqrt(np.maximum(due.sum(axis=(0, 2)), 1e-9))[:, None]
    pooled = _confirmed_ratio((sold * weight).sum(axis=1, keepdims=True), (due * weight).sum(axis=1, keepdims=True))
    factors = pooled * _confirmed_ratio(sold, due * pooled)
    seen = np.flatnonzero(member.any(axis=0))
    factors = factors[:, seen[np.abs(np.arange(parts)[:, None] - seen).argmin(axis=1)]]
    return factors / np.maximum(factors[:, part].mean(axis=1, keepdims=True), 1e-9)


def _confirmed_ratio(sold: np.ndarray, due: np.ndarray) -> np.ndarray:
    """sold / due for [half, site, part], drawn towards 1 by the share of its variance that is noise."""
    both = (due > 1e-9).all(axis=0)
    excess = np.where(both, sold / np.maximum(due, 1e-9) - 1, 0)
    weight = due.min(axis=0) * both
    total = np.maximum(weight.sum(axis=1), 1e-9)
    signal = (weight * excess[0] * excess[1]).sum(axis=1) / total
    noise = (weight * (excess[0] - excess[1]) ** 2).sum(axis=1) / total / 4
    # The estimate of the signal is noisy too, so its standard error comes off it.
    signal = np.maximum(0, signal - 2 * noise / np.sqrt(np.maximum(both.sum(axis=1), 1)))
    trust = (signal / np.maximum(signal + noise, 1e-12))[:, None]
    return 1 + trust * np.where(due.sum(axis=0) > 1e-9, sold.sum(axis=0) / np.maximum(due.sum(axis=0), 1e-9) - 1, 0)
