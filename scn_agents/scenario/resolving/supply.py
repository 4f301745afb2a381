"""Shelf lives, lead times, express sources and suppliers, from a scenario's tables."""

from collections import defaultdict

import numpy as np

from scn_agents import limits
from scn_agents.errors import InputError, shown, some_names, suggestion
from scn_agents.scenario.file.schema import ScenarioKeys
from scn_agents.scenario.file.supply import Supplier, plain_name
from scn_agents.scenario.forest import OUTSIDE
from scn_agents.scenario.items import Items
from scn_agents.scenario.resolving.sites import SiteTables
from scn_agents.scenario.supply import NONE, SupplierTerms, Supply

_RARE = 1e-4
"""Lead times of a gamma distribution end where longer ones have this chance."""


def supplier_tables(keys: ScenarioKeys, tables: SiteTables, items: Items) -> list[Supplier | None]:
    """For each site that buys from outside, its supplier's table if there is one."""
    by_name: dict[str, Supplier] = {}
    for number, supplier in enumerate(keys.suppliers):
        if by_name.setdefault(plain_name(supplier.name), supplier) is not supplier:
            raise InputError(f"suppliers[{number}].name = {supplier.name!r} is used twice. Join the two tables.")
        if isinstance(supplier.order_days, tuple):
            raise InputError(f"suppliers[{number}].order_days has several lists. Give one list of days.")
    named = {*items.supplier, *(item.supplier for item in items.unsold)} - {""}
    named |= {source.supplier for source in tables.values("express") if source and source.supplier}
    known = set(map(plain_name, named))
    for number, supplier in enumerate(keys.suppliers):
        if plain_name(supplier.name) not in known:
            hint = suggestion(supplier.name, sorted(named)) if named else "Give its sites supplier = that name."
            raise InputError(f"suppliers[{number}].name = {supplier.name!r} supplies no site. {hint}")
    buys = tables.forest.supplier == OUTSIDE
    return [
        by_name.get(plain_name(name)) if own and by_name else None
        for name, own in zip(items.supplier, buys, strict=True)
    ]


def read_supply(tables: SiteTables, items: Items, suppliers: list[Supplier | None]) -> Supply:
    lead_time, lead_times = _lead_times(tables)
    with_terms = {own.name: own for own in suppliers if own and (own.order_cost or own.min_value)}
    numbers = {name: number for number, name in enumerate(sorted(with_terms))}
    priced = {own.name for own, cost in zip(suppliers, items.unit_cost, strict=True) if own and cost > 0}
    for site, own in enumerate(suppliers):
        # One gap in an item list should not stop all orders, and gets a warning.
        is_forgotten = np.isnan(items.unit_cost[site]) and not tables.entries[site].table.item
        if own and own.min_value and (is_forgotten or own.name not in priced):
            found = "is missing" if np.isnan(items.unit_cost[site]) else "= 0"
            raise InputError(
                f"{tables.entries[site].field}.unit_cost {found}, and the min_value = {own.min_value:g} of "
                f"{own.name!r} is counted in it. Add the cost of a unit, there or in the item list."
            )
    return Supply(
        tables.array("shelf_life", 0).astype(np.int64),
        np.array([choice == "newest" for choice in tables.values("customers_take")]),
        lead_time,
        *_express(tables),
        supplier=np.array([numbers.get(own.name, NONE) if own else NONE for own in suppliers]),
        unit_cost=np.nan_to_num(items.unit_cost),
        lead_times=lead_times,
        suppliers=tuple(SupplierTerms(n, with_terms[n].order_cost, with_terms[n].min_value) for n in numbers),
    )


def _lead_times(tables: SiteTables) -> tuple[np.ndarray, tuple[np.ndarray, ...]]:
    numbers: dict[tuple, int] = {}
    found: list[np.ndarray] = []
    chosen = np.full(len(tables.entries), NONE)
    given = zip(tables.entries, tables.values("delay_chances"), tables.values("delay_sd"), strict=True)
    for site, (entry, chances, sd) in enumerate(given):
        if not chances and not sd:
            continue
        if chances and sd is not None:
            if (entry.table.delay_chances is None) == (entry.table.delay_sd is None):
                raise InputError(
                    f"{tables.lookup(entry, 'delay_sd')[0]} = {sd:g} stands beside delay_chances. Keep one."
                )
            chances = entry.table.delay_chances  # a site's own key wins over the other in the defaults
        if not chances and not sd:
            continue
        field, true_delay = tables.lookup(entry, "true_delay")
        if true_delay is not None:
            raise InputError(f"{field} = {true_delay} stands beside an uncertain lead time. Keep one.")
        delay = int(tables.forest.delays[site])
        key = tuple(chances.items()) if chances else (delay, sd)
        if key not in numbers:
            numbers[key] = len(found)
            found.append(
                _listed_chances(chances) if chances else _gamma_chances(delay, sd, tables.lookup(entry, "delay_sd")[0])
            )
        chosen[site] = numbers[key]
    return chosen, tuple(found)


