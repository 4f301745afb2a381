"""From an engine's traces to the metrics of each run and their means over time."""

from dataclasses import dataclass

import numpy as np

from scn_agents.compiling import compiled
from scn_agents.experiments.ripple import Ripple
from scn_agents.experiments.statistics import Moments
from scn_agents.scenario.network import Network
from scn_agents.simulation.trace import Trace, cost_parts, flows_of

SERIES = ("apmae", "capmae", "tracking")
GOODS = ("spilled", "shipped_short", "transferred")
SAMPLE_STEPS = 5000
_SAMPLE_DEMANDS = 5_000_000
_CONSTANT_BELOW = 1e-9
"""Demand that varies less than this share of its size is constant but for rounding, and has no bullwhip."""


def supply_columns(network: Network) -> tuple[str, ...]:
    """The further columns of the summary and the sites. Beside what expires stands what perishes."""
    flows = network.supply.flows
    return ("perished", *flows) if "expired" in flows else flows


@compiled
def _absolute_errors(
    error: np.ndarray, members: np.ndarray, ends: np.ndarray, scale: float, mean: np.ndarray, series: np.ndarray
) -> None:
    """Add to series[consensus or tracking, step, run]. `members` lists the sites by group, each up to its `ends`."""
    runs = error.shape[2]
    for t in range(len(error)):
        start = 0
        for end in ends:
            for r in range(runs):
                mean[r] = 0
            for member in range(start, end):
                site = members[member]
                for r in range(runs):
                    mean[r] += error[t, site, r]
            for r in range(runs):
                mean[r] /= end - start
            for member in range(start, end):
                site = members[member]
                for r in range(runs):
                    series[0, t, r] += scale * abs(error[t, site, r] - mean[r])
                    series[1, t, r] += scale * abs(error[t, site, r])
            start = end


@compiled
def _add_spans(values: np.ndarray, spans: np.ndarray, sums: np.ndarray) -> None:
    """Add to sums[step, span, run] the values[step, series, run] of the series in each span."""
    for t in range(len(values)):
        for span in range(len(spans)):
            for i in range(spans[span, 0], spans[span, 1]):
                for r in range(values.shape[2]):
                    sums[t, span, r] += values[t, i, r]


@compiled
def _add_moments(values: np.ndarray, sums: np.ndarray) -> None:
    """Add values[step, series, run] to sums[origin, sum about it, or sum of squares about it; series; run]."""
    for i in range(values.shape[1]):
        for t in range(values.shape[0]):
            for r in range(values.shape[2]):
                deviation = values[t, i, r] - sums[0, i, r]
                sums[1, i, r] += deviation
                sums[2, i, r] += deviation * deviation


