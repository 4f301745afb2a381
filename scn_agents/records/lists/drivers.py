"""A drivers file: promotions, prices, local events and a planner's own factor, by date and by site."""

from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from scn_agents import limits
from scn_agents.clock import Clock
from scn_agents.errors import InputError, some_names
from scn_agents.records.cells import headings, numbers
from scn_agents.records.cells.flags import flag_cells
from scn_agents.records.formats.grid import as_cells
from scn_agents.records.lists.dated import open_list, read_amounts
from scn_agents.records.lists.driver_rows import DriverRows, DriverTable, Kind
from scn_agents.records.lists.names import SeriesNames
from scn_agents.records.lists.scopes import NO_GROUP, read_scopes
from scn_agents.records.lists.spans import is_header, read_spans
from scn_agents.records.settings import Reading
from scn_agents.records.tables.table import SAMPLE_ROWS, Table

_MOST_FACTOR = 1000
_UNIT_SIGNS = r"^[€$£¥]\s*|[\s\x{a0}]*[€$£¥%]$"


def read_drivers_file(path: Path, names: SeriesNames, clock: Clock, settings: Reading) -> tuple[DriverTable, list[str]]:
    """Also returns what was assumed or left out."""
    wanted = "a column date, or the columns from and to. Add one, such as: site,from,to"
    table = open_list(path, names.sites, is_header, wanted)
    warnings = [f"{path}, {warning}" for warning in table.body.warnings]
    spans = read_spans(table, clock, settings, warnings)
    others = [column for column in range(len(table.header)) if column not in spans.columns and table.sample(column)]
    scopes = read_scopes(table, others, names, warnings)
    others = [column for column in others if column not in scopes.columns]
    columns = _driver_columns(table, others, settings, warnings)
    if unused := [repr(table.header[column]) for column in others if column not in columns]:
        warnings.append(
            f"{path}: these columns are not used, and do not limit what a row applies to: {some_names(unused)}."
        )
    given = [(table.header[column], _kind(table, column, values), values) for column, values in columns.items()]
    if sum(kind == "factor" for _, kind, _ in given) > 1:
        raise table.body.error(table.header_row, "two columns hold a factor. Keep one.")
    drivers = []
    for name, kind, values in given or [("promotion", "flag", np.ones(len(table.body)))]:
        if kind != "number" and (cut_short := spans.lacks_end & ~np.isnan(values)).any():
            warnings.append(
                f"{path}, row {table.body.numbers[cut_short][0]}: without a last day under to, {name!r} counts for "
                f"the first day only. That holds for {cut_short.sum():,} of its rows."
            )
        drivers.append(_in_order(DriverRows(name, kind, scopes.group, spans.start, spans.stop, values), table))
        if (changes := len(drivers[-1].changes)) * len(names.sites) > limits.DATA_VALUES:
            raise InputError(
                f"{path}: {name!r} changes at {changes:,} times, which for {len(names.sites):,} series is over the "
                f"limit of {limits.DATA_VALUES:,} values. Give it by day or by week."
            )
    return DriverTable(scopes.groups, tuple(drivers)), warnings


def _driver_columns(table: Table, columns: list[int], settings: Reading, warnings: list[str]) -> dict[int, np.ndarray]:
    """Each column of numbers or flags, with NaN for an empty cell."""
    body, chosen = table.body, []
    for column in columns:
        if (cells := _as_numbers(table, column)) is not None:
            chosen.append(table.find(table.header[column], "column"))
            body = body.with_column(column, cells)
    return dict(zip(chosen, read_amounts(body, chosen, settings, warnings), strict=True)) if chosen else {}


def _as_numbers(table: Table, column: int) -> pa.ChunkedArray | None:
    """The cells of a driver without words and signs, or None if the column is no driver."""
    texts = table.body.columns[column]
    if table.heading_means(column, headings.FACTOR):
        return texts
    is_price = table.heading_means(column, headings.MONEY, headings.DISCOUNT)
    is_announced = is_price or table.heading_means(column, headings.DEMAND_DRIVER)
    # The sales themselves are not known ahead, and a replay would read the future from them.
    is_sales = table.heading_means(column, headings.QUANTITY, headings.SALES) and not is_announced
    if is_sales or table.heading_means(column, headings.TAKINGS, headings.CALENDAR, headings.COUNTER):
        return None
    if table.holds_flags(column):
        return flag_cells(texts, ticks=True)
    bare = pc.replace_substring_regex(texts, _UNIT_SIGNS, "")
    cells = [value for value in as_cells(pc.unique(bare)[:SAMPLE_ROWS]) if not numbers.is_empty(value)]
    # The other cells of a column with some numbers are slips, which reading it reports.
    enough = sum(map(numbers.is_number, cells)) >= (1 if is_price else len(cells) / 2)
    return bare if enough and (is_price or not table.heading_means(column, headings.CODE)) else None


def _kind(table: Table, column: int, values: np.ndarray) -> Kind:
    if table.heading_means(column, headings.FACTOR):
        for position in np.flatnonzero((values < 0) | (values > _MOST_FACTOR))[:1]:
            problem = f"{table.header[column]} = {values[position]:g} is no factor from 0 to {_MOST_FACTOR:,}"
            raise table.body.error(table.body.numbers[position], f"{problem}. Give 1.5 for half as much again.")
        return "factor"
    on_or_off = np.isin(values[~np.isnan(values)], (0, 1)).all()
    if table.heading_means(column, headings.DISCOUNT):
        return "flag" if on_or_off else "discount"
    return "flag" if on_or_off else "number"


def _in_order(rows: DriverRows, table: Table) -> DriverRows:
    """The rows that say something, so that one that begins later or ends sooner comes last. Runs are joined."""
    says = rows.values == 1 if rows.kind == "flag" else ~np.isnan(rows.values)
    kept = np.flatnonzero(says & (rows.group != NO_GROUP))
    kept = kept[np.lexsort((-rows.stop[kept], rows.start[kept], rows.group[kept]))]
    group, start, stop, values = (array[kept] for array in (rows.group, rows.start, rows.stop, rows.values))
    same_group, same_value = np.diff(group) == 0, np.diff(values) == 0
    for at in np.flatnonzero(same_group & (np.diff(start) == 0) & (np.diff(stop) == 0) & ~same_value)[:1]:
        first, second = table.body.numbers[kept[at : at + 2]]
        problem = f"{rows.name} = {values[at + 1]:g}, but row {first} has {values[at]:g} for the same series and days"
        raise table.body.error(second, f"{problem}. Remove one of them.")
    continues = np.zeros(len(kept) + 1, dtype=bool)
    continues[1:-1] = same_group & same_value & (start[1:] == stop[:-1])
    begins, ends = ~continues[:-1], ~continues[1:]
    return DriverRows(rows.name, rows.kind, group[begins], start[begins], stop[ends], values[begins])
