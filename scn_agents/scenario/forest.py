"""The shape of a network: who supplies whom, after what delay, and where each site lies in the error state."""

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np

OUTSIDE = -1


def _spans(sizes: np.ndarray) -> list[slice]:
    return [slice(start, stop) for start, stop in pairwise([0, *np.cumsum(sizes).tolist()])]


def depth_first(supplier: np.ndarray) -> list[int]:
    """Each top site and then all below it, with siblings in their order. Sites on or under a cycle are left out."""
    supplied: list[list[int]] = [[] for _ in range(len(supplier) + 1)]
    for site, above in enumerate(supplier.tolist()):
        supplied[above].append(site)
    order, waiting = [], supplied[OUTSIDE][::-1]
    while waiting:
        order.append(waiting.pop())
        waiting += supplied[order[-1]][::-1]
    return order


@dataclass(frozen=True, eq=False)
class Forest:
    """Arrays have an entry for each site, and the sites of a tree lie together."""

    supplier: np.ndarray
    """The site above, or OUTSIDE."""
    delays: np.ndarray

    def __len__(self) -> int:
        return len(self.supplier)

    @cached_property
    def walk(self) -> np.ndarray:
        """The sites depth first. Random draws are dealt in this order, so that the order of a file changes none."""
        return np.array(depth_first(self.supplier))

    @cached_property
    def tops(self) -> np.ndarray:
        return np.flatnonzero(self.supplier == OUTSIDE)

    @cached_property
    def tree(self) -> np.ndarray:
        return np.cumsum(self.supplier[self.walk] == OUTSIDE) - 1

    @cached_property
    def trees(self) -> list[slice]:
        return _spans(np.bincount(self.tree))

    @cached_property
    def depth(self) -> np.ndarray:
        """1 at the top."""
        depth, supplier = [0] * (len(self) + 1), self.supplier.tolist()
        for site in self.walk.tolist():
            depth[site] = depth[supplier[site]] + 1
        return np.array(depth[:-1])

    @cached_property
    def _upwards(self) -> list[np.ndarray]:
        return [np.flatnonzero(self.depth == depth) for depth in range(self.depth.max(), 1, -1)]

    @cached_property
    def tier(self) -> np.ndarray:
        """0 for a site with none below it."""
        return self.highest_below(np.ones(len(self), dtype=int))

    @cached_property
    def branches(self) -> np.ndarray:
        """How many sites each supplies."""
        return np.bincount(self.supplier + 1, minlength=len(self) + 1)[1:]

    @cached_property
    def supplied(self) -> list[np.ndarray]:
        return np.split(np.argsort(self.supplier, kind="stable")[len(self.tops) :], np.cumsum(self.branches)[:-1])

    def below(self, values: np.ndarray) -> np.ndarray:
        """For each site, the sum over it and all sites below it, along the first axis."""
        total = np.array(values, dtype=float)
        for sites in self._upwards:
            np.add.at(total, self.supplier[sites], total[sites])
        return total

    def highest_below(self, lengths: np.ndarray) -> np.ndarray:
        """The greatest sum of `lengths` on a way down from each site, without the site's own."""
        longest = np.zeros_like(lengths)
        for sites in self._upwards:
            np.maximum.at(longest, self.supplier[sites], longest[sites] + lengths[sites])
        return longest

    def path(self, site: int) -> list[int]:
        """The site, its supplier, and so on to the top."""
        sites = [site]
        while self.supplier[sites[-1]] != OUTSIDE:
            sites.append(int(self.supplier[sites[-1]]))
        return sites

    @cached_property
    def lineage(self) -> tuple[np.ndarray, np.ndarray]:
        """Every pair of a site and one at or below it."""
        upper, lower = [np.arange(len(self))], [np.arange(len(self))]
        while (inner := self.supplier[upper[-1]] != OUTSIDE).any():
            upper.append(self.supplier[upper[-1][inner]])
            lower.append(lower[-1][inner])
        return np.concatenate(upper), np.concatenate(lower)

    def part(self, trees: slice) -> "Forest":
        """The sites of some whole, consecutive trees, numbered from 0."""
        supplier = self.supplier[trees]
        return Forest(np.where(supplier == OUTSIDE, OUTSIDE, supplier - trees.start), self.delays[trees])

    def of_sites(self, sites: np.ndarray) -> "Forest":
        """The same for any whole trees, whose sites are given in order."""
        supplier = self.supplier[sites]
        return Forest(np.where(supplier == OUTSIDE, OUTSIDE, np.searchsorted(sites, supplier)), self.delays[sites])

    @property
    def states(self) -> int:
        return len(self) + int(self.delays.sum())

    @cached_property
    def tree_states(self) -> list[slice]:
        return _spans(np.bincount(self.tree, self.delays + 1).astype(int))

    @cached_property
    def stock_state(self) -> np.ndarray:
        """A tree's error state is its stocks, then each link's slots, oldest first."""
        shift = np.array(
            [states.start - sites.start for states, sites in zip(self.tree_states, self.trees, strict=True)]
        )
        return np.arange(len(self)) + shift[self.tree]

    @cached_property
    def slot_state(self) -> np.ndarray:
        """Where each link's oldest slot lies in the error state."""
        return np.cumsum(self.delays) - self.delays + np.array([sites.stop for sites in self.trees])[self.tree]

    @cached_property
    def state_site(self) -> np.ndarray:
        sites = np.arange(len(self))
        return self.state(sites, np.repeat(sites, self.delays, axis=0))

    def state(self, stocks: np.ndarray, slots: np.ndarray) -> np.ndarray:
        """An entry for each site and one for each slot, in the order of the error state."""
        state = np.empty((self.states, *stocks.shape[1:]), dtype=np.result_type(stocks, slots))
        is_slot = np.ones(self.states, dtype=bool)
        is_slot[self.stock_state] = False
        state[self.stock_state], state[is_slot] = stocks, slots
        return state

    def are_parallel_chains(self, group: np.ndarray) -> bool:
        """Whether this is the paper's network: chains of one length, which are to agree stage by stage."""
        stages = int(self.depth.max())
        alike = len(set(zip(group.tolist(), self.depth.tolist(), strict=True))) == len(set(group.tolist())) == stages
        return alike and self.branches.max() <= 1 and len(self) == stages * len(self.tops)
