"""The gains, links and certificate that `sparse` and `adaptive` share: in one piece, or part by part."""

from contextlib import nullcontext
from dataclasses import dataclass
from typing import Any

import numpy as np
from joblib import Parallel, cpu_count, delayed
from scipy.sparse import csr_array
from threadpoolctl import threadpool_limits

from scn_agents.control.design import gain_entries
from scn_agents.control.design_fields import PartStorage
from scn_agents.control.h2.demand_model import Autoregression
from scn_agents.control.h2.objective import Objective, Subproblem, too_slow
from scn_agents.control.h2.partition import MOST_JOINED_STATES, NEAR, Partition, partition
from scn_agents.control.h2.peak_penalty import lower_peak
from scn_agents.control.h2.pruning import choose_links
from scn_agents.control.resources import Resources
from scn_agents.control.theory.hinf import bounding_storage, peak_gain, quick_bound
from scn_agents.errors import DesignError
from scn_agents.progress import Progress, silent
from scn_agents.scenario.file.schema import DesignSettings
from scn_agents.scenario.network import Network

_MOST_WHOLE_STATES = 400
_MOST_TREE_STATES = 2000
_MOST_TREE_SITES = 300
_MOST_STORED = 10_000_000
"""Entries of the storage matrices, which keeps a design's file well inside the size that is read."""
_CERTIFIED_OVER_TRUE = 1.01
_PARTS_FOR_WORKERS = 4


@dataclass(frozen=True, eq=False)
class Feedback:
    gains: list[np.ndarray]
    demand_gains: list[np.ndarray]
    """Both have an entry for each tree."""
    fields: dict[str, Any]
    """Of the Design."""


def check_size(network: Network) -> None:
    forest = network.forest
    sites, states = np.bincount(forest.tree), np.bincount(forest.tree, forest.delays + 1).astype(int)
    remedy = "Use projected or base-stock, or a longer step."
    for tree in np.flatnonzero((sites > _MOST_TREE_SITES) | (states > _MOST_TREE_STATES)):
        raise DesignError(
            f"{network.tree_names[tree]} has {sites[tree]:,} sites and {states[tree]:,} states (sites plus delays). "
            f"Every order reads its whole tree, so a tree may have {_MOST_TREE_SITES} and {_MOST_TREE_STATES:,}. "
            f"{remedy}"
        )
    if states @ states > _MOST_STORED:
        raise DesignError(
            f"The certificates of these {len(states):,} trees would hold {states @ states:,} numbers, and a design "
            f"holds {_MOST_STORED:,}. {remedy}"
        )


def design_feedback(
    network: Network, settings: DesignSettings, models: list[Autoregression], resources: Resources
) -> Feedback:
    objective, count = Objective(network, settings, models), len(network.tree_names)
    whole = network.forest.states <= _MOST_WHOLE_STATES or count == 1
    if whole:
        split = Partition([objective.of(list(range(count)))], [settings.max_links], 0)
    else:
        split = partition(objective, resources.progress)
    linked = sum(len(part.trees) > 1 for part in split.parts)
    jobs = (resources.jobs or cpu_count()) if linked >= _PARTS_FOR_WORKERS else 1
    progress = resources.progress if whole else silent
    solved = Parallel(jobs, return_as="generator", idle_worker_timeout=5)(
        delayed(_solve)(part, _costs(objective, part), budget, settings, network.has_peers, progress)
        for part, budget in zip(split.parts, split.budgets, strict=True)
    )
    gains: list[Any] = [None] * count
    demand_gains, links, storages, gamma = gains.copy(), [], [], 0.0
    for done, (part, (F, storage, bound)) in enumerate(zip(split.parts, solved, strict=True), 1):
        forest = part.forest
        for tree, sites, states in zip(part.trees, forest.trees, forest.tree_states, strict=True):
            gains[tree] = F[sites, states]
            demand_gains[tree] = F[sites, forest.states :][:, part.local[sites.start, forest.states :]]
        K = np.where(part.local, 0, F)[:, forest.stock_state]
        links.append((K[K != 0], *part.sites[np.array(np.nonzero(K))]))
        storages += [] if storage is None else [PartStorage(trees=tuple(part.trees), storage=storage)]
        gamma = max(gamma, bound)
        resources.progress("designing parts", done, len(split.parts))
    values, to, source = map(np.concatenate, zip(*links, strict=True))
    fields = {
        "consensus_gains": gain_entries(csr_array((values, (to, source)), shape=(network.sites,) * 2), network.forest),
        "certified_gamma_squared": gamma,
        "notes": () if whole else _notes(network, split),
    }
    if storages:
        fields |= {"storage": storages[0].storage} if split.parts[0].is_whole else {"parts": tuple(storages)}
    return Feedback(gains, demand_gains, fields)


