"""Where an export's table is: on which sheet, and under which row."""

from collections.abc import Collection, Mapping
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from scn_agents.errors import InputError, some_names
from scn_agents.records.catalogue.codes import Codes
from scn_agents.records.catalogue.vocabulary import HINTED, Column
from scn_agents.records.cells import numbers
from scn_agents.records.formats.grid import Grid, Piece, assemble, label
from scn_agents.records.formats.sheets import Sheets, distinct_texts
from scn_agents.records.formats.text import folded
from scn_agents.records.tables.header import HEADER_ROWS
from scn_agents.records.tables.table import Table

SHEET_NAME = "(sheet name)"
"""The heading of the first column of joined sheets."""
_QUANTITIES = ("on_hand", "available", "ordered", "remaining")


class Wanted(NamedTuple):
    known: Mapping[str, Column]
    named: Collection[str]
    """The headings that settings give, folded."""


def table_in(grid: Grid, wanted: Wanted) -> Table | None:
    """Under the row with the most known headings."""

    def score(cells: list[str]) -> int:
        texts = [text for text in cells if text and not numbers.is_number(text)]
        ranks = [{column.rank(text) for column in wanted.known.values()} - {None} for text in texts]
        sure = sum(folded(text) in wanted.named or bool(own - {HINTED}) for text, own in zip(texts, ranks, strict=True))
        return (2 * sure + any(ranks)) * (len(texts) > 1 or len(grid.columns) == 1)

    rows = [(number, [label(value) for value in cells]) for number, cells in grid.head(HEADER_ROWS)]
    scores = [score(cells) for _, cells in rows]
    if not any(scores):
        return None
    position = scores.index(max(scores))
    return Table(grid.between(position + 1), *rows[position])


def possible_sheets(sheets: Sheets, wanted: Wanted, products: Codes) -> list[str]:
    """Those that name a product, or whose header has a product and a quantity. The best header comes first."""
    found = {title: _meanings(grid, wanted) for title, grid in sheets.items()}

    def is_possible(title: str) -> bool:
        # A header without rows may be the open orders, on a day without any.
        has_header = "product" in found[title] and not found[title].isdisjoint(_QUANTITIES)
        return has_header or bool(products.count_in(distinct_texts(sheets[title])))

    possible = list(filter(is_possible, sheets)) or list(sheets)
    return sorted(possible, key=lambda title: (-len(found[title]), -len(sheets[title])))


def _meanings(grid: Grid, wanted: Wanted) -> set[str]:
    table = table_in(grid, wanted)
    header = table.header if table else []
    return {key for key, column in wanted.known.items() if any(column.rank(name) is not None for name in header)}


def joined(tables: Mapping[str, Table]) -> Grid:
    """One table, with each row's sheet in a column before the others. Rows keep their numbers."""
    (first_title, first), *_ = tables.items()
    pieces: list[Piece] = [(np.array([first.header_row]), [pa.array([h]) for h in (SHEET_NAME, *first.header)])]
    for title, table in tables.items():
        if sorted(table.folded_header) != sorted(first.folded_header):
            differing = [name for name in (*first.header, *table.header) if _is_in_one(name, first, table)]
            raise InputError(
                f"{first.body.path} has a sheet for each place, but {first_title!r} and {title!r} differ in their "
                f"columns: {some_names(list(map(repr, differing)))}. Give all the same headings, or leave a sheet out "
                f'with exports.stock.places = {{ "{title}" = "" }}.'
            )
        # A remark fills one cell, and is told by that.
        titles = [title * (sum(value != "" for value in cells) > 1) for _, cells in table.body.rows()]
        columns = [table.body.columns[column].combine_chunks() for column in _in_order_of(first, table)]
        pieces.append((table.body.numbers, [pa.array(titles, pa.string()), *columns]))
    return assemble(first.body.path, pieces, f"workbook, sheets {some_names(list(map(repr, tables)))}")


def _is_in_one(name: str, first: Table, second: Table) -> bool:
    return first.folded_header.count(folded(name)) != second.folded_header.count(folded(name))


def _in_order_of(first: Table, table: Table) -> list[int]:
    """The columns of `table` under the headings of `first`, and then those without a heading."""
    left, order = list(range(len(table.body.columns))), []
    for name in first.folded_header:
        order.append(next(column for column in left if table.folded_header[column] == name))
        left.remove(order[-1])
    return order + left
