"""The patterns that the default forecaster found, in sentences."""

import calendar
from collections.abc import Callable, Iterator

import numpy as np

from scn_agents.clock import DAY, WEEK, YEAR, Clock
from scn_agents.forecasting.smoothing.drivers import DriverEffect
from scn_agents.forecasting.smoothing.forecaster import Smoothing
from scn_agents.forecasting.smoothing.patterns import DAY_AFTER, EVE, HOLIDAY, Calendar
from scn_agents.forecasting.smoothing.seasons import periods_of_year
from scn_agents.views.words.cells import listed

_NOTABLE = 0.1
"""A factor nearer to 1 than this is not mentioned."""
_NOTHING, _DOUBLE = 0.04, 1.975
_TREND_MINUTES = 13 * WEEK
_DAYS = [f"{day}s" for day in calendar.day_name]


def pattern_sentences(fitted: Smoothing) -> list[list[str]]:
    """For each series."""
    patterns, clock = fitted.patterns, fitted.series.clock
    cycles = {cycle.name: cycle.factors for cycle in patterns.cycles}
    season = _Season(fitted) if patterns.season else None
    span, changes = _level_changes(fitted)
    drivers = Calendar(fitted.series, clock, range(fitted.first, fitted.step)).drivers
    drivers_varied = [
        np.fmax.reduce(driver.values, axis=1) > np.fmin.reduce(driver.values, axis=1) for driver in drivers
    ]
    found = []
    for series in range(len(fitted.series.names)):
        own = {name: factors[series] for name, factors in cycles.items()}
        sentences = [text for name, words in _CYCLE_WORDS.items() if name in own for text in words(own[name])]
        if "holiday_eves" in own:
            sentences += _holidays(own["weekdays"], own["holiday_eves"])
        sentences += season.sentences(series) if season else ()
        for effect, varied in zip(patterns.effects, drivers_varied, strict=False):
            source = "" if varied[series] else ", judging by other series"
            sentences += [f"{text}{source}." for text in _driver(effect, series)]
        if _is_notable(change := changes[series]):
            sentences.append(f"Apart from its patterns, it sells {_than(change)} {_span(span, clock)} ago.")
        found.append(sentences if fitted.sales[series].any() else [])
    return found


def _is_notable(factor: float) -> bool:
    return abs(factor - 1) >= _NOTABLE


def _amount(factor: float) -> str:
    """To the nearest 5%, which is as much as a record shows."""
    if factor < _NOTHING:
        return "almost nothing"
    if factor >= _DOUBLE:
        return f"{factor:,.{1 if factor < 10 else 0}f} times as much"
    return f"{5 * round(20 * abs(factor - 1))}% {'more' if factor > 1 else 'less'}"


def _than(factor: float) -> str:
    """The amount, with the word that leads to what it is compared with."""
    word = "compared with" if factor < _NOTHING else "as" if factor >= _DOUBLE else "than"
    return f"{_amount(factor)} {word}"


def _span(steps: int, clock: Clock) -> str:
    weeks, rest = divmod(steps * clock.minutes, WEEK)
    return f"{weeks} weeks" if weeks > 1 and not rest else f"{steps:,} {clock.unit}"


def _weekdays(factors: np.ndarray) -> Iterator[str]:
    """Against the average day, highest first. Days that sell alike share a clause."""
    factors = factors[:7] / max(factors[:7].mean(), 1e-9)
    days: dict[str, list[int]] = {}
    for day in np.argsort(-factors):
        if _is_notable(factors[day]):
            days.setdefault(_amount(factors[day]), []).append(day)
    clauses = [
        f"{listed([_DAYS[day] for day in sorted(alike)], 'and')}{' sell' * (not position)} {amount}"
        for position, (amount, alike) in enumerate(days.items())
    ]
    if clauses:
        yield f"Compared with the average day, {'; '.join(clauses)}."


def _hours(factors: np.ndarray) -> Iterator[str]:
    busiest, quiet = int(factors.argmax()), int((factors < _NOTHING).sum())
    if _is_notable(peak := factors[busiest]):
        yield f"The busiest hour begins at {busiest:02}:00, and sells {_than(peak)} the average hour."
    if quiet > 1:
        yield f"{quiet} hours of the day sell almost nothing."


def _days_of_month(factors: np.ndarray) -> Iterator[str]:
    """The busiest day, with those beside it that are at least half as far above the usual."""
    excess = factors / max(np.median(factors), 1e-9) - 1
    first = last = peak = int(excess.argmax())
    while first > 0 and excess[first - 1] > excess[peak] / 2:
        first -= 1
    while last < len(excess) - 1 and excess[last + 1] > excess[peak] / 2:
        last += 1
    if not _is_notable(factor := 1 + excess[first : last + 1].mean()):
        return
    count = last - first + 1
    if first == 0 or last == len(excess) - 1:
        days = f"The {'first' if first == 0 else 'last'} {f'{count} days' if count > 1 else 'day'}"
    else:
        days = f"Days {first + 1} to {last + 1}" if count > 1 else f"Day {first + 1}"
    yield f"{days} of a month sell{'s' * (count == 1)} {_amount(factor)}."


