"""Numbers that are written with a currency or a unit, such as "€ 8,20" and "2 weeks"."""

import re

from scn_agents.clock import DAY, MONTH, YEAR
from scn_agents.records.catalogue.vocabulary import units
from scn_agents.records.cells import numbers
from scn_agents.records.cells.headings import words

NO_VALUE = re.compile(r"|n ?a|# ?n a|nan|nat|null|none|false|tb[acd]|asap|unknown|not stocked|unbekannt")
"""As plain words. Odoo writes an empty field as False."""

_PARTS = re.compile(r"(?P<sign>[-−]?)(?P<before>[^\d(+−-]*?)(?P<number>[-−+(]?[.,]?\d[\d.,'’ ]*[)-]?)(?P<after>\D*)")
_IN_THOUSANDS = re.compile(r"-?[1-9]\d{0,2}([.,]\d{3})+")
_DAYS_IN = {
    units.WORKING_DAYS: 7 / 5,
    units.WEEKS: 7.0,
    units.MONTHS: MONTH / DAY,
    units.YEARS: YEAR / DAY,
    units.HOURS: 1 / 24,
    units.DAYS: 1.0,
}
_PLAIN_UNIT = re.compile(rf"(({units.CURRENCY}|{units.PIECES})( s)? ?)*")
_PACK_UNIT = re.compile(rf"(({units.PACKS}|{units.PIECES}|of|per|x|er|pk) ?)*")


def days_in_heading(heading: str) -> float:
    """The days in the unit that a heading names."""
    text = words(heading)
    named = (days for unit, days in _DAYS_IN.items() if re.search(rf"\b(?![a-z]\b.)({unit})\b", text))
    return next(named, 1.0)


def split_unit(text: str, is_duration: bool, of_a_pack: bool) -> tuple[str, float | None] | None:
    """The number, which may be empty, and the days in its unit if it has one. None if the text is no such thing."""
    if numbers.is_number(text):
        return text, None
    if NO_VALUE.fullmatch(words(text.lower())):
        return "", None
    parts = _PARTS.fullmatch(" ".join(text.split()))
    if not parts:
        return None
    number = parts["sign"] + re.sub(r"[.,]-$", "", parts["number"].strip())  # "8,-" is a round price
    unit = words(f"{parts['before']} {parts['after']}")
    if not numbers.is_number(number):
        return None
    if is_duration:
        return next(((number, days) for name, days in _DAYS_IN.items() if re.fullmatch(name, unit)), None)
    return (number, None) if (_PACK_UNIT if of_a_pack else _PLAIN_UNIT).fullmatch(unit) else None


def without_thousands_marks(counts: list[str]) -> list[str]:
    """Among whole numbers such as 239, "1,652" is one too. A file that writes 239.000 has decimals."""
    marked = [text for text in counts if re.search("[.,]", text)]
    plain = [int(text) for text in counts if text.isascii() and text.isdigit()]
    if not 0 < max(plain, default=0) < 1000 or not all(map(_IN_THOUSANDS.fullmatch, marked)):
        return counts
    return [re.sub("[.,]", "", text) for text in counts]
