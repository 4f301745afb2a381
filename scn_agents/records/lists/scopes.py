"""Which series the rows of a drivers file apply to: a site, a place, a product, or all."""

from typing import NamedTuple

import numpy as np

from scn_agents.errors import some_names, suggestion
from scn_agents.records.catalogue.vocabulary import is_product_heading
from scn_agents.records.cells import headings
from scn_agents.records.lists.names import Role, SeriesNames
from scn_agents.records.tables.table import Table, combined_codes

NO_GROUP = -1
_HEADINGS = {"site": headings.SERIES, "product": headings.PRODUCT, "place": headings.PLACE}
_MEASURES = (headings.MONEY, headings.DEMAND_DRIVER, headings.DISCOUNT, headings.FACTOR)


class Scopes(NamedTuple):
    groups: tuple[tuple[str, ...], ...]
    """The sets of sites that rows apply to, largest first."""
    group: np.ndarray
    """Each row's number among them, or NO_GROUP."""
    columns: list[int]
    """All that name or describe a series."""


def read_scopes(table: Table, columns: list[int], names: SeriesNames, warnings: list[str]) -> Scopes:
    body, naming = table.body, _naming_columns(table, columns, names)
    keys = _keys(table, naming, names)
    labels = {column: table.labels(column) for column in keys}
    codes = combined_codes([np.zeros(len(body), dtype=np.int64), *(own for own, _ in labels.values())])
    sites, unknown = [], {}
    for position in np.unique(codes, return_index=True)[1]:
        given = {column: texts[own[position]] for column, (own, texts) in labels.items() if texts[own[position]]}
        found = sorted((names.matching(text, keys[column]) for column, text in given.items()), key=len)
        sites.append(tuple(sorted(set.intersection(*found) if found else names.sites)))
        if not sites[-1]:
            unknown[int(body.numbers[position])] = " / ".join(given[column] for column in sorted(given))
    groups = sorted(set(sites) - {()}, key=lambda own: (-len(own), own))
    numbers = {own: number for number, own in enumerate(groups)}
    group = np.array([numbers.get(own, NO_GROUP) for own in sites])[codes]
    if unknown:
        row, listed = min(unknown), some_names([repr(unknown[row]) for row in sorted(unknown)])
        hint = suggestion(unknown[row], names.sites)
        if not groups:
            raise body.error(row, f"no row names a site, place or product with recorded demand: {listed}. {hint}")
        hint = f" {hint}" if hint.startswith("Did") else ""
        warnings.append(
            f"{body.path}, row {row}: {(group == NO_GROUP).sum():,} of its rows are left out, since they name no "
            f"site, place or product with recorded demand: {listed}.{hint}"
        )
    return Scopes(tuple(groups), group, list(naming))


def _matches(table: Table, column: int, role: Role, names: SeriesNames) -> int:
    return sum(bool(names.matching(text, role)) for text in table.labels(column)[1] if text)


def _naming_columns(table: Table, columns: list[int], names: SeriesNames) -> dict[int, Role]:
    roles: tuple[Role, ...] = ("site", "product", "place")
    found: dict[int, Role] = {}
    numbered = []
    for column in columns:
        is_amount = table.is_numeric(column) or table.holds_flags(column)
        if is_amount and table.heading_means(column, *_MEASURES):
            continue
        role = next((role for role in roles if table.heading_means(column, _HEADINGS[role])), None)
        if role is None and is_product_heading(table.header[column]):
            role = "product"
        # Numbers under Store or Store_No name a store, and those under Store_Visits do not.
        like_a_code = table.heading_means(column, headings.CODE) or " " not in headings.words(table.header[column])
        if role and (like_a_code or not is_amount or _matches(table, column, role, names)):
            found[column] = role
        elif not is_amount and _matches(table, column, "site", names):
            found[column] = "site"
        elif is_amount and not table.holds_flags(column):
            numbered.append(column)
    # Under an unknown heading, numbers name the series if nothing else does and all of them fit.
    fitting = (column for column in numbered if _matches(table, column, "site", names) == table.label_count(column))
    return found or dict.fromkeys(fitting, "site")


def _keys(table: Table, naming: dict[int, Role], names: SeriesNames) -> dict[int, Role]:
    """Of a code and a description, the one by which the sales name their series."""
    body, matched = table.body, [column for column, role in naming.items() if _matches(table, column, role, names)]
    keys = {column: naming[column] for column in matched}
    for column in (column for column in naming if column not in matched):
        same_role = [key for key in matched if naming[key] == naming[column]]
        if same_role:
            blank = np.all([body.is_blank(key) for key in same_role], axis=0)
            for row in body.numbers[blank & ~body.is_blank(column)][:1]:
                problem = f"{table.header[same_role[0]]} is empty, though {table.header[column]} is not"
                raise body.error(row, f"{problem}. Fill it in, or empty both for a row that applies to all.")
        # An export of one shop names its series by the product alone.
        elif not matched or names.have_parts or table.label_count(column) > 1:
            keys[column] = naming[column]
    return keys
