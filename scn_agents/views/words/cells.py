"""Numbers as text."""

import math
from typing import NamedTuple

MISSING = "–"


class Cells(NamedTuple):
    header: list[str]
    rows: list[list[str]]


def number(value: float | None, form: str = ".5g") -> str:
    if value is None or not math.isfinite(value):
        return MISSING
    return format(value, form.replace(",", "z,") if "," in form else form) if abs(value) < 1e9 else f"{value:.3g}"


def shows(value: float, form: str) -> bool:
    """Whether a value reaches the last digit of a form with fixed decimals."""
    return abs(value) >= 10.0 ** -int(form.rpartition(".")[2].rstrip("f")) * (1 - 1e-9)


def with_interval(value: float, low: float, form: str) -> str:
    """An interval that would print as 0 is left out."""
    half = f" ± {number(value - low, form.lstrip('+'))}" if shows(2 * (value - low), form) else ""
    return number(value, form) + half * any(digit in half for digit in "123456789")


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def listed(names: list[str], conjunction: str, most: int = 12) -> str:
    names = names if len(names) <= most else [*names[: most - 1], f"{len(names) - most + 1} more"]
    return f" {conjunction} ".join(filter(None, [", ".join(names[:-1]), names[-1]]))
