"""From a Grid to the rows of data, with when each value was sold and the role of each column."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from scn_agents.errors import InputError
from scn_agents.records.cells import dates, headings, numbers
from scn_agents.records.cells.times import not_a_date, parse_date_column, to_seconds, with_clock
from scn_agents.records.formats.grid import NUMBER, Grid, label
from scn_agents.records.formats.text import folded
from scn_agents.records.questions import Questions
from scn_agents.records.sales.columns import SalesColumns
from scn_agents.records.sales.far_dates import near_dates
from scn_agents.records.sales.keys import find_keys, is_headed_as_product, product_keys
from scn_agents.records.sales.roles import Roles, find_roles
from scn_agents.records.sales.series import is_irregular
from scn_agents.records.settings import Reading
from scn_agents.records.tables.fiscal import PERIODS, four_week_starts, read_year, with_dated_periods
from scn_agents.records.tables.header import PeriodColumns, find_header, find_period_columns
from scn_agents.records.tables.joining import with_dated_weeks, with_joined_dates, with_joined_header
from scn_agents.records.tables.rows import data_rows, filled_down, refuse_formulas, rows_matching_where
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
    omits_zeros: bool = False
    """Whether it lists a series on a date only if that sold something."""


def find_layout(grid: Grid, settings: Reading, names: Sequence[str], questions: Questions, flags: bool) -> Layout:
    """With no `names`, every series in the file is taken. With `flags`, its values are true or false."""
    try:
        if not settings.date_column and (across := find_period_columns(grid)):
            return _periods_in_columns(grid, across, settings, names, questions)
        joined = with_joined_dates(with_dated_weeks(with_joined_header(grid)))
        joined = with_dated_periods(joined, settings.periods_per_year, questions)
        return _periods_in_rows(joined, settings, names, questions, flags)
    except InputError as error:
        if "formulas without" not in str(error):
            # Such formulas make a file look wrong in many ways, and are the cause.
            refuse_formulas(Table(grid, 0, [""] * len(grid.columns)), list(range(len(grid.columns))))
        raise


def _refuse_needed_formulas(table: Table, needed: list[int]) -> None:
    ignored = (headings.MONEY, headings.TOTAL, headings.DEMAND_DRIVER, headings.OTHER_MEASURE)
    refuse_formulas(table, needed or [c for c in range(len(table.header)) if not table.heading_means(c, *ignored)])


def _label_columns(table: Table, columns: list[int]) -> list[int]:
    named = [c for c in columns if table.heading_means(c, headings.PLACE) or is_headed_as_product(table, c)]
    return [c for c in columns if c in named or not table.is_numeric(c)]


def _periods_in_rows(grid: Grid, settings: Reading, names: Sequence[str], questions: Questions, flags: bool) -> Layout:
    position, date = find_header(grid, settings, names, questions)
    table, wanted = Table.under(grid, position), {folded(name) for name in names}
    columns = [column for column in range(len(table.header)) if column != date]
    named = [column for column in columns if table.folded_header[column] in wanted]
    free = [column for column in columns if column not in set(named)]
    date_columns = [] if date is None else [date]
    _refuse_needed_formulas(table, named + date_columns if named else [])
    if settings.blank_labels == "above":
        table = filled_down(table, _label_columns(table, free) + date_columns)
    clock = counter = stamps = None
    if date is None:
        counter = _step_number_column(table, free)
        if counter is None and not named and sum(map(dates.lacks_year, table.header)) > 5:
            raise grid.error(table.header_row, "the dates across the columns have no year. Write them as 2024-01-31.")
    else:
        clock = (
            table.find(settings.time_column, "time_column")
            if settings.time_column
            else next(filter(table.is_clock, free), None)
        )
        parsed = parse_date_column(table.body.columns[date])
    columns = [column for column in columns if column not in (clock, counter)]
    measures = named or [column for column in columns if table.is_measure(column)]
    kept = data_rows(table, measures, date, None if date is None else parsed.valid, counter)
    skipped, table = table.body.numbers[~kept], table.with_body(table.body.keeping(kept))
    if date is None:
        times, timing = _row_order(table, counter, settings, questions), "no dates: one row is one step"
    else:
        times, order = to_seconds(table.body, parsed.keeping(kept), table.body.numbers, settings.date_order, questions)
        del parsed
        times = times if clock is None else with_clock(table.body, clock, times)
        stamps, rows_per_stamp = np.unique(times, return_counts=True)
        if not (near := near_dates(times, stamps, table.body.numbers, settings.far_dates, questions)).all():
            table, times = table.with_body(table.body.keeping(near)), times[near]
            stamps, rows_per_stamp = np.unique(times, return_counts=True)
        timing = (
            f"dates in {' and '.join(repr(table.header[c]) for c in (date, clock) if c is not None)}{_ORDERS[order]}"
        )
    whole_file, kept = table.body, rows_matching_where(table, settings)
    table, times = table.with_body(table.body.keeping(kept)), times[kept]
    irregular = stamps is not None and is_irregular(stamps)
    roles = find_roles(SalesColumns(table, columns, times), settings, names, questions, irregular, flags)
    _warn_of_refunds(table, columns, questions)
    used = {*roles.keys, *roles.demand}
    unused = [table.header[column] for column in columns if column not in used]
    is_long = stamps is not None and bool(roles.keys) and not roles.single_sales
    omits_zeros = is_long and _omits_zeros(whole_file, roles.demand[0], rows_per_stamp)
    return Layout(table, roles, times[None], stamps, timing, skipped, unused, omits_zeros=omits_zeros)


def _omits_zeros(body: Grid, quantity: int, rows_per_stamp: np.ndarray) -> bool:
    """A file without any zero does, unless it lacks rows on its last date only, like an export that was cut short."""
    cut_short = len(set(rows_per_stamp[:-1])) == 1 and rows_per_stamp[-1] < rows_per_stamp[0]
    zeros = pc.match_substring_regex(body.encoded(quantity)[1], rf"""^[{NUMBER}'="+-]*[.,]?0[0.,]*([eE][+-]?\d+)?"?$""")
    return not cut_short and not pc.any(zeros).as_py()


def _periods_in_columns(
    grid: Grid, across: PeriodColumns, settings: Reading, names: Sequence[str], questions: Questions
) -> Layout:
    table, periods = Table.under(grid, across.position), set(across.columns)
    free = [column for column in range(len(table.header)) if column not in periods]
    _refuse_needed_formulas(table, across.columns)
    if across.position and any(not table.header[column] for column in free):
        above = grid.rows([across.position - 1])[0][1]
        if len(above) > len(free):  # the headings of the labels stand beside the years
            table = replace(
                table, header=[name or label(above[c] if c < len(above) else "") for c, name in enumerate(table.header)]
            )
    if settings.blank_labels == "above":
        table = filled_down(table, _label_columns(table, free))
    kept = data_rows(table, across.columns, None, None, None)
    skipped, table = table.body.numbers[~kept], table.with_body(table.body.keeping(kept))
    four_weekly = len(across.columns) == PERIODS and not across.dates and across.minutes is None
    within_year = across.months or four_weekly
    years = [column for column in free if within_year and table.heading_means(column, headings.YEAR)][:1]
    timing, stamps = f"{len(across.columns):,} periods across the columns", None
    row_periods = np.zeros(len(table.body), dtype=int)
    if across.dates or years:
        texts = [label(value) for value in across.dates or ()]
        if years and four_weekly:
            row_periods, named = table.labels(years[0])
            row_numbers = table.body.numbers[np.unique(row_periods, return_index=True)[1]]
            in_years = [read_year(table.body, row, text) for row, text in zip(row_numbers, named, strict=True)]
            texts = four_week_starts([(year, n + 1) for year in in_years for n in across.counts or ()], questions)
        elif years:
            row_periods, named = table.labels(years[0])
            texts = [_month_text(year, month) for year in named for month in across.counts or ()]
            if max(across.counts or [0]) > 12:
                questions.warnings.append("each row is read as a financial year, which begins in the year it names.")
        parsed = parse_date_column(pa.array(texts))
        if not parsed.valid.all():
            raise not_a_date(table.body, table.header_row, texts[parsed.valid.argmin()])
        times, order = to_seconds(
            table.body, parsed, np.full(len(texts), table.header_row), settings.date_order, questions
        )
        times, timing = times.reshape(-1, len(across.columns)).T, f"dates across the columns{_ORDERS[order]}"
        # With a column of years a far date is a row's, and otherwise a column's.
        starts = times[0, row_periods] if years else times[:, 0]
        rows = table.body.numbers if years else np.full(len(starts), table.header_row)
        near = near_dates(starts, np.unique(times), rows, settings.far_dates, questions)
        if years:
            table, row_periods = table.with_body(table.body.keeping(near)), row_periods[near]
            stamps = np.unique(times[:, np.unique(row_periods)])
        else:
            times, across = times[near], replace(across, columns=np.array(across.columns)[near].tolist())
            stamps = np.unique(times)
    else:
        times = np.array(across.counts)[:, None]
    kept = rows_matching_where(table, settings)
    table, row_periods = table.with_body(table.body.keeping(kept)), row_periods[kept]
    free = [column for column in free if column not in years]
    candidates = [column for column in free if not table.heading_means(column, headings.TOTAL)]
    keys = find_keys(SalesColumns(table, candidates, row_periods), settings, names, questions)
    keys = keys or [column for column in free if not table.is_numeric(column)][:1] or free[:1]
    roles = Roles(keys, across.columns, product_keys(table, keys))
    unused = [table.header[column] for column in free if column not in keys]
    if not keys:
        raise table.body.error(table.header_row, "no column names the rows. Add one before the periods.")
    return Layout(
        table, roles, times[:, row_periods] if years else times, stamps, timing, skipped, unused, across.minutes
    )


def _month_text(year: str, month: int) -> str:
    """Months after the twelfth lie in the next year."""
    return f"{int(year) + (month - 1) // 12 if year.isdigit() else year}-{(month - 1) % 12 + 1:02}"


def _warn_of_refunds(table: Table, columns: list[int], questions: Questions) -> None:
    """Refunds and voided sales may have positive quantities, with only a word to tell."""
    for column in columns:
        if not table.is_numeric(column) and len(set(table.sample(column))) <= _MOST_STATUSES:
            texts = table.labels(column)[1][:_MOST_STATUSES]
            refunds = [text for text in texts if headings.REFUND.fullmatch(headings.words(text))]
            if refunds and (others := [text for text in texts if text not in refunds]):
                name = table.header[column]
                questions.warnings.append(
                    f"rows with {name} = {refunds[0]!r} are read like any other. To leave them out, keep the rest, as "
                    f'in --where "{name}={others[0]}".'
                )


def _step_number_column(table: Table, columns: list[int]) -> int | None:
    """In a file without dates. Times in a form that is not understood must not pass for no times at all."""
    counters = []
    for column in columns:
        values, counts = table.sample(column), table.heading_means(column, headings.COUNTER)
        if counts and table.is_numeric(column) and not table.heading_means(column, headings.MONTH):
            counters.append(column)
        elif values and re.search(r"\d", first := label(values[0])):
            timed = table.heading_means(column, headings.YEAR, headings.MONTH) or (table.header[column] and counts)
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
