"""The folder of `orders --report`."""

import logging
import re
import unicodedata
from collections.abc import Iterable
from itertools import count
from pathlib import Path

import numpy as np
import pandas as pd

from scn_agents.errors import InputError, some_names
from scn_agents.experiments.folder import FORMAT, Files, check_free, to_csv, versions, write_folder
from scn_agents.progress import Progress, silent
from scn_agents.purchasing.advice import Advice
from scn_agents.purchasing.lines.purchase_orders import PurchaseOrder, by_purchase_order
from scn_agents.scenario.network import Network
from scn_agents.views.reports.orders.page import orders_page
from scn_agents.views.reports.orders.workbook import orders_workbook

PAGE = "orders.html"
_PURCHASE_COLUMNS = ["product", "code", "description", "place", "quantity", "cost", "value", "due", "added"]
_SHIPMENT_COLUMNS = ["product", "code", "description", "from", "place", "quantity", "requested", "due"]
_DEVICE_NAME = re.compile(r"con|prn|aux|nul|(com|lpt)[0-9¹²³]", re.IGNORECASE)
"""Windows has no files of these names, with any extension."""
_LONGEST_NAME = 50

log = logging.getLogger(__name__)


def check_report_folder(folder: Path, force: bool) -> None:
    if folder.is_file():
        raise InputError(f"{folder} is a file. Give the report a folder.")
    if (folder / PAGE).exists() and not force:
        raise InputError(f"{folder} already holds {PAGE}. Choose another folder, or replace it with --force.")
    check_free(folder, force)


def save_report(advice: Advice, folder: Path, force: bool, progress: Progress = silent) -> None:
    """With `force`, every file of the earlier report goes, also those of suppliers who get no order today."""
    check_report_folder(folder, force)
    progress("report", 0, 3)
    names = file_names(_possible_orders(advice.state.network))
    files: Files = {PAGE: orders_page(advice, names)}
    progress("report", 1, 3)
    files["orders.xlsx"] = orders_workbook(advice)
    progress("report", 2, 3)
    files["shipments.csv"] = _csv(advice.shipments.filter(_SHIPMENT_COLUMNS))
    for order, lines in by_purchase_order(advice.purchases).items():
        files[names[order]] = _csv(lines.filter(_PURCHASE_COLUMNS))
    facts = {"format": FORMAT, "kind": "orders", "date": advice.date, "versions": versions()}
    write_folder(folder, facts, files, force)
    progress("report", 3, 3)
    found = (unicodedata.normalize("NFC", f"purchases/{path.name}") for path in folder.glob("purchases/*.csv"))
    if others := sorted(name for name in found if name not in files):
        log.warning("%s also holds files that are not among today's orders: %s.", folder, some_names(others))


def _possible_orders(network: Network) -> list[PurchaseOrder]:
    regular, supply = network.items.supplier, network.supply
    express = [str(supply.express_supplier[site] or regular[site]) for site in supply.express_delay.nonzero()[0]]
    return [PurchaseOrder(name, False) for name in set(regular)] + [PurchaseOrder(name, True) for name in express]


def file_names(orders: Iterable[PurchaseOrder]) -> dict[PurchaseOrder, str]:
    """Distinct also where letter case is ignored. Given all suppliers, each keeps its name from day to day."""
    names, taken = {}, set()
    for order in sorted(set(orders), key=lambda order: (order.express, order.supplier)):
        supplier = order.supplier
        words = re.sub(r"[\W_]+", "-", unicodedata.normalize("NFC", supplier))[:_LONGEST_NAME].strip("-")
        stem = words or ("supplier" if supplier else "no-supplier")
        stem += "-supplier" * bool(_DEVICE_NAME.fullmatch(stem)) + "-express" * order.express
        candidates = (stem if number == 1 else f"{stem}_{number}" for number in count(1))
        name = next(name for name in candidates if name.casefold() not in taken)
        taken.add(name.casefold())
        names[order] = f"purchases/{name}.csv"
    return names


def _csv(table: pd.DataFrame) -> bytes:
    amounts = table.filter(["quantity", "requested", "added"]).round(6)
    whole = {name: column.astype("int64") if (column % 1 == 0).all() else column for name, column in amounts.items()}
    money = {name: column.map(_money, na_action="ignore") for name, column in table.filter(["cost", "value"]).items()}
    return to_csv(table.assign(**whole, **money), marked=True)  # type: ignore[arg-type]


def _money(amount: float) -> str:
    """With cents, and with more digits where a price has them."""
    return np.format_float_positional(round(amount, 8), min_digits=2)