@compiled
def _over_runs(series: np.ndarray, first: int, measured: int, sums: np.ndarray, moments: np.ndarray) -> None:
    """Write the mean and scatter over runs into moments[mean or scatter, SERIES, step].

    `measured` steps lie before these since the warm-up, or −1 if it still lasts, and sums[2, run] adds them all up.
    """
    runs = series.shape[2]
    for t in range(series.shape[1]):
        for i in range(2 if measured >= 0 else 0):
            for r in range(runs):
                sums[i, r] += series[i, t, r]
        for i in range(3):
            values = sums[0] if i == 1 else series[i // 2, t]
            total = scatter = 0.0
            for r in range(runs):
                total += values[r]
            for r in range(runs):
                scatter += (values[r] - total / runs) ** 2
            steps = 1.0 if i != 1 else measured + t + 1 if measured >= 0 else np.nan
            moments[0, i, first + t], moments[1, i, first + t] = total / runs / steps, scatter / steps**2


@dataclass(frozen=True, eq=False)
class Sample:
    """The beginning of run 0, and how it ended."""

    errors: np.ndarray
    """[PMAE or tracking, step]"""
    demand: np.ndarray
    """[step, customer]"""
    stock: np.ndarray
    slots: np.ndarray
    periods: dict[str, np.ndarray]
    """What the bootstrap resamples."""
    supply: dict[str, np.ndarray]
    """Where the scenario has them: the "express_slots" among the slots, and all that has "expired" at each site."""


@dataclass(eq=False)
class Outcome:
    """One strategy over some runs."""

    runs: list[dict[str, np.ndarray]]
    series: Moments
    """[SERIES, step]"""
    bullwhip: Moments
    """[stage]"""
    sites: dict[str, np.ndarray]
    """Sums over the runs, for each site. "with_demand" counts the runs that have a fill rate."""
    sample: Sample | None
    ripples: dict[int, Ripple]

    def repeated(self, runs: int) -> "Outcome":
        """Of one run, as if it had been made that often."""
        return Outcome(
            [{metric: np.repeat(values, runs) for metric, values in self.runs[0].items()}],
            self.series.repeated(runs),
            self.bullwhip.repeated(runs),
            {name: values * runs for name, values in self.sites.items()},
            self.sample,
            {event: ripple.repeated(runs) for event, ripple in self.ripples.items()},
        )

    def absorb(self, later: "Outcome") -> None:
        self.runs += later.runs
        self.series, self.bullwhip = self.series + later.series, self.bullwhip + later.bullwhip
        self.sites = {name: values + later.sites[name] for name, values in self.sites.items()}
        for event, ripple in later.ripples.items():
            self.ripples[event] += ripple


class _Variance:
    """Of several series over time, in each run."""

    def __init__(self, series: int, runs: int) -> None:
        self.sums, self.steps = np.zeros((3, series, runs)), 0

    def add(self, values: np.ndarray) -> None:
        if not self.steps:
            self.sums[0] = values[0]
        _add_moments(values, self.sums)
        self.steps += len(values)

    def total(self) -> np.ndarray:
        return self.sums[0] * self.steps + self.sums[1]

    def variance(self) -> np.ndarray:
        return np.maximum(0, self.sums[2] / self.steps - (self.sums[1] / self.steps) ** 2)


class DemandMeter:
    """The demand at and below each site in some runs, which is the same under every strategy."""

    def __init__(self, network: Network, runs: range) -> None:
        self.warmup, customers = network.warmup, len(network.customers)
        # Depth first, the customers at and below a site lie together, and along a chain they are the same.
        counts = network.forest.below(network.by_site(np.ones(customers))).astype(int)
        firsts = np.searchsorted(np.argsort(network.forest.walk)[network.customers], np.argsort(network.forest.walk))
        self.spans, pooled = np.unique(
            np.stack([firsts, firsts + counts], axis=1)[counts > 1], axis=0, return_inverse=True
        )
        self.series = firsts
        self.series[counts > 1] = customers + pooled.ravel()
        self.own, self.pooled = _Variance(customers, len(runs)), _Variance(len(self.spans), len(runs))
        self.sample_steps = 0 if runs.start else max(1, min(SAMPLE_STEPS, _SAMPLE_DEMANDS // customers))
        self.sample: list[np.ndarray] = []

    def add(self, trace: Trace) -> None:
        if trace.first < self.sample_steps:
            self.sample.append(trace.demand[: self.sample_steps - trace.first, :, 0].copy())
        if trace.first >= self.warmup:
            self.own.add(trace.demand)
            if len(self.spans):
                sums = np.zeros((len(trace.demand), *self.pooled.sums.shape[1:]))
                _add_spans(trace.demand, self.spans, sums)
                self.pooled.add(sums)

    def variance(self) -> np.ndarray:
        """[site, run], and infinite where the demand is constant."""
        parts = [self.own, self.pooled] if len(self.spans) else [self.own]
        variance, first = np.vstack([part.variance() for part in parts]), np.vstack([part.sums[0] for part in parts])
        return np.where(variance > (_CONSTANT_BELOW * first) ** 2, variance, np.inf)[self.series]


class Meter:
    """Follows one strategy through the steps of some runs."""

    def __init__(self, network: Network, runs: range, demand: DemandMeter) -> None:
        self.network, self.runs, self.demand = network, len(runs), demand
        self.members, self.ends = np.argsort(network.group, kind="stable"), np.cumsum(np.bincount(network.group))
        self.sampled_errors: list[np.ndarray] = []
        self.error_sums, self.scratch = np.zeros((2, self.runs)), np.empty(self.runs)
        self.series = np.empty((2, len(SERIES), network.steps))
        self.orders, self.served = _Variance(network.sites, self.runs), _Variance(len(network.customers), self.runs)
        self.ledger: dict[str, np.ndarray] = {}
        self.after_warmup: dict[str, np.ndarray] = {}
        self.totals: list[list[float]] = [[0.0] * 6]
        """Of run 0 at each mark: the steps, both errors, the demand, what was served of it, and the cost."""

    def add(self, trace: Trace) -> None:
        network, measured = self.network, max(-1, trace.first - self.network.warmup)
        series = np.zeros((2, len(trace.error), self.runs))
        _absolute_errors(trace.error, self.members, self.ends, network.percent / network.sites, self.scratch, series)
        _over_runs(series, trace.first, measured, self.error_sums, self.series)
        if measured >= 0:
            self.orders.add(trace.order)
            self.served.add(trace.served)
        if self.demand.sample_steps and trace.first < SAMPLE_STEPS:
            self.sampled_errors.append(series[:, : SAMPLE_STEPS - trace.first, 0].copy())
        self.ledger = trace.ledger or {}
        if measured < 0:
            self.after_warmup = self.ledger
        elif self.ledger and self.demand.sample_steps and not network.is_random:
            flows = {name: (self.ledger[name] - self.after_warmup.get(name, 0))[:, :1] for name in flows_of(network)}
            with np.errstate(all="ignore"):
                cost = sum(part.sum() for part in cost_parts(network.costs, flows).values()) if network.costs else 0
                demand, served = (part.total()[:, 0].sum() for part in (self.demand.own, self.served))
            self.totals.append([self.orders.steps, *self.error_sums[:, 0], demand, served, cost])

    def _periods(self) -> dict[str, np.ndarray]:
        with np.errstate(all="ignore"):
            steps, consensus, tracking, demand, served, cost = np.diff(self.totals, axis=0).T
        pairs = {
            "capmae": (consensus, steps),
            "tracking": (tracking, steps),
            "fill_rate": (served, demand),
            "cost": (cost, steps),
        }
        return {metric: np.array(pair) for metric, pair in pairs.items()}

    def outcome(self, ripples: dict[int, Ripple]) -> Outcome:
        network, steps = self.network, self.network.steps - self.network.warmup
        with np.errstate(all="ignore"):
            flows = {name: (self.ledger[name] - self.after_warmup.get(name, 0)) / steps for name in flows_of(network)}
            parts = cost_parts(network.costs, flows) if network.costs else {}
            costs = {part: _column_sums(values) for part, values in parts.items()}
            demand, served, bullwhip = self.demand.own.total(), self.served.total(), self._bullwhip()
            runs = {
                "capmae": self.error_sums[0] / steps,
                "tracking": self.error_sums[1] / steps,
                "fill_rate": _fill_rate(_column_sums(served), _column_sums(demand)),
                "bullwhip": bullwhip[0],
                **({"cost": _column_sums(np.array(list(costs.values()))), **costs} if costs else {}),
            }
            rates = network.by_site(_fill_rate(served, demand), np.nan)
            by_site = {"stock": flows["held"], **{name: flows[name] for name in GOODS}, **parts}
            by_site |= {name: flows[name] for name in supply_columns(network)}
            by_site["ordered"] = self.orders.total() / steps
            by_site |= {"fill_rate": np.nan_to_num(rates), "with_demand": ~np.isnan(rates)}
            sites = {name: values.sum(axis=1) for name, values in by_site.items()}
        count = np.broadcast_to(self.runs, self.series.shape[1:])
        sample = None
        if self.demand.sample_steps:
            stock, slots = (self.ledger[name][:, 0].copy() for name in ("stock", "slots"))
            supply = {
                name: self.ledger[name][:, 0].copy()
                for name in ("expired", "express_slots")
                if name.removesuffix("_slots") in network.supply.flows
            }
            errors, demands = np.hstack(self.sampled_errors), np.vstack(self.demand.sample)
            sample = Sample(errors, demands, stock, slots, self._periods(), supply)
        return Outcome([runs], Moments(count, *self.series), Moments.of(bullwhip), sites, sample, ripples)

    def _bullwhip(self) -> np.ndarray:
        """[stage, run], averaged over the sites whose demand varies."""
        demand, depth = self.demand.variance(), self.network.forest.depth
        ratios, varies = self.orders.variance() / demand, np.isfinite(demand)
        stages = (depth == stage + 1 for stage in range(depth.max()))
        return np.array([_column_sums(ratios[sites]) / varies[sites].sum(axis=0) for sites in stages])


def _fill_rate(served: np.ndarray, demand: np.ndarray) -> np.ndarray:
    return np.where(demand > 0, np.clip(served / demand, 0, 1), np.nan)


def _column_sums(values: np.ndarray) -> np.ndarray:
    """Adds row after row; `sum` picks its order by shape, so a run's last digit would depend on the number of runs."""
    return np.cumsum(values, axis=0)[-1]
