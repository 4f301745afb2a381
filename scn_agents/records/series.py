"""One series made regular. Nothing is dropped or filled unless a setting asks for it."""

from dataclasses import dataclass

import numpy as np

from scn_agents import limits
from scn_agents.clock import step_text
from scn_agents.errors import InputError
from scn_agents.records.dates import DAY_SECONDS, as_text
from scn_agents.records.grid import Grid
from scn_agents.records.periods import Record
from scn_agents.records.settings import Reading


@dataclass(frozen=True)
class Calendar:
    """The periods that a file covers, in seconds."""

    first: int
    period: int
    count: int
    minutes: int
    """The scenario's step."""

    def __str__(self) -> str:
        period = step_text(self.period // 60)
        summed = "" if self.period == self.minutes * 60 else f", summed to {step_text(self.minutes)}"
        last = self.first + (self.count - 1) * self.period
        return f"{as_text(self.first)} to {as_text(last)} in periods of {period}{summed}"


def find_calendar(grid: Grid, times: np.ndarray, minutes: int | None, closed_is_zero: bool) -> Calendar:
    stamps = np.unique(times)
    gaps = np.diff(stamps)
    period = int(np.gcd.reduce(gaps)) if len(gaps) else (minutes or 1440) * 60
    if len(gaps) > 1 and gaps.min() >= 28 * DAY_SECONDS > period:
        raise InputError(f"{grid.path} is monthly, and months differ in length. Export days or weeks.")
    # Till receipts come at any moment, and have no period of their own.
    regular = period % 60 == 0 and (period >= 900 or np.median(gaps) == period)
    if minutes is None:
        minutes = period // 60 if regular else 1440
    if not regular:
        period = minutes * 60
    if minutes * 60 % period:
        raise InputError(
            f"{grid.path} has a row every {step_text(period // 60)}, which does not add up to step = "
            f'"{step_text(minutes)}". Set step = "{step_text(period // 60)}" or a multiple of it.'
        )
    first = int(stamps[0] - stamps[0] % DAY_SECONDS % period)
    count = int(stamps[-1] - first) // period + 1
    if closed_is_zero and period < DAY_SECONDS <= minutes * 60:
        # Before opening on the first day and after closing on the last, nothing was sold either.
        first -= first % DAY_SECONDS
        count = -(-(int(stamps[-1]) + 1 - first) // DAY_SECONDS) * DAY_SECONDS // period
    if count > limits.DATA_PERIODS:
        raise InputError(
            f"{grid.path} runs from {as_text(first)} to {as_text(stamps[-1])}, over the limit of "
            f"{limits.DATA_PERIODS:,} periods. Look for a mistyped year."
        )
    return Calendar(first, period, count, minutes)


class Cleaner:
    def __init__(self, grid: Grid, settings: Reading, calendar: Calendar | None) -> None:
        self.grid, self.settings, self.calendar = grid, settings, calendar
        self.warnings: list[str] = []

    def record(self, name: str, rows: np.ndarray, times: np.ndarray, values: np.ndarray) -> Record:
        """`values` is NaN where a cell is empty."""
        if np.isnan(values).all():
            raise InputError(f"{self.grid.path} has no values for {name!r}. Fill them in, or choose another column.")
        order = np.argsort(times, kind="stable")
        rows, times, values = rows[order], times[order], values[order]
        if self.calendar is None:
            self._check_numbering(name, rows, times)
        if (empty := np.isnan(values)).any():
            choices = '"zero", "interpolate" or "skip"'
            how = self._settle("empty", name, rows[empty].min(), int(empty.sum()), "the cell is empty", choices)
            if how == "skip":
                rows, times, values = rows[~empty], times[~empty], values[~empty]
            else:
                values = _filled(times, values, how)
        if (negative := values < 0).any():
            problem = f"{values[negative][0]:g} is negative, like a return"
            how = self._settle("returns", name, rows[negative][0], int(negative.sum()), problem, '"zero" or "net"')
            if how == "zero":
                values = np.maximum(values, 0)
        source = f"{self.grid.path} ({name})"
        if self.calendar is None:
            return Record(source, values)
        rows, times, values = self._without_repeats(name, rows, times, values)
        return Record(source, self._per_period(name, rows, times, values), self.calendar.first, self.calendar.period)

    def _check_numbering(self, name: str, rows: np.ndarray, steps: np.ndarray) -> None:
        gaps = np.diff(steps)
        if len(gaps) and len(uneven := np.flatnonzero((gaps != gaps.min()) | (gaps == 0))):
            at = np.flatnonzero(gaps == 0)[0] if (gaps == 0).any() else uneven[0]
            raise self.grid.error(
                rows[at + 1],
                f"{name!r}: the step number is missing, repeated or skips some. Number the rows consecutively, "
                "give them dates, or set data.site_column if the file lists several sites.",
            )

    def _settle(self, key: str, name: str, row: int, count: int, problem: str, choices: str) -> str:
        """The user's choice for a doubtful case, or an error that asks for one."""
        how = getattr(self.settings, key)
        others = f" ({count:,} such cases)" if count > 1 else ""
        if how is None:
            raise self.grid.error(row, f"{name!r}: {problem}{others}. Correct the file, or set data.{key} = {choices}.")
        self.warnings.append(f'row {row}: {name!r}: {problem}{others}; applied {key} = "{how}".')
        return how

    def _without_repeats(
        self, name: str, rows: np.ndarray, times: np.ndarray, values: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        repeats = np.flatnonzero(np.diff(times) == 0)
        keep = np.ones(len(times), dtype=bool)
        if len(repeats):
            at = repeats[0]
            problem = f"{as_text(times[at])} is repeated from row {rows[at]}"
            choices = '"sum", "first" or "last"; if a column names sites or hours, set data.site_column or time_column'
            how = self._settle("repeated", name, rows[at + 1], len(repeats), problem, choices)
            if how != "sum":
                keep[repeats + (how == "first")] = False
        return rows[keep], times[keep], values[keep]

    def _per_period(self, name: str, rows: np.ndarray, times: np.ndarray, values: np.ndarray) -> np.ndarray:
        calendar = self.calendar
        assert calendar is not None
        periods = (times - calendar.first) // calendar.period
        totals = np.bincount(periods, values, calendar.count)
        absent = np.flatnonzero(np.bincount(periods, minlength=calendar.count) == 0)
        if len(absent):
            nearest = rows[min(np.searchsorted(periods, absent[0]), len(rows) - 1)]
            problem = f"{as_text(calendar.first + absent[0] * calendar.period)} is missing next to this row"
            how = self._settle("missing", name, nearest, len(absent), problem, '"zero" or "interpolate"')
            totals[absent] = np.nan
            totals = _filled(np.arange(calendar.count), totals, how)
        return totals


def _filled(times: np.ndarray, values: np.ndarray, how: str) -> np.ndarray:
    known = ~np.isnan(values)
    return np.where(known, values, 0 if how == "zero" else np.interp(times, times[known], values[known]))
