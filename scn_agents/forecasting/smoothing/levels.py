"""The level under the patterns, smoothed at several rates at once.

Each candidate is one rate, with or without a trend and with or without the season. They are weighted by their recent
errors, so a steady series gets a calm forecast and one that has shifted a quick one. A candidate that has fallen far
behind starts again from the others' level, and so is soon calm at the new one.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from scn_agents.clock import DAY
from scn_agents.compiling import compiled, jitable
from scn_agents.forecasting.smoothing.one_offs import PLUS_UNITS, TIMES_USUAL

_RATES = (0.004, 0.02, 0.07, 0.2, 0.5, 0.05)
_PRIOR_LOSS = (0.0, 0.0, 0.0, 0.7, 2.0, 1.5)
_KINDS = len(_RATES)
_TRENDING = _KINDS - 1
_CANDIDATES = 2 * _KINDS
"""Those without the season come first."""
_TINY = 1e-12

STATE = np.dtype(
    [(name, float, _CANDIDATES) for name in ("sold", "exposure", "level", "recent_loss", "old_loss", "weight")]
    + [(name, float, 2) for name in ("lagging", "slope")]
    + [(name, float) for name in ("squares", "expected", "usual", "seen", "swing", "along", "swing_squares")]
    + [(name, float) for name in ("was_large", "is_count", "largest")],
    align=True,
)


class Tuning(NamedTuple):
    recent_memory: float = 0.93
    old_memory: float = 0.997
    recent_heat: float = 0.7
    old_heat: float = 0.1
    restart: float = 5.0
    clip: float = 4.0
    swing_rate: float = 0.4
    swing_kept: float = 0.8
    variance_memory: float = 60.0
    trend_kept: float = 0.98
    loss_cap: float = 20.0
    season_bonus: float = 1.0
    growth: float = 0.7


TUNING = Tuning()


class Tables(NamedTuple):
    """What `smooth` writes. The first three are as in Forecasts, and the last two are [series, step]."""

    means: np.ndarray
    variances: np.ndarray
    step_variances: np.ndarray
    plain_level: np.ndarray
    seasonal_level: np.ndarray
    """Before each step, with the weights of the candidates without and with the season."""


def start_levels(planned_mean: np.ndarray, sales: np.ndarray) -> np.ndarray:
    """The plan counts for a third of a step, so that it is soon forgotten."""
    state = np.zeros(len(planned_mean), STATE)
    state["level"] = state["lagging"][:, :1] = state["lagging"][:, 1:] = planned_mean[:, None]
    state["exposure"], state["sold"], state["weight"] = 0.3, 0.3 * planned_mean[:, None], 1 / _CANDIDATES
    state["is_count"] = (sales == np.round(sales)).all(axis=1)
    state["usual"] = state["expected"] = planned_mean
    state["squares"] = planned_mean * state["is_count"] + (0.3 * planned_mean) ** 2
    state["largest"] = sales.max(axis=1, initial=0)
    return state


def smooth(
    state: np.ndarray, minutes: int, sales: np.ndarray, usable: np.ndarray, factors: tuple[np.ndarray, np.ndarray], horizon: int
) -> Tables:
    """Forecast from each step and then learn it. Arrays are [series, step], and the factors reach `horizon` further."""
    series, steps = sales.shape
    # With many steps in a day, the slow rates keep their memory in days.
    rates = np.array(_RATES) * min(1, minutes / DAY) ** (1 - np.array(_RATES))
    tables = Tables(*np.empty((3, steps, series, horizon, 1)), *np.empty((2, series, steps), np.float32))
    given = (np.ascontiguousarray(values, np.float32) for values in (sales, *factors))
    _smooth(state, TUNING, rates, np.array(_PRIOR_LOSS), np.ascontiguousarray(usable), *given, tables)
    return tables


@compiled
def _smooth(
    state: np.ndarray,
    tuning: Tuning,
    rates: np.ndarray,
    prior_loss: np.ndarray,
    usable: np.ndarray,
    sales: np.ndarray,
    plain: np.ndarray,
    season: np.ndarray,
    tables: Tables,
) -> None:
    for i in range(len(state)):
        own = state[i]
        for t in range(sales.shape[1]):
            without, with_season = _mixed_levels(own)
            tables.plain_level[i, t], tables.seasonal_level[i, t] = without, with_season
            if tables.means.shape[2]:
                _forecast(own, tuning, rates, plain[i, t:], season[i, t:], tables, t, i)
            if usable[i, t] and plain[i, t] > 0:
                mean = plain[i, t] * (without + with_season * season[i, t])
                _learn(own, tuning, rates, sales[i, t], plain[i, t], season[i, t], mean)
                _weigh(own, tuning, prior_loss)


@jitable
def _candidate_level(own: Any, k: int, trend_steps: float) -> float:
    """Smoothing lags behind a trend, by as much as smoothing it again lags behind that."""
    if k % _KINDS != _TRENDING:
        return own.level[k]
    half = k // _KINDS
    return max(0.0, 2 * own.level[k] - own.lagging[half] + own.slope[half] * trend_steps)


@jitable
def _mixed_levels(own: Any) -> tuple[float, float]:
    without = with_season = 0.0
    for k in range(_KINDS):
        without += own.weight[k] * _candidate_level(own, k, 1.0)
        with_season += own.weight[_KINDS + k] * _candidate_level(own, _KINDS + k, 1.0)
    return without, with_season


@jitable
def _variance(own: Any, tuning: Tuning, mean: float) -> float:
    """Beyond what Poisson counts have, the variance grows almost with the square of the mean."""
    dispersion, counted = own.squares / (own.expected + _TINY), own.is_count
    if counted and dispersion < 1:
        # Few sales cannot show that they are steadier than Poisson counts.
        return mean * max(dispersion, 1 - own.usual / 3)
    size = min(mean / (own.usual + _TINY), 5.0)
    return mean * (counted + (dispersion - counted) * (1 - tuning.growth + tuning.growth * size))


@jitable
def _swing_effect(own: Any) -> float:
    """The share of the recent relative errors that has tended to last into the next step."""
    return min(max(own.along / (own.swing_squares + _TINY), 0.0), 1.0)


@jitable
def _forecast(
    own: Any, tuning: Tuning, rates: np.ndarray, plain: np.ndarray, season: np.ndarray, tables: Tables, t: int, i: int
) -> None:
    rate = 0.0
    for k in range(_CANDIDATES):
        rate += own.weight[k] * max(rates[k % _KINDS], 1 / (own.exposure[k] + 1))
    lasting = _swing_effect(own)
    swing, echo = lasting * own.swing, lasting * tuning.swing_rate
    trend_steps, total, carried, drift, fading = 0.0, 0.0, 0.0, 0.0, 0.0
    doubt_sum = 0.0
    for h in range(tables.means.shape[2]):
        trend_steps = 1 + tuning.trend_kept * trend_steps
        mean = squares = 0.0
        for k in range(_CANDIDATES):
            value = _candidate_level(own, k, trend_steps) * plain[h] * (season[h] if k >= _KINDS else 1.0)
            mean += own.weight[k] * value
            squares += own.weight[k] * value * value
        doubt = math.sqrt(max(0.0, squares - mean * mean))
        mean *= max(0.2, 1 + swing)
        # An error moves the level by `rate` for good, and the swing by `echo` for a while. So errors move together.
        noise = _variance(own, tuning, mean)
        deviation = math.sqrt(noise)
        step_variance = noise * (1 + h * rate * rate + echo * echo * min(h, 2))
        total += step_variance + 2 * deviation * (carried + fading)
        carried += deviation * (rate + h * rate * rate)
        fading = (fading + deviation * echo) * tuning.swing_kept
        doubt_sum += doubt
        tables.means[t, i, h, 0] = mean
        tables.variances[t, i, h, 0] = total + doubt_sum * doubt_sum
        tables.step_variances[t, i, h, 0] = step_variance + doubt * doubt
        swing *= tuning.swing_kept


@jitable
def _learn(own: Any, tuning: Tuning, rates: np.ndarray, sold: float, plain: float, season: float, mean: float) -> None:
    was_large = own.was_large
    own.was_large = sold > TIMES_USUAL * max(mean, own.usual) + PLUS_UNITS
    if own.was_large and not was_large and sold > 1.5 * own.largest and own.seen > 3:
        return  # a one-off, unless the next step shows a shift
    forecast = mean * max(0.2, 1 + _swing_effect(own) * own.swing)
    variance = _variance(own, tuning, max(mean, own.usual / 10)) + _TINY
    # One wild step moves little. Slow goods sell in lumps, and those are no outliers.
    bound = tuning.clip * math.sqrt(variance + own.squares / (own.expected + _TINY) * own.squares / (own.expected + _TINY))
    taken = sold if was_large or own.seen < 8 else min(sold, mean + bound + own.is_count)
    for k in range(_CANDIDATES):
        factor = plain * (season if k >= _KINDS else 1.0)
        expected = _candidate_level(own, k, 1.0) * factor
        squared = (sold - expected) ** 2 / (variance + 0.5 * abs(sold - mean) * variance / (mean + own.usual / 10 + _TINY))
        loss = tuning.loss_cap * math.log1p(squared / tuning.loss_cap) / 2
        own.recent_loss[k] = tuning.recent_memory * own.recent_loss[k] + loss
        own.old_loss[k] = tuning.old_memory * own.old_loss[k] + loss
        # A busy step says more than a quiet one, but not in proportion.
        kept, share = 1 - rates[k % _KINDS] * min(1.0, 2 * factor), 2 / (1 + factor)
        own.sold[k] = kept * own.sold[k] + share * taken
        own.exposure[k] = kept * own.exposure[k] + share * factor
        own.level[k] = own.sold[k] / own.exposure[k]
    for half in range(2):
        k = half * _KINDS + _TRENDING
        rate = max(rates[_TRENDING], 3 / (own.seen + 3)) * min(1.0, 2 * plain)
        own.lagging[half] += rate * (own.level[k] - own.lagging[half])
        own.slope[half] = rates[_TRENDING] * (own.level[k] - own.lagging[half])

    own.seen += 1
    rate = min(1.0, 2 * plain) / min(own.seen + 3, max(tuning.variance_memory, 20 / (own.usual * own.is_count + 1 - own.is_count + 0.03)))
    own.squares += rate * (min(abs(sold - forecast), 1.5 * bound + own.is_count) ** 2 - own.squares)
    own.expected += rate * (max(mean, sold / 10) - own.expected)
    own.usual = own.expected
    relative = (max(taken, mean - bound) - mean) / (mean + own.usual / 4 + _TINY)
    own.along = 0.998 * own.along + own.swing * relative
    own.swing_squares = 0.998 * own.swing_squares + own.swing * own.swing + 0.05 * relative * relative * (own.seen < 100)
    own.swing += tuning.swing_rate * (relative - own.swing)


@jitable
def _weigh(own: Any, tuning: Tuning, prior_loss: np.ndarray) -> None:
    for first in (0, _KINDS):
        best = first
        for k in range(first, first + _KINDS):
            best = k if own.recent_loss[k] < own.recent_loss[best] else best
        for k in range(first, first + 3):
            if own.recent_loss[k] > own.recent_loss[best] + tuning.restart:
                own.level[k], own.exposure[k] = _candidate_level(own, best, 0.0), min(own.exposure[best], 4.0)
                own.sold[k] = own.level[k] * own.exposure[k]
                own.recent_loss[k] = own.recent_loss[best] + tuning.restart / 5
    least = np.inf
    for k in range(_CANDIDATES):
        loss = tuning.recent_heat * own.recent_loss[k] + tuning.old_heat * own.old_loss[k] + prior_loss[k % _KINDS]
        own.weight[k] = loss + (tuning.season_bonus if k < _KINDS else 0.0)
        least = min(least, own.weight[k])
    total = 0.0
    for k in range(_CANDIDATES):
        own.weight[k] = math.exp(least - own.weight[k])
        total += own.weight[k]
    for k in range(_CANDIDATES):
        own.weight[k] /= total
