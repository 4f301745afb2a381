"""A demand file as one record per series, with an account of how it was read."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from scn_agents import limits
from scn_agents.errors import shown
from scn_agents.records import dates, headings, numbers
from scn_agents.records.grid import Cell, Grid, Row, cell, label, read_grid
from scn_agents.records.layout import Layout, find_layout, not_a_date, with_joined_dates
from scn_agents.records.periods import Record
from scn_agents.records.series import Calendar, Cleaner, find_calendar
from scn_agents.records.settings import Reading
from scn_agents.records.text import folded

_ORDERS = {"dmy": ", day first", "mdy": ", month first", "ymd": ", year first", "any": ""}


@dataclass(frozen=True)
class DemandTable:
    series: list[str]
    records: list[Record]
    minutes: int | None
    """The step asked for, or the one that suits the file; None for a file without dates."""
    description: str
    warnings: list[str]


def read_demand_file(path: Path, settings: Reading, names: Sequence[str], minutes: int | None) -> DemandTable:
    """Read the series called `names`, or all of them if none is named."""
    grid = with_joined_dates(read_grid(path, settings, names))
    layout = find_layout(grid, settings, names)
    spellings = _spell_dates(layout)
    rows, skipped = _data_rows(grid, layout, spellings)
    facts = [grid.form, f"header in row {layout.header_row}, {len(rows):,} rows of data"]
    calendar: Calendar | None = None
    if layout.date is None:
        times = _row_order(grid, layout, rows, settings)
        facts.append("no dates: one row is one step")
    else:
        times, order = _row_times(grid, layout, rows, spellings, settings)
        calendar = find_calendar(grid, times, minutes, closed_is_zero=settings.missing == "zero")
        stamps = " and ".join(repr(layout.header[c]) for c in (layout.date, layout.time) if c is not None)
        facts.append(f"dates in {stamps}{_ORDERS[order]}: {calendar}")
    if layout.site is not None:
        facts.append(f"long: sites in {layout.header[layout.site]!r}, demand in {layout.header[layout.columns[0]]!r}")

    entries = _entries(layout, rows)
    cells = {value: rows[i][0] for series in entries for i, value in reversed(series) if not numbers.is_empty(value)}
    decimal, doubt = numbers.choose_decimal(grid, dict(sorted(cells.items(), key=lambda c: c[1])), settings.decimal)
    sizes = {value: numbers.parse(value, decimal) or 0.0 for value in cells}
    for value, size in sizes.items():
        if not abs(size) <= limits.QUANTITY:
            raise grid.error(cells[value], f"{shown(value)} is over the limit of {limits.QUANTITY:g}. Correct it.")
    facts.append(f"decimal mark {decimal!r}")
    if skipped:
        facts.append("left out, as totals or remarks: row " + ", ".join(map(str, skipped[:20])))

    if layout.unused:
        facts.append("not used: " + ", ".join(map(repr, layout.unused[:20])) + ", …" * (len(layout.unused) > 20))

    cleaner = Cleaner(grid, settings, calendar)
    row_numbers = np.array([number for number, _ in rows])
    records = []
    for name, series in zip(layout.series, entries, strict=True):
        chosen = np.array([i for i, _ in series], dtype=int)
        values = np.array([sizes.get(value, math.nan) for _, value in series])
        records.append(cleaner.record(name, row_numbers[chosen], times[chosen], values))
        facts.append(f"{name}: {len(series):,} values, sum {records[-1].values.sum():,.10g}")
    warnings = [f"{path}, {warning}" for warning in ([doubt] if doubt else []) + cleaner.warnings]
    description = "\n  ".join([str(path), *facts])
    return DemandTable(layout.series, records, calendar.minutes if calendar else None, description, warnings)


def _spell_dates(layout: Layout) -> dict[Cell, dates.Spelling]:
    if layout.date is None:
        return {}
    values = dict.fromkeys(cell(cells, layout.date) for _, cells in layout.body)
    return {value: spelling for value in values if (spelling := dates.spell(value, numbers_too=True))}


def _data_rows(grid: Grid, layout: Layout, spellings: dict[Cell, dates.Spelling]) -> tuple[list[Row], list[int]]:
    """The rows of data, and the numbers of those that are totals, remarks or the header again."""
    rows: list[Row] = []
    skipped = []
    keys = [folded(name) for name in layout.header]
    for number, cells in layout.body:
        stamp = "" if layout.date is None else cell(cells, layout.date)
        if stamp not in spellings:
            words = [folded(label(value)) for value in cells]
            has_numbers = any(numbers.is_number(cell(cells, column)) for column in layout.columns)
            counted = layout.counter is not None and numbers.is_number(cell(cells, layout.counter))
            last = number == layout.body[-1][0] and not counted
            total = (not counted and any(map(headings.SUMMARY.fullmatch, words))) or (
                last and _is_sum(cells, rows, layout) and not stamp
            )
            remark = not has_numbers and not any(map(numbers.is_number, cells)) and not numbers.is_empty(cells[0])
            if layout.date is None:
                # Among undated rows, only a remark after the last can be told from a bad value.
                remark = remark and last and len(cells) < len(keys)
            if words == keys or total or remark or (layout.date is not None and not has_numbers):
                skipped.append(number)
                continue
            if layout.date is not None:
                raise not_a_date(grid, number, stamp)
        if layout.site is not None and cell(cells, layout.site) == "":
            raise grid.error(number, f"{layout.header[layout.site]!r} is empty. Name the site, or remove the row.")
        if len(cells) > len(keys):
            raise grid.error(
                number,
                f"{len(cells)} cells under a header of {len(keys)}. Put numbers that contain the separator in "
                "quotes, name the extra column, or set data.separator.",
            )
        rows.append((number, cells))
    if not rows:
        raise grid.error(layout.header_row, "there are no rows of demand below this header. Add some.")
    return rows, skipped


def _is_sum(cells: list[Cell], above: list[Row], layout: Layout) -> bool:
    """Whether a last row without a label adds up the others."""

    def adds_up(column: int, decimal: str) -> bool:
        sizes = [numbers.parse(cell(other, column), decimal) or 0.0 for _, other in above]
        total = numbers.parse(cell(cells, column), decimal) or 0.0
        # A few small counts can add up by chance.
        enough = layout.date is not None or (len(sizes) >= 10 and total > 5 * max(sizes))
        return enough and math.isclose(total, sum(sizes), rel_tol=1e-6)

    return any(all(adds_up(column, decimal) for column in layout.columns) for decimal in ".,")


def _row_times(
    grid: Grid, layout: Layout, rows: list[Row], spellings: dict[Cell, dates.Spelling], settings: Reading
) -> tuple[np.ndarray, str]:
    assert layout.date is not None
    first_rows = {cells[layout.date]: number for number, cells in reversed(rows)}
    stamps, order = dates.resolve(grid, spellings, first_rows, settings.date_order)
    times = np.array([stamps[cells[layout.date]] for _, cells in rows])
    if layout.time is None:
        return times, order
    values = [cell(cells, layout.time) for _, cells in rows]
    hours = {value: dates.time_of_day(value) for value in set(values)}
    for (number, _), value in zip(rows, values, strict=True):
        if hours[value] is None:
            raise grid.error(number, f"{shown(value)} is not a time. Write it as 13:00, or set data.time_column.")
    seconds = np.array([hours[value] for value in values])
    if seconds.max() == dates.DAY_SECONDS and seconds.min() > 0:
        seconds = seconds - np.diff(np.unique([0, *seconds])).min()  # 1 to 24: each names the end of its period
    return times - times % dates.DAY_SECONDS + seconds, order


def _row_order(grid: Grid, layout: Layout, rows: list[Row], settings: Reading) -> np.ndarray:
    """The step of each row in a file without dates."""
    if layout.counter is not None:
        return np.array([numbers.parse(cell(cells, layout.counter), ".") for _, cells in rows], dtype=float)
    row_numbers = np.array([number for number, _ in rows])
    gaps = np.diff(row_numbers)
    if len(layout.header) == 1 and len(set(gaps)) > 1 and settings.empty != "skip":
        raise grid.error(
            row_numbers[gaps.argmax()] + 1,
            'in a file of one column, a blank row may be a missing value. Fill it in, or set data.empty = "skip".',
        )
    return np.arange(len(rows))


def _entries(layout: Layout, rows: list[Row]) -> list[list[tuple[int, Cell]]]:
    """For each series, its cells with their positions in `rows`."""
    if layout.site is None:
        return [[(i, cell(cells, column)) for i, (_, cells) in enumerate(rows)] for column in layout.columns]
    by_site = defaultdict(list)
    for i, (_, cells) in enumerate(rows):
        by_site[cell(cells, layout.site)].append((i, cell(cells, layout.columns[0])))
    by_name: dict[str, list[tuple[int, Cell]]] = defaultdict(list)
    for site, entries in by_site.items():
        by_name[folded(label(site))] += entries
    return [sorted(by_name[folded(name)], key=lambda entry: entry[0]) for name in layout.series]
