"""Proposition 2: an interconnection of dissipative subsystems that is itself dissipative."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import cvxpy as cp
import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import block_diag

from scn_agents.control.theory.matrices import MARGIN, as_matrix, least_eigenvalue
from scn_agents.control.theory.solvers import positive, solutions
from scn_agents.control.theory.supply_rates import SupplyRate
from scn_agents.errors import DesignError, InputError


@dataclass(frozen=True, eq=False)
class Interconnection:
    """u = uy·y + uw·w and z = zy·y + zw·w. The network's storage is Σ p_i·V_i."""

    uy: np.ndarray
    uw: np.ndarray
    zy: np.ndarray
    zw: np.ndarray
    p: np.ndarray

    def margin(self, subsystems: Sequence[SupplyRate], goal: SupplyRate) -> float:
        """The least eigenvalue of goal(w, z) − Σ p_i·s_i(u_i, y_i), and of p. Positive proves the goal."""
        outputs, disturbances = self.uy.shape[1], self.uw.shape[1]
        y, w = np.split(np.eye(outputs + disturbances), [outputs])
        inner, outer = np.vstack([self.uy @ y + self.uw @ w, y]), np.vstack([w, self.zy @ y + self.zw @ w])
        total = SupplyRate(*(_weighted(subsystems, self.p, block) for block in ("uu", "uy", "yy")))
        slack = outer.T @ goal.matrix @ outer - inner.T @ total.matrix @ inner
        return min(least_eigenvalue(slack), float(self.p.min()))


def _weighted(subsystems: Sequence[SupplyRate], p: Any, block: str) -> Any:
    """diag(p_i·X_i) for one block of the supply rates; p may be a variable."""
    blocks = [getattr(supply, block) for supply in subsystems]
    alone = [block_diag(*(b * (j == i) for j, b in enumerate(blocks))) for i in range(len(blocks))]
    return sum(p[i] * matrix for i, matrix in enumerate(alone))


def synthesize_interconnection(
    subsystems: Sequence[SupplyRate],
    goal: SupplyRate,
    *,
    uy: ArrayLike | None = None,
    uw: ArrayLike | None = None,
    zy: ArrayLike | None = None,
    zw: ArrayLike | None = None,
    alpha: float = 1.0,
) -> Interconnection:
    """A checked interconnection that is dissipative from w to z with the supply rate `goal`.

    A block that is given is fixed and one that is not is designed. Each subsystem needs X¹¹ ≻ 0 or X¹¹ ≺ 0. For the
    inputs of the second kind the LMI is only sufficient: it is exact where their entries on the diagonals of `uy`
    and `uw` are `alpha` and their others are 0, and loses more the further they are from that.
    """
    if least_eigenvalue(-goal.yy) <= 0:
        raise InputError("The goal needs Y²² ≺ 0. Use an L2 gain, a sector, or IF-OFP with ρ > 0.")
    signs = [least_eigenvalue(supply.uu) > 0 for supply in subsystems]
    if not subsystems or not all(
        sign or least_eigenvalue(-s.uu) > 0 for sign, s in zip(signs, subsystems, strict=True)
    ):
        raise InputError("Give subsystems that each have X¹¹ ≻ 0 or X¹¹ ≺ 0.")
    lacking = np.repeat(signs, [supply.inputs for supply in subsystems])
    n_u, n_y = sum(supply.inputs for supply in subsystems), sum(supply.outputs for supply in subsystems)
    n_w, n_z = goal.inputs, goal.outputs
    p = cp.Variable(len(subsystems))
    X11, X22 = _weighted(subsystems, p, "uu"), _weighted(subsystems, p, "yy")
    X12 = block_diag(*(np.linalg.solve(supply.uu, supply.uy) for supply in subsystems))

    def block(name: str, given: ArrayLike | None, shape: tuple[int, int]) -> Any:
        return cp.Variable(shape) if given is None else cp.Constant(as_matrix(name, given, *shape))

    # The free blocks of the first row are L = X11·M, which keeps the problem linear.
    first_row = block("uy", uy, (n_u, n_y)), block("uw", uw, (n_u, n_w))
    M_zy, M_zw = block("zy", zy, (n_z, n_y)), block("zw", zw, (n_z, n_w))
    L = cp.hstack([X11 @ part if part.is_constant() else part for part in first_row])
    Z = cp.hstack([M_zy, M_zw])
    y, w = np.split(np.eye(n_y + n_w), [n_y])
    cross = w.T @ goal.uy @ Z - L.T @ X12 @ y
    Gamma = cross + cross.T + w.T @ goal.uu @ w - y.T @ X22 @ y
    # X11 is block diagonal, so the rows of each sign are dealt with apart: by a Schur complement, or by a bound.
    if not lacking.all():
        J = np.hstack([np.eye(n_u, n_y), np.eye(n_u, n_w)]) * ~lacking[:, None]
        Gamma = Gamma + alpha**2 * J.T @ X11 @ J - alpha * (L.T @ J + J.T @ L)
    rows = np.eye(n_u)[lacking]
    first = [[rows @ X11 @ rows.T, 0, rows @ L]] if lacking.any() else []
    lmi = positive([*first, [-goal.yy, -goal.yy @ Z], [Gamma]])

    for _ in solutions(cp.Problem(cp.Minimize(0), [lmi, p >= MARGIN]), ("CLARABEL", "CVXOPT")):
        M_uy, M_uw = (
            part.value if part.is_constant() else np.linalg.pinv(X11.value) @ part.value for part in first_row
        )
        found = Interconnection(M_uy, M_uw, M_zy.value, M_zw.value, np.asarray(p.value))
        if found.margin(subsystems, goal) > 0:
            return found
    other_alpha = "" if lacking.all() else ", try another alpha"
    raise DesignError(f"No interconnection was found for this goal. Ask for less{other_alpha}, or fix fewer blocks.")
