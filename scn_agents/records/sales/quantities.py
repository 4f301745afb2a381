"""Which columns hold demand, and not prices, codes, waste or the weather."""

import re

import numpy as np

from scn_agents.records.cells import headings
from scn_agents.records.formats.grid import as_cells, label
from scn_agents.records.questions import Questions
from scn_agents.records.sales.columns import SalesColumns
from scn_agents.records.tables.table import Table, combined_codes

_MOST_OPTIONS = 8
_DEMAND_HEADINGS = (headings.QUANTITY, headings.SALES)
_LABEL_HEADINGS = (headings.PLACE, headings.PRODUCT, headings.CATEGORY, headings.PERSON)


def find_quantity_column(columns: SalesColumns, keys: list[int], single_sales: bool, questions: Questions) -> list[int]:
    """In a file whose series are named by `keys`: the one column of demand, or none if each row is one unit."""
    table = columns.table
    others = [column for column in columns.candidates if column not in keys]
    measures = list(filter(table.is_measure, others))
    possible = _without_other_flows(table, [column for column in measures if not _is_not_demand(columns, column)])
    likely = _demand_by_heading(table, possible, single_sales)
    likely = likely or _demand_by_values(columns, possible, keys, single_sales)

    if len(likely) == 1:
        if _looks_like_money(table, likely[0]):
            heading = table.header[likely[0]]
            if single_sales:
                return _ask(columns, measures, f"{heading!r} has fractions, like money. Is it the demand?", questions)
            questions.warnings.append(f"{heading!r} has fractions. If it is money, export the units.")
        return likely

    options = likely or table.headed_as(others, headings.QUANTITY)
    if not options and (single_sales or not columns.has_one_row_per_period(keys)):
        for column in measures:
            if not table.heading_means(column, headings.MONEY, headings.CODE, headings.RECEIPT):
                questions.warnings.append(
                    f"each row counts as one unit. If {table.header[column]!r} is the amount, set data.quantity_column."
                )
        return []
    return _ask(columns, options or measures, "which column is the demand?", questions)


def find_in_stock_column(columns: SalesColumns, keys: list[int]) -> list[int]:
    """In a file whose series are named by `keys`: the one column that says whether stock was left."""
    table = columns.table
    measures = [column for column in columns.candidates if column not in keys and table.is_measure(column)]
    found = [column for column in measures if _is_flag(table, column)] or measures
    if len(found) != 1:
        raise table.body.error(table.header_row, "which column says that stock was left? Set demand.in_stock_column.")
    return found


def find_series_columns(columns: SalesColumns, questions: Questions) -> list[int]:
    """In a file without keys, every column of numbers is a series, unless it is plainly of another kind."""
    table = columns.table
    measures = [
        column
        for column in columns.candidates
        if table.is_measure(column) and not table.heading_means(column, headings.TOTAL)
    ]
    # "Store No 12" names a shop, and "Store No" holds codes.
    shops = {
        column
        for column in table.headed_as(measures, headings.PLACE, headings.PRODUCT)
        if any(map(str.isdigit, table.folded_header[column]))
    }
    series = [column for column in measures if column in shops or not _is_not_demand(columns, column)]
    series = _without_other_flows(table, series)
    for column in measures:
        heading = table.header[column]
        like_counts = " " in heading and not _is_flag(table, column) and not table.has_fractions(column)
        if column not in series and (like_counts or _is_money_by_sign_only(heading)):
            questions.warnings.append(f"{heading!r} is not taken as demand. If it is, list it in data.quantity_column.")
    if not series:
        return _ask(columns, measures, "no column is plainly demand.", questions)
    if len(series) > 1 and set(series) != shops and _are_of_mixed_kinds(table, series, measures):
        return _ask(columns, series, "which columns are demand?", questions, offer_all=True)
    return series


def _is_money_by_sign_only(heading: str) -> bool:
    """A shop or a product may have a currency sign in its name, as "$1 Store" does."""
    without_sign = re.sub("[€$£¥]", " ", heading)
    return without_sign != heading and not headings.MONEY.fullmatch(headings.words(without_sign))


