"""A bound on the gain of a loop with uncertain scalar gains, by one constant multiplier for each.

The loop is x⁺ = Ax + B(p, r) and (q, z) = Cx + D(p, r), closed by p_i = δ_i·q_i with |δ_i| ≤ 1 at every step. If
V(x⁺) − V(x) < γ²|r|² − |z|² + Σ λ_i(p_i² − q_i²), then Σ|z|² ≤ γ² Σ|r|² whatever the δ do.

As one LMI this has an unknown for each entry of the storage, and takes minutes at 50 states. On a grid of frequencies
only λ and γ² are unknown. The grid is refined until the exact H∞ norm agrees, and a Riccati equation gives the storage.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.linalg import schur, solve_triangular

from scn_agents.control.theory.hinf import bounding_storage, peak_gain
from scn_agents.control.theory.matrices import spectral_radius
from scn_agents.control.theory.storage import dissipation_margin
from scn_agents.control.theory.supply_rates import SupplyRate

_ROOM = 1.004
_GAP = 2e-3
_REFINEMENTS = 12
_MOST_STEPS = 200


@dataclass(frozen=True, eq=False)
class UncertainLoop:
    A: np.ndarray
    B: np.ndarray
    C: np.ndarray
    D: np.ndarray
    doubts: int
    """The first this many inputs are p, and outputs q."""

    def scaled(self, multipliers: np.ndarray, gamma_squared: float) -> tuple[np.ndarray, ...]:
        """The system whose gain is below 1 if the bound holds."""
        inputs, outputs = (size - self.doubts for size in self.D.T.shape)
        left, right = (
            np.sqrt(np.r_[multipliers, np.ones(outputs)]),
            np.sqrt(np.r_[multipliers, np.full(inputs, gamma_squared)]),
        )
        return self.A, self.B / right, left[:, None] * self.C, left[:, None] * self.D / right

    def margin(self, storage: np.ndarray, multipliers: np.ndarray, gamma_squared: float) -> float:
        """Positive if the inequality holds, with a positive storage and positive multipliers."""
        if len(multipliers) != self.doubts or not ((multipliers > 0).all() and gamma_squared > 0):
            return -np.inf
        A, B, C, D = self.scaled(multipliers, gamma_squared)
        return dissipation_margin(A, B, C, D, SupplyRate.l2_gain(1, *D.T.shape), storage)


def may_be_stable(loop: UncertainLoop) -> bool:
    """Whether multipliers exist on the grid, which any bound needs."""
    if spectral_radius(loop.A) >= 1 - 1e-9:
        return False
    return not loop.doubts or _stabilising(_responses(loop, _first_grid(loop)), loop.doubts) is not None


def robust_bound(loop: UncertainLoop) -> tuple[float, np.ndarray, np.ndarray] | None:
    """γ², the storage and the multipliers, or None. The caller checks them."""
    if spectral_radius(loop.A) >= 1 - 1e-9:
        return None
    if not loop.doubts:
        true = peak_gain(loop.A, loop.B, loop.C)[0]
        return _ROOM * true, bounding_storage(loop.A, loop.B, loop.C, true, _ROOM * true), np.zeros(0)
    responses = _responses(loop, _first_grid(loop))
    for attempt in range(_REFINEMENTS):
        if (multipliers := _stabilising(responses, loop.doubts)) is None:
            return None
        multipliers, gamma_squared = _least_bound(responses, multipliers)
        # Near the edge of stability a little more γ² does not make up for a peak between the frequencies.
        for room in (_ROOM, 1.02, 1.06)[: 1 + attempt // 3]:
            A, B, C, D = loop.scaled(multipliers, room * gamma_squared)
            peak, frequency = peak_gain(A, B, C, D)
            if peak < 1 - 1e-6:
                return room * gamma_squared, bounding_storage(A, B, C, peak, 1, D), multipliers
        missed = np.r_[frequency * np.array([0.93, 1, 1.07]), _peaks(loop, multipliers, gamma_squared)]
        responses = np.concatenate([responses, _responses(loop, np.clip(missed, 0, np.pi))])
    return None


def _peaks(loop: UncertainLoop, multipliers: np.ndarray, gamma_squared: float) -> np.ndarray:
    """The other frequencies at which the bound fails most, which would else each take a round of their own."""
    grid = np.r_[np.geomspace(0.005, 0.3, 40), np.linspace(0.32, np.pi, 110)]
    A, B, C, D = loop.scaled(multipliers, gamma_squared)
    responses = _responses(UncertainLoop(A, B, C, D, loop.doubts), grid)
    gains = np.linalg.norm(responses, 2, axis=(1, 2))
    around = np.pad(gains, 1)
    peaks = np.flatnonzero((gains > 1) & (gains >= around[:-2]) & (gains >= around[2:]))
    return grid[peaks[np.argsort(-gains[peaks])[:8]]]


def _first_grid(loop: UncertainLoop) -> np.ndarray:
    poles = np.linalg.eigvals(loop.A)
    slowest = np.abs(np.angle(poles[np.argsort(-np.abs(poles))[:6]]))
    return np.unique(np.r_[0, np.geomspace(0.02, 0.6, 10), np.linspace(0.8, np.pi, 9), slowest].round(4))


def _responses(loop: UncertainLoop, frequencies: np.ndarray) -> np.ndarray:
    T, U = schur(loop.A, output="complex")
    left, right, I = loop.C @ U, U.conj().T @ loop.B, np.eye(len(T))
    return np.array([left @ solve_triangular(np.exp(1j * w) * I - T, right) + loop.D for w in frequencies])


def _with_inputs(responses: np.ndarray) -> np.ndarray:
    """Every signal in terms of the inputs: the outputs, and then the inputs themselves."""
    size = responses.shape[2]
    return np.concatenate([responses, np.broadcast_to(np.eye(size), (len(responses), size, size))], axis=1)


def _forms(signals: np.ndarray, weights: np.ndarray) -> np.ndarray:
    return signals.conj().swapaxes(1, 2) @ (weights[:, None] * signals)


def _stabilising(responses: np.ndarray, doubts: int) -> np.ndarray | None:
    """Multipliers with Σ λ(|q|² − |p|²) < 0 for r = 0, by lowering a bound t·|p|² on it below 0."""
    signals, I = _with_inputs(responses[:, :doubts, :doubts]), np.eye(doubts)
    weights = np.block([[I, np.zeros((doubts, 1))], [-I, -np.ones((doubts, 1))]])
    largest = np.linalg.eigvalsh(_forms(signals, weights[:, :-1].sum(axis=1))).max()
    start = np.r_[np.ones(doubts), largest + 0.1 * (1 + abs(largest))]
    for y, gap in _central_path(signals, weights, np.zeros(len(weights)), start, 2.0 * doubts):
        if y[-1] < -1e-6:
            return y[:-1]
        if y[-1] > 2 * gap or gap < 1e-6:
            break
    return None


def _least_bound(responses: np.ndarray, multipliers: np.ndarray) -> tuple[np.ndarray, float]:
    doubts, (_, outputs, inputs), signals = len(multipliers), responses.shape, _with_inputs(responses)
    weights, fixed = np.zeros((outputs + inputs, doubts + 1)), np.zeros(outputs + inputs)
    weights[:doubts, :doubts], weights[outputs : outputs + doubts, :doubts] = np.eye(doubts), -np.eye(doubts)
    fixed[doubts:outputs], weights[outputs + doubts :, -1] = 1, -1
    y = np.r_[multipliers, 1.0]
    for unknowns, block in ((slice(doubts), slice(doubts)), (slice(doubts, None), slice(None))):
        for _ in range(100):
            if np.linalg.eigvalsh(_forms(signals, fixed + weights @ y)[:, block, block]).max() < 0:
                break
            y[unknowns] *= 4
        y[unknowns] *= 2
    for y, gap in _central_path(signals, weights, fixed, y, 1e3 * y[:-1].sum()):  # noqa: B020
        if gap < _GAP * y[-1]:
            break
    return y[:-1], float(y[-1])


def _central_path(
    signals: np.ndarray, weights: np.ndarray, fixed: np.ndarray, y: np.ndarray, most: float
) -> Iterator[tuple[np.ndarray, float]]:
    """Minimise y[−1] while Σ (fixed + weights·y)_k·|signal_k|² < 0 at each frequency, by a primal-dual method.

    The other unknowns are positive and add up to less than `most`. Yields each y, all of them feasible, with a bound on
    what is left to gain. A general solver would not use that every term has rank 1, which gives the Hessian entry by
    entry.
    """
    limits = np.vstack([-np.eye(len(y) - 1, len(y)), np.r_[np.ones(len(y) - 1), 0]])
    ends, goal = np.r_[np.zeros(len(y) - 1), most], np.eye(len(y))[-1]
    size, adjoint = len(signals) * signals.shape[2] + len(y), signals.conj().swapaxes(1, 2)
    # S and s are the slacks of the matrix and the linear inequalities, and X and x their duals.
    S, s = -_forms(signals, fixed + weights @ y), ends - limits @ y
    X, x, unmet, centring = (1 + abs(y[-1])) * np.linalg.inv(S), (1 + abs(y[-1])) / s, 1.0, 0.5
    for _ in range(_MOST_STEPS):
        gap, inverse = np.vdot(X, S).real + x @ s, np.linalg.inv(S)
        yield y, gap if unmet < 1e-4 else np.inf
        aim, cross = centring * gap / size, signals @ inverse @ adjoint
        hessian = weights.T @ (signals @ X @ adjoint * cross.conj()).real.sum(axis=0) @ weights
        hessian += limits.T * (x / s) @ limits
        gradient = goal + aim * (weights.T @ np.einsum("fii->i", cross).real + limits.T @ (1 / s))
        scale = 1 / np.sqrt(np.diag(hessian))
        step = -scale * np.linalg.lstsq(scale[:, None] * hessian * scale, scale * gradient, rcond=None)[0]
        dS, ds = -_forms(signals, weights @ step), -limits @ step
        dX, dx = aim * inverse - X - X @ dS @ inverse, (aim - x * ds) / s - x
        dX = (dX + dX.conj().swapaxes(1, 2)) / 2
        try:
            primal, dual = _step_length(S, dS, ds / s), _step_length(X, dX, dx / x)
        except np.linalg.LinAlgError:  # rounding has reached the boundary
            return
        y, S, s = y + primal * step, S + primal * dS, s + primal * ds
        X, x, unmet = X + dual * dX, x + dual * dx, unmet * (1 - dual)
        centring = max(0.15, 1 - min(primal, dual))


def _step_length(matrices: np.ndarray, changes: np.ndarray, relative: np.ndarray) -> float:
    """Up to 1, and well short of where a matrix, or a number that changes by `relative`, stops being positive."""
    roots = np.linalg.inv(np.linalg.cholesky(matrices))
    least = min(np.linalg.eigvalsh(roots @ changes @ roots.conj().swapaxes(1, 2)).min(), relative.min())
    return 0.85 / max(0.85, -least)
