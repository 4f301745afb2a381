"""A demand file as one record per series, with an account of how it was read."""

import hashlib
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from scn_agents import limits
from scn_agents.errors import InputError, suggestion
from scn_agents.files import read_bytes
from scn_agents.records.cells import headings
from scn_agents.records.cells.flags import flags_as_numbers
from scn_agents.records.cells.numbers import read_numbers
from scn_agents.records.formats.grid import Grid, label
from scn_agents.records.formats.opening import read_grid
from scn_agents.records.formats.text import folded
from scn_agents.records.periods import CLOSED, UNOPENED, Record
from scn_agents.records.questions import Questions
from scn_agents.records.sales.keys import is_headed_as_product
from scn_agents.records.sales.layout import Layout, find_layout
from scn_agents.records.sales.series import Calendar, SeriesCleaner, find_calendar, in_months
from scn_agents.records.sales.sheets import sheets_of_sales
from scn_agents.records.settings import Reading
from scn_agents.records.tables.table import Table, combined_codes

_MOST_LISTED = 20
_MOST_CACHED_FILES = 4
_LEAST_SUMMED_PERIODS = 8
_MOST_STRAY_BLANKS = 0.25
"""The share of rows. Where a name is given once for several rows, more are blank."""


@dataclass(frozen=True)
class DemandFile:
    series: list[str]
    products: list[str]
    """For each series, the part of its name that is a product, if any."""
    records: list[Record]
    minutes: int | None
    """The step asked for, or the one that suits the file; None if nothing in it tells."""
    description: str
    warnings: list[str]
    only_place: str = ""
    only_product: str = ""
    """What a column says in every row, and so is no part of the names."""
    naming: tuple[str, ...] = ()
    """The headings of the columns that name the series."""
    unused: Mapping[str, set[str]] = field(default_factory=dict)
    """By heading, the first values of each column that was not used."""

    def in_order(self, names: Sequence[str]) -> "DemandFile":
        positions = {name: position for position, name in enumerate(self.series)}
        order = [positions[name] for name in names]
        products, records = [self.products[n] for n in order], [self.records[n] for n in order]
        return replace(self, series=list(names), products=products, records=records)


class _Series(NamedTuple):
    name: str
    product: str
    columns: slice
    """Among the layout's columns of demand."""
    rows: np.ndarray | slice


_cache: dict[tuple[object, ...], DemandFile] = {}
"""By the content of the file, since a sweep or the page builds many scenarios from one."""


def read_demand_file(
    path: Path, settings: Reading, names: Sequence[str], minutes: int | None, flags: bool = False
) -> DemandFile:
    """Read the series called `names`, or all of them if none is named.

    With `flags` the file says where stock was left, and its records count the rows that say that none was.
    """
    content = read_bytes(path, limits.DATA_BYTES)
    source = (hashlib.sha256(content).digest(), path.resolve(), settings.model_dump_json(), flags)
    whole = _cache.get((*source, (), minutes))
    if whole and len(names) == len(whole.series) and set(names) == set(whole.series):
        return whole.in_order(names)
    if (found := _cache.get((*source, tuple(names), minutes))) is None:
        grid, questions = read_grid(content, path, settings, names, sheets_of_sales), Questions(path)
        del content
        with questions.answered():
            found = _read(flags_as_numbers(grid) if flags else grid, settings, names, minutes, questions, flags)
        for key in {(tuple(names), minutes), (tuple(names), found.minutes or minutes)}:
            _cache[(*source, *key)] = found
        for old in list(_cache)[: -4 * _MOST_CACHED_FILES]:
            _cache.pop(old, None)
    return found


