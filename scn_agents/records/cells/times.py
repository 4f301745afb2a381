"""A column of dates as seconds from the year 1, with the order of day and month decided once for all of it."""

from dataclasses import dataclass
from datetime import date
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from scn_agents.errors import InputError, shown
from scn_agents.records.cells import dates
from scn_agents.records.cells.dates import ParsedDate
from scn_agents.records.formats.grid import NUMBER, Cell, Grid, as_cells, as_mask, encode, label
from scn_agents.records.moments import DAY_SECONDS
from scn_agents.records.questions import Questions

_ORDERS = ("dmy", "mdy", "ymd")
_MOST_PARSED_WHOLE = 20_000
_CLOCK = r"^(?P<day>.*?)(?P<clock>[ Tt,_]\d{1,2}:\d\d)(?::(?P<second>[0-5]\d)(?:[.,]\d+)?)?(?P<rest>.*)$"


@dataclass(frozen=True, eq=False)
class DateColumn:
    """Of some rows: each one's place among the distinct texts, and what that leaves out."""

    texts: pa.Array
    parsed_dates: list[ParsedDate | None]
    codes: np.ndarray
    seconds: np.ndarray
    zones: np.ndarray

    @property
    def valid(self) -> np.ndarray:
        return np.array([parsed is not None for parsed in self.parsed_dates])[self.codes]

    def keeping(self, wanted: np.ndarray) -> "DateColumn":
        return DateColumn(self.texts, self.parsed_dates, self.codes[wanted], self.seconds[wanted], self.zones[wanted])


def not_a_date(grid: Grid, row: int, value: Cell) -> InputError:
    if value == "":
        problem = 'the date is empty. Give each row its date, or set data.blank_labels = "above" to take the one above.'
        return grid.error(row, problem).asking({"data.blank_labels": "above"})
    return grid.error(row, f"{shown(label(value))} is not a date. Write it as 2024-01-31, or remove the row.")


def parse_date_column(texts: Any) -> DateColumn:
    codes, distinct = encode(texts)
    seconds, zones = np.zeros((2, len(distinct)), dtype=np.int64)
    if len(distinct) > _MOST_PARSED_WHOLE:
        days, seconds, zones = _without_times(distinct)
        inner, distinct = encode(days)
        codes, seconds, zones = inner[codes], seconds[codes], zones[codes]
    else:
        seconds, zones = seconds[codes], zones[codes]
    parsed_dates = [dates.parse(value, numbers_too=True) for value in as_cells(distinct)]
    own = np.array([(parsed.seconds, parsed.zone) if parsed else (0, 0) for parsed in parsed_dates])
    return DateColumn(distinct, parsed_dates, codes, seconds + own[codes, 0], zones + own[codes, 1])


def _without_times(texts: pa.Array) -> tuple[pa.Array, np.ndarray, np.ndarray]:
    """Many distinct moments have few distinct days and few distinct minutes, so each part is read by itself."""
    seconds, zones = np.zeros((2, len(texts)), dtype=np.int64)
    counts = as_mask(pc.match_substring_regex(texts, rf"^{NUMBER}?\d+(\.\d+)?$"))
    if counts.any():
        values, days = np.zeros(len(texts)), np.zeros(len(texts), dtype=np.int64)
        values[counts] = pc.utf8_ltrim(texts.filter(counts), NUMBER).cast(pa.float64()).to_numpy()
        for epoch, unit, least, most in dates.NUMERIC_TIMES:
            fits = (least <= values) & (values <= most)
            days[fits], seconds[fits] = np.divmod(
                np.round(values[fits] * unit).astype(np.int64) + epoch * DAY_SECONDS, DAY_SECONDS
            )
        written = pa.array((days - date(1970, 1, 1).toordinal()).astype(np.int32)).cast(pa.date32()).cast(pa.string())
        return pc.if_else(days > 0, written, texts), seconds, zones
    parts = pc.extract_regex(texts, _CLOCK)
    day, clock, second, rest = (part.fill_null("") for part in parts.flatten())
    codes, clocks = encode(pc.binary_join_element_wise(clock, rest, ""))
    read = [dates.parse(f"2001-01-01{text}") if text else None for text in clocks.to_pylist()]
    known = np.array([parsed is not None for parsed in read])[codes]
    seconds, zones = np.array([(parsed.seconds, parsed.zone) if parsed else (0, 0) for parsed in read])[codes].T
    seconds = seconds + known * pc.utf8_lpad(second, 1, "0").cast(pa.int64()).to_numpy()
    return pc.if_else(known, day, texts), seconds, zones


