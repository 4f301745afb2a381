"""A forecast made elsewhere, with another forecaster for the series and the steps that it lacks."""

import numpy as np

from scn_agents.forecasting.protocol import Forecaster, Forecasts, Series
from scn_agents.records.lists.forecast_rows import ForecastRows

_LEAST_ERRORS = 20
_MOST_STEPS_JUDGED = 28
_KEPT_WEIGHT = 0.5 ** (1 / 120)
"""An error counts half as much after 120 more."""
_ONE_OFF_TIMES, _ONE_OFF_PLUS = 8, 10
_TINY = 1e-9


class ExternalForecast:
    """Each step takes the forecast with the latest cutoff before it."""

    def __init__(self, series: Series, table: ForecastRows, fallback: Forecaster) -> None:
        self.table, self.fallback, self.step = table, fallback, 0
        numbers = {site: number for number, site in enumerate(table.sites)}
        self._covered = np.flatnonzero([name in numbers for name in series.names])
        self._in_table = np.array([numbers[series.names[own]] for own in self._covered], dtype=np.int64)
        self._offset = table.offset(series.clock)
        self._errors = _PastErrors(series.planned_mean[self._covered])

    def advance(self, demand: np.ndarray, usable: np.ndarray, horizon: int) -> Forecasts:
        own, steps = self.fallback.advance(demand, usable, horizon), np.arange(self.step, self.step + len(demand))
        self.step += len(demand)
        # [step, covered series, steps ahead, run], from the errors before each step.
        dispersion = np.full((len(steps), len(self._covered), horizon, demand.shape[2]), np.nan)
        judged = np.minimum(np.arange(horizon), _MOST_STEPS_JUDGED - 1)
        for row, step in enumerate(steps.tolist()):
            if horizon:
                dispersion[row] = self._errors.dispersion()[:, judged]
            forecasts = self._means_of(step, step - np.arange(_MOST_STEPS_JUDGED))
            self._errors.learn(forecasts, demand[row, self._covered], usable[row, self._covered])
        if not horizon or not len(steps):
            return own
        given = np.full(dispersion.shape[:3], np.nan)
        for step in range(steps[0], steps[-1] + horizon):
            origins = steps[(step - horizon < steps) & (steps <= step)]
            given[origins - steps[0], :, step - origins] = self._means_of(step, origins).T
        return own if np.isnan(given).all() else self._combined(own, given[..., None], dispersion)

    def _means_of(self, step: int, origins: np.ndarray) -> np.ndarray:
        """[covered series, origin]: the mean of a step as it was known when each origin began, or NaN."""
        table = self.table
        rows = slice(*np.searchsorted(table.step, [step - self._offset, step - self._offset + 1]))
        if rows.start == rows.stop:
            return np.full((len(self._covered), len(origins)), np.nan)
        least_lead = step - origins + 1
        lead = least_lead.max() if table.lead is None else table.lead[rows]
        series, width = table.series[rows], max(np.max(lead), least_lead.max()) + 1
        found = np.searchsorted(series * width + lead, self._in_table[:, None] * width + least_lead)
        fits = np.append(series, -1)[found] == self._in_table[:, None]
        return np.where(fits, np.append(table.mean[rows], np.nan)[found], np.nan)

    def _combined(self, own: Forecasts, given: np.ndarray, dispersion: np.ndarray) -> Forecasts:
        covered, runs = self._covered, max(own.means.shape[3], own.variances.shape[3], dispersion.shape[3])
        added = np.diff(own.variances, axis=2, prepend=0)
        parts = (own.means, own.variances, added if own.step_variances is None else own.step_variances)
        means, variances, of_step = (np.broadcast_to(part, (*part.shape[:3], runs)).astype(float) for part in parts)
        lacking = np.isnan(given)
        taken = np.where(lacking, means[:, covered], given)
        # The record's variance belongs to its own mean. Demand above that varies at least as counts do.
        above = np.maximum(taken - means[:, covered], 0)
        sizes, by_record = self._errors.sizes(taken), lacking | np.isnan(dispersion)
        by_errors = np.maximum(np.diff(dispersion * sizes.cumsum(axis=2), axis=2, prepend=0), 0)
        variances[:, covered] = np.where(by_record, added[:, covered] + above, by_errors).cumsum(axis=2)
        of_step[:, covered] = np.where(by_record, of_step[:, covered] + above, dispersion[:, :, :1] * sizes)
        means[:, covered] = taken
        return Forecasts(means, variances, of_step)


class _PastErrors:
    """Of the totals over 1, 2, … steps, since errors move together. Arrays are [series, steps less 1, run]."""

    def __init__(self, planned_mean: np.ndarray) -> None:
        self._planned = planned_mean[:, None, None]
        shape = (len(planned_mean), _MOST_STEPS_JUDGED, 1)
        self._error, self._size = np.full(shape, np.nan), np.full(shape, np.nan)
        self._squares, self._sizes, self._count = np.zeros(shape), np.zeros(shape), np.zeros(shape)

    def sizes(self, means: np.ndarray) -> np.ndarray:
        """What the variance grows with. A forecast of 0 can be wrong too."""
        return means + self._planned / 4 + _TINY

    def learn(self, forecasts: np.ndarray, demand: np.ndarray, usable: np.ndarray) -> None:
        """`forecasts` are those of this step from 0, 1, … steps before, and `demand` is [series, run]."""
        if np.isnan(forecasts).all():
            self._error = np.full_like(self._error, np.nan)
            return
        means, sold = forecasts[..., None], demand[:, None]
        ordinary = sold <= _ONE_OFF_TIMES * np.maximum(means, self._planned) + _ONE_OFF_PLUS
        error = np.where(ordinary & usable[:, None, None], sold - means, np.nan)
        self._error, self._size = _a_step_longer(self._error) + error, _a_step_longer(self._size) + self.sizes(means)
        seen = ~np.isnan(self._error)
        self._squares = np.where(seen, _KEPT_WEIGHT * self._squares + self._error**2, self._squares)
        self._sizes = np.where(seen, _KEPT_WEIGHT * self._sizes + self._size, self._sizes)
        self._count = self._count + seen

    def dispersion(self) -> np.ndarray:
        """The variance over the size. A total with few errors takes a shorter one's, or NaN if all have few."""
        lengths = np.arange(_MOST_STEPS_JUDGED)[:, None]
        enough = np.logical_and.accumulate(self._count >= _LEAST_ERRORS + lengths, axis=1)
        ratio = np.where(enough, self._squares / np.maximum(self._sizes, _TINY), np.nan)
        return np.take_along_axis(ratio, np.maximum.accumulate(enough * lengths, axis=1), axis=1)


def _a_step_longer(totals: np.ndarray) -> np.ndarray:
    return np.concatenate([np.zeros_like(totals[:, :1]), totals[:, :-1]], axis=1)
