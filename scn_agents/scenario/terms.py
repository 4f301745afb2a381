"""When each site may order, and in what amounts."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from scn_agents.clock import Clock

EVERY_DAY = 0b1111111


@dataclass(frozen=True, eq=False)
class OrderTerms:
    days: np.ndarray
    """A bit for each weekday on which the site may order, from Monday."""
    review_period: np.ndarray
    min_order: np.ndarray
    pack_size: np.ndarray
    """0 for none."""

    @cached_property
    def apply(self) -> np.ndarray:
        return (self.days != EVERY_DAY) | (self.review_period > 1) | (self.min_order > 0) | (self.pack_size > 0)

    @cached_property
    def _calendars(self) -> tuple[np.ndarray, np.ndarray]:
        return np.unique(np.stack([self.days, self.review_period], axis=1), axis=0, return_inverse=True)

    @property
    def calendar(self) -> np.ndarray:
        """Sites with the same number may order at the same steps."""
        return self._calendars[1].ravel()

    def chances(self, clock: Clock, steps: np.ndarray) -> np.ndarray:
        """[step, calendar]: whether an order may be placed."""
        days, periods = self._calendars[0].T
        return (days >> clock.weekday(steps)[:, None] & 1 > 0) & (steps[:, None] % periods == 0)

    def longest_wait(self, clock: Clock) -> np.ndarray:
        """For each site, the most steps from one chance to order until the next; 0 if there is none."""
        cycles = [math.lcm(1 if days == EVERY_DAY else 7, period) for days, period in self._calendars[0].tolist()]
        chances = self.chances(clock, np.arange(2 * max(cycles)))
        return np.array([np.diff(np.flatnonzero(column)).max(initial=0) for column in chances.T])[self.calendar]
