"""Intervals for one recorded run, from a circular block bootstrap over time."""

import math
from collections.abc import Mapping

import numpy as np
from scipy.special import stdtrit

from scn_agents.clock import DAY
from scn_agents.scenario.network import Network

METRICS = ("capmae", "tracking", "fill_rate", "cost")
Periods = Mapping[str, np.ndarray]
"""For each metric, [numerator or denominator, period]."""
_MOST_PERIODS = 128
_LEAST_STEPS = 8
_RESAMPLES = 2000


def _lengths(network: Network) -> tuple[int, int]:
    """The steps in a period and in a block. A block is about the root of the run, and of days it holds whole weeks."""
    steps = network.steps - network.warmup
    period, block = math.ceil(steps / _MOST_PERIODS), round(math.sqrt(steps))
    if network.clock.minutes == DAY and steps >= 56:
        period, block = 1 if period == 1 else 7 * math.ceil(period / 7), 7 * math.ceil(block / 7)
    return period, block


def period_marks(network: Network) -> range:
    """Where the run is cut. A random run is not: its intervals come from its repetitions."""
    return range(0) if network.is_random else range(network.warmup, network.steps, _lengths(network)[0])


class Bootstrap:
    """Resamples every strategy in the same way, so that their differences are paired."""

    def __init__(self, network: Network, periods: Mapping[str, Periods]) -> None:
        self.resampled: dict[tuple[str, str], np.ndarray] = {}
        count, (period, block) = len(period_marks(network)), _lengths(network)
        if count < _LEAST_STEPS:
            return
        length = math.ceil(block / period)
        starts = np.random.default_rng(0).integers(count, size=(_RESAMPLES, math.ceil(count / length), 1))
        chosen = ((starts + np.arange(length)) % count).reshape(_RESAMPLES, -1)[:, :count]
        weights = np.array([np.bincount(row, minlength=count) for row in chosen], dtype=float)
        # Few blocks give a spread that is too small and itself uncertain, as few runs would.
        self.factor = stdtrit(1.5 * (count / length - 1), 0.975) * math.sqrt(count / (count - length))
        with np.errstate(all="ignore"):
            for name, metrics in periods.items():
                for metric, (amounts, sizes) in metrics.items():
                    self.resampled[name, metric] = weights @ amounts / (weights @ sizes)

    def interval(self, centre: float, metric: str, name: str, baseline: str | None = None) -> tuple[float, float]:
        """95%, for a strategy or its difference from a baseline. NaN if there is none."""
        if (name, metric) not in self.resampled:
            return math.nan, math.nan
        with np.errstate(all="ignore"):
            values = self.resampled[name, metric] - (self.resampled[baseline, metric] if baseline else 0)
            values = values[np.isfinite(values)]
            half = self.factor * values.std() if len(values) else math.nan
        if metric == "fill_rate" and not baseline:
            return float(np.maximum(0, centre - half)), float(np.minimum(1, centre + half))
        return centre - half, centre + half
