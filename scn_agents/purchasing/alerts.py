"""What a buyer should look at before sending the orders."""

from typing import NamedTuple

import numpy as np

from scn_agents.clock import WEEK
from scn_agents.forecasting.smoothing.one_offs import find_one_offs
from scn_agents.forecasting.smoothing.patterns import Calendar
from scn_agents.forecasting.zeros import short_run_steps
from scn_agents.purchasing.today import NEW_STEPS, Today
from scn_agents.records.lists.holdings import Stocks
from scn_agents.simulation.recorded import RecordedDemand

_WAIT_FOR_SUPPLY = 8 * WEEK
_RECENT = 4 * WEEK


class Alert(NamedTuple):
    kind: str
    site: str | None
    text: str
    """What was assumed, and what the buyer can do."""


def read_final_runs(today: Today, stocks: Stocks) -> tuple[np.ndarray, list[Alert]]:
    """For each of the customers whether it has stopped buying, and the alerts on the records that end in zeros."""
    network, clock = today.network, today.network.clock
    stopped, alerts = np.zeros(len(network.customers), dtype=bool), []
    for customer in np.flatnonzero(today.final_run):
        site, run = network.customers[customer], int(today.final_run[customer])
        name, stock = network.names[site], stocks.stock[site]
        lead_time = int(network.forest.delays[network.forest.path(site)].sum())
        quiet = f"No sale since {clock.text_of(today.step - today.unrecorded - run - 1)}"
        sold_out = "It is taken as sold out and ordered as before. If it has been dropped, strike the order."
        if today.out_of_stock[customer]:
            alerts.append(Alert("sold-out", name, f"{quiet}, and in_stock says that none was left. {sold_out}"))
        elif run < short_run_steps(clock):
            if stock <= 0:
                alerts.append(Alert("sold-out", name, f"{quiet}, and none in stock. {sold_out}"))
        elif stock > 0:
            stopped[customer] = True
            advice = "Nothing is ordered. Count the shelf: the stock may be just in, or only in the books."
            alerts.append(Alert("stopped", name, f"{quiet}, with {stock:,.10g} in stock. {advice}"))
        elif stocks.arriving[site].any() or stocks.owed[site] or run < lead_time + clock.steps_in(_WAIT_FOR_SUPPLY):
            alerts.append(Alert("sold-out", name, f"{quiet}, and none in stock. {sold_out}"))
        else:
            stopped[customer] = True
            advice = "It is taken as ended, and nothing is ordered. If it is still to be sold, order it by hand."
            alerts.append(Alert("stopped", name, f"{quiet}, with none in stock or on order. {advice}"))
    return stopped, alerts


def record_alerts(today: Today) -> list[Alert]:
    """On new series, and on a record that is old."""
    network, clock, alerts = today.network, today.network.clock, []
    end = today.step - today.unrecorded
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
        alerts.append(Alert("new", network.names[network.customers[customer]], text))
    return alerts


def one_off_alerts(today: Today) -> list[Alert]:
    """On the sales of the last four weeks that the forecast sets aside."""
    network, clock = today.network, today.network.clock
    if not network.demand_table.recorded:
        return []
    record, alerts = RecordedDemand(network), []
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
        alerts.append(Alert("one-off-sale", record.series.names[series], text))
    return alerts
