"""A DataFrame, as the rows of the file that it would be."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from scn_agents.errors import InputError, shown
from scn_agents.records.formats.grid import NUMBER, Grid, assemble, piece_of


def read_frame(frame: Any, name: Path) -> Grid:
    """The header is row 1. An index with a name is a column."""
    if not isinstance(frame, pd.DataFrame):
        raise InputError(f"{name} = {shown(frame)} is neither a file nor a DataFrame. Pass one of them.")
    if levels := [level for level in frame.index.names if level is not None and level not in frame.columns]:
        frame = frame.reset_index(levels)
    columns = [pa.array([_text(value) for value in column], pa.string()) for _, column in frame.items()]
    header = piece_of([(1, [str(heading) for heading in frame.columns])])
    return assemble(name, [header, (np.arange(len(frame)) + 2, columns)], "DataFrame")


def _text(value: Any) -> str:
    if pd.isna(value) is True:
        return ""
    return f"{NUMBER}{float(value)!r}" if isinstance(value, float | np.floating) else str(value)
