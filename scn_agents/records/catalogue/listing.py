"""One of a buyer's exports: its header, its columns by meaning, its cells, and all that is wrong with it."""

import json
import re
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from datetime import date
from pathlib import Path

import numpy as np
import pyarrow as pa

from scn_agents import limits
from scn_agents.clock import DAY
from scn_agents.errors import InputError, shown, some_names, suggestion
from scn_agents.records.catalogue import vocabulary
from scn_agents.records.catalogue.codes import Codes
from scn_agents.records.catalogue.measures import NO_VALUE, days_in_heading, split_unit, without_thousands_marks
from scn_agents.records.catalogue.sheets import SHEET_NAME, Wanted, possible_sheets, table_in
from scn_agents.records.catalogue.vocabulary import HINTED, Column
from scn_agents.records.cells import dates, headings, numbers
from scn_agents.records.cells.headings import words
from scn_agents.records.cells.weeks import day_in_week
from scn_agents.records.formats.grid import FORMULA, Grid, as_cells, assemble, label
from scn_agents.records.formats.opening import Source, open_sheets
from scn_agents.records.formats.sheets import choose_sheet, which_sheet
from scn_agents.records.formats.text import folded
from scn_agents.records.formats.workbook import RECALCULATE
from scn_agents.records.lists.dated import NO_DATE, read_amounts, read_dates
from scn_agents.records.settings import ExportReading, Reading, listed
from scn_agents.records.tables.header import HEADER_ROWS
from scn_agents.records.tables.rows import is_summary
from scn_agents.records.tables.table import Table

_MOST_FAULTS = 20
_SETTING = re.compile(r"\bdata\.(?=(encoding|separator|member|sheet|decimal|date_order)\b)")
_REPEATABLE = ("status", "closed", "inactive")
"""Every column of these kinds counts."""
_FIRST_OF_EQUALS = ("product", "description", "reference", "placed", "unit", "variant")
_EARLIEST_YEAR = 1971
"""Systems write an empty date as the first that they can store."""
_MONDAY, _FRIDAY = 1, 5


