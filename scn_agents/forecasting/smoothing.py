"""Recorded demand as (level + a swing that fades) × weekday × hour × season, with a variance in proportion to that."""

import numpy as np

from scn_agents.clock import DAY, SEASONS, WEEK
from scn_agents.compiling import compiled, jitable
from scn_agents.forecasting.patterns import Patterns, find_patterns
from scn_agents.forecasting.protocol import Forecasts, Series

LEVEL, SWING, SQUARES, FORECASTS, SMOOTHING, SWING_SMOOTHING, WEEKDAY = range(7)
"""The rows of a series' state. 7 weekdays follow, and with steps under a day 24 hours."""
_SWING_KEPT = 0.8
_FACTOR_MEMORY_WEEKS = 10
_VARIANCE_MEMORY_STEPS = 40
_TINY = 1e-12
_MODEL = np.dtype(
    [("seen", np.int64), ("step_weeks", float), ("weeks_known", float), ("season", float, SEASONS)], align=True
)


class Smoothing:
    def __init__(self, series: Series, patterns: Patterns | None = None, rates: np.ndarray | None = None) -> None:
        """`rates` is [of the level or of the swing, series, run]. Each run may have its own."""
        count, minutes = len(series.names), series.clock.minutes
        if patterns is None:
            patterns = find_patterns(np.zeros((count, 0)), np.zeros((count, 0)), series.planned_mean, series.clock, 0)
        rates = np.full((2, count, 1), 0.1) if rates is None else rates
        self.clock, self.models = series.clock, np.zeros(count, _MODEL)
        self.models["step_weeks"], self.models["weeks_known"] = minutes / WEEK, patterns.weeks
        self.models["season"] = 1 if patterns.season is None else patterns.season
        self.state = state = np.zeros((count, WEEKDAY + 7 + 24 * (minutes < DAY), rates.shape[2]))
        state[:, LEVEL] = state[:, FORECASTS] = series.planned_mean[:, None]
        state[:, SQUARES] = (series.planned_mean * patterns.dispersion)[:, None]
        state[:, SMOOTHING], state[:, SWING_SMOOTHING] = rates
        state[:, WEEKDAY : WEEKDAY + 7] = patterns.weekday[..., None] if minutes <= DAY else 1
        state[:, WEEKDAY + 7 :] = 1 if patterns.hour is None or minutes >= DAY else patterns.hour[..., None]

    def advance(self, demand: np.ndarray, usable: np.ndarray, horizon: int) -> Forecasts:
        if demand.shape[2] > self.state.shape[2]:
            self.state = np.repeat(self.state, demand.shape[2], axis=2)
        steps = np.arange(len(demand) + horizon)
        calendar = np.column_stack([self.clock.weekday(steps), self.clock.hour(steps), self.clock.season(steps)])
        means, variances = np.empty((2, *demand.shape[:2], horizon, self.state.shape[2]))
        _advance(self.models, self.state, calendar, np.ascontiguousarray(demand), usable.copy(), means, variances)
        self.clock = self.clock.moved(len(demand))
        return Forecasts(means, variances)


@compiled
def _advance(
    models: np.ndarray,
    state: np.ndarray,
    calendar: np.ndarray,
    demand: np.ndarray,
    usable: np.ndarray,
    means: np.ndarray,
    variances: np.ndarray,
) -> None:
    for t in range(len(demand)):
        _forecast(models, state, calendar[t:], means[t], variances[t])
        _learn(models, state, calendar[t], demand[t], usable[t])


@jitable
def _forecast(
    models: np.ndarray, state: np.ndarray, calendar: np.ndarray, means: np.ndarray, variances: np.ndarray
) -> None:
    by_hour = state.shape[1] > WEEKDAY + 7
    for c in range(len(models)):
        own, fading = state[c], 1.0
        for h in range(means.shape[1]):
            day, hour = WEEKDAY + calendar[h, 0], WEEKDAY + (7 + calendar[h, 1]) * by_hour
            season = models[c].season[calendar[h, 2]]
            for r in range(own.shape[1]):
                factor = own[day, r] * (own[hour, r] if by_hour else 1.0) * season
                means[c, h, r] = expected = max(0.0, own[LEVEL, r] + fading * own[SWING, r]) * factor
                before = variances[c, h - 1, r] if h else 0.0
                variances[c, h, r] = before + expected * own[SQUARES, r] / (own[FORECASTS, r] + _TINY)
            fading *= _SWING_KEPT


@jitable
def _learn(models: np.ndarray, state: np.ndarray, when: np.ndarray, demand: np.ndarray, usable: np.ndarray) -> None:
    by_hour = state.shape[1] > WEEKDAY + 7
    for c in range(len(models)):
        model, own = models[c], state[c]
        if not usable[c]:
            continue
        day, hour = WEEKDAY + when[0], WEEKDAY + (7 + when[1]) * by_hour
        season, step_weeks = model.season[when[2]], model.step_weeks
        model.seen += 1
        # At first every estimate is a plain mean, so that the plan is soon forgotten.
        weeks = 1 + model.weeks_known + model.seen * step_weeks
        factor_rate = 1 / min(weeks, _FACTOR_MEMORY_WEEKS) * (7 * step_weeks <= 1 + _TINY)
        least_rate, variance_rate = (
            1 / (model.seen + max(1, 1 / step_weeks)),
            1 / min(model.seen + 4, _VARIANCE_MEMORY_STEPS),
        )
        for r in range(own.shape[1]):
            weekday, hourly = own[day, r], own[hour, r] if by_hour else 1.0
            factor, level, swing = weekday * hourly * season, own[LEVEL, r], own[SWING, r]
            usual = max(0.0, level + swing)
            surprise = demand[c, min(r, demand.shape[1] - 1)] - usual * factor
            variance = usual * factor * own[SQUARES, r] / (own[FORECASTS, r] + _TINY)
            own[SQUARES, r] += variance_rate * (surprise * surprise - own[SQUARES, r])
            own[FORECASTS, r] += variance_rate * (
                max(usual * factor, demand[c, min(r, demand.shape[1] - 1)] / 4) - own[FORECASTS, r]
            )
            # A quiet period says less than a busy one, and a closed one nothing.
            moved = (
                max(own[SMOOTHING, r], least_rate)
                * (demand[c, min(r, demand.shape[1] - 1)] - level * factor)
                / max(factor, 1.0)
            )
            own[LEVEL, r] = level + moved
            own[SWING, r] = _SWING_KEPT * (swing + own[SWING_SMOOTHING, r] * (surprise / max(factor, 1.0) - moved))
            # Where sales are sparse, a factor stays near the pooled one that it began with.
            base = usual * season * hourly
            change = factor_rate * 7 * step_weeks * surprise * base / (base * base + 4 * variance + _TINY)
            own[day, r] = min(7.0, max(0.0, weekday + change))
            if by_hour:
                base = usual * season * weekday
                change = (
                    factor_rate / 3 * min(1.0, 168 * step_weeks) * surprise * base / (base * base + variance + _TINY)
                )
                own[hour, r] = min(24.0, max(0.0, hourly + change))
