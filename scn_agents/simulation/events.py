"""When and where a run's events strike, and the changes that the engines apply for them."""

from collections.abc import Iterable
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from scn_agents.scenario.file.schema import DEMAND_EVENTS, Event
from scn_agents.scenario.network import ANY_SOURCE, Network


class Strike(NamedTuple):
    """One event at one site."""

    event: int
    kind: str
    site: int
    start: int
    duration: int | None = None
    factor: float = 1.0
    source: int = ANY_SOURCE


class Effect(IntEnum):
    EMPTY_LINK = 0
    EMPTY_INVENTORY = 1
    STOP_SUPPLIER = 2
    CLOSE_LINK = 3
    CUT_COMMUNICATION = 4
    HOLD_BACK = 5


class Change(NamedTuple):
    step: int
    effect: Effect
    site: int
    source: int
    sign: int
    """+1 begins a lasting effect and −1 ends it, so that overlapping ones add up. For HOLD_BACK, the steps."""


_EFFECTS = {
    "transport-failure": Effect.EMPTY_LINK,
    "inventory-failure": Effect.EMPTY_INVENTORY,
    "supplier-outage": Effect.STOP_SUPPLIER,
    "link-closure": Effect.CLOSE_LINK,
    "communication-loss": Effect.CUT_COMMUNICATION,
}


def draw_strikes(number: int, network: Network, rng: np.random.Generator) -> list[Strike]:
    placed = network.events[number]
    event, strikes = placed.table, []
    factor = 1.0 if event.factor is None else event.factor
    for start in _start_times(event, network.steps, rng):
        sites = rng.choice(placed.sites, event.count, replace=not event.distinct) if event.count else placed.sites
        if event.kind in DEMAND_EVENTS:
            upper, lower = network.forest.lineage
            sites = np.intersect1d(lower[np.isin(upper, sites)], network.customers)
        strikes += [
            Strike(number, event.kind, site, start, event.duration, factor, placed.source)
            for site in dict.fromkeys(sites.tolist())
        ]
    return strikes


def _start_times(event: Event, steps: int, rng: np.random.Generator) -> Iterable[int]:
    if event.at is not None:
        start = event.at if isinstance(event.at, int) else int(rng.integers(*event.at["uniform"], endpoint=True))
        if start < steps:
            yield start
    elif event.rate:
        start = -1
        while (start := start + int(rng.geometric(event.rate))) < steps:
            yield start


def changes(strikes: Iterable[Strike]) -> list[Change]:
    """In order of time. Demand events have none: they act on the drawn demand."""
    found = []
    for strike in strikes:
        if strike.kind == "late-delivery":
            found.append(Change(strike.start, Effect.HOLD_BACK, strike.site, strike.source, strike.duration or 0))
        elif (effect := _EFFECTS.get(strike.kind)) is not None:
            found.append(Change(strike.start, effect, strike.site, strike.source, +1))
            if strike.duration:
                found.append(Change(strike.start + strike.duration, effect, strike.site, strike.source, -1))
    return sorted(found)
