"""How a heading is recognised, however it is abbreviated or inflected."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property, lru_cache
from itertools import combinations

from scn_agents.records.catalogue.vocabulary.units import (
    CURRENCY,
    DAYS,
    HOURS,
    MONTHS,
    PACKS,
    WEEKS,
    WORKING_DAYS,
    YEARS,
)
from scn_agents.records.cells.headings import any_word, words

HINTED = 9
"""The rank of a heading that only has a telling word."""
WORTH = r"values? amount total \w*wert valeur valor\w* importe importo montant \w*waarde bedrag price cost"
NOT_UNITS = f"{WORTH} days weeks {PACKS.replace('|', ' ')}"

_FILLERS = re.compile(
    r"\b(in|en|em|of|the|de|du|des|del|della|di|da|do|d|l|la|le|el|der|van|per|par|por|pro|default|variant|"
    rf"not editable|ex|excl|net|netto|vat|ht|lcy|{CURRENCY.replace('[$]', 'dollars?')})\b|[€$£¥:]"
)
_TIME_UNITS = re.compile(rf"\b({WORKING_DAYS}|calendar|{DAYS}|{WEEKS}|{MONTHS}|{YEARS}|{HOURS})\b")
_SPELLINGS = {
    "quantity": "qty qte qt qta qtd qtde quant quantities quantite quantites cantidad cant cdad quantita quantidade "
    "menge mge anzahl anz aantal hoeveelheid",
    "date": "dt datum fecha fec data",
    "min": "mini minimum minimal minimale minimo minima mind mindest",
    "max": "maxi maximum maximal maximale maximo maxima massimo massima",
    "no": "n n° nr num number numero nummer nro",
    "code": "cod codigo codice",
    "ref": "reference referencia referenz",
}
"""Languages put these words before or after the others, so their place in a heading says nothing."""
_STANDS_FOR = {spelling: word for word, others in _SPELLINGS.items() for spelling in (word, *others.split())}
_SHORT_FOR = {
    "cde": "commande",
    "cmd": "commande",
    "livr": "livraison",
    "liv": "livraison",
    "appro": "approvisionnement",
    "reappro": "reapprovisionnement",
    "fourn": "fournisseur",
    "frs": "fournisseur",
    "stk": "stock",
    "dispo": "disponible",
    "uds": "unidades",
    "unid": "unidades",
    "pz": "pezzi",
    "voraussichtl": "voraussichtlich",
    "vorauss": "voraussichtlich",
    "vsl": "voraussichtlich",
    "exp": "expiry",
}
_MOST_IMPLIED = 3


@lru_cache(maxsize=2**14)
def _plain(heading: str) -> str:
    text = re.sub(r"\bq (ta|te)\b", "qty", words(heading))  # Q.tà
    return " ".join(_FILLERS.sub(" ", text).split())


def _standard(word: str) -> str:
    """Spelt out, and in the masculine singular: reçues is reçu, and reservada is reservado."""
    word = _STANDS_FOR.get(word) or _SHORT_FOR.get(word, word)
    word = re.sub(r"(?<=\w\w)([eu])es?$", r"\1", word)
    return re.sub(r"(?<=\w\w)(ad|id|at|ut|ist)[ao]s?$", r"\1o", word)


def _key(parts: list[str]) -> str:
    movable = sorted(part for part in parts if part in _SPELLINGS)
    return " ".join(["".join(part for part in parts if part not in _SPELLINGS), *movable])


@dataclass(frozen=True)
class Column:
    """`names` are lists of whole headings, the surest list first, with commas between the headings.

    Failing those, a heading may have one of the words `hints`, and none of `unless`.
    """

    meaning: str
    names: tuple[str, ...]
    hints: str = ""
    unless: str = ""
    is_duration: bool = False
    implied: str = ""
    """Words that a heading may add to a name, and mean the same."""
    resembles: str = ""
    """Words that are too weak to take a column by, but strong enough to warn that it is not used."""
    is_literal: bool = False
    """Whether every word counts: a "price unit" is no "price per unit"."""

    @cached_property
    def _ranks(self) -> dict[str, int]:
        ranks: dict[str, int] = {}
        for rank, names in enumerate(self.names):
            for name in names.split(","):
                parts = (words(name) if self.is_literal else _plain(name)).split()
                ranks.setdefault("".join(parts), rank)
                ranks.setdefault(_key(list(map(_standard, parts))), rank)
        return ranks

    @cached_property
    def _implied(self) -> set[str]:
        return set(map(_standard, self.implied.split()))

    def rank(self, heading: str) -> int | None:
        """Lower is surer, and None is no match. Odoo writes a related record's field as Vendors/Lead Time."""
        if (rank := self._rank_as_a_whole(heading)) is not None:
            return rank
        if _has_word(heading, self.unless):
            return None
        for part in (re.sub(r"[(\[].*?[)\]]", "", heading), heading.rpartition("/")[2]):
            if part != heading and (rank := self._rank_as_a_whole(part)) is not None:
                return rank
        return HINTED if _has_word(heading, self.hints) else None

    def is_named_by(self, heading: str) -> bool:
        return self.rank(heading) not in (None, HINTED)

    def may_be(self, heading: str) -> bool:
        return _has_word(heading, self.resembles) and not _has_word(heading, self.unless)

    def _rank_as_a_whole(self, heading: str) -> int | None:
        plain = words(heading) if self.is_literal else _plain(heading)
        parts = (_TIME_UNITS.sub("", plain) if self.is_duration else plain).split()
        return next((self._ranks[key] for key in self._keys(parts) if key and key in self._ranks), None)

    def _keys(self, parts: list[str]) -> Iterator[str]:
        """As it is written, then in standard words, and then without more and more of the implied ones."""
        yield "".join(parts)
        standard = list(map(_standard, parts))
        implied = sorted(self._implied.intersection(standard))
        for count in range(_MOST_IMPLIED + 1):
            for dropped in combinations(implied, count):
                yield _key([part for part in standard if part not in dropped])


def _has_word(heading: str, choices: str) -> bool:
    return bool(choices and any_word(choices).fullmatch(words(heading)))
