"""One LightGBM model for all series, which corrects the smoothed forecast and is then averaged with it.

It is fitted on past rows only, at intervals, so a replay and the tuner meet it on rows that it has not seen.
"""

from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from scn_agents.clock import DAY, WEEK, YEAR
from scn_agents.errors import InputError
from scn_agents.forecasting.protocol import Series
from scn_agents.forecasting.smoothing.cycles import pooled_sums
from scn_agents.forecasting.smoothing.forecaster import Smoothing
from scn_agents.forecasting.smoothing.levels import Tables
from scn_agents.forecasting.smoothing.one_offs import PLUS_UNITS, TIMES_USUAL
from scn_agents.forecasting.smoothing.patterns import Calendar, pools_of

_SETTINGS = {
    "objective": "poisson",
    "learning_rate": 0.04,
    "num_leaves": 15,
    "min_data_in_leaf": 300,
    "feature_fraction_bynode": 0.5,
    "min_gain_to_split": 0.5,
    "max_bin": 255,
    "seed": 0,
    "deterministic": True,
    "force_col_wise": True,
    "num_threads": 1,
    "verbose": -1,
}
_TREES = 200
_LEARNED_SHARE = 0.5
_LEAST_ROWS, _MOST_ROWS = 1000, 60_000
_REFIT_MINUTES = 8 * WEEK
_FIRST_ORIGIN = 8
_WINDOWS = (1, 2, 4, 7, 14, 28, 56, 112)
_TINY = np.float32(1e-4)


@dataclass(frozen=True, eq=False)
class _Past:
    """Arrays are [series, step]. The two factors may reach beyond the others."""

    sales: np.ndarray
    """With the smoothed forecast in the steps that are not usable."""
    plain_level: np.ndarray
    seasonal_level: np.ndarray
    plain: np.ndarray
    season: np.ndarray

    @classmethod
    def of(cls, sales: np.ndarray, usable: np.ndarray, levels: Tables, factors: tuple[np.ndarray, ...]) -> "_Past":
        plain, season = (values[:, : sales.shape[1]] for values in factors)
        smoothed = plain * (levels.plain_level + levels.seasonal_level * season)
        usable = usable & (
            sales <= TIMES_USUAL * np.maximum(smoothed, levels.plain_level + levels.seasonal_level) + PLUS_UNITS
        )
        return cls(np.where(usable, sales, smoothed), levels.plain_level, levels.seasonal_level, *factors)

    def then(self, later: "_Past") -> "_Past":
        names, steps = [field.name for field in fields(self)], self.sales.shape[1]
        return _Past(*(np.hstack([getattr(self, name)[:, :steps], getattr(later, name)]) for name in names))


