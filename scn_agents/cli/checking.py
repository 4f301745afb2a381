"""What `check` prints."""

import numpy as np

from scn_agents.cli.output import say, show
from scn_agents.control.policies.capacity import exceeded, nearest_targets
from scn_agents.control.strategies import default_strategies
from scn_agents.files import to_json
from scn_agents.scenario.network import Network
from scn_agents.scenario.scenario import Scenario
from scn_agents.views.words.cells import MISSING, Cells
from scn_agents.views.words.glossary import network_size


def check(scenario: Scenario, as_json: bool) -> None:
    network, strategies = scenario.flat, default_strategies(scenario)
    if as_json:
        figures = zip(
            network.names,
            network.mean_demand.tolist(),
            network.target.tolist(),
            network.steady_order.tolist(),
            strict=True,
        )
        facts = {
            "scenario": scenario.name,
            "step": scenario.step,
            "steps": network.steps,
            "strategies": strategies,
            "series": network.totals,
            "sites": {
                name: {"planned_demand": mean, "target": target, "steady_order": order}
                for name, mean, target, order in figures
            },
            "targets_can_be_held": not (network.physical and exceeded(network, network.steady_order)),
            "readings": network.readings,
            "warnings": network.warnings,
        }
        say(to_json(facts).rstrip())
        return
    say(
        f"{scenario.name} is valid: {network_size(network)}, "
        f"{network.steps:,} steps of {scenario.step}, {len(scenario.events)} events.\n"
    )
    for reading in network.readings:
        say(reading + "\n")
    forest, names = network.forest, [*network.names, MISSING]
    has_customers = network.by_site(np.ones(len(network.customers)))
    rows = [
        [
            *(names[site], names[forest.supplier[site]], network.group_names[network.group[site]]),
            str(forest.delays[site]),
            f"{network.mean_demand[site]:.6g}" if has_customers[site] else MISSING,
            *(f"{values[site]:.6g}" for values in (network.target, network.steady_order)),
        ]
        for site in forest.walk
    ]
    show(Cells(["Site", "From", "Group", "Delay", "Planned demand", "Target", "Steady order"], rows), text_columns=3)
    if network.physical:
        _check_capacities(network)
    else:
        say("The targets can be held: the linear plant has no capacities.")


def _check_capacities(network: Network) -> None:
    over = exceeded(network, network.steady_order)
    if not over:
        say("The targets can be held: no steady order exceeds a supplier or link capacity.")
        return
    say("The targets cannot be held.")
    for limit in over:
        needed = network.steady_order[limit.site]
        say(f"  The {limit.description} is {limit.capacity:g}, and the steady order is {needed:.6g}.")
    nearest = nearest_targets(network)
    binding = "; ".join(limit.description for limit in nearest.binding)
    if nearest.targets is None:
        say(f"Nor can any lower targets that keep the offsets within each group. Raise the {binding}.")
        return
    say(f"\nThe nearest targets that can be held, keeping the offsets within each group (by {nearest.solver}):\n")
    show(
        Cells(["Site", "Target"], [[name, f"{x:.6g}"] for name, x in zip(network.names, nearest.targets, strict=True)])
    )
    say(f"The capacity that binds: {binding}.")
