"""Whether the targets can be held within the supplier and link capacities, and the nearest that can."""

from dataclasses import dataclass

import numpy as np

from scn_agents.errors import DesignError
from scn_agents.scenario.network import Network

_ROUNDING = 1e-9
_SOLVER_TOLERANCE = 1e-5


@dataclass(frozen=True)
class Limit:
    site: int
    description: str
    capacity: float


@dataclass(frozen=True, eq=False)
class NearestTargets:
    targets: np.ndarray | None
    """None if even the lowest targets that keep the offsets need more than the capacity."""
    binding: list[Limit]
    solver: str | None


def _limits(network: Network) -> list[Limit]:
    return [
        Limit(site, f"{key} of {network.names[site]}", capacities[site])
        for key, capacities in (
            ("supplier_capacity", network.supplier_capacity),
            ("link_capacity", network.link_capacity),
        )
        for site in np.flatnonzero(np.isfinite(capacities)).tolist()
    ]


def exceeded(network: Network, orders: np.ndarray) -> list[Limit]:
    return [limit for limit in _limits(network) if orders[limit.site] > limit.capacity * (1 + _ROUNDING)]


def nearest_targets(network: Network) -> NearestTargets:
    """Move the targets of each group by one amount, as little as possible in the Euclidean norm.

    A lower target perishes less, so it needs smaller steady orders at its site and above it.
    """
    import cvxpy as cp

    from scn_agents.control.theory.solvers import solutions

    def orders(shift: np.ndarray) -> np.ndarray:
        return network.steady_order + network.forest.below(network.perish_rate * shift[network.group])

    lowest = np.full(len(network.group_names), -np.inf)
    np.maximum.at(lowest, network.group, -network.target)
    if hopeless := exceeded(network, orders(lowest)):
        return NearestTargets(None, hopeless, None)
    limits = _limits(network)
    limited = [limit.site for limit in limits]
    relief = network.forest.below(network.perish_rate[:, None] * (network.group[:, None] == range(len(lowest))))[
        limited
    ]
    room = np.array([limit.capacity for limit in limits]) - network.steady_order[limited]
    scale = float(network.target.max())
    shift = cp.Variable(len(lowest))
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
            return NearestTargets(network.target + np.maximum(found, lowest)[network.group], binding, solver)
    raise DesignError(f"{solver} found no targets that can be held. Raise the capacities or lower the targets.")
