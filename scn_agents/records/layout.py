"""Finding the header and what each column holds."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import islice

from scn_agents.errors import InputError, shown, suggestion
from scn_agents.records import dates, headings, numbers
from scn_agents.records.grid import Cell, Grid, Row, cell, label
from scn_agents.records.settings import Reading
from scn_agents.records.text import folded

_SAMPLE_ROWS = 300


@dataclass(frozen=True)
class Layout:
    header_row: int
    header: list[str]
    body: list[Row]
    date: int | None
    time: int | None
    counter: int | None
    """In a file without dates, a column that numbers the rows."""
    site: int | None
    """In a long file, the column of site names."""
    columns: list[int]
    """The columns of demand: one for each series in a wide file, and one in all in a long file."""
    series: list[str]
    unused: list[str]
    """The other columns and sites."""


def find_layout(grid: Grid, settings: Reading, names: Sequence[str]) -> Layout:
    """With no `names`, every series in the file is taken."""
    position, date = _find_header(grid, settings, names)
    header_row, header_cells = grid.rows[position]
    table = _Table(grid, header_row, [label(value) for value in header_cells], grid.rows[position + 1 :])
    if not table.body:
        raise grid.error(header_row, "there are no rows below this header. Add the demand.")
    wanted = {folded(name) for name in names}
    free = [column for column, key in enumerate(table.keys) if column != date and key not in wanted]
    time = counter = None
    if date is not None:
        clocks = [column for column in free if table.is_clock(column)]
        time = table.find(settings.time_column, "time_column") if settings.time_column else next(iter(clocks), None)
    else:
        counter = table.counter_column(free)
    rest = [column for column in range(len(table.keys)) if column not in (date, time, counter)]
    site = table.site_column(rest, settings, wanted, date if date is not None else counter)
    sites: dict[str, str] = {}
    if site is not None:
        columns = [table.quantity_column([column for column in rest if column != site], settings)]
        sites = {folded(name): name for name in (label(cell(cells, site)) for _, cells in table.body) if name}
        sites.pop(table.keys[site], None)
        for name in names:
            if folded(name) not in sites:
                hint = suggestion(name, sites.values())
                raise InputError(f"{grid.path} has no column = {name!r} under {table.header[site]!r}. {hint}")
        series = list(names) or [name for key, name in sites.items() if not headings.TOTAL.fullmatch(key)]
    else:
        series = list(names) or [table.header[column] for column in rest if table.is_series(column)]
        columns = [table.find(name, "column") for name in series]
    if not series:
        raise grid.error(header_row, "no column holds quantities. Check data.separator, or add one.")
    unused = [table.header[column] for column in rest if column != site and column not in columns]
    taken = set(map(folded, series))
    unused += [name for key, name in sites.items() if key not in taken]
    return Layout(header_row, table.header, table.body, date, time, counter, site, columns, series, unused)


def not_a_date(grid: Grid, row: int, value: Cell) -> InputError:
    if value == "":
        return grid.error(row, "the date is empty. Give each row its date, without merged cells, or remove the row.")
    return grid.error(row, f"{shown(label(value))} is not a date. Write it as 2024-01-31, or remove the row.")


def with_joined_dates(grid: Grid) -> Grid:
    """If year, month and day have a column each and there is no date, the year's column becomes the date."""
    for position, (header_row, header) in enumerate(grid.rows[:20]):
        keys = [folded(label(value)) for value in header]
        for parts in (("year", "month", "day"), ("jahr", "monat", "tag")):
            if set(parts) <= set(keys) and not any(map(headings.DATE.fullmatch, keys)):
                columns, rows = [keys.index(part) for part in parts], grid.rows[:position]
                for number, cells in grid.rows[position:]:
                    date = (
                        "date" if number == header_row else "-".join(label(cell(cells, c)) for c in columns).strip("-")
                    )
                    rows.append((number, [date if c == columns[0] else value for c, value in enumerate(cells)]))
                return replace(grid, rows=rows)
    return grid


