"""A drivers file: promotions, prices, local events and a planner's own factor, by date and by site."""

from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from scn_agents import limits
from scn_agents.clock import DAY, HOUR, MONTH, Clock
from scn_agents.errors import InputError, some_names, suggestion
from scn_agents.records.cells import headings, numbers
from scn_agents.records.cells.flags import flag_cells
from scn_agents.records.cells.times import with_clock
from scn_agents.records.formats.grid import as_cells, label
from scn_agents.records.lists.dated import NO_DATE, open_list, read_amounts, read_dates
from scn_agents.records.lists.driver_rows import DriverRows, DriverTable, Kind
from scn_agents.records.lists.names import Role, SeriesNames
from scn_agents.records.settings import Reading
from scn_agents.records.tables.table import Table, combined_codes

_MOST_FACTOR = 1000
_UNMATCHED = -1


def read_drivers_file(path: Path, names: SeriesNames, clock: Clock, settings: Reading) -> tuple[DriverTable, list[str]]:
    """Also returns what was assumed or left out."""
    wanted = "a column date, or the columns from and to. Add one, such as: site,from,to"
    table = open_list(path, names.sites, _is_header, wanted)
    warnings = [f"{path}, {warning}" for warning in table.body.warnings]
    start, stop, timing = _spans(table, clock, settings, warnings)
    others = [column for column in range(len(table.header)) if column not in timing and table.sample(column)]
    keys, naming = _key_columns(table, others, names, warnings)
    groups, group = _groups(table, keys, names, warnings)
    columns = _driver_columns(table, [column for column in others if column not in naming], settings, warnings)
    if unused := [table.header[column] for column in others if column not in keys and column not in columns]:
        warnings.append(
            f"{path}: these columns are not used, and do not limit what a row applies to: "
            f"{some_names([repr(name) for name in unused])}."
        )
    given = [(table.header[column], _kind(table, column, values), values) for column, values in columns.items()]
    if sum(kind == "factor" for _, kind, _ in given) > 1:
        raise table.body.error(table.header_row, "two columns hold a factor. Keep one.")
    drivers = []
    for name, kind, values in given or [("promotion", "flag", np.ones(len(group)))]:
        rows = DriverRows(name, kind, group, start, stop, values)
        drivers.append(_in_order(rows, table))
        if len(drivers[-1].changes) * len(names.sites) > limits.DATA_VALUES:
            raise InputError(
                f"{path}: {name!r} changes at {len(drivers[-1].changes):,} times, which for {len(names.sites):,} "
                f"series is over the limit of {limits.DATA_VALUES:,} values. Give it by day or by week."
            )
    return DriverTable(groups, tuple(drivers)), warnings


def _is_header(cells: list[str]) -> bool:
    short = [cell for cell in cells if len(cell.split()) <= 3]  # a title may speak of dates too
    return any(
        pattern.fullmatch(cell) for cell in short for pattern in (headings.MAYBE_DATE, headings.FROM, headings.WEEK)
    )


def _date_columns(table: Table) -> list[int]:
    """Those of the dates, of the first days and of the last days, as far as the file has them."""
    dated = [column for column in range(len(table.header)) if table.holds_dates(column)]
    firsts, lasts = table.headed_as(dated, headings.FROM), table.headed_as(dated, headings.UNTIL)
    firsts = [column for column in firsts if column not in lasts]
    plain = [column for column in dated if column not in firsts + lasts]
    plain = table.headed_as(plain, headings.MAYBE_DATE) or ([] if firsts else table.headed_as(plain, headings.WEEK))
    found = plain + firsts + lasts
    if not (plain or firsts) or max(len(plain), len(firsts), len(lasts)) > 1:
        seen = f"{some_names([repr(table.header[column]) for column in found])} hold" if found else "no column holds"
        problem = f"{seen} dates such as 2024-01-31. Give one column date, or the columns from and to."
        raise table.body.error(table.header_row, problem)
    return found


