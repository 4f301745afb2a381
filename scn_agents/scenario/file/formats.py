"""Which format a scenario needs. It is written in the oldest that can express it, for the sake of older releases."""

from typing import Any

FORMAT = 3

_ADDED: dict[str, dict[str, Any]] = {
    "": {"warmup": 0, "sites": (), "transfers": ()},
    "plant": {"rationing": "proportional"},
    "noise.demand": {"correlation": 0},
}
"""By table, the keys of format 2 that have a default."""
_CHAIN_KEYS = {
    "delay",
    "short_shipment_cost",
    "order_days",
    "review_period",
    "min_order",
    "pack_size",
    "true_perish_rate",
    "true_delay",
}
_FORMAT_3_KEYS = {"review_from", "supplier_closed", "holidays", "supplier", "unit_cost", "item"}
_FORMAT_3_KEYS |= {"shelf_life", "customers_take", "delay_chances", "delay_sd", "express", "express_base_stock"}
_DEMAND_KEYS = {"sd", "in_stock", "open"}


def in_oldest_format(keys: dict[str, Any]) -> dict[str, Any]:
    """A scenario's full keys with their format number, and without the keys of format 2 that say nothing."""
    newest = _needs_format_3(keys)
    newer = "strategies" in keys or keys["step"] == "1mo" or any(e["kind"] == "late-delivery" for e in keys["events"])
    for path, added in _ADDED.items():
        table = keys
        for part in filter(None, path.split(".")):
            table = table[part]
        for key, default in added.items():
            if table[key] == default:
                del table[key]
            else:
                newer = True
    chains = [keys["defaults"] | chain for chain in keys["chains"]]
    newer = newer or len({len(chain["delays"]) for chain in chains}) > 1 or _names_sites(keys)
    newer = newer or any("target" not in c or _CHAIN_KEYS & set(c) or _DEMAND_KEYS & set(c["demand"]) for c in chains)
    if not chains:
        del keys["chains"]
    return keys | {"format": 3 if newest else 2 if newer else 1}


def _needs_format_3(keys: dict[str, Any]) -> bool:
    """Also removes the keys of format 3 that say nothing."""
    if keys["forecast"] == {"method": "smoothing"}:
        del keys["forecast"]
    # Only whole units that are shared out can tie.
    if keys["plant"]["ties"] == "file" or not (
        keys["plant"]["whole_units"] and any("from" in s for s in keys["sites"])
    ):
        del keys["plant"]["ties"]
    tables = (keys["defaults"], *keys["chains"], *keys["sites"])
    for key in ("unsold", "suppliers"):
        if not keys[key]:
            del keys[key]
    # Without an item list, the sites' names say enough.
    if "unsold" not in keys and all(set(table.get("item", ())) <= {"product", "place"} for table in tables):
        for table in tables:
            table.pop("item", None)
    newer_keys = (
        "forecast" in keys
        or "unsold" in keys
        or "suppliers" in keys
        or "ties" in keys["plant"]
        or any(_FORMAT_3_KEYS & set(table) for table in tables)
    )
    return newer_keys or "steps" not in keys  # without steps, the history is the whole record


def _names_sites(keys: dict[str, Any]) -> bool:
    links = [*keys["design"].get("reference_links", ()), *keys["design"]["link_costs"], *keys["events"]]
    places = [link.get(end) for link in links for end in ("from", "to")]
    chains = {chain["name"] for chain in keys["chains"]}
    named = [site for event in keys["events"] for site in event.get("sites", ()) if site not in chains]
    return any(isinstance(place, str) for place in places + named)