def _read(
    grid: Grid, settings: Reading, names: Sequence[str], minutes: int | None, questions: Questions, flags: bool
) -> DemandFile:
    layout = find_layout(grid, settings, names, questions, flags)
    table, roles, times, body = layout.table, layout.roles, layout.times, layout.table.body
    series, left_out = _choose_series(layout, names, settings, questions)
    if left_out:
        # Cells of the series that are not read are not judged either.
        wanted = np.zeros(len(body), dtype=bool)
        wanted[np.concatenate([each.rows for each in series])] = True
        position = np.cumsum(wanted) - 1
        body, series = body.keeping(wanted), [each._replace(rows=position[each.rows]) for each in series]
        times = times[:, wanted] if times.shape[1] == len(wanted) else times
    if roles.demand:
        values, decimal = read_numbers(body, roles.demand, settings.decimal, questions)
    else:
        values, decimal = np.ones((1, len(body))), "."  # each row is one unit
    if flags:
        if roles.keys and len(roles.demand) == 1 and table.heading_means(roles.demand[0], headings.SOLD_OUT):
            problem = f"{table.header[roles.demand[0]]!r} says where stock ran out. Give true where some was left"
            raise body.error(table.header_row, f"{problem}, under a heading such as in_stock.")
        values = (values <= 0).astype(float)

    calendar, closed, listed = None, np.zeros(0, dtype=bool), None
    if (stamps := layout.stamps) is not None:
        months = in_months(times, stamps, minutes)
        if months is not None:
            times, stamps = months, np.unique(in_months(stamps, stamps, minutes))  # type: ignore[arg-type]
        absent_is_zero = roles.single_sales or settings.missing == "zero"
        calendar = find_calendar(body, stamps, minutes, months is not None, roles.single_sales, absent_is_zero)
        if len(series) * calendar.count > limits.DATA_VALUES:
            raise InputError(
                f"{grid.path} has {len(series):,} series of {calendar.count:,} periods, over the limit of "
                f"{limits.DATA_VALUES:,} values. Keep fewer with --where, or sum it to longer periods."
            )
        with_values = _times_with_values(stamps, times, values)
        closed = calendar.closed_periods(with_values)
        listed = calendar.periods_with(with_values) if layout.omits_zeros else None
    cleaner = SeriesCleaner(body, settings, calendar, closed, roles.single_sales, listed)
    spread, rows = np.broadcast_to(times, values.shape), np.broadcast_to(body.numbers, values.shape)
    try:
        records = [
            cleaner.record(each.name, *(array[each.columns, each.rows].T.ravel() for array in (rows, spread, values)))
            for each in series
        ]
    finally:
        cleaner.report(questions)  # also before an error, which may only follow from a guess
    if not names and (sums := _sums_of_others(series, records)):
        questions.warnings.append(
            f"{_short_list([repr(series[n].name) for n in sums])}: left out as the sum of other series."
        )
        series = [each for n, each in enumerate(series) if n not in sums]
        records = [each for n, each in enumerate(records) if n not in sums]
    facts = [
        grid.form,
        f"header in row {table.header_row}, {len(table.body):,} rows of data",
        f"{layout.timing}: {calendar}" if calendar else layout.timing,
        *_reading_facts(layout, calendar, closed, decimal, left_out),
        *_series_facts(series, records, calendar),
    ]
    columns = range(len(table.header))
    unused = [column for column in columns if table.header[column] in layout.unused]
    return DemandFile(
        [each.name for each in series],
        [each.product for each in series],
        records,
        calendar.minutes if calendar else layout.minutes,
        "\n  ".join([str(grid.path), *facts]),
        [f"{grid.path}, {warning}" for warning in (*grid.warnings, *questions.warnings)],
        _only_label(layout, table.headed_as(columns, headings.PLACE)),
        _only_label(layout, [column for column in columns if is_headed_as_product(table, column)]),
        tuple(table.header[column] for column in roles.keys),
        {table.header[column]: set(map(label, table.sample(column))) for column in unused if not names},
    )


def _only_label(layout: Layout, columns: list[int]) -> str:
    table, roles = layout.table, layout.roles
    for column in columns:
        names_something = column not in (*roles.keys, *roles.demand) and not table.heading_means(
            column, headings.CATEGORY
        )
        if names_something and table.label_count(column) == 1:
            return table.labels(column)[1][0]
    return ""


def _times_with_values(stamps: np.ndarray, times: np.ndarray, values: np.ndarray) -> np.ndarray:
    """The file's `stamps`, without those at which every cell is empty."""
    axes_of_one_time = tuple(axis for axis in (0, 1) if times.shape[axis] == 1)
    blank = np.isnan(values).all(axis=axes_of_one_time, keepdims=True)
    if not blank.any() or blank.all():
        return stamps
    always_blank = np.setdiff1d(times[blank], times[~blank])
    return np.setdiff1d(stamps, always_blank)


def _choose_series(
    layout: Layout, names: Sequence[str], settings: Reading, questions: Questions
) -> tuple[list[_Series], list[str]]:
    """Those that are read, and the names of the others."""
    table, roles = layout.table, layout.roles
    if not roles.keys:
        called = names or [table.header[column] for column in roles.demand]
        if not names:
            for name in called:
                table.find(name, "column")
        return [
            _Series(name, name.partition(" / ")[2], slice(n, n + 1), slice(None)) for n, name in enumerate(called)
        ], []
    labels = [table.labels(column) for column in roles.keys]
    codes = combined_codes([own for own, _ in labels])
    order = np.argsort(codes.astype(np.min_scalar_type(codes.max())), kind="stable")  # small types sort by radix
    found, known = {}, {folded(text) for _, texts in labels for text in texts}
    every_label = {text for _, texts in labels for text in texts}
    totals = {text for text in every_label if headings.TOTAL.fullmatch(headings.words(text))}
    subtotals = {text for text in every_label if folded(text).endswith(" total")}
    blank_rows: dict[int, list[np.ndarray]] = defaultdict(list)
    for rows in sorted(np.split(order, np.cumsum(np.bincount(codes))[:-1]), key=lambda rows: rows[0]):
        parts = {column: texts[own[rows[0]]] for column, (own, texts) in zip(roles.keys, labels, strict=True)}
        total = any(
            part in totals
            # "North Total" adds up North, and "Colgate Total" is a product.
            or (part in subtotals and (folded(part)[:-6] in known or not all(parts.values())))
            for part in parts.values()
        )
        for column in (column for column, part in parts.items() if not part and not total):
            blank_rows[column].append(rows)
        name, product = (" / ".join(parts[column] for column in columns) for columns in (roles.keys, roles.products))
        found[folded(name)] = (_Series(name, product, slice(None), rows), total or not all(parts.values()))
    for column, groups in blank_rows.items():
        _report_blank_labels(table, column, np.concatenate(groups), settings, questions)
    for name in (name for name in names if folded(name) not in found):
        under = " / ".join(table.header[column] for column in roles.keys)
        hint = suggestion(name, [each.name for each, _ in found.values()])
        raise InputError(f"{table.body.path} has no column = {name!r} under {under!r}. {hint}")
    chosen = [found[folded(name)][0]._replace(name=name) for name in names] or [
        each for each, other in found.values() if not other
    ]
    if not chosen:
        raise table.body.error(table.header_row, "all rows are totals. Export the single sites.")
    taken = {folded(each.name) for each in chosen}
    return chosen, [each.name for key, (each, _) in found.items() if key not in taken]