class Learned(Smoothing):
    def __init__(self, series: Series) -> None:
        super().__init__(series)
        _lightgbm()
        self.model: Any = None
        self.next_training = 0

    def fit(self) -> None:
        super().fit()
        factors = (self.patterns.past, self.patterns.past_season)
        self.past = _Past.of(self.sales, self.usable & ~self.one_offs, self.levels, factors)
        if self.step >= self.next_training:
            self._train()

    def follow(self, sales: np.ndarray, usable: np.ndarray, horizon: int) -> Tables:
        tables, before = super().follow(sales, usable, horizon), self.past.sales.shape[1]
        self.past = self.past.then(_Past.of(sales, usable, tables, self.factors))
        if self.model is None:
            return tables
        step, series, ahead = np.indices(tables.means.shape[:3]).reshape(3, -1)
        inputs, smoothed, _ = self._inputs(series, before + step, ahead)
        learned = (smoothed * np.exp(self.model.predict(inputs, raw_score=True, num_threads=1))).reshape(
            tables.means.shape
        )
        means = (1 - _LEARNED_SHARE) * tables.means + _LEARNED_SHARE * learned
        # The errors are taken to grow with the mean, as those of counts do.
        own = (means + _TINY) / (tables.means + _TINY)
        total = (means.cumsum(axis=2) + _TINY) / (tables.means.cumsum(axis=2) + _TINY)
        variances = np.maximum.accumulate(tables.variances * total, axis=2)
        return tables._replace(means=means, variances=variances, step_variances=tables.step_variances * own)

    def _train(self) -> None:
        clock, (count, steps) = self.series.clock, self.sales.shape
        targets = np.flatnonzero(self.usable & ~self.one_offs & (np.arange(steps) >= _FIRST_ORIGIN))
        if len(targets) < _LEAST_ROWS:
            return
        # The draws depend on the record's shape alone, so that setting one sale aside changes no other row.
        random, horizon = np.random.default_rng(0), max(4, min(clock.steps_in(WEEK), 48))
        rows = min(_MOST_ROWS, 4 * count * steps)
        series, target = random.integers(0, count, rows), random.integers(0, steps, rows)
        ahead = (horizon * random.random(rows) ** 2).astype(int)  # the next steps matter most
        kept = (self.usable & ~self.one_offs)[series, target] & (target - ahead >= _FIRST_ORIGIN)
        series, target, ahead = series[kept], target[kept], ahead[kept]
        inputs, smoothed, scale = self._inputs(series, target - ahead, ahead)
        sold, age = self.sales[series, target], (steps - target) * clock.minutes / YEAR
        if not (sold * (scale > 2 * _TINY)).any():
            return
        lightgbm, weight = _lightgbm(), np.sqrt(scale) * 0.5 ** (age / 2) * (scale > 2 * _TINY)
        examples = lightgbm.Dataset(
            inputs, sold / scale, weight=weight / weight.mean(), init_score=np.log(smoothed / scale)
        )
        self.model = lightgbm.train(_SETTINGS, examples, _TREES)
        self.next_training = self.step + min(max(4, clock.steps_in(_REFIT_MINUTES)), self.step // 3)

    def _inputs(self, series: np.ndarray, origin: np.ndarray, ahead: np.ndarray) -> tuple[np.ndarray, ...]:
        """For forecasts made before step `origin`: the model's inputs, the smoothed forecast, and the recent mean."""
        past, clock, target = self.past, self.series.clock.moved(self.first), origin + ahead
        steps = past.sales.shape[1]
        sold, due = _totals_before(past.sales), _totals_before(past.plain[:, :steps])

        def level(end: np.ndarray, window: int) -> np.ndarray:
            begin, end = np.clip(end - window, 0, origin), np.clip(end, 0, origin)
            exposure = due[series, end] - due[series, begin]
            return (sold[series, end] - sold[series, begin]) / np.where(exposure > _TINY, exposure, np.nan)

        plain, season = past.plain[series, target], past.season[series, target]
        without, with_season = past.plain_level[series, origin], past.seasonal_level[series, origin]
        scale = np.nan_to_num(level(origin, 28)) / 2 + (without + with_season) / 2 + _TINY
        smoothed = plain * (without + with_season * season) + scale / 100
        columns = {"ahead": ahead, "scale": np.log(scale), "plain": plain, "smoothed": smoothed / scale}
        columns |= {f"level_{window}": level(origin, window) / scale for window in _WINDOWS}
        week, year = max(1, WEEK // clock.minutes), round(52 * WEEK / clock.minutes)
        for weeks in (1, 2, 3) if week > 1 else ():
            columns[f"weeks_ago_{weeks}"] = level(target + 1 - week * (weeks + ahead // week), 1) / scale
        a_year_ago = level(origin - year, 28) + scale / 10
        columns |= {
            f"year_ago_{half}": level(target - year + 1 + half, 1 + 2 * half) / a_year_ago for half in (0, 1, 3)
        }
        columns["year_ago_level"] = a_year_ago / scale
        columns |= {f"surprise_{n}": values for n, values in enumerate(self._pooled_surprises(series, origin))}
        # The time of year is no input: with two or three years, the trees would learn single dates by heart.
        calendar = Calendar(self.series, clock, range(past.plain.shape[1]))
        columns |= {"weekday": clock.weekday(target), "hour": clock.hour(target)}
        if clock.minutes <= DAY:
            columns["day_of_month"] = calendar.parts("days_of_month")[0][0, target]
        for name in ("holiday", "tomorrow", "yesterday"):
            columns[name] = getattr(calendar, name)[calendar.of_series[series], target]
        columns |= {f"driver_{n}": driver.values[series, target] for n, driver in enumerate(calendar.drivers)}
        return _rounded(np.array(list(columns.values()), dtype=np.float32).T), smoothed, scale

    def _pooled_surprises(self, series: np.ndarray, origin: np.ndarray) -> list[np.ndarray]:
        """How far all series, those of a place and those of a product have lately sold beyond their forecasts."""
        past, columns = self.past, []
        steps = past.sales.shape[1]
        levels = past.plain_level + past.seasonal_level
        smoothed = past.plain[:, :steps] * (past.plain_level + past.seasonal_level * past.season[:, :steps])
        weight, ones = 1 / np.sqrt(levels + 1), np.ones(len(levels))
        for pool in pools_of(self.series.names):
            sold, due = (_totals_before(pooled_sums(values * weight, pool, ones)) for values in (past.sales, smoothed))
            for window in (1, 4):
                own, begin = pool[series], np.maximum(0, origin - window)
                columns.append((sold[own, origin] - sold[own, begin] + 1) / (due[own, origin] - due[own, begin] + 1))
        return columns


def _totals_before(values: np.ndarray) -> np.ndarray:
    return np.pad(values.cumsum(axis=1, dtype=float), ((0, 0), (1, 0)))


def _rounded(inputs: np.ndarray) -> np.ndarray:
    """To a fixed grid. LightGBM would cut at the rows' quantiles, which a change to one row moves for all."""
    return np.round(25 * np.arcsinh(inputs))


def _lightgbm() -> Any:
    try:
        import lightgbm
    except (ImportError, OSError) as error:
        raise InputError(
            f'forecast.method = "learned" needs LightGBM, which cannot be loaded ({error}). Install it with '
            'pip install ".[learn]" in the project\'s folder, or remove forecast.method.'
        ) from None
    return lightgbm
