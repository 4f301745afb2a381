"""The local certificate by way of an H∞ Riccati equation, which stays fast for long delays.

With w = η + x/(2a), the inequality V(x⁺) − V(x) ≤ a|η|² + ηᵀx − ρ|x|² becomes
V(x⁺) − V(x) ≤ a|w|² − (ρ + 1/(4a))|x|² for x⁺ = (A − I/(2a) + BL)x + w.
"""

import contextlib

import numpy as np
from scipy.linalg import LinAlgError, cho_factor, cho_solve

from scn_agents.control.linear_model import StateSpace
from scn_agents.control.paper.local_lmi import LocalDesign, LocalProblem
from scn_agents.control.theory.matrices import symmetric
from scn_agents.control.theory.riccati import solve_riccati

_ABOVE_LEAST = 1.05
"""At the least a the gains grow without need; a little above it they perform like the LMI's."""
_RHO_ABOVE_LEAST = 1.005
_PRECISION = 1.02
_STRICTNESS = 1e-3
_MOST_ITERATED_STATES = 150
"""Format-1 results repeat only with the plain iteration, which stops short of the limit in the fifth digit."""


def solve_by_riccati(problem: LocalProblem) -> LocalDesign | None:
    chain = problem.model()

    def rho(a: float) -> float:
        if coupling := problem.coupling:
            # Theorem 3 needs pρ > c², and its optimum is next to that. One chain takes the c of two.
            return _RHO_ABOVE_LEAST * max(coupling.c, 0.5) ** 2 / coupling.p
        # The least a is nearly proportional to ρ, so Theorem 1's a + 1/ρ is least near ρ = 1/a.
        return 1 / a

    def attempt(a: float) -> LocalDesign | None:
        return _by_doubling(chain, a, rho(a))

    low, high = 0.25, 1.0
    while attempt(high) is None:
        low, high = high, 4 * high
        if high > 1e16:
            return None
    while high / low > _PRECISION:
        middle = (low * high) ** 0.5
        low, high = (middle, high) if attempt(middle) is None else (low, middle)
    a = _ABOVE_LEAST * high
    found = (_by_iteration(chain, a, rho(a)) if problem.states <= _MOST_ITERATED_STATES else None) or attempt(a)
    return found if found and found.holds(problem) else None


def _by_doubling(chain: StateSpace, a: float, rho: float) -> LocalDesign | None:
    """The game of the orders against w. It has no value with 0 ≺ S ≺ aI if a is too small."""
    I, B = np.eye(len(chain.A)), chain.B
    A, weight = chain.A - I / (2 * a), (1 + _STRICTNESS) * (rho + 1 / (4 * a))
    R = np.diag(np.r_[np.zeros(B.shape[1]), np.full(len(I), -a)])
    if weight >= a or (S := solve_riccati(A, np.hstack([B, I]), weight * I, R)) is None:
        return None
    try:
        cho_factor(S)
        return LocalDesign(_best_reply(A, B, S, a)[0], S, -a, rho)
    except LinAlgError:
        return None


def _by_iteration(chain: StateSpace, a: float, rho: float) -> LocalDesign | None:
    I, B = np.eye(len(chain.A)), chain.B
    A, weight = chain.A - I / (2 * a), rho + 1 / (4 * a)
    S = Q = (1 + _STRICTNESS) * weight * I
    with contextlib.suppress(LinAlgError):
        for _ in range(200 + 40 * len(I)):
            L, worst = _best_reply(A, B, S, a)
            following = symmetric(Q + (A + B @ L).T @ worst @ (A + B @ L))
            # What is left to converge is then smaller than the extra weight in Q, so (L, S) is a certificate.
            if np.linalg.norm(following - S) < _STRICTNESS * weight / 2:
                return LocalDesign(L, S, -a, rho)
            S = following
    return None


def _best_reply(A: np.ndarray, B: np.ndarray, S: np.ndarray, a: float) -> tuple[np.ndarray, np.ndarray]:
    """L, and the storage after the worst w. Raises LinAlgError unless S ≺ aI."""
    worst = S + S @ cho_solve(cho_factor(a * np.eye(len(S)) - S, check_finite=False), S, check_finite=False)
    reach = B.T @ worst
    return -np.linalg.solve(reach @ B, reach @ A), worst
