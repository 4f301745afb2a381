"""What is known ahead of some series: public holidays, promotions, prices and a planner's own factor."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from scn_agents.clock import DAY, Clock
from scn_agents.forecasting.public_holidays import numbered_days
from scn_agents.records.lists.driver_rows import DriverRows, DriverTable

_WHERE_NO_ROW_APPLIES = {"flag": 0.0, "discount": 0.0, "factor": 1.0, "number": np.nan}


class Holidays(NamedTuple):
    calendar: np.ndarray
    """[series]: its row in the two arrays below."""
    which: np.ndarray
    """[calendar, step]: 0 if no holiday falls in the step, and else a number for its name, the same each year."""
    days: np.ndarray
    """[calendar, step]: how many holidays fall in the step. It is at most 1 for steps of up to a day."""


class Driver(NamedTuple):
    name: str
    values: np.ndarray
    """[series, step], as float32. A flag is the share of the step in which it is on. A number is the step's mean, and
    NaN where the series has none yet."""
    is_flag: bool


@dataclass(frozen=True, eq=False)
class KnownAhead:
    """Series are given by the names of their sites, and steps by a dated clock. Steps may lie before 0."""

    calendars: tuple[tuple[str, tuple[str, ...]], ...] = ()
    """Each code of public holidays, with the sites that keep them."""
    table: DriverTable | None = None

    def holidays(self, names: Sequence[str], clock: Clock, steps: range) -> Holidays | None:
        if not self.calendars:
            return None
        used, calendar = _calendars_of(self, tuple(names))
        edges = clock.edges(steps)
        first = edges[:-1] // DAY
        stop = np.maximum(edges[1:] // DAY, first + 1)
        days = range(int(edges[0] // DAY), int(edges[-1] // DAY) + 1)
        numbers = numbered_days(("", *(code for code, _ in self.calendars)), days)[used]
        counts = np.pad(np.cumsum(numbers > 0, axis=1), ((0, 0), (1, 0)))
        held = counts[:, stop - days.start] - counts[:, first - days.start]
        latest = np.maximum.accumulate(np.where(numbers > 0, np.arange(len(days)), 0), axis=1)
        which = np.take_along_axis(numbers, latest[:, stop - 1 - days.start], axis=1)
        return Holidays(calendar, which * (held > 0), held)

    def drivers(self, names: Sequence[str], clock: Clock, steps: range) -> list[Driver]:
        return [
            Driver(rows.name, _by_step(changes, values, clock.edges(steps)), rows.kind == "flag")
            for rows, changes, values in self._courses(names)
            if rows.kind != "factor"
        ]

    def factor(self, names: Sequence[str], clock: Clock, steps: range) -> np.ndarray | None:
        """[series, step]: the planner's own, which is 1 where none is given."""
        for rows, changes, values in self._courses(names):
            if rows.kind == "factor":
                return _by_step(changes, values, clock.edges(steps))
        return None

    def _courses(self, names: Sequence[str]) -> list[tuple[DriverRows, np.ndarray, np.ndarray]]:
        return _courses(self.table, tuple(names)) if self.table else []

    def __deepcopy__(self, memo: dict[int, object]) -> "KnownAhead":
        return self


@lru_cache(maxsize=4)
def _calendars_of(known: KnownAhead, names: tuple[str, ...]) -> tuple[np.ndarray, np.ndarray]:
    """The calendars that these series keep, counted from 1 with 0 for none, and each series' place among them."""
    numbers = {site: number for number, (_, sites) in enumerate(known.calendars, 1) for site in sites}
    return np.unique(np.array([numbers.get(name, 0) for name in names], dtype=int), return_inverse=True)


@lru_cache(maxsize=2)
def _courses(table: DriverTable, names: tuple[str, ...]) -> list[tuple[DriverRows, np.ndarray, np.ndarray]]:
    """For each driver, the minutes at which it may change, and its values[series, span] around and between them."""
    numbers = {name: series for series, name in enumerate(names)}
    members = [[numbers[site] for site in group if site in numbers] for group in table.groups]
    return [(rows, *_course(rows, members, len(names))) for rows in table.drivers]


def _course(rows: DriverRows, members: list[list[int]], series: int) -> tuple[np.ndarray, np.ndarray]:
    changes = rows.changes
    first, stop = np.searchsorted(changes, rows.start) + 1, np.searchsorted(changes, rows.stop) + 1
    values = np.full((series, len(changes) + 1), _WHERE_NO_ROW_APPLIES[rows.kind], dtype=np.float32)
    bounds = np.searchsorted(rows.group, np.arange(len(members) + 1))
    for group, own in enumerate(members):
        if own and bounds[group] < bounds[group + 1]:
            part = slice(bounds[group], bounds[group + 1])
            lengths = stop[part] - first[part]
            spans = np.repeat(stop[part] - np.cumsum(lengths), lengths) + np.arange(lengths.sum())
            winner = np.full(values.shape[1], -1)
            np.maximum.at(winner, spans, np.repeat(np.arange(part.start, part.stop), lengths))
            covered = np.flatnonzero(winner >= 0)
            values[np.array(own)[:, None], covered] = rows.values[winner[covered]]
    for span in range(1, values.shape[1]) if rows.kind == "number" else ():
        np.copyto(values[:, span], values[:, span - 1], where=np.isnan(values[:, span]))
    return changes, values


def _by_step(changes: np.ndarray, values: np.ndarray, edges: np.ndarray) -> np.ndarray:
    """The mean of each step, over the part of it that has a value."""
    cuts = np.union1d(edges, changes[(edges[0] < changes) & (changes < edges[-1])])
    pieces = np.take(values, np.searchsorted(changes, cuts[:-1], side="right"), axis=1)
    if len(cuts) == len(edges):
        return pieces
    minutes, starts = np.diff(cuts).astype(float) * ~np.isnan(pieces), np.searchsorted(cuts, edges[:-1])
    totals = np.add.reduceat(np.nan_to_num(pieces) * minutes, starts, axis=1)
    with np.errstate(invalid="ignore"):
        return (totals / np.add.reduceat(minutes, starts, axis=1)).astype(np.float32)