def _find_header(grid: Grid, settings: Reading, names: Sequence[str]) -> tuple[int, int | None]:
    """The header's position among the rows, and the date column if there is one."""
    sample = [cells for _, cells in grid.rows[:_SAMPLE_ROWS]]
    keys = [[folded(label(value)) for value in cells] for cells in sample]
    wanted = {folded(name) for name in names}

    def is_date_heading(key: str) -> bool:
        return key == folded(settings.date_column) if settings.date_column else bool(headings.DATE.fullmatch(key))

    candidates = {}
    for column in range(max(map(len, sample))):
        headed = any(is_date_heading(key) for row in keys for key in row[column : column + 1])
        maybe = headed or any(headings.MAYBE_DATE.fullmatch(key) for row in keys for key in row[column : column + 1])
        dated = [i for i, cells in enumerate(sample) if dates.spell(cell(cells, column), numbers_too=maybe)]
        # A date in a title stands alone; the data's dates follow one another to the end.
        first = next((i for i in dated if len(sample[i]) > 1 and (i + 1 in dated or i + 1 == len(sample))), None)
        if first is not None and len(dated) >= (len(sample) - first) / 3 and (headed or not settings.date_column):
            candidates[column] = (first, headed)
    chosen = [column for column, (_, headed) in candidates.items() if headed] or list(candidates)
    if chosen:
        first = candidates[chosen[0]][0]
        above = [i for i in range(first) if len(sample[i]) > 1]
        if not above:
            raise grid.error(grid.rows[first][0], "the data has no header. Add a row of column names above it.")
        named = [i for i in above if wanted & set(keys[i])] or [i for i in above if any(map(is_date_heading, keys[i]))]
        # A row of units has nothing above the dates.
        position = (named or [i for i in above if cell(sample[i], chosen[0]) != ""] or above)[-1]
        if len(chosen) > 1 and any(cell(cells, chosen[0]) != cell(cells, chosen[1]) for cells in sample[first:]):
            options = " or ".join(f'"{label(cell(sample[position], column))}"' for column in chosen)
            raise grid.error(grid.rows[position][0], f"several columns hold dates. Set data.date_column = {options}.")
        return position, chosen[0]

    for row, cells in grid.rows[:10]:
        if sum(dates.spell(value) is not None for value in cells) > max(2, len(cells) / 2):
            raise grid.error(row, "the dates run across the columns. Transpose the table, so that each has a row.")

    # Without dates, the header is the last row of words before the numbers begin.
    numeric = [any(map(numbers.is_number, cells)) for cells in sample]
    starts = [i for i in range(len(sample) - 1) if numeric[i + 1] and (not numeric[i] or wanted & set(keys[i]))]
    position = next((i for i in starts if wanted & set(keys[i]) and not numeric[i]), starts[0] if starts else 0)
    for column, key in enumerate(keys[position]):
        if is_date_heading(key) and key not in wanted and position + 1 < len(sample):
            below = grid.rows[position + 1 :]
            row, cells = next((r for r in below if not dates.spell(cell(r[1], column), numbers_too=True)), below[0])
            raise not_a_date(grid, row, cell(cells, column))
    if settings.date_column:
        hint = suggestion(settings.date_column, keys[position])
        raise InputError(f"{grid.path} has no date_column = {settings.date_column!r}. {hint}")
    return position, None


