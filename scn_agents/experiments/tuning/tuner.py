"""`tune`: the searches in turn, and what to tell the user of them."""

import logging
from collections.abc import Callable, Mapping
from concurrent.futures import ThreadPoolExecutor
from itertools import count
from numbers import Real
from typing import NamedTuple

import numpy as np
from joblib import cpu_count

from scn_agents import limits
from scn_agents.control.coordinator import Coordinator
from scn_agents.control.design import Design, marked_as_checked, verified
from scn_agents.control.matching import TUNE_AGAIN, fitted, with_untuned_sites
from scn_agents.errors import DesignError, InputError, shown
from scn_agents.experiments.tuning import catalogue, search
from scn_agents.experiments.tuning.blocks import BlockTrials, Workers, joined_trees, of_trees
from scn_agents.experiments.tuning.parameters import Parameters, Settings, parameters_of
from scn_agents.experiments.tuning.sample import check_tunable, tuning_sample
from scn_agents.experiments.tuning.trials import CANDIDATES, DIVERGED, Trials, candidates_around
from scn_agents.progress import Progress, reporting, silent
from scn_agents.scenario.network import Network
from scn_agents.scenario.scenario import Scenario, check_scenario
from scn_agents.scenario.subnetworks import in_name_order, of_sites

OUT_OF_REACH = "cannot be reached"
_DIVERGES = "It was not tuned: its stocks grow without bound. Change its gains."
_GROUP_SITE_STEPS = 50_000
_SITE_SITE_STEPS = 300_000
_FILL_RATE_STEPS = 40_000
"""Enough to know a rate near 0.98 to within 0.001."""
_MOST_SITE_STEPS = 8_000_000
_USUAL_TRIALS = 30
_FAR_WORSE = 1.25

log = logging.getLogger(__name__)


class Goal(NamedTuple):
    fill_rate: float | None
    """None for the least cost."""
    seed: int
    keep_listed: bool = False
    """Whether s-S keeps the levels that an item list gives, as a baseline."""


def tune(
    scenario: Scenario,
    strategy: str | Design,
    fill_rate: float | None = None,
    *,
    seed: int = 0,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: Progress | bool = silent,
) -> Design:
    """The strategy with the levels of least cost, or the cheapest that give every site with customers `fill_rate`.

    It sees only the history of recorded demand, and draws that `compare` does not use. Of a feedback strategy it
    tunes the stocks aimed at, which leaves the certificate as it is. A catalogue is tuned on `jobs` cores, or on the
    Dask cluster at `scheduler`, with the same result.
    """
    check_scenario(scenario)
    seed = limits.check_count("seed", seed, 0, limits.SEED)
    check_tunable(scenario.flat, checked_rate(fill_rate))
    jobs = cpu_count() if jobs is None else limits.check_count("jobs", jobs, 1, limits.JOBS)
    with reporting(progress) as report:
        if isinstance(strategy, Design):
            design = fitted(verified(strategy), scenario.flat)
        else:
            design = Coordinator(scenario, progress=report).design(strategy)
        if scheduler and not catalogue.is_catalogue(scenario.flat, design):
            log.warning("This network is tuned as a whole, and so on this machine. A cluster serves for catalogues.")
        goal = Goal(fill_rate, seed)
        (tuned,) = tune_all(scenario.flat, {design.strategy: design}, goal, Workers(jobs, scheduler), report).values()
    if _DIVERGES in tuned.notes:
        raise DesignError(f"{design.strategy}: {_DIVERGES}")
    return tuned


def checked_rate(fill_rate: object) -> float | None:
    if fill_rate is not None and (
        isinstance(fill_rate, bool) or not isinstance(fill_rate, Real) or not 0 < float(fill_rate) <= 1
    ):
        raise InputError(f"fill_rate = {shown(fill_rate)}: give a share above 0 and up to 1, such as 0.98.")
    return None if fill_rate is None else float(fill_rate)  # type: ignore[arg-type]


