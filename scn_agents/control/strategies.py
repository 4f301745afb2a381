"""Every strategy by name. A new one is a function from a Network and its settings to a Design, and a line here."""

from collections.abc import Callable

import numpy as np

from scn_agents.control.design import Design
from scn_agents.control.h2 import strategies as h2
from scn_agents.control.paper import strategies as paper
from scn_agents.control.policies import familiar, projected
from scn_agents.control.resources import Resources
from scn_agents.errors import InputError, shown, suggestion
from scn_agents.scenario.file.schema import DesignSettings
from scn_agents.scenario.network import Network
from scn_agents.scenario.scenario import Scenario

STRATEGIES: dict[str, Callable[[Network, DesignSettings, Resources], Design]] = {
    "lssc": paper.lssc,
    "lsfc": paper.lsfc,
    "gcc": paper.gcc,
    "dcc-c": paper.dcc_c,
    "dcc-u": paper.dcc_u,
    "sparse": h2.sparse,
    "adaptive": h2.adaptive,
    "base-stock": familiar.base_stock,
    "echelon-base-stock": familiar.echelon_base_stock,
    "order-up-to": familiar.order_up_to,
    "s-S": familiar.s_S,
    "projected": projected.projected,
}
_ALWAYS_COMPARED = ("lssc", "lsfc", "gcc", "dcc-c", "dcc-u", "sparse", "adaptive")


def strategy_name(name: str) -> str:
    """The name as it is spelt above, in whatever case it was typed."""
    for known in STRATEGIES:
        if known.lower() == str(name).strip().lower():
            return known
    raise InputError(f"strategy = {shown(name)} is unknown. {suggestion(name, STRATEGIES)}")


def default_strategies(scenario: Scenario) -> list[str]:
    """The familiar policies join the others when the scenario gives costs or their levels, and projected with costs."""
    if scenario.strategies:
        try:
            return [strategy_name(name) for name in scenario.strategies]
        except InputError as error:
            raise error.within(f"{scenario.name}: strategies") from None
    network = scenario.flat
    if network.costs:
        return list(STRATEGIES)
    has_levels = any(np.isfinite(levels).any() for levels in network.levels.values())
    return [name for name in STRATEGIES if name != "projected"] if has_levels else list(_ALWAYS_COMPARED)
