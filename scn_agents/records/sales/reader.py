"""A demand file as one record per series, with an account of how it was read."""

import hashlib
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from scn_agents import limits
from scn_agents.errors import InputError, suggestion
from scn_agents.files import read_bytes
from scn_agents.records.cells import headings
from scn_agents.records.cells.numbers import read_numbers
from scn_agents.records.formats.grid import Grid
from scn_agents.records.formats.opening import read_grid
from scn_agents.records.formats.text import folded
from scn_agents.records.periods import CLOSED, UNOPENED, Record
from scn_agents.records.questions import Questions
from scn_agents.records.sales.layout import Layout, find_layout
from scn_agents.records.sales.roles import combined
from scn_agents.records.sales.series import Calendar, Cleaner, find_calendar, in_months
from scn_agents.records.settings import Reading

_MOST_LISTED = 20
_MOST_REMEMBERED = 4
_LEAST_SUMMED_PERIODS = 8
_TRUE = ["true", "yes", "y", "t", "ja", "wahr", "oui", "vrai", "sí", "si", "verdadero", "да", "истина"]
_FALSE = ["false", "no", "n", "f", "nein", "falsch", "non", "faux", "falso", "нет", "ложь"]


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


class _Series(NamedTuple):
    name: str
    product: str
    columns: slice
    """Among the layout's columns of demand."""
    rows: np.ndarray | slice


_remembered: dict[tuple[object, ...], DemandFile] = {}
"""By the content of the file, since a sweep or the page builds many scenarios from one."""


def read_demand_file(
    path: Path, settings: Reading, names: Sequence[str], minutes: int | None, flags: bool = False
) -> DemandFile:
    """Read the series called `names`, or all of them if none is named.

    With `flags` the file says where stock was left, and its records count the rows that say that none was.
    """
    content = read_bytes(path, limits.DATA_BYTES)
    source = (hashlib.sha256(content).digest(), path.resolve(), settings.model_dump_json(), flags)
    if (found := _remembered.get((*source, tuple(names), minutes))) is None:
        grid, questions = read_grid(content, path, settings, names), Questions(path)
        del content
        with questions.answered():
            found = _read(_as_numbers(grid) if flags else grid, settings, names, minutes, questions, flags)
        for key in {(tuple(names), minutes), (tuple(names), found.minutes or minutes)}:
            _remembered[(*source, *key)] = _remembered[(*source, tuple(found.series), key[1])] = found
        for old in list(_remembered)[: -4 * _MOST_REMEMBERED]:
            _remembered.pop(old, None)
    return found


def _as_numbers(grid: Grid) -> Grid:
    """True and false as 1 and 0, below the first row."""
    columns = []
    for column in grid.columns:
        lower = pc.utf8_lower(column[1:])
        cells = pc.if_else(
            pc.is_in(lower, pa.array(_TRUE)), "1", pc.if_else(pc.is_in(lower, pa.array(_FALSE)), "0", column[1:])
        )
        columns.append(pa.chunked_array([*column[:1].chunks, *cells.chunks]))
    return replace(grid, columns=columns)


def _read(
    grid: Grid, settings: Reading, names: Sequence[str], minutes: int | None, questions: Questions, flags: bool
) -> DemandFile:
    layout = find_layout(grid, settings, names, questions, flags)
    table, roles, times, body = layout.table, layout.roles, layout.times, layout.table.body
    series, left_out = _series(layout, names, questions)
    if left_out:
        # Cells of the series that are not read are not judged either.
        wanted = np.zeros(len(body), dtype=bool)
        wanted[np.concatenate([each.rows for each in series])] = True
        position = np.cumsum(wanted) - 1
        body, series = body.keeping(wanted), [each._replace(rows=position[each.rows]) for each in series]
        times = times[:, wanted] if times.shape[1] == len(wanted) else times
    values, decimal = (
        read_numbers(body, roles.demand, settings.decimal, questions)
        if roles.demand
        else (np.ones((1, len(body))), ".")
    )
    if flags:
        if roles.keys and len(roles.demand) == 1 and table.says(roles.demand[0], headings.SOLD_OUT):
            problem = f"{table.header[roles.demand[0]]!r} says where stock ran out. Give true where some was left"
            raise body.error(table.header_row, f"{problem}, under a heading such as in_stock.")
        values = (values <= 0).astype(float)

    calendar, shut = None, np.zeros(0, dtype=bool)
    if (stamps := layout.stamps) is not None:
        months = in_months(times, stamps, minutes)
        if months is not None:
            times, stamps = months, np.unique(in_months(stamps, stamps, minutes))  # type: ignore[arg-type]
        calendar = find_calendar(
            body, stamps, minutes, months is not None, roles.lines, roles.lines or settings.missing == "zero"
        )
        if len(series) * calendar.count > limits.DATA_VALUES:
            raise InputError(
                f"{grid.path} has {len(series):,} series of {calendar.count:,} periods, over the limit of "
                f"{limits.DATA_VALUES:,} values. Keep fewer with --where, or sum it to longer periods."
            )
        blank = np.isnan(values).all(axis=tuple(axis for axis in (0, 1) if times.shape[axis] == 1), keepdims=True)
        shut = calendar.shut(
            np.setdiff1d(stamps, np.setdiff1d(times[blank], times[~blank]))
            if blank.any() and not blank.all()
            else stamps
        )
    cleaner = Cleaner(body, settings, questions, calendar, shut, roles.lines)
    spread, rows = np.broadcast_to(times, values.shape), np.broadcast_to(body.numbers, values.shape)
    records = [
        cleaner.record(each.name, *(array[each.columns, each.rows].T.ravel() for array in (rows, spread, values)))
        for each in series
    ]
    if not names and (sums := _sums_of_others(series, records)):
        questions.warnings.append(
            f"{_some([repr(series[n].name) for n in sums])}: left out as the sum of other series."
        )
        series = [each for n, each in enumerate(series) if n not in sums]
        records = [each for n, each in enumerate(records) if n not in sums]
    facts = [
        grid.form,
        f"header in row {table.header_row}, {len(table.body):,} rows of data",
        f"{layout.timing}: {calendar}" if calendar else layout.timing,
        *_account(layout, calendar, shut, decimal, left_out),
        *_totals(series, records, calendar),
    ]
    return DemandFile(
        [each.name for each in series],
        [each.product for each in series],
        records,
        calendar.minutes if calendar else layout.minutes,
        "\n  ".join([str(grid.path), *facts]),
        [f"{grid.path}, {warning}" for warning in (*grid.warnings, *questions.warnings, *cleaner.warnings())],
    )