def tune_all(
    network: Network, designs: Mapping[str, Design], goal: Goal, workers: Workers, progress: Progress
) -> dict[str, Design]:
    doubts = check_tunable(network, goal.fill_rate)
    for doubt in doubts:
        log.warning("%s", doubt)
    shares, by_name = dict.fromkeys(designs, 0), in_name_order(network)

    def work(label: str) -> Design:
        trials = count()

        def report(finished: bool = False) -> None:
            shares[label] = _USUAL_TRIALS if finished else min(next(trials), _USUAL_TRIALS - 1)
            progress("tuning", sum(shares.values()), _USUAL_TRIALS * len(designs))

        design = designs[label]
        if design.margins_include_lots().any():
            design = with_untuned_sites(design, network, range(network.sites))
        # The search then meets the sites in the same order, whatever the order of an export.
        design = fitted(_tuned(by_name, fitted(design, by_name), goal, workers, report), network)
        report(finished=True)
        return marked_as_checked(design.changed(notes=(*design.notes, *doubts)))

    progress("tuning", 0, _USUAL_TRIALS * len(designs))
    # A catalogue fills the cores with its blocks.
    jobs = 1 if all(catalogue.is_catalogue(network, design) for design in designs.values()) else workers.jobs
    with ThreadPoolExecutor(jobs) as pool:
        # The slowest strategies come last in a list, and should start first.
        tuned = dict(
            zip(reversed(list(designs)), (map if jobs == 1 else pool.map)(work, reversed(list(designs))), strict=True)
        )
    for label in designs:
        for note in tuned[label].notes:
            if OUT_OF_REACH in note or note == _DIVERGES:
                log.warning("%s: %s", label, note)
    return {label: tuned[label] for label in designs}


def _tuned(network: Network, design: Design, goal: Goal, workers: Workers, report: Callable[[], None]) -> Design:
    parameters = parameters_of(network, design, goal.keep_listed)
    if catalogue.is_catalogue(network, design):
        settings, notes = _search_catalogue(parameters, goal, workers, report)
    else:
        coarse = Trials(*tuning_sample(network, _GROUP_SITE_STEPS), parameters, goal.seed)
        if coarse.score(candidates_around(parameters.as_given())).cost.max() >= DIVERGED:
            return design.changed(notes=(*design.notes, _DIVERGES))
        settings = search.by_group(coarse, goal.fill_rate, report)
        settings, notes = _search_sites(_finer(coarse, goal), settings, goal.fill_rate, report)
    outdated = ("Tuned for", "Tuned on", OUT_OF_REACH, TUNE_AGAIN)
    kept = [note for note in design.notes if not any(words in note for words in outdated)]
    tuned_for = "least cost" if goal.fill_rate is None else f"a fill rate of {goal.fill_rate:g}"
    return parameters.tuned(settings).made_for(network).changed(tuned_for=tuned_for, notes=(*kept, *notes))


def _is_recorded(network: Network) -> bool:
    return any(plan.series is not None for plan in network.demands)


def _finer(coarse: Trials, goal: Goal) -> Trials:
    """With enough drawn demand for each site's own margin."""
    network, size, least_steps = coarse.parameters.network, _SITE_SITE_STEPS, 0
    if _is_recorded(network):
        return coarse
    if goal.fill_rate is not None:
        size, least_steps = min(max(size, _FILL_RATE_STEPS * network.sites), _MOST_SITE_STEPS), _FILL_RATE_STEPS
    return Trials(*tuning_sample(network, size, least_steps), coarse.parameters, goal.seed)


