"""Series cut to the dates they share and summed to the scenario's step."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date, datetime

import numpy as np

from scn_agents.clock import MONTH
from scn_agents.errors import InputError
from scn_agents.records.moments import DAY_SECONDS, MONTH_SECONDS, as_datetime, as_text, month_time

UNOPENED, CLOSED, SOLD_OUT = range(3)


@dataclass(frozen=True, eq=False)
class Record:
    """Demand in consecutive periods. Times are in seconds from the year 1."""

    source: str
    values: np.ndarray
    first: int | None = None
    period: int = 0
    unknown: np.ndarray | None = None
    """[period, UNOPENED or CLOSED or SOLD_OUT]: true where sales say nothing of the usual demand."""

    @property
    def dated(self) -> bool:
        return self.first is not None

    @property
    def span(self) -> tuple[int, int]:
        assert self.first is not None
        return self.first, self.first + len(self.values) * self.period


def from_values(source: str, values: Sequence[float], start: datetime | None, minutes: int) -> Record:
    first = None if start is None else start.toordinal() * DAY_SECONDS + start.hour * 3600 + start.minute * 60
    if start and minutes == MONTH:
        first = month_time(start)
    return Record(source, np.array(values, dtype=float), first, minutes * 60)


def _by_month(record: Record) -> Record:
    """The whole calendar months of a record of days or less."""
    seconds = (
        record.span[0]
        - date(1970, 1, 1).toordinal() * DAY_SECONDS
        + np.arange(-1, len(record.values) + 1) * record.period
    )
    starts = np.flatnonzero(np.diff(seconds.astype("datetime64[s]").astype("datetime64[M]").astype(int)))
    if len(starts) < 2:
        raise InputError(f"{record.source} covers no whole month. Export more days, or shorten step.")
    unknown = None if record.unknown is None else np.logical_or.reduceat(record.unknown[: starts[-1]], starts[:-1])
    first = month_time(as_datetime(record.span[0] + starts[0] * record.period))
    return Record(
        record.source, np.add.reduceat(record.values[: starts[-1]], starts[:-1]), first, MONTH_SECONDS, unknown
    )


def align(records: dict[int, Record], minutes: int) -> tuple[dict[int, Record], datetime | None, list[str]]:
    """Each record per step, when the dated ones begin, and what was left out."""
    series = dict(records)
    dated = {key: record for key, record in records.items() if record.dated}
    start, warnings, monthly = None, [], minutes == MONTH
    if monthly and (finer := [key for key, record in dated.items() if record.period != MONTH_SECONDS]):
        dated |= {key: _by_month(dated[key]) for key in finer}
        warnings.append(f"{dated[finer[0]].source} is summed to months; a part of a month at either end is left out.")
    if dated:
        step = minutes * 60
        begin = max(record.span[0] for record in dated.values())
        if any(record.period < step for record in dated.values()):
            # Days begin at midnight, and hours on the hour.
            begin += -(begin % DAY_SECONDS) % np.gcd(step, DAY_SECONDS).item()
        steps = (min(record.span[1] for record in dated.values()) - begin) // step
        if steps < 1 or any((begin - record.span[0]) % record.period for record in dated.values()):
            spans = "; ".join(
                f"{r.source}: {as_text(r.span[0], monthly)} to {as_text(r.span[1] - r.period, monthly)}"
                for r in list({r.span: r for r in dated.values()}.values())[:8]
            )
            raise InputError(
                f"the demand series share no whole step ({spans}). Export the same dates, or shorten step."
            )
        told = set()
        for key, record in dated.items():
            skip, per_step = (begin - record.span[0]) // record.period, step // record.period
            used = slice(skip, skip + steps * per_step)
            if per_step == 1 and steps == len(record.values):
                series[key] = record
                continue
            unknown = record.unknown
            if unknown is not None:
                unknown = np.asarray(unknown[used].reshape(steps, per_step, -1).any(axis=1))
            series[key] = Record(
                record.source, record.values[used].reshape(steps, -1).sum(axis=1), begin, step, unknown
            )
            if (unused := len(record.values) - steps * per_step) and record.span not in told:
                told.add(record.span)
                warnings.append(
                    f"{record.source}: {unused:,} of its periods are left out. The whole steps that all sites "
                    f"share run from {as_text(begin, monthly)} until {as_text(begin + steps * step, monthly)}."
                )
        start = as_datetime(begin, monthly)
    negative = [key for key, record in series.items() if (record.values < 0).any()]
    if negative:
        count = sum((series[key].values < 0).sum() for key in negative)
        others = f" and {len(negative) - 1} more" * (len(negative) > 1)
        warnings.append(f"{series[negative[0]].source}{others}: returns exceed sales in {count} steps, taken as 0.")
    series |= {key: replace(series[key], values=np.maximum(series[key].values, 0)) for key in negative}
    return series, start, warnings
