"""A file's cells, held by column, so that each distinct value is looked at once."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from itertools import zip_longest
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from scn_agents import limits
from scn_agents.errors import InputError

Cell = str | float
"""A float is a number that the file stored as one, so it has no decimal mark to guess."""
Row = tuple[int, list[Cell]]

NUMBER, MERGED, FORMULA = "\x01", "\x02", "\x03"
"""Columns hold text. These begin a stored number, a number merged down from above, and a formula without a value."""
PADDING = " \t\xa0\u202f\u200b\ufeff"


def to_cell(text: str) -> Cell:
    if text[:1] in (NUMBER, MERGED) and text:
        try:
            return float(text[1:])
        except ValueError:
            return text[1:]
    # Spreadsheets write ="…" to keep a value as text.
    return text[2:-1] if text.startswith('="') and text.endswith('"') else text


def cell(cells: list[Cell], column: int) -> Cell:
    return cells[column] if column < len(cells) else ""


def label(value: Cell) -> str:
    if isinstance(value, str):
        return value
    # A code of sixteen digits is still exact as a float.
    return f"{value:.16g}" if 1e15 <= value < 1e16 else f"{value:.15g}"


def as_cells(texts: Any) -> list[Cell]:
    return [to_cell(text) for text in texts.to_pylist()]


def as_mask(flags: Any) -> np.ndarray:
    return np.array(flags.to_numpy(zero_copy_only=False), dtype=bool)


def encode(texts: Any) -> tuple[np.ndarray, pa.Array]:
    """For each text its position among the distinct ones, and those, in the order in which they first appear."""
    encoded = pc.dictionary_encode(texts)
    # The chunks of one encoding share their dictionary.
    chunks = encoded.chunks if isinstance(encoded, pa.ChunkedArray) else [encoded]
    if not chunks:
        return np.zeros(0, dtype=np.int32), pa.array([], texts.type)
    return np.concatenate([chunk.indices.to_numpy() for chunk in chunks]), chunks[-1].dictionary


@dataclass(frozen=True, eq=False)
class Grid:
    path: Path
    numbers: np.ndarray
    """Each row's number in the file. Blank rows are left out."""
    columns: list[pa.ChunkedArray]
    form: str
    separator: str | None = None
    warnings: tuple[str, ...] = ()
    _encoded: dict[int, tuple[np.ndarray, pa.Array]] = field(default_factory=dict, init=False)

    def __len__(self) -> int:
        return len(self.numbers)

    def error(self, row: int, problem: str) -> InputError:
        return InputError(f"{self.path}, row {row}: {problem}")

    def rows(self, positions: Iterable[int] | None = None) -> list[Row]:
        """Without the empty cells at their ends."""
        part = self if positions is None else self.taking(np.fromiter(positions, int))
        rows = [list(cells) for cells in zip(*map(as_cells, part.columns), strict=True)]
        for cells in rows:
            while cells and cells[-1] == "":
                cells.pop()
        return list(zip(part.numbers.tolist(), rows, strict=True))

    def head(self, count: int) -> list[Row]:
        return self.between(0, count).rows()

    def between(self, start: int, stop: int | None = None) -> "Grid":
        return replace(self, numbers=self.numbers[start:stop], columns=[column[start:stop] for column in self.columns])

    def taking(self, positions: np.ndarray) -> "Grid":
        return replace(
            self, numbers=self.numbers[positions], columns=[column.take(positions) for column in self.columns]
        )

    def keeping(self, wanted: np.ndarray) -> "Grid":
        if wanted.all():
            return self
        flags = pa.array(wanted)
        return replace(self, numbers=self.numbers[wanted], columns=[column.filter(flags) for column in self.columns])

    def with_column(self, number: int, texts: Any) -> "Grid":
        texts = texts if isinstance(texts, pa.ChunkedArray) else pa.chunked_array([texts])
        return replace(self, columns=[texts if n == number else column for n, column in enumerate(self.columns)])

    def encoded(self, column: int) -> tuple[np.ndarray, pa.Array]:
        if column not in self._encoded:
            self._encoded[column] = encode(self.columns[column])
        return self._encoded[column]

    def mapped(self, column: int, function: Callable[[Cell], Any]) -> np.ndarray:
        codes, distinct = self.encoded(column)
        return np.array([function(value) for value in as_cells(distinct)])[codes]

    def is_blank(self, column: int) -> np.ndarray:
        return as_mask(pc.equal(self.columns[column], ""))

    def at(self, position: int | np.integer, column: int) -> Cell:
        return to_cell(self.columns[column][int(position)].as_py())


Piece = tuple[np.ndarray, list[pa.Array]]
"""The numbers of some rows, and their columns."""


def piece_of(rows: Sequence[tuple[int, list[str]]]) -> Piece:
    columns = zip_longest(*(cells for _, cells in rows), fillvalue="")
    return np.array([number for number, _ in rows], dtype=np.int64), [pa.array(texts, pa.string()) for texts in columns]


def check_size(path: Path, rows: int, columns: int = 1) -> None:
    if rows > limits.DATA_ROWS:
        raise InputError(f"{path} has over {limits.DATA_ROWS:,} rows. Sum it to days or hours first, or split it.")
    if rows * columns > limits.DATA_CELLS:
        raise InputError(f"{path} has over {limits.DATA_CELLS:,} cells. Leave out the columns that you do not need.")


def check_unpacked(path: Path, size: int) -> None:
    if size > limits.DATA_BYTES:
        raise InputError(
            f"{path} unpacks to over the limit of {limits.DATA_BYTES // 10**6:,} MB. Keep only what you need."
        )


def without_empty_end(cells: list[str]) -> list[str]:
    """A row that is styled out to a sheet's last column has thousands of empty cells."""
    while cells and not cells[-1].strip(PADDING):
        cells.pop()
    return cells


def assemble(path: Path, pieces: Iterable[Piece], form: str, separator: str | None = None) -> Grid:
    """Trims every cell, and drops the blank rows."""
    parts = [(numbers, [pc.utf8_trim(texts, PADDING) for texts in columns]) for numbers, columns in pieces]
    width = max((len(columns) for _, columns in parts), default=0)
    check_size(path, sum(len(numbers) for numbers, _ in parts), width)
    columns = [
        pa.chunked_array(
            [own[n] if n < len(own) else pa.repeat("", len(numbers)) for numbers, own in parts], pa.string()
        )
        for n in range(width)
    ]
    grid = Grid(
        path, np.concatenate([np.zeros(0, np.int64), *(numbers for numbers, _ in parts)]), columns, form, separator
    )
    blank = np.ones(len(grid), dtype=bool)
    for number in range(width):
        if not blank.any():
            break
        blank &= grid.is_blank(number)
    return grid.keeping(~blank)
