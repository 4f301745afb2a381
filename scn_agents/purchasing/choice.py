"""The design that today's orders follow: a saved one, a named strategy, or by default `projected`."""

from dataclasses import dataclass

import numpy as np

from scn_agents.control.coordinator import Coordinator
from scn_agents.control.design import Design, verified
from scn_agents.control.matching import fitted, has_levels, with_untuned_sites
from scn_agents.errors import InputError, some_names
from scn_agents.experiments.tuning.sample import check_tunable
from scn_agents.experiments.tuning.tuner import tune
from scn_agents.progress import Progress
from scn_agents.purchasing.today import Today
from scn_agents.scenario.network import Network
from scn_agents.scenario.scenario import Scenario


@dataclass(frozen=True)
class Choice:
    strategy: str | Design | None = None
    """None for `projected`, tuned where that can be done."""
    tuned: bool = False
    fill_rate: float | None = None
    jobs: int | None = None
    scheduler: str | None = None


def chosen_design(scenario: Scenario, today: Today, choice: Choice, progress: Progress) -> tuple[Design, list[str]]:
    """Also gives what was decided for the user, or changed to make a saved design fit."""
    tuned = choice.tuned or choice.fill_rate is not None
    if isinstance(choice.strategy, Design):
        if tuned:
            raise InputError("Tuning goes with a strategy's name. A design has its levels already.")
        design, notes = _saved_design(choice.strategy, today)
    else:
        current, notes = scenario._with_network(today.network), []
        if choice.strategy is None and not tuned:
            obstacle = _obstacle_to_tuning(today.network)
            tuned, notes = not obstacle, [f"projected is not tuned, since {obstacle}."] if obstacle else []
        name = "projected" if choice.strategy is None else choice.strategy
        design = Coordinator(current, progress=progress).design(name)
        if tuned:
            workers = {"jobs": choice.jobs, "scheduler": choice.scheduler}
            design = tune(current, design, choice.fill_rate, progress=progress, **workers)  # type: ignore[arg-type]
    if choice.scheduler and not tuned:
        notes.append("The cluster was not used, since it serves only for tuning.")
    return design, notes


def _obstacle_to_tuning(network: Network) -> str:
    costs = network.costs
    if not costs:
        return "the scenario has no costs"
    if not (costs["shortage_cost"].any() or costs["short_shipment_cost"].any()):
        return "no shortage has a cost"
    try:
        check_tunable(network, None)
    except InputError:
        return "the history is too short for the lead times"
    return ""


def _saved_design(saved: Design, today: Today) -> tuple[Design, list[str]]:
    """Also gives what was changed to make it fit."""
    network = today.network
    design = fitted(verified(saved), network)
    notes = [note for note in design.notes if note not in saved.notes]
    if design.projections or not today.replanned.any():
        return design, notes
    # A fixed level cannot know of sales that began after it was set.
    demand = network.mean_demand
    sites = np.flatnonzero(
        2 * network.forest.below(demand * network.by_site(today.replanned)) > network.forest.below(demand)
    )
    names = some_names([network.names[site] for site in sites])
    if not has_levels(design):
        return design, [*notes, f"The design knows little or nothing of the sales at {names}. Design it again."]
    notes.append(f"These began to sell late in the history or after it, and get the untuned rule: {names}.")
    return with_untuned_sites(design, network, sites.tolist()), notes
