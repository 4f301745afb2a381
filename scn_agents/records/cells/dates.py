"""Dates and times, with the order of day and month decided once for the whole file.

General date parsers decide cell by cell, and so read 01/02 and 13/02 in one column differently.
"""

import re
import unicodedata
from dataclasses import dataclass
from datetime import date

from scn_agents.records.cells import numbers
from scn_agents.records.formats.grid import Cell, label
from scn_agents.records.moments import DAY_SECONDS

_EXCEL_EPOCH = date(1899, 12, 30).toordinal()
_UNIX_EPOCH = date(1970, 1, 1).toordinal()
NUMERIC_TIMES = ((_EXCEL_EPOCH, DAY_SECONDS, 2e4, 8e4), (_UNIX_EPOCH, 1, 5e8, 5e9), (_UNIX_EPOCH, 1e-3, 5e11, 5e12))
"""Times as numbers: the day on which they begin, the seconds in one, and the range that is taken for them."""

# In European languages and Turkish, without accents.
_MONTHS = (
    "january januar janner janvier enero gennaio janeiro januari январь января styczen stycznia ocak ιανουαριος "
    "ιανουαριου",
    "february februar fevrier febrero febbraio fevereiro februari февраль февраля luty lutego subat φεβρουαριος "
    "φεβρουαριου",
    "march marz mrz mars marzo marco maart mrt marts март марта marzec marca μαρτιος μαρτιου",
    "april avril abril aprile апрель апреля kwiecien kwietnia nisan απριλιος απριλιου",
    "may mai mayo maggio maio mei maj maja маи мая mayıs mayis μαιος μαιου",
    "june juni juin junio giugno junho июнь июня czerwiec czerwca haziran ιουνιος ιουνιου",
    "july juli juillet julio luglio julho июль июля lipiec lipca temmuz ιουλιος ιουλιου",
    "august aout agosto augustus augusti август августа sierpien sierpnia agustos αυγουστος αυγουστου",
    "september septembre septiembre settembre setembro сентябрь сентября wrzesien wrzesnia eylul σεπτεμβριος "
    "σεπτεμβριου",
    "october oktober octobre octubre ottobre outubro октябрь октября pazdziernika ekim οκτωβριος οκτωβριου",
    "november novembre noviembre novembro ноябрь ноября listopada kasım kasim νοεμβριος νοεμβριου",
    "december dezember desember decembre diciembre dicembre dezembro декабрь декабря grudzien grudnia aralık "
    "δεκεμβριος δεκεμβριου",
)
_MONTH_NUMBERS = {
    name[:length]: number
    for number, names in enumerate(_MONTHS, 1)
    for name in names.split()
    for length in range(3, len(name) + 1)
    if name[:length] not in ("jui", "ιου")
}
_WEEKDAYS = """monday tuesday wednesday thursday friday saturday sunday montag dienstag mittwoch donnerstag freitag
samstag sonntag lundi mardi mercredi jeudi vendredi samedi dimanche lunes martes miercoles jueves viernes sabado
domingo lunedi martedi mercoledi giovedi venerdi sabato domenica maandag dinsdag woensdag donderdag vrijdag
zaterdag zondag"""
_FILLERS = {name[:length] for name in _WEEKDAYS.split() for length in range(2, len(name) + 1)}
_FILLERS |= {"st", "nd", "rd", "th", "er", "of", "de", "at", "г", "年", "月", "日"}
_TIME = re.compile(
    r"(?:^|[\st,_])(?P<hour>\d{1,2})(?=:|\s*[ap]\.?m)(?::(?P<minute>\d\d)(?::(?P<second>\d\d)(?:[.,](?P<fraction>\d+))?)?)?"
    r"\s*(?:(?P<half>[ap])\.?m\.?)?\s*(?:z|utc|gmt|uhr|h)?\s*(?:(?P<zone>[+-]\d\d):?(?P<zone_minute>\d\d)?)?$"
)


@dataclass(frozen=True)
class ParsedDate:
    """What one cell could mean: a day number for each order of its parts that is a real date."""

    days: dict[str, int]
    seconds: int = 0
    zone: int = 0
    is_month: bool = False
    """Whether it names a month and no day."""


def _plain(value: Cell) -> str:
    text = unicodedata.normalize("NFKD", label(value).lower())
    return "".join(character for character in text if not unicodedata.combining(character)).lstrip("'")


def _clock(match: re.Match[str]) -> int | None:
    hour, minute, second = (int(match[part] or 0) for part in ("hour", "minute", "second"))
    if match["half"]:
        if not 1 <= hour <= 12:
            return None
        hour = hour % 12 + 12 * (match["half"] == "p")
    seconds = hour * 3600 + minute * 60 + second + ((match["fraction"] or "0") >= "5")
    return seconds if minute < 60 and second < 60 and seconds <= DAY_SECONDS else None


def month_number(value: Cell) -> int | None:
    """For a cell that holds only the name of a month."""
    text = _plain(value).rstrip(".")
    numbered = re.fullmatch(r"(1[0-2]|0?[1-9])[月월]", unicodedata.normalize("NFC", text))
    return int(numbered[1]) if numbered else _MONTH_NUMBERS.get(text)


def lacks_year(value: Cell) -> bool:
    """For a cell such as 31-Jan or 31.01."""
    match = re.fullmatch(r"\d\d?[-./ ]+(\d\d?|[^\W\d_]+)\.?", _plain(value))
    return bool(match and (match[1].isdigit() or match[1] in _MONTH_NUMBERS))


def is_weekday(value: Cell) -> bool:
    return len(text := _plain(value).rstrip(".")) > 1 and text in _FILLERS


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


def parse(value: Cell, numbers_too: bool = False) -> ParsedDate | None:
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
    days = {order: day for order, day in _days_by_order(text).items() if day}
    if not days and not clock and (first := _month(text)):
        return ParsedDate({"any": first}, is_month=True)
    return ParsedDate(days, seconds, zone) if days and seconds is not None else None


def _month(text: str) -> int | None:
    """The first day of a month such as 2024-01, 01/2024, 2024M01, Jan 2024 or Jan-24."""
    if match := re.fullmatch(r"((?:19|20)\d\d)\s*[-/m年]\s*(\d\d?)月?", text):
        return _day(match[1], match[2], "1")
    if match := re.fullmatch(r"(\d\d?)[-/]((?:19|20)\d\d)", text):
        return _day(match[2], match[1], "1")
    match = re.fullmatch(r"(?P<name>[^\W\d_]+)[-./ ']*(?:de )?(?P<year>\d\d|\d{4})", text)
    match = match or re.fullmatch(r"(?P<year>\d{4})[-./ ]*(?P<name>[^\W\d_]+)\.?", text)
    month = match and _MONTH_NUMBERS.get(match["name"])
    return _day(match["year"], str(month), "1") if match and month else None


def _days_by_order(text: str) -> dict[str, int | None]:
    if week := re.fullmatch(r"([12]\d{3})[-_ ]?k?w ?(\d\d?)", text):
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


def _from_number(text: str) -> ParsedDate | None:
    if len(text) == 8 and text.isdigit():
        day = _day(text[:4], text[4:6], text[6:])
        return ParsedDate({"any": day}) if day else None
    if len(text) == 6 and (first := _month(f"{text[:4]}-{text[4:]}")):
        return ParsedDate({"any": first}, is_month=True)
    count = float(text.replace(",", "."))
    for epoch, unit, least, most in NUMERIC_TIMES:
        if least <= count <= most:
            days, seconds = divmod(round(count * unit), DAY_SECONDS)
            return ParsedDate({"any": epoch + days}, seconds)
    return None
