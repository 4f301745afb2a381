"""Checking a Design's claims by eigenvalues, on the gains that it will apply."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components

from scn_agents.control.design_fields import DesignFields, dense
from scn_agents.control.linear_model import StateSpace, consensus_matrix, drain_matrix, state_space
from scn_agents.control.theory.hinf import peak_gain
from scn_agents.control.theory.matrices import least_eigenvalue, mirrored, spectral_radius
from scn_agents.control.theory.storage import dissipation_margin
from scn_agents.control.theory.supply_rates import SupplyRate
from scn_agents.errors import DesignError
from scn_agents.scenario.forest import Forest

TRUE_GAIN_STATES = 600
"""The H∞ norm costs the cube of the states, and takes seconds at this size."""
PROVED_STATES = 1500


def local_margin(chain: StateSpace, gain: np.ndarray, storage: np.ndarray, nu: float, rho: float) -> float:
    """Positive if V(x⁺) − V(x) < −ν|η|² + ηᵀx − ρ|x|² for x⁺ = (A + BL)x + η."""
    I = np.eye(len(storage))
    return dissipation_margin(chain.A + chain.B @ gain, I, I, 0, SupplyRate.if_ofp(nu, rho, len(I)), storage)


@dataclass(frozen=True, eq=False)
class Chains:
    """What Theorem 2 needs to know of equal parallel chains."""

    chain: np.ndarray
    """Of each inventory."""
    U: np.ndarray
    E: np.ndarray

    @classmethod
    def of(cls, forest: Forest) -> Self:
        return cls(forest.tree, drain_matrix(forest), consensus_matrix(forest.depth))

    @classmethod
    def one_stage(cls, chains: int) -> Self:
        """Without K the theorem is the same at every stage, so one stage stands for all."""
        return cls(np.arange(chains), np.zeros((chains, chains)), consensus_matrix(np.zeros(chains)))


def global_blocks(a: np.ndarray, rho: np.ndarray, P: Any, K_bar: Any, gamma: Any, chains: Chains) -> list[list[Any]]:
    """The upper blocks of Theorem 2's reduced LMI. `a` = −ν and `rho` are per chain; the rest may be variables."""
    R, Ra, Rb = (np.diag(values[chains.chain]) for values in (rho, np.sqrt(a), np.sqrt(a + 1 / (4 * rho))))
    T = chains.U @ K_bar
    return [
        [P, 0, Ra @ T, Ra @ P],
        [P, Rb @ K_bar, 0],
        [R @ P - chains.E + (T + T.T) / 2, P / 2],
        [gamma * np.eye(len(R))],
    ]


def global_matrix(
    a: np.ndarray, rho: np.ndarray, p: np.ndarray, K: np.ndarray | None, gamma: float, chains: Chains
) -> np.ndarray:
    """Theorem 2's matrix."""
    P = np.diag(p[chains.chain])
    return np.block(mirrored(global_blocks(a, rho, P, 0 * P if K is None else P @ K, gamma, chains)))


def separate_margin(a: np.ndarray, rho: np.ndarray, p: np.ndarray, gamma: float) -> float:
    """The same for K = 0 and I in place of E, where it falls apart into a small matrix for each tree.

    E ⪯ I, so a positive margin proves the bound for any trees and any groups.
    """
    zero, edge = np.zeros_like(p), np.sqrt(a) * p
    matrices = np.array([[p, zero, edge], [zero, rho * p - 1, p / 2], [edge, p / 2, zero + gamma]])
    return float(np.linalg.eigvalsh(matrices.transpose(2, 0, 1)).min())


