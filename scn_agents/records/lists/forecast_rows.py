"""What a forecast made elsewhere gave."""

from dataclasses import dataclass

import numpy as np

from scn_agents.clock import Clock


@dataclass(frozen=True, eq=False)
class ForecastRows:
    """Arrays have an entry for each row. Rows are sorted by step, then by series, and then by lead."""

    column: str
    sites: tuple[str, ...]
    clock: Clock
    """Its step 0 is the first that has a forecast."""
    step: np.ndarray
    series: np.ndarray
    """Its place among the sites."""
    mean: np.ndarray
    lead: np.ndarray | None
    """The steps from its cutoff to its own, which are at least 1. None for a file without cutoffs."""

    def offset(self, clock: Clock) -> int:
        """What to add to these steps to get those of another clock."""
        return (self.clock.start - clock.start) // clock.minutes

    def __deepcopy__(self, memo: dict[int, object]) -> "ForecastRows":
        return self
