"""The tables of today's orders. A text that is not known is empty, and a number NaN."""

import numpy as np
import pandas as pd

from scn_agents.purchasing.alerts.alert import Alert
from scn_agents.purchasing.lines.shipments import Shipped
from scn_agents.purchasing.ordering import Decision
from scn_agents.purchasing.state import State
from scn_agents.scenario.forest import OUTSIDE


def site_table(state: State, decision: Decision) -> pd.DataFrame:
    columns = {
        "site": state.network.names,
        "order": decision.order,
        "forecast": decision.forecast,
        "steps_covered": state.chances.covered,
        "position": decision.position,
        "level": decision.level,
    }
    descriptions = state.network.items.description
    return pd.DataFrame(columns | ({"description": descriptions} if any(descriptions) else {}))


def purchase_table(state: State, decision: Decision, reasons: np.ndarray) -> pd.DataFrame:
    """A line for each order from outside the network, by supplier and product."""
    items = state.network.items
    sites = np.flatnonzero((state.network.forest.supplier == OUTSIDE) & (decision.order > 0))
    quantity, cost = decision.order[sites], items.unit_cost[sites]
    columns = {
        "supplier": items.supplier[sites],
        **_naming(state, sites),
        "quantity": quantity,
        "cost": cost,
        "value": (quantity * cost).round(2),
        "due": _due(state, sites),
        "reason": reasons[sites],
    }
    return pd.DataFrame(columns).sort_values(["supplier", "product", "place"], ignore_index=True)


def shipment_table(state: State, shipped: Shipped, reasons: np.ndarray) -> pd.DataFrame:
    """A line for each site that is sent something, by place and product."""
    network, sites = state.network, np.flatnonzero(shipped.quantity > 0)
    columns = {
        "from": network.items.place[network.forest.supplier[sites]],
        **_naming(state, sites),
        "quantity": shipped.quantity[sites],
        "requested": shipped.requested[sites],
        "due": _due(state, sites),
        "reason": reasons[sites],
    }
    return pd.DataFrame(columns).sort_values(["from", "place", "product"], ignore_index=True)


def alert_table(state: State, alerts: list[Alert]) -> pd.DataFrame:
    network = state.network
    descriptions = dict(zip(network.names, network.items.description, strict=True))
    descriptions |= {item.site: item.description for item in network.items.unsold}
    table = pd.DataFrame(alerts, columns=list(Alert._fields)).astype({"money": float})
    table.insert(2, "description", [descriptions.get(alert.site or "", "") for alert in alerts])
    return table


def supplier_totals(purchases: pd.DataFrame) -> pd.DataFrame:
    """The largest order first. `unpriced` counts the lines that its value leaves out."""
    by_supplier = purchases.groupby("supplier")
    totals = {
        "lines": by_supplier.size(),
        "quantity": by_supplier["quantity"].sum(),
        "value": by_supplier["value"].sum(min_count=1).round(2),
        "unpriced": by_supplier.size() - by_supplier["value"].count(),
    }
    return pd.DataFrame(totals).sort_values("value", ascending=False, kind="stable").reset_index()


def _naming(state: State, sites: np.ndarray) -> dict[str, np.ndarray]:
    items = state.network.items
    return {
        "site": np.array(state.network.names, dtype=object)[sites],
        "product": items.product[sites],
        **({"code": items.code[sites]} if any(items.code) else {}),
        "description": items.description[sites],
        "place": items.place[sites],
    }


def _due(state: State, sites: np.ndarray) -> np.ndarray:
    """As text. Without dates it is None."""
    delays = state.network.forest.delays[sites].tolist()
    dates = {delay: state.date_of(delay) for delay in set(delays) if state.network.clock.dated}
    return np.array([dates.get(delay) for delay in delays], dtype=object)
