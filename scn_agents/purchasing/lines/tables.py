"""The tables of today's orders. A text that is not known is empty, and a number NaN."""

import numpy as np
import pandas as pd

from scn_agents.purchasing.alerts.alert import Alert
from scn_agents.purchasing.lines.reasons import Reasons
from scn_agents.purchasing.lines.shipments import Shipped
from scn_agents.purchasing.ordering import Decision
from scn_agents.purchasing.state import State
from scn_agents.scenario.forest import OUTSIDE


def site_table(state: State, decision: Decision) -> pd.DataFrame:
    columns = {
        "site": state.network.names,
        "order": decision.order,
        **({"express": decision.express} if state.network.supply.express_delay.any() else {}),
        "forecast": decision.forecast,
        "steps_covered": state.chances.covered,
        "position": decision.position,
        "level": decision.level,
    }
    descriptions = state.network.items.description
    return pd.DataFrame(columns | ({"description": descriptions} if any(descriptions) else {}))


def purchase_table(state: State, decision: Decision, explain: Reasons, reasons: np.ndarray) -> pd.DataFrame:
    """A line for each order from outside the network, by supplier and product. `reasons` are the regular orders'."""
    network, items, supply = state.network, state.network.items, state.network.supply
    regular = np.flatnonzero((network.forest.supplier == OUTSIDE) & (decision.order > 0))
    express = np.flatnonzero(decision.express > 0)
    sites, is_express = np.append(regular, express), np.repeat([False, True], [len(regular), len(express)])
    quantity = np.append(decision.order[regular], decision.express[express])
    cost = items.unit_cost[sites] + is_express * supply.express_cost[sites]
    from_another = is_express & (supply.express_supplier[sites] != "")
    columns = {
        "supplier": np.where(from_another, supply.express_supplier[sites].astype(object), items.supplier[sites]),
        **({"express": is_express} if supply.express_delay.any() else {}),
        **_naming(state, sites),
        "quantity": quantity,
        **({"added": decision.joint.added[sites] * ~is_express} if supply.joint.any() else {}),
        "cost": cost,
        "value": (quantity * cost).round(2),
        "due": _due(state, np.where(is_express, supply.express_delay[sites], network.forest.delays[sites])),
        "reason": [*reasons[regular], *map(explain.of_express, express.tolist())],
    }
    order = [key for key in ("supplier", "express", "product", "place") if key in columns]
    return pd.DataFrame(columns).sort_values(order, ignore_index=True)


def shipment_table(state: State, shipped: Shipped, reasons: np.ndarray) -> pd.DataFrame:
    """A line for each site that is sent something, by place and product."""
    network, sites = state.network, np.flatnonzero(shipped.quantity > 0)
    columns = {
        "from": network.items.place[network.forest.supplier[sites]],
        **_naming(state, sites),
        "quantity": shipped.quantity[sites],
        "requested": shipped.requested[sites],
        "due": _due(state, network.forest.delays[sites]),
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


def _naming(state: State, sites: np.ndarray) -> dict[str, np.ndarray]:
    items = state.network.items
    return {
        "site": np.array(state.network.names, dtype=object)[sites],
        "product": items.product[sites],
        **({"code": items.code[sites]} if any(items.code) else {}),
        "description": items.description[sites],
        "place": items.place[sites],
    }


def _due(state: State, delays: np.ndarray) -> np.ndarray:
    """As text. Without dates it is None."""
    dates = {delay: state.date_of(delay) for delay in set(delays.tolist()) if state.network.clock.dated}
    return np.array([dates.get(delay) for delay in delays.tolist()], dtype=object)
