"""Dissipativity analysis and synthesis for any discrete-time linear system. See docs/python.md."""

from scn_agents.control.theory.interconnection import Interconnection, synthesize_interconnection
from scn_agents.control.theory.storage import dissipation_margin, find_storage, synthesize_feedback
from scn_agents.control.theory.supply_rates import SupplyRate

__all__ = [
    "Interconnection",
    "SupplyRate",
    "dissipation_margin",
    "find_storage",
    "synthesize_feedback",
    "synthesize_interconnection",
]
