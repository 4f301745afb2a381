"""What the item list gives the sites of `[series]`: their terms, costs and levels."""

import math
from collections import defaultdict
from collections.abc import Mapping
from statistics import median
from typing import Any, NamedTuple

from scn_agents import limits
from scn_agents.clock import DAY, YEAR
from scn_agents.errors import InputError, some_names
from scn_agents.records.catalogue.item_list import Item, ItemList

COVERED_WITHOUT_MARGIN = 0.95
"""The share of steps without a shortage, for a product whose margin says nothing of what one costs."""

_EMPTY = Item()

Keys = dict[str, Any]


class Pricing(NamedTuple):
    holding_rate: float
    minutes: int
    backorders: bool


class ListedSites:
    """`defaults` is the table of that name, and `own_tables` are those of `[[sites]]`, by name."""

    def __init__(self, listed: ItemList, pricing: Pricing, defaults: Keys, own_tables: Mapping[str, Keys]) -> None:
        self.listed, self.pricing, self.defaults, self.own_tables = listed, pricing, defaults, own_tables
        costs = [item.cost for rows in listed.items.values() for item in rows.values() if item.cost]
        self.usual_cost = median(costs) if costs else 1.0
        self._cases: dict[str, dict[str, None]] = defaultdict(dict)
        self._too_long: dict[int, float] = {}

    def apply(self, tables: list[Keys]) -> list[Keys]:
        """`tables` hold what `[series]` gives each site."""
        completed = [table | self._keys(table) for table in tables]
        if self._too_long:
            rows = some_names([f"row {row} ({days:g} days)" for row, days in self._too_long.items()])
            raise InputError(
                f"{self.listed.name}, {rows}: the lead time is over the limit of {limits.DELAY:,} steps. Correct it, "
                "or use a longer step."
            )
        return completed

    def _keys(self, table: Keys) -> Keys:
        product, buys = table["item"]["product"], "from" not in table
        rows = self.listed.items.get(product, {})
        general, local = rows.get(None, _EMPTY), rows.get(table["item"]["place"], _EMPTY)
        item = general if local is _EMPTY else local.over(general)
        terms = item if buys else local
        keys = {
            "supplier": terms.supplier,
            "delay": self._delay(terms),
            "delay_sd": self._steps(terms.lead_time_sd) if terms.lead_time_sd else None,
            "shelf_life": min(max(1, math.floor(self._steps(terms.shelf_life))), limits.DELAY)
            if terms.shelf_life
            else None,
            "pack_size": terms.pack_size,
            "min_order": terms.min_order,
            "reorder_point": terms.reorder_point,
            "order_up_to": terms.maximum,
            **self._costs(table, item),
        }
        own = self.own_tables.get(table["name"], {})
        if not rows:
            self._cases["unlisted"][product] = None
        elif buys and terms.lead_time is None and "delay" not in own:
            self._cases["no lead time"][product] = None
        levels = [key for key in ("reorder_point", "order_up_to") if keys[key] is not None and key not in own]
        facts = {
            "code": item.code,
            "description": item.description,
            "price": item.price,
            "active": item.active,
            "listed_levels": bool(levels) or None,
        }
        return _given(keys) | {"item": table["item"] | _given(facts)}

    def _steps(self, days: float) -> float:
        return round(days * DAY / self.pricing.minutes, 6)

    def _delay(self, item: Item) -> int | None:
        if item.lead_time is None:
            return None
        steps = max(1, math.ceil(self._steps(item.lead_time)))
        if steps > limits.DELAY:
            self._too_long[item.row] = item.lead_time
        return steps

    def _costs(self, table: Keys, item: Item) -> Keys:
        own, fallback = self.own_tables.get(table["name"], {}), self.defaults | table
        of_buyer = self.own_tables.get(table.get("from", ""), {})
        cost = _first_number(own.get("unit_cost"), of_buyer.get("unit_cost"), item.cost, fallback.get("unit_cost"))
        per_step = self.pricing.holding_rate * self.pricing.minutes / YEAR
        keys: Keys = {"unit_cost": cost, "waste_cost": cost}
        if cost or not fallback.get("holding_cost"):
            # Stock that costs nothing to hold would be bought without end.
            keys["holding_cost"] = (cost or self.usual_cost) * per_step
        if "demand" not in table or "shortage_cost" in own:
            return keys
        price = None if self.pricing.backorders else item.price
        if cost and price is not None and price > cost:
            return keys | {"shortage_cost": price - cost}
        if cost != 0 and None in (cost, price) and "shortage_cost" in fallback:
            return keys
        if table["item"]["product"] in self.listed.items:
            self._cases["no margin"][table["item"]["product"]] = None
        final = fallback | _given(keys) | own
        holding, perishing, waste = (
            _first_number(final.get(k)) or 0 for k in ("holding_cost", "perish_rate", "waste_cost")
        )
        odds = COVERED_WITHOUT_MARGIN / (1 - COVERED_WITHOUT_MARGIN)
        return keys | {"shortage_cost": odds * (holding + perishing * waste)}

    def unsold(self, sold: set[str], buyer_place: str | None) -> list[Keys]:
        """`buyer_place` begins the names of the sites that buy, if these have a place in their names."""
        entries = []
        for product, rows in self.listed.items.items():
            if product not in sold:
                item = rows[None]
                facts = {"code": item.code, "description": item.description, "supplier": item.supplier}
                facts |= {"unit_cost": item.cost, "active": item.active}  # type: ignore[dict-item]
                site = f"{buyer_place} / {product}" if buyer_place else product
                entries.append({"site": site, "product": product} | _given(facts))
                self._cases["unsold"][product] = None
        return entries

    def warnings(self) -> list[str]:
        """One for each kind of case, however many products it has."""
        covered = f"planned to cover {COVERED_WITHOUT_MARGIN:.0%} of steps"
        lacking = (
            "a cost, or a series.shortage_cost for backorders"
            if self.pricing.backorders
            else "a cost and a price above it"
        )
        sayings = {
            "unlisted": f"sold but not listed, so on the terms of [series], and without costs there {covered}",
            "unsold": "listed but never sold",
            "no lead time": "without a lead time, so with the delay under [series]",
            "no margin": f"without {lacking}, so {covered}",
        }
        return [
            f"{self.listed.name}: {len(products):,} product{'s' * (len(products) > 1)} {saying}: "
            f"{some_names(list(map(repr, products)))}."
            for case, saying in sayings.items()
            if (products := self._cases[case])
        ]


def _given(keys: Keys) -> Keys:
    return {key: value for key, value in keys.items() if value is not None}


def _first_number(*values: Any) -> float | None:
    """Tables are validated later, and a value of another type is refused then."""
    return next((value for value in values if isinstance(value, int | float)), None)
