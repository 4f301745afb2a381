"""The discrete Riccati equation by doubling, whose k-th round equals 2^k steps of value iteration."""

import numpy as np

from scn_agents.control.theory.matrices import symmetric

_ROUNDS = 45
_SETTLED = 1e-13


def solve_riccati(
    A: np.ndarray, B: np.ndarray, Q: np.ndarray, R: np.ndarray, N: np.ndarray | None = None
) -> np.ndarray | None:
    """S = Q + AᵀSA − (AᵀSB + N)(R + BᵀSB)⁻¹(AᵀSB + N)ᵀ, as the limit of that recursion, or None if it has none.

    R may be indefinite, as in a game, or singular, as long as R + BᵀQB is not.
    """
    I = np.eye(len(A))
    # The unknown is S − Q, whose weight on the inputs can be inverted.
    R, N = R + B.T @ Q @ B, A.T @ Q @ B + (0 if N is None else N)
    with np.errstate(all="ignore"):
        try:
            to_inputs, to_cross = np.split(np.linalg.solve(R, np.hstack([B.T, N.T])), 2, axis=1)
            power, reach, value = A - B @ to_cross, B @ to_inputs, A.T @ Q @ A - N @ to_cross
            for _ in range(_ROUNDS):
                ahead, reached = np.split(np.linalg.solve(I + reach @ value, np.hstack([power, reach])), 2, axis=1)
                more = symmetric(power.T @ value @ ahead)
                value, size = value + more, np.abs(more).max()
                if size <= _SETTLED * np.abs(Q + value).max():
                    # Rounding can also bring a recursion without a limit to rest, so the equation is checked.
                    cross = N + A.T @ value @ B
                    residual = A.T @ (Q + value) @ A - cross @ np.linalg.solve(R + B.T @ value @ B, cross.T) - value
                    return symmetric(Q + value) if np.abs(residual).max() <= 1e-6 * np.abs(Q + value).max() else None
                # The recursion only grows, unless it has passed through infinity.
                if not np.diag(more).min() >= -1e-6 * np.abs(Q + value).max():
                    break
                power, reach = power @ ahead, symmetric(reach + power @ reached @ power.T)
        except np.linalg.LinAlgError:
            pass
    return None
