"""Hands the scenario from the server to the page. Solara loads the page by name, and can pass it no arguments."""

from scn_agents.scenario.scenario import Scenario

_scenarios: list[Scenario] = []


def set_served_scenario(scenario: Scenario) -> None:
    _scenarios[:] = [scenario]


def served_scenario() -> Scenario:
    return _scenarios[0]
