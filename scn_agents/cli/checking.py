"""What `check` prints."""

import numpy as np

from scn_agents.cli.output import note, say, show
from scn_agents.clock import DAY, Clock
from scn_agents.control.policies.capacity import exceeded, nearest_targets
from scn_agents.control.strategies import default_strategies
from scn_agents.files import to_json
from scn_agents.records.lists.driver_rows import DriverTable
from scn_agents.scenario.file.loading import read_scenario
from scn_agents.scenario.file.overrides import parse_settings
from scn_agents.scenario.network import Network
from scn_agents.views.words.cells import MISSING, Cells
from scn_agents.views.words.glossary import network_size, supply_facts

_MOST_LINES = 60
_OTHER_LINES = 12
"""Of `check`, apart from warnings, readings and the rows of its tables."""
_CAPACITY_LINES = 7
_MOST_WARNINGS = 14
_MOST_READING_LINES = 36
_MOST_CHECKED_LINES = 22
_LEAST_READING_LINES = 12
_SAMPLE_SITES = 12
_DETAILS = "check --details has the rest."
_NOTHING_KNOWN = "Known ahead: nothing. [forecast] takes holidays, drivers and a file of forecasts."


def check(source: str, settings: list[str] | None, as_json: bool, details: bool) -> None:
    scenario = read_scenario(source, parse_settings(settings or ()))
    network, strategies = scenario.flat, default_strategies(scenario)
    printed = warn_briefly(network, details or as_json)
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
            "known_ahead": known_ahead(network),
            "warnings": network.warnings,
            **({"supply": supply_facts(network)} if network.supply.in_use else {}),
        }
        say(to_json(facts).rstrip())
        return
    say(
        f"{scenario.name} is valid: {network_size(network)}, "
        f"{network.steps:,} steps of {scenario.step}, {len(scenario.events)} events.\n"
    )
    supply = _supply_lines(network)
    printed += len(supply) + say_readings(network, details, _MOST_CHECKED_LINES - len(supply))
    if network.readings:
        say()
    for line in supply:
        say(line)
    if not network.steps:
        say("The history is the whole record. That serves orders, forecast and tune, and leaves nothing to replay.\n")
    if network.demand_table.recorded:
        say((known_ahead(network) or _NOTHING_KNOWN) + "\n")
    over = exceeded(network, network.steady_order) if network.physical else []
    room = _MOST_LINES - _OTHER_LINES - printed
    most = None if details else max(1, (room - _CAPACITY_LINES) // 3 if over else room)
    if most and network.sites > most:
        most = min(most, _SAMPLE_SITES)
    forest, names = network.forest, [*network.names, MISSING]
    has_customers = network.by_site(np.ones(len(network.customers)))
    rows = [
        [
            *(names[site], names[forest.supplier[site]], network.group_names[network.group[site]]),
            str(forest.delays[site]),
            f"{network.mean_demand[site]:.6g}" if has_customers[site] else MISSING,
            *(f"{values[site]:.6g}" for values in (network.target, network.steady_order)),
        ]
        for site in forest.walk[:most]
    ]
    show(Cells(["Site", "From", "Group", "Delay", "Planned demand", "Target", "Steady order"], rows), text_columns=3)
    if len(rows) < network.sites:
        say(f"… and {network.sites - len(rows):,} more sites. {_DETAILS}")
    if network.physical:
        _check_capacities(network, most)
    else:
        say("The targets can be held: the linear plant has no capacities.")


def _supply_lines(network: Network) -> list[str]:
    lines = [f"{part}: {text}." for part, text in supply_facts(network).items()]
    return [*lines, "The steady orders, the linear model and the certificates ignore this.", ""] if lines else []


def say_readings(network: Network, details: bool = False, most: int = _MOST_READING_LINES) -> int:
    """How the files were read. Returns the number of lines."""
    readings = [reading.splitlines() for reading in network.readings]
    if not details and sum(map(len, readings)) > most:
        # Each ends with a line for each of its first series, and then one on them all.
        share = max(_LEAST_READING_LINES, most - sum(map(len, readings[1:])))
        readings = [own if len(own) <= share else [*own[: share - 2], "  …", own[-1]] for own in readings]
    lines = [line for own in readings for line in own]
    if not details and len(lines) > most:
        lines = [*lines[: most - 1], f"… {_DETAILS}"]
    if lines:
        say("\n".join(lines))
    return len(lines)


def warn_briefly(network: Network, details: bool = False) -> int:
    """Returns the number of lines."""
    lines = [f"Warning: {warning}" for warning in network.warnings]
    if not details and len(lines) > _MOST_WARNINGS:
        lines[_MOST_WARNINGS - 1 :] = [f"… and {len(lines) - _MOST_WARNINGS + 1:,} more warnings. {_DETAILS}"]
    for line in lines:
        note(line)
    return len(lines)


def known_ahead(network: Network) -> str:
    """A line on the holidays, the drivers and the forecast from elsewhere, or nothing if there are none."""
    known, outside, days = network.known, network.outside_forecast, Clock(DAY, dated=True)
    facts = [f"the holidays of {code} for {len(sites):,} series" for code, sites in known.calendars]
    table = known.table or DriverTable((), ())
    for rows in table.drivers:
        sites = {site for group in np.unique(rows.group) for site in table.groups[group]}
        span = (
            f", {days.text_of(rows.start.min() // DAY)} to {days.text_of((rows.stop.max() - 1) // DAY)}"
            if sites
            else ""
        )
        facts.append(f"the {rows.kind} {rows.name!r} for {len(sites):,} series{span}")
    if outside:
        span = f"{outside.clock.text_of(0)} to {outside.clock.text_of(outside.step[-1])}"
        doubt = ", without cutoffs, so a replay on these dates may have seen the future" * (outside.lead is None)
        facts.append(f"the forecast {outside.column!r} for {len(outside.sites):,} series, {span}{doubt}")
    return f"Known ahead: {'; '.join(facts)}." if facts else ""


def _check_capacities(network: Network, most: int | None) -> None:
    """`most` limits each list."""
    over = exceeded(network, network.steady_order)
    if not over:
        say("The targets can be held: no steady order exceeds a supplier or link capacity.")
        return
    say("The targets cannot be held.")
    for limit in over[:most]:
        needed = network.steady_order[limit.site]
        say(f"  The {limit.description} is {limit.capacity:g}, and the steady order is {needed:.6g}.")
    if most and len(over) > most:
        say(f"  … and {len(over) - most:,} more. {_DETAILS}")
        return
    nearest = nearest_targets(network)
    binding = "; ".join(limit.description for limit in nearest.binding)
    if nearest.targets is None:
        say(f"Nor can any lower targets that keep the offsets within each group. Raise the {binding}.")
        return
    say(f"\nThe nearest targets that can be held, keeping the offsets within each group (by {nearest.solver}):\n")
    rows = [[name, f"{x:.6g}"] for name, x in zip(network.names, nearest.targets, strict=True)]
    show(Cells(["Site", "Target"], rows[:most]))
    say(f"The capacity that binds: {binding}.")
