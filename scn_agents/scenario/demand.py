"""Each site's demand: what planning may know of it, and what is replayed."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any

import numpy as np

from scn_agents import limits
from scn_agents.clock import DAY, HOUR, WEEK, Clock
from scn_agents.errors import InputError
from scn_agents.records.periods import Record, align, from_values
from scn_agents.records.reader import read_demand_file
from scn_agents.scenario.schema import Demand, Reading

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

    @property
    def is_normal(self) -> bool:
        return self.series is None and not self.poisson

    @property
    def replay(self) -> np.ndarray | None:
        return None if self.series is None else self.series[self.history :]

    @property
    def planning_rows(self) -> np.ndarray | None:
        return None if self.series is None else self.series[: self.history or None]

    def expected(self, clock: Clock, steps: np.ndarray) -> np.ndarray:
        """The mean of drawn demand at these steps."""
        return np.full(len(steps), self.mean) if self.weekly is None else clock.weekly_mean(self.weekly, steps)

    def to_dict(self) -> dict[str, Any]:
        if self.series is not None:
            dated = {"start": self.start} if self.start else {}
            return {"values": self.series.tolist(), "history": self.history, **dated}
        level: dict[str, Any] = {"mean": self.mean} if self.weekly is None else {"weekly": self.weekly.tolist()}
        level |= {} if self.sd is None else {"sd": self.sd}
        return level | {"distribution": "poisson" if self.poisson else "normal"}


class DemandTable:
    """Every site's recorded or expected demand, in a form that gives any steps at once."""

    def __init__(self, plans: Sequence[DemandPlan], clock: Clock, steps: int) -> None:
        self.recorded = [i for i, plan in enumerate(plans) if plan.series is not None]
        self.replay = np.array([replay[:steps] for plan in plans if (replay := plan.replay) is not None]).T.copy()
        weekly = any(plan.weekly is not None for plan in plans)
        cycle = np.arange(min(steps, WEEK // math.gcd(WEEK, clock.minutes)) if weekly else 1)
        self.cycle = np.array([plan.expected(clock, cycle) for plan in plans]).T.copy()

    def at(self, steps: range) -> np.ndarray:
        """[step, customer]"""
        means = self.cycle[np.arange(steps.start, steps.stop) % len(self.cycle)]
        if self.recorded:
            means[:, self.recorded] = self.replay[steps.start : steps.stop]
        return means


@dataclass(frozen=True)
class NetworkDemand:
    plans: tuple[DemandPlan, ...]
    steps: int
    clock: Clock
    readings: tuple[str, ...]
    warnings: tuple[str, ...]


def plan_demand(
    demands: list[tuple[str, Demand]], data: Reading, minutes: int, steps: int | None, folder: Path
) -> NetworkDemand:
    """`demands` holds each demand table with the name of its field."""
    records, readings, warnings = _read_records(data, demands, folder, minutes)
    series, start, trimmed = align(records, minutes)
    dated = [demands[customer] for customer, record in records.items() if record.dated]
    for field, demand in dated:
        if demand.history != dated[0][1].history:
            raise InputError(
                f"{field}.history = {demand.history} differs from {dated[0][0]}.history = {dated[0][1].history}, "
                "so the sites would replay different dates. Give them the same history."
            )
    plans = []
    for customer, (field, demand) in enumerate(demands):
        if customer in series:
            _check_length(field, demand, records[customer].source, len(series[customer]), steps)
            begins = start if records[customer].dated else None
            mean = float(series[customer][: demand.history or None].mean())
            plans.append(DemandPlan(mean, series=series[customer], history=demand.history, start=begins))
        else:
            weekly = None if demand.weekly is None else np.array(demand.weekly)
            mean = (demand.mean or 0.0) if weekly is None else float(weekly.mean())
            plans.append(DemandPlan(mean, weekly, poisson=demand.distribution == "poisson", sd=demand.sd))
    if steps is None:
        lengths = [len(plan.replay) for plan in plans if plan.replay is not None]
        steps = limits.check_count("steps", min(lengths, default=DEFAULT_STEPS), 1, limits.STEPS)
        if len(set(lengths)) > 1:
            warnings.append(f"The demand series differ in length; the run stops with the shortest, at {steps}.")
    clock = Clock(minutes)
    if start:
        first = start + timedelta(minutes=minutes * dated[0][1].history)
        clock = Clock(minutes, (first.weekday() * DAY + first.hour * HOUR + first.minute) % WEEK)
    return NetworkDemand(tuple(plans), steps, clock, tuple(readings), (*warnings, *trimmed))


def _read_records(
    defaults: Reading, demands: list[tuple[str, Demand]], folder: Path, minutes: int
) -> tuple[dict[int, Record], list[str], list[str]]:
    records: dict[int, Record] = {}
    readers: dict[tuple[Path, Reading], list[int]] = defaultdict(list)
    for customer, (field, demand) in enumerate(demands):
        if demand.values is not None:
            records[customer] = from_values(f"{field}.values", demand.values, demand.start, minutes)
        elif demand.file is not None:
            own = demand.model_dump(include=set(Reading.model_fields), exclude_none=True)
            path = folder / Path(demand.file.replace("\\", "/")).expanduser()
            readers[path, defaults.model_copy(update=own)].append(customer)
    readings, warnings = [], []
    for (path, settings), customers in readers.items():
        columns = [str(demands[customer][1].column) for customer in customers]
        try:
            table = read_demand_file(path, settings, columns, minutes)
        except InputError as error:
            raise InputError(f"{demands[customers[0]][0]}.file: {error}") from None
        records.update(zip(customers, table.records, strict=True))
        readings.append(table.description)
        warnings += table.warnings
    return records, readings, warnings


def _check_length(field: str, demand: Demand, source: str, rows: int, steps: int | None) -> None:
    if rows <= demand.history:
        raise InputError(
            f"{field}.history = {demand.history} leaves nothing to replay: {source} has {rows} steps. "
            "Lower history or add rows."
        )
    if steps and rows < demand.history + steps:
        raise InputError(
            f"steps = {steps}, but {source} has too few rows: {rows - demand.history} steps after "
            f"{field}.history = {demand.history}. Lower steps or history, or remove steps to replay all."
        )
