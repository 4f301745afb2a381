"""The series that a list means by the name of a site, a place or a product."""

import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Literal

from scn_agents.records.formats.text import folded

Role = Literal["site", "place", "product"]

_FORMULA_GUARD = re.compile(r"""^'|(?<=[;\t\r\n])'(?=[ "]*[=+\-@])""")
"""Our own CSV files put an apostrophe wherever a spreadsheet could take the rest of a name for a formula."""


def unguarded(name: str) -> str:
    return folded(_FORMULA_GUARD.sub("", name))


class SeriesNames:
    """`aliases` holds, for each site with a record, what else it is called: its chain, and its column of the sales."""

    def __init__(self, aliases: Mapping[str, Sequence[str]]) -> None:
        self.sites = list(aliases)
        self.have_parts = any(" / " in site for site in aliases)
        self._own = {unguarded(site): {site} for site in aliases} | {site: {site} for site in aliases}
        self._by_role: dict[Role, dict[str, set[str]]] = defaultdict(lambda: defaultdict(set))
        for site, others in aliases.items():
            for name in {site, *others}:
                parts = unguarded(name).split(" / ")
                self._by_role["site"][" / ".join(parts)].add(site)
                for cut in range(1, max(len(parts), 2)):
                    for key in (parts[cut - 1], " / ".join(parts[:cut])):
                        self._by_role["place"][key].add(site)
                    for key in (parts[cut], " / ".join(parts[cut:])) if len(parts) > 1 else parts:
                        self._by_role["product"][key].add(site)

    def named(self, name: str) -> set[str]:
        """The sites that have this whole name."""
        key = unguarded(name)
        return self._own.get(name) or self._own.get(key) or self._by_role["site"].get(key, set())

    def matching(self, name: str, role: Role) -> set[str]:
        """A column of sites may name a place or a product too, and one of places a whole site."""
        key = unguarded(name)
        if role == "site":
            return self.named(name) or self._by_role["place"].get(key) or self._by_role["product"].get(key, set())
        return self._by_role[role].get(key) or self.named(name)
