"""Lists whose rows have dates: opening them, and reading their dates and numbers."""

import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from scn_agents import limits
from scn_agents.clock import DAY
from scn_agents.errors import InputError, shown
from scn_agents.files import read_bytes
from scn_agents.records.cells.headings import words
from scn_agents.records.cells.numbers import read_numbers
from scn_agents.records.cells.times import parse_date_column, to_seconds
from scn_agents.records.formats.grid import Grid, label
from scn_agents.records.formats.opening import read_grid
from scn_agents.records.questions import Questions
from scn_agents.records.settings import Reading
from scn_agents.records.tables.header import HEADER_ROWS
from scn_agents.records.tables.rows import refuse_formulas
from scn_agents.records.tables.table import Table

NO_DATE = -1


class Dates(NamedTuple):
    """Both are [column, row]."""

    minutes: np.ndarray
    """From the year 1, or NO_DATE for an empty cell."""
    is_month: np.ndarray


def open_list(path: Path, names: Sequence[str], is_header: Callable[[list[str]], bool], wanted: str) -> Table:
    """`is_header` is given a row's cells as plain words. `wanted` describes a header, for the error without one."""
    grid = read_grid(read_bytes(path, limits.DATA_BYTES), path, Reading(), names)
    for position, (_, cells) in enumerate(grid.head(HEADER_ROWS)):
        if is_header([words(label(value)) for value in cells]):
            table = Table.under(grid, position)
            break
    else:
        raise InputError(f"{path} has no header with {wanted}")
    refuse_formulas(table, list(range(len(table.header))))
    body, width = table.body, len(table.header)
    for column in range(width, len(body.columns)):
        for row in body.numbers[~body.is_blank(column)][:1]:
            remedy = "Put numbers that contain the separator in quotes, or name the extra column."
            raise body.error(row, f"there are more cells than the header's {width}. {remedy}")
    return table


def read_dates(
    table: Table, columns: list[int], settings: Reading, warnings: list[str], order: str | None = None
) -> Dates:
    """The order of day and month is decided once for all the columns, unless `order` is the file's own setting."""
    body = table.body
    texts = pa.chunked_array([chunk for column in columns for chunk in body.columns[column].chunks], pa.string())
    parsed, rows = parse_date_column(texts), np.tile(body.numbers, len(columns))
    # A list may skip months, which sales may not. With its year in full, a month cannot be a day without a year.
    months = [
        bool(day and day.is_month and re.search(r"\d{4}", text))
        for day, text in zip(parsed.parsed_dates, parsed.texts.to_pylist(), strict=True)
    ]
    days = [
        day and replace(day, is_month=day.is_month and not month)
        for day, month in zip(parsed.parsed_dates, months, strict=True)
    ]
    parsed, valid = replace(parsed, parsed_dates=days), parsed.valid
    for position in np.flatnonzero(~valid & ~np.concatenate([body.is_blank(column) for column in columns]))[:1]:
        column = columns[position // len(body)]
        problem = f"{table.header[column]} = {shown(label(body.at(position % len(body), column)))} is not a date"
        raise body.error(rows[position], f"{problem}. Write it as 2024-01-31, or remove the row.")
    minutes = np.full(len(rows), NO_DATE)
    if valid.any():

        def read(fallback: str | None, questions: Questions) -> np.ndarray:
            return to_seconds(body, parsed.keeping(valid), rows[valid], order or fallback, questions)[0]

        minutes[valid] = _by_file_or_setting(body, read, settings.date_order, warnings) // 60 - DAY
    return Dates(minutes.reshape(len(columns), -1), np.array(months)[parsed.codes].reshape(len(columns), -1))


def read_amounts(
    body: Grid, columns: list[int], settings: Reading, warnings: list[str], decimal: str | None = None
) -> np.ndarray:
    """[column, row], with NaN for an empty cell. `decimal` is the file's own setting."""

    def read(fallback: str | None, questions: Questions) -> np.ndarray:
        return read_numbers(body, columns, decimal or fallback, questions)[0]

    return _by_file_or_setting(body, read, settings.decimal, warnings)


def _by_file_or_setting(
    body: Grid, read: Callable[[str | None, Questions], np.ndarray], setting: str | None, warnings: list[str]
) -> np.ndarray:
    """A list often comes from another program than the sales, so their setting decides only what it leaves open."""
    try:
        with (questions := Questions(body.path)).answered():
            found = read(None, questions)
    except InputError as error:
        if setting is None or not error.settings:
            raise
        with (questions := Questions(body.path)).answered():
            found = read(setting, questions)
    warnings += [f"{body.path}, {warning}" for warning in questions.warnings]
    return found
