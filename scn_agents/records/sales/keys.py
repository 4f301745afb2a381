"""The key columns, whose values name each row's series, such as a shop and a product."""

from collections.abc import Sequence
from itertools import combinations

from scn_agents.records.catalogue.vocabulary import is_product_heading
from scn_agents.records.cells import dates, headings
from scn_agents.records.cells.flags import YES_OR_NO
from scn_agents.records.formats.grid import label
from scn_agents.records.formats.text import folded
from scn_agents.records.questions import Questions
from scn_agents.records.sales.columns import SalesColumns
from scn_agents.records.settings import Reading, listed
from scn_agents.records.tables.table import Table, combined_codes

_MOST_COLUMNS_TRIED = 8
_MOST_EXTRA_KEYS = 3
_LEAST_PERIODS_OF_A_PRODUCT = 2
_NEVER_KEYS = (headings.MONEY, headings.DEMAND_DRIVER, headings.CALENDAR, headings.COUNTER, headings.DATE)


def find_keys(
    columns: SalesColumns,
    settings: Reading,
    names: Sequence[str],
    questions: Questions,
    demand: Sequence[int] = (),
    single_sales: bool = False,
) -> list[int]:
    """Place first and product last. `demand` are the columns that are already known to hold it."""
    table = columns.table
    if settings.site_column:
        return [table.find(name, "site_column") for name in listed(settings.site_column)]
    possible = [column for column in columns.candidates if column not in demand and _may_be_key(columns, column)]
    if (holder := _column_with_names(table, possible, names)) is not None:
        return [holder]

    places, keys = _keys_by_heading(table, possible)
    others = [column for column in possible if column not in keys and table.label_count(column) > 1]
    if not columns.has_one_row_per_period(keys) or (single_sales and not keys):
        extra = [] if single_sales else _keys_that_separate_rows(columns, keys, others)
        if not extra and not table.headed_as(keys, headings.PRODUCT):
            extra = _product_by_catalogue(columns, keys, others)
        keys = keys + extra or _text_key(table, others, questions)

    keys = [column for column in keys if table.label_count(column) > 1] or keys[:1]
    products = product_keys(table, keys)
    return sorted(keys, key=lambda column: (column not in places, column in products, column))


def is_headed_as_product(table: Table, column: int, beside_place: bool = False) -> bool:
    return table.heading_means(column, headings.PRODUCT) or is_product_heading(table.header[column], beside_place)


def product_keys(table: Table, keys: list[int]) -> list[int]:
    has_place = bool(table.headed_as(keys, headings.PLACE))

    def names_product(column: int) -> bool:
        if is_headed_as_product(table, column, has_place):
            return True
        return table.heading_means(column, headings.CATEGORY) and not table.heading_means(column, headings.PLACE)

    return list(filter(names_product, keys))


def _may_be_key(columns: SalesColumns, column: int) -> bool:
    """Words may, and whole numbers where rows share a time."""
    table = columns.table
    if not table.sample(column) or (table.header[column] and table.heading_means(column, *_NEVER_KEYS)):
        return False
    if columns.is_receipt_number(column):
        return False
    if _holds_text(table, column):
        return not _holds_dates_prices_or_flags(table, column)
    if table.heading_means(column, headings.QUANTITY, headings.SALES, headings.OTHER_MEASURE):
        return False
    if table.has_fractions(column):
        return False
    return columns.rows_share_periods or _is_code_of_only_series(columns, column)


def _holds_text(table: Table, column: int) -> bool:
    """Product codes count as text even if only a few of them have letters."""
    if not table.is_numeric(column):
        return True
    return is_headed_as_product(table, column) and not table.is_numeric(column, 0.999)


def _holds_dates_prices_or_flags(table: Table, column: int) -> bool:
    texts = {folded(label(value)) for value in table.sample(column)}
    return all(dates.parse(text) or dates.is_weekday(text) or text[0] in "€$£" for text in texts) or texts <= YES_OR_NO


def _is_code_of_only_series(columns: SalesColumns, column: int) -> bool:
    """As in the export of one shop, with that shop's number in every row."""
    table = columns.table
    if not (table.heading_means(column, headings.PLACE, headings.PRODUCT) and _is_headed_like_code(table, column)):
        return False
    is_constant = len(table.body.encoded(column)[1]) == 1
    return is_constant and len(table.body) > 1 and len(columns.candidates) > 1


def _is_headed_like_code(table: Table, column: int) -> bool:
    """Numbers under Store or Store_No name a store, and those under Weekly_Store_Visits do not."""
    return table.heading_means(column, headings.CODE) or " " not in headings.words(table.header[column])


