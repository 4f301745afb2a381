"""Alerts on stocks that will not last, or that will last too long."""

from collections import defaultdict

import numpy as np

from scn_agents.clock import YEAR
from scn_agents.purchasing.alerts.alert import Alert, worth
from scn_agents.purchasing.lines.courses import expected_goods, shortfalls
from scn_agents.purchasing.lines.reasons import exact, units
from scn_agents.purchasing.ordering import Decision
from scn_agents.purchasing.state import State
from scn_agents.purchasing.supply.unsold import Unsold
from scn_agents.purchasing.worth import unit_costs, unit_margins
from scn_agents.scenario.forest import OUTSIDE
from scn_agents.simulation.rules.distributions import count_quantile, is_slow
from scn_agents.simulation.rules.goods import TIE


def stockout_alerts(state: State, decision: Decision) -> list[Alert]:
    """Where it is likelier than not that the stock runs out before a new order can arrive.

    If today's order waits or will not last, that is the order after it.
    """
    network, forest, ahead, chances = state.network, state.network.forest, state.ahead, state.chances
    waits, expires = decision.joint.held_back > 0, state.runs_out_of_date & chances.may_order & ~state.not_bought
    first_arrival = np.where(waits | expires, chances.covered, chances.first_arrival)
    arriving = expected_goods(state, decision.express)
    arriving[expires, forest.delays[expires]] += decision.order[expires]
    needed, lacking = shortfalls(state, arriving, first_arrival)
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
        order, remedy = _obstacle_and_remedy(state, site, waits[site], expires[site])
        text = (
            f"By the forecast it will {what} on {state.date_of(first)}, and {order} cannot arrive before "
            f"{state.date_of(first_arrival[site])}. Sales of about {units(short)} are at risk"
            f"{'' if money is None else f', with a margin of {money:,.2f}'}. {remedy}, or move stock from elsewhere."
        )
        alerts.append(Alert("stockout-ahead", network.names[site], text, money))
    return alerts


def _obstacle_and_remedy(state: State, site: int, waits: bool, expires: bool) -> tuple[str, str]:
    network = state.network
    if waits:
        return "today's order waits, so the next", f"Order from {network.items.supplier[site]} regardless"
    if expires:
        return "today's order will expire before the next, which", "Ask for a delivery in between"
    if network.supply.express_delay[site]:
        return "a regular order", "Order by express until then"
    is_bought = network.forest.supplier[site] == OUTSIDE
    return "a new order", "Ask the supplier for an earlier delivery" if is_bought else "Send some sooner"


def excess_alerts(state: State, decision: Decision, unsold: Unsold) -> list[Alert]:
    """One for a site. Where goods have expired or will, that is the more urgent thing to say."""
    by_date = _expiry_alerts(state, decision, unsold)
    named = {alert.site for alert in by_date}
    return by_date + [alert for alert in _slow_stock_alerts(state, decision) if alert.site not in named]


def _expiry_alerts(state: State, decision: Decision, unsold: Unsold) -> list[Alert]:
    network, costs, alerts = state.network, unit_costs(state.network), []
    expired = defaultdict(list)
    for lot in state.holdings.expired:
        expired[lot.site].append(lot)
    for site in sorted({*expired, *unsold.lots, *np.flatnonzero(unsold.bought).tolist()}):
        gone, sentences = sum(lot.quantity for lot in expired[site]), []
        if gone:
            latest = max(lot.expires for lot in expired[site])
            sentences.append(f"{exact(gone)} expired by {latest}, and are counted as 0. Take them off the shelf.")
        lots, stock = unsold.lots.get(site, []), state.stocks.stock[site]
        left, is_assumed = sum(lot.quantity for lot in lots), any(lot.expires is None for lot in lots)
        # Some waste is the price of a margin. Without dates, only what is beyond chance is named.
        least = 1.0 if network.plant.whole_units else 0.01 * stock
        if lots and left >= (max(least, 2 * np.sqrt(stock - min(left, stock))) if is_assumed else least) - TIE:
            when = lots[-1].expires or f"{state.date_of(lots[-1].last_step)}, even if it is fresh"
            sentences.append(
                f"Of the {exact(stock)} that it holds, about {units(left)} will expire unsold by {when}. Mark them "
                "down, or move them to where they sell."
            )
            gone += left
        if left := unsold.bought[site]:
            sentences.append(
                f"Of today's order of {exact(decision.order[site])}, about {units(left)} will expire unsold. Lower it "
                "if you can, or ask for a delivery in parts."
            )
            gone += left
        if sentences:
            alerts.append(Alert("excess", network.names[site], " ".join(sentences), worth(gone, costs[site])))
    return alerts


def _slow_stock_alerts(state: State, decision: Decision) -> list[Alert]:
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