@dataclass(frozen=True, eq=False)
class Part:
    """Some trees whose orders read no other tree."""

    sites: np.ndarray
    states: np.ndarray
    forest: Forest
    perish_rate: np.ndarray
    sparse_feedback: csr_array
    group: np.ndarray | None
    """None for a part of a larger network. Its output is then its stock errors, which is sound since E ⪯ I."""
    has_peers: bool
    """Whether the whole network has a consensus error."""

    @property
    def feedback(self) -> np.ndarray:
        return self.sparse_feedback.toarray()

    def plant(self, perish_rate: np.ndarray | None = None) -> StateSpace:
        return state_space(self.forest, self.perish_rate if perish_rate is None else perish_rate)

    def output(self, plant: StateSpace) -> np.ndarray:
        return plant.C if self.group is None else consensus_matrix(self.group) @ plant.C

    def closed_loop(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        plant = self.plant()
        return plant.A + plant.B @ self.feedback, plant.D, self.output(plant)


def _whole(design: DesignFields) -> Part:
    forest, rates = design.forest(), design.by_site("perish_rate")
    every = np.arange(len(forest)), np.arange(forest.states)
    return Part(*every, forest, rates, design.sparse_feedback(), design.group(), _has_peers(design))


def split(design: DesignFields, part_of_tree: np.ndarray) -> list[Part]:
    whole, found = _whole(design), []
    forest, order = whole.forest, np.argsort(part_of_tree, kind="stable")
    for trees in np.split(order, np.flatnonzero(np.diff(part_of_tree[order])) + 1):
        sites, states = (np.r_[tuple(spans[tree] for tree in trees)] for spans in (forest.trees, forest.tree_states))
        rows = whole.sparse_feedback[sites]
        if (own := rows[:, states]).count_nonzero() < rows.count_nonzero():
            raise DesignError("The certificate does not hold: a link joins two of its parts.")
        found.append(Part(sites, states, forest.of_sites(sites), whole.perish_rate[sites], own, None, whole.has_peers))
    return found


def parts(design: DesignFields, apart: bool = False) -> list[Part]:
    """The whole network if it is small and not wanted `apart`, and else each set of trees that links join."""
    if not apart and sum(chain.gain.shape[1] for chain in design.chains) <= TRUE_GAIN_STATES:
        return [_whole(design)]
    ends = np.array([(entry.to[0], entry.source[0]) for entry in design.consensus_gains], dtype=int).reshape(-1, 2)
    joined = csr_array((np.ones(len(ends)), tuple(ends.T)), shape=(len(design.chains),) * 2)
    count, labels = connected_components(joined, directed=False)
    return split(design, labels) if count > 1 else [_whole(design)]


def closed_loop(design: DesignFields) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """(A, B, C) from the disturbances r to the consensus error z."""
    return _whole(design).closed_loop()


def _has_peers(design: DesignFields) -> bool:
    group = design.group()
    return len(set(group.tolist())) < len(group)


def check(design: DesignFields) -> None:
    for chain in design.chains:
        if chain.nu is None and chain.rho is None and chain.storage is None:
            continue
        if chain.nu is None or chain.rho is None or chain.storage is None or not chain.nu < 0 < chain.rho:
            raise DesignError(f"The certificate of {chain.name} needs nu < 0, rho > 0 and a storage matrix.")
        model = state_space(chain.forest(), chain.perish_rate)
        _require(local_margin(model, dense(chain.gain), chain.storage, chain.nu, chain.rho), f"of {chain.name}")

    gamma = design.certified_gamma_squared
    if gamma is None:
        return
    if design.projections:
        raise DesignError("A projection is not linear, and no certificate covers it.")
    if gamma < 0:
        raise DesignError(f"certified_gamma_squared = {gamma} is negative.")
    if design.storage is not None:
        _require(_gain_margin(_whole(design), gamma, design.storage), "of the closed loop")
    elif design.parts is not None:
        part_of_tree = np.empty(len(design.chains), dtype=int)
        for number, stored in enumerate(design.parts):
            part_of_tree[list(stored.trees)] = number
        for part, stored in zip(split(design, part_of_tree), design.parts, strict=True):
            _require(
                _gain_margin(part, gamma, stored.storage), f"of the part with {design.chains[stored.trees[0]].name}"
            )
    elif _has_peers(design):
        _require(_theorem_2_margin(design, gamma), "of the network")
    elif design.consensus_gains or any(chain.storage is None for chain in design.chains):
        # Without a consensus error, stability is all that a γ² claims.
        radius = max(spectral_radius(part.closed_loop()[0]) for part in parts(design))
        if radius >= 1:
            raise DesignError(f"The certificate does not hold: the closed loop has spectral radius {radius:.4g}.")


def _gain_margin(part: Part, gamma: float, storage: np.ndarray) -> float:
    A, B, C = part.closed_loop()
    return dissipation_margin(A, B, C, 0, SupplyRate.l2_gain(np.sqrt(gamma), B.shape[1], len(C)), storage)


def _theorem_2_margin(design: DesignFields, gamma: float) -> float:
    indices = [(chain.nu, chain.rho, chain.p) for chain in design.chains]
    if any(None in values for values in indices):
        raise DesignError("certified_gamma_squared needs a storage matrix, or nu, rho and p for every chain.")
    nu, rho, p = np.array(indices, dtype=float).T
    forest = design.forest()
    parallel = forest.are_parallel_chains(design.group())
    if design.consensus_gains:
        if not parallel or any(entry.slot is not None for entry in design.consensus_gains):
            raise DesignError("Theorem 2 covers gains on the stocks of equal parallel chains only.")
        return least_eigenvalue(global_matrix(-nu, rho, p, design.consensus_matrix(), gamma, Chains.of(forest)))
    margin = separate_margin(-nu, rho, p, gamma)
    if margin > 0 or not parallel:
        return margin
    return least_eigenvalue(global_matrix(-nu, rho, p, None, gamma, Chains.one_stage(len(p))))


def _require(margin: float, subject: str) -> None:
    if not margin > 0:
        raise DesignError(f"The certificate {subject} does not hold: its least eigenvalue is {margin:.3g}.")


def unstable(radius: float) -> str:
    return f"The linear closed loop is unstable (spectral radius {radius:.5g})."


def true_gamma_squared(design: DesignFields) -> tuple[float | None, str | None]:
    """The squared H∞ norm from r to z, and a note if it is missing or the loop is not stable."""
    if design.projections:
        return None, None
    single = None if _has_peers(design) else 0.0
    states = sum(chain.gain.shape[1] for chain in design.chains)
    if states > TRUE_GAIN_STATES:
        reason = f"The true γ² is not computed: {states:,} states are over the limit of {TRUE_GAIN_STATES}."
        return single, reason if single is None else None
    A, B, C = closed_loop(design)
    radius = spectral_radius(A)
    if radius > 1 + 1e-6:
        return None, unstable(radius)
    if radius > 1 - 1e-9:
        return (
            single,
            "The linear closed loop is only marginally stable: stock errors can drift without bound.",
        )
    return peak_gain(A, B, C)[0], None
