"""From a scenario and today's stock to orders, with all that had to be assumed."""

from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd
from joblib import cpu_count

from scn_agents import limits
from scn_agents.errors import some_names
from scn_agents.forecasting.blocks import using_cores
from scn_agents.progress import Progress, silent
from scn_agents.purchasing.alerts.alert import ranked
from scn_agents.purchasing.alerts.files import no_history_alerts, open_order_alerts, stock_row_alerts
from scn_agents.purchasing.alerts.record import one_off_alerts, read_final_runs, record_alerts
from scn_agents.purchasing.alerts.stock import excess_alerts, stockout_alerts
from scn_agents.purchasing.choice import Choice, chosen_design
from scn_agents.purchasing.holdings import read_holdings
from scn_agents.purchasing.lines import tables
from scn_agents.purchasing.lines.purchase_orders import supplier_table
from scn_agents.purchasing.lines.reasons import Reasons
from scn_agents.purchasing.lines.shipments import ration_requests
from scn_agents.purchasing.ordering import next_orders
from scn_agents.purchasing.state import State, state_of
from scn_agents.purchasing.supply.unsold import unsold_goods
from scn_agents.purchasing.today import record_until
from scn_agents.records.formats.opening import Source
from scn_agents.scenario.forest import OUTSIDE
from scn_agents.scenario.scenario import Scenario
from scn_agents.scenario.subnetworks import in_name_order

MANY_SITES = 2000
"""With that many, the work takes long enough to show its progress."""


@dataclass(frozen=True, eq=False)
class Advice:
    name: str
    """Of the scenario."""
    strategy: str
    tuned_for: str | None
    date: str | None
    sites: pd.DataFrame
    """In the scenario's order."""
    purchases: pd.DataFrame
    suppliers: pd.DataFrame
    shipments: pd.DataFrame
    alerts: pd.DataFrame
    notes: list[str]
    warnings: list[str]
    state: State
    sent: np.ndarray
    """What leaves for each site of the state's network today, bought or shipped."""
    express: np.ndarray
    reasons: np.ndarray
    """For each of these sites."""


def advise(
    scenario: Scenario,
    stock: Source,
    choice: Choice,
    open_orders: Source | None = None,
    date: date | None = None,
    missing_stock: str | None = None,
    progress: Progress = silent,
) -> Advice:
    jobs = cpu_count() if choice.jobs is None else limits.check_count("jobs", choice.jobs, 1, limits.JOBS)
    report = progress if scenario.flat.sites >= MANY_SITES else silent
    with using_cores(jobs):
        report("orders", 0, 4)
        today = record_until(in_name_order(scenario.flat), date)
        holdings = read_holdings(scenario, today, stock, open_orders, missing_stock)
        stopped, alerts = read_final_runs(today, holdings.stocks, holdings.is_awaited)
        report("orders", 1, 4)
        state = state_of(today, holdings, stopped)
        report("orders", 2, 4)
        design, design_notes = chosen_design(scenario, today, choice, progress)
        report("orders", 3, 4)
        decision = next_orders(state, design)

    network, shipped = state.network, ration_requests(state, decision.order)
    unsold = unsold_goods(state, decision.order)
    explain = Reasons(state, design, decision, shipped, unsold)
    reasons = np.array([explain.of(site) for site in range(network.sites)], dtype=object)
    alerts = record_alerts(today) + stockout_alerts(state, decision) + alerts + open_order_alerts(state)
    alerts += excess_alerts(state, decision, unsold) + stock_row_alerts(state, decision) + no_history_alerts(state)
    if design.projections and state.ahead.record:
        alerts += one_off_alerts(today, state.ahead.record)
    as_given = [network.site_numbers[name] for name in scenario.flat.names]
    purchases = tables.purchase_table(state, decision, explain, reasons)
    advice = Advice(
        name=scenario.name,
        strategy=design.strategy,
        tuned_for=design.tuned_for,
        date=state.date_of(0) if network.clock.dated else None,
        sites=tables.site_table(state, decision).iloc[as_given].reset_index(drop=True),
        purchases=purchases,
        suppliers=supplier_table(state, decision, purchases),
        shipments=tables.shipment_table(state, shipped, reasons),
        alerts=tables.alert_table(state, ranked(alerts)),
        notes=[*today.notes, *holdings.notes, *design_notes, *_open_order_notes(state), *decision.notes],
        warnings=holdings.warnings,
        state=state,
        sent=np.where(network.forest.supplier == OUTSIDE, np.maximum(decision.order, 0), shipped.quantity),
        express=decision.express,
        reasons=reasons,
    )
    report("orders", 4, 4)
    return advice


def _open_order_notes(state: State) -> list[str]:
    undated = [order for order in state.holdings.open_orders if order.due is None]
    has_age = {order: order.placed is not None and state.network.clock.dated for order in undated}
    counted = {
        "without a date are counted as arriving just before a new one would": False,
        "without a due date are taken to be due one lead time after their order date": True,
    }
    notes = []
    for text, by_age in counted.items():
        if references := dict.fromkeys(order.reference for order in undated if has_age[order] == by_age):
            notes.append(f"Open orders {text}: {some_names([*references])}.")
    return notes
