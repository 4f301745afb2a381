"""Dotted keys, as `--set` and `--vary` take them."""

import json
import re
import tomllib
from collections.abc import Iterable, Mapping
from itertools import takewhile
from typing import Any

from scn_agents.errors import InputError, shown, suggestion
from scn_agents.scenario.file import schema, supply

_TABLES = (
    schema.ScenarioKeys,
    schema.Chain,
    schema.Site,
    schema.Transfer,
    schema.Demand,
    schema.Plant,
    schema.Noise,
    schema.DemandNoise,
    schema.DesignSettings,
    schema.ForecastSettings,
    schema.Event,
    schema.LinkCost,
    schema.ItemSource,
    supply.Express,
    supply.Supplier,
)
_KEYS = {field.alias or name for table in _TABLES for name, field in table.model_fields.items()}
_KEYS |= {"uniform", "series", "depot"}


def parse_value(text: str) -> Any:
    """A TOML value; `none` removes the key, and a bare word is text."""
    text = text.strip()
    if text.lower() in ("none", "null"):
        return None
    try:
        return tomllib.loads(f"value = {text}")["value"]
    except (ValueError, RecursionError):
        return text


def value_text(value: Any) -> str:
    """What `parse_value` reads as this value."""
    return (
        value
        if isinstance(value, str) and value and parse_value(value) == value
        else json.dumps(value, ensure_ascii=False)
    )


def parse_filters(assignments: Iterable[str]) -> dict[str, str | list[str]]:
    """`--where` values are text as it stands, and several for one column are alternatives."""
    filters: dict[str, list[str]] = {}
    for assignment in assignments:
        column, equals, value = assignment.partition("=")
        if not column.strip() or not equals:
            raise InputError(f"--where {shown(assignment)}: write COLUMN=VALUE, as in Item=Loaf.")
        filters.setdefault(column.strip(), []).append(value.strip())
    return {column: values[0] if len(values) == 1 else values for column, values in filters.items()}


def parse_settings(assignments: Iterable[str]) -> dict[str, Any]:
    return {key: parse_value(text) for key, text in (_split(item, "--set") for item in assignments)}


def parse_variations(assignments: Iterable[str]) -> dict[str, list[Any]]:
    variations: dict[str, list[Any]] = {}
    for assignment in assignments:
        key, text = _split(assignment, "--vary")
        if key in variations:
            raise InputError(f"--vary {key} is given twice. List all its values in one.")
        variations[key] = [parse_value(item) for item in _top_level_items(text)]
    return variations


def _split(assignment: str, option: str) -> tuple[str, str]:
    key, _, text = assignment.partition("=")
    if not key.strip() or not text.strip():
        raise InputError(f"{option} {shown(assignment)}: write dotted.key=value, as in plant.order_band=0.3.")
    return key.strip(), text


def _top_level_items(text: str) -> list[str]:
    items, depth = [""], 0
    for token in re.findall(r"\"[^\"]*\"|'[^']*'|.", text):
        depth += (token in ("[", "{")) - (token in ("]", "}"))
        if token == "," and depth == 0:
            items.append("")
        else:
            items[-1] += token
    return items


def apply_overrides(keys: Mapping[str, Any], values: Mapping[str, Any]) -> dict[str, Any]:
    """A changed copy of `keys`. A list's entry is named by its position from 0, or by its name, and all by *."""
    changed = dict(keys)
    for dotted, value in values.items():
        path = re.sub(r"\[(\d+)\]", r".[\1]", dotted).split(".")
        changed, path = _with_supplier_table(changed, path)
        changed = _with_value(_with_series_entry(changed, path, value), path, value, dotted)
    return changed


def _with_supplier_table(keys: dict[str, Any], path: list[str]) -> tuple[dict[str, Any], list[str]]:
    """A supplier needs no table, so one is added for a supplier that is named. The path then gives its position."""
    tables = keys.get("suppliers", ())
    if path[0] != "suppliers" or len(path) < 3 or not isinstance(tables, list | tuple):
        return keys, path
    name = ".".join(takewhile(lambda part: part not in _KEYS, path[1:-1])) or path[1]
    if name == "*" and not tables:
        raise InputError(f"{'.'.join(path)}: there are no [[suppliers]] tables. Name a supplier in place of *.")
    names = [supply.plain_name(str(table.get("name"))) if isinstance(table, dict) else None for table in tables]
    if supply.plain_name(name) not in names:
        if name == "*" or name.startswith("[") or name in map(str, range(len(tables))):
            return keys, path
        keys, names = keys | {"suppliers": [*tables, {"name": name}]}, [*names, supply.plain_name(name)]
    return keys, ["suppliers", f"[{names.index(supply.plain_name(name))}]", *path[2 + name.count(".") :]]


def _with_series_entry(keys: dict[str, Any], path: list[str], value: Any) -> dict[str, Any]:
    """The sites of `[series]` have no tables of their own, so one is added for a site that is named."""
    if not isinstance(series := keys.get("series"), dict) or path[0] not in ("sites", "chains") or len(path) < 3:
        return keys
    entries = list(keys.get(path[0], ()))
    if path[1] == "*":
        depot = (
            {"depot": _with_value(series["depot"], path[2:], value, "series.depot")}
            if "depot" in series and path[2] != "demand"
            else {}
        )
        return keys | {path[0]: entries, "series": _with_value(series, path[2:], value, "series") | depot}
    name = ".".join(takewhile(lambda part: part not in _KEYS, path[1:-1])) or path[1]
    known = any(isinstance(entry, dict) and str(entry.get("name")) == name for entry in entries)
    return keys if known else keys | {path[0]: [*entries, {"name": name}]}


def _with_value(container: Any, path: list[str], value: Any, dotted: str) -> Any:
    if not path:
        return value
    key: str | int = path[0]
    copy: Any
    if isinstance(container, list | tuple) and key == "*":
        changed = (_with_value(entry, path[1:], value, dotted) for entry in container)
        return [entry for entry in changed if entry is not None]
    if isinstance(container, list | tuple):
        key, path = _position(container, path, dotted)
        copy = list(container)
        inner = copy[key]
    elif isinstance(container, dict):
        copy = dict(container)
        inner = copy.get(key, {})
    else:
        raise InputError(f"{dotted}: {shown(container)} is a single value and has no {key!r}. Set it whole.")
    copy[key] = _with_value(inner, path[1:], value, dotted)
    # Removing a key that no table has is a typo, which validation then names.
    if copy[key] is None and (isinstance(key, int) or key in container or key in _KEYS):
        del copy[key]
    return copy


def _position(entries: list[Any] | tuple[Any, ...], path: list[str], dotted: str) -> tuple[int, list[str]]:
    """The entry that the path begins with, and the path from that entry's last part on. A name may hold dots."""
    names = {
        str(entry.get("name", f"chain-{position + 1}")): position
        for position, entry in enumerate(entries)
        if isinstance(entry, dict) and "kind" not in entry and "to" not in entry
    }
    for parts in range(len(path), 0, -1):
        if (name := ".".join(path[:parts])) in names:
            return names[name], path[parts - 1 :]
    # In brackets it is always a position, even where chains have numbers for names.
    positions = {str(position): position for position in range(len(entries))}
    if (key := path[0].strip("[]")) not in positions:
        raise InputError(f"{dotted}: the list has no entry {key!r}. {suggestion(key, names or positions)}")
    return positions[key], path
