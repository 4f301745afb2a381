"""Alerts on stocks that will not last, or that will last too long."""

import numpy as np

from scn_agents.clock import YEAR
from scn_agents.purchasing.alerts.alert import Alert, worth
from scn_agents.purchasing.lines.courses import shortfalls
from scn_agents.purchasing.lines.reasons import exact, units
from scn_agents.purchasing.ordering import Decision
from scn_agents.purchasing.state import State
from scn_agents.purchasing.worth import unit_costs, unit_margins
from scn_agents.scenario.forest import OUTSIDE
from scn_agents.simulation.rules.distributions import count_quantile, is_slow
from scn_agents.simulation.rules.goods import TIE


def stockout_alerts(state: State) -> list[Alert]:
    """Where it is likelier than not that the stock runs out before a new order can arrive."""
    network, forest, ahead, first_arrival = (
        state.network,
        state.network.forest,
        state.ahead,
        state.chances.first_arrival,
    )
    needed, lacking = shortfalls(state)
    means, variances = (forest.below(network.by_site(each)) for each in (ahead.means.cumsum(axis=1), ahead.variances))
    margins, alerts = unit_margins(network), []
    for site in np.flatnonzero((lacking.sum(axis=1) > TIE) & ~state.inactive).tolist():
        steps, short = np.flatnonzero(lacking[site] > TIE), float(lacking[site].sum())
        demand = float(needed[site, : steps[-1] + 1].sum())
        dispersion = variances[site, steps[-1]] / max(means[site, steps[-1]], TIE)
        # Slow demand is mostly under its mean, which can thus pass a stock that will probably do.
        is_count = network.plant.whole_units and is_slow(demand, dispersion * demand)
        if is_count and count_quantile(demand, dispersion * demand, 0.5) <= demand - short + TIE:
            continue
        first = int(np.argmax(lacking[site].cumsum() >= min(short - TIE, 0.5)))
        money = worth(short, margins[site])
        what = "fall short of what the sites below need" if forest.branches[site] else "run out"
        remedy = "Ask the supplier for an earlier delivery" if forest.supplier[site] == OUTSIDE else "Send some sooner"
        text = (
            f"By the forecast it will {what} on {state.date_of(first)}, and a new order cannot arrive before "
            f"{state.date_of(first_arrival[site])}. Sales of about {units(short)} are at risk"
            f"{'' if money is None else f', with a margin of {money:,.2f}'}. {remedy}, or move stock from elsewhere."
        )
        alerts.append(Alert("stockout-ahead", network.names[site], text, money))
    return alerts


def excess_alerts(state: State, decision: Decision) -> list[Alert]:
    """Where the stock is over half a year's demand, and over what the rule's own level and one lot explain."""
    network, forest, stock = state.network, state.network.forest, state.net_stock
    demand, costs = forest.below(network.by_site(_half_year_demand(state))), unit_costs(network)
    # A lot that the depot had to buy may lie in any of its shops.
    upper, lower = forest.lineage
    lot = np.full(network.sites, float(network.plant.whole_units))
    np.maximum.at(lot, lower, network.terms.smallest_order[upper])
    explained = np.maximum(decision.level, 0) + lot
    # Chance alone moves the sales of a slow product by that much.
    plenty = demand + np.minimum(2 * np.sqrt(demand), 5) * network.plant.whole_units
    has_own_alert = ~decision.has_demand & ((forest.branches == 0) | state.inactive)
    alerts = []
    for site in np.flatnonzero((stock > np.maximum(plenty, explained) + TIE) & ~has_own_alert).tolist():
        money = worth(stock[site] - demand[site], costs[site])
        tied_up = "" if money is None else f" What is over ties up {money:,.2f}."
        sold = f"about {units(demand[site])}" if demand[site] else "none"
        text = (
            f"It holds {exact(stock[site])}, and {sold} are expected to sell in half a year."
            f"{tied_up} Check the count, and then move it, return it or mark it down."
        )
        alerts.append(Alert("excess", network.names[site], text, money))
    return alerts


def _half_year_demand(state: State) -> np.ndarray:
    """For each of the customers: at the forecast's rate, or if a season may lie ahead, as in those months last year."""
    year, record = YEAR / state.network.clock.minutes, state.ahead.record
    demand = state.ahead.means.mean(axis=1) * year / 2
    if record is not None and len(record.sales) >= round(year):
        last_year = record.sales[-round(year) :][: round(year / 2)].sum(axis=0)
        demand[record.customers] = np.maximum(demand[record.customers], last_year)
    return demand * ~state.stopped
