"""Each recorded series' forecast from today on, with all that had to be assumed."""

import logging
import os
from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd

from scn_agents import limits
from scn_agents.errors import InputError, some_names
from scn_agents.forecasting.zeros import short_run_steps
from scn_agents.purchasing.ahead import counted_sales, forecast_from_today
from scn_agents.purchasing.alerts.alert import Alert
from scn_agents.purchasing.alerts.record import ended_by_list, one_off_alerts, read_final_runs, record_alerts
from scn_agents.purchasing.holdings import as_source, read_holdings
from scn_agents.purchasing.ranges import step_ranges
from scn_agents.purchasing.today import Today, read_date, record_until
from scn_agents.records.formats.opening import Source
from scn_agents.scenario.scenario import Scenario, check_scenario
from scn_agents.scenario.subnetworks import in_name_order
from scn_agents.simulation.recorded import RecordedDemand

COLUMNS = ("mean", "lo-80", "hi-80")
_MOST_LOGGED_ALERTS = 10

log = logging.getLogger(__name__)


@dataclass(frozen=True, eq=False)
class Outlook:
    """Series are in the order of `record`."""

    today: Today
    record: RecordedDemand
    values: np.ndarray
    """[column, series, steps ahead], for the COLUMNS."""
    order: np.ndarray
    """The series as the scenario lists them."""
    alerts: list[Alert]
    notes: list[str]
    warnings: list[str]

    @property
    def names(self) -> tuple[str, ...]:
        return self.record.series.names

    @property
    def horizon(self) -> int:
        return self.values.shape[2]

    @property
    def dates(self) -> list[str] | list[int]:
        """Of the steps ahead, or without dates their numbers."""
        clock, steps = self.today.network.clock, range(self.today.step, self.today.step + self.horizon)
        return [clock.text_of(step) for step in steps] if clock.dated else list(steps)

    def table(self) -> pd.DataFrame:
        names = np.array(self.names, dtype=object)[self.order]
        dates = pd.to_datetime(self.dates) if self.today.network.clock.dated else self.dates
        keys = {"unique_id": np.repeat(names, self.horizon), "ds": np.tile(dates, len(names))}
        return pd.DataFrame(keys | dict(zip(COLUMNS, self.values[:, self.order].reshape(3, -1), strict=True)))


def forecast(
    scenario: Scenario,
    horizon: int = 28,
    *,
    stock: str | os.PathLike[str] | pd.DataFrame | None = None,
    today: date | str | None = None,
) -> pd.DataFrame:
    """A row for each recorded series and step ahead, with `unique_id`, `ds`, `mean`, `lo-80` and `hi-80`.

    A `stock` file tells a product that is sold out from one that has stopped. What had to be assumed is logged.
    """
    check_scenario(scenario)
    source = None if stock is None else as_source(stock, "stock")
    outlook = look_ahead(scenario, horizon, source, read_date(today, "today ="))
    alerts = [f"{alert.site}: {alert.text}" if alert.site else alert.text for alert in outlook.alerts]
    if len(alerts) > _MOST_LOGGED_ALERTS:
        alerts[_MOST_LOGGED_ALERTS:] = [f"The command scn-agents forecast --json lists all {len(alerts):,} alerts."]
    for text in (*outlook.warnings, *alerts, *outlook.notes):
        log.warning("%s", text)
    return outlook.table()


def look_ahead(scenario: Scenario, horizon: int, stock: Source | None, date: date | None) -> Outlook:
    """With a stock file, the means are those that `projected` orders by."""
    given = scenario.flat
    count = len(given.demand_table.recorded)
    if not count:
        raise InputError(
            f"The scenario {scenario.name!r} has no recorded demand to forecast from. Give a site a demand.file, or "
            "make a scenario with: scn-agents init NAME.toml --from SALES.csv"
        )
    horizon = limits.check_count("horizon", horizon, 1, min(limits.DELAY, limits.DATA_ROWS // count))
    ordered = in_name_order(given)
    today = record_until(ordered, date, with_stock=stock is not None)
    network, warnings = today.network, list[str]()
    stopped = None
    if stock is not None:
        holdings = read_holdings(scenario, today, stock)
        stopped, warnings = read_final_runs(today, holdings.stocks, holdings.is_awaited)[0], holdings.warnings
    has_flags = [plan.stock_is_known for plan in ordered.demands]
    record = RecordedDemand(network)
    alerts = record_alerts(today) + _final_run_alerts(today, stopped, has_flags) + one_off_alerts(today, record)
    forecasts = forecast_from_today(today, record, horizon)
    values = np.concatenate([forecasts.means[..., 0], *step_ranges(forecasts, counted_sales(today, record.sales))])
    values[:, (ended_by_list(today) if stopped is None else stopped)[record.customers]] = 0
    order = np.argsort([given.site_numbers[name] for name in record.series.names])
    notes = list(today.notes)
    if drawn := [network.names[site] for site in np.delete(network.customers, record.customers)]:
        notes.append(f"These have no recorded demand, and so no forecast: {some_names(drawn)}.")
    return Outlook(today, record, values, order, alerts, notes, warnings)


def _final_run_alerts(today: Today, stopped: np.ndarray | None, has_flags: list[bool]) -> list[Alert]:
    """For each customer: whether it has `stopped` by today's stock, if that is known, and whether it has in_stock."""
    network, clock, alerts = today.network, today.network.clock, []
    short = short_run_steps(clock)
    for customer in np.flatnonzero((today.final_run > 0) & ~ended_by_list(today)):
        run, kind = int(today.final_run[customer]), "sold-out"
        if stopped is not None and stopped[customer]:
            kind, reading = "stopped", "By today's stock it has stopped selling, and its forecast is 0."
        elif today.out_of_stock[customer]:
            reading = "By in_stock it was sold out, and those steps are not learned from."
        elif stopped is not None:
            reading = "Those steps are not learned from, and it is forecast as before."
        elif has_flags[customer]:
            kind, reading = "stopped", "By in_stock there was stock, so the forecast learns from those zeros."
        elif run <= short:
            reading = "It is taken as sold out and forecast as before. Give --stock if it may have stopped."
        else:
            kind = "stopped"
            reading = (
                f"The first {short:,} {clock.unit} are taken as sold out, and the forecast learns from the zeros "
                "since. Give --stock if it is still sold out."
            )
        last_sale = clock.text_of(today.step - today.unrecorded - run - 1)
        alerts.append(Alert(kind, network.names[network.customers[customer]], f"No sale since {last_sale}. {reading}"))
    return alerts