def _demand_by_heading(table: Table, possible: list[int], single_sales: bool) -> list[int]:
    found = table.headed_as(possible, headings.QUANTITY) or table.headed_as(possible, headings.SALES)
    if found and not single_sales and table.headed_as(found, headings.RECEIPT) == found:
        # An order quantity may be the shop's own orders, and whole sales beside it units.
        sales = table.headed_as(possible, headings.SALES)
        found += [column for column in sales if column not in found and not table.has_fractions(column)]
    return found


def _demand_by_values(columns: SalesColumns, possible: list[int], keys: list[int], single_sales: bool) -> list[int]:
    """Without flags, running numbers, and numbers that never change within a series."""
    table = columns.table
    amounts = [column for column in possible if not table.heading_means(column, *_LABEL_HEADINGS)]
    if len(amounts) <= 1:
        return [column for column in amounts if not (single_sales and _is_running_number(table, column))]
    series = columns.series_codes(keys)

    def varies_within_series(column: int) -> bool:
        return combined_codes([series, table.body.encoded(column)[0]]).max() != series.max()

    return [
        column
        for column in amounts
        if not _is_flag(table, column) and not _is_running_number(table, column) and varies_within_series(column)
    ]


def _are_of_mixed_kinds(table: Table, series: list[int], measures: list[int]) -> bool:
    """Whether the headings or the values suggest that only some of `series` are demand."""
    headed_as_demand = table.headed_as(series, *_DEMAND_HEADINGS)
    if 0 < len(headed_as_demand) < len(series):
        return True
    usual_peak = np.median([table.sample_numbers(column).max() for column in series])
    for column in series:
        if usual_peak > 10 and _is_flag(table, column):
            return True
        if _is_running_number(table, column) and set(np.diff(table.sample_numbers(column))) == {1}:
            return True
    # Beside the weather or holidays, a column with an unknown heading may be one more of those.
    has_drivers = bool(table.headed_as(measures, headings.DEMAND_DRIVER))
    return has_drivers and not headed_as_demand and table.headed_as(series, *_LABEL_HEADINGS) != series


def _without_other_flows(table: Table, possible: list[int]) -> list[int]:
    """Without waste, returns and deliveries, if another column says that it has the sales."""
    others = [column for column in possible if not table.heading_means(column, headings.OTHER_FLOW)]
    return others if table.headed_as(others, *_DEMAND_HEADINGS) else possible


def _is_not_demand(columns: SalesColumns, column: int) -> bool:
    """Whether its heading rules it out."""
    table = columns.table
    if table.heading_means(column, headings.MONEY, headings.DEMAND_DRIVER, headings.OTHER_MEASURE):
        return True
    if table.heading_means(column, *_DEMAND_HEADINGS):
        return False
    return (
        table.heading_means(column, headings.CODE)
        or headings.words(table.header[column]) in ("instant", "customer")
        or columns.is_receipt_number(column)
    )


def _looks_like_money(table: Table, column: int) -> bool:
    cents = np.round(table.sample_numbers(column) * 100) % 100
    return bool(cents.any()) and not table.heading_means(column, headings.QUANTITY)


def _is_flag(table: Table, column: int) -> bool:
    distinct = table.body.encoded(column)[1]
    return len(distinct) <= 4 and {label(value) for value in as_cells(distinct)} <= {"0", "1", "0.0", "1.0", ""}


def _is_running_number(table: Table, column: int) -> bool:
    """Whole numbers that only rise or only fall, and do so often."""
    values = table.sample_numbers(column)
    if len(values) < 20 or (values % 1).any():
        return False
    steps = np.diff(values) * np.sign(values[-1] - values[0])
    return bool(steps.min() >= 0 and np.count_nonzero(steps) > len(values) / 5)


def _ask(
    columns: SalesColumns, options: list[int], problem: str, questions: Questions, offer_all: bool = False
) -> list[int]:
    """Asks for quantity_column, and returns the likeliest of `options` to go on with."""
    table = columns.table
    if not options:
        raise table.body.error(table.header_row, "no column holds quantities. Check data.separator, or add one.")

    def rank(column: int) -> tuple[bool, bool]:
        return _is_not_demand(columns, column), not table.heading_means(column, *_DEMAND_HEADINGS)

    ranked = sorted(options, key=rank)
    choices: list[str | list[str]] = [table.header[column] for column in ranked[:_MOST_OPTIONS]]
    if offer_all:
        choices.append([table.header[column] for column in sorted(options)])
    questions.ask("quantity_column", table.header_row, problem, choices)
    return ranked[:1]
