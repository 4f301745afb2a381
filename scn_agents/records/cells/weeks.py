"""Calendar weeks that stand for a date, as suppliers promise them."""

import re
from datetime import date

from scn_agents.records.cells import headings
from scn_agents.records.formats.text import folded

_WEEK = r"(?:kw|cw|w|wk|week|woche|s|sem|semaine|semana|sett|settimana)\.? ?"
_WEEK_FIRST = re.compile(rf"(?P<word>{_WEEK})?(?P<week>\d\d?)(?P<mark>\.? ?(?:{_WEEK})?[-/., ] ?)(?P<year>(20)?\d\d)")
_YEAR_FIRST = re.compile(rf"(?P<year>20\d\d)[-/._ ]?(?P<word>{_WEEK})?(?P<week>\d\d?)")
_WEEK_HEADING = headings.any_word(r"\w*week kw cw wk \w*woche semaine semana settimana")


def day_in_week(text: str, heading: str, weekday: int) -> date | None:
    """For a cell such as "KW 53/2026", or "53/2026" under a heading that says weeks. Monday is weekday 1."""
    match = _WEEK_FIRST.fullmatch(folded(text)) or _YEAR_FIRST.fullmatch(folded(text))
    if not match or not (re.search("[a-z]", match[0]) or _WEEK_HEADING.fullmatch(headings.words(heading))):
        return None
    week, year = int(match["week"]), int(match["year"])
    if year < 100:
        # "KW 26/27", "KW 52/01" and "KW 24-26" may each be a span of weeks.
        if year == week + 1 or year < 20 or "-" in match["mark"]:
            return None
        year += 2000
    try:
        return date.fromisocalendar(year, week, weekday)
    except ValueError:
        return None
