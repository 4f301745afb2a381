"""`tune`: the searches in turn, and what to tell the user of them."""

import logging
from collections.abc import Callable, Mapping
from concurrent.futures import ThreadPoolExecutor
from itertools import count
from numbers import Real

import numpy as np

from scn_agents import limits
from scn_agents.control.coordinator import Coordinator
from scn_agents.control.design import Design, marked_as_checked, verified
from scn_agents.control.matching import TUNE_AGAIN, fitted, with_untuned_sites
from scn_agents.errors import DesignError, InputError, shown
from scn_agents.experiments.tuning import search
from scn_agents.experiments.tuning.parameters import parameters_of
from scn_agents.experiments.tuning.sample import check_tunable, tuning_sample
from scn_agents.experiments.tuning.trials import CANDIDATES, DIVERGED, Trials, candidate, candidates_around
from scn_agents.progress import Progress, reporting, silent
from scn_agents.scenario.network import Network
from scn_agents.scenario.scenario import Scenario, check_scenario
from scn_agents.scenario.subnetworks import in_name_order

OUT_OF_REACH = "cannot be reached"
_DIVERGES = "It was not tuned: its stocks grow without bound. Change its gains."
_GROUP_SITE_STEPS = 50_000
_SITE_SITE_STEPS = 300_000
_FILL_RATE_STEPS = 40_000
"""Enough to know a rate near 0.98 to within 0.001."""
_MOST_SITE_STEPS = 8_000_000
_USUAL_TRIALS = 30

log = logging.getLogger(__name__)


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
    tunes the stocks aimed at, which leaves the certificate as it is.
    """
    check_scenario(scenario)
    seed = limits.check_count("seed", seed, 0, limits.SEED)
    check_tunable(scenario.flat, checked_rate(fill_rate))
    with reporting(progress) as report:
        if isinstance(strategy, Design):
            design = fitted(verified(strategy), scenario.flat)
        else:
            design = Coordinator(scenario, progress=report).design(strategy)
        tuned = tune_all(scenario.flat, {design.strategy: design}, fill_rate, seed, 1, report)[design.strategy]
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
    network: Network, designs: Mapping[str, Design], fill_rate: float | None, seed: int, jobs: int, progress: Progress
) -> dict[str, Design]:
    doubts = check_tunable(network, fill_rate)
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
        design = fitted(_tuned(by_name, fitted(design, by_name), fill_rate, seed, report), network)
        report(finished=True)
        return marked_as_checked(design.changed(notes=(*design.notes, *doubts)))

    progress("tuning", 0, _USUAL_TRIALS * len(designs))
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


def _tuned(network: Network, design: Design, fill_rate: float | None, seed: int, report: Callable[[], None]) -> Design:
    parameters, recorded = parameters_of(network, design), any(plan.series is not None for plan in network.demands)
    coarse = Trials(*tuning_sample(network, _GROUP_SITE_STEPS), parameters, seed)
    if coarse.score(candidates_around(parameters.as_given())).cost.max() >= DIVERGED:
        return design.changed(notes=(*design.notes, _DIVERGES))
    settings = search.by_group(coarse, fill_rate, report)
    size = (
        _SITE_SITE_STEPS
        if fill_rate is None
        else min(max(_SITE_SITE_STEPS, _FILL_RATE_STEPS * network.sites), _MOST_SITE_STEPS)
    )
    fine = (
        coarse
        if recorded
        else Trials(*tuning_sample(network, size, _FILL_RATE_STEPS * bool(fill_rate)), parameters, seed)
    )
    steps = (fine.network.steps - fine.network.warmup) * len(fine.runs)
    source = f"the last {steps:,} steps of the history" if recorded else f"{steps:,} steps of drawn demand"
    if fill_rate is None:
        settings, own = search.by_site(fine, settings, recorded, report)
        given = parameters.as_given()
        both = {name: np.where(np.arange(CANDIDATES) == 0, settings[name], given[name]) for name in settings}
        settings = candidate(both, fine.score(both).cost.sum(axis=0).argmin())
        goal, whose = "least cost", "each site" if own else "each group"
        notes = [f"Tuned for least cost on {source}, with a margin for {whose}."]
    else:
        settings, rates = search.to_fill_rate(fine, settings, fill_rate, report)
        goal = f"a fill rate of {fill_rate:g}"
        notes = [f"Tuned for {goal} at every site, on {source}.", *_shortfalls(fine.network, design, rates, fill_rate)]
    outdated = ("Tuned for", OUT_OF_REACH, TUNE_AGAIN)
    kept = [note for note in design.notes if not any(words in note for words in outdated)]
    return parameters.tuned(settings).made_for(network).changed(tuned_for=goal, notes=(*kept, *notes))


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
