"""The H∞ norm of x⁺ = Ax + Br, z = Cx + Dr, and a storage matrix that bounds it."""

import numpy as np
from scipy.linalg import eigvals, schur, solve_triangular

from scn_agents.control.theory.riccati import solve_riccati
from scn_agents.control.theory.storage import dissipation_margin
from scn_agents.control.theory.supply_rates import SupplyRate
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
    D = np.zeros((len(C), B.shape[1])) if D is None else D
    if (S := _storage(A, B, C, D, true, bound, peak_gain(A, B, np.eye(len(A)))[0])) is None:
        raise DesignError("No storage function was found. Try a larger design.order_weight.")
    return S


def quick_bound(A: np.ndarray, B: np.ndarray, C: np.ndarray, room: float) -> tuple[float, np.ndarray] | None:
    """`room` × the peak on a grid of frequencies, with a checked storage. None if the grid has missed the peak."""
    I = np.eye(len(A))

    def gains(frequency: float) -> tuple[float, float, float]:
        states = np.linalg.solve(np.exp(1j * frequency) * I - A, B)
        to_output, to_state = (np.linalg.eigvalsh(G.conj().T @ G)[-1] for G in (C @ states, states))
        return to_output, to_state, frequency

    found = [gains(frequency) for frequency in (0, *np.geomspace(0.5 / len(A), np.pi, 12))]
    for step in (1.3, 1.14, 1.07):
        if best := max(found)[2]:
            found += [gains(best / step), gains(best * step)]
    peak, reach, _ = np.max(found, axis=0)
    S = _storage(A, B, C, np.zeros((len(C), B.shape[1])), peak, room * peak, reach)
    supply = SupplyRate.l2_gain(np.sqrt(room * peak), B.shape[1], len(C))
    return (float(room * peak), S) if S is not None and dissipation_margin(A, B, C, 0, supply, S) > 0 else None


def _storage(
    A: np.ndarray, B: np.ndarray, C: np.ndarray, D: np.ndarray, true: float, bound: float, reach: float
) -> np.ndarray | None:
    """`reach` is the squared norm from r to the whole state."""
    # Also weighing the whole state a little makes the inequality strict; half the slack pays for it.
    slack = (bound - true) / 4
    B, D = B / np.sqrt(bound - slack), D / np.sqrt(bound - slack)
    return solve_riccati(A, B, C.T @ C + slack / reach * np.eye(len(A)), D.T @ D - np.eye(B.shape[1]), C.T @ D)
