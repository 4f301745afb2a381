"""From a scenario and today's stock to orders, with all that had to be assumed."""

from dataclasses import dataclass
from datetime import date
from pathlib import Path

import numpy as np
import pandas as pd

from scn_agents.control.coordinator import Coordinator
from scn_agents.control.design import Design, verified
from scn_agents.control.matching import fitted, has_levels, with_untuned_sites
from scn_agents.errors import InputError, some_names
from scn_agents.experiments.tuning.tuner import tune
from scn_agents.progress import Progress, silent
from scn_agents.purchasing.alerts import Alert, one_off_alerts, read_final_runs, record_alerts
from scn_agents.purchasing.ordering import next_orders
from scn_agents.purchasing.today import Today, record_until
from scn_agents.records.lists.stock import read_stock_file
from scn_agents.scenario.scenario import Scenario
from scn_agents.scenario.subnetworks import in_name_order


@dataclass(frozen=True, eq=False)
class Advice:
    strategy: str
    date: str | None
    sites: pd.DataFrame
    alerts: list[Alert]
    notes: list[str]
    warnings: list[str]


def advise(
    scenario: Scenario,
    stock: Path,
    strategy: str | Design,
    date: date | None = None,
    tuned: bool = False,
    fill_rate: float | None = None,
    progress: Progress = silent,
) -> Advice:
    today = record_until(in_name_order(scenario.flat), date)
    network = today.network
    stocks = read_stock_file(stock, network.names, network.forest.delays, scenario.data.decimal)
    if isinstance(strategy, Design):
        design, notes = _saved_design(strategy, today)
    else:
        current, notes = scenario._with_network(network), []
        design = Coordinator(current, progress=progress).design(strategy)
        design = tune(current, design, fill_rate, progress=progress) if tuned else design
    stopped, alerts = read_final_runs(today, stocks)
    alerts += one_off_alerts(today) if design.projections else []
    try:
        table, assumed = next_orders(network, design, stocks, today.step, stopped)
    except InputError as error:
        raise error.within(stock) from None
    table = table.iloc[[network.site_numbers[name] for name in scenario.flat.names]].reset_index(drop=True)
    when = network.clock.text_of(today.step) if network.clock.dated else None
    notes = [*today.notes, *notes, *assumed]
    return Advice(design.strategy, when, table, record_alerts(today) + alerts, notes, stocks.warnings)


def _saved_design(saved: Design, today: Today) -> tuple[Design, list[str]]:
    """Also gives what was changed to make it fit."""
    network = today.network
    design = fitted(verified(saved), network)
    notes = [note for note in design.notes if note not in saved.notes]
    if design.projections or not today.replanned.any():
        return design, notes
    # A fixed level cannot know of sales that began after it was set.
    demand = network.mean_demand
    sites = np.flatnonzero(
        2 * network.forest.below(demand * network.by_site(today.replanned)) > network.forest.below(demand)
    )
    names = some_names([network.names[site] for site in sites])
    if not has_levels(design):
        return design, [*notes, f"The design knows little or nothing of the sales at {names}. Design it again."]
    notes.append(f"These began to sell late in the history or after it, and get the untuned rule: {names}.")
    return with_untuned_sites(design, network, sites.tolist()), notes
