"""The scenario values that the page offers as text fields."""

import json
from collections.abc import Iterable
from typing import Any

from scn_agents.scenario.file.overrides import parse_settings, parse_value
from scn_agents.scenario.scenario import Scenario

FIELDS = {
    "steps": "Steps",
    "defaults.target": "Target",
    "defaults.perish_rate": "Perish rate",
    "plant.order_band": "Order band",
    "noise.demand.cv": "Demand cv",
    "defaults.true_demand_factor": "Demand / plan",
    "design.gamma_bound": "Bound on γ²",
    "design.max_links": "Most communication links",
    "design.order_weight": "Weight on order swings",
    "design.forecast_window": "Steps averaged",
}
OTHER = "other"
_USED_BY = {
    "design.gamma_bound": {"dcc-c", "dcc-u", "sparse", "adaptive"},
    "design.max_links": {"sparse", "adaptive"},
    "design.order_weight": {"sparse", "adaptive"},
    "design.forecast_window": {"order-up-to"},
}


def offered(scenario: Scenario, strategies: set[str]) -> dict[str, str]:
    """The fields that can change a run of this scenario under these strategies."""
    network = scenario.flat
    matters = {
        "noise.demand.cv": any(plan.is_normal and plan.sd is None for plan in network.demands),
        "plant.order_band": network.physical,
        "design.gamma_bound": network.has_peers,
        "design.max_links": len(network.tree_names) > 1,
    }
    return {
        key: label
        for key, label in FIELDS.items()
        if matters.get(key, True) and strategies & _USED_BY.get(key, strategies)
    }


def field_texts(scenario: Scenario) -> dict[str, str]:
    """Empty for a value that is unset, or that sites set for themselves."""
    texts = {OTHER: ""}
    for key in FIELDS:
        value: Any = scenario
        for part in key.split("."):
            value = getattr(value, part)
        if key.startswith("defaults.") and any(
            getattr(chain, part) is not None for chain in (*scenario.chains, *scenario.sites)
        ):
            value = None
        texts[key] = (
            "" if value is None else json.dumps(value).replace(".0,", ",").replace(".0]", "]").removesuffix(".0")
        )
    return texts


def edited(scenario: Scenario, texts: dict[str, str], keys: Iterable[str]) -> Scenario:
    """The scenario with those of these fields that were changed. A value for the sites applies to all of them."""
    original, values = field_texts(scenario), {}
    for key in (key for key in keys if texts[key].strip() != original[key]):
        values[key] = parse_value(texts[key].strip() or "none")
        if key.startswith("defaults."):
            forms = [form for form in ("chains", "sites") if getattr(scenario, form)]
            values |= {f"{form}.*.{key.removeprefix('defaults.')}": None for form in forms}
    values |= parse_settings(filter(str.strip, texts[OTHER].split(";")))
    return scenario.with_values(values) if values else scenario
