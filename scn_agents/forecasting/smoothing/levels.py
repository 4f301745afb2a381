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
from scn_agents.forecasting.blocks import by_blocks
from scn_agents.forecasting.smoothing.one_offs import PLUS_UNITS, TIMES_USUAL

_RATES = (0.004, 0.02, 0.07, 0.2, 0.5, 0.05)
_PRIOR_LOSS = (0.0, 0.0, 0.0, 0.7, 2.0, 0.7)
_KINDS = len(_RATES)
_TRENDING = _KINDS - 1
_CANDIDATES = 2 * _KINDS
"""Those without the season come first."""
_RECENT_MEMORY, _OLD_MEMORY = 0.9, 0.997
"""What is kept of each of a candidate's two running losses from one step to the next."""
_RECENT_WEIGHT, _OLD_WEIGHT = 0.7, 0.1
_LOSS_WITHOUT_SEASON = 1.0
"""A season has been confirmed before it gets here, so it starts ahead."""
_FEW_UNITS = 4.0
_RESTART_LOSS = 4.0
_SLOW_KINDS = 3
_LOSS_CAP = 8.0
"""Beyond that many variances, a squared error counts only by its root."""
_CLIP_DEVIATIONS = 4.0
_SWING_RATE, _SWING_KEPT = 0.4, 0.65
_TREND_KEPT = 0.98
_VARIANCE_STEPS = 90.0
_VARIANCE_GROWTH = 0.7
_TINY = 1e-12

STATE = np.dtype(
    [(name, float, _CANDIDATES) for name in ("sold", "exposure", "level", "recent_loss", "old_loss", "weight")]
    + [(name, float, 2) for name in ("lagging", "slope")]
    + [(name, float) for name in ("squares", "usual", "seen", "swing", "along", "swing_squares")]
    + [(name, float) for name in ("was_large", "is_count", "largest")],
    align=True,
)
"""Of one series. A level is `sold` over `exposure`, both smoothed, and the dispersion is `squares` over `usual`.
`swing` is the recent relative error, and `along` over `swing_squares` is its regression on the next one."""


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
    state["usual"] = planned_mean
    state["squares"] = planned_mean * state["is_count"] + (0.3 * planned_mean) ** 2
    state["largest"] = sales.max(axis=1, initial=0)
    return state


def smooth(
    state: np.ndarray,
    minutes: int,
    sales: np.ndarray,
    usable: np.ndarray,
    factors: tuple[np.ndarray, np.ndarray],
    horizon: int,
) -> Tables:
    """Forecast from each step and then learn it. Arrays are [series, step], and the factors reach `horizon` further."""
    series, steps = sales.shape
    # With many steps in a day, the slow rates keep their memory in days.
    rates = np.array(_RATES) * min(1, minutes / DAY) ** (1 - np.array(_RATES))
    tables = Tables(*np.empty((3, steps, series, horizon, 1)), *np.empty((2, series, steps), np.float32))

    def follow(rows: slice) -> None:
        given = (np.ascontiguousarray(values[rows], np.float32) for values in (sales, *factors))
        _smooth(
            state[rows], rates, np.array(_PRIOR_LOSS), np.ascontiguousarray(usable[rows]), *given, tables, rows.start
        )

    by_blocks((series, steps * (1 + horizon)), follow)
    return tables


@compiled
def _smooth(
    state: np.ndarray,
    rates: np.ndarray,
    prior_loss: np.ndarray,
    usable: np.ndarray,
    sales: np.ndarray,
    plain: np.ndarray,
    season: np.ndarray,
    tables: Tables,
    first: int,
) -> None:
    for i in range(len(state)):
        own = state[i]
        for t in range(sales.shape[1]):
            without, with_season = _mixed_levels(own)
            tables.plain_level[first + i, t], tables.seasonal_level[first + i, t] = without, with_season
            if tables.means.shape[2]:
                _forecast(own, rates, plain[i, t:], season[i, t:], tables, t, first + i)
            if usable[i, t] and plain[i, t] > 0:
                mean = plain[i, t] * (without + with_season * season[i, t])
                _learn(own, rates, sales[i, t], plain[i, t], season[i, t], mean)
                _weigh(own, rates, prior_loss)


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
def _variance(own: Any, mean: float) -> float:
    """Beyond what Poisson counts have, the variance grows almost with the square of the mean."""
    dispersion, counted = own.squares / (own.usual + _TINY), own.is_count
    if counted and dispersion < 1:
        # Few sales cannot show that they are steadier than Poisson counts.
        return mean * max(dispersion, 1 - own.usual / 3)
    size = min(mean / (own.usual + _TINY), 5.0)
    return mean * (counted + (dispersion - counted) * (1 - _VARIANCE_GROWTH + _VARIANCE_GROWTH * size))


@jitable
def _swing_effect(own: Any) -> float:
    """The share of the recent relative errors that has tended to last into the next step."""
    return min(max(own.along / (own.swing_squares + _TINY), 0.0), 1.0)


