"""What the sites hold and expect today, as the stock file and the open orders give it."""

from dataclasses import dataclass, field
from datetime import date
from typing import NamedTuple

import numpy as np


class StockLot(NamedTuple):
    site: int
    quantity: float
    expires: date


class UnknownProduct(NamedTuple):
    """In stock or on order, though no site sells it."""

    product: str
    description: str
    quantity: float


class OpenOrder(NamedTuple):
    site: int
    quantity: float
    """What has yet to be received."""
    due: date | None
    placed: date | None
    reference: str
    """Its number, or else its file and row."""


class OrderList(NamedTuple):
    orders: list[OpenOrder]
    unknown: list[UnknownProduct]
    warnings: list[str]
    note: str
    """How the file was read."""


@dataclass(frozen=True, eq=False)
class Stocks:
    """Arrays have an entry for each site."""

    stock: np.ndarray
    backlog: np.ndarray
    owed: np.ndarray
    arriving: list[np.ndarray]
    """One amount for each step of the site's delay, oldest first."""
    warnings: list[str]
    negative: dict[int, float] = field(default_factory=dict)
    """By site, a stock that the report gave as below 0. It is counted as 0, or as a backlog."""
    without_row: tuple[int, ...] = ()
    lots: tuple[StockLot, ...] = ()
    """Those with an expiry date. They are part of `stock`."""
    unknown: tuple[UnknownProduct, ...] = ()
    depot_places: tuple[str, ...] = ()
    """What the report calls the depot."""
    notes: tuple[str, ...] = ()
    """How a report was read."""
