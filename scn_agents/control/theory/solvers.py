"""Running a named solver. Callers judge the result by its eigenvalues, never by its status."""

import warnings
from collections.abc import Iterator, Sequence
from typing import Any

import cvxpy as cp
import numpy as np

from scn_agents.control.theory.matrices import MARGIN, mirrored, symmetric

# Threads would make the last digits depend on the machine, and the default merge panics on some patterns.
_CLARABEL_OPTIONS = {"max_threads": 1, "chordal_decomposition_merge_method": "parent_child"}


def positive(upper: list[list[Any]], margin: float = MARGIN) -> cp.Constraint:
    """The LMI ⪰ margin·I, from the upper blocks of its matrix."""
    matrix = cp.bmat(mirrored(upper))
    return symmetric(matrix) >> margin * np.eye(matrix.shape[0])


def solutions(problem: cp.Problem, solvers: Sequence[str], **given: Any) -> Iterator[str]:
    """Yield each solver that leaves finite values in the problem's variables."""
    for solver in solvers:
        options = _CLARABEL_OPTIONS if solver == "CLARABEL" else {}
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")  # "may be inaccurate": the caller checks
                problem.solve(solver=solver, **options, **given)
        except (cp.SolverError, ArithmeticError, ValueError):
            continue
        except BaseException as error:
            # A panic inside Clarabel is not an Exception, and its class cannot be imported.
            if type(error).__name__ != "PanicException":
                raise
            continue
        if all(variable.value is not None and np.isfinite(variable.value).all() for variable in problem.variables()):
            yield solver