class _Table:
    def __init__(self, grid: Grid, header_row: int, header: list[str], body: list[Row]) -> None:
        self.grid, self.header_row, self.header, self.body = grid, header_row, header, body
        self.keys = [folded(name) for name in header]

    def sample(self, column: int) -> list[Cell]:
        values = (cell(cells, column) for _, cells in self.body)
        return list(islice((value for value in values if not numbers.is_empty(value)), _SAMPLE_ROWS))

    def is_numeric(self, column: int, share: float = 0.5) -> bool:
        values = self.sample(column)
        return sum(map(numbers.is_number, values)) > share * len(values)

    def is_measure(self, column: int) -> bool:
        """Even a column with few numbers is one, so that its other cells are reported and not ignored."""
        key = self.keys[column]
        return self.is_numeric(column, 0.1) and not (
            headings.COUNTER.fullmatch(key) or headings.CALENDAR.fullmatch(key)
        )

    def is_series(self, column: int) -> bool:
        key = self.keys[column]
        return self.is_measure(column) and not (headings.TOTAL.fullmatch(key) or headings.MONEY.fullmatch(key))

    def counter_column(self, columns: list[int]) -> int | None:
        """In a file without dates. Times in a form that is not understood must not pass for no times at all."""
        counters = []
        for column in columns:
            key, values = self.keys[column], self.sample(column)
            if headings.COUNTER.fullmatch(key) and self.is_numeric(column):
                counters.append(column)
            elif values and re.search(r"\d", first := label(values[0])):
                timed = key in ("year", "month") or (key and headings.COUNTER.fullmatch(key))
                if timed or re.fullmatch(r"\d+[-/]\w+([-/]\d+)?", first):
                    raise not_a_date(self.grid, self.body[0][0], first)
        # A spreadsheet's row numbers say less than a column of days beside them.
        return counters[-1] if counters else None

    def is_clock(self, column: int) -> bool:
        values = self.sample(column)
        if not headings.TIME.fullmatch(self.keys[column]):
            values = [value for value in values if ":" in label(value)]
        times = sum(dates.time_of_day(value) is not None for value in values)
        return times > len(self.sample(column)) / 2

    def find(self, name: str, setting: str) -> int:
        matches = [column for column, key in enumerate(self.keys) if key == folded(name)]
        if not matches:
            hint = suggestion(name, filter(None, self.header))
            raise self.grid.error(self.header_row, f"the header has no {setting} = {name!r}. {hint}")
        if len(matches) > 1:
            raise self.grid.error(self.header_row, f"two columns are named {name!r}. Rename one.")
        return matches[0]

    def site_column(self, columns: list[int], settings: Reading, wanted: set[str], key: int | None) -> int | None:
        if settings.site_column:
            return self.find(settings.site_column, "site_column")
        if wanted & set(self.keys):
            return None
        named = [column for column in columns if headings.SITE.fullmatch(self.keys[column])]
        # A long file repeats its dates; in a wide one, a column of words is only a remark.
        stamps = [] if key is None else [cell(cells, key) for _, cells in self.body]
        repeats = len(set(stamps)) < len(stamps)
        words = [column for column in columns if self.sample(column) and not self.is_numeric(column)]
        if wanted:
            holding = [c for c in columns if wanted & {folded(label(cell(cells, c))) for _, cells in self.body}]
            candidates = [c for c in holding if c in named] or [c for c in holding if c in words]
            candidates = candidates or [c for c in named if c in words][:1] or (holding if repeats else [])
        else:
            numbered = [c for c in named if not re.search(r"\d", self.keys[c]) and len(columns) > 1]
            candidates = [c for c in named if c in words] or ((numbered[:1] or words) if repeats else [])
        if len(candidates) > 1:
            options = " or ".join(f'"{self.header[column]}"' for column in candidates)
            raise self.grid.error(self.header_row, f"which column names the sites? Set data.site_column = {options}.")
        return candidates[0] if candidates else None

    def quantity_column(self, columns: list[int], settings: Reading) -> int:
        if settings.quantity_column:
            return self.find(settings.quantity_column, "quantity_column")
        measures = [column for column in columns if self.is_measure(column)]
        counts = [column for column in measures if not headings.MONEY.fullmatch(self.keys[column])]
        candidates = [column for column in counts if headings.QUANTITY.fullmatch(self.keys[column])] or counts
        if len(candidates) != 1:
            options = " or ".join(f'"{self.header[column]}"' for column in candidates or measures) or '"…"'
            raise self.grid.error(self.header_row, f"which column is the demand? Set data.quantity_column = {options}.")
        return candidates[0]
