"""What each kind of event does to the agents."""

from scn_agents.scenario.network import ANY_SOURCE
from scn_agents.simulation.agents.inventory import Inventory
from scn_agents.simulation.events import Change, Effect


def apply_change(change: Change, inventories: list[Inventory]) -> None:
    """A lasting effect begins with a sign of +1 and ends with −1, so that overlapping ones add up."""
    inventory = inventories[change.site]
    match change.effect:
        case Effect.EMPTY_LINK:
            inventory.link.fail()
        case Effect.EMPTY_INVENTORY:
            inventory.fail()
        case Effect.STOP_SUPPLIER:
            inventory.chain.supplier.outages += change.sign
        case Effect.CLOSE_LINK:
            inventory.link.closures += change.sign
        case Effect.HOLD_BACK:
            inventory.link.hold_back(steps=change.sign)
        case Effect.CUT_COMMUNICATION:
            _cut_communication(change, inventories)


def _cut_communication(change: Change, inventories: list[Inventory]) -> None:
    """Of one link between trees, or without a source, of all those at a site."""
    for reader in inventories:
        for neighbour in reader.ordering_law.neighbours:
            ends = (reader.site, neighbour.inventory.site)
            struck = change.site in ends if change.source == ANY_SOURCE else ends == (change.site, change.source)
            if struck and neighbour.inventory.chain.number != reader.chain.number:
                neighbour.cuts += change.sign