def _report_blank_labels(table: Table, column: int, rows: np.ndarray, settings: Reading, questions: Questions) -> None:
    heading, first = table.header[column], table.body.numbers[rows.min()]
    count = f"{len(rows):,} of {len(table.body):,} rows"
    if settings.blank_labels == "skip":
        questions.warnings.append(f"row {first}: {heading!r} is empty in {count}, which are left out.")
        return
    problem = (
        f"{heading!r} is empty, in {count}. Fill it in, unless such rows are to be left out, or it is the same as in "
        "the row above."
    )
    are_strays = len(rows) <= _MOST_STRAY_BLANKS * len(table.body)
    questions.ask("blank_labels", first, problem, ["skip", "above"] if are_strays else ["above", "skip"])


def _sums_of_others(series: list[_Series], records: list[Record]) -> list[int]:
    """Totals under a name of any kind: in every period, the sum of the other shops or of the shop's other products."""
    groups: dict[tuple[str, str], list[int]] = defaultdict(list)
    for number, each in enumerate(series):
        groups["product", each.product].append(number)
        groups["place", each.name.removesuffix(each.product)].append(number)
    found, totals = set(), np.array([record.values.sum() for record in records])
    for members in groups.values():
        totals_fit = np.isclose(2 * totals[members].max(), totals[members].sum())
        if totals_fit and len(members) > 2 and len({len(records[n].values) for n in members}) == 1:
            values = np.array([records[n].values for n in members])
            largest, whole = values.sum(axis=1).argmax(), values.sum(axis=0)
            enough_periods = (np.count_nonzero(values, axis=0) > 2).sum() >= _LEAST_SUMMED_PERIODS
            if enough_periods and np.ptp(whole) > 0 and np.allclose(2 * values[largest], whole, rtol=1e-9):
                found.add(members[largest])
    return sorted(found)


def _short_list(entries: Sequence[object]) -> str:
    return ", ".join(map(str, entries[:_MOST_LISTED])) + ", …" * (len(entries) > _MOST_LISTED)


def _reading_facts(
    layout: Layout, calendar: Calendar | None, closed: np.ndarray, decimal: str, left_out: list[str]
) -> Iterator[str]:
    header, roles = layout.table.header, layout.roles
    if roles.keys:
        line = f"series named by {' / '.join(repr(header[c]) for c in roles.keys)}"
        if not roles.demand:
            line += ", each row is one unit"
        elif len(roles.demand) == 1:
            line += f", demand in {header[roles.demand[0]]!r}"
        yield line
    if roles.single_sales:
        yield "rows are single sales: they add up, and a period without any is 0"
    if closed.any():
        yield f"{closed.sum():,} periods are at times of the week without any sales, and count as closed, with 0"
    yield f"decimal mark {decimal!r}"
    if len(layout.skipped):
        yield f"left out, as totals or remarks: row {_short_list(layout.skipped.tolist())}"
    if unused := [*layout.unused, *left_out]:
        yield f"not used: {_short_list([repr(name) for name in unused])}"


def _series_facts(series: list[_Series], records: list[Record], calendar: Calendar | None) -> Iterator[str]:
    for each, record in zip(series[:_MOST_LISTED], records, strict=False):
        line = f"{each.name}: {len(record.values):,} periods, sum {record.values.sum():,.10g}"
        if record.unknown is not None:
            opens, closes = int(record.unknown[:, UNOPENED].sum()), int((~record.unknown[:, CLOSED]).sum())
            ends = [
                calendar.text(calendar.first + n * calendar.period) if calendar else f"step {n}"
                for n in (opens, closes - 1)
            ]
            line += f", open from {ends[0]} to {ends[1]}"
        yield line
    if len(series) > _MOST_LISTED:
        yield f"… {len(series):,} series in all, sum {sum(record.values.sum() for record in records):,.10g}"
