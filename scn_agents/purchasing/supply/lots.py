"""The dates of today's stock, from the stock report or else assumed."""

from collections import defaultdict
from dataclasses import replace
from datetime import date, datetime, time, timedelta
from typing import NamedTuple

import numpy as np

from scn_agents.errors import InputError
from scn_agents.purchasing.today import Today
from scn_agents.records.lists.holdings import StockLot, Stocks
from scn_agents.scenario.forest import OUTSIDE
from scn_agents.scenario.network import Network
from scn_agents.simulation.rules.goods import TIE

_NO_LIFE = 100_000
"""Longer than any rule looks ahead."""


class Lot(NamedTuple):
    last_step: int
    """The last in which it can be sold, counted from today."""
    quantity: float
    expires: date | None
    """None where its age is assumed."""


Lots = dict[int, list[Lot]]
"""By site, oldest first."""


def without_expired(today: Today, stocks: Stocks) -> tuple[Stocks, list[StockLot]]:
    """Also gives the lots that are taken off. Goods can be sold on their expiry date."""
    if not stocks.lots:
        return stocks, []
    network = today.network
    if not network.clock.dated:
        site, _, expires = stocks.lots[0]
        raise InputError(
            f"A lot at {network.names[site]!r} expires on {expires}, but the scenario has no dates. Give --today."
        )
    expired, stock = [lot for lot in stocks.lots if lot.expires < today.day], stocks.stock.copy()
    for lot in expired:
        stock[lot.site] -= lot.quantity
    in_date = tuple(lot for lot in stocks.lots if lot.expires >= today.day)
    return replace(stocks, stock=np.where(stock > TIE, stock, 0), lots=in_date), expired


def dated_lots(today: Today, stocks: Stocks) -> Lots:
    """Stock that has a shelf life and no date is as old as a run's initial stock."""
    lots: Lots = defaultdict(list)
    network, undated = today.network, stocks.stock.copy()
    for site, quantity, expires in stocks.lots:
        # As a shelf life is, the time left is rounded down to whole steps.
        day_after = datetime.combine(min(expires, date.max - timedelta(1)), time()) + timedelta(1)
        lots[site].append(Lot(max(0, network.clock.step_of(day_after) - today.step - 1), quantity, expires))
        undated[site] -= quantity
    for site in np.flatnonzero((network.lives > 0) & (undated > TIE)).tolist():
        lots[site].append(Lot(max(0, int(network.lives[site]) - 2), float(undated[site]), None))
    return {site: sorted(own, key=lambda lot: lot.last_step) for site, own in sorted(lots.items())}


def out_of_date(lots: Lots, sites: int, steps: int) -> np.ndarray:
    """[site, step]: how much of today's stock can no longer be sold after that step."""
    expiring = np.zeros((sites, steps))
    for site, own in lots.items():
        for lot in own:
            if lot.last_step < steps:
                expiring[site, lot.last_step] += lot.quantity
    return expiring.cumsum(axis=1)


def carrying_dates(network: Network, expiring: np.ndarray) -> Network:
    """A rule follows dates only where there is a shelf life, so trees that have `expiring` lots get an endless one."""
    trees = np.unique(network.forest.tree[expiring.any(axis=1) & (network.lives == 0)])
    if not len(trees) or not network.physical:
        return network
    gets_one = np.isin(network.forest.tree, trees) & (network.forest.supplier == OUTSIDE)
    shelf_life = np.where(gets_one, _NO_LIFE, network.supply.shelf_life)
    return replace(network, supply=replace(network.supply, shelf_life=shelf_life))
