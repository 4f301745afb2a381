"""Alerts on the record of sales, and what its final runs of zeros mean."""

import numpy as np

from scn_agents.clock import WEEK
from scn_agents.forecasting.smoothing.one_offs import find_one_offs
from scn_agents.forecasting.smoothing.patterns import Calendar
from scn_agents.forecasting.zeros import short_run_steps
from scn_agents.purchasing.alerts.alert import Alert, worth
from scn_agents.purchasing.today import NEW_STEPS, Today
from scn_agents.purchasing.worth import buyers, unit_costs, unit_margins
from scn_agents.records.lists.holdings import Stocks
from scn_agents.simulation.recorded import RecordedDemand

_WAIT_FOR_SUPPLY = 8 * WEEK
_RECENT = 4 * WEEK


def ended_by_list(today: Today) -> np.ndarray:
    """For each of the customers, whether it has a final run of zeros and the item list says that it is not active."""
    network, inactive = today.network, today.network.items.inactive
    return (today.final_run > 0) & (inactive | inactive[buyers(network)])[network.customers]


def read_final_runs(today: Today, stocks: Stocks, is_awaited: np.ndarray) -> tuple[np.ndarray, list[Alert]]:
    """For each of the customers whether it has stopped buying, and the alerts on the records that end in zeros.

    `is_awaited` says for each site whether an order of its own is open.
    """
    network, clock = today.network, today.network.clock
    stopped, alerts = ended_by_list(today), []
    costs, margins = unit_costs(network), unit_margins(network)
    for customer in np.flatnonzero((today.final_run > 0) & ~stopped):
        site, run = int(network.customers[customer]), int(today.final_run[customer])
        name, stock, path = network.names[site], stocks.stock[site], network.forest.path(site)
        may_return = run < network.forest.delays[path].sum() + clock.steps_in(_WAIT_FOR_SUPPLY)
        # A depot that has stock and still sends none is ordering for its other shops.
        is_on_order = is_awaited[site] or (is_awaited[path].any() and not stocks.stock[path].any())
        quiet = f"No sale since {clock.text_of(today.step - today.unrecorded - run - 1)}"
        sold_out = "It is taken as sold out and ordered as before. If it has been dropped, strike the order."
        missed = worth(run * network.mean_demand[site], margins[site])
        if today.out_of_stock[customer]:
            alerts.append(Alert("sold-out", name, f"{quiet}, and in_stock says that none was left. {sold_out}", missed))
        elif run < short_run_steps(clock):
            if stock <= 0:
                alerts.append(Alert("sold-out", name, f"{quiet}, and none in stock. {sold_out}", missed))
        elif stock > 0:
            stopped[customer] = True
            advice = "Nothing is ordered. Count the shelf: the stock may be just in, or only in the books."
            text = f"{quiet}, with {stock:,.10g} in stock. {advice}"
            alerts.append(Alert("stopped", name, text, worth(stock, costs[site])))
        elif is_on_order or network.items.active[site] or may_return:
            alerts.append(Alert("sold-out", name, f"{quiet}, and none in stock. {sold_out}", missed))
        else:
            stopped[customer] = True
            advice = "It is taken as ended, and nothing is ordered. If it is still to be sold, order it by hand."
            at_stake = worth(clock.steps_in(_RECENT) * network.mean_demand[site], margins[site])
            alerts.append(Alert("stopped", name, f"{quiet}, with none in stock or on order. {advice}", at_stake))
    return stopped, alerts


def record_alerts(today: Today) -> list[Alert]:
    """On new series, and on a record that is old."""
    network, clock, alerts = today.network, today.network.clock, []
    end, costs = today.step - today.unrecorded, unit_costs(network)
    if today.stale_steps:
        assumed = (
            "the sales since are taken as unknown" if today.unrecorded else "today is taken to be the step after that"
        )
        text = f"The sales end on {clock.text_of(end - 1)}, {today.stale_steps:,} {clock.unit} ago, and {assumed}."
        alerts.append(
            Alert("stale", None, f"{text} Renew the export{'' if today.unrecorded else ', or give --today'}.")
        )
    for customer in np.flatnonzero((today.steps_on_sale > 0) & (today.steps_on_sale <= NEW_STEPS)):
        first = clock.text_of(end - today.steps_on_sale[customer])
        text = (
            f"First sold on {first}. It is planned from its sales since, at {network.demands[customer].mean:,.3g} a "
            "step. Check that against what you expect."
        )
        site = network.customers[customer]
        at_stake = worth(clock.steps_in(_RECENT) * network.mean_demand[site], costs[site])
        alerts.append(Alert("new", network.names[site], text, at_stake))
    return alerts


def one_off_alerts(today: Today, record: RecordedDemand) -> list[Alert]:
    """On the sales of the last four weeks that the forecast sets aside."""
    network, clock = today.network, today.network.clock
    costs, alerts = unit_costs(network)[network.customers[record.customers]], []
    sales, rows = record.sales.T.astype(np.float32, order="C"), len(record.sales)
    explained = Calendar(record.series, record.series.clock, range(rows)).explains
    found = find_one_offs(sales, record.usable.T, explained, clock)
    found[:, : max(0, rows - clock.steps_in(_RECENT))] = False
    for series in np.flatnonzero(found.any(axis=1)):
        sold = " and ".join(
            f"{record.sales[row, series]:,.10g} on {clock.text_of(row - record.history)}"
            for row in np.flatnonzero(found[series]).tolist()
        )
        text = (
            f"It sold {sold}, far more than usual. That is taken as a one-off and left out of the forecast. If it "
            "will come again, order for it by hand."
        )
        at_stake = worth(record.sales[found[series], series].sum(), costs[series])
        alerts.append(Alert("one-off-sale", record.series.names[series], text, at_stake))
    return alerts
