"""Means over runs with their 95% intervals."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.special import stdtrit


@dataclass(frozen=True, eq=False)
class Moments:
    """Counts, means and sums of squared deviations, which can be merged without keeping the runs."""

    count: np.ndarray
    mean: np.ndarray
    scatter: np.ndarray

    @classmethod
    def of(cls, values: np.ndarray) -> Self:
        """Over the last axis. NaN marks a value that does not exist, and is left out."""
        exists = ~np.isnan(values)
        count = exists.sum(axis=-1)
        with np.errstate(all="ignore"):
            mean = np.where(exists, values, 0).sum(axis=-1) / np.maximum(count, 1)
            return cls(count, mean, (np.where(exists, values - mean[..., None], 0) ** 2).sum(axis=-1))

    def __add__(self, other: "Moments") -> "Moments":
        count = self.count + other.count
        with np.errstate(all="ignore"):
            gap, share = other.mean - self.mean, other.count / np.maximum(count, 1)
            return Moments(count, self.mean + gap * share, self.scatter + other.scatter + gap**2 * self.count * share)

    def repeated(self, times: int) -> "Moments":
        return Moments(self.count * times, self.mean, self.scatter * times)

    def interval(self, name: str) -> dict[str, np.ndarray]:
        """The columns `name`, `name_low` and `name_high`, by Student's t. One run has no interval."""
        with np.errstate(all="ignore"):
            mean = np.where((self.count > 0) & np.isfinite(self.mean), self.mean, np.nan)
            counts, positions = np.unique(self.count, return_inverse=True)
            quantile = stdtrit(counts - 1, 0.975)[positions].reshape(self.count.shape)
            half = quantile * np.sqrt(self.scatter / (self.count - 1) / self.count)
            half = np.where(np.isfinite(half), half, np.nan)
        return {name: mean, f"{name}_low": mean - half, f"{name}_high": mean + half}
