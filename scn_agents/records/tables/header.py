"""Finding the header, and the columns that say when: one of dates, or periods across the top."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from itertools import pairwise

from scn_agents.clock import DAY, MONTH, WEEK
from scn_agents.errors import InputError, suggestion
from scn_agents.records.cells import dates, headings, numbers
from scn_agents.records.cells.headings import words
from scn_agents.records.cells.times import not_a_date
from scn_agents.records.formats.grid import Cell, Grid, cell, label
from scn_agents.records.formats.text import folded
from scn_agents.records.questions import Questions
from scn_agents.records.settings import Reading
from scn_agents.records.tables.table import SAMPLE_ROWS

HEADER_ROWS = 20
_COMPACT_DATE = re.compile(r"(19|20)\d\d(0[1-9]|1[0-2])(0[1-9]|[12]\d|3[01])")
_PERIOD_WORDS = (
    (re.compile(rf"d|{headings.DAY.pattern}"), DAY),
    (re.compile(rf"w|sem|{headings.WEEK.pattern}"), WEEK),
    (re.compile(rf"m|{headings.MONTH.pattern}"), MONTH),
    (re.compile(r"|t|step|period\w?|период"), None),
)


@dataclass(frozen=True)
class PeriodColumns:
    """Periods that have a column each."""

    position: int
    """Of the header among the rows."""
    columns: list[int]
    dates: list[Cell] | None = None
    counts: list[int] | None = None
    """Without dates, their numbers."""
    minutes: int | None = None
    months: bool = False
    """Whether the numbers are those of months without a year."""


def find_period_columns(grid: Grid) -> PeriodColumns | None:
    head = [cells for _, cells in grid.head(HEADER_ROWS)]
    for position, cells in enumerate(head[:-1]):
        found = _dates_across(position, cells) or _months_across(position, head) or _numbers_across(position, cells)
        if found is None or not _has_amounts_below(found, head):
            continue
        if found.dates or not _may_be_sites_or_data(found, head):
            return found
    return None


def _has_amounts_below(found: PeriodColumns, head: list[list[Cell]]) -> bool:
    below = (cell(row, column) for row in head[found.position + 1 :] for column in found.columns[:50])
    filled = [value for value in below if not numbers.is_empty(value)]
    return sum(map(numbers.is_number, filled)) > len(filled) / 2


def _may_be_sites_or_data(found: PeriodColumns, head: list[list[Cell]]) -> bool:
    """Shops can be numbered too, or be called May and June; then the time runs down a column."""
    cells, below = head[found.position], head[found.position + 1 :]
    others = [column for column in range(len(cells)) if column not in found.columns]
    if not others or any(_is_time_column(column, cells[column], below) for column in others):
        return True
    under_full_row = found.position > 0 and len(head[found.position - 1]) >= len(cells)
    return bool(under_full_row and found.counts and all(numbers.is_number(cells[c]) for c in found.columns))


def _is_time_column(column: int, heading: Cell, below: list[list[Cell]]) -> bool:
    key = words(label(heading))
    headed_as_date = bool(headings.DATE.fullmatch(key))
    if all(dates.parse(cell(row, column), numbers_too=headed_as_date) for row in below[:3]):
        return True
    return key not in ("", "index", "row", "#", "unnamed: 0") and bool(headings.COUNTER.fullmatch(key))


def _dates_across(position: int, cells: list[Cell]) -> PeriodColumns | None:
    columns = [column for column, value in enumerate(cells) if dates.parse(value)]
    if not columns and not numbers.is_number(cells[0]):
        # Dates as bare numbers must rise evenly, and fill the row but for its labels.
        columns = [column for column, value in enumerate(cells) if dates.parse(value, numbers_too=True)]
        days = [next(iter(dates.parse(cells[column], True).days.values())) for column in columns]  # type: ignore[union-attr]
        gaps = {later - earlier for earlier, later in pairwise(days)}
        if len(columns) < 6 or not (gaps in ({1}, {7}) or gaps <= {28, 29, 30, 31}):
            return None
    return PeriodColumns(position, columns, dates=[cells[column] for column in columns]) if len(columns) > 2 else None


def _months_across(position: int, head: list[list[Cell]]) -> PeriodColumns | None:
    months = {column: month for column, value in enumerate(head[position]) if (month := dates.month_number(value))}
    if len(months) < 3 or any((later - earlier) % 12 != 1 for earlier, later in pairwise(months.values())):
        return None
    # Years may stand in the row above, each over its first month.
    above, year, dated = head[position - 1] if position else [], "", []
    for column, month in months.items():
        year = text if re.fullmatch(r"(19|20)\d\d", text := label(cell(above, column))) else year
        dated.append(f"{year}-{month:02}" if year else "")
    if all(dated) and len(set(dated)) == len(dated):
        return PeriodColumns(position, list(months), dates=list(dated))
    first = next(iter(months.values()))
    return PeriodColumns(
        position, list(months), counts=list(range(first, first + len(months))), minutes=MONTH, months=True
    )


def _numbers_across(position: int, cells: list[Cell]) -> PeriodColumns | None:
    by_prefix: dict[str, dict[int, int]] = {}
    for column, value in enumerate(cells):
        if match := re.fullmatch(r"(\D*?) ?(\d{1,5})", words(label(value))):
            by_prefix.setdefault(match[1], {})[column] = int(match[2])
    prefix, counts = max(by_prefix.items(), key=lambda entry: len(entry[1]), default=("", {}))
    units = [minutes for pattern, minutes in _PERIOD_WORDS if pattern.fullmatch(prefix)]
    if (
        len(counts) < (3 if units and prefix else 6)
        or headings.PLACE.fullmatch(prefix)
        or headings.PRODUCT.fullmatch(prefix)
    ):
        return None
    # Week numbers begin again with a new year.
    steps = [1 if units == [WEEK] and (a, b) in ((52, 1), (53, 1)) else b - a for a, b in pairwise(counts.values())]
    if set(steps) not in ({1}, {-1}):
        return None
    return PeriodColumns(
        position, list(counts), counts=list(range(len(counts)))[:: steps[0]], minutes=units[0] if units else None
    )


def _is_date_heading(settings: Reading, key: str) -> bool:
    if settings.date_column:
        return key == folded(settings.date_column)
    return bool(headings.DATE.fullmatch(words(key)))


def _date_columns(sample: list[list[Cell]], keys: list[list[str]], settings: Reading) -> dict[int, tuple[int, bool]]:
    """For each column that holds dates: the position of the first, and whether a heading says so.

    `keys` are the cells of `sample` as folded text.
    """
    found = {}
    for column in range(max(map(len, sample))):
        own_keys = [row[column] for row in keys if column < len(row)]
        texts = {key for key in own_keys if not key.isdigit()}
        digits = [key for key in own_keys if key.isdigit()]
        headed = any(_is_date_heading(settings, key) for key in texts)
        numbers_may_be_dates = (
            headed
            or any(headings.MAYBE_DATE.fullmatch(words(key)) for key in texts)
            or (len(digits) > 5 and all(map(_COMPACT_DATE.fullmatch, digits)))
        )
        dated = {i for i, cells in enumerate(sample) if dates.parse(cell(cells, column), numbers_may_be_dates)}
        # A date in a title stands alone; the data's dates follow one another to the end.
        beside_others = [i for i in dated if len(sample[i]) > 1]
        first = min((i for i in beside_others if i + 1 in dated or i + 1 == len(sample)), default=None)
        if settings.blank_labels == "above" or headed:
            key_above = {i: "".join(keys[i - 1][column : column + 1]) for i in beside_others if i}
            first = min((i for i, key in key_above.items() if _is_date_heading(settings, key)), default=first)
        if first is None or (settings.date_column and not headed):
            continue
        filled = sum(cell(cells, column) != "" for cells in sample[first:]) if headed else len(sample) - first
        if len(dated) >= filled / 3:
            found[column] = (first, headed)
    return found


def find_header(grid: Grid, settings: Reading, names: Sequence[str], questions: Questions) -> tuple[int, int | None]:
    """The header's position among the rows, and the date column if there is one."""
    head = grid.head(max(30, min(SAMPLE_ROWS, 30_000 // len(grid.columns))))
    sample = [cells for _, cells in head]
    keys = [[folded(label(value)) for value in cells] for cells in sample]
    wanted = {folded(name) for name in names}

    is_date_heading = partial(_is_date_heading, settings)
    candidates = _date_columns(sample, keys, settings)
    chosen = [column for column, (_, headed) in candidates.items() if headed] or list(candidates)
    if chosen:
        first = candidates[chosen[0]][0]
        above = [i for i in range(first) if len(sample[i]) > 1]
        if not above:
            raise grid.error(head[first][0], "the data has no header. Add a row of column names above it.")
        named = [
            i for i in above if wanted & set(keys[i]) and not any(map(numbers.is_number, sample[i][chosen[0] :][:1]))
        ]
        named = named or [i for i in above if any(map(is_date_heading, keys[i]))]
        # A row of units has nothing above the dates.
        position = (named or [i for i in above if cell(sample[i], chosen[0]) != ""] or above)[-1]
        if any(cell(cells, chosen[0]) != cell(cells, other) for other in chosen[1:] for cells in sample[first:]):
            options = [label(cell(sample[position], column)) for column in chosen]
            questions.ask("date_column", head[position][0], "several columns hold dates.", options)
        return position, chosen[0]

    # Without dates, the header is the last row of words before the numbers begin.
    numeric = [any(map(numbers.is_number, cells)) for cells in sample]
    starts = [i for i in range(len(sample) - 1) if numeric[i + 1] and (not numeric[i] or wanted & set(keys[i]))]
    position = next((i for i in starts if wanted & set(keys[i]) and not numeric[i]), starts[0] if starts else 0)
    for column, key in enumerate(keys[position]):
        if is_date_heading(key) and key not in wanted and position + 1 < len(sample):
            below = head[position + 1 :]
            row, cells = next((r for r in below if not dates.parse(cell(r[1], column), numbers_too=True)), below[0])
            raise not_a_date(grid, row, cell(cells, column))
    if settings.date_column:
        hint = suggestion(settings.date_column, keys[position])
        raise InputError(f"{grid.path} has no date_column = {settings.date_column!r}. {hint}")
    return position, None
