"""Times as seconds from the year 1."""

from datetime import date, datetime, timedelta

from scn_agents.clock import MONTH

DAY_SECONDS = 86_400
MONTH_SECONDS = 60 * MONTH


def month_time(day: date) -> int:
    """Where a month lies among times in which all months are equally long."""
    return DAY_SECONDS + (12 * (day.year - 1) + day.month - 1) * MONTH_SECONDS


def as_datetime(seconds: int, monthly: bool = False) -> datetime:
    if monthly:
        years, months = divmod((int(seconds) - DAY_SECONDS) // MONTH_SECONDS, 12)
        return datetime(years + 1, months + 1, 1)
    return datetime.min + timedelta(seconds=int(seconds) - DAY_SECONDS)


def as_text(seconds: int, monthly: bool = False) -> str:
    return str(as_datetime(seconds, monthly))[: 7 if monthly else None].removesuffix(" 00:00:00")
