"""Field types whose errors say what to write instead."""

import math
import re
from collections.abc import Callable
from datetime import date, datetime
from numbers import Real
from typing import Annotated, Any

import numpy as np
from pydantic import BaseModel, BeforeValidator, ConfigDict

from scn_agents import limits
from scn_agents.clock import WEEKDAYS
from scn_agents.errors import shown

Check = Callable[[Any], Any]

_DAY_NAMES = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
_UNPRINTABLE = re.compile(r"[\x00-\x1f\ud800-\udfff]")
_AS_A_NUMBER = ", with a decimal point and no quotes; a list goes in square brackets"


class Table(BaseModel):
    """A TOML table: immutable, and strict about unknown keys."""

    model_config = ConfigDict(extra="forbid", frozen=True, populate_by_name=True)


def number(least: float = 0, most: float = limits.QUANTITY, *, positive: bool = False) -> Check:
    wanted = f"a number above 0, up to {most:g}" if positive else f"a number from {least:g} to {most:g}"

    def check(value: Any) -> float:
        numeric = isinstance(value, float | Real) and not isinstance(value, bool)
        if not numeric or not least <= value <= most or (positive and value == 0):
            raise ValueError(f"give {wanted}" + (_AS_A_NUMBER if isinstance(value, str) else ""))
        return float(value)

    return check


def whole(least: int, most: int) -> Check:
    def check(value: Any) -> int:
        numeric = isinstance(value, Real) and not isinstance(value, bool)
        if not numeric or not least <= value <= most or value != math.floor(value):
            raise ValueError(f"give a whole number from {least} to {most:,}")
        return int(value)

    return check


def is_list(value: Any) -> bool:
    return isinstance(value, list | tuple) or np.ndim(value) == 1


def list_of(check: Check, least: int, most: int) -> Check:
    length = f"{least}" if least == most else f"{least} to {most:,}"

    def check_all(values: Any) -> tuple[Any, ...]:
        if not is_list(values):
            raise ValueError(f"give a list of {length} values, in square brackets")
        if not least <= len(values) <= most:
            raise ValueError(f"give {length} values, not {len(values):,}")
        checked = []
        for position, value in enumerate(values, 1):
            try:
                checked.append(check(value))
            except ValueError as error:
                raise ValueError(f"value {position} is {shown(value)}; {error}") from None
        return tuple(checked)

    return check_all


def at_most(limit: int) -> BeforeValidator:
    """Refuses a long list of tables before any of them is read."""

    def check(tables: Any) -> Any:
        if isinstance(tables, list | tuple) and len(tables) > limit:
            raise ValueError(f"there are {len(tables):,}, over the limit of {limit:,}. Split the scenario into parts")
        return tables

    return BeforeValidator(check)


def per_stage(check: Check) -> Check:
    each = list_of(check, 1, limits.STAGES)
    return lambda value: each(value) if is_list(value) else check(value)


def or_uniform(check: Check, bound: Check) -> Check:
    """Also accept `{ uniform = [low, high] }`."""

    def check_either(value: Any) -> Any:
        if not isinstance(value, dict):
            return check(value)
        if set(value) != {"uniform"}:
            raise ValueError("write a random value as { uniform = [low, high] }")
        low, high = list_of(bound, 2, 2)(value["uniform"])
        if low > high:
            raise ValueError("put the lower end first")
        return {"uniform": (low, high)}

    return check_either


def _capacity(value: Any) -> float:
    return math.inf if value == math.inf else number()(value)


def _place(value: Any) -> tuple[str, int] | str:
    if not isinstance(value, list | tuple):
        return _site_name(value)
    if len(value) != 2 or not isinstance(value[0], str):
        raise ValueError('write a site as its name, or as ["chain name", stage]')
    return value[0], whole(1, limits.STAGES)(value[1])


def _site_name(value: Any) -> str:
    """Shops are often numbered. A chain's site has the chain's name and a stage, so it can be longer."""
    return _name(str(value) if type(value) is int else value, 210)


def _slots(value: Any) -> Any:
    return list_of(number(), 1, limits.DELAY)(value) if is_list(value) else number()(value)


def _weekday(value: Any) -> str:
    name = str(value).strip().lower()
    if name[:3] not in WEEKDAYS or not _DAY_NAMES[WEEKDAYS.index(name[:3])].startswith(name):
        raise ValueError(f"give days such as {', '.join(map(repr, WEEKDAYS))}")
    return name[:3]


