"""A stock file: what each site holds, owes and expects now."""

import re
from collections.abc import Callable, Sequence

import numpy as np

from scn_agents.errors import InputError, suggestion
from scn_agents.records.cells.numbers import read_numbers
from scn_agents.records.formats.grid import Grid, label
from scn_agents.records.formats.text import folded
from scn_agents.records.lists.holdings import Stocks
from scn_agents.records.lists.names import unguarded
from scn_agents.records.questions import Questions
from scn_agents.records.tables.rows import is_summary, refuse_formulas
from scn_agents.records.tables.table import Table

_AMOUNTS = ("stock", "backlog", "owed")


def read_site_stocks(grid: Grid, names: Sequence[str], delays: np.ndarray, decimal: str | None = None) -> Stocks:
    path = grid.path
    heads = [{folded(label(value)) for value in cells} for _, cells in grid.head(20)]
    if not (headers := [position for position, keys in enumerate(heads) if {"site", "stock"} <= keys]):
        raise InputError(f"{path} has no header with the columns site and stock. Add one: site,stock,arriving_1")
    table = Table.under(grid, headers[0])
    slots = {
        int(m[1]): column
        for column, key in enumerate(table.folded_header)
        if (m := re.fullmatch(r"arriving[ -]?([1-9]\d{0,5})", key))
    }
    amounts = {key: table.find(key, "column") for key in _AMOUNTS if key in table.folded_header}
    site_column = table.find("site", "column")
    columns = [*amounts.values(), *(table.find(table.header[column], "column") for column in slots.values())]
    unused = [name for column, name in enumerate(table.header) if name and column not in (site_column, *columns)]
    for name in unused:
        # A misspelt column of goods on their way would otherwise be ordered again.
        hint = suggestion(name, [*_AMOUNTS, "arriving_1"])
        if hint.startswith("Did") and not folded(name).startswith("stock"):
            raise grid.error(table.header_row, f"the column {name!r} is unknown. {hint}")
    refuse_formulas(table, [site_column, *columns])
    sites = _sites(table, site_column, names)
    body, questions = table.body.keeping(sites >= 0), Questions(path)
    with questions.answered():
        values = read_numbers(body, columns, decimal, questions)[0]
    for column, position in np.argwhere(np.isnan(values)):
        if (text := label(body.columns[columns[column]][position].as_py())).strip("-–— "):
            problem = f"{table.header[columns[column]]} = {text!r} is no amount"
            raise body.error(body.numbers[position], f"{problem}. Give the count, or leave the cell empty for 0.")
    values = np.nan_to_num(values)
    for column, position in np.argwhere(values < 0)[:1]:
        problem = f"{table.header[columns[column]]} = {values[column, position]:g} is negative"
        raise body.error(
            body.numbers[position], f"{problem}. Give what a site owes as its backlog, and 0 as its stock."
        )
    order = np.argsort(sites[sites >= 0])
    by_column, rows = dict(zip(columns, values[:, order], strict=True)), body.numbers[order]
    arriving = [np.zeros(delay) for delay in delays]
    for slot, column in slots.items():
        for site in np.flatnonzero(by_column[column]):
            if slot > delays[site]:
                raise body.error(
                    rows[site],
                    f"arriving_{slot} = {by_column[column][site]:g}, but {names[int(site)]!r} has a delay of "
                    f"{delays[site]}. "
                    f"Add it to arriving_{delays[site]}, or raise the delay.",
                )
            arriving[site][slot - 1] = by_column[column][site]
    warnings = [f"{path}, {warning}" for warning in questions.warnings]
    if unused:
        warnings.append(f"{path}: these columns are not used: {', '.join(map(repr, unused))}.")
    stock, backlog, owed = (by_column[amounts[key]] if key in amounts else np.zeros(len(names)) for key in _AMOUNTS)
    return Stocks(stock, backlog, owed, arriving, warnings)


def _sites(table: Table, column: int, names: Sequence[str]) -> np.ndarray:
    """For each row its site, or −1 for totals and remarks."""
    spellings: tuple[Callable[[str], str], ...] = (str, folded, unguarded)
    known = [(spell, {spell(name): site for site, name in enumerate(names)}) for spell in spellings]
    body, sites = table.body, []
    rows: dict[int, int] = {}
    for number, cells in body.rows():
        name = label(cells[column]) if column < len(cells) else ""
        site = next((by_name[spell(name)] for spell, by_name in known if spell(name) in by_name), -1)
        is_closing_remark = len(cells) == 1 and len(rows) == len(names)
        if site < 0 and not (is_summary(name) or folded(name) == "site" or is_closing_remark):
            raise body.error(number, f"site = {name!r} is not in the scenario. {suggestion(name, names)}")
        if site in rows:
            raise body.error(number, f"site = {name!r} is repeated from row {rows[site]}. Add the two up in one row.")
        if site >= 0 and len(cells) > len(table.header):
            raise body.error(
                number, f"{len(cells)} cells under a header of {len(table.header)}. Name the extra column."
            )
        if site >= 0:
            rows[site] = number
        sites.append(site)
    if missing := [name for site, name in enumerate(names) if site not in rows]:
        others = f" and {len(missing) - 5:,} more" * (len(missing) > 5)
        raise InputError(
            f"{body.path} has no row for {', '.join(map(repr, missing[:5]))}{others}. Add one for each, with 0 if "
            "it is empty."
        )
    return np.array(sites)
