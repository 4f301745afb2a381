"""The public Results and Orders, and the functions that return them.

`experiments` and `purchasing` lie below `views` and cannot draw, so the classes that users get add the drawing here.
"""

import logging
import os
from collections.abc import Callable
from dataclasses import dataclass, fields
from datetime import date
from functools import wraps
from pathlib import Path
from typing import ParamSpec

import pandas as pd

from scn_agents.control.design import Design, load_design
from scn_agents.errors import InputError, shown
from scn_agents.experiments import comparison, results
from scn_agents.progress import Progress, reporting
from scn_agents.purchasing.advice import Advice, advise
from scn_agents.purchasing.choice import Choice
from scn_agents.purchasing.holdings import as_source
from scn_agents.purchasing.today import read_date
from scn_agents.scenario.scenario import Scenario, check_scenario
from scn_agents.views.words.orders import headline, totals

Arguments = ParamSpec("Arguments")

log = logging.getLogger(__name__)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Results(results.Results):
    """Tidy tables, with all that is needed to repeat the runs. docs/results.md documents every column."""

    def _repr_html_(self) -> str:
        """The report, in a notebook."""
        # Matplotlib is slow to load, and many users need only the tables.
        from scn_agents.views.reports.comparison import inline_report

        return inline_report(self)


def _returning_public_results(function: Callable[Arguments, results.Results]) -> Callable[Arguments, Results]:
    @wraps(function)
    def public(*arguments: Arguments.args, **options: Arguments.kwargs) -> Results:
        plain = function(*arguments, **options)
        return Results(**{field.name: getattr(plain, field.name) for field in fields(plain)})

    # Pickle finds a function by its module and name, as when a user sends it to a pool of processes.
    public.__module__ = __name__
    return public


compare = _returning_public_results(comparison.compare)
load_results = _returning_public_results(results.load_results)


class Orders:
    """What to buy and ship today. docs/planning/orders.md documents every column."""

    def __init__(self, advice: Advice) -> None:
        self._advice = advice
        self.date, self.strategy, self.notes = advice.date, advice.strategy, tuple(advice.notes)
        # Copies, so that a change to a table cannot make the files of a report disagree.
        self.sites, self.alerts = advice.sites.copy(), advice.alerts.copy()
        self.purchases, self.shipments = advice.purchases.copy(), advice.shipments.copy()
        self.suppliers = advice.suppliers.copy()

    def save(self, folder: str | os.PathLike[str], *, force: bool = False) -> None:
        """As `orders --report` does: the orders as they were computed."""
        from scn_agents.views.reports.orders.folder import save_report

        tables = ("purchases", "shipments")
        if changed := [name for name in tables if not getattr(self, name).equals(getattr(self._advice, name))]:
            log.warning("The report has the orders as computed, without your changes to %s.", " and ".join(changed))
        save_report(self._advice, Path(folder), force)

    def __repr__(self) -> str:
        return f"<{headline(self._advice)}. {' '.join(totals(self._advice))}>"

    def _repr_html_(self) -> str:
        from scn_agents.views.reports.orders.page import inline_orders

        return inline_orders(self._advice)


def orders(
    scenario: Scenario,
    stock: str | os.PathLike[str] | pd.DataFrame,
    open_orders: str | os.PathLike[str] | pd.DataFrame | None = None,
    design: Design | str | os.PathLike[str] | None = None,
    today: date | str | None = None,
    *,
    strategy: str | None = None,
    tune: bool = False,
    fill_rate: float | None = None,
    missing_stock: str | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: Progress | bool = False,
) -> Orders:
    """Today's purchases, shipments and alerts, from a stock report and open orders, as files or DataFrames.

    With neither a `design` nor a `strategy`, it takes `projected`, tuned where there are costs and enough history.
    """
    check_scenario(scenario)
    if design is not None and strategy is not None:
        raise InputError("Give either a design or a strategy, not both.")
    if isinstance(design, str | os.PathLike):
        design = load_design(design)
    elif not isinstance(design, Design | None):
        raise InputError(f"design = {shown(design)}: give a Design, or the path of a saved one.")
    choice = Choice(strategy if design is None else design, tune, fill_rate, jobs, scheduler)
    awaited = None if open_orders is None else as_source(open_orders, "open_orders")
    with reporting(progress) as report:
        when = read_date(today, "today =")
        advice = advise(scenario, as_source(stock, "stock"), choice, awaited, when, missing_stock, report)
    for warning in advice.warnings:
        log.warning("%s", warning)
    return Orders(advice)
