"""When the rows of a drivers file apply: on a date, or from one date to another."""

from typing import NamedTuple

import numpy as np

from scn_agents.clock import DAY, HOUR, MONTH, Clock
from scn_agents.errors import some_names
from scn_agents.records.cells import headings
from scn_agents.records.cells.times import with_clock
from scn_agents.records.formats.grid import label
from scn_agents.records.lists.dated import NO_DATE, read_dates
from scn_agents.records.settings import Reading
from scn_agents.records.tables.table import Table


class Spans(NamedTuple):
    """Arrays have an entry for each row. Times are in minutes from the year 1."""

    start: np.ndarray
    stop: np.ndarray
    lacks_end: np.ndarray
    """Whether it gives a first day and no last."""
    columns: list[int]


def is_header(cells: list[str]) -> bool:
    """For cells as plain words. A title may speak of dates too, but stands alone or beside one."""
    is_title = (len(cells) == 1 and " " in cells[0]) or any(cell.endswith(":") for cell in cells)
    patterns = (headings.MAYBE_DATE, headings.FROM, headings.WEEK)
    return not is_title and any(pattern.fullmatch(cell) for cell in cells for pattern in patterns)


def read_spans(table: Table, clock: Clock, settings: Reading, warnings: list[str]) -> Spans:
    body, (plain, firsts, lasts) = table.body, _date_columns(table)
    columns = plain + firsts + lasts
    minutes, is_month = read_dates(table, columns, settings, warnings)
    start = minutes[0]
    if plain and firsts:
        start = np.where(minutes[1] == NO_DATE, start, minutes[1])
    for row in body.numbers[start == NO_DATE][:1]:
        raise body.error(row, f"{table.header[columns[0]]} is empty. Give the row its date, or remove it.")
    has_end = (minutes[-1] != NO_DATE) & bool(lasts)
    lacks_end = (minutes[len(plain)] != NO_DATE) & ~has_end if firsts else np.zeros(len(body), dtype=bool)
    if has_end.any():
        last = np.where(has_end, minutes[-1], start)
        unit = np.where(last % DAY, min(clock.minutes, DAY), DAY)
        start, stop = start - start % min(clock.minutes, DAY), last - last % unit + unit
        for position in np.flatnonzero(stop <= start)[:1]:
            given = f"{table.header[lasts[0]]} = {label(body.at(position, lasts[0]))}"
            raise body.error(body.numbers[position], f"{given} lies before the row's start. Put the first day first.")
    else:
        others = [column for column in range(len(table.header)) if column not in columns]
        for column in [column for column in table.headed_as(others, headings.TIME) if table.is_clock(column)][:1]:
            start, columns = with_clock(body, column, start * 60) // 60, [*columns, column]
        if clock.minutes > DAY and _label_steps(start, clock):
            warnings.append(f"{body.path}: each date is taken for its whole step. For single days, give from and to.")
            start, stop = _whole_steps(start, clock)
        else:
            start, stop = _single_periods(start, clock)
        last = start
    if (months := np.where(has_end, is_month[-1], is_month[: len(plain + firsts)].any(axis=0))).any():
        stop[months] = _whole_steps(last[months], Clock(MONTH))[1]
    return Spans(start, stop, lacks_end, columns)


def _date_columns(table: Table) -> tuple[list[int], list[int], list[int]]:
    """That of single dates, that of first days and that of last days. Each is a list of one or none."""
    dated = [
        column
        for column, heading in enumerate(table.folded_header)
        if heading in ("date", "from", "to") or table.holds_dates(column)
    ]
    lasts = table.headed_as(dated, headings.UNTIL)
    firsts = [column for column in table.headed_as(dated, headings.FROM) if column not in lasts]
    others = [column for column in dated if column not in firsts + lasts]
    plain = table.headed_as(others, headings.MAYBE_DATE) or ([] if firsts else table.headed_as(others, headings.WEEK))
    if not (plain or firsts) or max(len(plain), len(firsts), len(lasts)) > 1:
        found = some_names([repr(table.header[column]) for column in plain + firsts + lasts]) or "no column"
        problem = f"dates such as 2024-01-31 are in {found}. Give one column date, or the columns from and to."
        raise table.body.error(table.header_row, problem)
    return plain, firsts, lasts


def _single_periods(start: np.ndarray, clock: Clock) -> tuple[np.ndarray, np.ndarray]:
    """A date stands for its day, and a time for an hour, a step or the time until the next, whichever fits."""
    if not (start % DAY).any() or (clock.minutes >= DAY and np.ptp(start % DAY) == 0):
        return start // DAY * DAY, start // DAY * DAY + DAY
    longest = min(max(clock.minutes, HOUR), DAY)
    return start, start + np.diff(np.unique(start)).min(initial=longest)


def _label_steps(minutes: np.ndarray, clock: Clock) -> bool:
    """Whether the dates label weeks or months: all begin one, or all end one, or many lie at one place in theirs."""
    days = np.unique(minutes // DAY * DAY)
    steps = clock.steps_of(days)
    if (clock.steps_of(days - DAY) < steps).all() or (len(days) > 1 and (clock.steps_of(days + DAY) > steps).all()):
        return True
    return bool(len(days) > 3 and clock.minutes != MONTH and np.ptp(days % clock.minutes) == 0)


def _whole_steps(minutes: np.ndarray, clock: Clock) -> tuple[np.ndarray, np.ndarray]:
    steps = clock.steps_of(minutes)
    edges = clock.edges(range(steps.min(), steps.max() + 1))
    return edges[steps - steps.min()], edges[steps - steps.min() + 1]
