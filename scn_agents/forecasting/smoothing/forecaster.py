"""Fits the patterns on all that is past, at intervals, and follows the level in between."""

import numpy as np

from scn_agents.clock import WEEK, YEAR
from scn_agents.forecasting.protocol import Forecasts, Series
from scn_agents.forecasting.smoothing.levels import Tables, smooth, start_levels
from scn_agents.forecasting.smoothing.one_offs import find_one_offs
from scn_agents.forecasting.smoothing.patterns import Calendar, Patterns

_REFIT_MINUTES, _LONGEST_REFIT_MINUTES = 2 * WEEK, 13 * WEEK
_SMALL_RECORD = 250_000
"""With more entries, a replay refits less often, in proportion."""
_MOST_YEARS = 6
_MOST_ROWS = 30_000


class Smoothing:
    """Follows one run. After a fit, `sales`, `usable` and `one_offs` are [series, step] of the steps from `first`."""

    def __init__(self, series: Series) -> None:
        self.series, self.step, self.first, self.next_fit = series, 0, 0, 0
        self.sales = np.zeros((len(series.names), 0), np.float32)
        self.usable = self.one_offs = np.zeros(self.sales.shape, dtype=bool)
        self._since_fit: list[tuple[np.ndarray, np.ndarray]] = []

    def advance(self, demand: np.ndarray, usable: np.ndarray, horizon: int) -> Forecasts:
        sales, known, parts = demand[..., 0].T.astype(np.float32, order="C"), usable.T.copy(), []
        if not horizon:
            self._since_fit.append((sales, known))
            self.step = self.next_fit = self.step + len(demand)
            return Forecasts(*np.empty((3, *demand.shape[:2], 0, 1)))
        done = 0
        while done < len(demand):
            if self.step >= self.next_fit:
                self.fit()
            rows = slice(done, done := min(len(demand), done + self.next_fit - self.step))
            parts.append(self.follow(sales[:, rows], known[:, rows], horizon)[:3])
        return Forecasts(
            *(np.concatenate(tables) if len(parts) > 1 else tables[0] for tables in zip(*parts, strict=True))
        )

    def fit(self) -> None:
        """On all steps so far. Afterwards `levels` has the level before each of them."""
        clock = self.series.clock
        kept = min(max(_MOST_YEARS * YEAR // clock.minutes, 120), _MOST_ROWS)
        blocks, self._since_fit = [(self.sales, self.usable), *self._since_fit], []
        self.sales, self.usable = (np.concatenate(part, axis=1)[:, -kept:] for part in zip(*blocks, strict=True))
        self.first = self.step - self.sales.shape[1]
        calendar = Calendar(self.series, clock.moved(self.first), range(self.sales.shape[1]))
        self.one_offs = np.zeros(self.sales.shape, dtype=bool)
        if self.step:
            self.one_offs = find_one_offs(self.sales, self.usable, calendar.explains, clock)
        usable = self.usable & ~self.one_offs
        self.patterns = Patterns(self.series, calendar, self.sales, usable)
        self.state = start_levels(self._first_levels(usable), self.sales * usable)
        factors = (self.patterns.past, self.patterns.past_season)
        self.levels = smooth(self.state, clock.minutes, self.sales, usable, factors, 0)
        minutes = np.clip(_REFIT_MINUTES * self.sales.size // _SMALL_RECORD, _REFIT_MINUTES, _LONGEST_REFIT_MINUTES)
        # A young record learns much from each row.
        self.next_fit = self.step + max(2, min(clock.steps_in(int(minutes)), self.step // 4))

    def follow(self, sales: np.ndarray, usable: np.ndarray, horizon: int) -> Tables:
        """Over steps before the next fit."""
        clock, steps = self.series.clock, sales.shape[1]
        self.factors = self.patterns.ahead(Calendar(self.series, clock, range(self.step, self.step + steps + horizon)))
        self._since_fit.append((sales, usable))
        self.step += steps
        return smooth(self.state, clock.minutes, sales, usable, self.factors, horizon)

    def _first_levels(self, usable: np.ndarray) -> np.ndarray:
        """The mean of a series' rows, which has no one-off in it, or without rows the plan."""
        exposure = (self.patterns.past * usable).sum(axis=1, dtype=float)
        sold = (self.sales * usable).sum(axis=1, dtype=float)
        return np.where(exposure > 3, sold / np.maximum(exposure, 1), self.series.planned_mean)
