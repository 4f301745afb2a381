"""The item list: what each product costs, who supplies it, and on what terms."""

import re
from collections import defaultdict
from dataclasses import dataclass
from functools import reduce
from typing import Any, NamedTuple

import numpy as np

from scn_agents.errors import shown, some_names
from scn_agents.records.catalogue import vocabulary
from scn_agents.records.catalogue.accounts import account, warn_of_lookalikes
from scn_agents.records.catalogue.codes import BEFORE_VARIANT, Codes, digits_differ
from scn_agents.records.catalogue.listing import Listing
from scn_agents.records.catalogue.mismatch import SalesLabels, nothing_in_common
from scn_agents.records.catalogue.places import KnownPlaces, match_places, unknown_place
from scn_agents.records.catalogue.prices import for_one_unit
from scn_agents.records.catalogue.vocabulary import ITEMS, statuses, units
from scn_agents.records.cells.flags import as_flag
from scn_agents.records.cells.headings import words
from scn_agents.records.formats.opening import Source
from scn_agents.records.formats.text import folded
from scn_agents.records.settings import ItemsReading, Reading

_AMOUNTS = (
    "lead_time",
    "lead_time_sd",
    "shelf_life",
    "pack_size",
    "min_order",
    "cost",
    "price",
    "reorder_point",
    "maximum",
)
_LONGEST_TEXT = 200


class Item(NamedTuple):
    """A row of the list, with None for an empty cell. Durations are in days."""

    row: int = 0
    code: str | None = None
    """The list's own, where the sales go by a name or a barcode."""
    description: str | None = None
    supplier: str | None = None
    lead_time: float | None = None
    lead_time_sd: float | None = None
    shelf_life: float | None = None
    pack_size: float | None = None
    min_order: float | None = None
    cost: float | None = None
    price: float | None = None
    reorder_point: float | None = None
    maximum: float | None = None
    active: bool | None = None

    def over(self, other: "Item") -> "Item":
        """With the other's values in its empty cells."""
        return Item._make(theirs if own is None else own for own, theirs in zip(self, other, strict=True))


@dataclass(frozen=True)
class ItemList:
    name: str
    items: dict[str, dict[str | None, Item]]
    """By product and place, both as the sales spell them. None stands for every place, and each product has it."""
    description: str
    warnings: list[str]


def read_item_list(
    source: Source, settings: ItemsReading, sales: Reading, sold: Codes, places: KnownPlaces, labels: SalesLabels
) -> ItemList:
    listing = Listing(source, "items", settings, sales, [*sold.all, *places.all])
    listing.find_header(ITEMS, sold, "a column of products. Add one, such as: product,supplier,lead time,cost,price")
    listing.find_columns(ITEMS, sold)
    listing.require("product", "the product's code")
    if "product" not in listing:
        listing.raise_faults()
    _settle_minimum(listing)
    listing.drop_totals(sold)
    _drop_unnamed(listing)
    warn_of_lookalikes(listing, ITEMS)
    products, row_places = _products(listing, sold), _places(listing, places)
    columns: dict[str, list[Any]] = {"active": _active(listing), "code": _own_codes(listing)}
    for key, texts in (("description", _descriptions(listing, products)), ("supplier", listing.texts("supplier"))):
        columns[key] = [_printable(text) or None for text in texts]
    for key, values in _amounts(listing).items():
        columns[key] = np.where(np.isnan(values), None, values).tolist()  # type: ignore[call-overload]

    items: dict[str, dict[str | None, Item]] = defaultdict(dict)
    for position, place in row_places.items():
        item = Item(listing.row_number(position), **{key: values[position] for key, values in columns.items()})
        if earlier := items[products[position]].get(place):
            _refuse_conflicts(listing, position, item, earlier)
        items[products[position]][place] = earlier.over(item) if earlier else item
    listing.raise_faults()
    for rows in items.values():
        if None not in rows:
            rows[None] = _of_the_product(rows, places)
    if not set(items) & set(sold.all):
        raise nothing_in_common(listing, items, sold, labels)
    return ItemList(str(listing.path), dict(items), account(listing), listing.warnings)


def _of_the_product(rows: dict[str | None, Item], places: KnownPlaces) -> Item:
    """Where every row has a place, what is true of the product anywhere. A depot's row speaks for its shops."""
    of_depot = next((rows[place] for place in places.depots if place in rows), Item())
    known = reduce(Item.over, rows.values(), of_depot)
    shared = {key: getattr(known, key) for key in ("code", "description", "supplier", "cost", "price")}
    return Item(**shared, active=of_depot.active)


def _settle_minimum(listing: Listing) -> None:
    """A bare "Min" is a level of stock in some systems, and the smallest order in others."""
    if "minimum" not in listing:
        return
    heading, (column,) = listing.heading("minimum"), listing.columns.pop("minimum")
    settings = listing.settings
    possible = [key for key in ("reorder_point", "min_order") if key not in listing and getattr(settings, key) is None]
    if len(possible) == 2 and "maximum" not in listing:
        problem = (
            f"{heading!r} may be the smallest order, or the reorder point, which {listing.prefix}reorder_point names."
        )
        listing.ask("min_order", problem, [heading])
    elif possible:
        listing.use(possible[0], column)


def _drop_unnamed(listing: Listing) -> None:
    """Exports give a further picture or supplier of a product a row without its code."""
    named = [bool(text) for text in listing.texts("product")]
    if rows := [str(listing.row_number(position)) for position, has_name in enumerate(named) if not has_name]:
        listing.warn(f"rows without a {listing.heading('product')} are left out: {some_names(rows)}.")
    listing.keep(named, "without a product")


