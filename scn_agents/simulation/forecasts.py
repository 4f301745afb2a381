"""The forecasts that a design orders by. Demand depends on no order, so they are made outside the engines."""

from functools import partial
from typing import NamedTuple

import numpy as np

from scn_agents.compiling import aligned, compiled
from scn_agents.control.design import Design, customers_by_tree
from scn_agents.control.policies.projected import projection_horizons
from scn_agents.forecasting.drawn import DrawnDemand
from scn_agents.forecasting.kalman import KalmanForecaster, SeasonalModel
from scn_agents.forecasting.protocol import Forecaster, Forecasts, Series
from scn_agents.scenario.file.schema import DEMAND_EVENTS
from scn_agents.scenario.network import Network
from scn_agents.simulation.ordering import closure_orders
from scn_agents.simulation.recorded import RecordedDemand, Replay, replayed_forecaster

_MOST_ENTRIES = 300_000
"""Of the means of one block of steps, so that they stay in the processor's cache."""


class Expected(NamedTuple):
    """What a design expects at some consecutive steps. An array that it has no use for is empty."""

    means: np.ndarray
    variances: np.ndarray
    """Both as a forecaster gives them, for all customers."""
    feedforward: np.ndarray
    """[step, site, run]: what the means, and closures ahead, add to the orders of a linear rule."""


