"""Scenario keys as TOML that is easy to read and edit."""

from typing import Any

import tomli_w

_COMMENTS = {
    "step": "delays, rates and event times are in steps",
    "order_band": "orders stay within this share of the steady order",
    "whole_units": "every sale in the export is a whole number, and so is every order",
    "shortage": 'or "backorder": unmet demand waits',
    "[defaults]": "any site or chain may override these; a chain with one value or one per stage",
    "perish_rate": "share of the stock that perishes each step",
    "[noise]": "cv: standard deviation over mean; smoothing: weight of the new draw",
    "[data]": "how to read the demand file",
    "[exports]": "how to read the item list, the stock report and the open orders",
    "items": "suppliers, lead times, packs, costs and prices",
    "holidays": "public holidays of a country, or of a country and region",
    "drivers": "promotions, prices and events, past and planned",
    "reference_radius": "inventories this close on the (stage, chain) grid communicate cheaply",
    "delays": "lead times in steps, from the supplier's link to the last",
    "[series]": "one for each series in the file; a table below with its name overrides these",
    "depot": "supplies the shops, with a depot for each product",
    "delay": "lead time in steps",
    "warmup": "steps left out of the figures",
    "strategies": "what compare runs by default",
    "waste_cost": "per unit that perishes",
    "demand": "history: the steps to plan and tune on; the rest are replayed",
    "target": "stock to hold",
    "transport_loss": "mean units lost per step",
    "holding_cost": "per unit in stock per step",
    "shortage_cost": "per unit that customers lack; in a chain, the last stage faces them",
    "count": "sites drawn anew in each run",
}


def to_toml(keys: dict[str, Any], own_comments: dict[str, str] | None = None) -> str:
    """The first use of each key carries its comment."""
    comments = _COMMENTS | (own_comments or {})

    def line(text: str, key: str) -> str:
        return f"{text}  # {comments.pop(key)}" if key in comments else text

    def entries(table: dict[str, Any]) -> list[str]:
        return [
            line(_assignment(key, value), key if key != "demand" or "file" in value else "")
            for key, value in table.items()
        ]

    def is_array_of_tables(value: Any) -> bool:
        return isinstance(value, list | tuple) and bool(value) and all(isinstance(entry, dict) for entry in value)

    lines = entries({k: v for k, v in keys.items() if not isinstance(v, dict) and not is_array_of_tables(v)})
    for key, table in keys.items():
        if isinstance(table, dict):
            lines += ["", line(f"[{key}]", f"[{key}]"), *entries(table)]
    for key, tables in keys.items():
        for table in tables if is_array_of_tables(tables) else ():
            lines += ["", f"[[{key}]]", *entries(table)]
    return "\n".join(lines) + "\n"


def _assignment(key: str, value: Any) -> str:
    return tomli_w.dumps({key: 0}).removesuffix("0\n") + _inline(value)


def _inline(value: Any) -> str:
    """tomli-w gives every table a heading and every list entry a line, which is hard to edit."""
    if isinstance(value, dict):
        return "{ " + ", ".join(_assignment(key, inner) for key, inner in value.items()) + " }"
    if isinstance(value, list | tuple):
        return "[" + ", ".join(map(_inline, value)) + "]"
    return tomli_w.dumps({"v": value}).removeprefix("v = ").strip()
