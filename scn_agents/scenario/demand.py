"""Each site's demand: what planning may know of it, and what is replayed."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from scn_agents import limits
from scn_agents.clock import WEEK, Clock
from scn_agents.errors import InputError
from scn_agents.records.periods import SOLD_OUT, UNOPENED, Record, align
from scn_agents.scenario.file.schema import Demand, Reading
from scn_agents.scenario.gaps import filled
from scn_agents.scenario.resolving.records import read_records

DEFAULT_STEPS = 720


@dataclass(frozen=True, eq=False)
class DemandPlan:
    mean: float
    """The planned mean."""
    weekly: np.ndarray | None = None
    poisson: bool = False
    sd: float | None = None
    series: np.ndarray | None = None
    """Recorded demand per step, with the history first."""
    history: int = 0
    start: datetime | None = None
    """When the series begins."""
    unknown: np.ndarray | None = None
    """As in a Record, for each step of the series."""
    stock_is_known: bool = False
    """Whether `in_stock` says for each step if stock was left."""
    planning_rows: np.ndarray | None = None
    """The history, or the whole series if there is none, with stand-ins for the unknown steps."""

    @property
    def usable(self) -> np.ndarray | None:
        """The steps that a forecast may learn from, or None for all. After a site has closed, it learns of that."""
        return None if self.unknown is None else ~(self.unknown[:, UNOPENED] | self.unknown[:, SOLD_OUT])

    @property
    def is_normal(self) -> bool:
        return self.series is None and not self.poisson

    @property
    def replay(self) -> np.ndarray | None:
        return None if self.series is None else self.series[self.history :]

    def expected(self, clock: Clock, steps: np.ndarray) -> np.ndarray:
        """The mean of drawn demand at these steps."""
        return np.full(len(steps), self.mean) if self.weekly is None else clock.weekly_mean(self.weekly, steps)

    def to_dict(self) -> dict[str, Any]:
        if self.series is not None:
            dated = {"start": self.start} if self.start else {}
            keys = {"values": self.series.tolist(), "history": self.history, **dated}
            if self.stock_is_known and not self.series.all():
                keys["in_stock"] = [1] * len(self.series)
            if self.unknown is not None:
                unopened, closed, sold_out = self.unknown.T
                keys |= {"in_stock": (1 - sold_out).tolist()} if sold_out.any() else {}
                span = [int(unopened.sum()), int((~closed).sum())]
                keys |= {"open": span} if span != [0, len(closed)] else {}
            return keys
        level: dict[str, Any] = {"mean": self.mean} if self.weekly is None else {"weekly": self.weekly.tolist()}
        level |= {} if self.sd is None else {"sd": self.sd}
        return level | {"distribution": "poisson" if self.poisson else "normal"}


class DemandTable:
    """Every site's recorded or expected demand, in a form that gives any steps at once."""

    def __init__(self, plans: Sequence[DemandPlan], clock: Clock, steps: int) -> None:
        self.recorded = [i for i, plan in enumerate(plans) if plan.series is not None]
        self.replay = np.array([replay[:steps] for plan in plans if (replay := plan.replay) is not None]).T.copy()
        weekly = any(plan.weekly is not None for plan in plans)
        cycle = np.arange(WEEK // math.gcd(WEEK, clock.minutes) if weekly else 1)
        self.cycle = np.array([plan.expected(clock, cycle) for plan in plans]).T.copy()
        self.plans = plans
        self._usable = np.ones((steps + 1 if any(plan.unknown is not None for plan in plans) else 1, len(plans)), bool)
        for i, plan in enumerate(plans):
            if (usable := plan.usable) is not None:
                self._usable[:steps, i] = usable[plan.history :][:steps]

    def usable(self, steps: range) -> np.ndarray:
        """[step, customer]: whether a forecast may learn from the demand. Beyond the end of the run, it may."""
        return self._usable[np.minimum(np.arange(steps.start, steps.stop), len(self._usable) - 1)]

    def history(self) -> tuple[np.ndarray, np.ndarray]:
        """The demand before step 0 and whether it is usable, as [row, customer]. A shorter history begins later."""
        shape = (max(plan.history for plan in self.plans), len(self.plans))
        demand, usable = np.zeros(shape), np.zeros(shape, dtype=bool)
        for i, plan in enumerate(self.plans):
            if plan.series is not None and plan.history:
                demand[-plan.history :, i] = plan.series[: plan.history]
                usable[-plan.history :, i] = True if (own := plan.usable) is None else own[: plan.history]
        return demand, usable

    def expected(self, steps: range) -> np.ndarray:
        """[step, customer]: the planned means, also beyond the end of the run."""
        return self.cycle[np.arange(steps.start, steps.stop) % len(self.cycle)]

    def at(self, steps: range) -> np.ndarray:
        """[step, customer]"""
        means = self.expected(steps)
        if self.recorded:
            means[:, self.recorded] = self.replay[steps.start : steps.stop]
        return means


@dataclass(frozen=True)
class NetworkDemand:
    plans: tuple[DemandPlan, ...]
    steps: int
    clock: Clock
    totals: dict[str, dict[str, float]]
    """Of each recorded series as it was read: its total and its number of periods."""
    readings: tuple[str, ...]
    warnings: tuple[str, ...]
    why_no_steps: str


def plan_demand(
    demands: list[tuple[str, Demand]], group: np.ndarray, data: Reading, minutes: int, steps: int | None, folder: Path
) -> NetworkDemand:
    """`demands` holds each demand table with the name of its field, and `group` the group of its site."""
    records, readings, warnings = read_records(data, demands, folder, minutes)
    series, start, trimmed = align(records, minutes)
    dated = [demands[customer] for customer, record in records.items() if record.dated]
    for field, demand in dated:
        if demand.history != dated[0][1].history:
            raise InputError(
                f"{field}.history = {demand.history} differs from {dated[0][0]}.history = {dated[0][1].history}, "
                "so the sites would replay different dates. Give them the same history."
            )
    plans, why_no_steps = [], ""
    for customer, (field, demand) in enumerate(demands):
        if customer in series:
            record = series[customer]
            _check_length(field, demand, record.source, len(record.values), steps)
            if len(record.values) <= demand.history and not why_no_steps:
                why_no_steps = _nothing_to_replay(field, demand, record.source, len(record.values))
            history = min(demand.history, len(record.values))
            own_start = start if record.dated else None
            plans.append(_recorded_plan(record, history, own_start, minutes, demand.in_stock is not None))
        else:
            weekly = None if demand.weekly is None else np.array(demand.weekly)
            mean = (demand.mean or 0.0) if weekly is None else float(weekly.mean())
            plans.append(DemandPlan(mean, weekly, poisson=demand.distribution == "poisson", sd=demand.sd))
    plans = _with_stand_ins(plans, group, [field for field, _ in demands], warnings)
    if steps is None:
        lengths = [len(plan.replay) for plan in plans if plan.replay is not None]
        steps = limits.check_count("steps", min(lengths, default=DEFAULT_STEPS), 0, limits.STEPS)
        if len(set(lengths)) > 1:
            warnings.append(f"The demand series differ in length; the run stops with the shortest, at {steps}.")
    clock = Clock(minutes)
    if start:
        history = next(plan.history for plan in plans if plan.start)
        clock = Clock(minutes, clock.minute_of(start), dated=True).moved(history)
    totals = {
        demands[customer][1].column or demands[customer][0]: {
            "total": float(record.values.sum()),
            "periods": len(record.values),
        }
        for customer, record in sorted(records.items())
    }
    return NetworkDemand(tuple(plans), steps, clock, totals, tuple(readings), (*warnings, *trimmed), why_no_steps)


def _recorded_plan(
    record: Record, history: int, start: datetime | None, minutes: int, stock_is_known: bool
) -> DemandPlan:
    """Its mean is NaN if no planning row is known."""
    unknown = record.unknown if record.unknown is not None and record.unknown.any() else None
    rows, mean, planning_rows = record.values[: history or None], math.nan, None
    known = None if unknown is None else np.asarray(~unknown[: len(rows)].any(axis=1))
    if known is None or known.all():
        mean, planning_rows = float(rows.mean()), rows
    elif known.any():
        mean, planning_rows = float(rows[known].mean()), filled(rows, known, minutes)
    return DemandPlan(
        mean,
        series=record.values,
        history=history,
        start=start,
        unknown=unknown,
        stock_is_known=stock_is_known,
        planning_rows=planning_rows,
    )


def _with_stand_ins(
    plans: list[DemandPlan], group: np.ndarray, fields: list[str], warnings: list[str]
) -> list[DemandPlan]:
    """A site without history gets its group's mean, and the ups and downs of the site that is nearest to that."""
    means, completed = np.array([plan.mean for plan in plans]), list(plans)
    lacking = np.flatnonzero(np.isnan(means))
    known = ~np.isnan(means)
    if len(lacking) and not known.any():
        raise InputError(
            f"{fields[0]}.history = {plans[0].history} has no period in which the site was open and in stock, "
            "and no other site can stand in for it. Raise history."
        )

    @cache
    def typical(own_group: int) -> tuple[float, DemandPlan]:
        peers = np.flatnonzero(known & (group == own_group) if known[group == own_group].any() else known)
        mean = float(means[peers].mean())
        return mean, plans[peers[np.abs(means[peers] - mean).argmin()]]

    for customer in lacking:
        plan, (mean, nearest) = plans[customer], typical(int(group[customer]))
        rows = np.full(plan.history or len(plan.unknown), mean)  # type: ignore[arg-type]
        if nearest.planning_rows is not None and nearest.mean:
            rows = np.resize(nearest.planning_rows, len(rows)) * mean / nearest.mean
        completed[customer] = replace(plan, mean=mean, planning_rows=rows)
    if len(lacking):
        others = f" The same holds for {len(lacking) - 1} more." * (len(lacking) > 1)
        warnings.append(f"{fields[lacking[0]]} has no history of its own, and is planned from its group.{others}")
    return completed


def _nothing_to_replay(field: str, demand: Demand, source: str, rows: int) -> str:
    return (
        f"{field}.history = {demand.history} leaves nothing to replay: {source} has {rows} steps. "
        "Lower history or add rows."
    )


def _check_length(field: str, demand: Demand, source: str, rows: int, steps: int | None) -> None:
    if steps and rows <= demand.history:
        raise InputError(_nothing_to_replay(field, demand, source, rows))
    if steps and rows < demand.history + steps:
        raise InputError(
            f"steps = {steps}, but {source} has too few rows: {rows - demand.history} steps after "
            f"{field}.history = {demand.history}. Lower steps or history, or remove steps to replay all."
        )