class Listing:
    """`name` is that of its table under `[exports]`. `sales` settles a decimal mark or date order that is left open.

    `expected` are names that should appear in it. With `whole_units`, none of its numbers should have a fraction.
    """

    def __init__(
        self,
        source: Source,
        name: str,
        settings: ExportReading,
        sales: Reading,
        expected: Sequence[str],
        whole_units: bool = False,
    ) -> None:
        self.prefix, self.settings, self._sales = f"exports.{name}.", settings, sales
        self._whole_units, self._is_daily = whole_units, name != "items"
        self.warnings: list[str] = []
        self.columns: dict[str, list[int]] = {}
        self.ranks: dict[str, int] = {}
        self.left_out: Counter[str] = Counter()
        """The number of rows, by reason."""
        self.sheet = ""
        """The one that was chosen, of several."""
        self._faults: list[tuple[int, str]] = []
        self._choices: dict[str, object] = {}
        self._texts: dict[int, list[str]] = {}
        reading = Reading(**settings.model_dump(include=set(Reading.model_fields)))
        try:
            self.sheets = open_sheets(source, name, reading, expected)
            self.path: Path = next(iter(self.sheets.values())).path
            # Of several sheets, `find_header` chooses. Those of a stock file by site are told by the sites' names.
            self.grid = assemble(self.path, [], "workbook")
            if len(self.sheets) == 1 or (name == "stock" and any(map(_has_sites_and_stock, self.sheets.values()))):
                self.take(choose_sheet(self.sheets, expected, self.path))
        except InputError as error:
            raise self._own_error(error) from None
        self.table = self._whole_table = Table(self.grid, 0, [])

    def take(self, grid: Grid) -> None:
        """Leaves no other sheet to choose."""
        self.grid, self.sheets = grid, {}
        self.warnings += [self._own(f"{self.path}, {warning}") for warning in grid.warnings]

    def _own_error(self, error: InputError) -> InputError:
        return self._asking(self._own(str(error)), {self._own(key): value for key, value in error.settings.items()})

    def _asking(self, message: str, choices: Mapping[str, object]) -> InputError:
        """`init` stores its --set, but that of `orders` lasts for one run."""
        if choices and self._is_daily:
            answers = [f"{key.removeprefix(self.prefix)} = {_as_toml(value)}" for key, value in choices.items()]
            table = f"[{self.prefix.removesuffix('.')}]"
            message += f"\n--set lasts for one run. To keep the answer, put it in the scenario file, under {table}: "
            message += " and ".join(answers)
        return InputError(message).asking(choices)

    def _own(self, text: str) -> str:
        """The shared readers name the settings of the sales."""
        return _SETTING.sub(self.prefix, text)

    def __len__(self) -> int:
        return len(self.table.body)

    def __contains__(self, key: str) -> bool:
        return key in self.columns

    def is_set(self, key: str) -> bool:
        return getattr(self.settings, key, None) is not None

    @property
    def has_joined_sheets(self) -> bool:
        return self.table.header[:1] == [SHEET_NAME]

    def heading(self, key: str) -> str:
        return self.table.header[self.columns[key][0]]

    def row_number(self, position: int) -> int:
        return int(self.table.body.numbers[position])

    def warn(self, text: str) -> None:
        self.warnings.append(f"{self.path}: {text}")

    def fault(self, position: int | np.integer, key: str, problem: str) -> None:
        value = self.texts(key)[int(position)]
        sheet = f"on sheet {self.cells(0)[int(position)]!r}, " * self.has_joined_sheets
        self.row_fault(self.row_number(int(position)), f"{sheet}{self.heading(key)} = {shown(value)} {problem}")

    def row_fault(self, row: int, problem: str) -> None:
        self._faults.append((row, f"{self.path}, row {row}: {problem}"))

    def ask(self, key: str, problem: str, choices: Sequence[str | list[str]]) -> None:
        options = " or ".join(map(_as_toml, choices[:12]))
        self.row_fault(self.table.header_row, f"{problem} Set {self.prefix}{key} = {options}.")
        self._choices[self.prefix + key] = choices[0]

    def raise_faults(self) -> None:
        lines = [line for _, line in sorted(dict.fromkeys(self._faults), key=lambda fault: fault[0])]
        if len(lines) > 1:
            more = [f"… and {len(lines) - _MOST_FAULTS:,} more."] * (len(lines) > _MOST_FAULTS)
            lines = [f"{self.path} has {len(lines):,} faults.", *lines[:_MOST_FAULTS], *more]
        if lines:
            raise self._asking("\n".join(lines), self._choices)

    @contextmanager
    def _noting_errors(self) -> Iterator[list[str]]:
        """Yields a list for warnings."""
        warnings: list[str] = []
        try:
            yield warnings
        except InputError as error:
            self._faults.append((self.table.header_row, self._own(str(error))))
            self._choices |= {self._own(key): value for key, value in error.settings.items()}
        self.warnings += map(self._own, warnings)

    def wanted(self, known: Mapping[str, Column]) -> Wanted:
        return Wanted(
            known, {folded(name) for key in known for name in listed(getattr(self.settings, key, None)) if name}
        )

    def find_header(self, known: Mapping[str, Column], products: Codes, example: str, other_remedy: str = "") -> None:
        """`example` describes one, for the error without any. `other_remedy` is for several sheets."""
        if self.sheets:
            self.sheet, *others = possible_sheets(self.sheets, self.wanted(known), products)
            if others:
                raise self._own_error(which_sheet(self.path, [self.sheet, *others], other_remedy))
            self.take(self.sheets[self.sheet])
        if (table := table_in(self.grid, self.wanted(known))) is None:
            raise InputError(f"{self.path} has no header with {example}")
        self.table = self._whole_table = table

    def find_columns(self, known: Mapping[str, Column], products: Codes) -> None:
        """Settings come first, then whole headings, and then headings with a telling word."""
        header, open_keys = self.table.header, []
        for key in known:
            if not self.is_set(key):
                open_keys.append(key)
            for name in filter(None, listed(getattr(self.settings, key, None))):
                if folded(name) in self.table.folded_header:
                    self.columns.setdefault(key, []).append(self.table.folded_header.index(folded(name)))
                    self.ranks[key] = 0
                else:
                    hint = suggestion(name, filter(None, header))
                    self.row_fault(self.table.header_row, f"the header has no {self.prefix}{key} = {name!r}. {hint}")
        if "product" in open_keys:
            open_keys.remove("product")
            self._find_product(products)
        for hinted in (False, True):
            for key in (key for key in open_keys if key not in self):
                ranks = {column: known[key].rank(header[column]) for column in self.unused()}
                fitting = {c: rank for c, rank in ranks.items() if rank is not None and (rank == HINTED) == hinted}
                self._choose(key, known[key], fitting)

    def use(self, key: str, column: int, rank: int = 0) -> None:
        self.columns[key], self.ranks[key] = [column], rank

    def unused(self) -> list[int]:
        taken = {column for columns in self.columns.values() for column in columns}
        return [column for column, name in enumerate(self.table.header) if name and column not in taken]

    def _find_product(self, products: Codes) -> None:
        """Of codes, barcodes and names, the column by which the sales know their products."""
        header, ranks = self.table.header, {}
        for column in self.unused():
            if (rank := vocabulary.PRODUCT.rank(header[column])) is not None:
                ranks[column] = rank
            elif vocabulary.DESCRIPTION.rank(header[column]) is not None:
                ranks[column] = HINTED - 1
            elif not self.table.is_numeric(column) and products.count_in(self.cells(column)):
                ranks[column] = HINTED + 1

        def fit(column: int) -> tuple[int, int]:
            return products.count_in(self.cells(column)), -ranks[column]

        if ranks:
            self.use("product", best := max(ranks, key=fit), ranks[best])

    def _choose(self, key: str, kind: Column, ranks: dict[int, int]) -> None:
        header = self.table.header
        ranks = {column: rank for column, rank in ranks.items() if any(self.cells(column))} or ranks
        if not ranks:
            return
        best = [column for column, rank in ranks.items() if rank == min(ranks.values())]
        self.use(key, best[0], ranks[best[0]])
        rivals = [column for column in ranks if self.cells(column) != self.cells(best[0])]
        if key in _REPEATABLE:
            self.columns[key] = best
        elif key in _FIRST_OF_EQUALS:
            return
        elif set(rivals) & set(best):
            self.ask(key, f"which column is {kind.meaning}?", [header[column] for column in best])
        elif ranks[best[0]] == HINTED or (rivals and key not in ("supplier", "place", "active")):
            others = f", and not {some_names([repr(header[c]) for c in rivals], 3)}" * bool(rivals)
            self.warn(f"{header[best[0]]!r} is taken as {kind.meaning}{others}. {self.prefix}{key} names another.")

    def require(self, key: str, meaning: str, numeric: bool = False) -> None:
        """Asks for a column that was not found."""
        if key not in self:
            fitting = [c for c in self.unused() if not len(self) or not numeric or self.table.is_numeric(c)]
            if fitting:
                self.ask(key, f"which column is {meaning}?", [self.table.header[column] for column in fitting])
            else:
                self.row_fault(self.table.header_row, f"no column has {meaning}. Export the file with one.")

    def keep(self, wanted: Sequence[bool] | np.ndarray, reason: str) -> None:
        """`reason` is what the other rows are."""
        self.left_out[reason] += len(self) - int(np.count_nonzero(wanted))
        self.replace_rows(self.table.body.keeping(np.array(wanted, dtype=bool)))

    def replace_rows(self, body: Grid) -> None:
        if body is not self.table.body:
            self.table, self._texts = self.table.with_body(body), {}

    def drop_totals(self, products: Codes) -> None:
        """Also remarks, and the header where a new page repeats it."""
        width, named = len(self.table.header), self.columns.get("product", self.columns.get("place", [0]))[0]
        free_text = {named, *self.columns.get("description", ()), *self.columns.get("supplier", ())}
        by_column = [self.cells(column) for column in range(len(self.table.body.columns))]
        sums = {text for cells in by_column for text in set(cells) if headings.SUM.fullmatch(words(text))}
        is_known = {text: bool(products.meant(text)) for text in set(by_column[named])}
        kept = []
        for position, cells in enumerate(zip(*by_column, strict=True)):
            name = cells[named]
            if is_known[name]:
                is_data = not any(text in sums for column, text in enumerate(cells) if column not in free_text)
            else:
                # "MAX-100" is a product, and "Total (30 items)" is not.
                labels = [name] * (not re.match(r"[^\W\d]+[-_]?\d", name)) if name else cells
                is_remark = width > 1 and sum(map(bool, cells)) == 1 and not numbers.is_number("".join(cells))
                is_data = not (any(map(is_summary, labels)) or is_remark or name == self.table.header[named])
            kept.append(is_data)
            if is_data and any(cells[width:]):
                remedy = "Put values that contain the separator in quotes, or name the extra column."
                self.row_fault(self.row_number(position), f"there are more cells than the header's {width}. {remedy}")
        self.keep(kept, "totals or remarks")

    def cells(self, column: int) -> list[str]:
        if column not in self._texts:
            codes, distinct = self.table.body.encoded(column)
            texts = [" ".join(label(value).split()) for value in as_cells(distinct)]
            self._texts[column] = [texts[code] for code in codes.tolist()]
        return self._texts[column]

    def texts(self, key: str) -> list[str]:
        return self.cells(self.columns[key][0]) if key in self else [""] * len(self)

    def products(self, known: Codes) -> list[str]:
        """Each row's product as the sales spell it, or else as the row does."""
        texts = self.texts("product")
        meant = {text: known.meant(text) for text in set(texts)}
        for position, text in enumerate(texts):
            if len(meant[text]) > 1:
                options = " or ".join(map(repr, meant[text][:5]))
                self.fault(position, "product", f"could be {options}. Export the codes as text, in full.")
        return [(meant[text] or [text])[0] for text in texts]

    def amounts(self, known: Mapping[str, Column], keys: Sequence[str], signed: bool = False) -> dict[str, np.ndarray]:
        """NaN where there is none, and durations in days. One decimal mark serves all the columns."""
        found = {key: np.full(len(self), np.nan) for key in keys}
        keys, body, factors = [key for key in keys if key in self], self.table.body, []
        if not keys or not len(self):
            return found
        for key in keys:
            texts, scale = self._bare_numbers(key, key in known and known[key].is_duration)
            body = body.with_column(self.columns[key][0], texts)
            factors.append(scale)
        with self._noting_errors() as warnings:
            columns = [self.columns[key][0] for key in keys]
            values = read_amounts(body, columns, self._sales, warnings, self.settings.decimal)
            found |= dict(zip(keys, values * factors, strict=True))
        for key in () if signed else keys:
            for position in np.flatnonzero(found[key] < 0):
                self.fault(position, key, "is negative. Correct it, or leave the cell empty.")
        return found

    def _bare_numbers(self, key: str, is_duration: bool) -> tuple[pa.Array, np.ndarray]:
        """The cells without their currencies and units, and the factor for which each unit stood."""
        codes, distinct = self.table.body.encoded(self.columns[key][0])
        usual = days_in_heading(self.heading(key)) if is_duration else 1.0
        texts, factors = distinct.to_pylist(), np.full(len(distinct), usual)
        for code, value in enumerate(as_cells(distinct)):
            if not isinstance(value, str):
                problem = f"is over the limit of {limits.QUANTITY:g}. Correct it." * (abs(value) > limits.QUANTITY)
            elif measure := split_unit(value, is_duration, of_a_pack=key == "pack_size"):
                texts[code], factors[code], problem = measure[0], measure[1] or usual, ""
            elif value == FORMULA:
                problem = f"is a formula that was never calculated. {RECALCULATE}"
            else:
                wanted = "one number of days" if is_duration else "a number, for single units"
                problem = f"is no number. Give {wanted}, or leave the cell empty."
            if problem:
                texts[code] = ""
                for position in np.flatnonzero(codes == code):
                    self.fault(position, key, problem)
        if self._whole_units and not self.settings.decimal:
            texts = without_thousands_marks(texts)
        return pa.array(texts, pa.string()).take(codes), factors[codes]

    def dates(self, keys: Sequence[str]) -> dict[str, list[date | None]]:
        """The order of day and month is decided once for all the columns."""
        found: dict[str, list[date | None]] = {key: [None] * len(self) for key in keys}
        keys, body = [key for key in keys if key in self], self.table.body
        if not keys or not len(self):
            return found
        for key in keys:
            texts = self._with_weeks_as_days(key)
            valid = {text for text in set(texts) if dates.parse(text, numbers_too=True)}
            for position, text in enumerate(texts):
                if text not in valid and not NO_VALUE.fullmatch(words(text.lower())) and text.strip("0./- :"):
                    self.fault(position, key, "is not a date. Write it as 2026-01-31, or leave the cell empty.")
            body = body.with_column(self.columns[key][0], pa.array([text * (text in valid) for text in texts]))
        with self._noting_errors() as warnings:
            columns, table = [self.columns[key][0] for key in keys], self.table.with_body(body)
            order = self.settings.date_order or self._only_date_order(columns)
            read = read_dates(table, columns, self._sales, warnings, order)
            for key, minutes in zip(keys, read.minutes.tolist(), strict=True):
                days = (None if minute == NO_DATE else date.fromordinal(minute // DAY + 1) for minute in minutes)
                found[key] = [day if day and day.year >= _EARLIEST_YEAR else None for day in days]
        return found

    def _with_weeks_as_days(self, key: str) -> list[str]:
        """Goods that are promised for a week may come on its last working day."""
        texts, weekday = self.texts(key), _FRIDAY if key == "due" else _MONDAY
        days = {text: day for text in dict.fromkeys(texts) if (day := day_in_week(text, self.heading(key), weekday))}
        if days:
            text, day = next(iter(days.items()))
            self.warn(f"a calendar week under {self.heading(key)!r} is taken as its {day:%A}: {text!r} is {day}.")
        return [days[text].isoformat() if text in days else text for text in texts]

    def _only_date_order(self, columns: list[int]) -> str | None:
        """The one that fits all their dates. Rows that were left out, such as closed orders, tell it too."""
        texts = {value for column in columns for value in as_cells(self._whole_table.body.encoded(column)[1])}
        readings = [set(parsed.days) for text in texts if (parsed := dates.parse(text)) and "any" not in parsed.days]
        orders = set.intersection(*readings) if readings else set()
        return orders.pop() if len(orders) == 1 else None

    def refuse_unnamed(self, quantities: np.ndarray) -> None:
        """A quantity without a product is a fault, unless it adds up the rows above it."""
        if "product" not in self:
            return
        total = subtotal = 0.0
        described, rows = [], zip(self.texts("product"), np.nan_to_num(quantities).tolist(), strict=True)
        for position, (product, quantity) in enumerate(rows):
            if product:
                total, subtotal = total + quantity, subtotal + quantity
            elif description := self.texts("description")[position]:
                described += [repr(description)] * bool(quantity)
            elif np.isclose(quantity, (total, subtotal)).any():
                subtotal = 0.0
            elif quantity:
                self.fault(position, "product", f"is empty beside a quantity of {quantity:g}. Fill it in.")
        if described:
            self.warn(f"rows without a {self.heading('product')} are left out: {some_names(described, 3)}.")


def _has_sites_and_stock(grid: Grid) -> bool:
    return any({"site", "stock"} <= {folded(label(value)) for value in cells} for _, cells in grid.head(HEADER_ROWS))


def _as_toml(value: object) -> str:
    return json.dumps(value, ensure_ascii=False)
