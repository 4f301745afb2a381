"""From the order that a rule wants to the order that is placed."""

from typing import Any

import numpy as np

from scn_agents.compiling import jitable
from scn_agents.simulation.rules.goods import TIE, rounded


@jitable
def unless_small(order: float, threshold: float) -> float:
    return 0.0 if order < threshold - TIE else order


@jitable
def within_band(order: float, least: float, most: float, whole_units: bool) -> float:
    order = min(max(order, least), most)
    return rounded(order) if whole_units else order


@jitable
def within_terms(order: float, min_order: float, pack_size: float, whole_units: bool = False) -> float:
    if order <= TIE or order < min_order / 2 - TIE:
        return 0.0
    order = max(order, min_order)
    if pack_size:
        order = pack_size * max(rounded(order / pack_size), np.ceil(min_order / pack_size - TIE))
    return rounded(order) if whole_units else order


@jitable
def running_mean(estimate: Any, value: Any, step: int, prior_steps: float, memory_steps: float) -> Any:
    """How a rule estimates a loss: a plain mean at first, and then one that forgets."""
    return estimate + (value - estimate) * (1 / min(prior_steps + step + 1, memory_steps))
