"""Small helpers for symmetric matrices."""

from typing import Any

import numpy as np

from scn_agents.errors import InputError

MARGIN = 1e-6
"""Strict inequalities are posed as ⪰ MARGIN·I, so that they survive the solver's tolerance."""


def symmetric(matrix: Any) -> Any:
    return (matrix + matrix.T) / 2


def least_eigenvalue(matrix: np.ndarray) -> float:
    return float(np.linalg.eigvalsh(symmetric(matrix))[0]) if np.isfinite(matrix).all() else -np.inf


def spectral_radius(matrix: np.ndarray) -> float:
    return float(np.abs(np.linalg.eigvals(matrix)).max())


def as_matrix(name: str, value: Any, rows: int | None = None, columns: int | None = None) -> np.ndarray:
    try:
        if np.iscomplexobj(value) and np.imag(value).any():
            raise InputError(f"{name} has complex entries. Give real numbers.")
        matrix = np.atleast_2d(np.asarray(np.real(value), dtype=float))
    except InputError:
        raise
    except (TypeError, ValueError):
        raise InputError(f"{name} is not a matrix. Give numbers, in rows of equal length.") from None
    expected = (rows or matrix.shape[0], columns or matrix.shape[1])
    if matrix.shape != expected:
        raise InputError(f"{name} has shape {matrix.shape}, but {expected} is expected.")
    if not np.isfinite(matrix).all():
        raise InputError(f"{name} holds NaN or infinity. Give finite numbers.")
    return matrix


def mirrored(upper: list[list[Any]]) -> list[list[Any]]:
    """The blocks of a symmetric matrix, from rows that start at the diagonal. 0 stands for a zero block."""
    sizes = [row[0].shape[0] for row in upper]

    def block(i: int, j: int) -> Any:
        if i > j:
            return block(j, i).T
        entry = upper[i][j - i]
        return np.zeros((sizes[i], sizes[j])) if isinstance(entry, int) else entry

    return [[block(i, j) for j in range(len(upper))] for i in range(len(upper))]
