"""Years of numbered periods, as dates: thirteen periods of four weeks, or twelve months."""

import re
from collections.abc import Sequence
from datetime import date, timedelta

import numpy as np
import pyarrow as pa

from scn_agents.errors import shown
from scn_agents.records.cells import dates, headings
from scn_agents.records.formats.grid import Grid, cell, label
from scn_agents.records.questions import Questions
from scn_agents.records.tables.header import HEADER_ROWS
from scn_agents.records.tables.table import combined_codes

PERIODS = 13
_YEAR = re.compile(r"(?:fy ?)?([12]\d{3})(?:\.0)?", re.IGNORECASE)
_PERIOD = re.compile(r"[^\W\d]*[ .]?0?(\d\d?)(?:\.0)?")


def with_dated_periods(grid: Grid, periods_per_year: int | None, questions: Questions) -> Grid:
    """Where there is no date, but a column for the year and one for the period, the year's becomes the date."""
    if (found := _year_and_period_columns(grid)) is None:
        return grid
    position, year_column, period_column = found
    body = grid.between(position + 1)
    codes = combined_codes([body.encoded(year_column)[0], body.encoded(period_column)[0]])
    firsts = np.unique(codes, return_index=True)[1]
    # Rows such as totals keep their text, and are judged like any row without a date.
    texts = [label(body.at(first, year_column)) for first in firsts]
    numbered = {}
    for code, first in enumerate(firsts):
        year, period = _YEAR.fullmatch(texts[code]), _PERIOD.fullmatch(label(body.at(first, period_column)))
        if year and period:
            if not 1 <= int(period[1]) <= (periods_per_year or PERIODS):
                problem = f"period {shown(period[0])} is not from 1 to {periods_per_year or PERIODS}"
                raise grid.error(body.numbers[first], f"{problem}. Correct it, or head the column Week if it is one.")
            numbered[code] = int(year[1]), int(period[1])
    if not numbered:
        return grid
    periods = list(numbered.values())
    if (periods_per_year or _periods_per_year(periods, grid.numbers[position], questions)) == PERIODS:
        starts = four_week_starts(periods, questions)
    else:
        starts = [f"{year}-{month:02}" for year, month in periods]
        questions.warnings.append("periods 1 to 12 are read as the months from January to December.")
    for code, start in zip(numbered, starts, strict=True):
        texts[code] = start
    column = [*grid.columns[year_column][:position].chunks, pa.array(["date"]), pa.array(texts).take(codes)]
    return grid.with_column(year_column, pa.chunked_array(column))


def read_year(grid: Grid, row: int, text: str) -> int:
    if year := _YEAR.fullmatch(text):
        return int(year[1])
    raise grid.error(row, f"{shown(text)} is not a year. Write it as 2024, or remove the row.")


def four_week_starts(periods: Sequence[tuple[int, int]], questions: Questions) -> list[str]:
    """The first day of each year's numbered period.

    Thirteen periods are 364 days, so every five or six years one has a fifth week. Steps are equally long, so the
    periods are counted back from the latest year, whose dates matter most, and earlier ones move by those weeks.
    """
    years = sorted(year for year, _ in periods)
    present = set(years)
    # A year that follows no other may be mistyped.
    latest = max((year for year in present if year - 1 in present), default=years[len(years) // 2])
    start = date.fromisocalendar(latest, 1, 1)
    questions.warnings.append(
        f"periods 1 to 13 are read as four weeks each, with period 1 of {latest} beginning on {start}. A period with "
        "a fifth week counts as one step too. If your year begins on another day, export the dates."
    )
    return [str(start + timedelta(weeks=4 * (PERIODS * (year - latest) + period - 1))) for year, period in periods]


def _year_and_period_columns(grid: Grid) -> tuple[int, int, int] | None:
    """The header's position among the rows, and the two columns."""
    head = [cells for _, cells in grid.head(HEADER_ROWS + 3)]
    for position, header in enumerate(head[:HEADER_ROWS]):
        keys = [headings.words(label(value)) for value in header]
        year, period = (
            next((column for column, key in enumerate(keys) if pattern.fullmatch(key)), None)
            for pattern in (headings.YEAR, headings.PERIOD)
        )
        if year is None or period is None or any(map(headings.DATE.fullmatch, keys)):
            continue
        below = head[position + 1 : position + 4]
        has_dates = any(dates.parse(value) for cells in below for value in cells)
        if not has_dates and any(_PERIOD.fullmatch(label(cell(cells, period))) for cells in below):
            return position, year, period
    return None


def _periods_per_year(periods: list[tuple[int, int]], header_row: int, questions: Questions) -> int:
    if any(period == PERIODS for _, period in periods):
        return PERIODS
    if any(period == 12 and (year + 1, 1) in periods for year, period in periods):
        return 12
    problem = "no year ends in period 12 or 13, so the periods could be four weeks or months."
    return questions.ask("periods_per_year", header_row, problem, [PERIODS, 12])
