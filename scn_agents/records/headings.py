"""What headings and labels mean. Each pattern matches the whole of a folded text."""

import re

_SUM = r"(grand |sub ?)?(totals?|sum|summe|gesamt\w*|totaal|totale|suma|somme|insgesamt)"

DATE = re.compile(r"(.* )?(date|datum|fecha|data|datetime|timestamp|zeitstempel)( .*)?")
MAYBE_DATE = re.compile(r".*(date|datum|fecha|timestamp).*|data|day|tag|jour|time|period|zeitstempel")
TIME = re.compile(r"(hour|hr|time|stunde|uhrzeit|zeit|heure|hora|ora|uur|tijd)( (of day|ending|beginning))?")
COUNTER = re.compile(r"|#|t|index|row|step|period|day|week|hour|time|tag|woche|jour|semaine|unnamed: 0")
CALENDAR = re.compile(r"year|month|quarter|weekday|day of \w+|dow|kw|week (no\.?|number)|jahr|monat|wochentag|id")
SITE = re.compile(
    r"(site|store|shop|location|branch|outlet|chain|warehouse|depot|plant|restaurant|customer|filiale|standort|lager"
    r"|magasin|tienda).{0,11}"
)
QUANTITY = re.compile(r".*(quantit|qty|demand|units|menge|anzahl|absatz|pieces|stück|sold|cantidad).*")
MONEY = re.compile(r"(.*\W)?(price|revenue|turnover|cost|margin|preis|umsatz|prix|precio|eur|usd|gbp)(\W.*)?|.*[€$£].*")
TOTAL = re.compile(rf"({_SUM}|all)( (all|shops|stores|sites|sales|units|demand))?:?")
"""A site or a column that only adds up the others."""
SUMMARY = re.compile(rf"({_SUM}|average|mean|mittelwert|min|max|count|rows)\b.*|.* total:?")
"""The label of a row that has no date and is no data."""
