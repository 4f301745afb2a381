"""The error dynamics x⁺ = Ax + Bũ + Dr, y = Cx, with D = −Cᵀ.

A tree's state is its stock errors, then each link's slots less the steady order, oldest first.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from scn_agents.scenario.forest import Forest


@dataclass(frozen=True, eq=False)
class StateSpace:
    A: np.ndarray
    B: np.ndarray
    C: np.ndarray

    @property
    def D(self) -> np.ndarray:
        return -self.C.T


def link_slots(forest: Forest) -> list[slice]:
    """Where each link lies in the state."""
    return [slice(first, first + delay) for first, delay in zip(forest.slot_state, forest.delays, strict=True)]


def drain_matrix(forest: Forest) -> np.ndarray:
    """U, with a 1 at [j, k] if the order of site k comes out of the stock of site j."""
    return (np.arange(len(forest))[:, None] == forest.supplier).astype(float)


def state_space(forest: Forest, perish_rate: ArrayLike) -> StateSpace:
    sites, stocks = np.arange(len(forest)), forest.stock_state
    newest = forest.slot_state + forest.delays - 1
    A, B = np.eye(forest.states, k=1), np.zeros((forest.states, len(sites)))
    A[stocks] = A[newest] = 0
    A[stocks, stocks], A[stocks, forest.slot_state] = 1 - np.asarray(perish_rate, dtype=float), 1
    B[stocks], B[newest, sites] = -drain_matrix(forest), 1
    return StateSpace(A, B, np.eye(forest.states)[stocks])


def consensus_matrix(group: np.ndarray) -> np.ndarray:
    """E, which takes from each stock error the mean of its group."""
    same = group[:, None] == group
    return np.eye(len(group)) - same / same.sum(axis=1)
