"""CSV and its kin. Arrow parses the regular stretches of a large file, and the csv module all else."""

import csv
import io
import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.csv

from scn_agents.errors import InputError, shown
from scn_agents.records.formats.grid import Grid, Piece, assemble, check_size, piece_of, without_empty_end
from scn_agents.records.formats.text import to_utf8
from scn_agents.records.settings import Reading

ONE_COLUMN = "\x1f"
_SEPARATORS = {"\t": "tabs", ";": "semicolons", "|": "bars", ",": "commas"}
_SAMPLE_ROWS = 300
_FIRST_BYTES = 2**16
_PIECE_BYTES = 2**22


def read_delimited(content: bytes, path: Path, settings: Reading, names: Sequence[str]) -> Grid:
    check_size(path, content.count(b"\n") - 1)
    content, encoding, doubt = to_utf8(content, path, settings.encoding, names)
    if declared := re.match(rb'"?sep=([ -~\t])"?[^\w\n]*\n', content, re.IGNORECASE):
        content = content[declared.end() - 1 :]
    separator = settings.separator or (declared[1].decode() if declared else _guess_separator(content))
    columns = "one column" if separator == ONE_COLUMN else f"separated by {_SEPARATORS.get(separator, separator)}"
    grid = assemble(path, _pieces(content, separator, path), f"{encoding} text, {columns}", separator)
    return replace(grid, warnings=(doubt,)) if doubt else grid


def _pieces(content: bytes, separator: str, path: Path) -> Iterator[Piece]:
    start = lines = 0
    while start < len(content):
        end = _line_end(content, start + (_PIECE_BYTES if start else _FIRST_BYTES))
        text = content[start:end]
        count = text.count(b"\n") + (not text.endswith(b"\n"))
        if start and (columns := _regular(text, separator, count)):
            yield lines + 1 + np.arange(count), columns
        else:
            piece, end = _irregular(content, start, end, separator, lines, path)
            yield piece
        start, lines = end, lines + content.count(b"\n", start, end)
        check_size(path, lines - 1)


def _line_end(content: bytes, position: int) -> int:
    return content.find(b"\n", position) + 1 or len(content)


def _regular(text: bytes, separator: str, lines: int) -> list[pa.Array] | None:
    """None unless every line is one row, and all have as many cells."""
    if not separator.isascii() or f'{separator} "'.encode() in text:
        return None
    try:
        first = _cells(text[: _line_end(text, 0)].decode(), separator)
        last = text[text.rfind(b"\n", 0, -1) + 1 :].decode()
        if any("\n" in cell for cell in _cells(last.removesuffix("\n") + "\n", separator)):
            return None  # a quote is still open at the end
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


def _cells(line: str, separator: str) -> list[str]:
    return next(csv.reader([line], delimiter=separator, skipinitialspace=True))


def _irregular(
    content: bytes, start: int, end: int, separator: str, lines_before: int, path: Path
) -> tuple[Piece, int]:
    """The rows that begin between `start` and `end`, and where the last of them ends."""
    stream, rows = io.BytesIO(content), []
    stream.seek(start)
    row_lines: list[str] = []

    def lines() -> Iterator[str]:
        for line in stream:
            row_lines.append(line.decode())
            yield row_lines[-1]
        row_lines.append("")  # the reader asks for more only while a quote is open

    def check_quotes() -> None:
        if (unclosed := _line_of_unclosed_quote("".join(row_lines), separator)) is not None:
            raise InputError(
                f"{path}, row {lines_before + unclosed + 1}: a quote in {shown(row_lines[unclosed].strip(), 100)} is "
                "not closed, so the rows after it would be lost. Close the quote, or remove it."
            ) from None

    try:
        for cells in csv.reader(lines(), delimiter=separator, skipinitialspace=True):
            if len(row_lines) > 1:
                check_quotes()
            lines_before += len(row_lines)
            row_lines.clear()
            if without_empty_end(cells):
                rows.append((lines_before, cells))
            if stream.tell() >= end:
                break
    except csv.Error as error:
        check_quotes()
        raise InputError(f"{path}, row {lines_before + 1}: {error}. Shorten the cell.") from None
    check_size(path, len(rows), max((len(cells) for _, cells in rows), default=0))
    return piece_of(rows), stream.tell()


def _line_of_unclosed_quote(row: str, separator: str) -> int | None:
    """Counted from 0, in the text of one row. A cell may well have several lines, but not hold other rows."""
    mark = re.escape(separator)
    for match in re.finditer(rf'(?:^|(?<={mark})) *"(?P<text>(?:[^"]++|"")*+)(?P<closing>"?)', row):
        line = row.count("\n", 0, match.start())
        if not match["closing"]:
            return line
        if "\n" in match["text"]:
            # The quote that seems to close it may stand for inches, as in 12" cake.
            ends_cell = re.match(rf" *({mark}|$)", row[match.end() :])
            without_opening = row[: match.start()] + row[match.start("text") :]
            own, *later = without_opening.split("\n")[line : line + match["text"].count("\n") + 1]
            if not ends_cell or any(_are_alike(own, other, separator) for other in later):
                return line
    return None


def _are_alike(line: str, other: str, separator: str) -> bool:
    """Whether two lines have as many cells, and a date or a number of one form in the same place."""
    forms, other_forms = (_cells(re.sub(r"\d+", "0", text), separator) for text in (line, other))
    if len(forms) < 2 or len(forms) != len(other_forms):
        return False
    return any("0" in form and form == other_form for form, other_form in zip(forms, other_forms, strict=True))


def _guess_separator(content: bytes) -> str:
    """The mark that splits most rows, and their header."""
    head = content[: 16 * _FIRST_BYTES].decode(errors="ignore").split("\n", _SAMPLE_ROWS)[:_SAMPLE_ROWS]
    lines = [f"{line}\n" for line in head if line.strip()]

    def split(separator: str) -> list[list[str]]:
        try:
            return list(csv.reader(lines, delimiter=separator, skipinitialspace=True))
        except csv.Error:
            return []

    comma_widths = {len(cells) for cells in split(",")}
    commas_make_table = len(comma_widths) == 1 and comma_widths != {1}

    def fit(separator: str) -> float:
        rows = split(separator)
        if not rows or (commas_make_table and len(rows[0]) == 1):
            return 0  # the mark is in the names, and not in the header
        # A decimal comma splits the rows of a one-column file, but not its header.
        worded = [cells for cells in rows if re.search(r"[^\W\d]", "".join(cells))]
        if worded and all(len(cells) == 1 for cells in worded):
            return 0
        return sum(len(cells) > 1 for cells in rows) / len(rows)

    # Commas also occur in numbers, dates and titles, so any other mark that fits most rows wins.
    return next((separator for separator in _SEPARATORS if fit(separator) >= 0.5), ONE_COLUMN)
