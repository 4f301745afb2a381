"""Which inventories may communicate, and at what cost. Matrices are [to, from]."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from scn_agents.scenario.file.schema import DesignSettings, Link
from scn_agents.scenario.network import Network

_OUTSIDE_PENALTY = 10


@dataclass(frozen=True, eq=False)
class Topology:
    reference: np.ndarray
    cost: np.ndarray
    """Neighbours on the grid cost 1."""


class LinkPrices:
    """It holds only the links that the settings name, so that a large network needs no matrix of all pairs."""

    def __init__(self, network: Network, settings: DesignSettings) -> None:
        self.forest, self.radius, self.listed = network.forest, settings.reference_radius, settings.reference_links
        self.reference: dict[int, dict[int, float]] = {}
        self.costs: dict[int, dict[int, float]] = {}
        for link in self.listed or ():
            for to, source in _pairs(link, network):
                self.reference.setdefault(to, {})[source] = 0
        for priced in settings.link_costs:
            for to, source in _pairs(priced, network):
                self.costs.setdefault(to, {})[source] = priced.cost

    @property
    def named(self) -> np.ndarray:
        """[link, to or from]"""
        pairs = [(to, source) for table in (self.reference, self.costs) for to in table for source in table[to]]
        return np.array(pairs, dtype=int).reshape(-1, 2)

    def between(self, to: np.ndarray, source: np.ndarray) -> Topology:
        tree, tier = self.forest.tree, self.forest.tier
        distance = np.hypot(tree[to, None] - tree[source], tier[to, None] - tier[source])
        excess = np.maximum(0, distance - self.radius)
        if self.listed is not None:
            excess = np.maximum(excess, tree[to, None] != tree[source])
        _overwrite(excess, self.reference, to, source)
        cost = distance + _OUTSIDE_PENALTY * excess
        _overwrite(cost, self.costs, to, source)
        return Topology(excess == 0, cost)


def topology(network: Network, settings: DesignSettings) -> Topology:
    sites = np.arange(network.sites)
    return LinkPrices(network, settings).between(sites, sites)


def _overwrite(matrix: np.ndarray, table: dict[int, dict[int, float]], to: np.ndarray, source: np.ndarray) -> None:
    for row, site in enumerate(to.tolist()):
        for other, value in table.get(site, {}).items():
            matrix[row, source == other] = value


def _pairs(link: Link, network: Network) -> Iterator[tuple[int, int]]:
    to, source = network.site(link.to), network.site(link.source)
    yield to, source
    if link.both_ways:
        yield source, to
