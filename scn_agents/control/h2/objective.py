"""The network's mean squared error, and the share of it that falls to some of its trees."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from scn_agents.control.design import customers_by_tree
from scn_agents.control.h2.demand_model import Autoregression
from scn_agents.control.h2.problem import H2Problem
from scn_agents.control.linear_model import StateSpace, consensus_matrix, state_space
from scn_agents.control.theory.riccati import solve_riccati
from scn_agents.control.topology import LinkPrices
from scn_agents.errors import DesignError
from scn_agents.scenario.file.schema import DesignSettings
from scn_agents.scenario.forest import Forest
from scn_agents.scenario.network import Network

_UNMODELLED = 0.25
"""Noise on every state, as a share of the tree's modelled noise. It stands for shortages, clipping and failures."""


@dataclass(frozen=True, eq=False)
class Subproblem:
    """Some trees. The state of `problem` is that of `plant`, and then each last demand error."""

    trees: list[int]
    sites: np.ndarray
    forest: Forest
    plant: StateSpace
    problem: H2Problem
    local: np.ndarray
    """[order, state]: True within a tree."""
    group: np.ndarray | None
    """None for a part of a larger network."""

    @property
    def is_whole(self) -> bool:
        return self.group is not None

    @property
    def output(self) -> np.ndarray:
        """The consensus error of a whole network, and else the stock errors, which bound it."""
        return self.plant.C if self.group is None else consensus_matrix(self.group) @ self.plant.C

    @cached_property
    def local_optimum(self) -> np.ndarray:
        """Each tree's LQR gain, which is the best that can be done without links."""
        problem, F = self.problem, np.zeros(self.local.shape)
        for sites in self.forest.trees:
            own = np.flatnonzero(self.local[sites.start])
            A, B = problem.A[np.ix_(own, own)], problem.B[own, sites]
            R = problem.r * np.eye(B.shape[1])
            if (P := solve_riccati(A, B, problem.Q[np.ix_(own, own)], R)) is None:
                raise too_slow()
            F[sites, own] = -np.linalg.solve(R + B.T @ P @ B, B.T @ P @ A)
        return F


def too_slow() -> DesignError:
    return DesignError("The weights leave the loop too slow to settle. Lower design.order_weight.")


class Objective:
    """Trees that no link joins move independently, so the shares of separate parts add up to the whole."""

    def __init__(self, network: Network, settings: DesignSettings, models: list[Autoregression]) -> None:
        self.network, self.settings, self.prices = network, settings, LinkPrices(network, settings)
        forest, self.demands = network.forest, customers_by_tree(network)
        self.persistence = np.array([model.persistence for model in models])
        self.innovation = np.array([model.innovation_variance for model in models])
        self.losses = network.noise.loss.cv**2 * (network.transport_loss**2 + network.inventory_loss**2)
        typical = forest.below(network.by_site(self.innovation / (1 - self.persistence**2)))
        typical += (np.bincount(forest.tree, self.losses) / np.bincount(forest.tree))[forest.tree]
        self.scale, self.unmodelled = typical.max(), _UNMODELLED * np.maximum(typical, 1e-4 * typical.max())
        self.group_size = np.bincount(network.group)[network.group]

    def weights(self, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
        """A block of E + tracking_weight × (I − E), between these sites' stock errors."""
        group, I = self.network.group, rows[:, None] == columns
        means = (group[rows, None] == group[columns]) / self.group_size[columns]
        return I - means + self.settings.tracking_weight * means

    def of(self, trees: list[int]) -> Subproblem:
        """The trees are given in order."""
        network = self.network
        sites = np.r_[tuple(network.forest.trees[tree] for tree in trees)]
        demands = np.concatenate([self.demands[tree] for tree in trees])
        forest, customers = network.forest.of_sites(sites), np.searchsorted(sites, network.customers[demands])
        plant, count = state_space(forest, network.perish_rate[sites]), len(demands)
        persistence, demand = np.diag(self.persistence[demands]), plant.D[:, customers]
        A = np.block([[plant.A, demand @ persistence], [np.zeros((count, forest.states)), persistence]])
        B, C = np.pad(plant.B, ((0, count), (0, 0))), np.pad(plant.C, ((0, 0), (0, count)))
        entry = np.vstack([demand, np.eye(count)])
        W = entry * self.innovation[demands] @ entry.T + C.T * self.losses[sites] @ C
        W += np.diag(np.concatenate([self.unmodelled[sites][forest.state_site], np.full(count, 1e-6 * self.scale)]))
        problem = H2Problem(A, B, C.T @ self.weights(sites, sites) @ C, self.settings.order_weight, W / self.scale)
        local = forest.tree[:, None] == forest.tree[np.concatenate([forest.state_site, customers])]
        group = network.group if len(sites) == network.sites else None
        return Subproblem(trees, sites, forest, plant, problem, local, group)

    def link_costs(self, to: np.ndarray, source: np.ndarray) -> np.ndarray:
        """Infinite where no link is allowed."""
        links = self.prices.between(to, source)
        return np.where(links.reference | (self.settings.topology == "soft"), links.cost, np.inf)
