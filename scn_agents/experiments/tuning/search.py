"""The searches: for whole groups by differential evolution, and then site by site."""

import threading
from collections.abc import Callable

import numpy as np

from scn_agents.experiments.tuning.parameters import Settings
from scn_agents.experiments.tuning.trials import CANDIDATES, Scores, Trials, candidate, candidates_around

_MOST_GROUPS = 6
_MOST_GENERATIONS = 40
_SETTLED = 1e-3
_WORTH_HAVING = 0.01
"""On recorded demand, sites get levels of their own only if these save this share on rows that did not choose them."""
_WORTH_HAVING_ON_FORECASTS = 0.05
"""The same in a catalogue under `projected`, whose forecasts err differently from year to year."""
_SOBOL = threading.Lock()
"""SciPy fills a shared table on first use, and a second thread would read it half filled."""
_GRID = np.linspace(-1, 1, CANDIDATES)


def objective(scores: Scores, fill_rate: float | None) -> np.ndarray:
    """For each candidate its cost, raised steeply by what the sites lack of the fill rate on average."""
    cost = scores.cost.sum(axis=0)
    if fill_rate is None or not (active := scores.demand[:, 0] > 0).any():
        return cost
    lacking = np.maximum(0, fill_rate - scores.fill_rate[active].mean(axis=0)) / (1 - fill_rate + 1e-3)
    return (cost + 1e-6 * scores.demand.sum(axis=0)) * (1 + 3 * lacking) ** 3 + lacking * scores.demand.sum(
        axis=0
    ) * 1e-3


