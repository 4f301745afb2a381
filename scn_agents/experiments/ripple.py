"""What a disruption did: each run against its twin, which has the same random inputs and lacks that disruption."""

from dataclasses import dataclass

import numpy as np

from scn_agents.experiments.statistics import Moments
from scn_agents.scenario.network import Network
from scn_agents.simulation.events import Strike

TWIN_RUNS = 128
"""Every event costs one more simulation of this many runs."""
MOST_FOLLOWED = 10
TOLERANCE = 0.05
"""An inventory is disturbed while it is further from its twin than this share of its target."""
MEASURES = ("time_to_recover", "recovered", "other_stages", "other_chains")
_FOLLOWED_STEPS = 500


def followed_events(network: Network) -> list[int]:
    """The events that can happen and that the network can recover from."""
    return [
        number
        for number, event in enumerate(placed.table for placed in network.events)
        if event.kind != "demand-shift" and not (isinstance(event.at, int) and event.at >= network.steps)
    ]


@dataclass(frozen=True, eq=False)
class Ripple:
    """One strategy and one event over some runs."""

    measures: Moments
    """[MEASURES]"""
    gap: Moments
    """[steps since the start]: the mean distance from the twin, in percent of the mean target."""

    def __add__(self, other: "Ripple") -> "Ripple":
        return Ripple(self.measures + other.measures, self.gap + other.gap)

    def repeated(self, runs: int) -> "Ripple":
        return Ripple(self.measures.repeated(min(runs, TWIN_RUNS)), self.gap.repeated(min(runs, TWIN_RUNS)))


class RippleMeter:
    """Follows the first occurrence of an event in each run."""

    def __init__(self, network: Network, event: int, strikes: list[list[Strike]]) -> None:
        self.network = network
        runs = len(strikes)
        self.start, self.hit = np.full(runs, network.steps), np.zeros((network.sites, runs), dtype=bool)
        for run, all_strikes in enumerate(strikes):
            own = [strike for strike in all_strikes if strike.event == event]
            for strike in own:
                if strike.start == own[0].start:
                    self.start[run], self.hit[strike.site, run] = strike.start, True
        self.duration = network.events[event].table.duration or 0
        # One step's flow stands in for a target that is smaller, such as 0.
        self.tolerance = TOLERANCE * np.maximum(network.target, network.steady_order).reshape(-1, 1)
        self.last_disturbed = np.full(runs, -1)
        self.reached = np.zeros_like(self.hit)
        self.gap = np.full((min(network.steps, _FOLLOWED_STEPS + self.duration), runs), np.nan)

    def add(self, first: int, error: np.ndarray, twin: np.ndarray) -> None:
        steps = first + np.arange(len(error))[:, None]
        if steps[-1] < self.start.min():
            return
        with np.errstate(all="ignore"):
            gap = np.abs(error - twin)
            mean_gap = gap.mean(axis=1) * self.network.percent
        disturbed = ~(gap <= self.tolerance)
        self.reached |= disturbed.any(axis=0)
        self.last_disturbed = np.maximum(self.last_disturbed, np.where(disturbed.any(axis=1), steps, -1).max(axis=0))
        since = steps - self.start
        rows, runs = np.nonzero((since >= 0) & (since < len(self.gap)))
        self.gap[since[rows, runs], runs] = mean_gap[rows, runs]

    def ripple(self) -> Ripple:
        network = self.network
        forest = network.forest
        firsts = [sites.start for sites in forest.trees]
        tree_hit, tree_reached = (np.logical_or.reduceat(sites, firsts) for sites in (self.hit, self.reached))
        # If the event or the goods it touched are still under way at the end, its effect may be yet to show.
        under_way = self.start + self.duration + network.true_delays.max() >= network.steps
        last_disturbed = np.where(under_way, network.steps - 1, self.last_disturbed)
        measures = [
            np.maximum(0, last_disturbed + 1 - self.start),
            last_disturbed < network.steps - 1,
            (self.reached & tree_hit[forest.tree] & ~self.hit).sum(axis=0),
            (tree_reached & ~tree_hit).sum(axis=0),
        ]
        happened = self.start < network.steps
        return Ripple(Moments.of(np.where(happened, np.array(measures, dtype=float), np.nan)), Moments.of(self.gap))
