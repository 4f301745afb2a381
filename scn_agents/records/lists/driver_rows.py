"""What a drivers file gave. Times are in minutes from the year 1."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

Kind = Literal["flag", "number", "discount", "factor"]


@dataclass(frozen=True, eq=False)
class DriverRows:
    """One driver's rows, by group. Where several apply, the last one counts."""

    name: str
    kind: Kind
    group: np.ndarray
    start: np.ndarray
    stop: np.ndarray
    values: np.ndarray

    @property
    def changes(self) -> np.ndarray:
        return np.union1d(self.start, self.stop)


@dataclass(frozen=True, eq=False)
class DriverTable:
    groups: tuple[tuple[str, ...], ...]
    """The sets of sites that rows apply to, largest first."""
    drivers: tuple[DriverRows, ...]
