"""The H∞ norm of x⁺ = Ax + Br, z = Cx + Dr, and a storage matrix that bounds it."""

import numpy as np
from scipy.linalg import eigvals, schur, solve_discrete_are, solve_triangular

from scn_agents.control.theory.matrices import symmetric
from scn_agents.errors import DesignError

_TOLERANCE = 1e-7


def peak_gain(A: np.ndarray, B: np.ndarray, C: np.ndarray, D: np.ndarray | float = 0) -> tuple[float, float]:
    """The squared H∞ norm of a stable system and the frequency of its peak (Bruinsma and Steinbuch).

    A grid alone can miss a narrow peak. The Hamiltonian's imaginary eigenvalues give every frequency at which
    the response crosses a level, so the level is raised until it crosses nowhere.
    """
    T, U = schur(A, output="complex")
    left, right, I = C @ U, U.conj().T @ B, np.eye(len(A))

    def highest(frequencies: np.ndarray) -> tuple[float, float]:
        responses = (left @ solve_triangular(np.exp(1j * w) * I - T, right) + D for w in frequencies)
        return max((float(np.linalg.norm(G, 2)), float(w)) for G, w in zip(responses, frequencies, strict=True))

    slowest = np.diag(T)[np.argsort(-np.abs(np.diag(T)))[:8]]
    gamma, frequency = highest(np.concatenate([np.linspace(0, np.pi, 17), np.abs(np.angle(slowest))]))
    # The bilinear map to continuous time keeps the norm, and turns frequency w into tan(w/2).
    inverse = np.linalg.inv(A + I)
    Ac, Bc, Cc, Dc = inverse @ (A - I), np.sqrt(2) * inverse @ B, np.sqrt(2) * C @ inverse, D - C @ inverse @ B
    while gamma > 0:
        level = gamma * (1 + _TOLERANCE)
        R = np.linalg.inv(level**2 * np.eye(B.shape[1]) - Dc.T @ Dc)
        F = Ac + Bc @ R @ Dc.T @ Cc
        poles = eigvals(np.block([[F, Bc @ R @ Bc.T], [-Cc.T @ (Cc + Dc @ R @ Dc.T @ Cc), -F.T]]))
        crossings = np.sort(2 * np.arctan(poles.imag[np.abs(poles.real) < 1e-5 * (1 + np.abs(poles))]))
        if len(crossings) < 2:
            break
        better = highest(np.unique(np.abs(crossings[1:] + crossings[:-1]) / 2))
        gamma, frequency = max(better, (gamma, frequency))
        if gamma <= level:
            break
    return gamma**2, frequency


def bounding_storage(
    A: np.ndarray, B: np.ndarray, C: np.ndarray, true: float, bound: float, D: np.ndarray | None = None
) -> np.ndarray:
    """S with V(x⁺) − V(x) < bound·|r|² − |z|², for a bound above the true squared norm."""
    # Also weighing the whole state a little makes the inequality strict; half the slack pays for it.
    slack = (bound - true) / 4
    weight = slack / peak_gain(A, B, np.eye(len(A)))[0]
    try:
        # Balancing overflows on gains that are zero but for rounding.
        Q = C.T @ C + weight * np.eye(len(A))
        B, D = B / np.sqrt(bound - slack), np.zeros((len(C), B.shape[1])) if D is None else D / np.sqrt(bound - slack)
        S = solve_discrete_are(A, B, Q, D.T @ D - np.eye(B.shape[1]), s=C.T @ D if D.any() else None, balanced=False)
    except (np.linalg.LinAlgError, ValueError) as error:
        raise DesignError(f"No storage function was found ({error}). Try a larger design.order_weight.") from None
    return symmetric(S)
