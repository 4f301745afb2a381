"""Pydantic's errors, reworded to name the field, the value and the remedy."""

import contextlib
from collections.abc import Iterator, Sequence
from typing import Any, get_args

from pydantic import BaseModel, ValidationError

from scn_agents.errors import shown, suggestion
from scn_agents.scenario.file.schema import ItemSource

_MOST_SHOWN = 8
_REMEDIES = {
    "model_type": "give a table, in braces or under a [heading]",
    "tuple_type": "give a list",
    "string_type": "give text, in quotes",
    "bool_type": "give true or false",
}


def explain(error: ValidationError, model: type[BaseModel], given: Any = None) -> str:
    """`given` holds the keys that were validated, so that a site can be called by its name."""
    problems = error.errors()
    # A misspelt key also makes the right one missing; the misspelling is the cause.
    problems.sort(key=lambda problem: problem["type"] != "extra_forbidden")
    lines = [_line(problem, model, given) for problem in problems[:_MOST_SHOWN]]
    if len(problems) > _MOST_SHOWN:
        lines.append(f"… and {len(problems) - _MOST_SHOWN} more.")
    return "\n".join(lines)


def _line(problem: Any, model: type[BaseModel], keys: Any) -> str:
    location, kind = problem["loc"], problem["type"]
    field = "".join(f"[{part}]" if isinstance(part, int) else f".{part}" for part in location).lstrip(".")
    if location[:1] == ("sites",) and len(location) > 2 and location[2] != "name":
        with contextlib.suppress(KeyError, TypeError):
            field = field.replace(f"[{location[1]}]", f".{keys['sites'][location[1]]['name']}", 1)
    if kind == "missing":
        return f"{field} is missing. Add it."
    given = f"{field} = {shown(problem['input'])}: " if field else ""
    if kind == "extra_forbidden":
        return f"{given}unknown key. {_where_it_belongs(location, model)}"
    if kind == "literal_error":
        choices = problem["ctx"]["expected"].replace(" or ", ", ").replace("'", "").split(", ")
        return f"{given}unknown choice. {suggestion(problem['input'], choices)}"
    remedy = _REMEDIES.get(kind, problem["msg"].removeprefix("Value error, "))
    return f"{given}{remedy}."


def _where_it_belongs(location: Sequence[str | int], root: type[BaseModel]) -> str:
    table = root
    for part in location[:-1]:
        if isinstance(part, str):
            table = next(_tables(table.model_fields[part].annotation))
    for key, near in (("delay", "delays"), ("delays", "delay")):
        if location[-1] == key and near in _keys(table):
            return f"A site has a delay, and a chain has delays. Write {near}."
    if location[0] == "sites" and location[-1] in ("parent", "source"):
        return "A site names its supplier with from."
    if location[-1] in ("in_stock", "history") and "demand" in _keys(table):
        return f"It belongs in the demand table, as demand.{location[-1]}."
    if location[0] == "exports" or "express" in location[:-1]:
        return suggestion(location[-1], _keys(table))
    if location[-1] in ItemSource.model_fields:
        return "It belongs under [series]."
    for name, field in root.model_fields.items():
        if name != "unsold" and any(location[-1] in _keys(other) for other in _tables(field.annotation)):
            return f"It belongs under [{name}]."
    if location[-1] in _keys(root):
        return "It belongs at the top of the file, above the first [heading]."
    return suggestion(location[-1], _keys(table))


def _keys(table: type[BaseModel]) -> list[str]:
    return [field.alias or name for name, field in table.model_fields.items()]


def _tables(annotation: Any) -> Iterator[type[BaseModel]]:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation
    for inner in get_args(annotation):
        yield from _tables(inner)