_CYCLE_WORDS: dict[str, Callable[[np.ndarray], Iterator[str]]] = {
    "hours": _hours,
    "weekdays": _weekdays,
    "days_of_month": _days_of_month,
}


def _holidays(weekdays: np.ndarray, eves: np.ndarray) -> Iterator[str]:
    if _is_notable(factor := weekdays[HOLIDAY] / max(weekdays[:7].mean(), 1e-9)):
        yield f"Public holidays sell {_than(factor)} the average day."
    for part, name in ((EVE, "before"), (DAY_AFTER, "after")):
        if _is_notable(factor := eves[part] / max(eves[0], 1e-9)):
            yield f"The day {name} a holiday sells {_amount(factor)}."


def _driver(effect: DriverEffect, series: int) -> Iterator[str]:
    slope = float(effect.slope[series, 0])
    if effect.is_flag:
        if _is_notable(factor := np.exp(slope)):
            yield f"With “{effect.name}” it sells {_amount(factor)}"
    elif abs(change := 1.1**slope - 1 if effect.in_logs else np.expm1(slope)) >= 0.005:
        rise = "10%" if effect.in_logs else "1"
        yield f"When “{effect.name}” is {rise} higher, it sells {abs(change):.0%} {'more' if change > 0 else 'less'}"


class _Season:
    """The coming year, as far as each series' forecast follows its season."""

    def __init__(self, fitted: Smoothing) -> None:
        assert fitted.patterns.season
        self.clock, self.now = fitted.series.clock, fitted.step
        self.steps = self.now + np.arange(0, round(YEAR / self.clock.minutes), self.clock.steps_in(DAY))
        self.log_factors, self.periods = fitted.patterns.season.ahead, periods_of_year(self.clock, self.steps)[0]
        plain, seasonal = fitted.levels.plain_level[:, -1], fitted.levels.seasonal_level[:, -1]
        self.share = seasonal / np.maximum(plain + seasonal, 1e-9)
        # A single day, such as one on which the shop is shut, is no season.
        self.week = np.ones(7 if self.clock.minutes <= DAY else 1)

    def sentences(self, series: int) -> Iterator[str]:
        factors = 1 + self.share[series] * np.expm1(self.log_factors[series, self.periods])
        factors = np.convolve(np.pad(factors, len(self.week) // 2, "wrap"), self.week, "valid")
        factors /= factors.mean()
        for name, at in (("peak", factors.argmax()), ("low", factors.argmin())):
            if _is_notable(factor := factors[at]):
                yield f"The year's {name} is {self._when(self.steps[at])}, with {_than(factor)} the average."

    def _when(self, step: int) -> str:
        if not self.clock.dated:
            return f"{step - self.now:,} {self.clock.unit} from now"
        time = self.clock.time_of(step)
        part = "" if self.clock.minutes > 2 * WEEK else ("early ", "mid-", "late ")[min(2, (time.day - 1) // 10)]
        return f"in {part}{calendar.month_name[time.month]}"


def _level_changes(fitted: Smoothing) -> tuple[int, np.ndarray]:
    """A span of steps, and the factor by which each level has moved in it. It is 1 where that may be chance."""
    span = min(max(6, fitted.series.clock.steps_in(_TREND_MINUTES)), fitted.sales.shape[1] * 2 // 3)
    width, patterns = span // 3, fitted.patterns
    if width < 2:
        return span, np.ones(len(fitted.sales))
    levels, variances = [], []
    for rows in (np.s_[:, -width:], np.s_[:, -span - width : -span]):
        usable = fitted.usable[rows] & ~fitted.one_offs[rows]
        sales, shape = fitted.sales[rows] * usable, patterns.past[rows] * patterns.past_season[rows] * usable
        exposure = np.maximum(shape.sum(axis=1), 1e-9)
        levels.append(level := sales.sum(axis=1) / exposure)
        squares = ((sales - level[:, None] * shape) ** 2).sum(axis=1) * width / (width - 1)
        variances.append(np.where(usable.sum(axis=1) > 1, squares / exposure**2, np.inf))
    now, then = levels
    is_clear = (np.abs(now - then) > 4 * np.sqrt(variances[0] + variances[1])) & (then > 0)
    return span, np.where(is_clear, now / np.maximum(then, 1e-9), 1)
