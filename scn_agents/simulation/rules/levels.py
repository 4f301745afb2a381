"""The demand forecasts of `projected`.

Recorded demand is forecast as (level + a swing that fades) × weekday × hour × season, with a variance in proportion
to that. Drawn demand is forecast by its own distribution.
"""

from typing import NamedTuple

import numpy as np

from scn_agents.clock import DAY, SEASONS, WEEK
from scn_agents.compiling import aligned, compiled, jitable
from scn_agents.control.design_fields import Projection
from scn_agents.scenario.network import Network
from scn_agents.simulation.rules.timetable import Timetable, past_timetable, teaches

LEVEL, SWING, SQUARES, FORECASTS, SMOOTHING, SWING_SMOOTHING, WEEKDAY = range(7)
"""The rows of a customer's state. 7 weekdays follow, and with steps under a day 24 hours. Drawn demand keeps only
its last value, as its LEVEL."""
_SWING_KEPT = 0.8
_FACTOR_MEMORY_WEEKS = 10
_VARIANCE_MEMORY_STEPS = 40
_TINY = 1e-12
MODEL = np.dtype(
    [(name, np.int64) for name in ("recorded", "horizon", "seen")]
    + [(name, float) for name in ("step_weeks", "weeks_known", "cv", "sd", "poisson", "fresh_weight")]
    + [("season", float, SEASONS)],
    align=True,
)


class Levels(NamedTuple):
    models: np.ndarray
    """[customer] of MODEL"""
    state: np.ndarray
    """[customer, row, run]"""


def start_levels(network: Network, projections: list[Projection], horizons: np.ndarray, runs: int) -> Levels:
    plans, noise, minutes = network.demands if projections else (), network.noise.demand, network.clock.minutes
    models, state = np.zeros(len(plans), MODEL), aligned((len(plans), WEEKDAY + 7 + 24 * (minutes < DAY), runs))
    rules = [(rule, k) for rule in projections for k in range(len(rule.dispersion))]
    for model, own, plan, (rule, k), horizon in zip(models, state, plans, rules, horizons, strict=False):
        by_cv = plan.is_normal and plan.sd is None
        model["recorded"], model["horizon"] = plan.series is not None, horizon
        model["step_weeks"], model["weeks_known"] = minutes / WEEK, rule.weeks_known
        model["cv"], model["sd"], model["poisson"] = noise.cv * by_cv, plan.sd or 0, plan.poisson
        model["fresh_weight"] = noise.smoothing if by_cv else 1
        model["season"] = 1 if rule.season is None else rule.season[k]
        own[LEVEL], own[FORECASTS], own[SQUARES] = plan.mean, plan.mean, plan.mean * rule.dispersion[k]
        own[SMOOTHING], own[SWING_SMOOTHING] = rule.smoothing, rule.swing_smoothing
        own[WEEKDAY : WEEKDAY + 7] = rule.weekday[k][:, None] if minutes <= DAY else 1
        own[WEEKDAY + 7 :] = 1 if rule.hour is None or minutes >= DAY else rule.hour[k][:, None]
    return Levels(models, state)


def learn_history(levels: Levels, network: Network) -> None:
    """Bring the forecasts from the first recorded row to step 0."""
    plans = network.demands if len(levels.models) else ()
    if not (rows := max((plan.history for plan in plans), default=0)):
        return
    demand, known = np.zeros((rows, len(plans))), np.zeros((rows, len(plans)), dtype=bool)
    for i, plan in enumerate(plans):
        if plan.series is not None and plan.history:
            demand[-plan.history :, i] = plan.series[: plan.history]
            known[-plan.history :, i] = True if (usable := plan.teaches) is None else usable[: plan.history]
    spread = np.empty((len(plans), levels.state.shape[2]))
    compiled(_learn_rows)(levels, past_timetable(network, known), demand, spread)


def _learn_rows(levels: Levels, table: Timetable, demand: np.ndarray, spread: np.ndarray) -> None:
    for row in range(len(demand)):
        for customer in range(len(spread)):
            for r in range(spread.shape[1]):
                spread[customer, r] = demand[row, customer]
        learn_levels(levels, table, row, spread)


@jitable
def learn_levels(levels: Levels, table: Timetable, row: int, demand: np.ndarray) -> None:
    """From demand[customer, run]."""
    models, state = levels
    by_hour = state.shape[1] > WEEKDAY + 7
    for c in range(len(models)):
        model, own = models[c], state[c]
        if not teaches(table, row, c):
            continue
        if not model.recorded:
            for r in range(own.shape[1]):
                own[LEVEL, r] = demand[c, r]
            continue
        day, hour = WEEKDAY - 1 + table.active[row, 1], WEEKDAY - 1 + table.active[row, 2] * by_hour
        season, step_weeks = model.season[table.season[row]], model.step_weeks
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
            surprise = demand[c, r] - usual * factor
            variance = usual * factor * own[SQUARES, r] / (own[FORECASTS, r] + _TINY)
            own[SQUARES, r] += variance_rate * (surprise * surprise - own[SQUARES, r])
            own[FORECASTS, r] += variance_rate * (max(usual * factor, demand[c, r] / 4) - own[FORECASTS, r])
            # A quiet period says less than a busy one, and a closed one nothing.
            moved = max(own[SMOOTHING, r], least_rate) * (demand[c, r] - level * factor) / max(factor, 1.0)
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


@jitable
def forecast(levels: Levels, table: Timetable, row: int, means: np.ndarray, variances: np.ndarray) -> None:
    """Fill both [customer, h, run] for the demand of the next h steps together."""
    models, state = levels
    by_hour, runs = state.shape[1] > WEEKDAY + 7, state.shape[2]
    for c in range(len(models)):
        model, own, mean, variance = models[c], state[c], means[c], variances[c]
        fading, planned = 1.0, 0.0
        for h in range(model.horizon):
            if model.recorded:
                day, hour = WEEKDAY - 1 + table.active[row + h, 1], WEEKDAY - 1 + table.active[row + h, 2] * by_hour
                season = model.season[table.season[row + h]]
                for r in range(runs):
                    factor = own[day, r] * (own[hour, r] if by_hour else 1.0) * season
                    expected = max(0.0, own[LEVEL, r] + fading * own[SWING, r]) * factor
                    mean[h + 1, r] = mean[h, r] + expected
                    variance[h + 1, r] = variance[h, r] + expected * own[SQUARES, r] / (own[FORECASTS, r] + _TINY)
                fading *= _SWING_KEPT
            else:
                fresh, weight = table.expected[row + h, c], model.fresh_weight
                planned, fading = weight * fresh + (1 - weight) * planned, fading * (1 - weight)
                spread = ((model.cv * fresh + model.sd * (fresh > 0)) * (1 - fading)) ** 2 + model.poisson * fresh
                for r in range(runs):
                    mean[h + 1, r] = mean[h, r] + planned + fading * own[LEVEL, r]
                    variance[h + 1, r] = variance[h, r] + spread