def _search_sites(
    trials: Trials,
    settings: Settings,
    fill_rate: float | None,
    report: Callable[[], None],
    classes: np.ndarray | None = None,
) -> tuple[Settings, list[str]]:
    """From the settings of groups or classes to those of sites. Also says what was done."""
    network, recorded = trials.network, _is_recorded(trials.network)
    steps = (network.steps - network.warmup) * len(trials.runs)
    source = f"the last {steps:,} steps of the history" if recorded else f"{steps:,} steps of drawn demand"
    if fill_rate is not None:
        settings, rates = search.to_fill_rate(trials, settings, fill_rate, report)
        shortfalls = _shortfalls(network, trials.parameters.design, rates, fill_rate)
        return settings, [f"Tuned for a fill rate of {fill_rate:g} at every site, on {source}.", *shortfalls]
    settings, own = search.by_site(trials, settings, recorded, report, classes)
    whose = "each site" if own else "each group"
    if classes is not None:
        whose = "each class of demand" + ", and for each site where that paid on later rows" * own
    # In a catalogue, `projected` has already been tried as it was given.
    if classes is None or not trials.parameters.design.projections:
        settings = _unless_worse(trials, settings, each_tree=classes is None)
    return settings, [f"Tuned for least cost on {source}, with a margin for {whose}."]


def _unless_worse(trials: Trials, settings: Settings, each_tree: bool) -> Settings:
    """The design's own settings where they cost less: in all, or by far in a tree that a shared margin does not fit."""
    given = trials.parameters.as_given()
    both = {name: np.where(np.arange(CANDIDATES) == 0, settings[name], given[name]) for name in settings}
    joined, costs = joined_trees(trials.network)[trials.network.forest.tree], trials.score(both).cost
    tuned, before = (np.bincount(joined, costs[:, number]) for number in (0, 1))
    is_worse = (tuned.sum() > before.sum()) | (each_tree & (tuned > _FAR_WORSE * before))
    return {name: np.where(is_worse[joined, None], given[name], settings[name]) for name in settings}


def _search_catalogue(
    parameters: Parameters, goal: Goal, workers: Workers, report: Callable[[], None]
) -> tuple[Settings, list[str]]:
    network, design = parameters.network, parameters.design
    past, runs = tuning_sample(network, _GROUP_SITE_STEPS)
    classes = catalogue.demand_classes(network)
    trees = catalogue.sampled_trees(past, design, classes)
    sample, rule, sites = of_trees(past, design, trees)
    own = parameters_of(of_sites(network, sites), rule, goal.keep_listed)
    trials = BlockTrials(sample, runs, own, goal.seed, workers)
    found = catalogue.by_class(trials, classes[trees], classes.max() + 1, goal.fill_rate, report)
    sampled, notes = _search_sites(
        trials, found.of_sites(sample, classes[trees]), goal.fill_rate, report, classes[trees]
    )
    settings = found.of_sites(network, classes)
    for name, values in settings.items():
        values[sites] = sampled[name]
    if len(sites) < network.sites:
        notes.append(
            f"Tuned on {len(sites):,} of the {network.sites:,} sites. The others have the margins of their class."
        )
    return settings, notes


def _shortfalls(network: Network, design: Design, rates: np.ndarray, fill_rate: float) -> list[str]:
    if not (short := int((rates < fill_rate - 1e-9).sum())):
        return []
    site, others = int(rates.argmin()), f", or at {short - 1} more" * (short > 1)
    return [
        f"A fill rate of {fill_rate:g} {OUT_OF_REACH} at {network.names[site]}{others}: the best found there is "
        f"{rates[site]:.4f}. {_obstacle(network, design, site)}"
    ]


def _obstacle(network: Network, design: Design, site: int) -> str:
    path, flow = network.forest.path(site), network.forest.below(network.mean_demand)
    capacities = [
        (
            getattr(network, key)[above] / max(flow[above], 1e-300),
            f"{key} = {getattr(network, key)[above]:g} at {network.names[above]}",
        )
        for above in path
        for key in ("link_capacity", "supplier_capacity", "capacity")
    ]
    ratio, limit = min(capacities)
    if ratio < 2:
        return f"The {limit} holds it back. Raise that, or ask for less."
    if network.plant.order_band is not None:
        return f"plant.order_band = {network.plant.order_band:g} limits the orders. Widen it, or ask for less."
    if np.isfinite(ratio):
        return f"The tightest limit on its way is {limit}. Raise that, or ask for less."
    if not design.projections and not design.local_feedback().nnz:
        return "This strategy's orders do not answer to its own stock. Choose another."
    return "No margin makes up for its perishing, failures and peaks of demand. Ask for less."