def _series(layout: Layout, names: Sequence[str], questions: Questions) -> tuple[list[_Series], list[str]]:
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
    codes = combined([own for own, _ in labels])
    order = np.argsort(codes, kind="stable")
    found, known = {}, {folded(text) for _, texts in labels for text in texts}
    for rows in sorted(np.split(order, np.cumsum(np.bincount(codes))[:-1]), key=lambda rows: rows[0]):
        parts = {column: texts[own[rows[0]]] for column, (own, texts) in zip(roles.keys, labels, strict=True)}
        total = any(
            headings.TOTAL.fullmatch(headings.words(part))
            # "North Total" adds up North, and "Colgate Total" is a product.
            or (folded(part).endswith(" total") and (folded(part)[:-6] in known or not all(parts.values())))
            for part in parts.values()
        )
        for column in (column for column, part in parts.items() if not part and not total):
            problem = f"{table.header[column]!r} is empty. Fill it in, unless it is the same as in the row above."
            questions.ask("blank_labels", table.body.numbers[rows[0]], problem, ["above"])
        name, product = (" / ".join(parts[column] for column in columns) for columns in (roles.keys, roles.products))
        found[folded(name)] = (_Series(name, product, slice(None), rows), total or not all(parts.values()))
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


def _sums_of_others(series: list[_Series], records: list[Record]) -> list[int]:
    """Totals under a name of any kind: in every period, the sum of the other shops or of the shop's other products."""
    groups: dict[tuple[str, str], list[int]] = defaultdict(list)
    for number, each in enumerate(series):
        groups["product", each.product].append(number)
        groups["place", each.name.removesuffix(each.product)].append(number)
    found = set()
    for members in groups.values():
        if len(members) > 2 and len({len(records[n].values) for n in members}) == 1:
            values = np.array([records[n].values for n in members])
            largest, whole = values.sum(axis=1).argmax(), values.sum(axis=0)
            telling = (np.count_nonzero(values, axis=0) > 2).sum() >= _LEAST_SUMMED_PERIODS
            if telling and np.ptp(whole) > 0 and np.allclose(2 * values[largest], whole, rtol=1e-9):
                found.add(members[largest])
    return sorted(found)


def _some(entries: Sequence[object]) -> str:
    return ", ".join(map(str, entries[:_MOST_LISTED])) + ", …" * (len(entries) > _MOST_LISTED)


def _account(
    layout: Layout, calendar: Calendar | None, shut: np.ndarray, decimal: str, left_out: list[str]
) -> Iterator[str]:
    header, roles = layout.table.header, layout.roles
    if roles.keys:
        demand = "each row is one unit" if not roles.demand else f"demand in {header[roles.demand[0]]!r}"
        yield f"series named by {' / '.join(repr(header[c]) for c in roles.keys)}" + f", {demand}" * (
            len(roles.demand) < 2
        )
    if roles.lines:
        yield "rows are single sales: they add up, and a period without any is 0"
    if shut.any():
        yield f"{shut.sum():,} periods are at times of the week without any sales, and count as closed, with 0"
    yield f"decimal mark {decimal!r}"
    if len(layout.skipped):
        yield f"left out, as totals or remarks: row {_some(layout.skipped.tolist())}"
    if unused := [*layout.unused, *left_out]:
        yield f"not used: {_some([repr(name) for name in unused])}"


def _totals(series: list[_Series], records: list[Record], calendar: Calendar | None) -> Iterator[str]:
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