def by_group(trials: Trials, fill_rate: float | None, report: Callable[[], None]) -> Settings:
    """One setting of each parameter for each group, or for each tier where groups are many."""
    from scipy.optimize import differential_evolution  # half a second, which only tuning should wait for

    network, parameters = trials.network, trials.parameters
    group = network.group if len(network.group_names) <= _MOST_GROUPS else network.forest.tier
    # A named group may hold both a depot and its shops, whose margins mean different things.
    group = np.unique(2 * group + (network.forest.branches > 0), return_inverse=True)[1]
    columns = {}
    bounds: list[tuple[float, float]] = []
    for name, limits in parameters.ranges.items():
        columns[name] = len(bounds) + group
        bounds += [limits] * (columns[name].max() + 1 - len(bounds))

    def costs(candidates: np.ndarray) -> np.ndarray:
        report()
        return objective(trials.score({name: candidates[rows] for name, rows in columns.items()}), fill_rate)

    low, high = np.array(bounds).T
    start = evenly_spread(low, high)
    start[: CANDIDATES // 2] /= 3
    start[0] = 0
    for _ in range(4):
        found = differential_evolution(
            costs,
            np.column_stack([low, high]),
            init=start,
            maxiter=_MOST_GENERATIONS,
            tol=_SETTLED * 3,
            mutation=(0.4, 0.9),
            recombination=0.9,
            seed=0,
            polish=False,
            updating="deferred",
            vectorized=True,
        )
        # Large batches or a slow loop can put the best setting beyond the first range.
        at_edge = np.minimum(found.x - low, high - found.x) < 0.02 * (high - low)
        at_edge[columns["margin"].max() + 1 :] = False
        wider = found.x[:, None] * np.where(at_edge[:, None], np.linspace(1, 3, CANDIDATES), 1)
        if not at_edge.any() or costs(wider).min() > found.fun - _SETTLED * abs(found.fun):
            break
        low, high = np.where(at_edge, 3 * low, low), np.where(at_edge, 3 * high, high)
        start = evenly_spread(low, high)
        start[0] = found.x
    return {name: found.x[rows, None] for name, rows in columns.items()}


def evenly_spread(low: np.ndarray, high: np.ndarray) -> np.ndarray:
    """[candidate, unknown], evenly over a box."""
    from scipy.stats import qmc

    with _SOBOL:
        return qmc.scale(qmc.Sobol(len(low), seed=0).random(CANDIDATES), low, high)


def _shuffled_grid(sites: np.ndarray, width: float | np.ndarray) -> np.ndarray:
    """[site, candidate]. Each of `sites` tries the grid in an order of its own, so as not to drain their supplier."""
    return np.random.default_rng(0).permuted(np.tile(_GRID, (len(sites), 1)), axis=1) * (sites * width)[:, None]


def _smoothed(offsets: np.ndarray, values: np.ndarray) -> np.ndarray:
    """A quartic in each site's own offset, which averages out what the other sites' offsets did to it."""
    order, basis = np.argsort(offsets, axis=1), np.linalg.qr(np.vander(_GRID, 5))[0]
    fitted = np.take_along_axis(values, order, axis=1) @ basis @ basis.T
    return np.take_along_axis(fitted, np.argsort(order, axis=1), axis=1)


def _smooth_least(offsets: np.ndarray, costs: np.ndarray) -> np.ndarray:
    """For each site, the offset at which its smoothed cost is least."""
    fitted = _smoothed(offsets, costs)
    best = offsets[np.arange(len(costs)), fitted.argmin(axis=1)]
    return np.where(np.ptp(fitted, axis=1) > 1e-9 * np.abs(fitted).max(axis=1), best, 0)


def by_site(
    trials: Trials, settings: Settings, recorded: bool, report: Callable[[], None], classes: np.ndarray | None = None
) -> tuple[Settings, bool]:
    """Each site's own margin, tier by tier, and whether any site got one. Each class of trees is judged apart."""
    forest, changed = trials.network.forest, False
    least = (
        _WORTH_HAVING_ON_FORECASTS if classes is not None and trials.parameters.design.projections else _WORTH_HAVING
    )
    for tier in range(forest.tier.max() + 1):
        sites = forest.tier == tier
        alone = np.bincount(forest.tree, sites)[forest.tree] == 1
        offsets = _shuffled_grid(sites, 1.0 if recorded else 0.6)
        report()
        scores = trials.score(candidates_around(settings, margin=offsets))

        def best(cost: np.ndarray, offsets: np.ndarray = offsets, alone: np.ndarray = alone) -> np.ndarray:
            below = forest.below(cost)
            return _smooth_least(offsets, np.where(alone[:, None], below[forest.tops[forest.tree]], below))[:, None]

        # The first two thirds of a record choose, and the last says how much of their choice to believe.
        shares = np.linspace(0, 1, CANDIDATES)
        report()
        checked = trials.score(
            candidates_around(settings, margin=best(scores.early_cost if recorded else scores.cost) * shares)
        )
        by_tree = forest.below(checked.cost - checked.early_cost * recorded)[forest.tops]
        believed = np.zeros(len(by_tree))
        for trees in [believed == 0] if classes is None else [classes == number for number in np.unique(classes)]:
            believed[trees] = shares[_worthwhile(by_tree[trees], recorded * least, classes is not None)]
        settings = settings | {"margin": settings["margin"] + believed[forest.tree, None] * best(scores.cost)}
        changed = changed or bool(believed.any() and sites.sum() > 1)
    return settings, changed


def _worthwhile(costs: np.ndarray, least_share: float, many_trees: bool) -> int:
    """The best candidate by costs[tree, candidate], or 0 if it saves too little on that one."""
    best = int(costs.sum(axis=0).argmin())
    saving = costs[:, 0] - costs[:, best]
    # Among many trees, a saving that a few of them make is luck.
    luck = 2 * np.sqrt(len(saving)) * saving.std() if many_trees else 0
    return best if saving.sum() > max(luck, least_share * abs(costs[:, 0].sum())) else 0


def to_fill_rate(
    trials: Trials, settings: Settings, fill_rate: float, report: Callable[[], None]
) -> tuple[Settings, np.ndarray]:
    """The cheapest margin at which each site with customers has the rate, and the rates that they then have."""
    network = trials.network
    sites, rows = network.by_site(np.ones(len(network.customers))), np.arange(network.sites)
    width, shares_supplier = (
        1.5 * sites,
        network.forest.below(sites)[network.forest.tops[network.forest.tree], None] > 1,
    )
    for _ in range(9):
        offsets = _shuffled_grid(sites, width)
        report()
        scores = trials.score(candidates_around(settings, margin=offsets))
        rates, cost = (
            np.where(shares_supplier, _smoothed(offsets, values), values) for values in (scores.fill_rate, scores.cost)
        )
        # A site that cannot have the rate pays for no stock that does not bring it nearer.
        enough = rates >= np.where(rates.max(axis=1) >= fill_rate, fill_rate, rates.max(axis=1) - 5e-4)[:, None]
        step = offsets[rows, np.where(enough, cost + 1e-9 * offsets, np.inf).argmin(axis=1)]
        settings = settings | {"margin": settings["margin"] + step[:, None]}
        width = np.where(np.abs(step) > 0.8 * width, 1.5 * width, width / 2.5)
        if width.max() < 0.08:
            break
    report()
    rates = trials.score(candidates_around(settings)).fill_rate[:, 0]
    for _ in range(6):
        if not (short := rates < fill_rate).any():
            break
        # The sites that fall short go up alone, with their suppliers, or with all that share those suppliers.
        above = network.forest.below(short) > 0
        circles = np.stack([short, above, above[network.forest.tops[network.forest.tree]]], axis=1)
        raised = circles[:, np.arange(CANDIDATES) % 3] * np.geomspace(0.003, 8, CANDIDATES)
        report()
        scores = trials.score(tried := candidates_around(settings, margin=raised))
        lacking = np.maximum(0, fill_rate - scores.fill_rate).sum(axis=0)
        before = np.maximum(0, fill_rate - rates).sum()
        if lacking.min() > 0 and lacking.min() > before - min(1e-3, before / 2):
            break
        good = lacking <= lacking.min() + 0.1 * (before - lacking.min()) * (lacking.min() > 0)
        chosen = np.where(good, scores.cost.sum(axis=0), np.inf).argmin()
        settings, rates = candidate(tried, chosen), scores.fill_rate[:, chosen]
    return settings, rates
