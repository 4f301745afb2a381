"""What will expire unsold if the forecast comes true. Beyond the forecast's horizon, demand goes on at its mean."""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from scn_agents.purchasing.state import State
from scn_agents.purchasing.supply.lots import Lot
from scn_agents.scenario.forest import OUTSIDE
from scn_agents.simulation.rules.goods import TIE


class Unsold(NamedTuple):
    lots: dict[int, list[Lot]]
    """By site, the parts of its lots that will be left at their dates, oldest first."""
    bought: np.ndarray
    """For each site, that part of today's purchase, where it is more than a margin for chance."""


def unsold_goods(state: State, order: np.ndarray) -> Unsold:
    network, forest = state.network, state.network.forest
    unsold = Unsold({}, np.zeros(network.sites))
    if not (state.lots or network.lives.any()):
        return unsold
    demand = _Demand(state)
    for site in sorted(state.lots, key=lambda site: forest.tier[site]):
        newest_first = network.supply.takes_newest[site] and not forest.branches[site]
        sold, left = -float(state.backlog[site]), []
        for lot in reversed(state.lots[site]) if newest_first else state.lots[site]:
            taken = min(lot.quantity, max(0.0, demand.asked_of(site, lot.last_step) - sold))
            sold += taken
            if lot.quantity - taken > TIE:
                left.append(lot._replace(quantity=lot.quantity - taken))
                demand.has[site] -= lot.quantity - taken
        if left:
            unsold.lots[site] = sorted(left, key=lambda lot: lot.last_step)
    for site in np.flatnonzero((order > 0) & (network.lives > 0) & (forest.supplier == OUTSIDE)).tolist():
        sold = demand.left_for_purchase(site)
        if order[site] - sold >= max(1.0, 3 * np.sqrt(sold), sold / 4):
            unsold.bought[site] = order[site] - sold
    return unsold


class _Demand:
    def __init__(self, state: State) -> None:
        self.network, self.loses_sales = state.network, state.network.plant.shortage == "lost"
        self.totals = self.network.by_site(state.ahead.means).cumsum(axis=1)
        self.has = state.net_stock + state.stocks.owed + state.arrivals.by_step.sum(axis=1)
        self.shortest_delay_below, self.supplied = state.shortest_delay_below, defaultdict(list)
        for site, above in enumerate(self.network.forest.supplier.tolist()):
            self.supplied[above].append(site)

    def asked_of(self, site: int, last_step: int) -> float:
        """For goods that can be sold until that step. The sites below use up their own first."""
        if last_step < 0:
            return 0.0
        totals = self.totals[site]
        asked = totals[min(last_step, len(totals) - 1)] + totals[-1] / len(totals) * max(0, last_step - len(totals) + 1)
        for below in self.supplied[site]:
            delay = int(self.network.forest.delays[below])
            if delay <= last_step:
                asked += self._unmet(below, delay, last_step)
        return float(asked)

    def left_for_purchase(self, site: int) -> float:
        """What goods that it orders today can sell in their life."""
        delay = int(self.network.forest.delays[site])
        first_step = delay + int(self.shortest_delay_below[site])
        return self._unmet(site, first_step, delay + int(self.network.lives[site]) - 1)

    def _unmet(self, site: int, first_step: int, last_step: int) -> float:
        """The demand that its own goods leave to others, which can be sold between those steps."""
        too_soon = self.asked_of(site, first_step - 1) if self.loses_sales else -np.inf
        return max(0.0, self.asked_of(site, last_step) - max(self.has[site], too_soon))
