"""The lead times that shipments draw. One depends on the seed, the run, the site's name and the step alone."""

import hashlib
from collections.abc import Sequence

import numpy as np

from scn_agents.scenario.network import Network


class LeadTimes:
    def __init__(self, network: Network, seed: int, runs: Sequence[int], lanes: int) -> None:
        supply = network.supply
        self.kinds = supply.lead_time[supply.uncertain]
        self.bounds = {kind: np.cumsum(supply.lead_times[kind])[:-1] for kind in np.unique(self.kinds)}
        sites = _hashes([network.names[site] for site in supply.uncertain])
        self.keys = _mixed(sites[:, None] ^ np.resize(_hashes([f"{seed} {run}" for run in runs]), lanes))

    def draw(self, steps: range) -> np.ndarray:
        """[step, uncertain site, lane]"""
        counters = np.arange(steps.start, steps.stop, dtype=np.uint64) * np.uint64(0x9E3779B97F4A7C15)
        uniform = (_mixed(self.keys + counters[:, None, None]) >> np.uint64(11)) / 2.0**53
        drawn = np.empty(uniform.shape, dtype=np.int64)
        for kind, bounds in self.bounds.items():
            drawn[:, self.kinds == kind] = np.searchsorted(bounds, uniform[:, self.kinds == kind], side="right")
        return drawn


def _hashes(texts: list[str]) -> np.ndarray:
    return np.frombuffer(b"".join(hashlib.shake_128(text.encode()).digest(8) for text in texts), "<u8")


def _mixed(values: np.ndarray) -> np.ndarray:
    """The output function of SplitMix64. NumPy's generators would need an object for each site and run."""
    for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB)):
        values = (values ^ (values >> np.uint64(shift))) * np.uint64(factor)
    return values ^ (values >> np.uint64(31))
