"""From an engine's traces to the metrics of each run and their means over time."""

from dataclasses import dataclass

import numpy as np

from scn_agents.experiments.ripple import Ripple
from scn_agents.experiments.statistics import Moments
from scn_agents.scenario.network import COSTS, Network
from scn_agents.simulation.compiling import compiled
from scn_agents.simulation.trace import Trace

SERIES = ("apmae", "capmae", "tracking")
SAMPLE_STEPS = 5000
_CONSTANT_BELOW = 1e-9
"""Demand that varies less than this share of its size is constant but for rounding, and has no bullwhip."""


@compiled
def _absolute_errors(error: np.ndarray, stages: int, scale: float, before: np.ndarray, series: np.ndarray) -> None:
    """Fill series[SERIES, step, run], the second with the running sum of the first, which `before` carries."""
    steps, sites, runs = error.shape
    chains, mean = sites // stages, np.empty(runs)
    for t in range(steps):
        for stage in range(stages):
            for r in range(runs):
                mean[r] = 0
            for chain in range(chains):
                for r in range(runs):
                    mean[r] += error[t, chain * stages + stage, r]
            for chain in range(chains):
                for r in range(runs):
                    value = error[t, chain * stages + stage, r]
                    series[0, t, r] += scale * abs(value - mean[r] / chains)
                    series[2, t, r] += scale * abs(value)
        for r in range(runs):
            before[0, r] += series[0, t, r]
            before[1, r] += series[2, t, r]
            series[1, t, r] = before[0, r]


@compiled
def _add_moments(values: np.ndarray, sums: np.ndarray) -> None:
    """Add values[step, series, run] to sums[origin, sum about it, or sum of squares about it; series; run]."""
    for t in range(values.shape[0]):
        for i in range(values.shape[1]):
            for r in range(values.shape[2]):
                deviation = values[t, i, r] - sums[0, i, r]
                sums[1, i, r] += deviation
                sums[2, i, r] += deviation * deviation


@compiled
def _over_runs(series: np.ndarray, first: int, moments: np.ndarray) -> None:
    """Write the mean and scatter over runs into moments[mean or scatter, SERIES, step]."""
    runs = series.shape[2]
    for i in range(series.shape[0]):
        for t in range(series.shape[1]):
            total = scatter = 0.0
            for r in range(runs):
                total += series[i, t, r]
            for r in range(runs):
                scatter += (series[i, t, r] - total / runs) ** 2
            steps = first + t + 1 if i == 1 else 1
            moments[0, i, first + t], moments[1, i, first + t] = total / runs / steps, scatter / steps**2


@dataclass(frozen=True, eq=False)
class Sample:
    """The beginning of run 0, and how it ended."""

    errors: np.ndarray
    """[PMAE or tracking, step]"""
    demand: np.ndarray
    """[step, chain]"""
    stock: np.ndarray
    slots: np.ndarray


@dataclass(eq=False)
class Outcome:
    """One strategy over some runs."""

    runs: list[dict[str, np.ndarray]]
    series: Moments
    """[SERIES, step]"""
    bullwhip: Moments
    """[stage]"""
    sample: Sample | None
    ripples: dict[int, Ripple]

    def absorb(self, later: "Outcome") -> None:
        self.runs += later.runs
        self.series, self.bullwhip = self.series + later.series, self.bullwhip + later.bullwhip
        for event, ripple in later.ripples.items():
            self.ripples[event] += ripple


class Meter:
    """Follows one strategy through the steps of some runs."""

    def __init__(self, network: Network, runs: range) -> None:
        self.network, self.runs, self.samples = network, len(runs), runs.start == 0
        self.sampled_errors: list[np.ndarray] = []
        self.sampled_demand: list[np.ndarray] = []
        self.error_sums = np.zeros((2, self.runs))
        self.series = np.empty((2, len(SERIES), network.steps))
        self.orders = np.zeros((3, network.inventories, self.runs))
        self.demand, self.served = np.zeros((2, 3, network.chains, self.runs))
        self.ledger: dict[str, np.ndarray] = {}

    def add(self, trace: Trace) -> None:
        network = self.network
        series = np.zeros((len(SERIES), len(trace.error), self.runs))
        _absolute_errors(trace.error, network.stages, network.percent / network.inventories, self.error_sums, series)
        _over_runs(series, trace.first, self.series)
        for values, sums in (
            (trace.order, self.orders),
            (trace.demand, self.demand),
            (trace.served, self.served),
        ):
            if trace.first == 0:
                sums[0] = values[0]
            _add_moments(values, sums)
        if self.samples and trace.first < SAMPLE_STEPS:
            self.sampled_errors.append(series[::2, : SAMPLE_STEPS - trace.first, 0].copy())
            self.sampled_demand.append(trace.demand[: SAMPLE_STEPS - trace.first, :, 0].copy())
        self.ledger = trace.ledger or {}

    def outcome(self, ripples: dict[int, Ripple]) -> Outcome:
        steps = self.network.steps
        with np.errstate(all="ignore"):
            demand, served = (_column_sums(sums[0] * steps + sums[1]) for sums in (self.demand, self.served))
            bullwhip = self._bullwhip()
            runs = {
                "capmae": self.error_sums[0] / steps,
                "tracking": self.error_sums[1] / steps,
                "fill_rate": np.where(demand > 0, np.clip(served / demand, 0, 1), np.nan),
                "bullwhip": bullwhip[0],
                **self._costs(),
            }
        count = np.broadcast_to(self.runs, self.series.shape[1:])
        sample = None
        if self.samples:
            end = (self.ledger[name][:, 0].copy() for name in ("stock", "slots"))
            sample = Sample(np.hstack(self.sampled_errors), np.vstack(self.sampled_demand), *end)
        return Outcome([runs], Moments(count, *self.series), Moments.of(bullwhip), sample, ripples)

    def _bullwhip(self) -> np.ndarray:
        """[stage, run], averaged over the chains whose demand varies."""
        network = self.network
        orders, demand = (
            np.maximum(0, sums[2] / network.steps - (sums[1] / network.steps) ** 2)
            for sums in (self.orders, self.demand)
        )
        varies = demand > (_CONSTANT_BELOW * self.demand[0]) ** 2
        ratios = orders.reshape(network.chains, network.stages, -1) / np.where(varies, demand, np.inf)[:, None]
        return _column_sums(ratios) / varies.sum(axis=0)

    def _costs(self) -> dict[str, np.ndarray]:
        """Per step, for the whole network."""
        network, ledger = self.network, self.ledger
        if not network.costs:
            return {}
        wasted = ledger["perished"] + ledger["lost"] + ledger["spilled"]
        amounts = (ledger["held"], ledger["short"], wasted, ledger["dispatched"], ledger["orders_placed"])
        costs = {
            key: _column_sums(network.costs[key].reshape(-1, 1) * amount) / network.steps
            for key, amount in zip(COSTS, amounts, strict=True)
        }
        costs["order_cost"] += costs.pop("fixed_order_cost")
        return {"cost": _column_sums(np.array(list(costs.values()))), **costs}


def _column_sums(values: np.ndarray) -> np.ndarray:
    """Adds row after row; `sum` picks its order by shape, so a run's last digit would depend on the number of runs."""
    return np.cumsum(values, axis=0)[-1]
