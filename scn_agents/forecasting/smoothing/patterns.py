"""All patterns of some series, fitted one after the other on what the earlier ones leave. Arrays are [series, step]."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.ndimage import uniform_filter1d

from scn_agents.clock import DAY, WEEK, Clock
from scn_agents.forecasting.known import Driver
from scn_agents.forecasting.protocol import Series
from scn_agents.forecasting.smoothing.cycles import confirmed_factors, totals_by_part
from scn_agents.forecasting.smoothing.drivers import DriverEffect, fit_driver
from scn_agents.forecasting.smoothing.seasons import find_season, periods_of_year

HOLIDAY, EVE, DAY_AFTER = 7, 1, 2
"""A holiday is an eighth weekday. The other two are parts of the cycle "holiday_eves"."""
_HALF_LIFE = 40 * WEEK
"""Of the rows that the patterns of the week and the day rest on."""
_MOST_HOLIDAYS = 64
_TINY = 1e-9


class Calendar:
    """What is known of some steps. A cycle's parts are [holiday calendar, step]."""

    def __init__(self, series: Series, clock: Clock, steps: range) -> None:
        self.clock, self.steps, known = clock, np.arange(steps.start, steps.stop), series.known
        self.factor, self.drivers = known.factor(series.names, clock, steps), known.drivers(series.names, clock, steps)
        day = clock.steps_in(DAY)
        holidays = known.holidays(series.names, clock, range(steps.start - day, steps.stop + day))
        self.of_series = np.zeros(len(series.names), dtype=int) if holidays is None else holidays.calendar
        which = np.zeros((1, len(steps) + 2 * day), dtype=int) if holidays is None else holidays.which
        self.holiday, self.tomorrow, self.yesterday = which[:, day:-day], which[:, 2 * day :], which[:, : -2 * day]
        if holidays is not None and clock.minutes > DAY:
            days = np.minimum(holidays.days[holidays.calendar], 1).astype(np.float32)
            self.drivers = [
                *self.drivers,
                Driver("a holiday", days[:, 1:-1], True),
                Driver("a holiday next", days[:, 2:], True),
            ]
            self.holiday = self.tomorrow = self.yesterday = 0 * self.holiday

    @property
    def explains(self) -> np.ndarray:
        """Where something that is known ahead may make sales unusual."""
        found = ((self.holiday > 0) | (self.tomorrow > 0))[self.of_series]
        for driver in self.drivers:
            values = np.nan_to_num(driver.values)
            usual = 0 if driver.is_flag else np.median(values, axis=1, keepdims=True)
            found |= np.abs(values - usual) > 0.1 * np.abs(usual)
        return found if self.factor is None else found | (self.factor != 1)

    def parts(self, cycle: str) -> tuple[np.ndarray, np.ndarray]:
        """Each step's part of a cycle, and the number of the cycle that it is in."""
        clock, steps = self.clock, self.steps
        minutes = clock.start + steps * clock.minutes
        if cycle == "hours":
            return clock.hour(steps) + 0 * self.holiday, minutes // DAY
        if cycle == "hours_of_week":
            return 24 * clock.weekday(steps) + clock.hour(steps) + 0 * self.holiday, minutes // WEEK
        if cycle == "weekdays":
            return np.where(self.holiday > 0, HOLIDAY, clock.weekday(steps)), minutes // WEEK
        if cycle == "holiday_eves":
            eves = np.where(self.tomorrow > 0, EVE, np.where(self.yesterday > 0, DAY_AFTER, 0))
            return eves * (self.holiday == 0), minutes // WEEK
        days = np.datetime64("0001-01-01") + (minutes // DAY).astype("timedelta64[D]")
        months = days.astype("datetime64[M]")
        if cycle == "holidays":
            return self.holiday % _MOST_HOLIDAYS, months.astype(int) // 12
        # The second half of a month counts from its end, so that the last days of all months fall together.
        since, left = (days - months).astype(int), (months + 1 - days).astype(int)
        return np.where(since < 15, since, 31 - left) + 0 * self.holiday, months.astype(int)


@dataclass(frozen=True, eq=False)
class Cycle:
    name: str
    factors: np.ndarray
    """[series, part]"""

    def at(self, calendar: Calendar) -> np.ndarray:
        parts = calendar.parts(self.name)[0]
        if len(parts) == 1:
            return self.factors[:, parts[0]]
        return np.take_along_axis(self.factors, parts[calendar.of_series], axis=1)


class Patterns:
    """`past` and `past_season` are the factors of the steps that it was fitted on, which are the calendar's."""

    def __init__(self, series: Series, calendar: Calendar, sales: np.ndarray, usable: np.ndarray) -> None:
        self.cycles: list[Cycle] = []
        self.effects: list[DriverEffect] = []
        self._calendar, self._sales, self._usable = calendar, sales * usable, usable
        self.past = np.ones(sales.shape, np.float32) if calendar.factor is None else calendar.factor.astype(np.float32)
        self._pools = pools_of(series.names)
        clock, span = calendar.clock, sales.shape[1] * calendar.clock.minutes
        self._fit_drivers()
        if clock.minutes < DAY and span >= 2 * DAY:
            self._fit_cycle("hours", 24, DAY, _HALF_LIFE)
        if clock.minutes <= DAY and span >= 2 * WEEK:
            self._fit_cycle("weekdays", 8, 3 * WEEK, _HALF_LIFE)
            if clock.minutes < DAY:
                self._fit_cycle("hours_of_week", 168, WEEK, _HALF_LIFE)
            if calendar.holiday.any():
                self._fit_cycle("holiday_eves", 3, 3 * WEEK)
                self._fit_cycle("holidays", _MOST_HOLIDAYS, 3 * WEEK)
        if clock.minutes <= DAY and clock.dated and span >= 17 * WEEK:
            self._fit_cycle("days_of_month", 31, 31 * DAY)
        if self.cycles and self.effects:
            self._fit_drivers()  # a promotion at weekends must not take the weekend's credit
        self.season = find_season(self._sales, self.past * usable, clock, pools_of(series.names, with_places=False))
        self.past_season = np.exp(self.season.past) if self.season else np.ones_like(self.past)
        del self._sales, self._usable, self._calendar

    def ahead(self, calendar: Calendar) -> tuple[np.ndarray, np.ndarray]:
        """The factors of later steps: those of all patterns but the season, and the season's."""
        plain = np.ones((len(calendar.of_series), len(calendar.steps)), np.float32)
        if calendar.factor is not None:
            plain *= calendar.factor
        for cycle in self.cycles:
            plain *= cycle.at(calendar)
        for effect, driver in zip(self.effects, calendar.drivers, strict=False):
            plain *= effect.factors(driver.values)
        if self.season is None:
            return plain, np.ones_like(plain)
        return plain, np.exp(self.season.ahead[:, periods_of_year(calendar.clock, calendar.steps)[0]])

    def _nearby(self, minutes: int) -> Callable[[np.ndarray], np.ndarray]:
        width = max(7, self._calendar.clock.steps_in(minutes))
        return lambda values: uniform_filter1d(values, width, mode="constant")

    def _fit_drivers(self) -> None:
        for number, driver in enumerate(self._calendar.drivers if self.past.shape[1] > 2 else ()):
            if number < len(self.effects):
                self.past /= self.effects.pop(number).factors(driver.values)
            effect = fit_driver(driver, self._sales, self.past * self._usable, self._nearby(9 * WEEK))
            self.effects.insert(number, effect)
            self.past *= effect.factors(driver.values)

    def _fit_cycle(self, name: str, count: int, level_minutes: int, half_life: float = np.inf) -> None:
        """Against the level of that many minutes around each step."""
        calendar, nearby, shape = self._calendar, self._nearby(level_minutes), self.past * self._usable
        due = shape * np.maximum(nearby(self._sales), 0) / np.maximum(nearby(shape), 1e-6)
        parts, cycles = calendar.parts(name)
        weight = 0.5 ** ((calendar.steps[-1] - calendar.steps) * calendar.clock.minutes / half_life)
        sold, expected = np.zeros((2, 2, len(due), count))
        for number, part in enumerate(parts):
            rows = calendar.of_series == number if len(parts) > 1 else slice(None)
            for totals, values in ((sold, self._sales), (expected, due)):
                totals[:, rows] = totals_by_part(values[rows], part, count, cycles, weight)
        factors = confirmed_factors(sold, expected, self._pools)
        if name == "weekdays":
            # Until a holiday has been seen, it is taken to be like a Sunday.
            factors[:, HOLIDAY] = factors[:, HOLIDAY] if expected[..., HOLIDAY].any(axis=1).all() else factors[:, 6]
        share = np.bincount(parts.ravel(), minlength=count) / parts.size
        cycle = Cycle(name, (factors / np.maximum(factors @ share, _TINY)[:, None]).astype(np.float32))
        self.cycles.append(cycle)
        self.past *= cycle.at(calendar)


def pools_of(names: tuple[str, ...], with_places: bool = True) -> list[np.ndarray]:
    """Numbers for the series that may share a pattern: all of them, those of a place, and those of a product."""
    pools = [np.zeros(len(names), dtype=int)] if len(names) > 1 else []
    for part in (0, 2) if with_places else (2,):
        pool = np.unique([name.partition(" / ")[part] for name in names], return_inverse=True)[1]
        if 0 < pool.max() < len(names) - 1:
            pools.append(pool)
    return pools
