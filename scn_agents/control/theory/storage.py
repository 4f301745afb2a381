"""Storage functions: checking one, finding one (Proposition 1), and feedback that yields one (Corollary 1)."""

import contextlib
from collections.abc import Iterator
from itertools import chain
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import null_space, solve_discrete_are

from scn_agents.control.theory.matrices import MARGIN, as_matrix, least_eigenvalue, spectral_radius, symmetric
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

    None means that a reason was found why there is none. The inequality is strict, so that includes a system on the
    very boundary, such as a lossless one. If neither is found, DesignError is raised.
    """
    A, B, C, D = _system(A, B, C, D, supply)
    form, states = _dissipation(A, B, C, D, supply, 0 * A), len(A)
    room, reach = _frequency_room(A, B, form)
    if room <= 0 or (spectral_radius(A) >= 1 and least_eigenvalue(-form[:states, :states]) >= 0):
        return None
    for storage in chain(_by_riccati(A, B, form, room, reach), _by_lmi(A, B, form)):
        if storage is None or dissipation_margin(A, B, C, D, supply, storage) > 0:
            return storage
    raise DesignError(
        "The solvers found no storage, and no proof that there is none. Scale the states and signals to like sizes, "
        "or move the supply rate away from the boundary."
    )


def _frequency_room(A: np.ndarray, B: np.ndarray, form: np.ndarray) -> tuple[float, float]:
    """The least supply on a steady oscillation of unit size, and the largest |x|²/|u|² of one.

    A storage comes back to its value on such an oscillation, so it needs a positive supply on all of them.
    """
    from scipy.optimize import minimize_scalar

    states, poles = len(A), np.linalg.eigvals(A)
    grid = np.unique(np.r_[np.linspace(0, np.pi, 200), np.geomspace(1e-6, 0.1, 40), np.abs(np.angle(poles))])
    pencils = [np.hstack([np.exp(1j * w) * np.eye(states) - A, -B]) for w in grid]
    reach = (
        max(np.linalg.norm(np.linalg.lstsq(pencil[:, :states], B, rcond=None)[0], 2) ** 2 for pencil in pencils) or 1.0
    )
    scale = np.r_[np.full(states, np.sqrt(reach)), np.ones(B.shape[1])]
    scaled = scale[:, None] * form * scale

    def least(frequency: float) -> float:
        basis = null_space(np.hstack([np.exp(1j * frequency) * np.eye(states) - A, -B]) * scale)
        rounding = 1e-13 * np.linalg.norm(np.abs(basis).T @ np.abs(scaled) @ np.abs(basis), 2)
        return float(np.linalg.eigvalsh(basis.conj().T @ scaled @ basis)[0] - rounding)

    values = [least(frequency) for frequency in grid]
    at = int(np.argmin(values))
    nearby = minimize_scalar(
        least, bounds=(grid[max(0, at - 1)], grid[min(at + 1, len(grid) - 1)]), options={"xatol": 1e-10}
    )
    return min(values[at], nearby.fun), reach


def _by_riccati(A: np.ndarray, B: np.ndarray, form: np.ndarray, room: float, reach: float) -> Iterator[np.ndarray]:
    """The least storage for a supply that is lower by a share of the room. Unlike an LMI, it needs no scaling."""
    states = len(A)
    for share in (0.5, 0.05, 0.001):
        cost = share * room * np.diag(np.r_[np.full(states, 1 / reach), np.ones(B.shape[1])]) - symmetric(form)
        with contextlib.suppress(np.linalg.LinAlgError, ValueError):
            yield symmetric(
                solve_discrete_are(A, B, cost[:states, :states], cost[states:, states:], s=cost[:states, states:])
            )


def _by_lmi(A: np.ndarray, B: np.ndarray, form: np.ndarray) -> Iterator[np.ndarray | None]:
    """Yields None if the dual solution proves that there is no storage."""
    import cvxpy as cp

    from scn_agents.control.theory.solvers import positive, solutions

    size = np.abs(form).max()
    now, following = np.eye(len(A), len(form)), np.hstack([A, B])
    S, margin = cp.Variable(A.shape, symmetric=True), cp.Variable()
    slack = form / size - following.T @ S @ following + now.T @ S @ now
    constraints = [positive([[M - margin * np.eye(M.shape[0])]], 0) for M in (S, slack)]
    for _ in solutions(cp.Problem(cp.Maximize(margin), [*constraints, margin <= 1]), _SOLVERS):
        yield size * np.asarray(S.value)
        values, vectors = np.linalg.eigh(symmetric(np.asarray(constraints[1].dual_value)))
        Z = vectors * np.maximum(values, 0) @ vectors.T
        # Z is a spread of states and inputs that grows in every direction, and yet is supplied nothing.
        if Z.any() and least_eigenvalue(following @ Z @ following.T - now @ Z @ now.T) >= 0 >= np.vdot(Z, form):
            yield None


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
