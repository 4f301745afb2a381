"""The H2 cost of a feedback gain with a fixed pattern, and its minimisation."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.linalg import solve_triangular

Penalty = Callable[[np.ndarray], tuple[float, np.ndarray]]
"""An extra cost of the gain, with its gradient."""

_FIRST_STEP = 0.05
"""L-BFGS starts with a step of unit length, which must not leave the stable gains."""


@dataclass(frozen=True, eq=False)
class Evaluation:
    cost: float
    gradient: np.ndarray
    covariance: np.ndarray
    curvature: np.ndarray
    """Changing row i of the gain by δ costs about curvature[i] · δ·covariance·δᵀ at an optimum."""


@dataclass(frozen=True, eq=False)
class H2Problem:
    """Minimise the mean of xᵀQx + r|u|² for x⁺ = Ax + Bu + noise of covariance W, with u = Fx."""

    A: np.ndarray
    B: np.ndarray
    Q: np.ndarray
    r: float
    W: np.ndarray

    def evaluate(self, F: np.ndarray) -> Evaluation | None:
        """None if F does not stabilise."""
        closed = self.A + self.B @ F
        # Smith's doubling solves both Lyapunov equations with the same powers, in matrix products alone.
        value, covariance, power = self.Q + self.r * F.T @ F, self.W, closed
        for _ in range(24):
            size = np.linalg.norm(power)
            if not 1e-5 < size < 1e12:
                break
            value = value + power.T @ value @ power
            covariance = covariance + power @ covariance @ power.T
            power = power @ power
        if not size <= 1e-5:
            return None
        reach = self.B.T @ value
        gradient = 2 * (self.r * F + reach @ closed) @ covariance
        return Evaluation(float(np.vdot(value, self.W)), gradient, covariance, self.r + np.diag(reach @ self.B))

    def optimise(
        self, F: np.ndarray, pattern: np.ndarray, iterations: int, penalty: Penalty | None = None
    ) -> tuple[np.ndarray, Evaluation]:
        """Improve a stabilising F on the entries in `pattern`."""
        from scipy.optimize import minimize

        start = self.evaluate(F)
        assert start is not None
        # Each row is whitened by the covariance of what it reads, which makes the cost nearly round.
        bases = []
        for curvature, used in zip(start.curvature, pattern, strict=True):
            root = np.linalg.cholesky(start.covariance[np.ix_(used, used)] * curvature / start.cost)
            bases.append(_FIRST_STEP * solve_triangular(root, np.eye(len(root)), lower=True))
        splits = np.cumsum(pattern.sum(axis=1))[:-1]
        best, least = (F, start), np.inf

        def objective(step: np.ndarray) -> tuple[float, np.ndarray]:
            nonlocal best, least
            trial = F.copy()
            trial[pattern] += np.concatenate(
                [part @ basis for part, basis in zip(np.split(step, splits), bases, strict=True)]
            )
            found = self.evaluate(trial)
            if found is None:
                return 2 * least, np.zeros_like(step)  # sends the line search back
            cost, gradient = found.cost / start.cost, found.gradient / start.cost
            if penalty:
                extra, slope = penalty(trial)
                cost, gradient = cost + extra, gradient + slope
            if cost < least:
                best, least = (trial, found), cost
            rows = zip(bases, gradient, pattern, strict=True)
            return cost, np.concatenate([basis @ row[used] for basis, row, used in rows])

        options = {"maxiter": iterations, "maxfun": 2 * iterations, "ftol": 1e-7, "gtol": 1e-7, "maxcor": 20}
        minimize(objective, np.zeros(pattern.sum()), jac=True, method="L-BFGS-B", options=options)
        return best
