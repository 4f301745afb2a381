"""Choosing the links: start with all that are allowed, and drop those that earn least for their cost."""

from dataclasses import dataclass

import numpy as np

from scn_agents.control.h2.problem import Evaluation, H2Problem
from scn_agents.progress import Progress

_ROUND_ITERATIONS = 20
_FINAL_ITERATIONS = 150


@dataclass(frozen=True, eq=False)
class Candidate:
    gain: np.ndarray
    pattern: np.ndarray
    evaluation: Evaluation


def choose_links(
    problem: H2Problem,
    start: np.ndarray,
    local: np.ndarray,
    cost: np.ndarray,
    price: float,
    budget: int | None,
    progress: Progress,
) -> Candidate:
    """Minimise (H2 cost)/(H2 cost without links) + price × Σ cost, over at most `budget` links.

    `local` is the pattern that is always free, `start` a stabilising gain on it, and `cost` is infinite
    where no link is allowed.
    """

    def optimised(gain: np.ndarray, pattern: np.ndarray, iterations: int) -> Candidate:
        gain, evaluation = problem.optimise(gain, pattern, iterations)
        return Candidate(gain, pattern, evaluation)

    def score(candidate: Candidate) -> float:
        return candidate.evaluation.cost / alone.evaluation.cost + price * cost[candidate.pattern & ~local].sum()

    best = alone = optimised(start, local, _FINAL_ITERATIONS)
    allowed = np.isfinite(cost) & ~local
    counts = _link_counts(int(allowed.sum()), len(start), budget)
    current = Candidate(alone.gain, local | allowed, alone.evaluation)
    for done, count in enumerate(counts, 1):
        gain, pattern = _drop(current, local, cost, count)
        if problem.evaluate(gain) is None:
            gain = alone.gain
        current = optimised(gain, pattern, _ROUND_ITERATIONS * (3 if done == 1 else 1))
        if (budget is None or count <= budget) and score(current) < score(best):
            best = current
        progress("choosing links", done, len(counts))
    return optimised(best.gain, best.pattern, _FINAL_ITERATIONS)


def _link_counts(allowed: int, inventories: int, budget: int | None) -> list[int]:
    """Large cuts while links abound, and small ones where the choice matters."""
    counts = [allowed] if allowed and budget != 0 else []
    while counts and counts[-1] > 1:
        share = 0.6 if counts[-1] > 4 * inventories or counts[-1] < inventories / 4 else 0.85
        following = max(1, int(share * counts[-1]))
        counts.append(budget if budget and following < budget < counts[-1] else following)
    return counts


def _drop(current: Candidate, local: np.ndarray, cost: np.ndarray, keep: int) -> tuple[np.ndarray, np.ndarray]:
    """Remove links one at a time, each time letting the rest of its row take over what it can."""
    gain, pattern, evaluation = current.gain.copy(), current.pattern.copy(), current.evaluation
    columns = [np.flatnonzero(used) for used in pattern]
    inverses = [np.linalg.inv(evaluation.covariance[np.ix_(used, used)]) for used in columns]

    def weakest(row: int) -> tuple[float, int]:
        used = columns[row]
        links = np.flatnonzero(pattern[row, used] & ~local[row, used])
        loss = evaluation.curvature[row] * gain[row, used[links]] ** 2 / np.diag(inverses[row])[links]
        worth = loss / np.maximum(cost[row, used[links]], 1e-9)
        return (worth.min(), links[worth.argmin()]) if len(links) else (np.inf, 0)

    candidates = [weakest(row) for row in range(len(gain))]
    for _ in range(int((pattern & ~local).sum()) - keep):
        row = min(range(len(gain)), key=lambda row: candidates[row][0])
        at, used = candidates[row][1], columns[row]
        direction = inverses[row][at] / inverses[row][at, at]
        gain[row, used] -= gain[row, used[at]] * direction
        inverses[row] -= np.outer(inverses[row][at], direction)
        pattern[row, used[at]] = False
        candidates[row] = weakest(row)
    return np.where(pattern, gain, 0), pattern
