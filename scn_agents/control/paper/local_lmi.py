"""A tree's local design by LMI: Theorem 1, and Theorem 3, which prepares for the co-design."""

from dataclasses import dataclass

import numpy as np

from scn_agents.control.certificates import local_margin
from scn_agents.control.linear_model import StateSpace, state_space
from scn_agents.control.theory.kkt import sparse_kkt_solver
from scn_agents.control.theory.storage import feedback_blocks, recover_feedback
from scn_agents.scenario.forest import Forest

THEOREM_1_TRACE_WEIGHT = 0.01


@dataclass(frozen=True)
class Coupling:
    """What Theorem 3 adds to Theorem 1."""

    c: float
    """1 − 1/N for N equal parallel chains, and else 1."""
    p: float
    trace_weight: float


@dataclass(frozen=True)
class LocalProblem:
    """All that a local design depends on, so that equal problems are solved once."""

    suppliers: tuple[int, ...]
    delays: tuple[int, ...]
    perish_rate: tuple[float, ...]
    coupling: Coupling | None

    @property
    def states(self) -> int:
        return len(self.delays) + sum(self.delays)

    def model(self) -> StateSpace:
        return state_space(Forest(np.array(self.suppliers), np.array(self.delays)), self.perish_rate)


@dataclass(frozen=True, eq=False)
class LocalDesign:
    gain: np.ndarray
    storage: np.ndarray
    nu: float
    rho: float

    def holds(self, problem: LocalProblem) -> bool:
        return self.nu < 0 < self.rho and local_margin(problem.model(), self.gain, self.storage, self.nu, self.rho) > 0


def solve_by_lmi(problem: LocalProblem) -> LocalDesign | None:
    import cvxpy as cp

    from scn_agents.control.theory.solvers import positive, solutions

    chain, I = problem.model(), np.eye(problem.states)
    P, Y = cp.Variable(I.shape, symmetric=True), cp.Variable(chain.B.shape[::-1])
    a, rho_inverse = cp.Variable(), cp.Variable()
    constraints = [positive(feedback_blocks(chain.A, chain.B, I, P, Y, a * I, I / 2, rho_inverse * I))]
    objective = a + rho_inverse + THEOREM_1_TRACE_WEIGHT * cp.trace(P)
    if coupling := problem.coupling:
        gamma, p, one = cp.Variable(), coupling.p, np.eye(1)
        necessary = [
            [p * a * one, 0, 0, -p * a * one],
            [one, coupling.c * rho_inverse * one, 0],
            [p * rho_inverse * one, p * rho_inverse / 2 * one],
            [gamma * one],
        ]
        constraints.append(positive(necessary))
        objective = gamma + coupling.trace_weight * cp.trace(P)
    for _ in solutions(cp.Problem(cp.Minimize(objective), constraints), ("CVXOPT",), kktsolver=sparse_kkt_solver):
        found = LocalDesign(
            *recover_feedback(P, Y), -np.asarray(a.value).item(), 1 / np.asarray(rho_inverse.value).item()
        )
        if found.holds(problem):
            return found
    return None