def _days(value: Any) -> Any:
    """A list, so that it is not taken for a value per stage. That is a tuple of such lists."""
    if is_list(value) and len(value) and all(isinstance(days, list | tuple) for days in value):
        return list_of(lambda days: list(list_of(_weekday, 1, 7)(days)), 1, limits.STAGES)(value)
    return list(list_of(_weekday, 1, 7)([value] if isinstance(value, str) else value))


def as_date(value: Any) -> date:
    try:
        day = date.fromisoformat(value.strip()) if isinstance(value, str) else value
    except ValueError:
        day = None
    if not isinstance(day, date):
        raise ValueError("give a date as year-month-day, such as 2026-12-24")
    return day.date() if isinstance(day, datetime) else day


def _closures(value: Any) -> list[list[date]]:
    """A list, so that it is not taken for a value per stage."""
    if not isinstance(value, list | tuple):
        value = [value]
    spans = []
    for span in value:
        if not isinstance(span, list | tuple) or len(span) != 2:
            raise ValueError("give each closure its first and last day, as in [[2026-12-24, 2027-01-06]]")
        first, last = map(as_date, span)
        if not 0 <= (last - first).days <= 366:
            raise ValueError(f"{first} to {last} is no span of up to a year. Put the first day first")
        spans.append([first, last])
    return spans


def _file_or_flags(value: Any) -> Any:
    return value if isinstance(value, str) else list_of(whole(0, 1), 1, limits.DATA_PERIODS)(np.asarray(value) * 1)


def _name(value: Any, longest: int = 200) -> str:
    if not isinstance(value, str) or not value.strip() or len(value) > longest:
        raise ValueError("give 1 to 200 characters of text, in quotes")
    if _UNPRINTABLE.search(value):
        raise ValueError("remove the line break or control character")
    return value


Stages = float | tuple[float, ...]
_step_number = whole(0, limits.STEPS)

Name = Annotated[str, BeforeValidator(_name)]
Amount = Annotated[float, BeforeValidator(number())]
Positive = Annotated[float, BeforeValidator(number(positive=True))]
Share = Annotated[float, BeforeValidator(number(0, 1))]
Factor = Annotated[float, BeforeValidator(number(0, 1000))]
Count = Annotated[int, BeforeValidator(whole(0, 10**9))]
Steps = Annotated[int, BeforeValidator(whole(1, limits.STEPS))]
Amounts = Annotated[Stages, BeforeValidator(per_stage(number()))]
Levels = Annotated[Stages, BeforeValidator(per_stage(number(-limits.QUANTITY)))]
Shares = Annotated[Stages, BeforeValidator(per_stage(number(0, 1)))]
Factors = Annotated[Stages, BeforeValidator(per_stage(number(0, 1000)))]
Capacity = Annotated[float, BeforeValidator(_capacity)]
Capacities = Annotated[Stages, BeforeValidator(per_stage(_capacity))]
Delays = Annotated[tuple[int, ...], BeforeValidator(list_of(whole(1, limits.DELAY), 1, limits.STAGES))]
Week = Annotated[tuple[float, ...], BeforeValidator(list_of(number(), 7, 7))]
Series = Annotated[tuple[float, ...], BeforeValidator(list_of(number(), 1, limits.DATA_PERIODS))]
Initial = Annotated[Stages | dict[str, tuple[float, float]], BeforeValidator(or_uniform(per_stage(number()), number()))]
Time = Annotated[int | dict[str, tuple[int, int]], BeforeValidator(or_uniform(_step_number, _step_number))]
Slots = Annotated[Stages | dict[str, tuple[float, float]], BeforeValidator(or_uniform(_slots, number()))]
Delay = Annotated[int, BeforeValidator(whole(1, limits.DELAY))]
Periods = Annotated[int | tuple[int, ...], BeforeValidator(per_stage(whole(1, limits.DELAY)))]
Days = Annotated[Any, BeforeValidator(_days)]
Date = Annotated[date, BeforeValidator(as_date)]
Closures = Annotated[Any, BeforeValidator(_closures)]
FileOrFlags = Annotated[str | tuple[int, ...], BeforeValidator(_file_or_flags)]
Span = Annotated[tuple[int, ...], BeforeValidator(list_of(whole(0, limits.DATA_PERIODS), 2, 2))]
SiteName = Annotated[str, BeforeValidator(_site_name)]
Place = Annotated[tuple[str, int] | str, BeforeValidator(_place)]
Places = Annotated[tuple[tuple[str, int] | str, ...], BeforeValidator(list_of(_place, 1, limits.STATES))]
