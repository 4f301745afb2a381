"""Today's orders in a few lines, for the terminal, the page and the workbook."""

import math

from scn_agents.purchasing.advice import Advice
from scn_agents.views.words.cells import Cells, counted, number

NO_SUPPLIER = "No supplier named"


def order_name(supplier: str, express: bool) -> str:
    return (supplier or NO_SUPPLIER) + ", express" * express


def headline(advice: Advice) -> str:
    tuned = f", tuned for {advice.tuned_for}" if advice.tuned_for else ""
    return f"Orders under {advice.strategy}{tuned}{f', for {advice.date}' if advice.date else ''}"


def purchases_in_all(advice: Advice) -> str:
    suppliers, purchases = advice.suppliers, advice.purchases
    waiting = int((suppliers["lines"] == 0).sum())
    waits = f" {counted(waiting, 'order')} {'waits' if waiting == 1 else 'wait'}." * bool(waiting)
    if purchases.empty:
        return f"Nothing is to be bought today.{waits}"
    text = f"Buy {counted(len(purchases), 'line')}"
    if named := len(set(purchases["supplier"]) - {""}):
        text += f" from {counted(named, 'supplier')}"
    if not math.isnan(value := purchases["value"].sum(min_count=1)):
        unpriced = int(suppliers["unpriced"].sum())
        text += f", worth {value:,.2f}" + f" without {counted(unpriced, 'line')} of unknown cost" * bool(unpriced)
    return f"{text}.{waits}"


def shipments_in_all(advice: Advice) -> str:
    """Empty where no site supplies another."""
    shipments = advice.shipments
    if not advice.state.network.forest.branches.any():
        return ""
    if shipments.empty:
        return "Nothing is to be shipped today."
    return f"Ship {counted(len(shipments), 'line')} to {counted(shipments['place'].nunique(), 'place')}."


def alerts_in_all(advice: Advice) -> str:
    if advice.alerts.empty:
        return "Nothing needs attention."
    kinds = ", ".join(f"{count:,} {kind}" for kind, count in advice.alerts["kind"].value_counts().items())
    return f"{counted(len(advice.alerts), 'alert')}: {kinds}."


def totals(advice: Advice) -> list[str]:
    return list(filter(None, [purchases_in_all(advice), shipments_in_all(advice), alerts_in_all(advice)]))


def supplier_cells(advice: Advice, most: int) -> Cells:
    rows = [
        [
            order_name(order.supplier, order.express),
            f"{order.lines:,}",
            number(order.quantity, ",.2f").removesuffix(".00"),
            number(order.value, ",.2f") if order.lines else "waits",
        ]
        for order in advice.suppliers.head(most).itertuples()
    ]
    return Cells(["Supplier", "Lines", "Units", "Value"], rows)


def supplier_remarks(advice: Advice) -> list[str]:
    """Those that wait come first."""
    table = advice.suppliers.query("remark != ''").sort_values("lines", key=lambda lines: lines > 0, kind="stable")
    return [f"{order.supplier}: {order.remark}" for order in table.itertuples()]
