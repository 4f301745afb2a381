"""Series cut to the dates they share and summed to the scenario's step."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import datetime, timedelta

import numpy as np

from scn_agents.errors import InputError
from scn_agents.records.dates import DAY_SECONDS, as_text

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
    return Record(source, np.array(values, dtype=float), first, minutes * 60)


def align(records: dict[int, Record], minutes: int) -> tuple[dict[int, Record], datetime | None, list[str]]:
    """Each record per step, when the dated ones begin, and what was left out."""
    series = dict(records)
    dated = {key: record for key, record in records.items() if record.dated}
    start, warnings = None, []
    if dated:
        step = minutes * 60
        begin = max(record.span[0] for record in dated.values())
        if any(record.period < step for record in dated.values()):
            # Days begin at midnight, and hours on the hour.
            begin += -(begin % DAY_SECONDS) % np.gcd(step, DAY_SECONDS).item()
        steps = (min(record.span[1] for record in dated.values()) - begin) // step
        if steps < 1 or any((begin - record.span[0]) % record.period for record in dated.values()):
            spans = "; ".join(
                f"{r.source}: {as_text(r.span[0])} to {as_text(r.span[1] - r.period)}" for r in dated.values()
            )
            raise InputError(
                f"the demand series share no whole step ({spans}). Export the same dates, or shorten step."
            )
        for key, record in dated.items():
            skip, per_step = (begin - record.span[0]) // record.period, step // record.period
            used = slice(skip, skip + steps * per_step)
            unknown = None if record.unknown is None else record.unknown[used].reshape(steps, per_step, -1).any(axis=1)
            series[key] = Record(
                record.source, record.values[used].reshape(steps, -1).sum(axis=1), begin, step, unknown
            )
            if unused := len(record.values) - steps * per_step:
                warnings.append(
                    f"{record.source}: {unused:,} of its periods are left out. The whole steps that all sites "
                    f"share run from {as_text(begin)} until {as_text(begin + steps * step)}."
                )
        start = datetime.fromordinal(begin // DAY_SECONDS) + timedelta(seconds=begin % DAY_SECONDS)
    for key, record in series.items():
        if returns := (record.values < 0).sum():
            warnings.append(f"{record.source}: returns exceed sales in {returns} steps, taken as 0.")
            series[key] = replace(record, values=np.maximum(record.values, 0))
    return series, start, warnings
