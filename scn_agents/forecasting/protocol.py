"""What every forecaster takes and gives."""

from dataclasses import dataclass, field
from typing import NamedTuple, Protocol

import numpy as np

from scn_agents.clock import Clock
from scn_agents.forecasting.known import KnownAhead


@dataclass(frozen=True, eq=False)
class Series:
    """What a forecaster is told of some series before it sees their demand."""

    names: tuple[str, ...]
    clock: Clock
    """Its step 0 is the first step that the forecaster is given."""
    planned_mean: np.ndarray
    known: KnownAhead = field(default_factory=KnownAhead)


class Forecasts(NamedTuple):
    """Both are [step, series, steps ahead, run]. One run stands for all where they do not differ."""

    means: np.ndarray
    """Of each step's demand. 0 steps ahead is the step itself."""
    variances: np.ndarray
    """Of the total demand up to and including that step, since errors of several steps may move together."""
    step_variances: np.ndarray | None = None
    """Of each step by itself, for its range. Without them, that is what each step adds to `variances`."""


class Forecaster(Protocol):
    def advance(self, demand: np.ndarray, usable: np.ndarray, horizon: int) -> Forecasts:
        """Forecast `horizon` steps from each of the next steps, and only then learn that step's demand.

        `demand` is [step, series, run]. Where usable[step, series] is false, as when a shop was sold out, it is not to
        be learned from. The history comes first, with a horizon of 0. The next call may overwrite the result.
        """
