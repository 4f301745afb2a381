"""The demand that is expected from today on. It is forecast once, for the orders, the alerts and the charts."""

from dataclasses import dataclass

import numpy as np

from scn_agents.forecasting.protocol import Forecasts
from scn_agents.purchasing.ranges import variances_by_step
from scn_agents.purchasing.today import Today
from scn_agents.simulation.recorded import RecordedDemand
from scn_agents.simulation.rules.goods import TIE


@dataclass(frozen=True, eq=False)
class DemandAhead:
    """Arrays are [customer, steps ahead], as in Forecasts. Demand without a record follows its plan."""

    record: RecordedDemand | None
    means: np.ndarray
    variances: np.ndarray
    step_variances: np.ndarray

    @property
    def horizon(self) -> int:
        return self.means.shape[1]


def forecast_from_today(today: Today, record: RecordedDemand, horizon: int) -> Forecasts:
    """For the one step that is today. `record` must not have advanced before."""
    past = slice(record.history, record.history + today.step)
    if today.step:
        record.advance(counted_sales(today, record.sales[past])[..., None], record.usable[past], 0)
    # A step's forecast comes before its demand, so any will do.
    demand = record.series.planned_mean[None, :, None]
    return record.advance(demand, np.zeros(demand.shape[:2], dtype=bool), horizon)


def counted_sales(today: Today, sales: np.ndarray) -> np.ndarray:
    """As the plant counts them."""
    return np.floor(sales + 0.5 + TIE) if today.network.plant.whole_units else sales


def demand_ahead(today: Today, horizon: int, stopped: np.ndarray) -> DemandAhead:
    """Customers who have `stopped` buying get 0."""
    network, noise = today.network, today.network.noise.demand
    means = network.demand_table.expected(range(today.step, today.step + horizon)).T.astype(float, order="C")
    step_variances, record = np.zeros_like(means), None
    for customer, plan in enumerate(network.demands):
        if plan.series is None:
            deviation = noise.cv * means[customer] if plan.sd is None else plan.sd
            step_variances[customer] = means[customer] if plan.poisson else deviation**2
    variances = np.cumsum(step_variances, axis=1)
    if network.demand_table.recorded:
        record = RecordedDemand(network)
        made, own = forecast_from_today(today, record, horizon), record.customers
        means[own], variances[own] = made.means[0, ..., 0], made.variances[0, ..., 0]
        step_variances[own] = variances_by_step(made)[0, ..., 0]
    means[stopped] = variances[stopped] = step_variances[stopped] = 0
    return DemandAhead(record, means, variances, step_variances)
