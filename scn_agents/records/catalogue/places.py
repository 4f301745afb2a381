"""Which shop or depot an export means by the name of a place."""

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from difflib import get_close_matches

from scn_agents.errors import some_names
from scn_agents.records.catalogue.codes import Codes
from scn_agents.records.catalogue.listing import Listing
from scn_agents.records.cells import headings
from scn_agents.records.formats.text import folded

_SUBDIVISION = re.compile(r"\s*[/:]\s*| - ")
"""As in Odoo's "North/Stock/Shelf 1" and ERPNext's "North - ACME"."""
_WAREHOUSE = headings.any_word(
    r"\w*warehouse wh whse depot dc \w*lager entrepot almacen magazzino armazem magazijn склад 仓库"
)


@dataclass(frozen=True)
class KnownPlaces:
    shops: Sequence[str]
    """Sales that name no place have one shop, whose name is empty."""
    depots: Sequence[str]

    @property
    def all(self) -> list[str]:
        return [*self.shops, *self.depots]

    def listed(self) -> str:
        return some_names([repr(place) for place in self.all if place], 12) or "one place without a name"


@dataclass(frozen=True)
class PlaceNames:
    meant: dict[str, str]
    """For each name in the export, the scenario's."""
    unknown: list[str]
    """Those that `places` leaves out are in neither."""


def match_places(
    listing: Listing, names: Sequence[str], known: KnownPlaces, depot_names: Collection[str] = ()
) -> PlaceNames:
    """The depot is the place that has its name or one of `depot_names`, or else the one that has no sales."""
    codes = Codes(known.all, dict.fromkeys(known.depots[:1], depot_names))
    renamed = {folded(name): place for name, place in (listing.settings.places or {}).items()}
    meant, unknown = {}, []
    for name in filter(None, dict.fromkeys(names)):
        if (own := renamed.get(folded(name), name)) == "":
            continue
        fitting = codes.meant(own) or [place for part in _SUBDIVISION.split(own) for place in codes.meant(part)]
        if len(set(fitting)) == 1:
            meant[name] = fitting[0]
        else:
            unknown.append(name)
    nameless_shop = list(known.shops) == [""]
    if len(known.depots) == 1 and known.depots[0] not in meant.values():
        possible = [name for name in unknown if not _is_misspelt(name, set(known.shops) - set(meant.values()))]
        if nameless_shop:
            possible = [name for name in possible if is_named_like_a_depot(name)]
        if len({folded(_SUBDIVISION.split(name)[0]) for name in possible}) == 1:
            meant |= dict.fromkeys(possible, known.depots[0])
    unknown = [name for name in unknown if name not in meant]
    if nameless_shop and (len(unknown) == 1 or set(known.depots) <= set(meant.values())):
        if len(unknown) > 1:
            listing.warn(f"the sales name no place, so these count as one: {some_names(list(map(repr, unknown)))}.")
        return PlaceNames(meant | dict.fromkeys(unknown, ""), [])
    return PlaceNames(meant, unknown)


def is_named_like_a_depot(name: str) -> bool:
    return bool(_WAREHOUSE.fullmatch(headings.words(name)))


def _is_misspelt(name: str, shops: Collection[str]) -> bool:
    return bool(get_close_matches(folded(name), [folded(shop) for shop in shops], cutoff=0.85))


def unknown_place(listing: Listing, name: str, known: KnownPlaces) -> str:
    """What to say of such a place, after its name."""
    return (
        f"is none of the scenario's places, which are {known.listed()}. Correct it, or say which is meant, as in "
        f'{listing.prefix}places = {{ "{name}" = "{known.all[-1]}" }}; "" leaves its rows out.'
    )
