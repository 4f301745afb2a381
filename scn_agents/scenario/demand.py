"""Each chain's demand: what planning may know of it, and what is replayed."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import dataclass
from datetime import datetime, timedelta
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from scn_agents import limits
from scn_agents.clock import DAY, HOUR, WEEK, Clock, step_minutes
from scn_agents.errors import InputError
from scn_agents.records.periods import Record, align, from_values
from scn_agents.records.reader import read_demand_file
from scn_agents.scenario.schema import Demand, Reading

if TYPE_CHECKING:
    from scn_agents.scenario.scenario import Scenario

DEFAULT_STEPS = 720


@dataclass(frozen=True, eq=False)
class DemandPlan:
    mean: float
    """The planned mean."""
    weekly: np.ndarray | None = None
    poisson: bool = False
    series: np.ndarray | None = None
    """Recorded demand per step, with the history first."""
    history: int = 0
    start: datetime | None = None
    """When the series begins."""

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
        return level | {"distribution": "poisson" if self.poisson else "normal"}


@dataclass(frozen=True)
class NetworkDemand:
    plans: tuple[DemandPlan, ...]
    steps: int
    clock: Clock
    readings: tuple[str, ...]
    warnings: tuple[str, ...]


def plan_demand(scenario: Scenario, demands: list[tuple[str, Demand]], folder: Path) -> NetworkDemand:
    """`demands` holds each chain's demand table with the name of its field."""
    minutes = step_minutes(scenario.step)
    records, readings, warnings = _read_records(scenario.data, demands, folder, minutes)
    series, start, trimmed = align(records, minutes)
    dated = [demands[chain] for chain, record in records.items() if record.dated]
    for field, demand in dated:
        if demand.history != dated[0][1].history:
            raise InputError(
                f"{field}.history = {demand.history} differs from {dated[0][0]}.history = {dated[0][1].history}, "
                "so the chains would replay different dates. Give them the same history."
            )
    plans, steps = [], scenario.steps
    for chain, (field, demand) in enumerate(demands):
        if chain in series:
            _check_length(field, demand, records[chain].source, len(series[chain]), scenario.steps)
            begins = start if records[chain].dated else None
            mean = float(series[chain][: demand.history or None].mean())
            plans.append(DemandPlan(mean, series=series[chain], history=demand.history, start=begins))
        else:
            weekly = None if demand.weekly is None else np.array(demand.weekly)
            mean = (demand.mean or 0.0) if weekly is None else float(weekly.mean())
            plans.append(DemandPlan(mean, weekly, poisson=demand.distribution == "poisson"))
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
    for chain, (field, demand) in enumerate(demands):
        if demand.values is not None:
            records[chain] = from_values(f"{field}.values", demand.values, demand.start, minutes)
        elif demand.file is not None:
            own = demand.model_dump(include=set(Reading.model_fields), exclude_none=True)
            path = folder / Path(demand.file.replace("\\", "/")).expanduser()
            readers[path, defaults.model_copy(update=own)].append(chain)
    readings, warnings = [], []
    for (path, settings), chains in readers.items():
        columns = [str(demands[chain][1].column) for chain in chains]
        try:
            table = read_demand_file(path, settings, columns, minutes)
        except InputError as error:
            raise InputError(f"{demands[chains[0]][0]}.file: {error}") from None
        records.update(zip(chains, table.records, strict=True))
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