def _column_with_names(table: Table, possible: list[int], names: Sequence[str]) -> int | None:
    """The column that holds all of the names that were asked for, or else some of them."""
    if all(" / " in name for name in names):  # such names take several keys
        return None
    wanted = {folded(name) for name in names}
    held = {column: wanted.intersection(map(folded, table.labels(column)[1])) for column in possible}
    with_some = [column for column in possible if held[column]]
    with_all = [column for column in with_some if held[column] == wanted]

    def rank(column: int) -> tuple[bool, bool]:
        return not table.heading_means(column, headings.PLACE, headings.PRODUCT), table.is_numeric(column)

    return min(with_all or with_some, key=rank, default=None)


def _keys_by_heading(table: Table, possible: list[int]) -> tuple[list[int], list[int]]:
    """All columns that are headed as places, and as keys the best place and the best product."""
    specific = [column for column in possible if not table.heading_means(column, headings.CATEGORY)]
    products = table.headed_as(specific, headings.PRODUCT)
    places = [column for column in table.headed_as(specific, headings.PLACE) if column not in products]
    # A product's code is surer than its name, and a shop's name says more than its code.
    products = table.headed_as(products, headings.CODE) or products
    return places, [_most_detailed(table, group) for group in (places, products) if group]


def _product_by_catalogue(columns: SalesColumns, places: list[int], others: list[int]) -> list[int]:
    """A column that is headed as the products of an item list are, such as "Art.-Nr."."""
    table, place_count = columns.table, columns.series_codes(places).max() + 1
    if sure := [column for column in others if is_product_heading(table.header[column])]:
        return [_most_detailed(table, sure)]

    def acts_as_product(column: int) -> bool:
        """Under "Code" or "Reference", a shop's number would split no place, and a receipt's would not come again."""
        codes = table.labels(column)[0]
        pairs = combined_codes([codes, columns.periods]).max() + 1
        comes_again = pairs >= _LEAST_PERIODS_OF_A_PRODUCT * table.label_count(column)
        return bool(comes_again and columns.series_codes([*places, column]).max() + 1 > place_count)

    bare = (column for column in others if is_product_heading(table.header[column], beside_place=bool(places)))
    return list(filter(acts_as_product, bare))[:1]


def _most_detailed(table: Table, group: list[int]) -> int:
    """The column with the most distinct values, and of two such the one in words."""
    naming = [column for column in group if not table.is_numeric(column) or _is_headed_like_code(table, column)]
    return min(naming or group, key=lambda column: (-table.label_count(column), table.is_numeric(column)))


def _keys_that_separate_rows(columns: SalesColumns, keys: list[int], others: list[int]) -> list[int]:
    """The fewest of `others` that, with `keys`, leave each series one row in a period and most periods filled."""
    table = columns.table
    texts = [column for column in others if not table.is_numeric(column)]
    numeric = [column for column in others if column not in texts]
    ranked = texts + sorted(numeric, key=lambda column: not table.heading_means(column, headings.CODE))
    measures = [column for column in columns.candidates if table.is_measure(column) and column not in keys]
    for size in range(1, _MOST_EXTRA_KEYS + 1):
        fits = []
        for extra in combinations(ranked[:_MOST_COLUMNS_TRIED], size):
            series_count = columns.series_codes([*keys, *extra]).max() + 1
            numeric_keys = [column for column in extra if column in numeric]
            # Any column of amounts tells rows apart, but leaves its supposed series nearly empty.
            least_share = 0.1 if table.headed_as(numeric_keys, headings.CODE) == numeric_keys else 0.6
            well_filled = len(columns.periods) >= least_share * series_count * columns.period_count
            leaves_demand = columns.period_count == 1 or len(measures) > len(numeric_keys)
            if well_filled and leaves_demand and columns.has_one_row_per_period([*keys, *extra]):
                fits.append((series_count, len(numeric_keys), extra))
        if fits:
            return list(min(fits)[2])
    return []


def _text_key(table: Table, others: list[int], questions: Questions) -> list[int]:
    """Where nothing else names the series, a column of words does. Of several, the user has to choose."""
    texts = [column for column in others if not table.is_numeric(column)]
    texts = [column for column in texts if not table.heading_means(column, headings.PERSON)] or texts
    if len(texts) > 1:
        options = [table.header[column] for column in texts]
        questions.ask("site_column", table.header_row, "which column names the series?", options)
    return texts[:1]
