"""Quadratic supply rates."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from scn_agents.control.theory.matrices import as_matrix, symmetric
from scn_agents.errors import InputError


@dataclass(frozen=True, eq=False)
class SupplyRate:
    """s(u, y) = uᵀ·uu·u + 2·uᵀ·uy·y + yᵀ·yy·y. The paper calls the blocks X¹¹, X¹² and X²²."""

    uu: np.ndarray
    uy: np.ndarray
    yy: np.ndarray

    def __post_init__(self) -> None:
        object.__setattr__(self, "uy", as_matrix("uy", self.uy))
        object.__setattr__(self, "uu", symmetric(as_matrix("uu", self.uu, self.inputs, self.inputs)))
        object.__setattr__(self, "yy", symmetric(as_matrix("yy", self.yy, self.outputs, self.outputs)))

    @property
    def inputs(self) -> int:
        return self.uy.shape[0]

    @property
    def outputs(self) -> int:
        return self.uy.shape[1]

    @property
    def matrix(self) -> np.ndarray:
        return np.block([[self.uu, self.uy], [self.uy.T, self.yy]])

    @classmethod
    def passive(cls, size: int = 1) -> Self:
        """s = uᵀy."""
        return cls.if_ofp(0, 0, size)

    @classmethod
    def if_ofp(cls, nu: float, rho: float, size: int = 1) -> Self:
        """s = −ν|u|² + uᵀy − ρ|y|². A negative index is a shortage of passivity."""
        I = np.eye(size)
        return cls(-nu * I, I / 2, -rho * I)

    @classmethod
    def l2_gain(cls, gamma: float, inputs: int = 1, outputs: int = 1) -> Self:
        """s = γ²|u|² − |y|²."""
        return cls(gamma**2 * np.eye(inputs), np.zeros((inputs, outputs)), -np.eye(outputs))

    @classmethod
    def sector(cls, low: float, high: float, size: int = 1) -> Self:
        """s = (y − low·u)ᵀ(high·u − y)."""
        if not low < high:
            raise InputError(f"The sector [{low}, {high}] is empty. Give low < high.")
        I = np.eye(size)
        return cls(-low * high * I, (low + high) / 2 * I, -I)
