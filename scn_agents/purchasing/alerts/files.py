"""Alerts on what the stock report, the open orders and the item list say."""

from collections import defaultdict

import numpy as np

from scn_agents.errors import some_names
from scn_agents.purchasing.alerts.alert import Alert, worth
from scn_agents.purchasing.arrivals import Awaited
from scn_agents.purchasing.lines.reasons import exact
from scn_agents.purchasing.ordering import Decision
from scn_agents.purchasing.state import State
from scn_agents.purchasing.worth import unit_costs
from scn_agents.records.lists.holdings import OpenOrder
from scn_agents.scenario.items import UnsoldItem
from scn_agents.scenario.network import Network


def open_order_alerts(state: State) -> list[Alert]:
    """One for each site with overdue orders, and one for each with late ones."""
    network, costs = state.network, unit_costs(state.network)
    found: dict[tuple[int, str], list[Awaited]] = defaultdict(list)
    for awaited in state.arrivals.awaited:
        site = awaited.order.site
        if awaited.is_overdue or awaited.step > state.chances.first_arrival[site]:
            found[site, "overdue" if awaited.is_overdue else "late"].append(awaited)
    alerts = []
    for (site, kind), orders in sorted(found.items()):
        listed = some_names([_described(awaited.order) for awaited in orders], 3)
        if kind == "overdue":
            text = (
                f"Not received: {listed}. That is counted as arriving on {state.date_of(orders[0].step)}. Ask for a "
                "new date, or close the order so that it is ordered again."
            )
        else:
            in_time = any(awaited.step < state.chances.covered[site] for awaited in orders)
            counted = "counts only for the demand after its date" if in_time else "is not counted today"
            text = (
                f"On order: {listed}. A new order would arrive on {state.date_of(state.chances.first_arrival[site])}, "
                f"so that {counted}. Have it brought forward, or cancel it if it will not be needed."
            )
        quantity = sum(awaited.order.quantity for awaited in orders)
        alerts.append(Alert(kind, network.names[site], text, worth(quantity, costs[site])))
    return alerts


def _described(order: OpenOrder) -> str:
    when = f"due {order.due}" if order.due else f"ordered on {order.placed}"
    return f"{exact(order.quantity)} {when} ({order.reference})"


def stock_row_alerts(state: State, decision: Decision) -> list[Alert]:
    """On stocks that are negative or missing. What is at stake is the order that rests on them."""
    network, stocks, costs, alerts = state.network, state.stocks, unit_costs(state.network), []
    for site, stock in stocks.negative.items():
        counted = "a backlog" if stocks.backlog[site] else "0"
        text = f"The stock report has {exact(stock)}, which is counted as {counted}. Count it, and correct the books."
        at_stake = worth(max(abs(stock), decision.order[site]), costs[site])
        alerts.append(Alert("negative-stock", network.names[site], text, at_stake))
    for site in stocks.without_row:
        if decision.has_demand[site] and not state.inactive[site]:
            text = "The stock report has no row for it, so it is taken to hold none. If it holds some, add the row."
            alerts.append(Alert("no-stock-row", network.names[site], text, worth(decision.order[site], costs[site])))
    return alerts


def no_history_alerts(state: State) -> list[Alert]:
    """On products that are listed, in stock or on order, and never sold."""
    items = {_code(item.product): item for item in state.network.items.unsold}
    listed = set(items)
    held: dict[str, dict[str, float]] = defaultdict(lambda: defaultdict(float))
    for where, products in (("in stock", state.stocks.unknown), ("on order", state.holdings.unknown_on_order)):
        for product, description, quantity in (product for product in products if product.quantity > 0):
            held[_code(product)][where] += quantity
            if _code(product) not in items:
                items[_code(product)] = UnsoldItem(
                    _buyer_name(state.network, product), product, description, "", np.nan, True
                )
    alerts = []
    for code, item in items.items():
        if item.active or held[code]:
            facts = ["is listed"] * (code in listed) + [f"has {exact(n)} {where}" for where, n in held[code].items()]
            remedy = "order its first lot by hand" if item.active else "sell off or return what is left"
            text = (
                f"It {' and '.join(facts)}, but has never sold, so nothing is ordered. Check its code against the "
                f"sales, or {remedy}."
            )
            alerts.append(Alert("no-history", item.site, text, worth(sum(held[code].values()), item.unit_cost)))
    return alerts


def _code(product: str) -> str:
    return product.strip().casefold()


def _buyer_name(network: Network, product: str) -> str:
    """What the site that buys a product would be called, if one place buys all."""
    tops = network.forest.tops
    place, first = network.items.place[tops[0]], network.names[tops[0]]
    has_place = (network.items.place[tops] == place).all() and first.startswith(f"{place} / ")
    return f"{place} / {product}" if has_place else product
