"""Splitting a large network into parts: near trees stay together where a link between them may earn its price."""

from dataclasses import dataclass

import numpy as np

from scn_agents.control.h2.objective import Objective, Subproblem, too_slow
from scn_agents.progress import Progress

MOST_JOINED_STATES = 150
NEAR = 3
"""How far apart two trees may be in the scenario's order, unless its settings name a link between them."""
_ALLOWANCE = 2
"""Once the other gains adapt, a link earns more than its estimate."""


@dataclass(frozen=True, eq=False)
class Partition:
    parts: list[Subproblem]
    budgets: list[int | None]
    """Each part's share of `max_links`."""
    kept_apart: int
    """Pairs of trees that a link might have served, but whose part would have been too large."""


class _Alone:
    """A tree under its own best gain."""

    def __init__(self, part: Subproblem) -> None:
        F, problem, stocks = part.local_optimum, part.problem, part.forest.stock_state
        if (evaluation := problem.evaluate(F)) is None:
            raise too_slow()
        self.part, self.stocks, self.closed, self.cost = part, stocks, problem.A + problem.B @ F, evaluation.cost
        self.curvature, self.covariance = evaluation.curvature, evaluation.covariance[:, stocks]

    def savings(self, other: "_Alone", coupling: np.ndarray) -> np.ndarray:
        """[own order, other's stock]: what one Newton step on that gain alone would take off the cost."""
        slope = self.part.problem.B.T @ coupling @ other.closed @ other.covariance
        return slope**2 / np.outer(self.curvature, np.diag(other.covariance[other.stocks]))


def partition(objective: Objective, progress: Progress) -> Partition:
    network, settings = objective.network, objective.settings
    count, alone = len(network.tree_names), []
    for tree in range(count):
        progress("local designs", tree, count)
        alone.append(_Alone(objective.of([tree])))
    progress("local designs", count, count)
    pairs = {(one, other) for one in range(count) for other in range(one + 1, min(one + 1 + NEAR, count))}
    pairs |= {(min(pair), max(pair)) for pair in network.forest.tree[objective.prices.named].tolist()}
    worth = {pair: _worth(objective, alone[pair[0]], alone[pair[1]]) for pair in pairs if pair[0] != pair[1]}
    offers = sorted(((gain, pair) for pair, gains in worth.items() for gain in gains), reverse=True)
    together, links, kept_apart = [[tree] for tree in range(count)], np.zeros(count, dtype=int), set()
    for _, (one, other) in offers:
        if settings.max_links is not None and links.sum() >= settings.max_links:
            break
        if together[one] is not together[other]:
            joined = sorted(together[one] + together[other])
            if sum(alone[tree].part.forest.states for tree in joined) > MOST_JOINED_STATES:
                kept_apart.add((one, other))
                continue
            for tree in joined:
                together[tree] = joined
        links[one] += 1
    parts = [trees for tree, trees in enumerate(together) if trees[0] == tree]
    return Partition(
        [objective.of(trees) if len(trees) > 1 else alone[trees[0]].part for trees in parts],
        [None if settings.max_links is None else int(links[trees].sum()) for trees in parts],
        len(kept_apart),
    )


def _worth(objective: Objective, one: _Alone, other: _Alone) -> list[float]:
    """What each link between two trees may earn above its price, as a share of their cost. Losers are left out."""
    ours, theirs = one.part.sites, other.part.sites
    if not (weights := objective.weights(ours, theirs)).any():
        return []
    # The block of the value matrix between the two trees solves P = Q + AᵀPA′, by doubling.
    coupling, left, right = np.zeros((len(one.closed), len(other.closed))), one.closed, other.closed
    coupling[np.ix_(one.stocks, other.stocks)] = weights
    while np.linalg.norm(left) * np.linalg.norm(right) > 1e-4:
        coupling, left, right = coupling + left.T @ coupling @ right, left @ left, right @ right
    savings = np.r_[one.savings(other, coupling).ravel(), other.savings(one, coupling.T).ravel()]
    costs = np.r_[objective.link_costs(ours, theirs).ravel(), objective.link_costs(theirs, ours).ravel()]
    allowed, price = np.isfinite(costs), objective.settings.link_price / (len(ours) + len(theirs))
    worth = _ALLOWANCE * savings[allowed] / (one.cost + other.cost) - price * costs[allowed]
    return worth[worth > 0].tolist()
