"""The error dynamics x⁺ = Ax + Bũ + Dr, y = Cx, with D = −Cᵀ.

A tree's state is its stock errors, then each link's slots less the steady order, oldest first.
"""

import logging
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from scn_agents.errors import InputError
from scn_agents.scenario.forest import Forest
from scn_agents.scenario.scenario import Scenario, check_scenario

if TYPE_CHECKING:
    import pandas as pd

_MOST_STATES = 15_000
IGNORES_SUPPLY = (
    "The linear model ignores shelf life, uncertain lead times, express sources and suppliers' terms, and so do γ² and "
    "every certificate."
)

log = logging.getLogger(__name__)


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
    return StateSpace(A, B, (stocks[:, None] == np.arange(forest.states)).astype(float))


@dataclass(frozen=True, eq=False, repr=False)
class LinearModel(StateSpace):
    """x⁺ = Ax + Bũ + Dr, with the stock errors y = Cx and the consensus error z = Ey."""

    E: np.ndarray
    states: "pd.DataFrame"
    """For each state its `site`, `chain`, `stage` and `kind`, and its `slot`: 0 for a stock, s for the s-th arrival."""

    def __repr__(self) -> str:
        return f"LinearModel(states={len(self.A)}, sites={len(self.C)})"


def linear_model(scenario: Scenario) -> LinearModel:
    """The matrices of the plant as planned. Orders, disturbances and outputs have an entry for each site."""
    import pandas as pd

    check_scenario(scenario)
    network, forest = scenario.flat, scenario.flat.forest
    if forest.states > _MOST_STATES:
        raise InputError(
            f"The network has {forest.states:,} states, and dense matrices are given for {_MOST_STATES:,}. Take a "
            "part of it."
        )
    if network.supply.in_use:
        log.warning("%s", IGNORES_SUPPLY)
    plant, site = state_space(forest, network.perish_rate), forest.state_site
    slot = np.maximum(0, np.arange(forest.states) - forest.slot_state[site] + 1)
    columns = {"site": np.array(network.names)[site], "kind": np.where(slot, "slot", "stock"), "slot": slot}
    columns |= {"chain": np.array(network.tree_names)[forest.tree[site]], "stage": forest.depth[site]}
    return LinearModel(plant.A, plant.B, plant.C, consensus_matrix(network.group), pd.DataFrame(columns))


def consensus_matrix(group: np.ndarray) -> np.ndarray:
    """E, which takes from each stock error the mean of its group."""
    same = group[:, None] == group
    return np.eye(len(group)) - same / same.sum(axis=1)
