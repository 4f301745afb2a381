"""CSV and its kin. Arrow parses the regular stretches of a large file, and the csv module all else."""

import csv
import io
import re
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.csv

from scn_agents.errors import InputError
from scn_agents.records.formats.grid import Grid, Piece, assemble, check_size, piece_of
from scn_agents.records.formats.text import to_utf8
from scn_agents.records.settings import Reading

ONE_COLUMN = "\x1f"
_SEPARATORS = {"\t": "tabs", ";": "semicolons", "|": "bars", ",": "commas"}
_SAMPLE_ROWS = 300
_FIRST_BYTES = 2**16
_PIECE_BYTES = 2**22
_MOST_QUOTED_LINES = 100


def read_delimited(content: bytes, path: Path, settings: Reading, names: Sequence[str]) -> Grid:
    check_size(path, content.count(b"\n") - 1)
    content, encoding = to_utf8(content, path, settings.encoding, names)
    if declared := re.match(rb'"?sep=([ -~\t])"?[^\w\n]*\n', content, re.IGNORECASE):
        content = content[declared.end() - 1 :]
    separator = settings.separator or (declared[1].decode() if declared else _guess_separator(content))
    columns = "one column" if separator == ONE_COLUMN else f"separated by {_SEPARATORS.get(separator, separator)}"
    return assemble(path, _pieces(content, separator, path), f"{encoding} text, {columns}", separator)


def _pieces(content: bytes, separator: str, path: Path) -> Iterator[Piece]:
    start = lines = 0
    while start < len(content):
        end = _line_end(content, start + (_PIECE_BYTES if start else _FIRST_BYTES))
        quotes = content.count(b'"', start, end)
        for _ in range(_MOST_QUOTED_LINES):
            if quotes % 2 == 0:
                break
            before, end = end, _line_end(content, end)
            quotes += content.count(b'"', before, end)
        text = content[start:end]
        count = text.count(b"\n") + (not text.endswith(b"\n"))
        columns = _regular(text, separator, count) if start else None
        yield (lines + 1 + np.arange(count), columns) if columns else _irregular(text, separator, lines, path)
        start, lines = end, lines + count
        check_size(path, lines - 1)


def _line_end(content: bytes, position: int) -> int:
    return content.find(b"\n", position) + 1 or len(content)


def _regular(text: bytes, separator: str, lines: int) -> list[pa.Array] | None:
    """None unless every line is one row, and all have as many cells."""
    if not separator.isascii() or f'{separator} "'.encode() in text:
        return None
    try:
        first = next(csv.reader([text[: _line_end(text, 0)].decode()], delimiter=separator))
        names = [str(number) for number in range(max(1, len(first)))]
        table = pyarrow.csv.read_csv(
            pa.BufferReader(text),
            pyarrow.csv.ReadOptions(column_names=names, use_threads=False, block_size=len(text) + 1),
            pyarrow.csv.ParseOptions(delimiter=separator, newlines_in_values=True, ignore_empty_lines=False),
            pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(names, pa.string()), check_utf8=False),
        )
    except (pa.ArrowInvalid, csv.Error):
        return None
    return [column.combine_chunks() for column in table.columns] if len(table) == lines else None


def _irregular(text: bytes, separator: str, lines_before: int, path: Path) -> Piece:
    reader = csv.reader(io.StringIO(text.decode()), delimiter=separator, skipinitialspace=True)
    try:
        rows = [(lines_before + reader.line_num, cells) for cells in reader if cells]
    except csv.Error as error:
        raise InputError(
            f"{path}, row {lines_before + reader.line_num}: {error}. Look for an unclosed quote."
        ) from None
    check_size(path, len(rows), max((len(cells) for _, cells in rows), default=0))
    return piece_of(rows)


def _guess_separator(content: bytes) -> str:
    """The mark that splits most rows, and their header."""
    head = content[: 16 * _FIRST_BYTES].decode(errors="ignore").split("\n", _SAMPLE_ROWS)[:_SAMPLE_ROWS]
    lines = [f"{line}\n" for line in head if line.strip()]

    def fit(separator: str) -> float:
        try:
            rows = list(csv.reader(lines, delimiter=separator, skipinitialspace=True))
        except csv.Error:
            return 0
        split = sum(len(cells) > 1 for cells in rows)
        # A decimal comma splits the rows of a one-column file, but not its header.
        worded = [cells for cells in rows if re.search(r"[^\W\d]", "".join(cells))]
        return 0 if worded and all(len(cells) == 1 for cells in worded) else split / max(1, len(rows))

    # Commas also occur in numbers, dates and titles, so any other mark that fits most rows wins.
    return next((separator for separator in _SEPARATORS if fit(separator) >= 0.5), ONE_COLUMN)
