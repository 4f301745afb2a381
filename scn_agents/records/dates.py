"""Dates and times, with the order of day and month decided once for the whole file.

General date parsers decide cell by cell, and so read 01/02 and 13/02 in one column differently.
"""

import re
import unicodedata
from dataclasses import dataclass
from datetime import date, timedelta
from itertools import pairwise

from scn_agents.errors import shown
from scn_agents.records import numbers
from scn_agents.records.grid import Cell, Grid, label

DAY_SECONDS = 86_400
_EXCEL_EPOCH = date(1899, 12, 30).toordinal()
_UNIX_EPOCH = date(1970, 1, 1).toordinal()

# English, German, French, Spanish, Italian, Portuguese and Dutch, without accents.
_MONTHS = (
    "january januar janner janvier enero gennaio janeiro januari",
    "february februar fevrier febrero febbraio fevereiro februari",
    "march marz mrz mars marzo marco maart mrt",
    "april avril abril aprile",
    "may mai mayo maggio maio mei",
    "june juni juin junio giugno junho",
    "july juli juillet julio luglio julho",
    "august aout agosto augustus",
    "september septembre septiembre settembre setembro",
    "october oktober octobre octubre ottobre outubro",
    "november novembre noviembre novembro",
    "december dezember decembre diciembre dicembre dezembro",
)
_MONTH_NUMBERS = {
    name[:length]: number
    for number, names in enumerate(_MONTHS, 1)
    for name in names.split()
    for length in range(3, len(name) + 1)
    if name[:length] != "jui"
}
_WEEKDAYS = """monday tuesday wednesday thursday friday saturday sunday montag dienstag mittwoch donnerstag freitag
samstag sonntag lundi mardi mercredi jeudi vendredi samedi dimanche lunes martes miercoles jueves viernes sabado
domingo lunedi martedi mercoledi giovedi venerdi sabato domenica maandag dinsdag woensdag donderdag vrijdag
zaterdag zondag"""
_FILLERS = {name[:length] for name in _WEEKDAYS.split() for length in range(2, len(name) + 1)}
_FILLERS |= {"st", "nd", "rd", "th", "er", "of", "de", "at", "年", "月", "日"}
_TIME = re.compile(
    r"(?:^|[\st,_])(?P<hour>\d{1,2})(?=:|\s*[ap]\.?m)(?::(?P<minute>\d\d)(?::(?P<second>\d\d)(?:[.,]\d+)?)?)?"
    r"\s*(?:(?P<half>[ap])\.?m\.?)?\s*(?:z|utc|gmt|uhr|h)?\s*(?:(?P<zone>[+-]\d\d):?(?P<zone_minute>\d\d)?)?$"
)


@dataclass(frozen=True)
class Spelling:
    """What one cell could mean: a day number for each order of its parts that is a real date."""

    days: dict[str, int]
    seconds: int = 0
    zone: int = 0


def _plain(value: Cell) -> str:
    text = unicodedata.normalize("NFKD", label(value).lower())
    return "".join(character for character in text if not unicodedata.combining(character)).lstrip("'")


def _clock(match: re.Match[str]) -> int | None:
    hour, minute, second = (int(match[part] or 0) for part in ("hour", "minute", "second"))
    if match["half"]:
        if not 1 <= hour <= 12:
            return None
        hour = hour % 12 + 12 * (match["half"] == "p")
    seconds = hour * 3600 + minute * 60 + second
    return seconds if minute < 60 and second < 60 and seconds <= DAY_SECONDS else None


def time_of_day(value: Cell) -> int | None:
    """Seconds from midnight, for a cell that holds only an hour or a time."""
    text = _plain(value)
    if re.fullmatch(r"\d\d[.h]\d\d|\d{3,4}", text):
        text = f"{text[:-2].rstrip('.h')}:{text[-2:]}"
    elif (hour := numbers.parse(text.removesuffix("h").strip().replace(",", "."), ".")) in range(25):
        text = f"{hour:.0f}:00"
    match = _TIME.fullmatch(text)
    return _clock(match) if match else None


def _day(year: str, month: str, day: str) -> int | None:
    if len(year) not in (2, 4) or len(month) > 2 or len(day) > 2:
        return None
    century = 0 if len(year) == 4 else 2000 if int(year) < 69 else 1900
    try:
        return date(century + int(year), int(month), int(day)).toordinal()
    except ValueError:
        return None


