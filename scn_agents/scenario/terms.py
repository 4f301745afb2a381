"""When each site may order, and in what amounts."""

import math
from dataclasses import dataclass, fields, replace
from functools import cached_property

import numpy as np

from scn_agents.clock import Clock

EVERY_DAY = 0b1111111
NO_DATE = -1

Closures = tuple[tuple[int, int], ...]
"""Spans from and until, in the minutes of a dated clock."""


@dataclass(frozen=True, eq=False)
class OrderTerms:
    days: np.ndarray
    """A bit for each weekday on which the site may order, from Monday."""
    review_period: np.ndarray
    review_from: np.ndarray
    """The clock's minute of a day on which the site orders. With NO_DATE, reviews count from step 0."""
    min_order: np.ndarray
    pack_size: np.ndarray
    """0 for none."""
    closed: np.ndarray
    """Which of `closures` its supplier has."""
    closures: tuple[Closures, ...] = ((),)

    @classmethod
    def none(cls, sites: int) -> "OrderTerms":
        days, periods, dates, closed = (np.full(sites, value) for value in (EVERY_DAY, 1, NO_DATE, 0))
        return cls(days, periods, dates, np.zeros(sites), np.zeros(sites), closed)

    def of_sites(self, sites: np.ndarray) -> "OrderTerms":
        arrays = (field.name for field in fields(self) if field.name != "closures")
        return replace(self, **{name: getattr(self, name)[sites] for name in arrays})

    def as_table(self) -> np.ndarray:
        """[site, 4]: the terms that a level depends on."""
        return np.column_stack([self.days, self.review_period, self.min_order, self.pack_size]).astype(float)

    @cached_property
    def apply(self) -> np.ndarray:
        return (self.days != EVERY_DAY) | (self.review_period > 1) | (self.closed > 0) | (self.smallest_order > 0)

    @cached_property
    def smallest_order(self) -> np.ndarray:
        """The first number of packs that reaches the minimum. 0 where any amount can be ordered."""
        packs = np.maximum(1, np.ceil(self.min_order / np.where(self.pack_size > 0, self.pack_size, 1) - 1e-9))
        return np.where(self.pack_size > 0, packs * self.pack_size, self.min_order)

    @cached_property
    def rounding_threshold(self) -> np.ndarray:
        """The plant rounds a smaller order to nothing."""
        return np.where(self.min_order > 0, self.min_order, self.pack_size) / 2

    @cached_property
    def _calendars(self) -> tuple[np.ndarray, np.ndarray]:
        keys = np.stack([self.days, self.review_period, self.review_from, self.closed], axis=1)
        return np.unique(keys, axis=0, return_inverse=True)

    @property
    def calendar(self) -> np.ndarray:
        """Sites with the same number may order at the same steps."""
        return self._calendars[1].ravel()

    def chances(self, clock: Clock, steps: np.ndarray, with_closures: bool = True) -> np.ndarray:
        """[step, calendar]: whether an order may be placed. That is at the beginning of the step."""
        days, periods, review_from, closed = self._calendars[0].T
        first_review = np.where(review_from == NO_DATE, 0, (review_from - clock.start) // clock.minutes)
        chances = (days >> clock.weekday(steps)[:, None] & 1 > 0) & ((steps[:, None] - first_review) % periods == 0)
        minutes = clock.start + steps * clock.minutes
        for calendar in np.flatnonzero(closed) if with_closures else ():
            for begin, end in self.closures[closed[calendar]]:
                chances[(begin <= minutes) & (minutes < end), calendar] = False
        return chances

    def longest_wait(self, clock: Clock) -> np.ndarray:
        """For each site, the most steps from one usual chance to order until the next; 0 if there is none."""
        chances = self.chances(clock, np.arange(2 * self._cycle), with_closures=False)
        return np.array([np.diff(np.flatnonzero(column)).max(initial=0) for column in chances.T])[self.calendar]

    def longest_pause(self, clock: Clock) -> np.ndarray:
        """The same with the closures that are not yet over."""
        longest = np.zeros(len(self._calendars[0]), dtype=np.int64)
        for begin, end in {span for spans in self.closures for span in spans if span[1] > clock.start}:
            first, last = ((minute - clock.start) // clock.minutes for minute in (begin, end))
            margin = 2 * self._cycle + sum(b - a for spans in self.closures for a, b in spans) // clock.minutes
            chances = self.chances(clock, np.arange(first - margin, last + margin))
            longest = np.maximum(longest, [np.diff(np.flatnonzero(column)).max(initial=0) for column in chances.T])
        return np.maximum(longest[self.calendar], self.longest_wait(clock))

    @cached_property
    def _cycle(self) -> int:
        """Each calendar's usual chances repeat within this many steps."""
        return max(math.lcm(1 if days == EVERY_DAY else 7, period) for days, period, *_ in self._calendars[0].tolist())