def _spans(
    table: Table, clock: Clock, settings: Reading, warnings: list[str]
) -> tuple[np.ndarray, np.ndarray, list[int]]:
    """The minutes at which each row begins and ceases to apply, and the columns that say so."""
    body, columns = table.body, _date_columns(table)
    minutes, is_month = read_dates(table, columns, settings, warnings)
    has_end = len(columns) > 1 and table.heading_means(columns[-1], headings.UNTIL)
    start = minutes[: len(columns) - has_end].max(axis=0)
    for row in body.numbers[start == NO_DATE][:1]:
        raise body.error(row, f"{table.header[columns[0]]} is empty. Give the row its date, or remove it.")
    clocks = [
        c for c in table.headed_as(range(len(table.header)), headings.TIME) if c not in columns and table.is_clock(c)
    ]
    if clocks and not has_end:
        start, columns = with_clock(body, clocks[0], start * 60) // 60, [*columns, clocks[0]]
    last = np.where(minutes[-1] == NO_DATE, start, minutes[-1]) if has_end else start
    for position in np.flatnonzero(last + DAY * (last % DAY == 0) <= start - (last % DAY > 0))[:1]:
        problem = f"{table.header[columns[-1]]} = {label(body.at(position, columns[-1]))} lies before the row's start"
        raise body.error(body.numbers[position], f"{problem}. Put the first day first.")
    if (
        table.heading_means(columns[0], headings.FROM)
        and (endless := minutes[-1] == NO_DATE if has_end else start >= 0).any()
    ):
        warnings.append(
            f"{body.path}, row {body.numbers[endless][0]}: {endless.sum():,} rows have no last day. A flag or a factor "
            "in them counts for the first day only, and a price stays. Give the last day under to."
        )
    if clock.minutes > DAY and not has_end and _one_date_per_step(start, clock):
        warnings.append(f"{body.path}: each date is taken for its whole step. For single days, give from and to.")
        edges = clock.edges(range(clock.steps_of(start).min(), clock.steps_of(start).max() + 1))
        steps = np.searchsorted(edges, start, side="right")
        return edges[steps - 1], edges[steps], columns
    if clock.minutes >= DAY and np.ptp(start % DAY) == 0:
        start = start // DAY * DAY  # one time of day in all rows says nothing
    stop = last // DAY * DAY + DAY
    if np.ptp(start % DAY) or start[0] % DAY:
        timed = (last % DAY > 0) | (last == start)
        stop = np.where(timed, np.maximum(last + last % 2, start + min(clock.minutes, HOUR)), stop)
        stop = stop if has_end else start + np.diff(np.unique(start)).min(initial=min(max(clock.minutes, HOUR), DAY))
    months = Clock(MONTH)
    for month in np.unique(last[is_month[-1]]):
        step = int(months.steps_of(month))
        stop[is_month[-1] & (last == month)] = months.edges(range(step, step + 1))[1]
    return start, stop, columns


