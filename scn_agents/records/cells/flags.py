"""Cells that say true or false."""

from dataclasses import replace

import pyarrow as pa
import pyarrow.compute as pc

from scn_agents.records.formats.grid import Grid

YES_OR_NO = {"true", "false", "yes", "no", "y", "n", "ja", "nein", "oui", "non", "да", "нет"}
"""The words by which a column is recognised as flags. More are read in a file that is known to hold flags."""
_TRUE = ["true", "yes", "y", "t", "ja", "wahr", "oui", "vrai", "sí", "si", "verdadero", "да", "истина"]
_FALSE = ["false", "no", "n", "f", "nein", "falsch", "non", "faux", "falso", "нет", "ложь"]


def flags_as_numbers(grid: Grid) -> Grid:
    """True and false as 1 and 0, below the first row."""
    columns = []
    for column in grid.columns:
        lower = pc.utf8_lower(column[1:])
        cells = pc.if_else(pc.is_in(lower, pa.array(_FALSE)), "0", column[1:])
        cells = pc.if_else(pc.is_in(lower, pa.array(_TRUE)), "1", cells)
        columns.append(pa.chunked_array([*column[:1].chunks, *cells.chunks]))
    return replace(grid, columns=columns)
