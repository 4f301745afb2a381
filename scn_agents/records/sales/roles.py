"""Which columns tell the series apart, and which hold demand. Where more than one reading is left, it asks."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import combinations

import numpy as np

from scn_agents.records.cells import dates, headings
from scn_agents.records.formats.grid import as_cells, label
from scn_agents.records.formats.text import folded
from scn_agents.records.questions import Questions
from scn_agents.records.settings import Reading, listed
from scn_agents.records.tables.table import Table

_MOST_EXTRA_KEYS = 8
_YES_OR_NO = {"true", "false", "yes", "no", "y", "n", "ja", "nein", "oui", "non", "да", "нет"}


@dataclass(frozen=True)
class Roles:
    keys: list[int]
    """The columns whose values name a row's series, place first. None in a file with a column for each series."""
    demand: list[int]
    """With keys it is one column, or none if each row is one unit sold."""
    products: list[int] = field(default_factory=list)
    """Those of the keys that name a product."""
    lines: bool = False
    """Whether the rows are single sales, so that they add up and a period without any is 0."""


def combined(codes: Sequence[np.ndarray]) -> np.ndarray:
    """One number for each row's combination, counted from 0 without gaps."""
    joined = np.zeros(len(codes[0]), dtype=np.int64)
    for more in codes:
        joined = joined * (int(more.max()) + 1) + more
        if joined.max() < 8 * len(joined):
            joined = (np.cumsum(np.bincount(joined) > 0) - 1)[joined]
        else:
            joined = np.unique(joined, return_inverse=True)[1]
    return joined


