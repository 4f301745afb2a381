"""Local designs for a whole network: choosing the method, and solving each distinct chain once."""

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np
from joblib import Parallel, cpu_count, delayed
from threadpoolctl import threadpool_limits

from scn_agents.control.cache import Cache
from scn_agents.control.paper.local_lmi import Coupling, LocalDesign, LocalProblem, solve_by_lmi
from scn_agents.control.paper.local_riccati import solve_by_riccati
from scn_agents.errors import DesignError
from scn_agents.progress import Progress, silent
from scn_agents.scenario.scenario import Scenario

MOST_STATES = {"lmi": 45, "riccati": 300}
_AUTO_LMI_SECONDS = 15
_PARALLEL_SECONDS = 3
"""Starting workers costs about this much."""


def _seconds(problems: list[LocalProblem], method: str) -> float:
    """A rough cost, from size alone, so that the choice of method is the same on every machine."""
    if method == "lmi":
        return sum(0.1 + 2.5 * (problem.states / 20) ** 5.2 for problem in problems)
    return sum(0.05 + 2 * (problem.states / 100) ** 3 for problem in problems)


def _solve(problem: LocalProblem, method: str) -> LocalDesign | None:
    if method == "lmi":
        import cvxopt  # noqa: F401  (its own BLAS must be loaded before threads can be limited)
    with threadpool_limits(1):
        return solve_by_lmi(problem) if method == "lmi" else solve_by_riccati(problem)


@dataclass(frozen=True)
class Workshop:
    """What a strategy may use besides its scenario. None of it changes the result."""

    cache: Cache = field(default_factory=Cache)
    jobs: int | None = None
    progress: Progress = silent

    def local_designs(self, scenario: Scenario, coupling: Coupling | None) -> tuple[list[LocalDesign], str, list[str]]:
        """Each chain's design, the method that was used, and notes on it."""
        network, asked = scenario.network, scenario.design.method
        problems = [
            LocalProblem(tuple(delays), tuple(rates), coupling)
            for delays, rates in zip(network.delays.tolist(), network.perish_rate.tolist(), strict=True)
        ]
        distinct = list(dict.fromkeys(problems))
        method: str = asked
        notes = []
        if asked == "auto":
            method = "lmi" if _seconds(distinct, "lmi") <= _AUTO_LMI_SECONDS else "riccati"
        if (states := max(problem.states for problem in distinct)) > MOST_STATES[method]:
            remedy = 'Set design.method = "riccati"' if method == "lmi" else "Use a longer step, or base-stock"
            raise DesignError(
                f"A chain has {states} states (stages plus delays), and the {method} method handles "
                f"{MOST_STATES[method]}. {remedy}."
            )
        solved = dict(self._solved(distinct, method))
        if asked == "auto" and method == "lmi" and None in solved.values():
            method, solved = "riccati", dict(self._solved(distinct, "riccati"))
            notes.append("The LMI solver gave no valid certificate, so the Riccati method was used for every chain.")
        designs = []
        for name, problem in zip(network.names, problems, strict=True):
            if (design := solved[problem]) is None:
                remedy = 'design.method = "riccati"' if method == "lmi" else "a longer step"
                raise DesignError(
                    f"The {method} method found no valid certificate for {name}. Try {remedy}, or another design.p."
                )
            designs.append(design)
        return designs, method, notes

    def _solved(self, problems: list[LocalProblem], method: str) -> Iterator[tuple[LocalProblem, LocalDesign | None]]:
        unsolved = []
        for problem in problems:
            if stored := self.cache.get([method, repr(problem)]):
                yield problem, LocalDesign(np.array(stored[0]), np.array(stored[1]), *stored[2:])
            else:
                unsolved.append(problem)
        if not unsolved:
            return
        jobs = min(self.jobs or cpu_count(), len(unsolved)) if _seconds(unsolved, method) > _PARALLEL_SECONDS else 1
        self.progress("local designs", 0, len(unsolved))
        # Idle workers leave soon, and give their memory back before the simulation needs it.
        parallel = Parallel(jobs, return_as="generator", idle_worker_timeout=5)
        results = parallel(delayed(_solve)(problem, method) for problem in unsolved)
        for done, (problem, design) in enumerate(zip(unsolved, results, strict=True), 1):
            if design:
                self.cache.put(
                    [method, repr(problem)],
                    [design.gain.tolist(), design.storage.tolist(), design.nu, design.rho],
                )
            self.progress("local designs", done, len(unsolved))
            yield problem, design
