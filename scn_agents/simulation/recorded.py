"""The forecaster of a network's recorded demand, and the steps that it may learn from."""

import threading
from weakref import WeakKeyDictionary

import numpy as np

from scn_agents.forecasting.external import ExternalForecast
from scn_agents.forecasting.methods import METHODS
from scn_agents.forecasting.protocol import Forecaster, Forecasts, Series
from scn_agents.forecasting.smoothing.patterns import Calendar
from scn_agents.forecasting.zeros import find_zero_runs, sold_out_so_far
from scn_agents.scenario.network import Network
from scn_agents.simulation.rules.goods import TIE

_MOST_KEPT_ENTRIES = 25_000_000
_BLOCK_ENTRIES = 2_000_000
_tables: "WeakKeyDictionary[Network, Forecasts]" = WeakKeyDictionary()
_computing = threading.Lock()


class RecordedDemand:
    """A forecaster of the customers with a record, from step 0. It has learned their history.

    `sales` and `usable` are [row, series], with the `history` rows first.
    """

    def __init__(self, network: Network) -> None:
        table = network.demand_table
        self.customers = customers = np.array(table.recorded, dtype=int)
        past, usable_past = table.history()
        sites, self.history, self.step = network.customers[customers], len(past), 0
        names = tuple(network.names[site] for site in sites)
        self.series = Series(names, network.clock.moved(-len(past)), network.mean_demand[sites], network.known)
        self.sales = np.vstack([past[:, customers], table.replay])
        self.usable = np.vstack([usable_past, table.usable(range(network.steps))])[:, customers]
        in_doubt = np.array([not network.demands[customer].stock_is_known for customer in customers])
        if in_doubt.any() and not self.sales[:, in_doubt].all():
            self.usable &= ~(self._without_supply(network.places[customers]) & in_doubt)
        self.forecaster = METHODS[network.forecast.method](self.series)
        if network.outside_forecast:
            self.forecaster = ExternalForecast(self.series, network.outside_forecast, self.forecaster)
        if len(past):
            self.forecaster.advance(self.sales[: len(past), :, None], self.usable[: len(past)], 0)

    def advance(self, demand: np.ndarray, usable: np.ndarray, horizon: int) -> Forecasts:
        own = self.usable[self.history + self.step :][: len(demand)]
        self.step += len(demand)
        return self.forecaster.advance(demand, np.vstack([own, usable[len(own) :]]), horizon)

    def _without_supply(self, places: np.ndarray) -> np.ndarray:
        """[row, series]: the runs of zeros that are taken as sold out. Only the history is read with hindsight."""
        clock, history = self.series.clock, self.history
        explained = Calendar(self.series, clock, range(len(self.sales))).explains
        sales, known = self.sales.T, self.usable.T & ~(explained & (self.sales.T == 0))
        found = sold_out_so_far(sales, known, clock, history)
        if history:
            runs, steps = find_zero_runs(sales[:, :history], known[:, :history], clock, places), np.arange(history)
            still_running = steps >= history - runs.final_run[:, None]
            found[:, :history] &= still_running
            found[:, :history] |= runs.gaps | runs.closures | (steps < runs.launch[:, None])
        return (found & known).T


class Replay:
    """Gives the steps of a table that was made before."""

    def __init__(self, table: Forecasts) -> None:
        self.table, self.step = table, 0

    def advance(self, demand: np.ndarray, usable: np.ndarray, horizon: int) -> Forecasts:
        rows = slice(self.step, self.step + len(demand))
        self.step = rows.stop
        return Forecasts(self.table.means[rows], self.table.variances[rows])

    def __deepcopy__(self, memo: dict[int, object]) -> "Replay":
        copy = Replay(self.table)
        copy.step = self.step
        return copy


def replayed_forecaster(network: Network, horizon: int) -> Forecaster:
    """For runs in which the record is the demand. They share one table, unless it would be large."""
    table = network.demand_table
    if network.steps * len(table.recorded) * horizon > _MOST_KEPT_ENTRIES:
        return RecordedDemand(network)
    with _computing:
        if network not in _tables or _tables[network].means.shape[2] != horizon:
            _tables[network] = forecast_table(network, horizon)
        return Replay(_tables[network])


def forecast_table(network: Network, horizon: int, dtype: type = np.float64) -> Forecasts:
    """From every step of the replay, for the customers with a record."""
    table, forecaster = network.demand_table, RecordedDemand(network)
    demand = table.replay * network.true_demand_factor[network.customers[table.recorded]]
    demand = np.floor(demand + 0.5 + TIE) if network.plant.whole_units else demand
    usable = table.usable(range(network.steps))[:, table.recorded]
    means, variances = np.empty((2, *demand.shape, horizon, 1), dtype)
    length = max(1, _BLOCK_ENTRIES // means[0].size)
    for first in range(0, network.steps, length):
        rows = slice(first, first + length)
        means[rows], variances[rows] = forecaster.advance(demand[rows, :, None], usable[rows], horizon)[:2]
    return Forecasts(means, variances)
