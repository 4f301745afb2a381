"""The lines that go to one supplier together, and what its terms did to them."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from scn_agents.errors import some_names
from scn_agents.purchasing.lines.reasons import exact
from scn_agents.purchasing.ordering import Decision
from scn_agents.purchasing.state import State
from scn_agents.scenario.supply import SupplierTerms


class PurchaseOrder(NamedTuple):
    supplier: str
    express: bool


def by_purchase_order(purchases: pd.DataFrame) -> dict[PurchaseOrder, pd.DataFrame]:
    express = purchases["express"] if "express" in purchases else np.zeros(len(purchases), dtype=bool)
    groups: Any = purchases.groupby([purchases["supplier"], express])
    return {PurchaseOrder(supplier, bool(is_express)): lines for (supplier, is_express), lines in groups}


def supplier_table(state: State, decision: Decision, purchases: pd.DataFrame) -> pd.DataFrame:
    """The largest order first, and those that wait last. `unpriced` counts the lines that a value leaves out."""
    network, remarks = state.network, {}
    for terms, sites in network.supply.buyers():
        if remark := _remark(state, decision, terms, sites):
            remarks[PurchaseOrder(network.items.supplier[sites[0]], False)] = remark
    orders, rows = by_purchase_order(purchases), []
    for order in [*orders, *(order for order in remarks if order not in orders)]:
        lines = orders.get(order, purchases[:0])
        value, unpriced = round(lines["value"].sum(min_count=1), 2), lines["value"].isna().sum()
        rows.append((*order, len(lines), lines["quantity"].sum(), value, unpriced, remarks.get(order, "")))
    columns = ["supplier", "express", "lines", "quantity", "value", "unpriced", "remark"]
    table = pd.DataFrame(rows, columns=columns).astype({"express": bool, "lines": int, "value": float, "unpriced": int})
    return table.sort_values("value", ascending=False, kind="stable", ignore_index=True)


def _remark(state: State, decision: Decision, terms: SupplierTerms, sites: np.ndarray) -> str:
    network, joint = state.network, decision.joint
    items, costs = network.items, network.supply.unit_cost[sites]
    has_one_place = len(set(items.place[sites])) == 1

    def named(amounts: np.ndarray) -> str:
        chosen = sites[amounts[sites] > 0]
        names = items.product if has_one_place else network.names
        return some_names([f"{names[site]} ({exact(amounts[site])})" for site in chosen])

    minimum = f"its minimum of {terms.min_value:,.2f}"
    if joint.held_back[sites].any():
        value = joint.held_back[sites] @ costs
        if value >= terms.min_value:
            why = f"to share its order cost of {terms.order_cost:,.2f} with more lines is cheaper than to order now"
        elif joint.is_weighed:
            why = f"what is needed is worth {value:,.2f}, and to fill it up to {minimum} would cost more than to wait"
        else:
            why = f"what is needed is worth {value:,.2f}, under {minimum}, and only projected and s-S fill an order up"
        return f"It waits: {why}. Held back: {named(joint.held_back)}."
    sentences = []
    if joint.filled[sites].any():
        sentences.append(f"Filled up to {minimum} with {joint.filled[sites] @ costs:,.2f} of {named(joint.filled)}.")
    if joint.joined[sites].any():
        sentences.append(f"Added to share its order cost of {terms.order_cost:,.2f}: {named(joint.joined)}.")
    elif terms.order_cost and decision.order[sites].any():
        sentences.append(f"Its order cost of {terms.order_cost:,.2f} comes on top.")
    return " ".join(sentences)
