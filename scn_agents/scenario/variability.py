"""How much demand varies as the plan knows it, and the targets and steady orders that follow."""

from collections.abc import Sequence

import numpy as np

from scn_agents.clock import WEEK, Clock
from scn_agents.scenario.demand import DemandPlan
from scn_agents.scenario.file.schema import DemandNoise
from scn_agents.scenario.forest import Forest

_SAFETY_FACTOR = 1.645
"""A derived target covers 95% of normal demand."""


def planned_amounts(
    forest: Forest,
    customers: np.ndarray,
    plans: Sequence[DemandPlan],
    noise: DemandNoise,
    clock: Clock,
    given_target: np.ndarray,
    capacity: np.ndarray,
    perish_rate: np.ndarray,
    losses: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    """Each site's target, which is derived where the given one is NaN, and its steady order."""
    target = given_target
    if np.isnan(target).any():
        derived = _SAFETY_FACTOR * np.sqrt(forest.delays + 1) * deviation_below(forest, customers, plans, noise, clock)
        target = np.where(np.isnan(target), np.minimum(derived, capacity), target)
    mean_demand = np.bincount(customers, [plan.mean for plan in plans], len(forest))
    return target, forest.below(perish_rate * target + losses) + forest.below(mean_demand)


def deviation_below(
    forest: Forest,
    customers: np.ndarray,
    plans: Sequence[DemandPlan],
    noise: DemandNoise,
    clock: Clock,
) -> np.ndarray:
    """The standard deviation of one step's demand at and below each site."""

    def below(values: Sequence[float] | np.ndarray) -> np.ndarray:
        by_site = np.zeros((len(forest), *np.shape(values)[1:]))
        by_site[customers] = values
        return forest.below(by_site)

    smoothed = np.array([noise.cv * plan.mean if plan.is_normal and plan.sd is None else 0 for plan in plans])
    plain = np.array([plan.sd or 0 for plan in plans])
    kept = noise.smoothing / (2 - noise.smoothing)
    apart = below(kept * smoothed**2 + plain**2)
    together = kept * below(smoothed) ** 2 + below(plain) ** 2 + 2 * noise.smoothing * below(smoothed) * below(plain)
    variance = (1 - noise.correlation) * apart + noise.correlation * together
    variance += below([plan.mean * plan.poisson for plan in plans])
    if any(plan.weekly is not None for plan in plans):
        cycle = np.arange(WEEK // np.gcd(WEEK, clock.minutes))
        cycle = cycle[:: max(1, 60 // clock.minutes)]
        variance += below(np.array([plan.expected(clock, cycle) for plan in plans])).var(axis=1)
    # Records are summed before their variance is taken, which keeps what the sites have in common.
    records = [plan.planning_rows for plan in plans]
    if lengths := [len(rows) for rows in records if rows is not None]:
        shortest = min(lengths)
        summed = below(np.array([np.zeros(shortest) if rows is None else rows[-shortest:] for rows in records]))
        recorded = summed.var(axis=1)
        alone = below([rows is not None for rows in records]) == 1
        variance += np.where(alone, below([0 if rows is None else rows.var() for rows in records]), recorded)
    return np.sqrt(variance)
