"""Local designs for a whole network: choosing the method, and solving each distinct tree once."""

from collections.abc import Iterator

import numpy as np
from joblib import Parallel, cpu_count, delayed
from threadpoolctl import threadpool_limits

from scn_agents.control.paper.local_lmi import Coupling, LocalDesign, LocalProblem, solve_by_lmi
from scn_agents.control.paper.local_riccati import solve_by_riccati
from scn_agents.control.resources import Resources
from scn_agents.errors import DesignError
from scn_agents.scenario.network import Network

MOST_STATES = {"lmi": 45, "riccati": 800}
_MOST_AUTO_LMI_EFFORT = 15
_EFFORT_FOR_WORKERS = 12
"""Below it, starting workers costs more than they save."""


def _effort(problems: list[LocalProblem], method: str) -> float:
    """From size alone, so that the choice of method is the same on every machine. A unit is about 0.3 s."""
    if method == "lmi":
        return sum(0.1 + 2.5 * (problem.states / 20) ** 5.2 for problem in problems)
    return sum(0.1 + 0.4 * (problem.states / 100) ** 3 for problem in problems)


def _solve(problem: LocalProblem, method: str) -> LocalDesign | None:
    if method == "lmi":
        import cvxopt  # noqa: F401  (its own BLAS must be loaded before threads can be limited)
    with threadpool_limits(1):
        return solve_by_lmi(problem) if method == "lmi" else solve_by_riccati(problem)


def local_designs(
    network: Network, asked: str, coupling: Coupling | None, resources: Resources
) -> tuple[list[LocalDesign], str, list[str]]:
    """Each tree's design, the method that was used, and notes on it."""
    problems = []
    for sites in network.forest.trees:
        tree = network.forest.part(sites)
        rates = tuple(network.perish_rate[sites].tolist())
        problems.append(LocalProblem(tuple(tree.supplier.tolist()), tuple(tree.delays.tolist()), rates, coupling))
    distinct = list(dict.fromkeys(problems))
    method, notes = asked, []
    if asked == "auto":
        method = "lmi" if _effort(distinct, "lmi") <= _MOST_AUTO_LMI_EFFORT else "riccati"
    if (states := max(problem.states for problem in distinct)) > MOST_STATES[method]:
        remedy = 'Set design.method = "riccati"' if method == "lmi" else "Use a longer step, or base-stock"
        raise DesignError(
            f"A tree has {states:,} states (sites plus delays), and the {method} method handles "
            f"{MOST_STATES[method]}. {remedy}."
        )
    solved = dict(_solved(distinct, method, resources))
    if asked == "auto" and method == "lmi" and None in solved.values():
        method, solved = "riccati", dict(_solved(distinct, "riccati", resources))
        notes.append("The LMI solver gave no valid certificate, so the Riccati method was used for every tree.")
    designs = []
    for name, problem in zip(network.tree_names, problems, strict=True):
        if (design := solved[problem]) is None:
            remedy = 'design.method = "riccati"' if method == "lmi" else "a longer step"
            raise DesignError(
                f"The {method} method found no valid certificate for {name}. Try {remedy}, or another design.p."
            )
        designs.append(design)
    return designs, method, notes


def _solved(
    problems: list[LocalProblem], method: str, resources: Resources
) -> Iterator[tuple[LocalProblem, LocalDesign | None]]:
    unsolved = []
    for problem in problems:
        if stored := resources.cache.get([method, repr(problem)]):
            yield problem, LocalDesign(np.array(stored[0]), np.array(stored[1]), *stored[2:])
        else:
            unsolved.append(problem)
    if not unsolved:
        return
    jobs = min(resources.jobs or cpu_count(), len(unsolved)) if _effort(unsolved, method) > _EFFORT_FOR_WORKERS else 1
    resources.progress("local designs", 0, len(unsolved))
    # Idle workers leave soon, and give their memory back before the simulation needs it.
    parallel = Parallel(jobs, return_as="generator", idle_worker_timeout=5)
    results = parallel(delayed(_solve)(problem, method) for problem in unsolved)
    for done, (problem, design) in enumerate(zip(unsolved, results, strict=True), 1):
        if design:
            stored = [design.gain.tolist(), design.storage.tolist(), design.nu, design.rho]
            resources.cache.put([method, repr(problem)], stored)
        resources.progress("local designs", done, len(unsolved))
        yield problem, design
