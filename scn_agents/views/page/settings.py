"""The scenario values that the page offers as text fields."""

import json
from typing import Any

from scn_agents.scenario.overrides import parse_settings, parse_value
from scn_agents.scenario.scenario import Scenario

FIELDS = {
    "steps": "Steps",
    "defaults.target": "Target",
    "defaults.perish_rate": "Perish rate",
    "plant.order_band": "Order band",
    "noise.demand.cv": "Demand cv",
    "defaults.true_demand_factor": "Demand / plan",
    "design.gamma_bound": "Bound on γ²",
    "design.max_links": "Most links",
}
OTHER = "other"


def field_texts(scenario: Scenario) -> dict[str, str]:
    """Empty for a value that is unset, or that chains set for themselves."""
    texts = {OTHER: ""}
    for key in FIELDS:
        value: Any = scenario
        for part in key.split("."):
            value = getattr(value, part)
        if key.startswith("defaults.") and any(getattr(chain, part) is not None for chain in scenario.chains):
            value = None
        texts[key] = (
            "" if value is None else json.dumps(value).replace(".0,", ",").replace(".0]", "]").removesuffix(".0")
        )
    return texts


def edited(scenario: Scenario, texts: dict[str, str]) -> Scenario:
    """The scenario with the fields that differ from its own. A value for the chains applies to all of them."""
    original, values = field_texts(scenario), {}
    for key in (key for key in FIELDS if texts[key].strip() != original[key]):
        values[key] = parse_value(texts[key].strip() or "none")
        if key.startswith("defaults."):
            values |= {f"chains[{i}].{key.removeprefix('defaults.')}": None for i in range(len(scenario.chains))}
    values |= parse_settings(filter(str.strip, texts[OTHER].split(";")))
    return scenario.with_values(values) if values else scenario
