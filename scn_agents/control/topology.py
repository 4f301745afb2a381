"""Which inventories may communicate, and at what cost. Matrices are [to, from]."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from scn_agents.scenario.network import Network
from scn_agents.scenario.schema import DesignSettings, Link

_OUTSIDE_PENALTY = 10


@dataclass(frozen=True, eq=False)
class Topology:
    reference: np.ndarray
    cost: np.ndarray
    """Neighbours on the grid cost 1."""
    crosses: np.ndarray
    """True between different trees."""


def topology(network: Network, settings: DesignSettings) -> Topology:
    tree, tier = network.forest.tree, network.forest.tier
    distance = np.hypot(tree[:, None] - tree, tier[:, None] - tier)
    crosses = tree[:, None] != tree
    excess = np.maximum(0, distance - settings.reference_radius)
    if settings.reference_links is not None:
        excess[crosses] = np.maximum(excess[crosses], 1)
        for link in settings.reference_links:
            for pair in _pairs(link, network):
                excess[pair] = 0
    cost = distance + _OUTSIDE_PENALTY * excess
    for priced in settings.link_costs:
        for pair in _pairs(priced, network):
            cost[pair] = priced.cost
    return Topology(excess == 0, cost, crosses)


def _pairs(link: Link, network: Network) -> Iterator[tuple[int, int]]:
    to, source = network.site(link.to), network.site(link.source)
    yield to, source
    if link.both_ways:
        yield source, to
