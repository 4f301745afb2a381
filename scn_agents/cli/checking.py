"""What `check` prints."""

from collections.abc import Iterable

from scn_agents.cli.output import say, show
from scn_agents.control.policies.capacity import exceeded, nearest_targets
from scn_agents.scenario.network import Network
from scn_agents.scenario.scenario import Scenario
from scn_agents.views.wording import Cells


def check(scenario: Scenario) -> None:
    network = scenario.network
    say(
        f"{scenario.name} is valid: {network.chains} × {network.stages} inventories (chains × stages), "
        f"{network.steps:,} steps of {scenario.step}, {len(scenario.events)} events.\n"
    )
    for reading in network.readings:
        say(reading + "\n")
    rows = [
        [name, f"{mean:.6g}", _listed(target), _listed(orders)]
        for name, mean, target, orders in zip(
            network.names, network.mean_demand, network.target, network.steady_order, strict=True
        )
    ]
    show(Cells(["Chain", "Planned demand", "Targets", "Steady orders"], rows))
    if scenario.plant.model == "linear":
        say("The targets can be held: the linear plant has no capacities.")
    else:
        _check_capacities(network)


def _listed(values: Iterable[float]) -> str:
    return ", ".join(f"{value:.6g}" for value in values)


def _check_capacities(network: Network) -> None:
    over = exceeded(network, network.steady_order)
    if not over:
        say("The targets can be held: no steady order exceeds a supplier or link capacity.")
        return
    say("The targets cannot be held.")
    for limit in over:
        needed = network.steady_order[limit.chain, limit.stage]
        say(f"  The {limit.description} is {limit.capacity:g}, and the steady order is {needed:.6g}.")
    nearest = nearest_targets(network)
    binding = "; ".join(limit.description for limit in nearest.binding)
    if nearest.targets is None:
        say(f"Nor can any lower targets that keep the offsets between chains. Raise the {binding}.")
        return
    say(f"\nThe nearest targets that can be held, keeping the offsets between chains (by {nearest.solver}):\n")
    show(
        Cells(
            ["Chain", "Targets"],
            [[name, _listed(row)] for name, row in zip(network.names, nearest.targets, strict=True)],
        )
    )
    say(f"The capacity that binds: {binding}.")
