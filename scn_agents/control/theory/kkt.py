"""The linear algebra of CVXOPT's steps, for LMIs in which each unknown touches only a few rows.

It is CVXOPT's own Cholesky method, which there scales every coefficient matrix as a dense one and takes twice as long.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.linalg import LinAlgError, cho_factor, cho_solve
from scipy.sparse import csc_array

_AT_ONCE = 8
"""Scaled matrices that stay in the processor's cache until they are packed."""


class _Inequality:
    """Σ x_i·G_i, with each G_i kept as its rows and columns that are not zero."""

    def __init__(self, G: csc_array, size: int) -> None:
        self.size, upper = size, np.triu_indices(size)
        # CVXOPT's lower triangle by columns. The weights make the packed dot product that of the matrices.
        self.kept, self.weights = upper[0] * size + upper[1], np.where(upper[0] == upper[1], 1, np.sqrt(2))
        self.batches = []
        for first in range(0, G.shape[1], _AT_ONCE):
            matrices = G[:, first : first + _AT_ONCE].toarray().T.reshape(-1, size, size)
            used = matrices.any(axis=1)
            rows = np.argsort(~used, kind="stable")[:, : used.sum(axis=1).max()]
            cores = matrices[np.arange(len(rows))[:, None, None], rows[:, :, None], rows[:, None, :]]
            self.batches.append((slice(first, first + _AT_ONCE), rows, cores))
        self.scaled = np.empty((G.shape[1], len(self.kept)))

    def scale(self, R: np.ndarray) -> None:
        """Row i of `scaled` becomes RᵀG_iR, packed."""
        self.R = R
        for unknowns, rows, cores in self.batches:
            products = R[rows].swapaxes(1, 2) @ (cores @ R[rows])
            np.multiply(products.reshape(len(rows), -1).take(self.kept, axis=1), self.weights, self.scaled[unknowns])

    def packed(self, block: np.ndarray) -> np.ndarray:
        half = np.triu(block.reshape(self.size, -1))
        return (self.R.T @ (half + np.triu(half, 1).T) @ self.R).take(self.kept) * self.weights


def sparse_kkt_solver(c: Any, G: Any, h: Any, dims: dict[str, Any], A: Any, b: Any) -> Callable[..., Any]:
    """For a problem of symmetric LMIs alone. CVXOPT documents the two functions that it makes under `conelp`."""
    starts, rows, values = (np.array(part).ravel() for part in G.CCS)
    whole, ends = csc_array((values, rows, starts), shape=G.size), np.cumsum([size**2 for size in dims["s"]])
    inequalities = [_Inequality(whole[end - size**2 : end], size) for size, end in zip(dims["s"], ends, strict=True)]

    def factor(W: dict[str, Any]) -> Callable[[Any, Any, Any], None]:
        for lmi, R in zip(inequalities, W["rti"], strict=True):
            lmi.scale(np.ascontiguousarray(R))
        try:
            normal = cho_factor(sum(lmi.scaled @ lmi.scaled.T for lmi in inequalities))
        except (LinAlgError, ValueError) as error:
            raise ArithmeticError from error

        def solve(x: Any, y: Any, z: Any) -> None:
            step, blocks = np.asarray(x)[:, 0], np.split(np.asarray(z)[:, 0], ends[:-1])
            given = [lmi.packed(block) for lmi, block in zip(inequalities, blocks, strict=True)]
            step += sum(lmi.scaled @ packed for lmi, packed in zip(inequalities, given, strict=True))
            step[:] = cho_solve(normal, step, check_finite=False)
            for lmi, block, packed in zip(inequalities, blocks, given, strict=True):
                block[lmi.kept] = (step @ lmi.scaled - packed) / lmi.weights

        return solve

    return factor
