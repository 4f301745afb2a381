"""One series made regular. Nothing is dropped or filled unless a setting asks for it, or the file's kind says so."""

from dataclasses import dataclass
from datetime import date
from math import lgamma, log

import numpy as np

from scn_agents import limits
from scn_agents.clock import DAY, MONTH, step_text
from scn_agents.errors import InputError
from scn_agents.records.formats.grid import Grid
from scn_agents.records.moments import DAY_SECONDS, MONTH_SECONDS, as_text, month_time
from scn_agents.records.periods import CLOSED, UNOPENED, Record
from scn_agents.records.questions import Questions
from scn_agents.records.settings import Reading

_DOUBTFUL_GAP = 2
"""At either end of a series, this many periods without a value may be a fault of the export, and are asked about."""
_SHORT_GAP = 6
"""At either end of a series, `interpolate` still fills this many periods."""
_IMPROBABLE = 1e-3
_LEAST_CLOSURE = 14 * DAY_SECONDS
"""A series that has sold nothing for less than this may only be sold out."""
_CHOICES = {
    "returns": ["net", "zero"],
    "empty": ["zero", "interpolate", "skip"],
    "repeated": ["sum", "first", "last"],
    "missing": ["zero", "interpolate"],
}


@dataclass(frozen=True, eq=False)
class Calendar:
    """The periods that a file covers, in seconds."""

    first: int
    period: int
    count: int
    minutes: int
    """The scenario's step."""

    def text(self, time: int) -> str:
        return as_text(time, self.period == MONTH_SECONDS)

    def __str__(self) -> str:
        summed = "" if self.period == self.minutes * 60 else f", summed to {step_text(self.minutes)}"
        last = self.first + (self.count - 1) * self.period
        return f"{self.text(self.first)} to {self.text(last)} in periods of {step_text(self.period // 60)}{summed}"

    def periods_with(self, times: np.ndarray) -> np.ndarray:
        """For each period, whether one of `times` is in it."""
        return np.bincount((times - self.first) // self.period, minlength=self.count) > 0

    def closed_periods(self, times: np.ndarray) -> np.ndarray:
        """For each period, whether it is a time of the week at which no row ever has a value."""
        week, closed = 7 * DAY_SECONDS // self.period, np.zeros(self.count, dtype=bool)
        seen = np.flatnonzero(self.periods_with(times))
        if DAY_SECONDS % self.period == 0 and self.count >= 3 * week:
            closed = ~np.isin(np.arange(self.count) % week, seen % week)
        return closed


def is_irregular(stamps: np.ndarray) -> bool:
    """Till receipts come at any moment, and have no period of their own. `stamps` are distinct and in order."""
    gaps = np.diff(stamps)
    period = int(np.gcd.reduce(gaps)) if len(gaps) else DAY_SECONDS
    return bool(period % 60 or (period < 900 and np.median(gaps) != period))


def in_months(times: np.ndarray, stamps: np.ndarray, minutes: int | None) -> np.ndarray | None:
    """The times on a scale of equal months, if the file is monthly."""
    gaps = np.diff(stamps) / DAY_SECONDS
    a_month_apart = len(gaps) and 28 <= gaps.min() <= 31 and (gaps % 28).any()  # and not every four weeks
    too_few_to_tell = len(stamps) < 3
    if not (a_month_apart or (too_few_to_tell and minutes == MONTH)):
        return None
    months = np.array([month_time(date.fromordinal(day)) for day in stamps // DAY_SECONDS])
    return months[np.searchsorted(stamps, times)] if len(set(months)) == len(months) else None


def find_calendar(
    grid: Grid, stamps: np.ndarray, minutes: int | None, monthly: bool, single_sales: bool, absent_is_zero: bool
) -> Calendar:
    """With `absent_is_zero`, periods without a row had no sales."""
    gaps = np.diff(stamps)
    if monthly:
        period = MONTH_SECONDS
    elif len(gaps):
        period = int(np.gcd.reduce(gaps))
    else:
        period = (minutes or DAY) * 60
    if not monthly and len(gaps) > 1 and gaps.min() >= 28 * DAY_SECONDS > period:
        raise InputError(f"{grid.path} has rows that are months apart, and unevenly. Export days, weeks or months.")
    without_period = not monthly and (is_irregular(stamps) or (single_sales and period < DAY_SECONDS))
    minutes = minutes or (DAY if without_period else period // 60)
    if without_period:
        period = DAY_SECONDS if minutes % DAY == 0 or minutes == MONTH else minutes * 60
    if minutes * 60 % period and not (minutes == MONTH and DAY_SECONDS % period == 0):
        raise InputError(
            f"{grid.path} has a row every {step_text(period // 60)}, which does not add up to step = "
            f'"{step_text(minutes)}". Set step = "{step_text(period // 60)}"{" or a multiple of it" * (not monthly)}.'
        ).asking({"step": step_text(period // 60)})
    first = int(stamps[0] if monthly else stamps[0] - stamps[0] % DAY_SECONDS % period)
    count = int(stamps[-1] - first) // period + 1
    if absent_is_zero and period < DAY_SECONDS <= minutes * 60:
        # Before opening on the first day and after closing on the last, nothing was sold either.
        first -= first % DAY_SECONDS
        count = -(-(int(stamps[-1]) + 1 - first) // DAY_SECONDS) * DAY_SECONDS // period
    if count > limits.DATA_PERIODS:
        raise InputError(
            f"{grid.path} runs from {as_text(first)} to {as_text(stamps[-1])}, over the limit of "
            f"{limits.DATA_PERIODS:,} periods. Look for a mistyped year."
        )
    return Calendar(first, period, count, minutes)


class SeriesCleaner:
    """`closed` comes from the calendar. With `single_sales`, rows add up and a period without any is 0.

    `listed` is given for a file that omits its zeros: for each period, whether any series has a row.
    """

    def __init__(
        self,
        grid: Grid,
        settings: Reading,
        calendar: Calendar | None,
        closed: np.ndarray,
        single_sales: bool,
        listed: np.ndarray | None,
    ) -> None:
        self.grid, self.settings, self.calendar = grid, settings, calendar
        self.closed, self.single_sales, self.listed = closed, single_sales, listed
        self.trading_so_far = np.cumsum(~closed)
        self.cases: dict[str, tuple[int, str, int]] = {}
        """For each setting that was needed: the first row, what was wrong there, and the number of cases."""
        self.omitted_zeros = 0

    def record(self, name: str, rows: np.ndarray, times: np.ndarray, values: np.ndarray) -> Record:
        """`values` is NaN where a cell is empty."""
        if np.isnan(values).all():
            raise InputError(f"{self.grid.path} has no values for {name!r}. Fill them in, or choose another column.")
        if (times[1:] < times[:-1]).any():
            order = np.argsort(times, kind="stable")
            rows, times, values = rows[order], times[order], values[order]
        if (negative := values < 0).any():
            problem = f"{values[negative][0]:g} is negative, like a return"
            if self._remedy("returns", name, rows[negative][0], int(negative.sum()), problem) == "zero":
                values = np.maximum(values, 0)
        source, calendar = f"{self.grid.path} ({name})", self.calendar
        periods = (
            self._undated_periods(name, rows, times)
            if calendar is None
            else (times - calendar.first) // calendar.period
        )
        count = int(periods[-1]) + 1 if calendar is None else calendar.count
        closed = self.closed if calendar else np.zeros(count, dtype=bool)
        omitted = self._omitted_periods(periods)
        opens, closes = self._open_periods(periods, values, count, omitted is not None)
        if not (inside := (opens <= periods) & (periods < closes) & ~closed[periods]).all():
            rows, times, periods, values = rows[inside], times[inside], periods[inside], values[inside]

        if (empty := np.isnan(values)).any():
            how = self._remedy("empty", name, rows[empty].min(), int(empty.sum()), "the cell is empty")
            if how == "skip":
                rows, times, periods, values = rows[~empty], times[~empty], periods[~empty], values[~empty]
                if calendar is None:
                    return Record(source, values)
            else:
                values = _filled(times, values, how)
        kept = self._without_repeats(name, rows, times)
        totals = np.bincount(periods[kept], values[kept], count)
        if calendar and (self.settings.missing or not self.single_sales):
            without_row = ~closed
            without_row[periods] = without_row[:opens] = without_row[closes:] = False
            if omitted is not None:
                self.omitted_zeros += int(np.count_nonzero(without_row & omitted))
                without_row &= ~omitted
            if len(absent := np.flatnonzero(without_row)):
                nearest = rows[min(np.searchsorted(periods, absent[0]), len(rows) - 1)]
                problem = f"{calendar.text(calendar.first + absent[0] * calendar.period)} is missing next to this row"
                if self._remedy("missing", name, nearest, len(absent), problem) == "interpolate":
                    totals[absent] = np.nan
                    totals[~closed] = _filled(np.flatnonzero(~closed), totals[~closed], "interpolate")
        unknown = None
        if opens or closes < count:
            unknown = np.zeros((count, 3), dtype=bool)
            unknown[:opens, UNOPENED], unknown[closes:, CLOSED] = True, True
        return Record(source, totals, calendar.first if calendar else None, calendar.period if calendar else 0, unknown)

    def _omitted_periods(self, periods: np.ndarray) -> np.ndarray | None:
        """Those in which only other series have rows, if that means that this one sold nothing."""
        if self.listed is None or self.settings.missing == "zero":
            return None
        omitted = self.listed.copy()
        omitted[periods] = False
        if self.settings.missing == "interpolate":
            # The setting is for a few lost rows, and would give a slow product a sale on every day.
            within = omitted[periods[0] : periods[-1]]
            if within.sum() <= max(10, len(within) / 10):
                return None
        return omitted

    def _open_periods(self, periods: np.ndarray, values: np.ndarray, count: int, omits_zeros: bool) -> tuple[int, int]:
        """A gap at either end that is longer than any within means that the site opened late, or closed.

        Where the gap could stand for zeros, it must also be improbable at the series' own rate of sales.
        """
        calendar, settings = self.calendar, self.settings
        known = periods[~np.isnan(values)]
        first, last = int(known[0]), int(known[-1])
        trading_so_far = self.trading_so_far if calendar else np.arange(1, count + 1)
        before, after = int(trading_so_far[first]) - 1, int(trading_so_far[-1] - trading_so_far[last])
        if max(before, after) <= _DOUBTFUL_GAP:
            return 0, count
        longest = max(int(np.diff(trading_so_far[known]).max(initial=1)) - 1, _DOUBTFUL_GAP)
        if "interpolate" in (settings.missing, settings.empty):
            longest = max(longest, _SHORT_GAP)
        if calendar and calendar.period < DAY_SECONDS <= calendar.minutes * 60:
            longest = max(longest, DAY_SECONDS // calendar.period - 1)
        opened_late, has_closed = before > longest, after > longest
        if calendar and (opened_late or has_closed):
            sales = np.unique(trading_so_far[periods[values > 0]])
            absent_is_zero = omits_zeros or settings.missing == "zero" or (self.single_sales and not settings.missing)
            empty_is_zero = settings.empty == "zero"
            if empty_is_zero if periods[0] < first else absent_is_zero:
                opened_late = opened_late and _is_improbable(before, sales)
            if empty_is_zero if periods[-1] > last else absent_is_zero:
                is_long = (count - 1 - last) * calendar.period >= _LEAST_CLOSURE
                has_closed = has_closed and is_long and _is_improbable(after, sales)
        return first if opened_late else 0, last + 1 if has_closed else count

    def _undated_periods(self, name: str, rows: np.ndarray, steps: np.ndarray) -> np.ndarray:
        gaps = np.diff(steps)
        repeats = (gaps == 0) & (self.settings.repeated is None)
        uneven = (gaps != 0) & (gaps != gaps[gaps > 0].min(initial=np.inf if gaps.dtype == float else 2**62))
        if (wrong := repeats if repeats.any() else uneven).any():
            raise self.grid.error(
                rows[wrong.argmax() + 1],
                f"{name!r}: the step number is missing, repeated or skips some. Number the rows consecutively, "
                "give them dates, or set data.site_column if the file lists several sites.",
            )
        return np.concatenate([[0], np.cumsum(gaps != 0)])

    def _remedy(self, key: str, name: str, row: int, count: int, problem: str) -> str:
        """The user's choice for a doubtful case, or the first one until it has been asked for."""
        first_row, first_problem, before = self.cases.get(key, (row, f"{name!r}: {problem}", 0))
        self.cases[key] = (first_row, first_problem, before + count)
        return getattr(self.settings, key) or _CHOICES[key][0]

    def report(self, questions: Questions) -> None:
        """Asks or warns once for each setting, with the number of cases in all the series."""
        for key, (row, problem, count) in self.cases.items():
            cases = problem + f" ({count:,} such cases)" * (count > 1)
            if choice := getattr(self.settings, key):
                questions.warnings.append(f'row {row}: {cases}; applied {key} = "{choice}".')
            else:
                questions.ask(key, row, f"{cases}.", _CHOICES[key])
        if self.omitted_zeros:
            count_text = f" ({self.omitted_zeros:,} such cases)" * (self.omitted_zeros > 1)
            questions.warnings.append(
                f"no quantity is 0, so a series counts as selling nothing where only others have a row{count_text}."
            )

    def _without_repeats(self, name: str, rows: np.ndarray, times: np.ndarray) -> np.ndarray:
        repeats, keep = np.flatnonzero(times[1:] == times[:-1]), np.ones(len(times), dtype=bool)
        if len(repeats) and (self.settings.repeated or not self.single_sales):
            at = repeats[0]
            when = self.calendar.text(times[at]) if self.calendar else "its step"
            problem = (
                f"{when} is repeated from row {rows[at]}, and no column tells them apart (else name it as "
                "site_column or time_column)"
            )
            how = self._remedy("repeated", name, rows[at + 1], len(repeats), problem)
            if how != "sum":
                keep[repeats + (how == "first")] = False
        return keep


def _is_improbable(gap: int, sales: np.ndarray) -> bool:
    """Whether `gap` periods without a sale are, for a series that sold in the trading periods numbered `sales`.

    Few sales say little of the share p of periods with one. From a uniform prior and the periods between the first
    sale and the last, p is Beta(a, b), and the mean of (1 − p)^gap is B(a, b + gap) / B(a, b).
    """
    if len(sales) < 2:
        return False
    a = len(sales) - 1
    b = int(sales[-1] - sales[0]) - a + 1
    return lgamma(b + gap) - lgamma(a + b + gap) + lgamma(a + b) - lgamma(b) < log(_IMPROBABLE)


def _filled(times: np.ndarray, values: np.ndarray, how: str) -> np.ndarray:
    known = ~np.isnan(values)
    return np.where(known, values, 0 if how == "zero" else np.interp(times, times[known], values[known]))
