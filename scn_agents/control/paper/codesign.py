"""Theorem 2: consensus gains and their topology, given each chain's indices a = −ν and ρ."""

from dataclasses import dataclass

import cvxpy as cp
import numpy as np
from scipy.sparse import csr_array

from scn_agents.control.certificates import Chains, global_blocks, global_matrix
from scn_agents.control.theory.matrices import MARGIN, least_eigenvalue
from scn_agents.control.theory.solvers import positive, solutions
from scn_agents.scenario.file.schema import DesignSettings

PRUNE_BELOW = 1e-3
_ROUNDING_ROOM = 1e-4


@dataclass(frozen=True, eq=False)
class Codesign:
    K: np.ndarray | None
    p: np.ndarray
    gamma: float


def _certified(a: np.ndarray, rho: np.ndarray, p: np.ndarray, K: np.ndarray | None, chains: Chains) -> Codesign | None:
    """The least γ̃ that these p and K prove, from a Schur complement and not from the solver."""
    matrix = global_matrix(a, rho, p, K, 0, chains)
    rest = len(matrix) // 4 * 3
    inner, edge = matrix[:rest, :rest], matrix[:rest, rest:]
    shift = min(MARGIN, least_eigenvalue(inner) / 2)
    if shift <= 0:
        return None
    gamma = np.linalg.eigvalsh(edge.T @ np.linalg.solve(inner - shift / 100 * np.eye(rest), edge))[-1] + MARGIN
    return Codesign(K, p, float(gamma))


def with_links(
    a: np.ndarray,
    rho: np.ndarray,
    allowed: np.ndarray,
    cost: np.ndarray,
    floor: float,
    settings: DesignSettings,
    chains: Chains,
) -> Codesign | None:
    """Solve on the allowed entries, drop the small gains and solve again, until none drops."""
    while allowed.any():
        found = _solve(a, rho, allowed, cost, floor, settings, chains)
        if found is None or found.K is None:
            return found
        kept = np.abs(found.K) >= PRUNE_BELOW
        if (kept == allowed).all():
            return found
        allowed = kept
    return None if floor else without_links(a, rho, settings)


def without_links(a: np.ndarray, rho: np.ndarray, settings: DesignSettings) -> Codesign | None:
    """K = 0, where one stage stands for all and only p and γ̃ are unknown."""
    none = np.zeros((len(a), len(a)), dtype=bool)
    # If the bound cannot be met, the least γ̃ is what the user needs to be told.
    unbounded = settings.model_copy(update={"gamma_bound": None, "gamma_weight": 1.0})
    stage = Chains.one_stage(len(a))
    return _solve(a, rho, none, none, 0, settings, stage) or _solve(a, rho, none, none, 0, unbounded, stage)


def _separate_weights(a: np.ndarray, rho: np.ndarray) -> np.ndarray:
    """With K = 0 and I in place of E, each p_i minimises a·p + p²/(4(ρp − 1)), which has a closed form."""
    return (1 + 1 / np.sqrt(1 + 4 * a * rho)) / rho


def chain_by_chain(a: np.ndarray, rho: np.ndarray) -> Codesign | None:
    """For parallel chains: those weights, with the least γ̃ that they prove for the true E."""
    return _certified(a, rho, _separate_weights(a, rho), None, Chains.one_stage(len(a)))


def tree_by_tree(a: np.ndarray, rho: np.ndarray) -> Codesign:
    """For any network: E ⪯ I, so what holds with I holds with E."""
    p = _separate_weights(a, rho)
    return Codesign(None, p, float((a * p + p**2 / (4 * (rho * p - 1))).max()) * (1 + _ROUNDING_ROOM))


def _solve(
    a: np.ndarray,
    rho: np.ndarray,
    allowed: np.ndarray,
    cost: np.ndarray,
    floor: float,
    settings: DesignSettings,
    chains: Chains,
) -> Codesign | None:
    size = len(allowed)
    p, gamma = cp.Variable(len(a)), cp.Variable()
    objective = settings.gamma_weight * gamma + cp.sum(p)
    constraints = []
    K_bar: cp.Expression = cp.Constant(np.zeros((size, size)))
    if count := int(allowed.sum()):
        # Only allowed entries get a variable; pinning the others to zero defeats the solvers.
        entries = cp.Variable(count)
        placing = csr_array((np.ones(count), (np.flatnonzero(allowed), np.arange(count))), shape=(size**2, count))
        K_bar = cp.reshape(placing @ entries, (size, size), order="C")
        objective += cost[allowed] @ cp.abs(entries)
        constraints.append(cp.sum(K_bar, axis=1)[allowed.any(axis=1)] == 0)
        if floor:
            constraints.append(cost[allowed] @ entries >= floor)
    if settings.gamma_bound:
        constraints.append(gamma <= settings.gamma_bound * (1 - 1e-5))
    P = cp.diag(np.eye(len(a))[chains.chain] @ p)
    constraints.append(positive(global_blocks(a, rho, P, K_bar, gamma, chains)))
    for _ in solutions(cp.Problem(cp.Minimize(objective), constraints), ("CLARABEL",)):
        weights = np.asarray(p.value)
        if (weights > 0).all():
            K = K_bar.value / weights[chains.chain, None] if count else None
            return _certified(a, rho, weights, K, chains)
    return None
