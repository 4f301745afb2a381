"""The page of today's orders: one HTML file, which draws a site's charts from embedded data when its line is opened."""

from typing import Any

import numpy as np
import pandas as pd

from scn_agents.clock import WEEK
from scn_agents.forecasting.protocol import Forecasts
from scn_agents.purchasing.advice import Advice
from scn_agents.purchasing.lines.courses import projected_stock
from scn_agents.purchasing.lines.purchase_orders import PurchaseOrder
from scn_agents.purchasing.ranges import step_ranges
from scn_agents.purchasing.state import State
from scn_agents.views.reports.embedding import in_digits, runs_of, script_json
from scn_agents.views.reports.templates import fill_template
from scn_agents.views.words.orders import (
    alerts_in_all,
    headline,
    order_name,
    purchases_in_all,
    shipments_in_all,
    supplier_remarks,
)

_MOST_NUMBERS = 800_000
"""For the sales of all sites together."""
_LEAST_ROWS, _MOST_ROWS = 28, 168
_STEPS_BEYOND = 7
"""A chart goes on that far after the steps that an order covers."""
_NOTEBOOK_ROWS = 10


def orders_page(advice: Advice, file_names: dict[PurchaseOrder, str]) -> str:
    state, network, clock = advice.state, advice.state.network, advice.state.network.clock
    recorded = len(state.ahead.record.sales) if state.ahead.record else 0
    rows = min(recorded, max(_LEAST_ROWS, min(clock.steps_in(12 * WEEK), _MOST_ROWS, _MOST_NUMBERS // network.sites)))
    orders = list(map(PurchaseOrder, advice.suppliers["supplier"], advice.suppliers["express"]))
    suppliers = advice.suppliers.assign(
        file=[file_names[order] for order in orders], name=[order_name(*order) for order in orders]
    )
    items, by_site = network.items, advice.sites.set_index("site").loc[list(network.names)]
    sites = {
        "name": network.names,
        "description": [" ".join(filter(None, texts)) for texts in zip(items.code, items.description, strict=True)],
        "supplier": items.supplier,
        "order": by_site["order"].round(2).to_numpy(),
        "position": by_site["position"].round(2).to_numpy(),
        "forecast": by_site["forecast"].round(2).to_numpy(),
        "supplies": np.sign(network.forest.branches),
        "reason": advice.reasons,
        "charts": _charts(advice, rows),
    }
    purchases = _numbered(advice.purchases, state)
    if "express" in purchases:
        purchases["express_reason"] = purchases["reason"].where(purchases["express"])
    data = {
        "dates": [state.date_of(step) for step in range(-rows, state.ahead.horizon)],
        "today": rows,
        "sites": _columns(pd.DataFrame(sites)),
        "suppliers": _columns(suppliers),
        "alerts": _columns(_numbered(advice.alerts, state).assign(name=advice.alerts["site"])),
        "purchases": _columns(purchases.drop(columns=["description", "place", "reason"])),
        "shipments": _columns(_numbered(advice.shipments, state)[["site", "quantity", "requested", "due"]]),
    }
    return fill_template(
        "orders/orders.html",
        title=advice.name,
        headline=headline(advice),
        date=advice.date,
        purchases=purchases_in_all(advice),
        shipments=shipments_in_all(advice),
        alerts=alerts_in_all(advice),
        general=advice.alerts["text"][advice.alerts["site"].isna()].tolist(),
        notes=[*network.warnings, *advice.warnings, *advice.notes],
        data=script_json(data),
    )


def inline_orders(advice: Advice) -> str:
    """The first lines of each table, for a notebook."""
    shown = {
        alerts_in_all(advice): advice.alerts,
        purchases_in_all(advice): advice.purchases.drop(columns="site"),
        shipments_in_all(advice): advice.shipments.drop(columns="site"),
    }
    sections = [
        {
            "summary": summary,
            "header": list(table.columns),
            "is_text": [not pd.api.types.is_numeric_dtype(column) for _, column in table.items()],
            "rows": [list(map(_cell_text, row)) for row in table.head(_NOTEBOOK_ROWS).itertuples(index=False)],
            "more": len(table) - _NOTEBOOK_ROWS,
        }
        for summary, table in shown.items()
        if summary
    ]
    notes = [*supplier_remarks(advice), *advice.warnings, *advice.notes]
    return fill_template("orders/inline.html", headline=headline(advice), sections=sections, notes=notes)


def _cell_text(value: Any) -> str:
    if pd.isna(value) or isinstance(value, bool):
        return "yes" if value is True else ""
    return value if isinstance(value, str) else f"{value:,.2f}".removesuffix(".00")


def _numbered(table: pd.DataFrame, state: State) -> pd.DataFrame:
    """With the sites' numbers for their names, and −1 where there is no such site."""
    return table.assign(site=[state.network.site_numbers.get(name, -1) for name in table["site"].tolist()])


def _columns(table: pd.DataFrame) -> dict[str, list[Any]]:
    return {str(name): column.astype(object).where(column.notna(), None).tolist() for name, column in table.items()}


def _charts(advice: Advice, rows: int) -> list[list[Any]]:
    """For each site, all at and below it: sales, sold-out runs, mean, low, high and stock; then its own arrivals."""
    state, network, ahead = advice.state, advice.state.network, advice.state.ahead
    sales, sold_out = _recent_sales(state, rows)
    means, variances = (network.forest.below(network.by_site(each)) for each in (ahead.means, ahead.step_variances))
    # Only whether they are whole matters, and drawn demand has no sales to show it.
    counts = sales.T if network.plant.whole_units or sales.any() else np.full((1, network.sites), 0.5)
    forecasts = Forecasts(means[None, ..., None], variances[None, ..., None], variances[None, ..., None])
    low, high = (ends[0] for ends in step_ranges(forecasts, counts))
    stock, arriving = projected_stock(state, advice.sent, advice.express)
    lengths = np.maximum(state.chances.covered + _STEPS_BEYOND, min(2 * _STEPS_BEYOND, ahead.horizon))
    if network.sites * ahead.horizon < _MOST_NUMBERS // 10:
        lengths = np.maximum(lengths, min(ahead.horizon, 4 * _STEPS_BEYOND))
    arrivals: list[list[list[float]]] = [[] for _ in range(network.sites)]
    for site, step in np.argwhere(arriving > 0).tolist():
        arrivals[site].append([step, round(float(arriving[site, step]), 2)])
        lengths[site] = max(lengths[site], step + 2)
    columns = [
        in_digits(sales, np.full(network.sites, sales.shape[1])),
        [runs_of(flags) for flags in sold_out],
        *(in_digits(values, lengths) for values in (means, low, high, stock)),
        arrivals,
    ]
    return list(map(list, zip(*columns, strict=True)))


def _recent_sales(state: State, rows: int) -> tuple[np.ndarray, np.ndarray]:
    """As [site, row], and which were not learned from. Steps between the last row and today are left off."""
    network, record = state.network, state.ahead.record
    known = max(0, rows - state.today.unrecorded)
    sales, unusable = np.zeros((network.sites, known)), np.zeros((network.sites, known), dtype=bool)
    if record and known:
        sites = network.customers[record.customers]
        sales[sites], unusable[sites] = record.sales[-rows:][:known].T, ~record.usable[-rows:][:known].T
    return network.forest.below(sales), unusable
