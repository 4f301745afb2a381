"""Open orders: what has been ordered and has yet to arrive."""

import re
from collections.abc import Collection

import numpy as np
import pyarrow as pa

from scn_agents.errors import some_names
from scn_agents.records.catalogue import vocabulary
from scn_agents.records.catalogue.listing import Listing
from scn_agents.records.catalogue.places import match_places, unknown_place
from scn_agents.records.catalogue.sites import SiteDirectory, Strays
from scn_agents.records.catalogue.vocabulary import OPEN_ORDERS
from scn_agents.records.cells import headings, numbers
from scn_agents.records.cells.flags import as_flag
from scn_agents.records.cells.headings import words
from scn_agents.records.lists.holdings import OpenOrder, UnknownProduct

_OF_THE_WHOLE_ORDER = ("reference", "status", "place", "due", "placed")


def read_order_list(
    listing: Listing, sites: SiteDirectory, depot_places: Collection[str]
) -> tuple[list[OpenOrder], list[UnknownProduct]]:
    listing.find_header(OPEN_ORDERS, "a product and a quantity. Add one, such as: product,place,quantity,due date")
    sites = sites.find_columns(listing, OPEN_ORDERS)
    if not len(listing):
        return [], []
    if "remaining" not in listing:
        listing.require("ordered", "the quantity ordered", numeric=True)
    _settle_bare_date(listing)
    listing.raise_faults()
    listing.drop_totals(sites.codes)
    _complete_further_lines(listing)
    _drop_closed(listing)
    quantities = _outstanding(listing)
    listing.refuse_unnamed(quantities)
    counts = (quantities > 0) & np.array(
        [bool(text) or "product" not in listing for text in listing.texts("product")], dtype=bool
    )
    listing.keep(counts)
    _warn_of_packs(listing)

    known, places = sites.known_places, listing.texts("place")
    names = match_places(listing, places, known, depot_places)
    for name, place in names.meant.items():
        if depot_places and place in known.depots and name.lower() not in map(str.lower, (place, *depot_places)):
            listing.warn(f"{name!r} has no sales, and is taken as the depot.")
    days, orders, strays = listing.dates(["due", "placed"]), [], Strays()
    references, descriptions = listing.texts("reference"), listing.texts("description")
    rows = zip(listing.products(sites.codes), places, quantities[counts].tolist(), strict=True)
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
    return orders, list(strays.unknown.values())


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


def _drop_closed(listing: Listing) -> None:
    received = [text for text in listing.texts("received") if text]
    if received and all(as_flag(text) is not None and not numbers.is_number(text) for text in received):
        listing.columns.setdefault("closed", []).extend(listing.columns.pop("received"))
    is_open, drafts, unclear = np.ones(len(listing), dtype=bool), set(), set()
    for column in listing.columns.get("closed", ()):
        cells = listing.cells(column)
        if any(numbers.is_number(text) and as_flag(text) is None for text in cells):
            heading = listing.table.header[column]
            listing.ask("closed", f"{heading!r} has quantities, not true or false. To do without it:", [""])
        is_open &= np.array([not text or as_flag(text) is False for text in cells], dtype=bool)
    for column in listing.columns.get("status", ()):
        for position, text in enumerate(listing.cells(column)):
            status = words(text)
            if vocabulary.CANCELLED.fullmatch(status):
                is_open[position] = False
            elif vocabulary.STILL_OPEN.fullmatch(status):
                continue
            elif vocabulary.ARRIVED.fullmatch(status):
                is_open[position] = False
            elif vocabulary.DRAFT.fullmatch(status):
                is_open[position] = False
                drafts.add(repr(text))
            elif text and not vocabulary.OPEN.fullmatch(status):
                unclear.add(repr(text))
    if drafts:
        listing.warn(f"orders that are {some_names(sorted(drafts))} have not been placed, and are left out.")
    if unclear:
        listing.warn(f"orders that are {some_names(sorted(unclear))} count as open. Remove those that will not come.")
    listing.keep(is_open)


def _outstanding(listing: Listing) -> np.ndarray:
    """A remaining quantity has had the received one taken off already."""
    if listing.ranks.get("remaining") and "ordered" in listing and "received" in listing:
        del listing.columns["remaining"]  # "Qty. to Receive" is what the next receipt will book
    amounts = listing.amounts(OPEN_ORDERS, ("ordered", "received", "remaining"), signed=True)
    ordered, remaining = amounts["ordered"], amounts["remaining"]
    key = "ordered" if "ordered" in listing else "remaining"
    for position, product in enumerate(listing.texts("product")):
        if amounts[key][position] < 0:
            listing.fault(position, key, "is negative. Remove the row if it is a return.")
        elif product and np.isnan([ordered[position], remaining[position]]).all():
            listing.fault(position, key, "is no quantity. Give one, or remove the row.")
    return np.where(np.isnan(remaining), ordered - np.nan_to_num(amounts["received"]), remaining)


def _warn_of_packs(listing: Listing) -> None:
    packs = {repr(text) for text in listing.texts("unit") if re.search(rf"\b({vocabulary.PACKS})\b", words(text))}
    if packs:
        listing.warn(
            f"quantities with {listing.heading('unit')} = {some_names(sorted(packs))} count as that many of what the "
            "sales count. If they are larger packs, export them in single units."
        )
