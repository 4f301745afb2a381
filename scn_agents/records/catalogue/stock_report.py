"""A stock report: the quantity on hand by product and place."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from datetime import date

import numpy as np

from scn_agents.errors import InputError, some_names
from scn_agents.records.catalogue.accounts import summary, warn_of_lookalikes
from scn_agents.records.catalogue.codes import Codes
from scn_agents.records.catalogue.listing import Listing
from scn_agents.records.catalogue.places import PlaceNames, match_places
from scn_agents.records.catalogue.sites import SiteDirectory, Strays
from scn_agents.records.catalogue.stock_sheets import join_sheets_of_places, refuse_doubtful_depot
from scn_agents.records.catalogue.vocabulary import HINTED, OPEN_ORDERS, STOCK, statuses
from scn_agents.records.cells import headings
from scn_agents.records.lists.holdings import StockLot, Stocks

_QUANTITY_AT = re.compile(r"(?:current quantity|on hand|stock|quantity|qty|bestand)[ :(-]+(.+?)\)?", re.IGNORECASE)
_HEADER = "the columns site and stock, or with a product and a quantity. Add one, such as: product,place,on hand"


def read_stock_report(
    listing: Listing, sites: SiteDirectory, delays: np.ndarray, backorders: bool, missing_is_zero: bool
) -> Stocks:
    join_sheets_of_places(listing, sites)
    listing.find_header(STOCK, sites.possible_products, _HEADER, " If each is of one place, name it after that.")
    if listing.has_joined_sheets:
        listing.use("place", 0)
    place_columns = {} if listing.has_joined_sheets else _place_columns(listing, sites)
    for place, column in place_columns.items():
        listing.use(f"stock at {place}", column)
    sites = sites.find_columns(listing, STOCK)
    if not place_columns and "available" not in listing:
        listing.require("on_hand", "the quantity on hand", numeric=True)
    if not place_columns and len(sites.known_places.all) > 1:
        listing.require("place", f"the place, one of {sites.known_places.listed()}")
    listing.raise_faults()
    listing.drop_totals(sites.codes)
    warn_of_lookalikes(listing, STOCK)
    _warn_of_statuses(listing)
    if place_columns:
        by_key = listing.amounts(STOCK, [f"stock at {place}" for place in place_columns], signed=True)
        quantities = np.array(list(by_key.values()))
        places = [[place] * len(listing) for place in place_columns]
    else:
        is_place = [not headings.TOTAL.fullmatch(headings.words(text)) for text in listing.texts("place")]
        listing.keep(is_place, "totals or remarks")
        quantities, places = _free_quantities(listing)[None], [listing.texts("place")]
    listing.refuse_unnamed(quantities[0])
    names = match_places(listing, [name for own in places for name in own], sites.known_places)
    _check_depot(listing, sites, names)
    if listing.has_joined_sheets:
        refuse_doubtful_depot(listing, sites, names)

    stock, has_row, strays = np.zeros(len(delays)), np.zeros(len(delays), dtype=bool), Strays()
    products, expiry, lots = listing.products(sites.codes), listing.dates(["expiry"])["expiry"], defaultdict(list)
    only_place = {"": sites.known_places.all[0]} if len(sites.known_places.all) == 1 else {}
    meant, descriptions = only_place | names.meant, listing.texts("description")
    counted: set[int] = set()
    for own_places, own_quantities in zip(places, np.nan_to_num(quantities).tolist(), strict=True):
        for position, (product, name, quantity) in enumerate(zip(products, own_places, own_quantities, strict=True)):
            if not product and "product" in listing:
                continue
            if name not in meant:
                if not name and quantity:
                    listing.fault(position, "place", "is empty. Fill it in, or remove the row if it is a total.")
            elif (site := sites.numbers.get((product, meant[name]))) is None:
                strays.add(sites, product, name, descriptions[position], quantity)
            else:
                stock[site] += quantity
                has_row[site] = True
                counted.add(position)
                if (expires := expiry[position]) and quantity > 0:
                    lots[site].append((expires, quantity))
    listing.raise_faults()
    if not missing_is_zero:
        _refuse_wrong_file(listing, sites, has_row, [name for own in places for name in own])
    _warn_of_places(listing, sites, names)
    strays.warn(listing)
    listing.left_out["of no site"] += len(listing) - len(counted)
    held = np.maximum(stock, 0)
    return Stocks(
        stock=held,
        backlog=(held - stock) * np.array(sites.sells) * backorders,
        owed=np.zeros(len(delays)),
        arriving=[np.zeros(delay) for delay in delays],
        warnings=listing.warnings,
        negative={int(site): float(stock[site]) for site in np.flatnonzero(stock < 0)},
        without_row=tuple(np.flatnonzero(~has_row).tolist()),
        lots=tuple(lot for site, own in lots.items() for lot in _lots_within(site, own, held[site])),
        unknown=tuple(strays.unknown.values()),
        depot_places=tuple(name for name, place in names.meant.items() if place in sites.known_places.depots),
        notes=(summary(listing, len(counted)),),
    )


def _place_columns(listing: Listing, sites: SiteDirectory) -> dict[str, int]:
    """Square and Shopify can give each place a column, as "Current Quantity North" or under its bare name."""
    header, shops = listing.table.header, Codes(sites.known_places.shops)
    if listing.settings.place or any(STOCK["place"].rank(name) not in (None, HINTED) for name in header):
        return {}
    prefixed = {match[1]: column for column, name in enumerate(header) if (match := _QUANTITY_AT.fullmatch(name))}
    if shops.count_in(prefixed):
        return prefixed
    if not shops.count_in(header):
        return {}
    first = next(column for column, name in enumerate(header) if shops.meant(name))
    others = (headings.TOTAL, headings.MONEY, headings.CODE, headings.PRODUCT)
    return {
        name: column
        for column, name in enumerate(header)
        if shops.meant(name)
        or (
            (column >= first or listing.table.heading_means(column, headings.PLACE))
            and listing.table.is_numeric(column)
            and not listing.table.heading_means(column, *others)
        )
    }


def _free_quantities(listing: Listing) -> np.ndarray:
    """What is on hand and not reserved. An available quantity has had the reserved one taken off already."""
    amounts = listing.amounts(STOCK, ("on_hand", "reserved", "available"), signed=True)
    on_hand, available = amounts["on_hand"], amounts["available"]
    _check_blanks(listing, np.isnan(on_hand) & np.isnan(available))
    if "on_hand" not in listing:
        listing.columns.pop("reserved", None)
        return available
    free = np.nan_to_num(on_hand) - np.abs(np.nan_to_num(amounts["reserved"]))
    if "available" not in listing or getattr(listing.settings, "on_hand", None):
        listing.columns.pop("available", None)
        return free
    if (available > np.maximum(on_hand, 0)).any():
        heading = listing.heading("available")
        listing.warn(
            f"{heading!r} is not used: it exceeds {listing.heading('on_hand')!r}, so it may count open orders."
        )
        del listing.columns["available"]
        return free
    return np.where(np.isnan(on_hand), available, np.fmin(free, available))


def _warn_of_statuses(listing: Listing) -> None:
    for column in listing.unused():
        if OPEN_ORDERS["status"].may_be(heading := listing.table.header[column]):
            texts = dict.fromkeys(listing.cells(column))
            if unsaleable := [repr(text) for text in texts if statuses.UNSALEABLE.fullmatch(headings.words(text))]:
                listing.warn(
                    f"{heading!r} is not used, so stock that is {some_names(unsaleable)} counts too. Remove its rows "
                    "if it cannot be sold."
                )


def _check_blanks(listing: Listing, blank: np.ndarray) -> None:
    """An empty cell is an empty shelf, but "N/A" is a stock that nobody knows."""
    key, rows = "on_hand" if "on_hand" in listing else "available", []
    for position in np.flatnonzero(blank).tolist():
        text = listing.texts(key)[position]
        if headings.words(text) not in ("", "not stocked"):
            listing.fault(position, key, "is no quantity. Give the count, or 0.")
        elif not text and listing.texts("product")[position]:
            rows.append(str(listing.row_number(position)))
    if rows:
        listing.warn(f"an empty {listing.heading(key)} counts as 0, in row {some_names(rows)}.")


def _check_depot(listing: Listing, sites: SiteDirectory, names: PlaceNames) -> None:
    """Where a shop is missing too, the names on both sides say more."""
    known, found = sites.known_places, set(names.meant.values())
    shops_are_settled = set(known.shops) - {""} <= found
    if len(known.depots) == 1 and known.depots[0] not in found and len(names.unknown) > 1 and shops_are_settled:
        options = " or ".join(f'"{name}"' for name in names.unknown[:12])
        problem = (
            f"{listing.path} has several places without sales. Which is the depot? Set series.depot.name = {options}.\n"
            "--set lasts for one run. To keep the answer, put it in the scenario file, under [series], within the "
            f'braces of depot: name = "{names.unknown[0]}"'
        )
        raise InputError(problem).asking({"series.depot.name": names.unknown[0]})


def _refuse_wrong_file(listing: Listing, sites: SiteDirectory, has_row: np.ndarray, places: list[str]) -> None:
    def listed(names: Iterable[str]) -> str:
        return some_names([repr(name) for name in dict.fromkeys(names) if name], 8) or "none"

    with_rows = {sites.places[site] for site in np.flatnonzero(has_row).tolist()}
    empty_shops = [shop for shop in sites.known_places.shops if shop and shop not in with_rows]
    missing = np.flatnonzero(~has_row).tolist()
    if not empty_shops and len(missing) <= len(has_row) / 2:
        return
    lacking = listed(empty_shops) if empty_shops else f"{len(missing):,} of the {len(has_row):,} sites"
    raise InputError(
        f"{listing.path} has no row for {lacking}, so it may be the wrong file.\n"
        f"  Its places: {listed(places)}. The scenario's: {sites.known_places.listed()}.\n"
        f"  Its products: {listed(listing.texts('product'))}. "
        f"Without a row: {listed(sites.products[site] for site in missing)}.\n"
        f"Export it with the names of the sales, or translate them with {listing.prefix}places. If those sites are "
        "empty, add --missing-stock zero."
    )


def _warn_of_places(listing: Listing, sites: SiteDirectory, names: PlaceNames) -> None:
    if names.unknown:
        listing.warn(f"stock at places without sales is not counted: {some_names(list(map(repr, names.unknown)))}.")
    if absent := [repr(depot) for depot in sites.known_places.depots if depot not in names.meant.values()]:
        listing.warn(f"no row is for {some_names(absent)}, which counts as empty.")


def _lots_within(site: int, lots: list[tuple[date, float]], stock: float) -> Iterator[StockLot]:
    """A negative row is taken off the lots that expire first."""
    excess = sum(quantity for _, quantity in lots) - stock
    for expires, quantity in sorted(lots):
        if quantity > excess:
            yield StockLot(site, float(quantity - max(excess, 0)), expires)
        excess -= quantity
