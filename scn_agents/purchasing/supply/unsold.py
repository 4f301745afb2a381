"""What will expire unsold if the forecast comes true."""

from collections import defaultdict

import numpy as np

from scn_agents.purchasing.state import State
from scn_agents.purchasing.supply.lots import Lot
from scn_agents.simulation.rules.goods import TIE

Unsold = dict[int, list[Lot]]
"""By site, the parts of its lots that will be left at their dates, oldest first."""


def unsold_lots(state: State) -> Unsold:
    """Beyond the forecast's horizon, demand goes on at its mean."""
    if not state.lots:
        return {}
    network, forest = state.network, state.network.forest
    totals = network.by_site(state.ahead.means).cumsum(axis=1)
    horizon, rates = totals.shape[1], totals[:, -1] / totals.shape[1]
    has = state.net_stock + state.stocks.owed + state.arrivals.by_step.sum(axis=1)
    supplied = defaultdict(list)
    for site, above in enumerate(forest.supplier.tolist()):
        supplied[above].append(site)

    def asked_of(site: int, last_step: int) -> float:
        """For goods that can be sold until that step. The sites below use up their own first."""
        if last_step < 0:
            return 0.0
        asked = totals[site, min(last_step, horizon - 1)] + rates[site] * max(0, last_step - horizon + 1)
        for below in supplied[site]:
            delay = int(forest.delays[below])
            if delay <= last_step:
                too_soon = asked_of(below, delay - 1) if network.plant.shortage == "lost" else -np.inf
                asked += max(0.0, asked_of(below, last_step) - max(has[below], too_soon))
        return float(asked)

    unsold: Unsold = {}
    for site in sorted(state.lots, key=lambda site: forest.tier[site]):
        newest_first = network.supply.takes_newest[site] and not forest.branches[site]
        sold, left = -float(state.backlog[site]), []
        for lot in reversed(state.lots[site]) if newest_first else state.lots[site]:
            taken = min(lot.quantity, max(0.0, asked_of(site, lot.last_step) - sold))
            sold += taken
            if lot.quantity - taken > TIE:
                left.append(lot._replace(quantity=lot.quantity - taken))
                has[site] -= lot.quantity - taken
        if left:
            unsold[site] = sorted(left, key=lambda lot: lot.last_step)
    return unsold