class DesignForecasts:
    """Follows some runs from step 0. A caller who skips steps by `learn` gives the `least_horizon` that it shows.

    `made` is the table of all customers' forecasts, where that was made beforehand for a larger network.
    """

    def __init__(
        self, network: Network, design: Design, runs: int, least_horizon: int = 0, made: Forecasts | None = None
    ) -> None:
        self.network, self.runs, self.step = network, runs, 0
        self.preview = _preview(network, design)
        self.horizon = max(self.preview.gain.shape[1], least_horizon)
        self.parts: list[_Part] = []
        if made is not None:
            self.horizon = made.means.shape[2]
            self.parts = [_Part(np.arange(len(network.customers)), Replay(made), same_in_all_runs=True)]
        elif design.projections:
            self.horizon = max(self.horizon, int(projection_horizons(network).max()))
            self.parts = _recorded_part(network, 0 if least_horizon else self.horizon) + _drawn_part(network)
        elif len(self.preview.gain):
            self.parts = [_filtered_part(network, design, runs)]
        self.buys_ahead = bool(network.terms.closed.any()) and not design.projections
        self.feedforward = aligned((0, network.sites, runs))

    @property
    def steps_at_once(self) -> int:
        runs = 1 if all(part.same_in_all_runs for part in self.parts) else self.runs
        entries = len(self.network.customers) * self.horizon * runs
        return max(1, _MOST_ENTRIES // entries) if self.parts else self.network.steps

    def learn(self, demand: np.ndarray) -> None:
        """Pass over steps for which no forecast is wanted."""
        usable = self.network.demand_table.usable(range(self.step, self.step + len(demand)))
        self.step += len(demand)
        for part in self.parts:
            part.advance(demand, usable, 0)

    def advance(self, demand: np.ndarray) -> Expected:
        """For the next steps, given their demand[step, customer, run]. The next call may overwrite the result."""
        steps = range(self.step, self.step + len(demand))
        self.step = steps.stop
        means = variances = np.zeros((0, 0, 0, 0))
        if self.parts:
            usable = self.network.demand_table.usable(steps)
            tables = [part.advance(demand, usable, self.horizon) for part in self.parts]
            means, variances = (self._joined(columns) for columns in list(zip(*tables, strict=True))[:2])
        if (len(self.preview.gain) or self.buys_ahead) and len(self.feedforward) < len(steps):
            self.feedforward = aligned((len(steps), self.network.sites, self.runs))
        feedforward = self.feedforward[: len(steps)]
        if len(self.preview.gain):
            _feed_forward(self.preview, means, feedforward)
        if self.buys_ahead:
            ahead = closure_orders(self.network, steps)[..., None]
            feedforward[:] = feedforward + ahead if len(self.preview.gain) else ahead
        return Expected(means, variances, feedforward)

    def _joined(self, tables: tuple[np.ndarray, ...]) -> np.ndarray:
        customers = len(self.network.customers)
        if tables[0].shape[1] == customers:
            return np.require(tables[0], float, ["C", "W"])
        joined = np.zeros((len(tables[0]), customers, self.horizon, max(table.shape[3] for table in tables)))
        for part, table in zip(self.parts, tables, strict=True):
            joined[:, part.customers] = table
        return joined


class _Part(NamedTuple):
    """A forecaster of some of the customers."""

    customers: np.ndarray
    forecaster: Forecaster
    same_in_all_runs: bool = False

    def advance(self, demand: np.ndarray, usable: np.ndarray, horizon: int) -> Forecasts:
        if self.same_in_all_runs:
            demand = demand[..., :1]
        if len(self.customers) < demand.shape[1]:
            demand, usable = demand[:, self.customers], usable[:, self.customers]
        return self.forecaster.advance(np.ascontiguousarray(demand), np.ascontiguousarray(usable), horizon)


def _recorded_part(network: Network, replayed_horizon: int) -> list[_Part]:
    customers = np.array(network.demand_table.recorded, dtype=int)
    if not len(customers):
        return []
    struck = any(event.table.kind in DEMAND_EVENTS for event in network.events)
    replays = replayed_horizon and not struck
    forecaster = replayed_forecaster(network, replayed_horizon) if replays else RecordedDemand(network)
    return [_Part(customers, forecaster, same_in_all_runs=not struck)]


def _drawn_part(network: Network) -> list[_Part]:
    customers = np.flatnonzero([plan.series is None for plan in network.demands])
    if not len(customers):
        return []
    plans, noise = [network.demands[customer] for customer in customers], network.noise.demand
    by_cv = np.array([plan.is_normal and plan.sd is None for plan in plans])
    forecaster = DrawnDemand(
        planned_means=partial(_planned_means, network, customers),
        cv=noise.cv * by_cv,
        sd=np.array([plan.sd or 0 for plan in plans]),
        poisson=np.array([plan.poisson for plan in plans]),
        weight=np.where(by_cv, noise.smoothing, 1.0),
        last=np.array([[plan.mean] for plan in plans]),
    )
    return [_Part(customers, forecaster)]


def _planned_means(network: Network, customers: np.ndarray, steps: range) -> np.ndarray:
    return network.demand_table.expected(steps)[:, customers]


def _filtered_part(network: Network, design: Design, runs: int) -> _Part:
    trees = zip(design.chains, customers_by_tree(network), strict=True)
    customers = np.concatenate([own for chain, own in trees if chain.filters])
    models = [
        SeasonalModel(model.persistence, model.noise_variance, model.effects, model.covariance, model.drift)
        for chain in design.chains
        for model in chain.filters
    ]
    sites = network.customers[customers]
    series = Series(tuple(network.names[site] for site in sites), network.clock, network.mean_demand[sites])
    return _Part(customers, KalmanForecaster(series, models, runs))


class _Preview(NamedTuple):
    """A design's gains on forecasts, with a row for each pair of a site and a customer of its tree."""

    site: np.ndarray
    customer: np.ndarray
    gain: np.ndarray
    """[row, steps ahead], on the forecast less the planned mean."""
    at_plan: np.ndarray
    """[site]: what the gains give at the planned means."""


def _preview(network: Network, design: Design) -> _Preview:
    rows = [
        (site, customer, gain)
        for chain, sites, customers in zip(design.chains, network.forest.trees, customers_by_tree(network), strict=True)
        for customer, model in zip(customers, chain.filters, strict=False)
        for site, gain in enumerate(model.preview_gain, sites.start)
    ]
    sites, customers = (np.array([row[column] for row in rows], dtype=np.int64) for column in (0, 1))
    gains = np.zeros((len(rows), max((len(row[2]) for row in rows), default=0)))
    for padded, (_, _, gain) in zip(gains, rows, strict=True):
        padded[: len(gain)] = gain
    planned = network.mean_demand[network.customers[customers]]
    return _Preview(sites, customers, gains, np.bincount(sites, gains.sum(axis=1) * planned, network.sites))


@compiled
def _feed_forward(preview: _Preview, means: np.ndarray, orders: np.ndarray) -> None:
    runs, horizon = orders.shape[2], preview.gain.shape[1]
    for t in range(len(means)):
        for site in range(orders.shape[1]):
            for r in range(runs):
                orders[t, site, r] = -preview.at_plan[site]
        for row in range(len(preview.gain)):
            order, mean, gain = orders[t, preview.site[row]], means[t, preview.customer[row]], preview.gain[row]
            # Four gains in one pass save three of every four stores.
            for h in range(0, horizon - 3, 4):
                a, b, c, d = gain[h], gain[h + 1], gain[h + 2], gain[h + 3]
                for r in range(runs):
                    order[r] += (a * mean[h, r] + b * mean[h + 1, r]) + (c * mean[h + 2, r] + d * mean[h + 3, r])
            for h in range(horizon - horizon % 4, horizon):
                for r in range(runs):
                    order[r] += gain[h] * mean[h, r]
