"""The stock and the open orders, as the user hands them in."""

import os
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from scn_agents.errors import InputError, some_names
from scn_agents.purchasing.supply.lots import without_expired
from scn_agents.purchasing.today import Today
from scn_agents.records.formats.opening import Source
from scn_agents.records.lists.holdings import OpenOrder, StockLot, Stocks, UnknownProduct
from scn_agents.scenario.network import Network
from scn_agents.scenario.resolving.holdings import read_open_orders, read_stock
from scn_agents.scenario.scenario import Scenario


@dataclass(frozen=True, eq=False)
class Holdings:
    stocks: Stocks
    expired: list[StockLot]
    """They are no part of `stocks`."""
    open_orders: list[OpenOrder]
    unknown_on_order: list[UnknownProduct]
    warnings: list[str]
    notes: list[str]
    """How the files were read."""

    @property
    def is_awaited(self) -> np.ndarray:
        """For each site, whether any order of its own is open, whenever it is due."""
        awaited = np.array([slots.any() for slots in self.stocks.arriving]) | (self.stocks.owed > 0)
        awaited[[order.site for order in self.open_orders]] = True
        return awaited


def as_source(value: object, name: str) -> Source:
    """`name` is that of the argument."""
    if isinstance(value, pd.DataFrame):
        return value
    if not isinstance(value, str | os.PathLike):
        raise InputError(f"{name} is a {type(value).__name__}. Give the path of a file, or a DataFrame.")
    return Path(value)


def read_holdings(
    scenario: Scenario,
    today: Today,
    stock: Source,
    open_orders: Source | None = None,
    missing_stock: str | None = None,
) -> Holdings:
    network = today.network
    stocks = read_stock(stock, network, scenario, missing_stock)
    try:
        stocks, expired = without_expired(today, stocks)
        _check_debts(network, stocks)
    except InputError as error:
        raise error.within(stock if isinstance(stock, Path) else "stock") from None
    if open_orders is None:
        return Holdings(stocks, expired, [], [], stocks.warnings, [*stocks.notes])
    orders, unknown, warnings, note = read_open_orders(open_orders, network, scenario, stocks.depot_places)
    if twice := sorted({network.names[order.site] for order in orders if stocks.arriving[order.site].any()}):
        warnings.append(
            f"Both the stock file and the open orders have goods on their way to {some_names(twice)}. They are added "
            "up. If they are the same goods, leave them out of one."
        )
    return Holdings(stocks, expired, orders, unknown, [*stocks.warnings, *warnings], [*stocks.notes, note])


def owed_below(network: Network, stocks: Stocks) -> np.ndarray:
    """What each site owes those that it supplies."""
    return np.bincount(network.forest.supplier + 1, stocks.owed, network.sites + 1)[1:]


def _check_debts(network: Network, stocks: Stocks) -> None:
    unexplained = (stocks.backlog > 0) & ~np.isclose(stocks.backlog, owed_below(network, stocks))
    unexplained[network.customers] = False
    unexplained[list(stocks.negative)] = False
    for site in np.flatnonzero(unexplained):
        raise InputError(
            f"backlog = {stocks.backlog[site]:g} at {network.names[site]!r}, which has no customers. Give what it owes "
            "each site below it under that site's owed."
        )
    if network.plant.shortage == "lost":
        for site in np.flatnonzero(stocks.backlog + stocks.owed):
            raise InputError(
                f'{network.names[site]!r} has a backlog or is owed goods, but under plant.shortage = "lost" nothing is '
                'owed. Clear those cells, or set plant.shortage = "backorder".'
            )
