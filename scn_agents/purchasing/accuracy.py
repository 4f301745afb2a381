"""How the forecast of the next step did on recent rows, beside a seasonal naive forecast."""

from dataclasses import dataclass, replace

import numpy as np

from scn_agents.clock import WEEK, YEAR, Clock
from scn_agents.purchasing.today import Today
from scn_agents.scenario.network import Network
from scn_agents.simulation.recorded import RecordedDemand

_MOST_FITTED_CELLS = 30_000_000
"""A replay fits the whole record again every two weeks, so a large one is scored on its last rows only."""


@dataclass(frozen=True, eq=False)
class Accuracy:
    """Arrays are sums over each series' scored rows. Errors and biases are [ours or naive, series]."""

    steps: range
    lag: int
    """The naive forecast repeats the sales of that many steps before."""
    rows: np.ndarray
    sold: np.ndarray
    error: np.ndarray
    bias: np.ndarray
    """The forecast less the sales."""


def measure_accuracy(today: Today) -> Accuracy:
    """Leaves out the rows that are not learned from, and those for which the naive forecast has nothing to repeat."""
    steps = _scored_steps(today)
    record = RecordedDemand(_replayed_from(today.network, steps))
    rows = slice(record.history, record.history + len(steps))
    sales, usable = record.sales[rows], record.usable[rows]
    lag = _season_length(today.network.clock, record.history, len(steps))
    naive = seasonal_naive(record.sales, record.usable, lag)[rows]
    ours = record.advance(sales[..., None], usable, 1).means[:, :, 0, 0]
    scored = usable & ~np.isnan(naive)
    misses = np.where(scored, np.array([ours, naive]) - sales, 0)
    sold = (sales * scored).sum(axis=0)
    return Accuracy(steps, lag, scored.sum(axis=0), sold, np.abs(misses).sum(axis=1), misses.sum(axis=1))


def seasonal_naive(sales: np.ndarray, usable: np.ndarray, lag: int) -> np.ndarray:
    """[row, series]: the last usable sale a whole number of lags before, or NaN."""
    naive = np.full(sales.shape, np.nan)
    for row in range(lag, len(sales)):
        naive[row] = np.where(usable[row - lag], sales[row - lag], naive[row - lag])
    return naive


def _season_length(clock: Clock, earlier_rows: int, scored_rows: int) -> int:
    """A week or a year in steps, unless that leaves most of the scored rows with nothing to repeat."""
    if clock.minutes < WEEK:
        season = WEEK // clock.minutes if WEEK % clock.minutes == 0 else 1
    else:
        season = max(1, round(YEAR / clock.minutes))
    return season if season <= earlier_rows + scored_rows // 2 else 1


def _scored_steps(today: Today) -> range:
    """Those after the history, or if there are none, its last quarter."""
    network, end = today.network, today.step - today.unrecorded
    histories = [plan.history for plan in network.demands if plan.series is not None]
    first = 0 if end > 0 else -max(1, min(histories) // 4)
    fits = max(2, _MOST_FITTED_CELLS // (len(histories) * (max(histories) + end)))
    return range(max(first, end - fits * max(2, network.clock.steps_in(2 * WEEK))), end)


def _replayed_from(network: Network, steps: range) -> Network:
    """With the history ending where these steps begin."""
    plans = (
        plan if plan.series is None else replace(plan, history=plan.history + steps.start) for plan in network.demands
    )
    return replace(network, demands=tuple(plans), steps=len(steps), clock=network.clock.moved(steps.start))
