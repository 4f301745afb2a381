"""A stock report that has a sheet for each place, named after it."""

from scn_agents.errors import InputError
from scn_agents.records.catalogue.codes import Codes
from scn_agents.records.catalogue.listing import Listing
from scn_agents.records.catalogue.places import PlaceNames, is_named_like_a_depot
from scn_agents.records.catalogue.sheets import joined, possible_sheets, table_in
from scn_agents.records.catalogue.sites import SiteDirectory
from scn_agents.records.catalogue.vocabulary import PLACE, STOCK
from scn_agents.records.formats.grid import label
from scn_agents.records.formats.text import folded
from scn_agents.records.tables.table import Table


def join_sheets_of_places(listing: Listing, sites: SiteDirectory) -> None:
    """Leaves any other file as it is."""
    if not listing.sheets or listing.settings.place:
        return
    wanted, places = listing.wanted(STOCK), Codes(sites.known_places.all)
    renamed = {folded(name): place for name, place in (listing.settings.places or {}).items()}
    possible = possible_sheets(listing.sheets, wanted, sites.possible_products)
    meant = {title: renamed.get(folded(title), title) for title in listing.sheets if title in possible}
    tables = {}
    for title in (title for title, place in meant.items() if place):
        table = table_in(listing.sheets[title], wanted)
        if table is None or _places_in(table, places) - set(places.meant(meant[title])):
            return
        tables[title] = table
    if places.count_in(meant.values()):
        listing.warnings += [f"{listing.path}, {text}" for title in tables for text in listing.sheets[title].warnings]
        listing.take(joined(tables))


def _places_in(table: Table, places: Codes) -> set[str]:
    """Those that its own headings or its column of places name."""
    columns = [column for column, name in enumerate(table.header) if PLACE.is_named_by(name)]
    texts = {label(value) for column in columns for value in table.sample(column)} | set(table.header)
    return {place for text in texts for place in places.meant(text)}


def refuse_doubtful_depot(listing: Listing, sites: SiteDirectory, names: PlaceNames) -> None:
    """The one sheet without sales may as well sum up the others."""
    named = {folded(name) for name in (*sites.known_places.depots, *(listing.settings.places or ()))}
    for title, place in names.meant.items():
        if place in sites.known_places.depots and folded(title) not in named and not is_named_like_a_depot(title):
            raise InputError(
                f"{listing.path}: is the sheet {title!r} the depot's stock? In the scenario file, under "
                f'[exports.stock], set places = {{ "{title}" = "{place}" }}, or "" to leave the sheet out.'
            )