def _products(listing: Listing, sold: Codes) -> list[str]:
    """A list that has both 123 and 00123 means two products."""
    texts, products = listing.texts("product"), listing.products(sold)
    exact = {product for text, product in zip(texts, products, strict=True) if not digits_differ(text, product)}
    first_spelling: dict[str, str] = {}
    for position, (text, product) in enumerate(zip(texts, products, strict=True)):
        if digits_differ(text, product) and product in exact:
            products[position] = text
        elif digits_differ(text, first := first_spelling.setdefault(folded(product), text)):
            problem = f"and {first!r} could both be the {product!r} of the sales. Export the sales' codes as text."
            listing.fault(position, "product", problem)
        elif not sold.meant(text):
            products[position] = first
    return products


def _places(listing: Listing, known: KnownPlaces) -> dict[int, str | None]:
    """By position, for the rows that count."""
    texts = listing.texts("place")
    names = match_places(listing, texts, known)
    if names.unknown and not names.meant:
        listing.ask("place", f"{listing.heading('place')!r} names none of {known.listed()}. To do without it:", [""])
    elif names.unknown:
        remedy = unknown_place(listing, names.unknown[0], known)
        listing.warn(f"rows for {some_names(list(map(repr, names.unknown)))} are left out. The first {remedy}")
    for name, place in names.meant.items():
        if place in known.depots and folded(name) != folded(place):
            listing.warn(
                f"{name!r} has no sales, and is taken as the depot. Set series.depot.name to the depot's name."
            )
    return {position: names.meant.get(text) for position, text in enumerate(texts) if not text or text in names.meant}


def _own_codes(listing: Listing) -> list[str | None]:
    header = listing.table.header
    columns = [column for column in listing.unused() if vocabulary.PRODUCT.rank(header[column]) == 0]
    if not columns or listing.ranks["product"] == 0:
        return [None] * len(listing)
    return [text or None for text in listing.cells(columns[0])]


def _descriptions(listing: Listing, products: list[str]) -> list[str]:
    """With the variant, where products would otherwise share one."""
    names, sharing = listing.texts("description"), defaultdict(set)
    for name, product in zip(names, products, strict=True):
        sharing[folded(name)].add(product)
    return [
        f"{name}{BEFORE_VARIANT}{variant}" if name and variant and len(sharing[folded(name)]) > 1 else name
        for name, variant in zip(names, listing.texts("variant"), strict=True)
    ]


def _printable(text: str) -> str:
    return re.sub(r"[\x00-\x1f]", "", text)[:_LONGEST_TEXT].strip()


def _amounts(listing: Listing) -> dict[str, np.ndarray]:
    amounts = listing.amounts(ITEMS, (*_AMOUNTS, "cost_per", "price_per"))
    amounts["cost"], amounts["price"] = for_one_unit(listing, amounts)
    del amounts["cost_per"], amounts["price_per"]
    if "min_order" in listing and re.search(rf"\b({units.PACKS})\b", words(listing.heading("min_order"))):
        listing.require("pack_size", f"the pack size, in which {listing.heading('min_order')!r} counts", numeric=True)
        amounts["min_order"] *= np.where(amounts["pack_size"] > 0, amounts["pack_size"], 1)
    # Systems write 0 for what has not been set.
    for key in ("pack_size", "maximum", "shelf_life"):
        amounts[key][amounts[key] == 0] = np.nan
    amounts["reorder_point"][(amounts["reorder_point"] == 0) & np.isnan(amounts["maximum"])] = np.nan
    for position in np.flatnonzero(amounts["reorder_point"] > amounts["maximum"]):
        maximum = f"{listing.heading('maximum')} = {amounts['maximum'][position]:g}"
        listing.fault(position, "reorder_point", f"is above {maximum}. Lower the first or raise the second.")
    return amounts


def _active(listing: Listing) -> list[bool | None]:
    active: list[bool | None] = [None] * len(listing)
    is_status, unclear = listing.ranks.get("active"), set()
    for position, text in enumerate(listing.texts("active")):
        if (flag := as_flag(text)) is not None:
            active[position] = flag
        elif statuses.INACTIVE.fullmatch(words(text)) or statuses.ACTIVE.fullmatch(words(text)):
            active[position] = bool(statuses.ACTIVE.fullmatch(words(text)))
        elif text and is_status:
            unclear.add(repr(text))
        elif text:
            listing.fault(position, "active", "is neither true nor false. Write one of them.")
    if unclear:
        listing.warn(f"products with {listing.heading('active')} = {some_names(sorted(unclear))} are still bought.")
    for column in listing.columns.get("inactive", ()):
        for position, text in enumerate(listing.cells(column)):
            flag = as_flag(text)
            if flag or (flag is None and statuses.INACTIVE.fullmatch(words(text))):
                active[position] = False
            elif flag is None and text:
                problem = f"{listing.table.header[column]} = {shown(text)} is neither true nor false"
                listing.row_fault(listing.row_number(position), f"{problem}. Write one of them.")
            elif flag is False and active[position] is None:
                active[position] = True
    return active


def _refuse_conflicts(listing: Listing, position: int, item: Item, earlier: Item) -> None:
    differences = [
        f"{key.replace('_', ' ')} {shown(own)} against {shown(theirs)}"
        for key, own, theirs in zip(Item._fields, item, earlier, strict=True)
        if key not in ("row", "description") and None not in (own, theirs) and folded(own) != folded(theirs)
    ]
    if differences:
        problem = f"is repeated from row {earlier.row}, with {some_names(differences, 3)}. Keep one of the rows."
        listing.fault(position, "product", problem)
