"""Step lengths, and where a step falls in the week."""

import re
from dataclasses import dataclass, replace
from datetime import date, datetime, timedelta
from typing import Any

import numpy as np

HOUR = 60
DAY = 24 * HOUR
WEEK = 7 * DAY
MONTH = 43_829
"""A calendar month counts as a twelfth of the year."""
YEAR = 12 * MONTH
WEEKDAYS = ("mon", "tue", "wed", "thu", "fri", "sat", "sun")
SEASONS = 52
_FIRST_MINUTE = np.datetime64("0001-01-01T00:00")
_UNITS = {"w": WEEK, "d": DAY, "h": HOUR, "min": 1}
_PLURALS = {MONTH: "months", WEEK: "weeks", DAY: "days", HOUR: "hours", 1: "minutes"}


def step_minutes(step: Any) -> int:
    if isinstance(step, str) and step.lower().replace(" ", "") == "1mo":
        return MONTH
    match = re.fullmatch(r"\s*([0-9]{1,4})\s*(min|h|d|w)\s*", step.lower()) if isinstance(step, str) else None
    if not match or int(match[1]) == 0:
        raise ValueError('give a whole number and a unit, such as "15min", "1h", "1d", "1w" or "1mo"')
    return int(match[1]) * _UNITS[match[2]]


def step_text(minutes: int) -> str:
    if minutes == MONTH:
        return "1mo"
    return next(f"{minutes // size}{unit}" for unit, size in _UNITS.items() if minutes % size == 0)


@dataclass(frozen=True)
class Clock:
    minutes: int
    """The length of a step."""
    start: int = 0
    """Minutes to step 0 from a Monday at 00:00; with dates, from the first Monday of the year 1."""
    dated: bool = False

    def minute_of(self, when: date) -> int:
        """Where a date or a time lies on the scale of `start`."""
        if self.minutes == MONTH:
            return (12 * (when.year - 1) + when.month - 1) * MONTH
        return (when.toordinal() - 1) * DAY + (when.hour * HOUR + when.minute if isinstance(when, datetime) else 0)

    def step_of(self, when: date) -> int:
        return (self.minute_of(when) - self.start) // self.minutes

    def time_of(self, step: int) -> datetime:
        """When a step begins."""
        minute = self.start + int(step) * self.minutes
        if self.minutes == MONTH:
            years, months = divmod(minute // MONTH, 12)
            return datetime(years + 1, months + 1, 1)
        return datetime.min + timedelta(minutes=minute)

    def edges(self, steps: range) -> np.ndarray:
        """When each step begins and the last one ends, in minutes from the year 1. Months have their true lengths."""
        minutes = self.start + np.arange(steps.start, steps.stop + 1) * self.minutes
        if self.minutes != MONTH:
            return minutes
        return (np.datetime64("0001-01") + minutes // MONTH - _FIRST_MINUTE).astype(np.int64)

    def steps_of(self, minutes: np.ndarray) -> np.ndarray:
        """The steps that hold some minutes from the year 1."""
        if self.minutes == MONTH:
            months = (_FIRST_MINUTE + minutes).astype("datetime64[M]") - np.datetime64("0001-01")
            minutes = months.astype(np.int64) * MONTH
        return (minutes - self.start) // self.minutes

    def text_of(self, step: int) -> str:
        """A step's date, with the time where steps are not whole days, or else its number."""
        if not self.dated:
            return f"step {step}"
        return self.time_of(step).isoformat(" ", "minutes")[
            : 10 if self.minutes % DAY == 0 or self.minutes == MONTH else None
        ]

    def steps_in(self, minutes: int) -> int:
        """How many steps it takes to cover a span."""
        return -(-minutes // self.minutes)

    @property
    def unit(self) -> str:
        """What to call steps on an axis."""
        return _PLURALS.get(self.minutes, f"steps of {step_text(self.minutes)}")

    def weekday(self, steps: np.ndarray) -> np.ndarray:
        return (self.start + steps * self.minutes) // DAY % 7

    def hour(self, steps: np.ndarray) -> np.ndarray:
        return (self.start + steps * self.minutes) % DAY // HOUR

    def season(self, steps: np.ndarray) -> np.ndarray:
        """Which of SEASONS equal parts of the year the middle of a step lies in."""
        return (self.start + steps * self.minutes + self.minutes // 2) % YEAR * SEASONS // YEAR

    def share_of_week(self, step: int) -> float:
        return (self.start + step * self.minutes) % WEEK / WEEK

    def moved(self, steps: int) -> "Clock":
        return replace(self, start=self.start + steps * self.minutes)

    def weekly_mean(self, weekly: np.ndarray, steps: np.ndarray) -> np.ndarray:
        """The mean of each step. A weekly list starts at step 0; a step of several days averages them."""
        begin = steps * self.minutes
        if self.minutes <= DAY:
            return weekly[begin // DAY % 7]
        running = np.concatenate([[0], np.cumsum(weekly)])

        def total_until(minute: np.ndarray) -> np.ndarray:
            return minute // WEEK * running[-1] + np.interp(minute % WEEK / DAY, np.arange(8), running)

        return (total_until(begin + self.minutes) - total_until(begin)) * DAY / self.minutes
