"""Data that a report's scripts draw from, in few bytes."""

import json
import math

import numpy as np
from markupsafe import Markup


def script_json(data: object) -> Markup:
    """For a <script type="application/json">, which no text in it can end."""
    text = json.dumps(data, separators=(",", ":"), ensure_ascii=False, allow_nan=False)
    return Markup(text.replace("<", "\\u003c"))


def compact(values: np.ndarray) -> list[float | None]:
    """With three digits of the largest, and at least one decimal. NaN becomes None."""
    largest = np.fmax.reduce(np.abs(values), initial=0)
    if (values == np.round(values)).all():
        return values.astype(np.int64).tolist()
    decimals = min(6, max(1, 2 - int(np.floor(np.log10(largest))))) if largest else 0
    return [
        None if math.isnan(value) else int(value) if value.is_integer() else value
        for value in values.round(decimals).tolist()
    ]


def runs_of(flags: np.ndarray) -> list[list[int]]:
    """The start of each run of true flags, and the position after it."""
    return np.flatnonzero(np.diff(flags, prepend=False, append=False)).reshape(-1, 2).tolist() if flags.any() else []


def in_digits(rows: np.ndarray, lengths: np.ndarray) -> list[list[int]]:
    """For very many rows, the first `lengths` values of each: a number of decimals, and then the values without point.

    They keep three digits of the row's largest.
    """
    largest = np.maximum(np.abs(rows).max(axis=1, initial=0), 1e-4)
    decimals = np.where((rows == rows.round()).all(axis=1), 0, np.maximum(0, 2 - np.floor(np.log10(largest))))
    digits = np.column_stack([decimals, (rows * 10 ** decimals[:, None]).round()]).astype(np.int64)
    return [row[: length + 1].tolist() for row, length in zip(digits, lengths.tolist(), strict=True)]
