"""Dates that lie far from all others, as a mistyped year or a placeholder such as 1900-01-01 does."""

import numpy as np

from scn_agents.records.moments import DAY_SECONDS, as_text
from scn_agents.records.questions import Questions

_SEASON_DAYS, _YEAR_DAYS = 90, 365
_USUAL_GAPS = 30
"""In a file with few dates, a gap is long only if it is this many times the usual one."""
_FEW_DATES = 3
_MOST_NAMED = 5


def near_dates(
    times: np.ndarray, stamps: np.ndarray, rows: np.ndarray, setting: str | None, questions: Questions
) -> np.ndarray:
    """Which of `times` to keep. `stamps` are the distinct ones in order, and `rows` the row number of each time."""
    if setting == "keep":
        return np.ones(len(times), dtype=bool)
    first, last = _main_span(stamps)
    near = (first * DAY_SECONDS <= times) & (times < (last + 1) * DAY_SECONDS)
    if len(far := np.flatnonzero(~near)):
        named = ", ".join(f"{as_text(times[n] - times[n] % DAY_SECONDS)} in row {rows[n]}" for n in far[:_MOST_NAMED])
        if len(far) > _MOST_NAMED:
            named += f" and {len(far) - _MOST_NAMED:,} more"
        problem = (
            f"{named} {'lies' if len(far) == 1 else 'lie'} far from the other dates, which run from "
            f"{as_text(first * DAY_SECONDS)} to {as_text(last * DAY_SECONDS)}"
        )
        if setting:
            questions.warnings.append(f'row {rows[far[0]]}: {problem}; applied far_dates = "skip".')
        else:
            remedy = "Correct what is mistyped, or leave it out."
            questions.ask("far_dates", rows[far[0]], f"{problem}. {remedy}", ["skip", "keep"])
    return near


def _main_span(stamps: np.ndarray) -> tuple[int, int]:
    """The first and the last day that no long gap parts from the middle of the file."""
    days = np.unique(stamps // DAY_SECONDS)
    gaps = np.diff(days)
    if not len(gaps):
        return days[0], days[0]
    middle = np.searchsorted(days, stamps[len(stamps) // 2] // DAY_SECONDS)
    positions = np.arange(len(gaps))
    dates_beyond = np.where(positions < middle, positions + 1, len(gaps) - positions)
    # A seasonal shop closes for less than a year, and trades on many days on both sides of that.
    few_beyond = dates_beyond <= min(max(_FEW_DATES, len(days) / 100), len(days) / 10)
    is_long = gaps > np.where(few_beyond, _SEASON_DAYS, _YEAR_DAYS)
    is_unusual = gaps > min(_USUAL_GAPS * np.quantile(gaps, 0.5, method="lower"), 10 * _YEAR_DAYS)
    breaks = positions[is_long & is_unusual]
    return days[breaks[breaks < middle].max(initial=-1) + 1], days[breaks[breaks >= middle].min(initial=len(gaps))]
