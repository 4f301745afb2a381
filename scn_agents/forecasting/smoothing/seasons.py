"""The pattern of the year, from single days to whole seasons.

The log of sales over their yearly level is split into bands of detail. In each band and at each time of year, a pattern
counts as far as the years agree on it, or where there is only one year, as far as other series show it too.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy.ndimage import uniform_filter1d

from scn_agents.clock import DAY, MONTH, WEEK, YEAR, Clock
from scn_agents.forecasting.blocks import by_blocks
from scn_agents.forecasting.smoothing.cycles import pooled_sums

_WIDTH_DAYS = (1, 5, 15, 45)
_MARGIN = 1.0
"""What the years share must exceed their noise by that multiple, to count at one time of year."""
_ONE_YEAR_TRUST = 0.8
"""What all series did in one year may have been the weather."""
_POOL_POWER = 0.5
_LOADING_PRECISION = 2.0
"""Before its own rows are seen, a series follows its pool's pattern by a multiple of 1 ± 1/√2."""
_TINY = np.float32(1e-9)


def periods_of_year(clock: Clock, steps: np.ndarray) -> tuple[np.ndarray, int]:
    """Each step's period of the year, and how many there are. A period is a step, or for shorter steps a day."""
    minutes = clock.start + steps * clock.minutes
    if clock.minutes > DAY or not clock.dated:
        count = max(1, round(YEAR / max(clock.minutes, DAY)))
        return (minutes + clock.minutes // 2) % YEAR * count // YEAR, count
    days = np.datetime64("0001-01-01") + (minutes // DAY).astype("timedelta64[D]")
    # Counted from March, the leap day comes last and moves no other date.
    march = (days.astype("datetime64[M]") - 2).astype("datetime64[Y]").astype("datetime64[M]") + 2
    return np.minimum((days - march).astype(int), 364), 365


@dataclass(frozen=True, eq=False)
class Season:
    """Log factors, as [series, …]."""

    ahead: np.ndarray
    """For each period of the year."""
    past: np.ndarray
    """For each step that it was fitted on, from the other years where there are any. So it can be judged on them."""


def find_season(sales: np.ndarray, shape: np.ndarray, clock: Clock, pools: Sequence[np.ndarray]) -> Season | None:
    """`shape` has the other patterns, and is 0 like `sales` where a step is not usable. It takes a year of rows."""
    steps = np.arange(sales.shape[1])
    if len(steps) * clock.minutes < YEAR - WEEK or clock.minutes > 3 * MONTH:
        return None
    period, count = periods_of_year(clock, steps)
    starts = np.flatnonzero(np.diff((clock.start + steps * clock.minutes) // DAY, prepend=-1))
    if len(starts) < len(steps):
        sales, shape = (np.add.reduceat(values, starts, axis=1) for values in (sales, shape))
    years = _Years(period[starts], count)
    due = np.vstack(by_blocks(sales.shape, lambda rows: shape[rows] * _yearly_level(sales[rows], shape[rows], count)))
    widths = sorted({max(1, round(days * count / 365)) | 1 for days in _WIDTH_DAYS}, reverse=True)
    season = Season(np.zeros((len(sales), count), np.float32), np.zeros(sales.shape, np.float32))
    # Near the record's end, the bands lack what follows. They would differ from earlier years' for that reason alone.
    comparable = np.arange(sales.shape[1]) < max(count, sales.shape[1] - widths[0] // 2)
    for width in widths:
        _add_band(season, _take_band(sales, due, shape > 0, comparable, width), years, pools)
    if len(starts) == len(steps):
        return season
    return Season(season.ahead, np.repeat(season.past, np.diff(starts, append=len(steps)), axis=1))


def _around(values: np.ndarray, width: int, mode: str = "constant") -> np.ndarray:
    return np.maximum(uniform_filter1d(values, width, mode=mode), 0) if width > 1 else values


def _yearly_level(sales: np.ndarray, shape: np.ndarray, year: int) -> np.ndarray:
    """The mean of the year around each period. Toward the record's ends it goes on at the growth from year to year."""
    periods = sales.shape[1]
    level = _around(sales, year) / (_around(shape, year) + _TINY)
    centre = np.clip(np.arange(periods), year // 2, max(year // 2, periods - 1 - year // 2))
    span = min(year, max(periods - year, year // 17, 1))
    first = max(0, periods - year - span)
    parts = (slice(-span, None), slice(first, first + span))
    now, then = ((sales[:, part].sum(axis=1), shape[:, part].sum(axis=1)) for part in parts)
    usual = level[:, centre[-1]] * span / 10 + _TINY
    growth = np.log((now[0] * span / (now[1] + _TINY) + usual) / (then[0] * span / (then[1] + _TINY) + usual))
    growth = np.clip(growth, -1, 1) * (np.minimum(now[1], then[1]) > span / 4)
    return level[:, centre] * np.exp(np.outer(growth, (np.arange(periods) - centre) / year), dtype=np.float32)


class _Years:
    """Adds up the periods of a record that lie at the same time of year."""

    def __init__(self, period: np.ndarray, count: int) -> None:
        self.period, self.count = period, count
        # A leap day repeats the day before it, and so is a span of its own.
        starts = np.flatnonzero(np.diff(period, prepend=-2) != 1)
        self.spans = [(slice(a, b), slice(period[a], period[a] + b - a)) for a, b in pairwise([*starts, len(period)])]

    def total(self, values: np.ndarray) -> np.ndarray:
        total = np.zeros((len(values), self.count), np.float32)
        for steps, periods in self.spans:
            total[:, periods] += values[:, steps]
        return total

    def spread(self, values: np.ndarray) -> np.ndarray:
        """From an entry for each period of the year to one for each of the record."""
        return np.hstack([values[:, periods] for _, periods in self.spans])


class _Band:
    """One band of some series, by time of year."""

    def __init__(self, values: np.ndarray, seen: np.ndarray, years: _Years) -> None:
        self.count, total = years.total(seen.astype(np.float32)), years.total(values)
        self.mean = total / np.maximum(self.count, 1)
        self.repeated = self.count > 1.5
        self.scatter = np.maximum(0, years.total(values * values) - total * self.mean) / np.maximum(self.count - 1, 1)
        others = years.spread(self.count) - seen
        self.other_years = np.where(others > 0.5, (years.spread(total) - values) / np.maximum(others, 1), values)

    def trust(self, width: int) -> np.ndarray:
        """The share of the mean that the years agree on."""
        count, repeated = np.maximum(self.count, 1), self.repeated
        agreement = repeated * (self.mean**2 - self.scatter / count)
        periods = np.maximum(repeated.sum(axis=1, keepdims=True), 1).astype(np.float32)
        noise = self.scatter.sum(axis=1, keepdims=True) / periods + _TINY
        window = min(3 * width, self.mean.shape[1])
        local_noise = np.maximum(noise, _around(self.scatter, window, "wrap"))
        near = uniform_filter1d(agreement, window, mode="wrap") - _MARGIN * local_noise * 2 / count
        # A few striking days are no reason to believe the rest of the year.
        everywhere = np.minimum(agreement, 6 * noise).sum(axis=1, keepdims=True) / periods
        everywhere -= 2.5 * noise * np.sqrt(width / periods)
        signal = np.maximum(np.maximum(near, everywhere), 0)
        return repeated * signal / (signal + local_noise / count)


@dataclass(frozen=True, eq=False)
class _Smoothed:
    """What some series or pools sold over `width` periods around each, and what was due without this band."""

    sold: np.ndarray
    due: np.ndarray
    seen: np.ndarray
    width: int

    def ratio(self, log_factor: np.ndarray | None = None) -> np.ndarray:
        # This many units on both sides keep the ratio of a few sales from swinging wildly.
        mean = self.sold.mean(axis=1, keepdims=True)
        padding = (np.minimum(2, mean * self.sold.shape[1] / 50) + mean / 20) / self.width + _TINY
        return (self.sold + padding) / ((self.due if log_factor is None else self.due * np.exp(log_factor)) + padding)


def _take_band(sales: np.ndarray, due: np.ndarray, usable: np.ndarray, comparable: np.ndarray, width: int) -> _Smoothed:
    """Also corrects `due` by the band, so that the next has only what this one leaves."""
    band = _Smoothed(np.empty_like(due), np.empty_like(due), np.empty_like(usable), width)

    def take(rows: slice) -> None:
        seen = (_around(usable[rows].astype(np.float32), width) > 0.3) & comparable
        whole = _Smoothed(_around(sales[rows], width), _around(due[rows], width), seen, width)
        band.sold[rows], band.due[rows], band.seen[rows] = whole.sold * seen, whole.due * seen, seen
        due[rows] *= whole.ratio()

    by_blocks(sales.shape, take)
    return band


def _add_band(season: Season, own: _Smoothed, years: _Years, pools: Sequence[np.ndarray]) -> None:
    """What is confirmed of it, from the widest pool down to each series. Each pool lies within one before it."""
    # Large series count for more in a pool, but not in proportion, or a few would be all of it.
    weight = (own.due.mean(axis=1) + 0.1) ** -_POOL_POWER
    wider, wider_pool = None, np.zeros(len(weight), dtype=int)
    for pool in pools:
        sold, due = (pooled_sums(values, pool, weight) for values in (own.sold, own.due))
        members = pooled_sums(own.seen.astype(np.float32), pool, np.ones(len(pool)))
        together = _Smoothed(sold, due, members > 1.5, own.width)
        missed = own.due * together.ratio()[pool]
        missed -= own.sold
        scatter = pooled_sums(np.square(missed, out=missed), pool, weight**2)
        error = scatter * members / np.maximum(members - 1, 1) / (np.maximum(sold, due) ** 2 + _TINY)
        parent = np.zeros(len(sold), dtype=int)
        parent[pool] = wider_pool
        wider, wider_pool = _refined(together, years, wider, parent, years.total(error * together.seen)), pool

    def add(rows: slice) -> None:
        block = _Smoothed(own.sold[rows], own.due[rows], own.seen[rows], own.width)
        found = _refined(block, years, wider, wider_pool[rows])
        season.ahead[rows] += found.ahead
        season.past[rows] += found.past

    by_blocks(own.sold.shape, add)


def _refined(
    own: _Smoothed, years: _Years, wider: Season | None, pool: np.ndarray, error: np.ndarray | None = None
) -> Season:
    """The wider pool's pattern as far as it is followed, and what the years confirm beyond that.

    For a pool, `error` says how much its members disagree, and what they agree on counts after one year.
    """
    ahead, past = np.zeros((len(pool), years.count), np.float32), np.zeros(own.sold.shape, np.float32)
    if wider is not None:
        excess = np.expm1(wider.ahead[pool])
        loading = _loading(own, years, excess)
        ahead = np.log1p(np.maximum(loading * excess, np.minimum(excess, -0.9)))
        excess = np.expm1(wider.past[pool])
        past = np.log1p(np.maximum(years.spread(loading) * excess, np.minimum(excess, -0.9)))
    band = _Band(np.log(own.ratio(years.spread(ahead))) * own.seen, own.seen, years)
    trust = band.trust(own.width)
    if error is not None:
        window = min(2 * own.width + 1, years.count)
        if own.width < years.count / 12:
            # What series share on any ordinary day, such as the weather, is noise too.
            error = error + 2 * np.median(band.mean**2, axis=1, keepdims=True)
        significance = _around(band.mean**2, window, "wrap") / (_around(error, window, "wrap") + _TINY)
        compared = _around(band.repeated.astype(np.float32), window, "wrap") > 0.75
        trust = np.where(compared, trust, _ONE_YEAR_TRUST * np.clip((significance - 2.5) / 3, 0, 1))
    return Season(ahead + trust * band.mean, past + years.spread(trust) * band.other_years)


def _loading(own: _Smoothed, years: _Years, excess: np.ndarray) -> np.ndarray:
    """By what multiple each series follows its pool's excess around each time of year. Without evidence it is 1."""
    squares = ((own.sold - own.due) ** 2).sum(axis=1, keepdims=True)
    dispersion = own.width * squares / (own.due.sum(axis=1, keepdims=True) + _TINY) + _TINY
    sold, due, window = years.total(own.sold), years.total(own.due), min(6 * own.width + 1, years.count)
    weighted = excess / np.sqrt(1 + np.abs(excess)) * (window / dispersion)
    along = uniform_filter1d((sold - due) * weighted, window, mode="wrap")
    precision = _around(due * excess * weighted, window, "wrap")
    return np.maximum(0, (along + _LOADING_PRECISION) / (precision + _LOADING_PRECISION))
