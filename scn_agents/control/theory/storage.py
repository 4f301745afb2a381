"""Storage functions: checking one, finding one (Proposition 1), and feedback that yields one (Corollary 1)."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from scn_agents.control.theory.matrices import MARGIN, as_matrix, least_eigenvalue, symmetric
from scn_agents.control.theory.supply_rates import SupplyRate
from scn_agents.errors import DesignError, InputError

_SOLVERS = ("CVXOPT", "CLARABEL")


def _system(A: Any, B: Any, C: Any, D: Any, supply: SupplyRate) -> tuple[np.ndarray, ...]:
    states = len(as_matrix("A", A))
    D = np.zeros((supply.outputs, supply.inputs)) if np.ndim(D) == 0 and D == 0 else D
    return (
        as_matrix("A", A, states, states),
        as_matrix("B", B, states, supply.inputs),
        as_matrix("C", C, supply.outputs, states),
        as_matrix("D", D, supply.outputs, supply.inputs),
    )


def _dissipation(A: np.ndarray, B: np.ndarray, C: np.ndarray, D: np.ndarray, supply: SupplyRate, S: Any) -> Any:
    """The matrix of s(u, y) − V(x⁺) + V(x) in (x, u)."""
    states, inputs = B.shape
    now, following = np.eye(states, states + inputs), np.hstack([A, B])
    signals = np.vstack([np.eye(inputs, states + inputs, states), np.hstack([C, D])])
    return signals.T @ supply.matrix @ signals - following.T @ S @ following + now.T @ S @ now


def dissipation_margin(
    A: ArrayLike, B: ArrayLike, C: ArrayLike, D: ArrayLike, supply: SupplyRate, storage: ArrayLike
) -> float:
    """The least eigenvalue of S and of s(u, y) − V(x⁺) + V(x), for x⁺ = Ax + Bu, y = Cx + Du and V = xᵀSx.

    A positive value proves that the system is dissipative.
    """
    A, B, C, D = _system(A, B, C, D, supply)
    S = as_matrix("storage", storage, *A.shape)
    return min(least_eigenvalue(S), least_eigenvalue(_dissipation(A, B, C, D, supply, S)))


def find_storage(A: ArrayLike, B: ArrayLike, C: ArrayLike, D: ArrayLike, supply: SupplyRate) -> np.ndarray | None:
    """Proposition 1: a checked S ≻ 0 with V(x⁺) − V(x) < s(u, y), or None.

    The inequality is strict, so a system on the very boundary, such as a lossless one, gives None.
    """
    import cvxpy as cp

    from scn_agents.control.theory.solvers import positive, solutions

    A, B, C, D = _system(A, B, C, D, supply)
    S, margin = cp.Variable(A.shape, symmetric=True), cp.Variable()
    slack = _dissipation(A, B, C, D, supply, S)
    constraints = [positive([[M - margin * np.eye(M.shape[0])]], 0) for M in (S, slack)]
    for _ in solutions(cp.Problem(cp.Maximize(margin), [*constraints, margin <= 1]), _SOLVERS):
        storage = np.asarray(S.value)
        if dissipation_margin(A, B, C, D, supply, storage) > 0:
            return storage
    return None


def feedback_blocks(
    A: np.ndarray, B: np.ndarray, C: np.ndarray, P: Any, Y: Any, uu: Any, uy: np.ndarray, inverse_yy: Any
) -> list[list[Any]]:
    """The upper blocks of Corollary 1's LMI. `inverse_yy` is (−X²²)⁻¹; it and `uu` may be variables."""
    return [[inverse_yy, 0, C @ P, 0], [P, A @ P + B @ Y, np.eye(len(A))], [P, P @ C.T @ uy.T], [uu]]


def recover_feedback(P: Any, Y: Any) -> tuple[np.ndarray, np.ndarray]:
    """L = YP⁻¹ and S = P⁻¹, from solved variables."""
    S = symmetric(np.linalg.pinv(P.value, hermitian=True))
    return Y.value @ S, S


def synthesize_feedback(A: ArrayLike, B: ArrayLike, C: ArrayLike, supply: SupplyRate) -> tuple[np.ndarray, np.ndarray]:
    """Corollary 1: checked L and S that make x⁺ = (A + BL)x + η, y = Cx dissipative from η to y."""
    import cvxpy as cp

    from scn_agents.control.theory.solvers import positive, solutions

    I = np.eye(len(as_matrix("A", A)))
    if supply.inputs != len(I):
        raise InputError(f"The supply rate has {supply.inputs} inputs, but η has {len(I)}, one for each state.")
    if least_eigenvalue(-supply.yy) <= 0:
        raise InputError("Corollary 1 needs X²² ≺ 0. Use an L2 gain, a sector, or IF-OFP with ρ > 0.")
    A, _, C, D = _system(A, I, C, 0, supply)
    B = as_matrix("B", B, len(I))
    P, Y = cp.Variable(A.shape, symmetric=True), cp.Variable(B.shape[::-1])
    lmi = positive(feedback_blocks(A, B, C, P, Y, supply.uu, supply.uy, np.linalg.inv(-supply.yy)), MARGIN)
    for _ in solutions(cp.Problem(cp.Minimize(0), [lmi]), _SOLVERS):
        L, S = recover_feedback(P, Y)
        if dissipation_margin(A + B @ L, I, C, D, supply, S) > 0:
            return L, S
    raise DesignError("No feedback was found that gives this supply rate. Ask for less, such as a larger L2 gain.")
