"""Quantities, with the decimal mark decided once for the whole file."""

import re
import unicodedata
from statistics import median

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from scn_agents import limits
from scn_agents.errors import shown
from scn_agents.records.formats.grid import MERGED, NUMBER, Cell, Grid, as_cells, as_mask, encode, to_cell
from scn_agents.records.questions import Questions

_EMPTY = {"", "-", "–", "—", "na", "n/a", "#n/a", "nan", "null", "none"}
_SAMPLE = 3000
_THOUSANDS = {".": ",", ",": "."}
_FORMS = {
    mark: re.compile(
        # Plain, in threes, or in the Indian grouping.
        rf"(\d*|[1-9]\d{{0,2}}(?:[{other} '’_]\d{{3}})+|[1-9]\d?(?:,\d\d)+,\d{{3}})"
        rf"(?:[{mark}](\d*))?(e[+-]?\d{{1,3}})?",
        re.ASCII,
    )
    for mark, other in _THOUSANDS.items()
}


def is_empty(value: Cell) -> bool:
    return isinstance(value, str) and value.lower() in _EMPTY


def parse(value: Cell, decimal: str) -> float | None:
    if not isinstance(value, str):
        return value
    if value.isascii() and value.isdigit():
        return float(value)
    text = unicodedata.normalize("NFKC", value).lower().replace("−", "-").lstrip("'+")
    negative = re.fullmatch(r"-\s*(.+)|(.+)-|\((.+)\)", text)
    match = _FORMS[decimal].fullmatch(negative[negative.lastindex or 0] if negative else text)
    if not match or not (match[1] or match[2]):
        return None
    size = float(f"{re.sub(r'[^0-9]', '', match[1])}.{match[2] or 0}{match[3] or ''}")
    return -size if negative else size


def is_number(value: Cell) -> bool:
    return parse(value, ".") is not None or parse(value, ",") is not None


def read_numbers(grid: Grid, columns: list[int], setting: str | None, questions: Questions) -> tuple[np.ndarray, str]:
    """[column, row], with NaN for an empty cell, and the decimal mark."""
    codes, distinct = encode(
        pa.chunked_array([chunk for column in columns for chunk in grid.columns[column].chunks], pa.string())
    )
    firsts = np.empty(len(distinct), dtype=np.int64)
    firsts[codes[::-1]] = np.arange(len(codes) - 1, -1, -1)
    rows = grid.numbers[firsts % len(grid)]
    if (merged := as_mask(pc.starts_with(distinct, MERGED))).any():
        raise grid.error(rows[merged].min(), "a quantity is merged over several rows. Give each row its own.")

    def with_rows(chosen: np.ndarray) -> dict[Cell, int]:
        chosen = chosen[np.argsort(rows[chosen], kind="stable")]
        cells = zip(as_cells(distinct.take(chosen)), rows[chosen].tolist(), strict=True)
        return {value: row for value, row in cells if not is_empty(value)}

    # Of many distinct values, the first decide with all that are not plain numbers by their mark.
    judged = np.arange(len(distinct)) < _SAMPLE
    mark = setting or (
        "," if pc.any(pc.match_substring_regex(distinct[:_SAMPLE], r",(\d\d?|\d{4,})$")).as_py() else "."
    )
    plain = as_mask(pc.match_substring_regex(distinct, rf"^(-?\d{{1,15}}([{mark}]\d+)?|{NUMBER}-?\d+(\.\d+)?)$"))
    marked = np.flatnonzero(plain & as_mask(pc.match_substring_regex(distinct, rf"^[^{NUMBER}]*[{mark}]")))
    judged[marked[:_SAMPLE]] = True
    decimal, doubt = _choose_decimal(grid, with_rows(np.flatnonzero(judged | ~plain)), setting, questions)
    if doubt:
        questions.warnings.append(doubt)
    plain[marked] = decimal == mark
    amounts = np.full(len(distinct), np.nan)
    amounts[plain] = (
        pc.replace_substring(pc.utf8_ltrim(distinct.filter(plain), NUMBER), ",", ".").cast(pa.float64()).to_numpy()
    )
    others = as_cells(distinct.filter(~plain))
    amounts[~plain] = [np.nan if is_empty(value) else parse(value, decimal) for value in others]
    if (odd := np.isnan(amounts[~plain]) & ~np.array([is_empty(value) for value in others], dtype=bool)).any():
        raise grid.error(
            rows[~plain][odd].min(), f"{shown(others[odd.argmax()])} is not a number like the others. Correct it."
        )
    if len(over := np.flatnonzero(np.abs(amounts) > limits.QUANTITY)):
        value = to_cell(distinct[over[0]].as_py())
        raise grid.error(rows[over[0]], f"{shown(value)} is over the limit of {limits.QUANTITY:g}. Correct it.")
    return amounts[codes].reshape(len(columns), -1), decimal


def _choose_decimal(
    grid: Grid, cells: dict[Cell, int], setting: str | None, questions: Questions
) -> tuple[str, str | None]:
    """The decimal mark that fits all `cells` (each with its first row), and a warning if it was inferred."""
    marks = [setting] if setting else [".", ","]
    readings = {mark: {value: parse(value, mark) for value in cells} for mark in marks}
    misfits = {mark: [value for value, size in readings[mark].items() if size is None] for mark in marks}
    fitting = [mark for mark in marks if not misfits[mark]]
    if not fitting:
        mark = min(marks, key=lambda mark: len(misfits[mark]))
        value = misfits[mark][0]
        remedy = f'Correct the cell, or data.decimal = "{mark}".' if is_number(value) else "Correct the cell."
        raise grid.error(cells[value], f"{shown(value)} is not a number like the others. {remedy}")
    doubtful = [value for value in cells if readings[fitting[0]][value] != readings[fitting[-1]][value]]
    if not doubtful:
        return fitting[0], None

    example = str(doubtful[0])
    seen = "." if "." in example else ","
    plain = [abs(size) for value, size in readings[seen].items() if size and not re.search("[.,]", str(value))]
    largest = max(abs(readings[seen][value] or 0) for value in doubtful)
    if any(size >= 1000 for size in plain):
        return seen, None  # this file writes thousands without a mark
    # Whole numbers in the hundreds beside "1,204": as a decimal it would be a hundredth of its neighbours.
    looks_like_thousands = len(plain) >= 3 and median(plain) > 10 * largest
    if seen == "." and grid.separator in (",", "\x1f") and not looks_like_thousands:
        return ".", (
            f"row {cells[example]}: {example!r} was read with a decimal point. If the point marks thousands, set "
            'data.decimal = ",".'
        )
    if looks_like_thousands:
        return _THOUSANDS[seen], (
            f"row {cells[example]}: {example!r} was read as {readings[_THOUSANDS[seen]][example]:g}, to match the "
            f'size of the other values. If {seen!r} is a decimal mark, set data.decimal = "{seen}".'
        )
    problem = f"{example!r} could be {readings[seen][example]:g} or {readings[_THOUSANDS[seen]][example]:g}"
    return questions.ask(
        "decimal", cells[example], f"{problem}; which is the decimal mark?", [seen, _THOUSANDS[seen]]
    ), None
