"""One colour per strategy, from the colour-blind-safe sets of Okabe and Ito and of Tol."""

from collections.abc import Iterable
from itertools import cycle
from typing import NamedTuple


class Style(NamedTuple):
    """Line and marker repeat what the colour says, for print and for strategies that coincide."""

    colour: str
    line: str
    marker: str


_STRATEGIES = {
    "lssc": Style("#808080", "-", "o"),
    "lsfc": Style("#E69F00", "-", "s"),
    "gcc": Style("#CC79A7", "-", "^"),
    "dcc-c": Style("#56B4E9", "-", "v"),
    "dcc-u": Style("#0072B2", "--", "D"),
    "sparse": Style("#009E73", "-", "P"),
    "adaptive": Style("#D55E00", "-", "X"),
    "base-stock": Style("#332288", "-.", "<"),
    "echelon-base-stock": Style("#882255", "-.", ">"),
    "order-up-to": Style("#999933", "-.", "p"),
    "s-S": Style("#000000", ":", "h"),
    "projected": Style("#117733", "-", "d"),
}
SERIES_COLOURS = (
    "#0072B2",
    "#E69F00",
    "#009E73",
    "#CC79A7",
    "#D55E00",
    "#56B4E9",
    "#332288",
    "#999933",
    "#882255",
    "#000000",
)


def styles(strategies: Iterable[str]) -> dict[str, Style]:
    names = list(strategies)
    taken = {_STRATEGIES[name].colour for name in names if name in _STRATEGIES}
    spare = cycle([colour for colour in reversed(SERIES_COLOURS) if colour not in taken] or SERIES_COLOURS)
    return {name: _STRATEGIES.get(name) or Style(next(spare), "--", "*") for name in names}


def shortened(text: str, length: int = 24) -> str:
    return text if len(text) <= length else text[: length - 1] + "…"
