"""A CSV, TSV or xlsx file as numbered rows of cells."""

import csv
import io
import re
import warnings
import zipfile
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, time, timedelta
from itertools import islice
from pathlib import Path
from typing import Any

from scn_agents import limits
from scn_agents.errors import InputError, suggestion
from scn_agents.files import read_bytes
from scn_agents.records.settings import Reading
from scn_agents.records.text import decode, folded

Cell = str | float
"""A float is a number that a workbook stored as one, so it has no decimal mark to guess."""
Row = tuple[int, list[Cell]]

_SEPARATORS = {"\t": "tabs", ";": "semicolons", "|": "bars", ",": "commas"}
_ONE_COLUMN = "\x1f"
_PADDING = " \t\xa0\u202f\u200b\ufeff"
_SAMPLE_ROWS = 300
_MOST_ROWS = 3_000_000


@dataclass(frozen=True)
class Grid:
    path: Path
    rows: list[Row]
    """Blank rows are left out, and so are empty cells at the end of a row."""
    form: str
    separator: str | None = None

    def error(self, row: int, problem: str) -> InputError:
        return InputError(f"{self.path}, row {row}: {problem}")


def cell(cells: list[Cell], column: int) -> Cell:
    return cells[column] if column < len(cells) else ""


def label(value: Cell) -> str:
    return value if isinstance(value, str) else f"{value:.15g}"


def read_grid(path: Path, settings: Reading, names: Sequence[str]) -> Grid:
    content = read_bytes(path, limits.DATA_BYTES)
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{path} is an old or password-protected workbook. Save it as .xlsx or CSV.")
    read = _workbook if content.startswith(b"PK\x03\x04") else _delimited
    grid = read(content, path, settings, names)
    if len(grid.rows) < 2:
        raise InputError(f"{path} has too few rows. It needs a header and at least one row of demand.")
    return grid


def _numbered(rows: Any, path: Path) -> list[Row]:
    numbered = []
    for number, cells in rows:
        while cells and cells[-1] == "":
            cells.pop()
        if cells:
            numbered.append((number, cells))
        if number > _MOST_ROWS:
            raise InputError(f"{path} has over {_MOST_ROWS:,} rows. Sum it to days or hours first.")
    return numbered


def _delimited(content: bytes, path: Path, settings: Reading, names: Sequence[str]) -> Grid:
    text, encoding = decode(content, path, settings.encoding, names)
    if text.count("\n") > _MOST_ROWS:
        raise InputError(f"{path} has over {_MOST_ROWS:,} rows. Sum it to days or hours first.")
    declared = re.match(r'"?sep=(.)"?[^\w\n]*\n', text, re.IGNORECASE)
    if declared:
        text = text[declared.end() - 1 :]
    separator = settings.separator or (declared[1] if declared else _guess_separator(text))
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    try:
        rows = _numbered(((reader.line_num, [_tidy(text) for text in cells]) for cells in reader), path)
    except csv.Error as error:
        raise InputError(f"{path}, row {reader.line_num}: {error}. Look for an unclosed quote.") from None
    columns = "one column" if separator == _ONE_COLUMN else f"separated by {_SEPARATORS.get(separator, separator)}"
    return Grid(path, rows, f"{encoding} text, {columns}", separator)


def _tidy(text: str) -> str:
    text = text.strip(_PADDING)
    # Spreadsheets write ="…" to keep a value as text.
    return text[2:-1] if text.startswith('="') and text.endswith('"') else text


def _guess_separator(text: str) -> str:
    """The mark that splits most rows, and their header."""
    lines = [line for line in islice(io.StringIO(text), _SAMPLE_ROWS) if line.strip()]

    def fit(separator: str) -> float:
        try:
            rows = list(csv.reader(lines, delimiter=separator, skipinitialspace=True))
        except csv.Error:
            return 0
        split = sum(len(cells) > 1 for cells in rows)
        # A decimal comma splits the rows of a one-column file, but not its header.
        worded = [cells for cells in rows if re.search(r"[^\W\d]", "".join(cells))]
        return 0 if worded and all(len(cells) == 1 for cells in worded) else split / max(1, len(rows))

    fits = {separator: fit(separator) for separator in _SEPARATORS}
    # Commas also occur in numbers, dates and titles, so any other mark that fits most rows wins.
    return next((separator for separator, share in fits.items() if share >= 0.5), _ONE_COLUMN)


def _workbook(content: bytes, path: Path, settings: Reading, names: Sequence[str]) -> Grid:
    import openpyxl

    try:
        unpacked = sum(entry.file_size for entry in zipfile.ZipFile(io.BytesIO(content)).infolist())
        if unpacked > limits.UNPACKED_BYTES:
            raise InputError(f"{path} unpacks to over {limits.UNPACKED_BYTES // 10**6} MB. Save one sheet as CSV.")
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles, which are not read
            book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
            sheets = [sheet for sheet in book.worksheets if settings.sheet or sheet.sheet_state == "visible"]
            if settings.sheet:
                sheets = [sheet for sheet in sheets if folded(sheet.title) == folded(settings.sheet)]
                if not sheets:
                    hint = suggestion(settings.sheet, book.sheetnames)
                    raise InputError(f"{path} has no sheet = {settings.sheet!r}. {hint}")
            grids = {sheet.title: _sheet_rows(sheet, path) for sheet in sheets}
    except InputError:
        raise
    except Exception as error:  # openpyxl lets the errors of zip, XML and its own parts through
        raise InputError(f"{path} is not a readable .xlsx workbook ({error}). Save it again, or as CSV.") from None
    title = _choose_sheet(grids, names, path)
    return Grid(path, grids.get(title, []), f"workbook, sheet {title!r}")


def _sheet_rows(sheet: Any, path: Path) -> list[Row]:
    sheet.reset_dimensions()  # some exporters declare too few rows
    rows = enumerate(sheet.iter_rows(values_only=True), 1)
    return _numbered(((number, [_from_workbook(value) for value in values]) for number, values in rows), path)


def _from_workbook(value: Any) -> Cell:
    if isinstance(value, int | float) and not isinstance(value, bool):
        return float(value)
    if isinstance(value, timedelta):
        minutes = round(value.total_seconds() / 60)
        return f"{minutes // 60}:{minutes % 60:02d}"
    if isinstance(value, date | time):
        return value.isoformat()
    return "" if value is None else _tidy(str(value))


def _choose_sheet(grids: dict[str, list[Row]], names: Sequence[str], path: Path) -> str:
    wanted = {folded(name) for name in names}
    filled = [title for title, rows in grids.items() if len(rows) > 1]
    if len(filled) > 1:
        filled = [
            title for title in filled if wanted <= {folded(label(c)) for _, cells in grids[title] for c in cells}
        ] or filled
    if len(filled) > 1:
        raise InputError(f'{path} has several sheets of data: {", ".join(filled)}. Set data.sheet = "{filled[0]}".')
    return filled[0] if filled else ""
