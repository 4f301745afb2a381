"""Finding the header and what each column holds."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from scn_agents.errors import InputError, suggestion
from scn_agents.scenario.data import dates, numbers
from scn_agents.scenario.data.grid import Cell, Grid, Row, cell, label
from scn_agents.scenario.schema import Reading
from scn_agents.scenario.text import folded

_SAMPLE_ROWS = 300
_DATE = re.compile(r"(.* )?(date|datum|fecha|data|datetime|timestamp|zeitstempel)( .*)?")
_TIME = re.compile(r"(hour|hr|time|stunde|uhrzeit|zeit|heure|hora|ora|uur|tijd)( of day)?")
_COUNTER = re.compile(r"|#|t|index|row|step|period|day|week|hour|time|tag|woche|jour|semaine|unnamed: 0")
_CALENDAR = re.compile(r"year|month|quarter|weekday|jahr|monat|id")
_SITE = re.compile(r"(site|store|shop|location|branch|outlet|chain|filiale|standort|magasin|tienda).{0,8}")
_QUANTITY = re.compile(r"(quantity|qty|demand|units|sales|sold|menge|anzahl|absatz|quantité|cantidad|value)\b.*")
TOTAL = re.compile(r"(grand |sub)?(totals?|sum|summe|gesamt\w*|totaal|totale|suma|somme|insgesamt)\b.*|.* total")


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
        counters = [column for column in free if _COUNTER.fullmatch(table.keys[column]) and table.is_numeric(column)]
        counter = next(iter(counters), None)
    rest = [column for column in range(len(table.keys)) if column not in (date, time, counter)]
    site = table.site_column(rest, settings, wanted, date if date is not None else counter)
    measures = [column for column in rest if column != site and table.is_measure(column)]
    if site is not None:
        columns = [table.quantity_column(measures, settings)]
        sites = {folded(name): name for name in (label(cell(cells, site)) for _, cells in table.body) if name}
        sites.pop(table.keys[site], None)
        for name in names:
            if folded(name) not in sites:
                hint = suggestion(name, sites.values())
                raise InputError(f"{grid.path} has no column = {name!r} under {table.header[site]!r}. {hint}")
        series = list(names) or [name for key, name in sites.items() if not TOTAL.fullmatch(key)]
    else:
        series = list(names) or [table.header[column] for column in measures]
        columns = [table.find(name, "column") for name in series]
    if not series:
        raise grid.error(header_row, "no column holds quantities. Check data.separator, or add one.")
    return Layout(header_row, table.header, table.body, date, time, counter, site, columns, series)


def _find_header(grid: Grid, settings: Reading, names: Sequence[str]) -> tuple[int, int | None]:
    """The header's position among the rows, and the date column if there is one."""
    sample = [cells for _, cells in grid.rows[:_SAMPLE_ROWS]]
    keys = [[folded(label(value)) for value in cells] for cells in sample]
    wanted = {folded(name) for name in names}

    def is_date_heading(key: str) -> bool:
        return key == folded(settings.date_column) if settings.date_column else bool(_DATE.fullmatch(key))

    candidates = {}
    for column in range(max(map(len, sample))):
        headed = any(is_date_heading(key) for row in keys for key in row[column : column + 1])
        dated = [i for i, cells in enumerate(sample) if dates.spell(cell(cells, column), numbers_too=headed)]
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
        position = (named or above)[-1]
        if len(chosen) > 1 and any(cell(cells, chosen[0]) != cell(cells, chosen[1]) for cells in sample[first:]):
            options = " or ".join(f'"{label(cell(sample[position], column))}"' for column in chosen)
            raise grid.error(grid.rows[position][0], f"several columns hold dates. Set data.date_column = {options}.")
        return position, chosen[0]

    # Without dates, the header is the last row of words before the numbers begin.
    numeric = [any(map(numbers.is_number, cells)) for cells in sample]
    starts = [i for i in range(len(sample) - 1) if numeric[i + 1] and (not numeric[i] or wanted & set(keys[i]))]
    position = next((i for i in starts if wanted & set(keys[i]) and not numeric[i]), starts[0] if starts else 0)
    for column, key in enumerate(keys[position]):
        if is_date_heading(key) and key not in wanted and position + 1 < len(sample):
            row, cells = grid.rows[position + 1]
            raise grid.error(row, f"{label(cell(cells, column))!r} is not a date. Write dates as 2024-01-31.")
    if settings.date_column:
        hint = suggestion(settings.date_column, keys[position])
        raise InputError(f"{grid.path} has no date_column = {settings.date_column!r}. {hint}")
    return position, None


class _Table:
    def __init__(self, grid: Grid, header_row: int, header: list[str], body: list[Row]) -> None:
        self.grid, self.header_row, self.header, self.body = grid, header_row, header, body
        self.keys = [folded(name) for name in header]

    def sample(self, column: int) -> list[Cell]:
        values = (cell(cells, column) for _, cells in self.body[:_SAMPLE_ROWS])
        return [value for value in values if not numbers.is_empty(value)]

    def is_numeric(self, column: int) -> bool:
        values = self.sample(column)
        return sum(map(numbers.is_number, values)) > len(values) / 2

    def is_measure(self, column: int) -> bool:
        key = self.keys[column]
        return self.is_numeric(column) and not any(kind.fullmatch(key) for kind in (_COUNTER, _CALENDAR, TOTAL))

    def is_clock(self, column: int) -> bool:
        values = self.sample(column)
        if not _TIME.fullmatch(self.keys[column]):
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
        named = [column for column in columns if _SITE.fullmatch(self.keys[column])]
        if wanted:
            holding = [c for c in columns if wanted & {folded(label(cell(cells, c))) for _, cells in self.body}]
            candidates = [c for c in holding if c in named] or [c for c in holding if not self.is_numeric(c)]
            candidates = candidates or [c for c in named if not self.is_numeric(c)][:1]
        else:
            # A long file repeats its dates; in a wide one, a column of words is only a remark.
            stamps = [] if key is None else [cell(cells, key) for _, cells in self.body]
            repeats = len(set(stamps)) < len(stamps)
            words = [c for c in columns if not self.is_numeric(c) and len(set(self.sample(c))) > 0]
            numbered = [c for c in named if re.fullmatch(r"[^\d]*", self.keys[c]) and len(columns) > 1]
            candidates = [c for c in named if c in words] or ((numbered[:1] or words) if repeats else [])
        if len(candidates) > 1:
            options = " or ".join(f'"{self.header[column]}"' for column in candidates)
            raise self.grid.error(self.header_row, f"which column names the sites? Set data.site_column = {options}.")
        return candidates[0] if candidates else None

    def quantity_column(self, measures: list[int], settings: Reading) -> int:
        if settings.quantity_column:
            return self.find(settings.quantity_column, "quantity_column")
        candidates = [column for column in measures if _QUANTITY.fullmatch(self.keys[column])] or measures
        if len(candidates) != 1:
            options = " or ".join(f'"{self.header[column]}"' for column in candidates) or '"…"'
            raise self.grid.error(self.header_row, f"which column is the demand? Set data.quantity_column = {options}.")
        return candidates[0]
