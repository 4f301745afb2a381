"""From a Grid to the rows of data, with when each value was sold and the role of each column."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa

from scn_agents.errors import InputError
from scn_agents.records.cells import dates, headings, numbers
from scn_agents.records.cells.times import not_a_date, resolve, spell_column, with_clock
from scn_agents.records.formats.grid import Grid, label
from scn_agents.records.formats.text import folded
from scn_agents.records.questions import Questions
from scn_agents.records.sales.roles import Caster, Roles
from scn_agents.records.sales.series import is_irregular
from scn_agents.records.settings import Reading
from scn_agents.records.tables.header import Across, find_across, find_header
from scn_agents.records.tables.joining import with_dated_weeks, with_joined_dates, with_joined_header
from scn_agents.records.tables.rows import data_rows, filled_down, matching, refuse_formulas
from scn_agents.records.tables.table import Table

_MOST_STATUSES = 8
_ORDERS = {"dmy": ", day first", "mdy": ", month first", "ymd": ", year first", "any": ""}


@dataclass(frozen=True, eq=False)
class Layout:
    table: Table
    """Its rows of data that `where` keeps."""
    roles: Roles
    times: np.ndarray
    """Of the values, in a shape that broadcasts to [demand column, row]: seconds, or the numbers of steps."""
    stamps: np.ndarray | None
    """The distinct times of the whole file, in order; None without dates."""
    timing: str
    skipped: np.ndarray
    """The numbers of the rows that are not data."""
    unused: list[str]
    minutes: int | None = None
    """The length of a period, where headings tell it without dates."""


def find_layout(grid: Grid, settings: Reading, names: Sequence[str], questions: Questions, flags: bool) -> Layout:
    """With no `names`, every series in the file is taken. With `flags`, its values are true or false."""
    try:
        if not settings.date_column and (across := find_across(grid, names)):
            return _across(grid, across, settings, names, questions)
        return _down(with_joined_dates(with_dated_weeks(with_joined_header(grid))), settings, names, questions, flags)
    except InputError as error:
        if "formulas without" not in str(error):
            # Such formulas make a file look wrong in many ways, and are the cause.
            refuse_formulas(Table(grid, 0, [""] * len(grid.columns)), list(range(len(grid.columns))))
        raise


def _without_formulas(table: Table, needed: list[int]) -> None:
    ignored = (headings.MONEY, headings.TOTAL, headings.CIRCUMSTANCE, headings.PROPERTY)
    refuse_formulas(table, needed or [c for c in range(len(table.header)) if not table.says(c, *ignored)])


def _down(grid: Grid, settings: Reading, names: Sequence[str], questions: Questions, flags: bool) -> Layout:
    position, date = find_header(grid, settings, names, questions)
    table, wanted = Table.under(grid, position), {folded(name) for name in names}
    columns = [column for column in range(len(table.header)) if column != date]
    named = [column for column in columns if table.keys[column] in wanted]
    free = [column for column in columns if column not in set(named)]
    _without_formulas(table, named and [*named, *([] if date is None else [date])])
    if settings.blank_labels:
        labels = [c for c in free if not table.is_numeric(c) or table.says(c, headings.PLACE, headings.PRODUCT)]
        table = filled_down(table, [*labels, *([] if date is None else [date])])
    clock = counter = stamps = None
    if date is None:
        counter = _counter(table, free)
        if counter is None and not named and sum(map(dates.lacks_year, table.header)) > 5:
            raise grid.error(table.header_row, "the dates across the columns have no year. Write them as 2024-01-31.")
    else:
        clock = (
            table.find(settings.time_column, "time_column")
            if settings.time_column
            else next(filter(table.is_clock, free), None)
        )
        spelt = spell_column(table.body.columns[date])
    columns = [column for column in columns if column not in (clock, counter)]
    measures = named or [column for column in columns if table.is_measure(column)]
    kept = data_rows(table, measures, date, None if date is None else spelt.valid, counter)
    skipped, table = table.body.numbers[~kept], table.with_body(table.body.keeping(kept))
    if date is None:
        times, timing = _row_order(table, counter, settings, questions), "no dates: one row is one step"
    else:
        times, order = resolve(table.body, spelt.keeping(kept), table.body.numbers, settings.date_order, questions)
        del spelt
        times = times if clock is None else with_clock(table.body, clock, times)
        stamps = np.unique(times, return_counts=True)[0]  # with counts it sorts, which is many times faster
        timing = (
            f"dates in {' and '.join(repr(table.header[c]) for c in (date, clock) if c is not None)}{_ORDERS[order]}"
        )
    kept = matching(table, settings)
    table, times = table.with_body(table.body.keeping(kept)), times[kept]
    caster = Caster(table, columns, np.unique(times, return_inverse=True)[1], settings, questions)
    roles = caster.cast(names, stamps is not None and is_irregular(stamps), flags)
    _doubt_undone(table, columns, questions)
    used = {*roles.keys, *roles.demand}
    return Layout(
        table, roles, times[None], stamps, timing, skipped, [table.header[c] for c in columns if c not in used]
    )


def _across(grid: Grid, across: Across, settings: Reading, names: Sequence[str], questions: Questions) -> Layout:
    table, periods = Table.under(grid, across.position), set(across.columns)
    free = [column for column in range(len(table.header)) if column not in periods]
    _without_formulas(table, across.columns)
    if across.position and any(not table.header[column] for column in free):
        above = grid.rows([across.position - 1])[0][1]
        if len(above) > len(free):  # the headings of the labels stand beside the years
            table = replace(
                table, header=[name or label(above[c] if c < len(above) else "") for c, name in enumerate(table.header)]
            )
    if settings.blank_labels:
        table = filled_down(
            table, [c for c in free if not table.is_numeric(c) or table.says(c, headings.PLACE, headings.PRODUCT)]
        )
    kept = data_rows(table, across.columns, None, None, None)
    skipped, table = table.body.numbers[~kept], table.with_body(table.body.keeping(kept))
    years = [column for column in free if across.months and table.says(column, headings.YEAR)][:1]
    timing, stamps, row_periods = (
        f"{len(across.columns):,} periods across the columns",
        None,
        np.zeros(len(table.body), dtype=int),
    )
    if across.dates or years:
        texts = [label(value) for value in across.dates or ()]
        if years:
            row_periods, named = table.labels(years[0])
            texts = [_month_text(year, month) for year in named for month in across.counts or ()]
            if max(across.counts or [0]) > 12:
                questions.warnings.append("each row is read as a financial year, which begins in the year it names.")
        spelt = spell_column(pa.array(texts))
        if not spelt.valid.all():
            raise not_a_date(table.body, table.header_row, texts[spelt.valid.argmin()])
        times, order = resolve(table.body, spelt, np.full(len(texts), table.header_row), settings.date_order, questions)
        stamps, timing = np.unique(times), f"dates across the columns{_ORDERS[order]}"
        times = times.reshape(-1, len(across.columns)).T
    else:
        times = np.array(across.counts)[:, None]
    kept = matching(table, settings)
    table, row_periods = table.with_body(table.body.keeping(kept)), row_periods[kept]
    free = [column for column in free if column not in years]
    caster = Caster(
        table,
        [c for c in free if not table.says(c, headings.TOTAL)],
        np.unique(row_periods, return_inverse=True)[1],
        settings,
        questions,
    )
    keys = caster.keys(names, False, []) or [column for column in free if not table.is_numeric(column)][:1] or free[:1]
    roles, unused = Roles(keys, across.columns, caster.products(keys)), [table.header[c] for c in free if c not in keys]
    if not keys:
        raise table.body.error(table.header_row, "no column names the rows. Add one before the periods.")
    return Layout(
        table, roles, times[:, row_periods] if years else times, stamps, timing, skipped, unused, across.minutes
    )


def _month_text(year: str, month: int) -> str:
    """Months after the twelfth lie in the next year."""
    return f"{int(year) + (month - 1) // 12 if year.isdigit() else year}-{(month - 1) % 12 + 1:02}"


def _doubt_undone(table: Table, columns: list[int], questions: Questions) -> None:
    """Refunds and voided sales may have positive quantities, with only a word to tell."""
    for column in columns:
        if not table.is_numeric(column) and len(set(table.sample(column))) <= _MOST_STATUSES:
            texts = table.labels(column)[1][:_MOST_STATUSES]
            undone = [text for text in texts if headings.UNDONE.fullmatch(headings.words(text))]
            if undone and (others := [text for text in texts if text not in undone]):
                name = table.header[column]
                questions.warnings.append(
                    f"rows with {name} = {undone[0]!r} are read like any other. To leave them out, keep the rest, as "
                    f'in --where "{name}={others[0]}".'
                )


def _counter(table: Table, columns: list[int]) -> int | None:
    """In a file without dates. Times in a form that is not understood must not pass for no times at all."""
    counters = []
    for column in columns:
        values, counts = table.sample(column), table.says(column, headings.COUNTER)
        if counts and table.is_numeric(column) and not table.says(column, headings.MONTH):
            counters.append(column)
        elif values and re.search(r"\d", first := label(values[0])):
            timed = table.says(column, headings.YEAR, headings.MONTH) or (table.header[column] and counts)
            if timed or re.fullmatch(r"\d+[-/]\w+([-/]\d+)?", first):
                raise not_a_date(table.body, table.body.numbers[0], first)
    # A spreadsheet's row numbers say less than a column of days beside them.
    return counters[-1] if counters else None


def _row_order(table: Table, counter: int | None, settings: Reading, questions: Questions) -> np.ndarray:
    """The step of each row in a file without dates."""
    body = table.body
    if counter is not None:
        steps = body.mapped(counter, lambda value: numbers.parse(value, ".")).astype(float)
        if np.isnan(steps).any():
            raise body.error(
                body.numbers[np.isnan(steps).argmax()], "the step number is missing. Add it, or remove the row."
            )
        return steps
    gaps = np.diff(body.numbers)
    if len(table.header) == 1 and len(set(gaps)) > 1 and settings.empty != "skip":
        problem = "in a file of one column, a blank row may be a missing value. Fill it in, unless it is to be skipped."
        questions.ask("empty", body.numbers[gaps.argmax()] + 1, problem, ["skip"])
    return np.arange(len(body))
