"""The local certificate by way of an H∞ Riccati equation, which stays fast for long delays.

With w = η + x/(2a), the inequality V(x⁺) − V(x) ≤ a|η|² + ηᵀx − ρ|x|² becomes
V(x⁺) − V(x) ≤ a|w|² − (ρ + 1/(4a))|x|² for x⁺ = (A − I/(2a) + BL)x + w.
"""

import numpy as np
from scipy.linalg import LinAlgError, cho_factor, cho_solve

from scn_agents.control.linear_model import StateSpace
from scn_agents.control.paper.local_lmi import LocalDesign, LocalProblem
from scn_agents.control.theory.matrices import symmetric

_ABOVE_LEAST = 1.05
"""At the least a the gains grow without need; a little above it they perform like the LMI's."""
_RHO_ABOVE_LEAST = 1.005
_PRECISION = 1.02
_STRICTNESS = 1e-3


def solve_by_riccati(problem: LocalProblem) -> LocalDesign | None:
    chain = problem.model()

    def attempt(a: float) -> LocalDesign | None:
        if coupling := problem.coupling:
            # Theorem 3 needs pρ > c², and its optimum is next to that. One chain takes the c of two.
            return _iterate(chain, a, _RHO_ABOVE_LEAST * max(coupling.c, 0.5) ** 2 / coupling.p)
        # The least a is nearly proportional to ρ, so Theorem 1's a + 1/ρ is least near ρ = 1/a.
        return _iterate(chain, a, 1 / a)

    low, high = 0.25, 1.0
    while attempt(high) is None:
        low, high = high, 4 * high
        if high > 1e16:
            return None
    while high / low > _PRECISION:
        middle = (low * high) ** 0.5
        low, high = (middle, high) if attempt(middle) is None else (low, middle)
    found = attempt(_ABOVE_LEAST * high)
    return found if found and found.holds(problem) else None


def _iterate(chain: StateSpace, a: float, rho: float) -> LocalDesign | None:
    """Value iteration. S only grows, so a is too small as soon as S ≺ aI fails."""
    I, B = np.eye(len(chain.A)), chain.B
    A, weight = chain.A - I / (2 * a), rho + 1 / (4 * a)
    S = Q = (1 + _STRICTNESS) * weight * I
    for _ in range(200 + 40 * len(I)):
        try:
            worst = S + S @ cho_solve(cho_factor(a * I - S, check_finite=False), S, check_finite=False)
        except LinAlgError:
            return None
        reach = B.T @ worst
        L = -np.linalg.solve(reach @ B, reach @ A)
        closed = A + B @ L
        following = symmetric(Q + closed.T @ worst @ closed)
        # What is left to converge is then smaller than the extra weight in Q, so (L, S) is a certificate.
        if np.linalg.norm(following - S) < _STRICTNESS * weight / 2:
            return LocalDesign(L, S, -a, rho)
        S = following
    return None
