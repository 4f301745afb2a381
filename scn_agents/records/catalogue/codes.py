"""Codes and names as another file spells them."""

import re
from collections import defaultdict
from collections.abc import Iterable, Mapping

from scn_agents.records.lists.names import unguarded

BEFORE_VARIANT = " - "
_WHOLE_NUMBER = re.compile(r"0*(\d+)([.,]0+)?")
_CODE_BEFORE_NAME = re.compile(r"\[(.+?)\].*", re.DOTALL)
"""As Odoo shows a product."""


def _spellings(text: str) -> tuple[str, ...]:
    """From the strictest to the most forgiving."""
    bracketed = _CODE_BEFORE_NAME.fullmatch(text)
    bare = unguarded(bracketed[1] if bracketed else text).replace(" ", "")
    number = _WHOLE_NUMBER.fullmatch(bare)
    return text, unguarded(text), bare, number[1] if number else bare


class Codes:
    """`aliases` gives other names of the codes, which count only where no code fits."""

    def __init__(self, codes: Iterable[str], aliases: Mapping[str, Iterable[str]] | None = None) -> None:
        self.all = [code for code in dict.fromkeys(codes) if code]
        self._own = self._index((code, code) for code in self.all)
        self._others = self._index((name, code) for code, names in (aliases or {}).items() for name in names if name)

    @staticmethod
    def _index(pairs: Iterable[tuple[str, str]]) -> dict[tuple[int, str], list[str]]:
        index = defaultdict(list)
        for name, code in dict.fromkeys(pairs):
            for key in enumerate(_spellings(name)):
                index[key].append(code)
        return dict(index)

    def meant(self, text: str) -> list[str]:
        """All the codes that fit equally well."""
        keys = list(enumerate(_spellings(text)))
        fitting = (index[key] for index in (self._own, self._others) for key in keys if key in index)
        return list(dict.fromkeys(next(fitting, ())))

    def count_in(self, texts: Iterable[str]) -> int:
        """How many of the codes these texts name."""
        return len({code for text in set(texts) for code in self.meant(text)[:1]})


def digits_differ(text: str, code: str) -> bool:
    """Whether two spellings are the same only as numbers, as 123 and 00123 are."""
    return _spellings(text)[2] != _spellings(code)[2]