def to_seconds(
    grid: Grid, column: DateColumn, rows: np.ndarray, setting: str | None, questions: Questions
) -> tuple[np.ndarray, str]:
    """The time of each row, all of them valid, and the order that was used. `rows` are their row numbers."""
    first_rows = np.full(len(column.parsed_dates), -1)
    first_rows[column.codes[::-1]] = rows[::-1]
    used = {n: parsed for n, parsed in enumerate(column.parsed_dates) if parsed and first_rows[n] >= 0}
    texts = [label(value) for value in as_cells(column.texts)]
    order_dependent = {
        (texts[n], int(first_rows[n])): parsed.days for n, parsed in used.items() if "any" not in parsed.days
    }
    order = _choose_order(grid, order_dependent, setting, questions)
    days = np.zeros(len(texts), dtype=np.int64)
    days[list(used)] = [parsed.days.get("any", parsed.days.get(order, 0)) for parsed in used.values()]
    if months := [n for n, parsed in used.items() if parsed.is_month]:
        gaps = np.diff(np.unique(days[months]))
        # "Feb 05, Feb 06" are days without a year, and a month among days is no date either.
        if (len(gaps) and np.median(gaps) > 31) or len(months) < len(used):
            raise not_a_date(grid, first_rows[months[0]], texts[months[0]])
    # Offsets put the hours around a clock change in sequence; whole days keep their local date.
    shift = column.zones.min() - column.zones if np.ptp(column.seconds) else 0
    return _on_local_days(days[column.codes] * DAY_SECONDS + column.seconds + shift), order


def _on_local_days(times: np.ndarray) -> np.ndarray:
    """Local midnights that were written in UTC move by an hour when the clocks change."""
    hours = np.flatnonzero(np.bincount(times % DAY_SECONDS))
    if (
        len(hours) != 2
        or hours[1] - hours[0] not in (3600, DAY_SECONDS - 3600)
        or np.diff(np.unique(times)).min() < DAY_SECONDS - 3600
    ):
        return times
    return (times - hours[0] + 7200) // DAY_SECONDS * DAY_SECONDS + DAY_SECONDS * (hours[0] > DAY_SECONDS / 2)


def _choose_order(
    grid: Grid, days: dict[tuple[str, int], dict[str, int]], setting: str | None, questions: Questions
) -> str:
    """`days` holds the readings of each text, under that text with its first row."""
    if not days:
        return "any"
    orders = [setting] if setting else _ORDERS
    misfits = {order: [value for value in days if order not in days[value]] for order in orders}
    fitting = [order for order in orders if not misfits[order]]
    if not fitting:
        order = min(orders, key=lambda order: len(misfits[order]))
        text, row = misfits[order][0]
        raise grid.error(row, f'{shown(text)} is not a date in the order "{order}". Correct it, or data.date_order.')
    doubtful = [value for value in days if len({days[value][order] for order in fitting}) > 1]
    if not doubtful:
        return fitting[0]
    # Over more than twelve dates, a wrong order cannot come out evenly spaced by accident.
    gaps = {order: np.diff(sorted({options[order] for options in days.values()})) for order in fitting}
    even = [
        order
        for order in fitting
        if len(gaps[order]) >= 12 and (len(set(gaps[order])) == 1 or set(gaps[order]) <= {28, 29, 30, 31})
    ]
    if len(even) == 1:
        return even[0]
    text, row = doubtful[0]
    meanings = " or ".join(sorted({str(date.fromordinal(days[text, row][order])) for order in fitting}))
    return questions.ask(
        "date_order", row, f"{shown(text)} could be {meanings}.", sorted(fitting, key=lambda order: gaps[order].sum())
    )


def with_clock(grid: Grid, column: int, times: np.ndarray) -> np.ndarray:
    """The days of `times`, at the times of day in a column of their own."""
    codes, distinct = grid.encoded(column)
    read = [dates.time_of_day(value) for value in as_cells(distinct)]
    if None in read:
        at = int((codes == read.index(None)).argmax())
        raise grid.error(
            grid.numbers[at], f"{shown(grid.at(at, column))} is not a time. Write it as 13:00, or set data.time_column."
        )
    seconds = np.array(read, dtype=np.int64)
    if seconds.max() == DAY_SECONDS and seconds.min() > 0:
        seconds = seconds - np.diff(np.unique([0, *seconds])).min()  # 1 to 24: each names the end of its period
    return times - times % DAY_SECONDS + seconds[codes]