@jitable
def _forecast(
    own: Any, rates: np.ndarray, plain: np.ndarray, season: np.ndarray, tables: Tables, t: int, i: int
) -> None:
    rate = 0.0
    for k in range(_CANDIDATES):
        rate += own.weight[k] * max(rates[k % _KINDS], 1 / (own.exposure[k] + 1))
    lasting = _swing_effect(own)
    swing, echo = lasting * own.swing, lasting * _SWING_RATE
    trend_steps = total = carried = fading = doubt_sum = 0.0
    for h in range(tables.means.shape[2]):
        trend_steps = 1 + _TREND_KEPT * trend_steps
        mean = squares = 0.0
        for k in range(_CANDIDATES):
            value = _candidate_level(own, k, trend_steps) * plain[h] * (season[h] if k >= _KINDS else 1.0)
            mean += own.weight[k] * value
            squares += own.weight[k] * value * value
        doubt = math.sqrt(max(0.0, squares - mean * mean))
        mean *= max(0.2, 1 + swing)
        # An error moves the level by `rate` for good, and the swing by `echo` for a while. So errors move together.
        noise = _variance(own, mean)
        deviation = math.sqrt(noise)
        step_variance = noise * (1 + h * rate * rate + echo * echo * min(h, 2))
        total += step_variance + 2 * deviation * (carried + fading)
        carried += deviation * (rate + h * rate * rate)
        fading = (fading + deviation * echo) * _SWING_KEPT
        doubt_sum += doubt
        tables.means[t, i, h, 0] = mean
        tables.variances[t, i, h, 0] = total + doubt_sum * doubt_sum
        tables.step_variances[t, i, h, 0] = step_variance + doubt * doubt
        swing *= _SWING_KEPT


@jitable
def _learn(own: Any, rates: np.ndarray, sold: float, plain: float, season: float, mean: float) -> None:
    was_large = own.was_large
    own.was_large = sold > TIMES_USUAL * max(mean, own.usual) + PLUS_UNITS
    if own.was_large and not was_large and sold > 1.5 * own.largest and own.seen > 3:
        return  # a one-off, unless the next step shows a shift
    forecast = mean * max(0.2, 1 + _swing_effect(own) * own.swing)
    variance = _variance(own, max(mean, own.usual / 10)) + _TINY
    # One wild step moves little. Slow goods sell in lumps, and those are no outliers.
    lump = own.squares / (own.usual + _TINY)
    bound = _CLIP_DEVIATIONS * math.sqrt(variance + lump * lump)
    taken = sold if was_large or own.seen < 8 else min(sold, mean + bound + own.is_count)
    _learn_levels(
        own,
        rates,
        sold,
        taken,
        plain,
        season,
        variance * (1 + 0.5 * abs(sold - mean) / (mean + own.usual / 10 + _TINY)),
    )
    own.seen += 1
    # A slow product needs more steps to show its variance.
    memory = max(_VARIANCE_STEPS, 20 / (own.usual + 0.03)) if own.is_count else _VARIANCE_STEPS
    rate = min(1.0, 2 * plain) / min(own.seen + 3, memory)
    own.squares += rate * (min(abs(sold - forecast), 1.5 * bound + own.is_count) ** 2 - own.squares)
    own.usual += rate * (max(mean, sold / 10) - own.usual)
    _learn_swing(own, (max(taken, mean - bound) - mean) / (mean + own.usual / 4 + _TINY))


@jitable
def _learn_levels(
    own: Any, rates: np.ndarray, sold: float, taken: float, plain: float, season: float, variance: float
) -> None:
    """Candidates are judged by what was `sold`, and move toward what is `taken` of it."""
    for k in range(_CANDIDATES):
        factor = plain * (season if k >= _KINDS else 1.0)
        expected = _candidate_level(own, k, 1.0) * factor
        squared = (sold - expected) ** 2 / variance
        loss = squared / (1 + math.sqrt(1 + squared / _LOSS_CAP))
        own.recent_loss[k] = _RECENT_MEMORY * own.recent_loss[k] + loss
        own.old_loss[k] = _OLD_MEMORY * own.old_loss[k] + loss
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


@jitable
def _learn_swing(own: Any, relative: float) -> None:
    """The first hundred steps also add doubt, so that a young record shows no swing by chance."""
    own.along = 0.998 * own.along + own.swing * relative
    own.swing_squares = 0.998 * own.swing_squares + own.swing**2 + 0.05 * relative**2 * (own.seen < 100)
    own.swing += _SWING_RATE * (relative - own.swing)


@jitable
def _decayed(x: float) -> float:
    """About exp(−x), in a third of the time."""
    value = 1 / (1 + min(x, 1e3) / 32)
    for _ in range(5):
        value *= value
    return value


@jitable
def _weigh(own: Any, rates: np.ndarray, prior_loss: np.ndarray) -> None:
    for first in (0, _KINDS):
        best = first
        for k in range(first, first + _KINDS):
            best = k if own.recent_loss[k] < own.recent_loss[best] else best
        for k in range(first, first + _SLOW_KINDS):
            if own.recent_loss[k] > own.recent_loss[best] + _RESTART_LOSS:
                own.level[k], own.exposure[k] = _candidate_level(own, best, 0.0), min(own.exposure[best], 4.0)
                own.sold[k] = own.level[k] * own.exposure[k]
                own.recent_loss[k] = own.recent_loss[best] + _RESTART_LOSS / 5
    least = np.inf
    for k in range(_CANDIDATES):
        loss = _RECENT_WEIGHT * own.recent_loss[k] + _OLD_WEIGHT * own.old_loss[k] + prior_loss[k % _KINDS]
        # A candidate whose memory holds only a few units follows noise.
        loss += own.is_count * _FEW_UNITS * rates[k % _KINDS] / (own.usual + 0.05)
        own.weight[k] = loss + (_LOSS_WITHOUT_SEASON if k < _KINDS else 0.0)
        least = min(least, own.weight[k])
    total = 0.0
    for k in range(_CANDIDATES):
        own.weight[k] = _decayed(own.weight[k] - least)
        total += own.weight[k]
    for k in range(_CANDIDATES):
        own.weight[k] /= total
