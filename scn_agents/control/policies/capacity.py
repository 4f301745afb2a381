"""Whether the targets can be held within the supplier and link capacities, and the nearest that can."""

from dataclasses import dataclass

import numpy as np

from scn_agents.errors import DesignError
from scn_agents.scenario.network import Network, downstream_sum

_ROUNDING = 1e-9
_SOLVER_TOLERANCE = 1e-5


@dataclass(frozen=True)
class Limit:
    chain: int
    stage: int
    description: str
    capacity: float


@dataclass(frozen=True, eq=False)
class NearestTargets:
    targets: np.ndarray | None
    """None if even the lowest targets that keep the offsets need more than the capacity."""
    binding: list[Limit]
    solver: str | None


def _limits(network: Network) -> list[Limit]:
    suppliers = [
        Limit(i, 0, f"supplier_capacity of {network.names[i]}", capacity)
        for i, capacity in enumerate(network.supplier_capacity)
    ]
    links = [
        Limit(i, k, f"link_capacity of {network.names[i]}, stage {k + 1}", capacity)
        for (i, k), capacity in np.ndenumerate(network.link_capacity)
    ]
    return [limit for limit in suppliers + links if np.isfinite(limit.capacity)]


def exceeded(network: Network, orders: np.ndarray) -> list[Limit]:
    return [limit for limit in _limits(network) if orders[limit.chain, limit.stage] > limit.capacity * (1 + _ROUNDING)]


def nearest_targets(network: Network) -> NearestTargets:
    """Move each stage's targets by one amount in all chains, as little as possible in the Euclidean norm.

    A lower target perishes less, so it needs smaller steady orders at its stage and upstream.
    """
    import cvxpy as cp

    from scn_agents.control.theory.solvers import solutions

    def orders(shift: np.ndarray) -> np.ndarray:
        return network.steady_order + downstream_sum(network.perish_rate * shift)

    lowest = -network.target.min(axis=0)
    if hopeless := exceeded(network, orders(lowest)):
        return NearestTargets(None, hopeless, None)
    limits = _limits(network)
    relief = np.array([network.perish_rate[l.chain] * (np.arange(network.stages) >= l.stage) for l in limits])
    room = np.array([limit.capacity - network.steady_order[limit.chain, limit.stage] for limit in limits])
    scale = float(network.target.max())
    shift = cp.Variable(network.stages)
    constraints = [relief @ shift <= room / scale, shift >= lowest / scale]
    solver = "ECOS" if "ECOS" in cp.installed_solvers() else "CLARABEL"
    for _ in solutions(cp.Problem(cp.Minimize(cp.norm(shift)), constraints), (solver,)):
        found = np.clip(np.asarray(shift.value) * scale, lowest, 0)
        slack = (room - relief @ found) / (scale * network.perish_rate.max())
        if slack.min() > -_SOLVER_TOLERANCE:
            binding = [limit for limit, left in zip(limits, slack, strict=True) if left < _SOLVER_TOLERANCE]
            # Rounded down, so that the targets as printed can be held.
            digits = 10.0 ** (5 - np.ceil(np.log10(scale)))
            found = np.floor(found * digits + 0.01) / digits
            if exceeded(network, orders(found)):
                found = np.where(found < 0, found - 1 / digits, 0)
            return NearestTargets(network.target + np.maximum(found, lowest), binding, solver)
    raise DesignError(f"{solver} found no targets that can be held. Raise the capacities or lower the targets.")