def _notes(network: Network, split: Partition) -> tuple[str, ...]:
    largest = max(len(part.trees) for part in split.parts)
    notes = [
        f"{network.forest.states:,} states are more than {_MOST_WHOLE_STATES}, so it was designed in "
        f"{len(split.parts):,} parts of {'one tree' if largest == 1 else f'up to {largest} trees'}. Communication "
        f"links were weighed between trees up to {NEAR} apart, and where the settings name them."
    ]
    if split.kept_apart:
        notes.append(
            f"A part has at most {MOST_JOINED_STATES} states, so {split.kept_apart:,} pairs of trees have no "
            "communication link, though one might have earned its price."
        )
    if network.has_peers:
        notes.append(
            "The certified γ² is the largest of the parts' bounds on their stock errors, which are never smaller "
            "than the consensus error."
        )
    return tuple(notes)


def _costs(objective: Objective, part: Subproblem) -> np.ndarray | None:
    if len(part.trees) == 1:
        return None
    cost = np.full(part.local.shape, np.inf)
    cost[:, part.forest.stock_state] = objective.link_costs(part.sites, part.sites)
    return cost


def _solve(
    part: Subproblem,
    cost: np.ndarray | None,
    budget: int | None,
    settings: DesignSettings,
    has_peers: bool,
    progress: Progress,
) -> tuple[np.ndarray, np.ndarray | None, float]:
    """The gain, and a storage matrix with the γ² that it proves."""
    problem, plant, F, pattern = part.problem, part.plant, part.local_optimum, part.local
    # A worker has no limit on its threads yet, and setting one takes longer than designing a lone tree.
    with threadpool_limits(1) if cost is not None else nullcontext():
        if problem.evaluate(F) is None:
            raise too_slow()
        if cost is not None:
            chosen = choose_links(problem, F, pattern, cost, settings.link_price / len(part.sites), budget, progress)
            F, pattern = chosen.gain, chosen.pattern
        if not has_peers:
            return F, None, 0.0
        gamma, storage = _certificate(part, F)
        if (bound := settings.gamma_bound) and gamma > bound:
            if len(plant.A) > _MOST_WHOLE_STATES:
                raise DesignError(
                    f"γ² is {gamma:.4g}, above design.gamma_bound = {bound:g}, and is pressed down only in trees of "
                    f"up to {_MOST_WHOLE_STATES} states. Raise the bound, or lower design.order_weight."
                )
            F, true = lower_peak(problem, plant, part.output, F, pattern, bound / _CERTIFIED_OVER_TRUE)
            if _CERTIFIED_OVER_TRUE * true > bound:
                raise DesignError(
                    f"The least γ² that was reached is {_CERTIFIED_OVER_TRUE * true:.4g}, above design.gamma_bound = "
                    f"{bound:g}. Raise it to that, or allow more communication links with a lower design.link_price. "
                    "No gain can act on a disturbance before its delay has passed, so shorter delays help most."
                )
            gamma, storage = _certificate(part, F)
    return F, storage, gamma


def _certificate(part: Subproblem, F: np.ndarray) -> tuple[float, np.ndarray]:
    plant = part.plant
    loop = plant.A + plant.B @ F[:, : len(plant.A)], plant.D, part.output
    is_large = not part.is_whole or len(plant.A) > _MOST_WHOLE_STATES
    if is_large and (found := quick_bound(*loop, _CERTIFIED_OVER_TRUE)):
        return found
    true = peak_gain(*loop)[0]
    return _CERTIFIED_OVER_TRUE * true, bounding_storage(*loop, true, _CERTIFIED_OVER_TRUE * true)
