"""Public holidays, from the `holidays` library. It is imported only where a scenario names a country."""

from collections import Counter
from datetime import date, timedelta
from functools import lru_cache

import numpy as np

from scn_agents.errors import suggestion

MOST_NAMES = 63
_YEARS_OF_NAMES = range(2015, 2036)
_SUNDAY_BEFORE = {1: "Easter Sunday", 50: "Whit Sunday"}
"""By the days from Easter to the Monday after it."""


@lru_cache(maxsize=1024)
def holiday_code(text: str) -> str:
    """A country, or a country and region, as the library spells it. Raises a ValueError if it has no such one."""
    import holidays
    from holidays.registry import COUNTRIES

    country, _, region = text.strip().replace("_", "-").partition("-")
    codes = {name.replace("_", " "): entry[1] for name, entry in COUNTRIES.items()}
    by_alias = {alias.upper(): entry[1] for entry in COUNTRIES.values() for alias in entry[1:]}
    if country.upper() not in by_alias:
        hint = suggestion(country, codes if len(country) > 3 else sorted(codes.values()))
        for name, code in codes.items():
            hint = hint.replace(repr(name), f"{code!r} ({name.title()})")
        raise ValueError(f'unknown country. Give its code, as in "DE", or "DE-BW" with a region. {hint[:-1]}')
    country = by_alias[country.upper()]
    if not region:
        return country
    calendar = holidays.country_holidays(country)
    regions = {own: own for own in calendar.subdivisions} | dict(calendar.subdivisions_aliases)
    for name, own in regions.items():
        if name.casefold() == region.casefold():
            return f"{country}-{own}"
    hint = suggestion(region, regions) if len(region) > 3 else suggestion("", calendar.subdivisions)
    raise ValueError(f"{country} has no region {region!r}. {hint[:-1]}")


@lru_cache(maxsize=4096)
def holidays_in(code: str, year: int) -> dict[date, str]:
    import holidays
    from dateutil.easter import EASTER_ORTHODOX, EASTER_WESTERN, easter

    country, _, region = code.partition("-")
    plain = holidays.country_holidays(country)
    # Without a language, the library would take the names from the machine's locale.
    language = "en_US" if "en_US" in plain.supported_languages else plain.default_language
    listed = holidays.country_holidays(country, region or None, years=year, language=language)
    # Sweden lists every Sunday.
    names = {day: [name for name in listed.get_list(day) if name != "Sunday"] for day in listed}
    found = {day: own[0] for day, own in names.items() if own}
    for sunday in {easter(year, EASTER_WESTERN), easter(year, EASTER_ORTHODOX)} if found else ():
        for days, name in _SUNDAY_BEFORE.items():
            monday = sunday + timedelta(days)
            if any(_follows_easter(own) for own in names.get(monday, ())):
                found.setdefault(monday - timedelta(1), name)
    return found


def _follows_easter(name: str) -> bool:
    """Another holiday may fall on such a Monday by chance."""
    return any(word in name for word in ("Easter", "Whit", "Pentecost", "Holy Spirit", "Family Day"))


@lru_cache(maxsize=16)
def _numbers(codes: tuple[str, ...]) -> dict[str, int]:
    """From fixed years, so that a name has the same number whichever dates are asked for."""
    counts = Counter(name for code in codes for year in _YEARS_OF_NAMES for name in holidays_in(code, year).values())
    commonest = sorted(counts, key=lambda name: (-counts[name], name))[: MOST_NAMES - 1]
    return {name: number for number, name in enumerate(commonest, 1)}


def numbered_days(codes: tuple[str, ...], days: range) -> np.ndarray:
    """[code, day]: 0, or a number for the holiday's name. Rare names share the last. Days count from the year 1."""
    numbers, found = _numbers(tuple(filter(None, codes))), np.zeros((len(codes), len(days)), dtype=np.int64)
    first, last = (date.fromordinal(min(max(day, 0) + 1, date.max.toordinal())).year for day in (days.start, days.stop))
    for row, code in zip(found, codes, strict=True):
        for year in range(first, last + 1) if code else ():
            for day, name in holidays_in(code, year).items():
                if day.toordinal() - 1 in days:
                    row[day.toordinal() - 1 - days.start] = numbers.get(name, MOST_NAMES)
    return found
