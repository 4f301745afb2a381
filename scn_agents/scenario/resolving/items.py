"""Each site's product, supplier and worth, from its tables and its name."""

from collections import defaultdict

import numpy as np

from scn_agents.errors import InputError
from scn_agents.scenario.file.schema import ScenarioKeys, SiteItem
from scn_agents.scenario.file.supply import plain_name
from scn_agents.scenario.items import Items, UnsoldItem
from scn_agents.scenario.resolving.sites import Entry, SiteTables


def site_items(keys: ScenarioKeys, tables: SiteTables) -> Items:
    """A site without a supplier or a cost of its own has those of the site that buys for it."""
    entries, forest, blank = tables.entries, tables.forest, SiteItem()
    tops, given = forest.tops[forest.tree], [entry.table.item or blank for entry in entries]
    places, products = zip(*map(_place_and_product, entries, given), strict=True)
    suppliers, costs = _supplier_names(keys, tables), tables.array("unit_cost", np.nan)
    for entry, supplier in zip(entries, suppliers, strict=True):
        # The sites of [series] all carry their product's supplier.
        if entry.supplier is not None and entry.table.supplier and not entry.stages and not entry.table.item:
            raise InputError(
                f"{entry.field}.supplier = {supplier!r} is for a site without from, and this one is supplied by "
                f"{entry.supplier!r}. Give it to the site that buys."
            )
        if supplier in tables.places.site_numbers and entry.supplier is None and not entry.table.item:
            raise InputError(
                f"{entry.field}.supplier = {supplier!r} is a site, and this key names a firm outside. "
                "A site names its supplier with from."
            )
    unsold = (
        UnsoldItem(
            **item.model_dump(exclude={"unit_cost"}), unit_cost=np.nan if item.unit_cost is None else item.unit_cost
        )
        for item in keys.unsold
    )
    return Items(
        product=_texts(list(products)),
        place=_texts(list(places)),
        code=_texts([item.code for item in given]),
        description=_texts([item.description for item in given]),
        supplier=np.where(suppliers[tops] == "", suppliers, suppliers[tops]),
        unit_cost=np.where(np.isnan(costs), costs[tops], costs),
        price=np.array([item.price for item in given], dtype=float),
        active=np.array([item.active is True for item in given]),
        inactive=np.array([item.active is False for item in given]),
        has_listed_levels=np.array([bool(item.listed_levels) for item in given]),
        unsold=tuple(unsold),
    )


def _supplier_names(keys: ScenarioKeys, tables: SiteTables) -> np.ndarray:
    """Spellings that share a table's terms become its name, so that they share a purchase order too."""
    names = _texts(tables.values("supplier"))
    spellings = defaultdict(list)
    for name in set(names):
        spellings[plain_name(name)].append(name)
    for table in keys.suppliers:
        if len(own := spellings[plain_name(table.name)]) > 1:
            names[np.isin(names, own)] = table.name
    return names


def _place_and_product(entry: Entry, item: SiteItem) -> tuple[str, str]:
    """From a name such as "North / Loaf", unless its table says. A chain's earlier stages are places of their own."""
    place, _, product = (entry.tree_name if entry.stages else entry.name).partition(" / ")
    if item.product is not None:
        place, product = item.place or "", item.product
    elif not product and (entry.supplier or "").endswith(f" / {entry.name}"):
        place, product = "", entry.name
    return f"{place}/{entry.stage + 1}" if entry.stage + 1 < entry.stages else place, product


def _texts(values: list[str | None]) -> np.ndarray:
    return np.array([value or "" for value in values], dtype=object)
