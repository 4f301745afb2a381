"""Design and stress-test inventory control in supply chain networks.

The public API is the names below and the modules `scn_agents.dissipativity`, `.plots` and `.gym`.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from scn_agents.version import __version__ as __version__

__all__ = [
    "Coordinator",
    "Design",
    "DesignError",
    "InputError",
    "Inventory",
    "Orders",
    "Results",
    "Scenario",
    "SupplyChainModel",
    "certify",
    "compare",
    "forecast",
    "linear_model",
    "load_design",
    "load_results",
    "load_scenario",
    "orders",
    "sweep",
    "tune",
]

if TYPE_CHECKING:
    from scn_agents.control.coordinator import Coordinator
    from scn_agents.control.design import Design, load_design
    from scn_agents.control.linear_model import linear_model
    from scn_agents.control.robustness import certify
    from scn_agents.errors import DesignError, InputError
    from scn_agents.experiments.sweeps import sweep
    from scn_agents.experiments.tuning.tuner import tune
    from scn_agents.purchasing.outlook import forecast
    from scn_agents.results import Orders, Results, compare, load_results, orders
    from scn_agents.scenario.file.loading import load_scenario
    from scn_agents.scenario.scenario import Scenario
    from scn_agents.simulation.agents.inventory import Inventory
    from scn_agents.simulation.agents.model import SupplyChainModel

_HOMES = {
    "Coordinator": "control.coordinator",
    "Design": "control.design",
    "DesignError": "errors",
    "InputError": "errors",
    "Inventory": "simulation.agents.inventory",
    "Orders": "results",
    "Results": "results",
    "Scenario": "scenario.scenario",
    "SupplyChainModel": "simulation.agents.model",
    "certify": "control.robustness",
    "linear_model": "control.linear_model",
    "compare": "results",
    "forecast": "purchasing.outlook",
    "load_design": "control.design",
    "load_results": "results",
    "load_scenario": "scenario.file.loading",
    "orders": "results",
    "sweep": "experiments.sweeps",
    "tune": "experiments.tuning.tuner",
}


def __getattr__(name: str) -> Any:
    # Imported on first use, so that `--help` does not wait for the solvers.
    if name not in _HOMES:
        raise AttributeError(f"module 'scn_agents' has no attribute {name!r}")
    return getattr(import_module(f"scn_agents.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
