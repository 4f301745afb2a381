"""Open orders: what has been ordered and has yet to arrive."""

import re
from collections.abc import Collection

import numpy as np
import pyarrow as pa

from scn_agents.errors import some_names
from scn_agents.records.catalogue.accounts import summary, warn_of_lookalikes
from scn_agents.records.catalogue.listing import Listing
from scn_agents.records.catalogue.order_status import (
    ask_about_unread_statuses,
    drop_closed,
    settle_flags_and_quantities,
)
from scn_agents.records.catalogue.places import match_places, unknown_place
from scn_agents.records.catalogue.sites import SiteDirectory, Strays
from scn_agents.records.catalogue.vocabulary import OPEN_ORDERS, units
from scn_agents.records.cells import headings
from scn_agents.records.cells.headings import words
from scn_agents.records.lists.holdings import OpenOrder, OrderList

_OF_THE_WHOLE_ORDER = ("reference", "status", "place", "due", "placed")
_HEADER = "a product and a quantity. Add one, such as: product,place,quantity,due date"


def read_order_list(listing: Listing, sites: SiteDirectory, depot_places: Collection[str]) -> OrderList:
    listing.find_header(OPEN_ORDERS, sites.possible_products, _HEADER)
    sites = sites.find_columns(listing, OPEN_ORDERS)
    if not len(listing):
        return OrderList([], [], listing.warnings, summary(listing, 0))
    if "remaining" not in listing:
        listing.require("ordered", "the quantity ordered", numeric=True)
    _settle_bare_date(listing)
    listing.raise_faults()
    listing.drop_totals(sites.codes)
    _complete_further_lines(listing)
    settle_flags_and_quantities(listing)
    drop_closed(listing)
    quantities = _outstanding(listing)
    listing.refuse_unnamed(quantities)
    is_named = np.array([bool(text) or "product" not in listing for text in listing.texts("product")], dtype=bool)
    quantities = quantities[is_named]
    listing.keep(is_named, "without a product")
    listing.keep(quantities > 0, "with nothing to come")
    ask_about_unread_statuses(listing)
    warn_of_lookalikes(listing, OPEN_ORDERS)
    _warn_of_packs(listing)

    known, places = sites.known_places, listing.texts("place")
    names = match_places(listing, places, known, depot_places)
    for name, place in names.meant.items():
        if depot_places and place in known.depots and name.lower() not in map(str.lower, (place, *depot_places)):
            listing.warn(f"{name!r} has no sales, and is taken as the depot.")
    days, orders, strays = listing.dates(["due", "placed"]), [], Strays()
    references, descriptions = listing.texts("reference"), listing.texts("description")
    rows = zip(listing.products(sites.codes), places, quantities[quantities > 0].tolist(), strict=True)
    for position, (product, name, quantity) in enumerate(rows):
        row, buyers = listing.row_number(position), sites.buyers.get(product, [])
        if name in names.unknown:
            listing.fault(position, "place", unknown_place(listing, name, known))
        elif not name and len(buyers) > 1:
            listing.row_fault(
                row, f"{len(buyers)} places buy {product or 'this'!r}. Give the row the one that it goes to."
            )
        elif not name or name in names.meant:
            site = sites.numbers.get((product, names.meant[name])) if name else next(iter(buyers), None)
            if site is None:
                strays.add(sites, product, name, descriptions[position], quantity)
            else:
                reference = references[position]
                dates = days["due"][position], days["placed"][position]
                orders.append(OpenOrder(site, quantity, *dates, reference or f"{listing.path.name}, row {row}"))
    listing.raise_faults()
    strays.warn(listing)
    if unlisted := [repr(product) for product in strays.unknown if product not in sites.aliases]:
        listing.warn(f"orders of products that never sold are not counted: {some_names(unlisted)}.")
    listing.left_out["of no site"] += len(listing) - len(orders)
    return OrderList(orders, list(strays.unknown.values()), listing.warnings, summary(listing, len(orders)))


def _settle_bare_date(listing: Listing) -> None:
    """Beside a due date, "Date" is that of the order. Alone it could be either."""
    table = listing.table
    dated = table.headed_as(listing.unused(), headings.MAYBE_DATE)
    if "due" not in listing and getattr(listing.settings, "due", None) is None:
        dated = dated or [c for c in listing.unused() if not table.is_numeric(c) and table.holds_dates(c)]
        if dated:
            listing.ask("due", "which column is the due date, if any?", [*(table.header[c] for c in dated), ""])
    elif "placed" not in listing and getattr(listing.settings, "placed", None) is None:
        for column in (column for column in dated if " " not in words(table.header[column])):
            if table.holds_dates(column):
                listing.use("placed", column)


def _complete_further_lines(listing: Listing) -> None:
    """Odoo and ERPNext give an order's number, status and dates on its first line only."""
    if "reference" not in listing:
        return
    is_first = np.array([bool(text) for text in listing.texts("reference")], dtype=bool)
    # Where a line without a number has a status or a date of its own, it is an order of its own.
    for position, text in enumerate(listing.texts("status" if "status" in listing else "due")):
        is_first[position] |= bool(text)
    if is_first.all():
        return
    positions, body = np.arange(len(listing)), listing.table.body
    first = np.maximum.accumulate(np.where(is_first, positions, 0))
    for column in (column for key in _OF_THE_WHOLE_ORDER for column in listing.columns.get(key, ())):
        source = np.where(body.is_blank(column), first, positions)
        body = body.with_column(column, body.columns[column].take(pa.array(source)))
    listing.replace_rows(body)
    rows = some_names([str(number) for number in body.numbers[~is_first]])
    listing.warn(f"rows without a {listing.heading('reference')} count as further lines of the order above: {rows}.")


def _outstanding(listing: Listing) -> np.ndarray:
    """A remaining quantity has had the received one taken off already."""
    if listing.ranks.get("remaining") and "ordered" in listing and "received" in listing:
        del listing.columns["remaining"]  # "Qty. to Receive" is what the next receipt will book
    amounts = listing.amounts(OPEN_ORDERS, ("ordered", "received", "cancelled", "remaining"), signed=True)
    ordered, remaining = amounts["ordered"], amounts["remaining"]
    key = "ordered" if "ordered" in listing else "remaining"
    for position, product in enumerate(listing.texts("product")):
        if amounts[key][position] < 0:
            listing.fault(position, key, "is negative. Remove the row if it is a return.")
        elif product and np.isnan([ordered[position], remaining[position]]).all():
            listing.fault(position, key, "is no quantity. Give one, or remove the row.")
    cancelled = np.abs(np.nan_to_num(amounts["cancelled"]))
    difference = ordered - np.nan_to_num(amounts["received"]) - cancelled
    # Not every system takes what was cancelled off the remaining quantity.
    return np.where(np.isnan(remaining) | (cancelled > 0), np.fmin(difference, remaining), remaining)


def _warn_of_packs(listing: Listing) -> None:
    packs = {repr(text) for text in listing.texts("unit") if re.search(rf"\b({units.PACKS})\b", words(text))}
    if packs:
        listing.warn(
            f"quantities with {listing.heading('unit')} = {some_names(sorted(packs))} count as that many of what the "
            "sales count. If they are larger packs, export them in single units."
        )