def _listed_chances(chances: dict[str, float]) -> np.ndarray:
    steps = np.array([int(key) for key in chances])
    return np.trim_zeros(np.bincount(steps, list(chances.values())), "b") / sum(chances.values())


def _gamma_chances(mean: int, sd: float, field: str) -> np.ndarray:
    """Of a gamma distribution, rounded and at least 1."""
    from scipy.special import gammainc, gammainccinv

    shape, scale = (mean / sd) ** 2, sd**2 / mean
    longest = max(1, round(gammainccinv(shape, _RARE) * scale))
    if longest > limits.DELAY:
        raise InputError(f"{field} = {sd:g} gives lead times of over {limits.DELAY:,} steps. Lower it.")
    up_to = gammainc(shape, (np.arange(1, longest) + 0.5) / scale)
    return np.diff([0, 0, *up_to, 1])


def _express(tables: SiteTables) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each site's express delay, extra cost and supplier. In the defaults or a chain, it is for the top sites."""
    rows = []
    for entry, source, delay in zip(tables.entries, tables.values("express"), tables.forest.delays, strict=True):
        if entry.supplier is not None:
            for key in ("express", "express_base_stock"):
                if not entry.stages and (value := getattr(entry.table, key)) is not None:
                    value = value.model_dump(exclude_none=True) if key == "express" else value
                    raise InputError(
                        f"{entry.field}.{key} = {shown(value)} is for a site without from, and this one is supplied by "
                        f"{entry.supplier!r}. Give it to the site that buys."
                    )
            source = None
        if source and source.delay >= delay:
            raise InputError(
                f"{tables.lookup(entry, 'express')[0]}.delay = {source.delay} is not shorter than the delay of {delay} "
                f"at {entry.name!r}. Shorten it, or remove express."
            )
        rows.append((source.delay, source.extra_cost, source.supplier or "") if source else (0, 0.0, ""))
    delays, costs, names = zip(*rows, strict=True)
    return np.array(delays), np.array(costs), np.array(names)


def supplier_warnings(keys: ScenarioKeys, items: Items, suppliers: list[Supplier | None]) -> list[str]:
    spellings = defaultdict(list)
    for name in sorted(set(items.supplier)):
        spellings["".join(filter(str.isalnum, name.casefold())) or name].append(repr(name))
    in_use = {own.name for own in suppliers if own}
    unpriced = [
        f"{product} ({own.name})"
        for product, cost, own in zip(items.product, items.unit_cost, suppliers, strict=True)
        if own and own.min_value and not cost > 0
    ]
    problems = {
        "These count as different suppliers. If they are one, spell it in one way": [
            " and ".join(own) for own in spellings.values() if len(own) > 1
        ],
        "These suppliers get no regular order, and no terms apply to an express one, so their tables have no effect": [
            table.name for table in keys.suppliers if table.name not in in_use
        ],
        "These have no cost, and add nothing toward their supplier's min_value": unpriced,
    }
    return [f"{text}: {some_names(names)}." for text, names in problems.items() if names]


def supply_warnings(tables: SiteTables, supply: Supply, true_delays: np.ndarray, physical: bool) -> list[str]:
    if not physical:
        text = 'plant.model = "linear" has no shelf life, uncertain lead times, express source or suppliers\' terms.'
        return [f"{text} Those given have no effect."] * supply.in_use
    life, delays = supply.life_on_arrival(tables.forest, true_delays), tables.forest.delays
    has_level = np.isfinite(tables.array("express_base_stock", np.nan)) & (tables.forest.depth == 1)
    problems = {
        "Goods would expire before they reach these sites, so none is sent. Check the delays and the shelf_life above "
        "them, or use a shorter step": life < 1,
        "The mean of the uncertain lead time is far from the delay. Check delay_chances, or lower delay_sd": (
            np.abs(supply.lead_time_moments(delays)[0] - delays) > np.maximum(1, delays / 4)
        ),
        "customers_take has no effect without a shelf_life": supply.takes_newest & np.isinf(life),
        "express_base_stock has no effect without express": has_level & (supply.express_delay == 0),
    }
    return [
        f"{text}: {some_names([tables.places.names[site] for site in np.flatnonzero(sites)])}."
        for text, sites in problems.items()
        if sites.any()
    ]
