"""The error dynamics x⁺ = Ax + Bũ + Dr, y = Cx, with D = −Cᵀ.

A chain's state is its stock errors, then each link's slots less the steady order, oldest first.
"""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import block_diag


@dataclass(frozen=True, eq=False)
class StateSpace:
    A: np.ndarray
    B: np.ndarray
    C: np.ndarray

    @property
    def D(self) -> np.ndarray:
        return -self.C.T


def link_slots(delays: ArrayLike) -> list[slice]:
    """Where each link lies in its chain's state."""
    lengths = np.asarray(delays)
    ends = len(lengths) + np.cumsum(lengths)
    return [slice(int(end - length), int(end)) for end, length in zip(ends, lengths, strict=True)]


def chain_model(delays: ArrayLike, perish_rate: ArrayLike) -> StateSpace:
    links = link_slots(delays)
    stages, states = len(links), links[-1].stop
    A, B = np.zeros((states, states)), np.zeros((states, stages))
    A[:stages, :stages] = np.diag(1 - np.asarray(perish_rate, dtype=float))
    B[:stages] = -np.eye(stages, k=1)
    for stage, link in enumerate(links):
        A[stage, link.start] = 1
        A[link, link] = np.eye(link.stop - link.start, k=1)
        B[link.stop - 1, stage] = 1
    return StateSpace(A, B, np.eye(stages, states))


def network_model(delays: Iterable[ArrayLike], perish_rate: Iterable[ArrayLike]) -> StateSpace:
    chains = [chain_model(*chain) for chain in zip(delays, perish_rate, strict=True)]
    return StateSpace(*(block_diag(*(getattr(chain, name) for chain in chains)) for name in "ABC"))


def consensus_matrix(chains: int, stages: int) -> np.ndarray:
    """E, which takes from each stock error the mean of its stage."""
    return np.kron(np.eye(chains) - 1 / chains, np.eye(stages))
