"""Which sheets of a workbook can hold sales."""

from scn_agents.records.cells import dates, numbers
from scn_agents.records.formats.grid import Cell, Grid
from scn_agents.records.formats.sheets import Sheets
from scn_agents.records.tables.header import HEADER_ROWS
from scn_agents.records.tables.table import SAMPLE_ROWS

_LEAST_VALUES = 7
"""With fewer numbers and fewer dates, a sheet is a cover or a list of parameters."""


def sheets_of_sales(sheets: Sheets) -> list[str]:
    """Those with dates come first, and then the longer ones."""
    counts = {title: _dates_and_numbers(grid) for title, grid in sheets.items()}
    large = [title for title in sheets if max(counts[title]) >= _LEAST_VALUES]
    # A month that has just begun has few rows, under the same header as the others.
    headers = {row for title in large for row in _rows_of_words(sheets[title])}
    possible = [title for title in sheets if title in large or headers & _rows_of_words(sheets[title])]
    return sorted(possible or sheets, key=lambda title: (counts[title][0] < _LEAST_VALUES, -len(sheets[title])))


def _dates_and_numbers(grid: Grid) -> tuple[int, int]:
    cells = [value for _, row in grid.head(SAMPLE_ROWS) for value in row[:SAMPLE_ROWS]]
    texts = [value for value in cells if not numbers.is_number(value)]
    dated = {text for text in set(texts) if dates.parse(text)}
    return sum(text in dated for text in texts), len(cells) - len(texts)


def _rows_of_words(grid: Grid) -> set[tuple[Cell, ...]]:
    rows = (tuple(cells) for _, cells in grid.head(HEADER_ROWS))
    return {cells for cells in rows if not any(map(numbers.is_number, cells))}
