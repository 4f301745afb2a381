"""Cells that say true or false."""

from dataclasses import replace

import pyarrow as pa
import pyarrow.compute as pc

from scn_agents.records.formats.grid import Grid

YES_OR_NO = {"true", "false", "yes", "no", "y", "n", "ja", "nein", "oui", "non", "да", "нет"}
"""The words by which a column is recognised as flags. More are read in a file that is known to hold flags."""
_TRUE = ["true", "yes", "y", "t", "ja", "wahr", "oui", "vrai", "sí", "si", "verdadero", "да", "истина"]
_TRUE += ["j", "sì", "vero", "sim", "waar", "tak", "evet", "ναι", "是", "はい"]
_FALSE = ["false", "no", "n", "f", "nein", "falsch", "non", "faux", "falso", "нет", "ложь"]
_FALSE += ["não", "nao", "nee", "onwaar", "nej", "nie", "hayır", "όχι", "否", "いいえ"]
_TICKS = ["x", "✓", "✔"]


def is_flag(text: str) -> bool:
    return text.lower() in (*_TRUE, *_FALSE, *_TICKS, "0", "1")


def as_flag(text: str) -> bool | None:
    """None for a text that is neither."""
    lower = text.lower()
    if lower in (*_TRUE, *_TICKS, "1", "1.0", "-1"):  # some databases write true as -1
        return True
    return False if lower in (*_FALSE, "0", "0.0") else None


def flag_cells(texts: pa.ChunkedArray, ticks: bool = False) -> pa.ChunkedArray:
    """True and false as 1 and 0. With `ticks`, an x is true too."""
    lower = pc.utf8_lower(texts)
    cells = pc.if_else(pc.is_in(lower, pa.array(_FALSE)), "0", texts)
    return pc.if_else(pc.is_in(lower, pa.array(_TRUE + _TICKS * ticks)), "1", cells)


def flags_as_numbers(grid: Grid) -> Grid:
    """True and false as 1 and 0, below the first row."""
    columns = [pa.chunked_array([*column[:1].chunks, *flag_cells(column[1:]).chunks]) for column in grid.columns]
    return replace(grid, columns=columns)
