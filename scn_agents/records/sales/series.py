"""One series made regular. Nothing is dropped or filled unless a setting asks for it, or the file's kind says so."""

from dataclasses import dataclass
from datetime import date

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

    def closed_periods(self, times: np.ndarray) -> np.ndarray:
        """For each period, whether it is a time of the week at which no row ever has a value."""
        week, closed = 7 * DAY_SECONDS // self.period, np.zeros(self.count, dtype=bool)
        seen = np.flatnonzero(np.bincount((times - self.first) // self.period))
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
    """`closed` comes from the calendar. With `single_sales`, rows add up and a period without any is 0."""

    def __init__(
        self,
        grid: Grid,
        settings: Reading,
        questions: Questions,
        calendar: Calendar | None,
        closed: np.ndarray,
        single_sales: bool,
    ) -> None:
        self.grid, self.settings, self.questions = grid, settings, questions
        self.calendar, self.closed, self.single_sales = calendar, closed, single_sales
        self.cases: dict[str, tuple[int, str, int]] = {}
        """For each setting that was needed: the first row, what was wrong there, and the number of cases."""

    def record(self, name: str, rows: np.ndarray, times: np.ndarray, values: np.ndarray) -> Record:
        """`values` is NaN where a cell is empty."""
        if np.isnan(values).all():
            raise InputError(f"{self.grid.path} has no values for {name!r}. Fill them in, or choose another column.")
        if (np.diff(times) < 0).any():
            order = np.argsort(times, kind="stable")
            rows, times, values = rows[order], times[order], values[order]
        if (negative := values < 0).any():
            problem = f"{values[negative][0]:g} is negative, like a return"
            how = self._remedy("returns", name, rows[negative][0], int(negative.sum()), problem, ["net", "zero"])
            if how == "zero":
                values = np.maximum(values, 0)
        source, calendar = f"{self.grid.path} ({name})", self.calendar
        periods = (
            self._undated_periods(name, rows, times)
            if calendar is None
            else (times - calendar.first) // calendar.period
        )
        count = int(periods[-1]) + 1 if calendar is None else calendar.count
        closed = self.closed if calendar else np.zeros(count, dtype=bool)
        opens, closes = self._open_periods(periods[~np.isnan(values)], closed)
        inside = (opens <= periods) & (periods < closes) & ~closed[periods]
        rows, times, periods, values = rows[inside], times[inside], periods[inside], values[inside]

        if (empty := np.isnan(values)).any():
            how = self._remedy(
                "empty", name, rows[empty].min(), int(empty.sum()), "the cell is empty", ["zero", "interpolate", "skip"]
            )
            if how == "skip":
                rows, times, periods, values = rows[~empty], times[~empty], periods[~empty], values[~empty]
                if calendar is None:
                    return Record(source, values)
            else:
                values = _filled(times, values, how)
        kept = self._without_repeats(name, rows, times)
        totals = np.bincount(periods[kept], values[kept], count)
        without_row = (np.bincount(periods, minlength=count) == 0) & ~closed
        absent = opens + np.flatnonzero(without_row[opens:closes])
        if calendar and len(absent) and (self.settings.missing or not self.single_sales):
            nearest = rows[min(np.searchsorted(periods, absent[0]), len(rows) - 1)]
            problem = f"{calendar.text(calendar.first + absent[0] * calendar.period)} is missing next to this row"
            how = self._remedy("missing", name, nearest, len(absent), problem, ["zero", "interpolate"])
            totals[absent] = np.nan
            totals[~closed] = _filled(np.arange(count)[~closed], totals[~closed], how)
        unknown = None
        if opens or closes < count:
            unknown = np.zeros((count, 3), dtype=bool)
            unknown[:opens, UNOPENED], unknown[closes:, CLOSED] = True, True
        return Record(source, totals, calendar.first if calendar else None, calendar.period if calendar else 0, unknown)

    def _open_periods(self, known: np.ndarray, closed: np.ndarray) -> tuple[int, int]:
        """A gap at either end that is longer than any within means that the site opened late, or closed."""
        trading = np.cumsum(~closed)[known] - 1
        longest = max(int(np.diff(trading).max(initial=1)) - 1, _DOUBTFUL_GAP)
        if "interpolate" in (self.settings.missing, self.settings.empty):
            longest = max(longest, _SHORT_GAP)
        if self.calendar and self.calendar.period < DAY_SECONDS <= self.calendar.minutes * 60:
            longest = max(longest, DAY_SECONDS // self.calendar.period - 1)
        opens = int(known[0]) if trading[0] > longest else 0
        gap_at_end = (~closed).sum() - 1 - trading[-1]
        closes = int(known[-1]) + 1 if gap_at_end > longest else len(closed)
        return opens, closes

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

    def _remedy(self, key: str, name: str, row: int, count: int, problem: str, choices: list[str]) -> str:
        """The user's choice for a doubtful case, or the first one while it is being asked for."""
        first_row, first_problem, before = self.cases.get(key, (row, f"{name!r}: {problem}", 0))
        self.cases[key] = (first_row, first_problem, before + count)
        others = f" ({count:,} such cases)" if count > 1 else ""
        return getattr(self.settings, key) or self.questions.ask(key, row, f"{name!r}: {problem}{others}.", choices)

    def warnings(self) -> list[str]:
        return [
            f"row {row}: {problem}{f' ({count:,} such cases)' * (count > 1)}; applied {key} = "
            f'"{getattr(self.settings, key)}".'
            for key, (row, problem, count) in self.cases.items()
        ]

    def _without_repeats(self, name: str, rows: np.ndarray, times: np.ndarray) -> np.ndarray:
        repeats, keep = np.flatnonzero(np.diff(times) == 0), np.ones(len(times), dtype=bool)
        if len(repeats) and (self.settings.repeated or not self.single_sales):
            at = repeats[0]
            when = self.calendar.text(times[at]) if self.calendar else "its step"
            problem = (
                f"{when} is repeated from row {rows[at]}, and no column tells them apart (else name it as "
                "site_column or time_column)"
            )
            how = self._remedy("repeated", name, rows[at + 1], len(repeats), problem, ["sum", "first", "last"])
            if how != "sum":
                keep[repeats + (how == "first")] = False
        return keep


def _filled(times: np.ndarray, values: np.ndarray, how: str) -> np.ndarray:
    known = ~np.isnan(values)
    return np.where(known, values, 0 if how == "zero" else np.interp(times, times[known], values[known]))
