"""Which rows are data, and not totals, remarks or the header again."""

import math

import numpy as np
import pyarrow.compute as pc

from scn_agents.errors import suggestion
from scn_agents.records.cells import headings, numbers
from scn_agents.records.cells.times import not_a_date
from scn_agents.records.formats.grid import FORMULA, Cell, as_cells, as_mask, cell, label
from scn_agents.records.formats.text import folded
from scn_agents.records.formats.workbook import RECALCULATE
from scn_agents.records.settings import Reading, listed
from scn_agents.records.tables.table import Table

_CHUNK = 1000


def is_summary(value: Cell) -> bool:
    return isinstance(value, str) and bool(headings.SUMMARY.fullmatch(headings.words(value)))


def filled_down(table: Table, columns: list[int]) -> Table:
    """Each blank cell takes the one above it, except in a row of totals."""
    body = table.body
    totals = _total_or_header_rows(table, columns)
    for column in columns:
        source = np.maximum.accumulate(np.where(body.is_blank(column) & ~totals, 0, np.arange(len(body))))
        body = body.with_column(column, body.columns[column].take(source))
    return table.with_body(body)


def _total_or_header_rows(table: Table, columns: list[int]) -> np.ndarray:
    """Those with a label such as "Total", or the column's heading."""
    found = np.zeros(len(table.body), dtype=bool)
    for column in columns:
        codes, distinct = table.body.encoded(column)
        flags = as_mask(pc.match_substring_regex(distinct, r"\pL"))
        flags[flags] = [
            is_summary(text) or folded(text) == table.folded_header[column] for text in as_cells(distinct.filter(flags))
        ]
        found |= flags[codes]
    return found


def data_rows(
    table: Table, measures: list[int], date: int | None, dated: np.ndarray | None, counter: int | None
) -> np.ndarray:
    """`dated` says which rows have a valid date."""
    body, width = table.body, len(table.header)
    doubtful = _total_or_header_rows(table, list(range(width))) if dated is None else ~dated
    doubtful[-1] |= dated is None
    kept, positions = np.ones(len(body), dtype=bool), np.flatnonzero(doubtful)
    for first in range(0, len(positions), _CHUNK):
        chunk = positions[first : first + _CHUNK]
        for position, (number, cells) in zip(chunk, body.rows(chunk), strict=True):
            stamp = "" if date is None else cell(cells, date)
            has_numbers = any(numbers.is_number(cell(cells, column)) for column in measures)
            counted = counter is not None and numbers.is_number(cell(cells, counter))
            last = position == len(body) - 1 and not counted
            total = (not counted and any(map(is_summary, cells))) or (
                last and not stamp and _is_sum(table, cells, kept, measures, date)
            )
            remark = not any(map(numbers.is_number, cells)) and not numbers.is_empty(cell(cells, 0))
            if date is None:
                # Among undated rows, only a remark after the last can be told from a bad value.
                remark = remark and last and len(cells) < width
            empty = date is not None and not has_numbers and (bool(measures) or len(cells) < width)
            header_again = [folded(label(value)) for value in cells] == table.folded_header
            if header_again or total or empty or (remark and measures):
                kept[position] = False
            elif date is not None:
                raise not_a_date(body, number, stamp)
    if not kept.any():
        raise body.error(table.header_row, "there are no rows of demand below this header. Add some.")
    for column in range(width, len(body.columns)):
        for position in np.flatnonzero(kept & ~body.is_blank(column))[:1]:
            raise body.error(
                body.numbers[position],
                f"{len(body.rows([position])[0][1])} cells under a header of {width}. Put numbers that contain the "
                "separator in quotes, name the extra column, or set data.separator.",
            )
    return kept


def _is_sum(table: Table, cells: list[Cell], kept: np.ndarray, measures: list[int], date: int | None) -> bool:
    """Whether a last row without a label adds up the others."""

    def adds_up(column: int, decimal: str) -> bool:
        sizes = table.body.mapped(column, lambda value: numbers.parse(value, decimal) or 0.0)[:-1][kept[:-1]]
        total = numbers.parse(cell(cells, column), decimal) or 0.0
        # A few small counts can add up by chance.
        enough = date is not None or unlabelled or (len(sizes) >= 10 and total > 5 * sizes.max())
        return bool(enough and (total or date is None) and math.isclose(total, sizes.sum(), rel_tol=1e-6))

    unlabelled = cell(cells, 0) == "" and 0 not in measures and len(measures) > 2
    agreeing = all if date is None else any
    return bool(measures) and any(agreeing(adds_up(column, decimal) for column in measures) for decimal in ".,")


def rows_matching_where(table: Table, settings: Reading) -> np.ndarray:
    """The rows that `where` keeps."""
    kept = np.ones(len(table.body), dtype=bool)
    for name, values in (settings.where or {}).items():
        codes, texts = table.labels(table.find(name, "where"))
        known = {folded(text): number for number, text in enumerate(texts)}
        for value in listed(values):
            if folded(value) not in known:
                raise table.body.error(table.header_row, f"no row has {name} = {value!r}. {suggestion(value, texts)}")
        kept &= np.isin(codes, [known[folded(value)] for value in listed(values)])
    if not kept.any():
        raise table.body.error(table.header_row, f"no row has all of where = {settings.where}. Leave one out.")
    return kept


def refuse_formulas(table: Table, columns: list[int]) -> None:
    """Rows of totals may have formulas without a value, since they are not read."""
    body = table.body
    if not body.form.count("workbook"):
        return
    found = np.zeros(len(body), dtype=bool)
    for column in columns:
        found |= as_mask(pc.equal(body.columns[column], FORMULA))
    if found.any():
        found &= ~_total_or_header_rows(table, list(range(len(table.header))))
    if found.any():
        raise body.error(
            body.numbers[found.argmax()],
            f"{found.sum():,} rows from here on have formulas without a value: they were never calculated. "
            f"{RECALCULATE}",
        )
