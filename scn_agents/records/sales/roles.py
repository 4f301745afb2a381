"""Which columns tell the series apart, and which hold demand. Where more than one reading is left, it asks."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from scn_agents.records.formats.text import folded
from scn_agents.records.questions import Questions
from scn_agents.records.sales.columns import SalesColumns
from scn_agents.records.sales.keys import find_keys, product_keys
from scn_agents.records.sales.quantities import find_in_stock_column, find_quantity_column, find_series_columns
from scn_agents.records.settings import Reading, listed


@dataclass(frozen=True)
class Roles:
    keys: list[int]
    """The columns whose values name a row's series, place first. None in a file with a column for each series."""
    demand: list[int]
    """With keys it is one column, or none if each row is one unit sold."""
    products: list[int] = field(default_factory=list)
    """Those of the keys that name a product."""
    single_sales: bool = False
    """Whether the rows are single sales, so that they add up and a period without any is 0."""


def find_roles(
    columns: SalesColumns, settings: Reading, names: Sequence[str], questions: Questions, irregular: bool, flags: bool
) -> Roles:
    """For a file whose times run down a column, unevenly if `irregular`. With `flags`, values are true or false."""
    table = columns.table
    names_are_headings = not settings.site_column and not set(table.folded_header).isdisjoint(map(folded, names))
    quantities = []
    if flags or not names_are_headings:
        quantities = [table.find(name, "quantity_column") for name in listed(settings.quantity_column)]

    if names_are_headings:
        # One column of flags may serve all the series.
        demand = quantities * len(names) or [table.find(name, "column") for name in names]
        return Roles([], demand, single_sales=irregular or columns.has_receipt_numbers(demand))

    single_sales = irregular or columns.has_receipt_numbers(quantities)
    if keys := find_keys(columns, settings, names, questions, quantities, single_sales):
        if len(quantities) > 1:
            raise table.body.error(table.header_row, "a file with a column of sites has one quantity_column. Name one.")
        if quantities:
            demand = quantities
        elif flags:
            demand = find_in_stock_column(columns, keys)
        else:
            demand = find_quantity_column(columns, keys, single_sales, questions)
        return Roles(keys, demand, product_keys(table, keys), single_sales or not demand)

    if names and not (flags and quantities):
        return Roles([], [table.find(name, "column") for name in names])
    demand = quantities * max(len(names), 1) or find_series_columns(columns, questions)
    return Roles([], demand, single_sales=single_sales)