class Caster:
    """`free` are the columns that do not say when, and `periods` numbers each row's time."""

    def __init__(
        self, table: Table, free: list[int], periods: np.ndarray, settings: Reading, questions: Questions
    ) -> None:
        self.table, self.free, self.periods, self.settings, self.questions = table, free, periods, settings, questions
        self.repeats = periods.max() + 1 < len(periods)

    def cast(self, names: Sequence[str], irregular: bool, flags: bool) -> Roles:
        """For a file whose times run down a column. With `flags`, the values are true or false."""
        table, settings = self.table, self.settings
        chosen = (
            [table.find(name, "quantity_column") for name in listed(settings.quantity_column)]
            if not (
                names and not flags and not settings.site_column and {folded(name) for name in names} & set(table.keys)
            )
            else []
        )
        if not settings.site_column and {folded(name) for name in names} & set(table.keys):
            columns = chosen * len(names) if flags and chosen else [table.find(name, "column") for name in names]
            return Roles([], columns, lines=irregular or self._has_sale_numbers(columns))
        lines = irregular or self._has_sale_numbers(chosen)
        keys = self.keys(names, lines, chosen)
        rest = [column for column in self.free if column not in keys]
        if keys:
            if len(chosen) > 1:
                raise table.body.error(
                    table.header_row, "a file with a column of sites has one quantity_column. Name one."
                )
            demand = chosen or self._quantity(rest, keys, lines, flags)
            return Roles(keys, demand, self.products(keys), lines or not demand)
        if names and not (flags and chosen):
            return Roles([], [table.find(name, "column") for name in names])
        return Roles([], chosen * (len(names) or 1) if chosen else self._series_columns(rest), lines=lines)

    def _has_sale_numbers(self, demand: list[int]) -> bool:
        return self.repeats and any(self._is_sale_number(column) for column in self.free if column not in demand)

    def _is_sale_number(self, column: int) -> bool:
        """A receipt's number is shared by few rows, all of one moment. A count of receipts is neither."""
        table = self.table
        if not table.says(column, headings.SALE) or table.says(
            column, headings.QUANTITY, headings.MONEY, headings.DATE
        ):
            return False
        codes = table.body.encoded(column)[0]
        return table.says(column, headings.CODE) or combined([codes, self.periods]).max() <= 1.1 * codes.max()

    def keys(self, names: Sequence[str], lines: bool, demand: list[int]) -> list[int]:
        table = self.table
        if self.settings.site_column:
            return [table.find(name, "site_column") for name in listed(self.settings.site_column)]
        free = [column for column in self.free if column not in demand]
        labels = [column for column in free if self._may_name(column)]
        wanted = {folded(name) for name in names}
        if wanted and not all(" / " in name for name in names):
            holding = [c for c in labels if wanted & set(map(folded, table.labels(c)[1]))]
            holding = [c for c in holding if wanted <= set(map(folded, table.labels(c)[1]))] or holding
            if holding:
                return [
                    min(
                        holding,
                        key=lambda c: (not table.says(c, headings.PLACE, headings.PRODUCT), table.is_numeric(c)),
                    )
                ]
        plain = [column for column in labels if not table.says(column, headings.KIND)]
        places = [c for c in plain if table.says(c, headings.PLACE) and not table.says(c, headings.PRODUCT)]
        products = [c for c in plain if table.says(c, headings.PRODUCT)]
        keys = [self._finest(places, codes=False)] if places else []
        keys += [self._finest(products, codes=True)] if products else []
        others = [c for c in labels if c not in keys and len(table.labels(c)[1]) > 1]
        if not self._unique(keys) or (lines and not keys):
            keys += self._more_keys(keys, others, lines)
        varying = [column for column in keys if len(table.labels(column)[1]) > 1] or keys[:1]
        return sorted(varying, key=lambda c: (0 if c in places else 2 if c in self.products(varying) else 1, c))

    def products(self, keys: list[int]) -> list[int]:
        table = self.table
        return [
            c
            for c in keys
            if table.says(c, headings.PRODUCT) or (table.says(c, headings.KIND) and not table.says(c, headings.PLACE))
        ]

    def _may_name(self, column: int) -> bool:
        """Words may, and whole numbers where rows share a time."""
        table, sample = self.table, self.table.sample(column)
        others = (headings.MONEY, headings.CIRCUMSTANCE, headings.CALENDAR, headings.COUNTER, headings.DATE)
        if not sample or (table.header[column] and table.says(column, *others)) or self._is_sale_number(column):
            return False
        if not table.is_numeric(column) or (
            table.says(column, headings.PRODUCT) and not table.is_numeric(column, 0.999)
        ):
            texts = {folded(label(value)) for value in sample}
            dated = all(dates.spell(value) or dates.is_weekday(value) or value[0] in "€$£" for value in texts)
            return not (dated or texts <= _YES_OR_NO)
        if table.says(column, headings.QUANTITY, headings.SALES, headings.PROPERTY) or (table.sizes(column) % 1).any():
            return False
        is_code = table.says(column, headings.PLACE, headings.PRODUCT) and (
            table.says(column, headings.CODE) or " " not in headings.words(table.header[column])
        )
        return self.repeats or (
            is_code and len(table.body.encoded(column)[1]) == 1 and len(table.body) > 1 and len(self.free) > 1
        )

    def _finest(self, columns: list[int], codes: bool) -> int:
        """A product's code is surer than its name, and a shop's name says more than its code."""
        table = self.table
        if codes:
            columns = [column for column in columns if table.says(column, headings.CODE)] or columns
        # Weekly_Store_Visits names no store: of several numeric columns, one that repeats like a code does.
        coded = [
            c
            for c in columns
            if not table.is_numeric(c) or table.says(c, headings.CODE) or " " not in headings.words(table.header[c])
        ]
        return min(coded or columns, key=lambda column: (-len(table.labels(column)[1]), table.is_numeric(column)))

    def _series(self, columns: Sequence[int]) -> np.ndarray:
        return combined(
            [np.zeros(len(self.periods), dtype=np.int64), *(self.table.labels(column)[0] for column in columns)]
        )

    def _unique(self, columns: Sequence[int]) -> bool:
        return combined([self._series(columns), self.periods]).max() + 1 == len(self.periods)

    def _more_keys(self, keys: list[int], others: list[int], lines: bool) -> list[int]:
        """The fewest further columns that leave each series one row in a period, with most periods filled."""
        table, rows, periods = self.table, len(self.periods), self.periods.max() + 1
        worded = [column for column in others if not table.is_numeric(column)]
        numbered = [column for column in others if column not in worded]
        measures = [column for column in self.free if table.is_measure(column) and column not in keys]
        ranked = worded + sorted(numbered, key=lambda column: not table.says(column, headings.CODE))
        for size in range(1, 4) if not lines else ():
            fits = []
            for extra in combinations(ranked[:_MOST_EXTRA_KEYS], size):
                series = self._series([*keys, *extra]).max() + 1
                codes = [column for column in extra if column in numbered]
                least_share = 0.6 if any(not table.says(c, headings.CODE) for c in codes) else 0.1
                leaves_demand = periods == 1 or len(measures) > len(codes)
                if rows >= least_share * series * periods and leaves_demand and self._unique([*keys, *extra]):
                    fits.append((series, len(codes), extra))
            if fits:
                return list(min(fits)[2])
        worded = [column for column in worded if not table.says(column, headings.PERSON)] or worded
        if keys or not worded:
            return []
        if len(worded) > 1:
            self.questions.ask(
                "site_column", table.header_row, "which column names the series?", [table.header[c] for c in worded]
            )
        return worded[:1]

    def _is_other_number(self, column: int) -> bool:
        """Whether its heading says that it is no demand."""
        table = self.table
        if table.says(column, headings.MONEY, headings.CIRCUMSTANCE, headings.PROPERTY):
            return True
        numbered = table.says(column, headings.CODE) or headings.words(table.header[column]) in ("instant", "customer")
        return not table.says(column, headings.QUANTITY, headings.SALES) and (numbered or self._is_sale_number(column))

    def _is_flag(self, column: int) -> bool:
        distinct = self.table.body.encoded(column)[1]
        return len(distinct) <= 4 and {label(value) for value in as_cells(distinct)} <= {"0", "1", "0.0", "1.0", ""}

    def _counts_up(self, column: int) -> bool:
        sizes = self.table.sizes(column)
        steps = np.diff(sizes) * np.sign(sizes[-1] - sizes[0])
        return bool(
            len(sizes) >= 20 and not (sizes % 1).any() and steps.min() >= 0 and np.count_nonzero(steps) > len(sizes) / 5
        )

    def _ask_quantity(self, columns: list[int], problem: str, together: bool = False) -> list[int]:
        table = self.table
        if not columns:
            raise table.body.error(table.header_row, "no column holds quantities. Check data.separator, or add one.")
        columns = sorted(
            columns, key=lambda c: (self._is_other_number(c), not table.says(c, headings.QUANTITY, headings.SALES))
        )
        options: list[str | list[str]] = [table.header[column] for column in columns[:8]]
        options += [[table.header[column] for column in sorted(columns)]] if together and len(columns) > 1 else []
        self.questions.ask("quantity_column", table.header_row, problem, options)
        return columns[:1]

    def _quantity(self, columns: list[int], keys: list[int], lines: bool, flags: bool) -> list[int]:
        table = self.table
        measures = [column for column in columns if table.is_measure(column)]
        if flags:
            found = [column for column in measures if self._is_flag(column)] or measures
            if len(found) != 1:
                raise table.body.error(
                    table.header_row, "which column says that stock was left? Set demand.in_stock_column."
                )
            return found
        possible = self._sold([column for column in measures if not self._is_other_number(column)])
        named = [c for c in possible if table.says(c, headings.QUANTITY)] or [
            c for c in possible if table.says(c, headings.SALES)
        ]
        if named and not lines and all(table.says(column, headings.SALE) for column in named):
            # An order quantity may be the shop's own orders, and whole sales beside it units.
            named += [
                c
                for c in possible
                if table.says(c, headings.SALES) and not (table.sizes(c) % 1).any() and c not in named
            ]
        series = self._series(keys)
        unnamed = [c for c in possible if not self._may_name_by_heading(c)]
        likely = named or [
            column
            for column in unnamed
            if not (self._is_flag(column) and len(unnamed) > 1)
            and not (self._counts_up(column) and (lines or len(unnamed) > 1))
            and not (len(unnamed) > 1 and combined([series, table.body.encoded(column)[0]]).max() == series.max())
        ]
        if len(likely) == 1:
            cents = bool((np.round(table.sizes(likely[0]) * 100) % 100).any())
            if cents and not table.says(likely[0], headings.QUANTITY):
                if lines:
                    return self._ask_quantity(
                        measures, f"{table.header[likely[0]]!r} has fractions, like money. Is it the demand?"
                    )
                self.questions.warnings.append(
                    f"{table.header[likely[0]]!r} has fractions. If it is money, export the units."
                )
            return likely
        unread = [column for column in columns if table.says(column, headings.QUANTITY)]
        if not likely and not unread and (lines or not self._unique(keys)):
            for column in (c for c in measures if not table.says(c, headings.MONEY, headings.CODE, headings.SALE)):
                self.questions.warnings.append(
                    f"each row counts as one unit. If {table.header[column]!r} is the amount, set data.quantity_column."
                )
            return []
        return self._ask_quantity(likely or unread or measures, "which column is the demand?")

    def _sold(self, columns: list[int]) -> list[int]:
        """Without waste, returns and deliveries, if another column says that it has the sales."""
        others = [column for column in columns if not self.table.says(column, headings.OTHER_FLOW)]
        return others if any(self.table.says(c, headings.QUANTITY, headings.SALES) for c in others) else columns

    def _may_name_by_heading(self, column: int) -> bool:
        return self.table.says(column, headings.PLACE, headings.PRODUCT, headings.KIND, headings.PERSON)

    def _series_columns(self, columns: list[int]) -> list[int]:
        """Every column of numbers is a series, unless some of them are plainly of another kind than the rest."""
        table = self.table
        measures = [c for c in columns if table.is_measure(c) and not table.says(c, headings.TOTAL)]
        # "Store No 12" names a shop, and "Store No" holds codes.
        shops = {
            c
            for c in measures
            if table.says(c, headings.PLACE, headings.PRODUCT) and any(map(str.isdigit, table.keys[c]))
        }
        series = self._sold([column for column in measures if column in shops or not self._is_other_number(column)])
        for column in (column for column in measures if column not in series and not self._is_flag(column)):
            if " " in table.header[column] and not (table.sizes(column) % 1).any():
                self.questions.warnings.append(
                    f"{table.header[column]!r} is not taken as demand. If it is, list it in data.quantity_column."
                )
        if not series:
            return self._ask_quantity(measures, "no column is plainly demand.")
        if len(series) > 1 and set(series) != shops:
            named = [table.says(column, headings.QUANTITY, headings.SALES) for column in series]
            circumstances = any(table.says(column, headings.CIRCUMSTANCE) for column in measures)
            usual = np.median([table.sizes(column).max() for column in series])
            odd = any(
                (self._is_flag(c) and usual > 10) or (self._counts_up(c) and set(np.diff(table.sizes(c))) == {1})
                for c in series
            )
            if (
                (any(named) and not all(named))
                or odd
                or (circumstances and not any(named) and not all(map(self._may_name_by_heading, series)))
            ):
                return self._ask_quantity(series, "which columns are demand?", together=True)
        return series
