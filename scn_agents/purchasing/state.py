"""All that is known this morning, whichever rule then orders: the record, the stock, what is due, and the forecast."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from scn_agents.clock import WEEK
from scn_agents.control.policies.projected import projection_horizons
from scn_agents.purchasing.ahead import DemandAhead, demand_ahead
from scn_agents.purchasing.arrivals import Arrivals, Chances, chances_today, schedule
from scn_agents.purchasing.holdings import Holdings, owed_below
from scn_agents.purchasing.supply.lots import Lots, dated_lots
from scn_agents.purchasing.today import Today
from scn_agents.purchasing.worth import buyers
from scn_agents.records.lists.holdings import Stocks
from scn_agents.scenario.forest import OUTSIDE
from scn_agents.scenario.network import Network

_LEAST_AHEAD, _MOST_STEPS_FOR_THAT = 4 * WEEK, 28


@dataclass(frozen=True, eq=False)
class State:
    """Arrays have an entry for each site unless they say otherwise."""

    today: Today
    holdings: Holdings
    stopped: np.ndarray
    """For each of the customers, whether it is no longer supplied."""
    ahead: DemandAhead
    chances: Chances
    arrivals: Arrivals

    @property
    def network(self) -> Network:
        return self.today.network

    @property
    def stocks(self) -> Stocks:
        return self.holdings.stocks

    @cached_property
    def inactive(self) -> np.ndarray:
        """By the item list, at this site or at the one that buys for it."""
        listed = self.network.items.inactive
        return listed | listed[buyers(self.network)]

    @cached_property
    def not_bought(self) -> np.ndarray:
        """The sites that would buy an inactive product, or one that reaches no customer in date."""
        return (self.inactive | self.reaches_nobody) & (self.network.forest.supplier == OUTSIDE)

    @cached_property
    def reaches_nobody(self) -> np.ndarray:
        network = self.network
        in_reach = network.by_site(~network.out_of_reach[network.customers])
        return (network.forest.below(in_reach) == 0) & (network.forest.below(network.out_of_reach) > 0)

    @cached_property
    def runs_out_of_date(self) -> np.ndarray:
        """The sites that buy, where today's order will expire before the one after it can serve the customers."""
        network, forest, chances = self.network, self.network.forest, self.chances
        left = np.zeros(network.sites)
        np.maximum.at(left, forest.tops[forest.tree[network.customers]], network.lives[network.customers])
        return (network.lives > 0) & (forest.supplier == OUTSIDE) & (left < chances.covered - forest.delays)

    @cached_property
    def shortest_delay_below(self) -> np.ndarray:
        """To the nearest of the sites that it supplies, or 0 without any."""
        forest = self.network.forest
        shortest, is_supplied = np.where(forest.branches > 0, forest.delays.max(), 0), forest.supplier != OUTSIDE
        np.minimum.at(shortest, forest.supplier[is_supplied], forest.delays[is_supplied])
        return shortest

    @cached_property
    def backlog(self) -> np.ndarray:
        """What it owes its customers and the sites below."""
        to_customers = np.zeros(self.network.sites, dtype=bool)
        to_customers[[*self.network.customers, *self.stocks.negative]] = True
        return self.stocks.backlog * to_customers + owed_below(self.network, self.stocks)

    @cached_property
    def net_stock(self) -> np.ndarray:
        return self.stocks.stock - self.backlog

    @cached_property
    def lots(self) -> Lots:
        return dated_lots(self.today, self.stocks)

    def date_of(self, step: int) -> str:
        """Of a step from today."""
        return self.network.clock.text_of(self.today.step + step)


def state_of(today: Today, holdings: Holdings, stopped: np.ndarray) -> State:
    """`stopped` are the customers whose record says so."""
    network, inactive = today.network, today.network.items.inactive
    # To supply a shop that has dropped a product which the others still sell would be to buy for it.
    stopped = stopped | (inactive & ~inactive[buyers(network)])[network.customers]
    chances = chances_today(network, today.step)
    usual = min(network.clock.steps_in(_LEAST_AHEAD), _MOST_STEPS_FOR_THAT)
    horizon = max(int(projection_horizons(network).max()), int(chances.covered.max()), usual)
    ahead = demand_ahead(today, horizon, stopped)
    arrivals = schedule(network, today.step, holdings, chances, ahead.means)
    return State(today, holdings, stopped, ahead, chances, arrivals)
