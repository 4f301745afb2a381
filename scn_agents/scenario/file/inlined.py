"""What the drivers file and the forecast file gave, as a stored scenario holds it in place of their names."""

from datetime import datetime, timedelta
from typing import Annotated, Any, Self

import numpy as np
from pydantic import BaseModel, Field, NaiveDatetime, PlainSerializer, PlainValidator, model_validator

from scn_agents import limits
from scn_agents.clock import Clock, step_text
from scn_agents.errors import InputError
from scn_agents.records.lists.driver_rows import DriverRows, DriverTable, Kind
from scn_agents.records.lists.forecast_rows import ForecastRows
from scn_agents.scenario.file.fields import Table

Counts = tuple[Annotated[int, Field(ge=0, le=10**10)], ...]
Numbers = tuple[Annotated[float, Field(ge=-limits.QUANTITY, le=limits.QUANTITY)], ...]
Moment = Annotated[datetime, NaiveDatetime]


def _check_lengths(*lists: tuple[Any, ...] | None) -> None:
    if len({len(entries) for entries in lists if entries is not None}) > 1:
        raise ValueError("give all its lists the same length")


class InlineDriver(Table):
    name: str
    kind: Kind
    group: Counts
    start: Counts
    length: Counts
    values: Numbers | None = None
    """A flag's are all 1."""


class InlineDrivers(Table):
    """Starts and lengths are in units of `minutes`, from `first`."""

    first: Moment
    minutes: Annotated[int, Field(ge=1, le=10**8)]
    groups: tuple[tuple[str, ...], ...]
    columns: tuple[InlineDriver, ...]

    @model_validator(mode="after")
    def _fits(self) -> Self:
        for column in self.columns:
            _check_lengths(column.group, column.start, column.length, column.values)
            if list(column.group) != sorted(column.group) or max(column.group, default=-1) >= len(self.groups):
                raise ValueError("give each column's group as rising positions in groups")
        return self

    def table(self) -> DriverTable:
        first, drivers = Clock(1).minute_of(self.first), []
        for column in self.columns:
            group, start, length = np.array([column.group, column.start, column.length], dtype=np.int64)
            start = first + start * self.minutes
            values = np.ones(len(group)) if column.values is None else np.array(column.values, dtype=float)
            drivers.append(DriverRows(column.name, column.kind, group, start, start + length * self.minutes, values))
        return DriverTable(self.groups, tuple(drivers))


def inline_drivers(table: DriverTable) -> dict[str, Any]:
    changes = np.concatenate([rows.changes for rows in table.drivers])
    first = int(changes.min()) if len(changes) else 0
    minutes = int(np.gcd.reduce(changes - first)) or 1
    columns = [
        {
            "name": rows.name,
            "kind": rows.kind,
            "group": rows.group.tolist(),
            "start": ((rows.start - first) // minutes).tolist(),
            "length": ((rows.stop - rows.start) // minutes).tolist(),
        }
        | ({} if rows.kind == "flag" else {"values": rows.values.tolist()})
        for rows in table.drivers
    ]
    groups = [list(group) for group in table.groups]
    return {"first": datetime.min + timedelta(minutes=first), "minutes": minutes, "groups": groups, "columns": columns}


class InlineForecast(Table):
    """Steps count from `first`. The lists are those of ForecastRows."""

    column: str
    first: Moment
    step: str
    sites: tuple[str, ...]
    steps: Annotated[Counts, Field(min_length=1)]
    series: Counts
    means: Numbers
    leads: Counts | None = None

    @model_validator(mode="after")
    def _fits(self) -> Self:
        _check_lengths(self.steps, self.series, self.means, self.leads)
        if max(self.series) >= len(self.sites) or min(self.means) < 0 or 0 in (self.leads or ()):
            raise ValueError("give series as positions in sites, means from 0 and leads from 1")
        return self

    def rows(self, clock: Clock) -> ForecastRows:
        if self.step != step_text(clock.minutes):
            raise InputError(f'it is stored in steps of {self.step}. Set step = "{self.step}", or name the file again.')
        steps, series, leads = np.array([self.steps, self.series, self.leads or self.steps], dtype=np.int64)
        order, own = np.lexsort((leads, series, steps)), clock.moved(clock.step_of(self.first))
        means, lead = np.array(self.means, dtype=float)[order], leads[order] if self.leads else None
        return ForecastRows(self.column, self.sites, own, steps[order], series[order], means, lead)


def inline_forecast(rows: ForecastRows) -> dict[str, Any]:
    keys = {"column": rows.column, "first": rows.clock.time_of(0), "step": step_text(rows.clock.minutes)}
    lists = {"steps": rows.step, "series": rows.series, "means": rows.mean, "leads": rows.lead}
    return keys | {"sites": list(rows.sites)} | {key: own.tolist() for key, own in lists.items() if own is not None}


def _file_or(model: type[Table]) -> PlainValidator:
    def check(value: Any) -> Any:
        if isinstance(value, dict | model):
            return model.model_validate(value)
        if not isinstance(value, str) or not value.strip() or "\x00" in value:
            raise ValueError("give the name of a file, in quotes")
        return value

    return PlainValidator(check)


_AS_KEYS = PlainSerializer(lambda value: value.model_dump(exclude_none=True) if isinstance(value, BaseModel) else value)
DriversFile = Annotated[str | InlineDrivers, _file_or(InlineDrivers), _AS_KEYS]
ForecastFile = Annotated[str | InlineForecast, _file_or(InlineForecast), _AS_KEYS]
