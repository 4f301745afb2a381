"""When sites may order, for a block of steps and for the steps that their orders look ahead to."""

from typing import NamedTuple

import numpy as np

from scn_agents.scenario.network import Network


class Timetable(NamedTuple):
    """Both are [row, calendar], with rows from the block's first step. They have none where no rule needs them."""

    may_order: np.ndarray
    next_chance: np.ndarray
    """The first later row at which an order may be placed."""

    def later(self, row: int) -> "Timetable":
        """The same, with rows from this one."""
        return Timetable(self.may_order[row:], self.next_chance[row:] - row) if row else self


def timetable(network: Network, steps: range, horizon: int) -> Timetable:
    if not (horizon or network.terms.apply.any() or network.supply.in_use):
        return Timetable(np.zeros((0, 0), bool), np.zeros((0, 0), np.int64))
    ahead = np.arange(steps.start, steps.stop + horizon + network.longest_pause.max() + 1)
    may_order = network.terms.chances(network.clock, ahead)
    rows = np.where(may_order, np.arange(len(ahead))[:, None], len(ahead))
    return Timetable(np.ascontiguousarray(may_order), np.minimum.accumulate(rows[:0:-1])[::-1].copy())
