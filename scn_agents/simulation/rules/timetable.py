"""What the calendar says of a block of steps, and of the steps that forecasts look ahead to."""

from typing import NamedTuple

import numpy as np

from scn_agents.compiling import jitable
from scn_agents.control.h2.demand_model import active_effects
from scn_agents.scenario.network import Network


class Timetable(NamedTuple):
    """Rows count from the block's first step. An array that no rule needs has none."""

    active: np.ndarray
    """[row, 3], as `active_effects` gives them."""
    season: np.ndarray
    expected: np.ndarray
    """[row, customer]: the planned means."""
    may_order: np.ndarray
    """[row, calendar]"""
    next_chance: np.ndarray
    """[row, calendar]: the first later row at which an order may be placed."""
    teaches: np.ndarray
    """[row, customer]: whether a forecast may learn from the demand."""


_BLANK = Timetable(
    np.zeros((0, 3), np.int64),
    np.zeros(0, np.int64),
    np.zeros((0, 0)),
    np.zeros((0, 0), bool),
    np.zeros((0, 0), np.int64),
    np.zeros((0, 0), bool),
)


def timetable(network: Network, steps: range, horizon: int) -> Timetable:
    table, clock = network.demand_table, network.clock
    found = _BLANK._replace(teaches=table.teaches[steps.start : steps.stop])
    if not horizon and not network.terms.apply.any():
        return found
    ahead = np.arange(steps.start, steps.stop + horizon + network.longest_wait.max() + 1)
    may_order = network.terms.chances(clock, ahead)
    rows = np.where(may_order, np.arange(len(ahead))[:, None], len(ahead))
    return found._replace(
        active=active_effects(clock, ahead),
        season=clock.season(ahead),
        expected=table.expected(range(steps.start, steps.stop + horizon)),
        may_order=np.ascontiguousarray(may_order),
        next_chance=np.minimum.accumulate(rows[:0:-1])[::-1].copy(),
    )


def past_timetable(network: Network, teaches: np.ndarray) -> Timetable:
    """Of the steps before step 0, one for each row of `teaches`."""
    past = np.arange(-len(teaches), 0)
    return _BLANK._replace(
        active=active_effects(network.clock, past), season=network.clock.season(past), teaches=teaches
    )


@jitable
def teaches(table: Timetable, row: int, customer: int) -> bool:
    return len(table.teaches) == 0 or table.teaches[row, customer]
