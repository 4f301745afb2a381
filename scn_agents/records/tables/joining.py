"""Dates and headings that a file spreads over several cells, put together."""

import re
from dataclasses import replace
from itertools import accumulate, pairwise

import pyarrow as pa
import pyarrow.compute as pc

from scn_agents.records.cells import dates, headings, numbers
from scn_agents.records.cells.headings import words
from scn_agents.records.formats.grid import MERGED, NUMBER, Grid, cell, label
from scn_agents.records.tables.header import HEADER_ROWS

_YEAR_WEEK = re.compile(rf"({headings.YEAR.pattern})? ?({headings.WEEK.pattern})|yyyyww")


def with_joined_dates(grid: Grid) -> Grid:
    """Where there is no date, but a column for the year and one for the week or month, the year's becomes the date."""
    for position, (_, header) in enumerate(grid.head(HEADER_ROWS)):
        keys = [words(label(value)) for value in header]
        year, month, day, week = (
            next((column for column, key in enumerate(keys) if pattern.fullmatch(key)), None)
            for pattern in (headings.YEAR, headings.MONTH, headings.DAY, headings.WEEK)
        )
        if year is None or (month is None and week is None) or any(map(headings.DATE.fullmatch, keys)):
            continue
        below = [cells for _, cells in grid.between(position + 1, position + 4).rows()]
        if (day is not None and month is None) or any(dates.parse(value) for cells in below for value in cells):
            return grid
        by_week = week is not None and day is None
        parts = [
            pc.replace_substring_regex(grid.columns[c], rf"^[{NUMBER}{MERGED}]|\.0$", "")
            for c in ((year, week) if by_week else (year, month, day))
            if c is not None
        ]
        if by_week:
            parts[1] = pc.replace_substring_regex(parts[1], r"^\D*(\d+)$", r"W\1")
        joined = pc.utf8_trim(pc.binary_join_element_wise(*parts, "-"), "-")
        column = [*grid.columns[year][:position].chunks, pa.array(["date"]), *joined[position + 1 :].chunks]
        return grid.with_column(year, pa.chunked_array(column))
    return grid


def with_dated_weeks(grid: Grid) -> Grid:
    """Under a heading that says weeks, 202401, 2024-01 and 01.2024 become 2024-W01."""
    head = [cells for _, cells in grid.head(HEADER_ROWS)]
    for position, (header, below) in enumerate(pairwise(head)):
        weeks = [column for column, value in enumerate(header) if _YEAR_WEEK.fullmatch(words(label(value)))]
        if not weeks or any(dates.parse(value) for column, value in enumerate(below) if column != weeks[0]):
            continue
        cells = pc.utf8_ltrim(grid.columns[weeks[0]][position + 1 :], NUMBER + MERGED)
        dated = pc.replace_substring_regex(cells, r"^((?:19|20)\d\d)[-/. ]?([0-5]\d)$", r"\1-W\2")
        dated = pc.replace_substring_regex(dated, r"^([0-5]?\d)[-/. ]((?:19|20)\d\d)$", r"\2-W\1")
        # Within one year, 202401, 202402, … are as good as numbered steps, whatever the scenario's step.
        counts = cells[0].as_py().isdigit() and len(pc.unique(pc.utf8_slice_codeunits(cells, 0, 4))) == 1
        if dated[0] != cells[0] and not counts:
            column = [*grid.columns[weeks[0]][:position].chunks, pa.array(["date"]), *dated.chunks]
            return grid.with_column(weeks[0], pa.chunked_array(column))
    return grid


def with_joined_header(grid: Grid) -> Grid:
    """Where each shop stands over its products, as in a pivot table, a column is headed "shop / product"."""
    head = [cells for _, cells in grid.head(HEADER_ROWS)]
    first = next((n for n, cells in enumerate(head) if any(map(numbers.is_number, cells))), 0)
    above = head[:first]
    if len(above) > 2 and len(above[-1]) == 1:  # pandas gives the heading of the dates a row of its own
        above = [above[-3], above[-1] + above[-2][1:]]
    if len(above) < 2:
        return grid
    upper, lower = ([label(cell(row, c)) for c in range(len(grid.columns))] for row in above[-2:])
    spread = [upper[last] for last in accumulate((c * bool(name) for c, name in enumerate(upper)), max)]
    repeated = [column for column, name in enumerate(lower) if name and lower.count(name) > 1]
    names = [
        f"{shop} / {name}" if shop and name and shop != name and column else name or own
        for column, (own, shop, name) in enumerate(zip(upper, spread, lower, strict=True))
    ]
    # A row of units also repeats its words, but under headings that are all different.
    shops = {spread[column] for column in repeated}
    if not 1 < len(shops) < len(repeated) or len({names[column] for column in repeated}) < len(repeated):
        return grid
    columns = [
        pa.chunked_array([*column[: first - 1].chunks, pa.array([name]), *column[first:].chunks])
        for column, name in zip(grid.columns, names, strict=True)
    ]
    return replace(grid, columns=columns)