def spell(value: Cell, numbers_too: bool = False) -> Spelling | None:
    """`numbers_too` admits 20160102 and day or second counts, for a column that is headed as dates."""
    text = _plain(value)
    if len(text) > 60:
        return None
    if re.fullmatch(r"[0-9]+([.,][0-9]+)?", text):
        return _from_number(text) if numbers_too else None
    seconds: int | None = 0
    zone = 0
    if clock := _TIME.search(text):
        text, seconds = text[: clock.start()], _clock(clock)
        if clock["zone"]:
            zone = int(clock["zone"]) * 3600 + int(clock["zone"][0] + (clock["zone_minute"] or "0")) * 60
    days = {order: day for order, day in _readings(text).items() if day}
    return Spelling(days, seconds, zone) if days and seconds is not None else None


def _readings(text: str) -> dict[str, int | None]:
    if week := re.fullmatch(r"([12]\d{3})-?w(\d\d)", text):
        try:
            return {"any": date.fromisocalendar(int(week[1]), int(week[2]), 1).toordinal()}
        except ValueError:
            return {}
    parts = re.findall(r"[0-9]+", text)
    words = re.findall(r"[^\W\d_]+", text)
    if any(word not in _FILLERS and word not in _MONTH_NUMBERS for word in words):
        return {}
    months = [str(_MONTH_NUMBERS[word]) for word in words if word in _MONTH_NUMBERS]
    if len(parts) == 2 and months:
        year, day = parts if len(parts[0]) == 4 else parts[::-1]
        return {"any": _day(year, months[-1], day)}
    if len(parts) != 3:
        return {}
    a, b, c = parts
    if len(a) == 4:
        return {"any": _day(a, b, c)}
    return {"dmy": _day(c, b, a), "mdy": _day(c, a, b), "ymd": _day(a, b, c)}


def _from_number(text: str) -> Spelling | None:
    if len(text) == 8 and text.isdigit():
        day = _day(text[:4], text[4:6], text[6:])
        return Spelling({"any": day}) if day else None
    count = float(text.replace(",", "."))
    for epoch, unit, least, most in (
        (_EXCEL_EPOCH, DAY_SECONDS, 2e4, 8e4),
        (_UNIX_EPOCH, 1, 5e8, 5e9),
        (_UNIX_EPOCH, 1e-3, 5e11, 5e12),
    ):
        if least <= count <= most:
            days, seconds = divmod(round(count * unit), DAY_SECONDS)
            return Spelling({"any": epoch + days}, seconds)
    return None


def resolve(
    grid: Grid, spellings: dict[Cell, Spelling], rows: dict[Cell, int], setting: str | None
) -> tuple[dict[Cell, int], str]:
    """Each cell's time, in seconds from the year 1, and the order that was used."""
    open_cells = [value for value, spelling in spellings.items() if "any" not in spelling.days]
    order = _choose_order(grid, {value: spellings[value].days for value in open_cells}, rows, setting)
    # Offsets put the hours around a clock change in sequence; whole days keep their local date.
    within_days = len({spelling.seconds for spelling in spellings.values()}) > 1
    base = min(spelling.zone for spelling in spellings.values())
    times = {
        value: spelling.days.get("any", spelling.days.get(order, 0)) * DAY_SECONDS
        + (spelling.seconds - spelling.zone + base if within_days else spelling.seconds)
        for value, spelling in spellings.items()
    }
    return times, order


def _choose_order(grid: Grid, days: dict[Cell, dict[str, int]], rows: dict[Cell, int], setting: str | None) -> str:
    if not days:
        return "any"
    orders = [setting] if setting else ["dmy", "mdy", "ymd"]
    misfits = {order: [value for value in days if order not in days[value]] for order in orders}
    fitting = [order for order in orders if not misfits[order]]
    if not fitting:
        order = min(orders, key=lambda order: len(misfits[order]))
        value = misfits[order][0]
        raise grid.error(
            rows[value],
            f'{shown(value)} is not a date in the order "{order}". Correct it, or data.date_order.',
        )
    doubtful = [value for value in days if len({days[value][order] for order in fitting}) > 1]
    if not doubtful:
        return fitting[0]
    # Over more than twelve dates, a wrong order cannot come out evenly spaced by accident.
    even = [order for order in fitting if _evenly_spaced(sorted({options[order] for options in days.values()}))]
    if len(even) == 1:
        return even[0]
    value = doubtful[0]
    meanings = " or ".join(sorted({str(date.fromordinal(days[value][order])) for order in fitting}))
    choices = " or ".join(f'"{order}"' for order in fitting)
    raise grid.error(rows[value], f"{shown(value)} could be {meanings}. Set data.date_order = {choices}.")


def _evenly_spaced(days: list[int]) -> bool:
    return len(days) > 12 and len({later - earlier for earlier, later in pairwise(days)}) == 1


def as_text(seconds: int) -> str:
    day, rest = divmod(int(seconds), DAY_SECONDS)
    return f"{date.fromordinal(day)} {timedelta(seconds=rest)}".removesuffix(" 0:00:00")