def _one_date_per_step(minutes: np.ndarray, clock: Clock) -> bool:
    """Whether the dates label weeks or months: all begin one, or all end one, or many lie at one place in theirs."""
    days = np.unique(minutes // DAY * DAY)
    steps = clock.steps_of(days)
    if (clock.steps_of(days - DAY) < steps).all() or (len(days) > 1 and (clock.steps_of(days + DAY) > steps).all()):
        return True
    return len(days) > 3 and clock.minutes != MONTH and np.ptp(days % clock.minutes) == 0


def _key_columns(
    table: Table, columns: list[int], names: SeriesNames, warnings: list[str]
) -> tuple[dict[int, Role], list[int]]:
    """Those that say which series a row applies to, and all that name one, such as a product's description."""
    candidates: dict[Role, list[int]] = {"site": [], "product": [], "place": []}
    patterns = {"site": headings.SERIES, "product": headings.PRODUCT, "place": headings.PLACE}

    def matches(column: int, role: Role) -> int:
        return sum(bool(names.matching(text, role)) for text in table.labels(column)[1] if text)

    for column in columns:
        measures = table.heading_means(column, headings.MONEY, headings.DEMAND_DRIVER, headings.FACTOR)
        if measures and (table.is_numeric(column) or table.holds_flags(column)):
            continue
        roles = [role for role in candidates if table.heading_means(column, patterns[role])]
        if not roles and (not table.is_numeric(column) or table.heading_means(column, headings.CODE)):
            # Under any other heading, the names themselves show what they are.
            roles = ["site"] if not table.is_numeric(column) and matches(column, "site") else []
            roles = roles or (
                ["site"]
                if headings.words(table.header[column]) == "id"
                and matches(column, "site") == table.label_count(column)
                and not any(table.headed_as(columns, *patterns.values()))
                else []
            )
            if roles:
                candidates["site"].append(column)
        elif roles:
            candidates[roles[0]].append(column)
    keys: dict[int, Role] = {}
    for role, own in candidates.items():
        # Of a code and a description, one names the series. A row without the one but with the other must not count for all.
        keys |= dict.fromkeys([column for column in own if matches(column, role)] or own[:1], role)
    for column, role in list(keys.items()):
        # An export of one shop names its series by the product alone.
        if len(keys) > 1 and not names.have_parts and table.label_count(column) == 1 and not matches(column, role):
            del keys[column]
    return keys, [column for own in candidates.values() for column in own]


def _groups(
    table: Table, keys: dict[int, Role], names: SeriesNames, warnings: list[str]
) -> tuple[tuple[tuple[str, ...], ...], np.ndarray]:
    """The sets of sites that rows apply to, largest first, and each row's number among them."""
    body, labels = table.body, {column: table.labels(column) for column in keys}
    codes = combined_codes([np.zeros(len(body), dtype=np.int64), *(own for own, _ in labels.values())])
    sites, unknown = [], {}
    for position in np.unique(codes, return_index=True)[1]:
        given = {column: texts[own[position]] for column, (own, texts) in labels.items() if texts[own[position]]}
        found = sorted((names.matching(text, keys[column]) for column, text in given.items()), key=len)
        sites.append(tuple(sorted(set.intersection(*found) if found else names.sites)))
        if not sites[-1]:
            unknown[int(body.numbers[position])] = " / ".join(given[column] for column in sorted(given))
    groups = sorted(set(sites) - {()}, key=lambda own: (-len(own), own))
    number = {own: n for n, own in enumerate(groups)}
    group = np.array([number.get(own, _UNMATCHED) for own in sites])[codes]
    if unknown:
        listed = some_names([repr(unknown[row]) for row in sorted(unknown)])
        hint = suggestion(unknown[min(unknown)], names.sites)
        if not groups:
            raise body.error(
                min(unknown), f"no row names a site, place or product with recorded demand: {listed}. {hint}"
            )
        warnings.append(
            f"{body.path}, row {min(unknown)}: {(group == _UNMATCHED).sum():,} rows are left out, since they name no "
            f"site, place or product with recorded demand: {listed}.{f' {hint}' * hint.startswith('Did')}"
        )
    return tuple(groups), group


def _driver_columns(table: Table, columns: list[int], settings: Reading, warnings: list[str]) -> dict[int, np.ndarray]:
    """Each column of numbers or flags, with NaN for an empty cell."""
    body, chosen = table.body, []
    for column in columns:
        is_driver = table.heading_means(column, headings.MONEY, headings.DISCOUNT, headings.FACTOR)
        # The sales themselves are not known ahead, and a replay would read the future from them.
        is_other = table.heading_means(
            column, headings.CODE, headings.CALENDAR, headings.COUNTER, headings.QUANTITY, headings.SALES
        )
        if table.holds_flags(column) and not table.heading_means(column, headings.COUNTER, headings.CALENDAR):
            body = body.with_column(column, flag_cells(body.columns[column], ticks=True))
        elif (is_other and not is_driver) or table.heading_means(column, headings.TAKINGS):
            continue
        else:
            texts = body.columns[column]
            if table.heading_means(column, headings.FACTOR):
                chosen.append(column)
                continue
            bare = pc.replace_substring_regex(texts, r"^[€$£¥]\s*|[\s\x{a0}]*[€$£¥%]$", "")
            cells = [value for value in as_cells(pc.unique(bare)[:300]) if not numbers.is_empty(value)]
            if sum(map(numbers.is_number, cells)) < len(cells) / 2 and not (
                is_driver and any(map(numbers.is_number, cells))
            ):
                continue
            body = body.with_column(column, pa.chunked_array(bare.chunks, pa.string()))
        table.find(table.header[column], "column")
        chosen.append(column)
    return dict(zip(chosen, read_amounts(body, chosen, settings, warnings), strict=True)) if chosen else {}


def _kind(table: Table, column: int, values: np.ndarray) -> Kind:
    if table.heading_means(column, headings.FACTOR):
        for position in np.flatnonzero((values < 0) | (values > _MOST_FACTOR))[:1]:
            problem = f"{table.header[column]} = {values[position]:g} is no factor from 0 to {_MOST_FACTOR:,}"
            raise table.body.error(table.body.numbers[position], f"{problem}. Give 1.5 for half as much again.")
        return "factor"
    if table.heading_means(column, headings.DISCOUNT) and not table.holds_flags(column):
        return "discount"
    return (
        "flag"
        if (np.isin(values[~np.isnan(values)], (0, 1)).all() and not table.heading_means(column, headings.MONEY))
        or (table.heading_means(column, headings.DISCOUNT))
        else "number"
    )


def _in_order(rows: DriverRows, table: Table) -> DriverRows:
    """The rows that say something, so that the one that begins later or ends sooner comes last, and runs are joined."""
    says = rows.values == 1 if rows.kind == "flag" else ~np.isnan(rows.values)
    kept = np.flatnonzero(says & (rows.group != _UNMATCHED))
    kept = kept[np.lexsort((-rows.stop[kept], rows.start[kept], rows.group[kept]))]
    group, start, stop, values = (array[kept] for array in (rows.group, rows.start, rows.stop, rows.values))
    same_group, same_value = np.diff(group) == 0, np.diff(values) == 0
    for at in np.flatnonzero(same_group & (np.diff(start) == 0) & (np.diff(stop) == 0) & ~same_value)[:1]:
        first, second = table.body.numbers[kept[at : at + 2]]
        problem = f"{rows.name} = {values[at + 1]:g}, but row {first} has {values[at]:g} for the same series and days"
        raise table.body.error(second, f"{problem}. Remove one of them.")
    continues = np.zeros(len(kept) + 1, dtype=bool)
    continues[1:-1] = same_group & same_value & (start[1:] == stop[:-1])
    begins, ends = ~continues[:-1], ~continues[1:]
    return DriverRows(rows.name, rows.kind, group[begins], start[begins], stop[ends], values[begins])
