"""The sites that an event names, or draws from."""

import numpy as np

from scn_agents import limits
from scn_agents.errors import InputError
from scn_agents.scenario.file.fields import Place
from scn_agents.scenario.file.schema import DEMAND_EVENTS, Event
from scn_agents.scenario.network import ANY_SOURCE, PlacedEvent, Places


def place_event(event: Event, field: str, places: Places, customers: np.ndarray, steps: int) -> PlacedEvent:
    sites, kind = places.forest.walk, "sites"
    if event.kind == "supplier-outage":
        sites, kind = places.forest.tops, "outside suppliers"
    elif event.kind in DEMAND_EVENTS:
        sites, kind = customers, "sites with customers"
    if event.sites:
        sites = np.array([_named(event, place, f"{field}.sites", places) for place in event.sites])
    if event.count and event.distinct and event.count > len(sites):
        raise InputError(
            f"{field}.count = {event.count}, but there are {len(sites)} {kind}. "
            "Lower it, or allow repeats with distinct = false."
        )
    hits = (event.count or len(sites)) * max(1, (event.rate or 0) * steps)
    if hits > limits.EVENT_HITS:
        raise InputError(
            f"{field} strikes about {hits:,.0f} times a run, over the limit of {limits.EVENT_HITS:,}. "
            "Lower its rate or count."
        )
    return PlacedEvent(event, sites, places.site(event.source, f"{field}.from") if event.source else ANY_SOURCE)


def _named(event: Event, place: Place, field: str, places: Places) -> int:
    at_supplier = event.kind == "supplier-outage"
    if (at_supplier or event.kind in DEMAND_EVENTS) and place in places.tree_numbers:
        return int(places.forest.tops[places.tree_numbers[str(place)]])
    site = places.site(place, field)
    top = places.forest.path(site)[-1]
    if at_supplier and site != top and isinstance(place, str):
        raise InputError(
            f"{field}: {place!r} has no outside supplier. Name the top site, {places.names[top]!r}, "
            'or use kind = "link-closure".'
        )
    return top if at_supplier else site
