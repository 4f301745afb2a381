"""Tuning many products: margins for each class of demand, found on a sample, and a site's own where its rows allow."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from scn_agents.control.design import Design
from scn_agents.control.matching import has_levels
from scn_agents.control.policies.projected import projection_horizons
from scn_agents.experiments.tuning.blocks import joined_trees
from scn_agents.experiments.tuning.parameters import Settings
from scn_agents.experiments.tuning.search import evenly_spread, objective
from scn_agents.experiments.tuning.trials import CANDIDATES, Scores, Trials
from scn_agents.scenario.network import Network
from scn_agents.scenario.supply import Supply

_LEAST_TREES = 20
_CLASS_BOUNDS = (0.2, 2)
"""Of the mean demand of a tree's customers in a step."""
_LEAST_CLASS_TREES = 5
_MOST_SITES = 25_000
_MOST_FORECAST_SITES = 1500
_MOST_FORECASTS = 40_000_000
_MOST_ROUNDS = 7
_FINE_ENOUGH = 0.5


def is_catalogue(network: Network, design: Design) -> bool:
    """Whether there are many trees that can be tried apart from each other. Random draws would join them."""
    if len(network.tree_names) < _LEAST_TREES or not has_levels(design):
        return False
    # A lead time's draw belongs to its site, and joins nothing.
    planned = replace(network.as_planned(), supply=Supply.none(network.sites))
    return all(plan.series is not None for plan in network.demands) and not (planned.events or planned.is_random)


def demand_classes(network: Network) -> np.ndarray:
    """A number for each tree. A class with few trees joins its neighbour."""
    trees = network.forest.tree[network.customers]
    means = np.bincount(trees, network.mean_demand[network.customers]) / np.bincount(trees)
    bounds: list[float] = []
    for bound in _CLASS_BOUNDS:
        below = (means < bound) & (means >= max(bounds, default=0))
        if min(below.sum(), (means >= bound).sum()) >= _LEAST_CLASS_TREES:
            bounds.append(bound)
    classes = np.searchsorted(bounds, means, side="right")
    # Goods that soon expire call for other margins than those that keep.
    is_fresh = network.short_lived[network.forest.tops]
    if min(is_fresh.sum(), (~is_fresh).sum()) >= _LEAST_CLASS_TREES:
        classes[is_fresh] = len(bounds) + 1
    return np.unique(classes, return_inverse=True)[1]


def sampled_trees(network: Network, design: Design, classes: np.ndarray) -> np.ndarray:
    """All trees if they are few enough, and else about as many of each class, spread evenly over it."""
    most = _MOST_SITES
    if design.projections:
        most = min(_MOST_FORECAST_SITES, _MOST_FORECASTS // (network.steps * int(projection_horizons(network).max())))
    joined = joined_trees(network)
    sizes, class_of_joined = np.bincount(joined[network.forest.tree]), np.zeros(joined.max() + 1, dtype=int)
    np.maximum.at(class_of_joined, joined, classes)
    by_class = [np.flatnonzero(class_of_joined == number) for number in np.unique(class_of_joined)]
    chosen = []
    for done, members in enumerate(sorted(by_class, key=lambda members: sizes[members].sum())):
        share = min(1, most / (len(by_class) - done) / sizes[members].sum())
        count = max(1, round(share * len(members)))
        chosen.append(members[np.arange(count) * len(members) // count])
        most -= sizes[chosen[-1]].sum()
    return np.flatnonzero(np.isin(joined, np.concatenate(chosen)))


class ClassSettings:
    """For each class, one value of each parameter for the shops, and one for the sites that supply others."""

    def __init__(self, trials: Trials, classes: int) -> None:
        self.ranges = trials.parameters.ranges
        self.roles = 1 + bool(trials.network.forest.branches.any())
        self.low, self.high = np.repeat(np.array(list(self.ranges.values())), self.roles, axis=0).T
        self.values = np.zeros((classes, len(self.low)))

    def of_sites(self, network: Network, classes: np.ndarray, values: np.ndarray | None = None) -> Settings:
        """`values` are other ones, as [class, unknown, candidate]."""
        values = self.values[..., None] if values is None else values
        own, role = classes[network.forest.tree], np.minimum(network.forest.branches, self.roles - 1)
        return {name: values[own, number * self.roles + role] for number, name in enumerate(self.ranges)}


def by_class(
    trials: Trials, classes: np.ndarray, count: int, fill_rate: float | None, report: Callable[[], None]
) -> ClassSettings:
    """First one setting for all classes. A class then leaves it only for one that is clearly better for it."""
    found, network = ClassSettings(trials, count), trials.network
    unknowns, everything = len(found.low), np.ones(len(classes), dtype=bool)
    offsets = evenly_spread(-np.ones(unknowns), np.ones(unknowns)).T
    offsets[:, 1] = 0
    closing_in = 3 * CANDIDATES ** (-1 / unknowns) if unknowns < 3 else 0.55
    # The first guess of `projected` is the newsvendor's, and good. That of a fixed level is rough.
    doubt = 1.5 if trials.parameters.design.projections else 0.5
    tried: list[tuple[np.ndarray, Scores]] = []

    def try_around(widths: np.ndarray, reference: np.ndarray) -> None:
        values = found.values[..., None] + widths[:, None] * offsets
        others = slice(found.roles, None)  # unlike margins, they keep to their range
        values[:, others] = np.clip(values[:, others], found.low[others, None], found.high[others, None])
        values[..., 0] = reference
        report()
        tried.append((values, trials.score(found.of_sites(network, classes, values))))

    widths = first_widths = (found.high - found.low) / 2.5
    while len(tried) < 2 or (len(tried) < _MOST_ROUNDS and widths.max() > _FINE_ENOUGH):
        try_around(widths, np.zeros(unknowns))
        best = _costs(network, tried[-1][1], everything, fill_rate, doubt).argmin()
        found.values[:] = tried[-1][0][..., best]
        at_edge = (np.abs(offsets[:, best]) > 0.8) & (best > 0) & (np.arange(unknowns) < found.roles)
        widths = widths * np.where(at_edge, 0.8, closing_in)

    common, shared = found.values[0].copy(), [(tried[-1][0][..., [best]], tried[-1][1].of([best]))]
    for refining in (False, True):
        values = np.concatenate([own for own, _ in shared + tried], axis=2)
        scores = Scores.joined([own for _, own in shared + tried])
        for number in np.unique(classes):
            costs = _costs(network, scores, classes == number, fill_rate, doubt)
            found.values[number] = values[number, :, costs.argmin()]
        if refining or (found.values == common).all():
            break
        try_around(first_widths * closing_in, common)
    return found


def _costs(network: Network, scores: Scores, trees: np.ndarray, fill_rate: float | None, doubt: float) -> np.ndarray:
    """Of some trees, for each candidate. Its saving on candidate 0 counts less `doubt` standard errors."""
    if fill_rate is not None:
        sites = trees[network.forest.tree]
        return objective(Scores(*(values[sites] for values in vars(scores).values())), fill_rate)
    costs = network.forest.below(scores.cost)[network.forest.tops[trees]]
    extra = costs - costs[:, :1]
    return extra.sum(axis=0) + doubt * np.sqrt(len(extra)) * extra.std(axis=0)
