"""The constants of each inventory's ordering rule, which both engines take from here."""

from dataclasses import dataclass

import numpy as np

from scn_agents.control.design import Design
from scn_agents.scenario.scenario import Scenario


@dataclass(frozen=True, eq=False)
class OrderTerms:
    """Arrays are [chain, stage]."""

    base: np.ndarray
    """The order when every error is zero."""
    least: np.ndarray
    most: np.ndarray
    min_order: np.ndarray
    demand_gain: np.ndarray
    planned_request: np.ndarray


def order_terms(scenario: Scenario, design: Design) -> OrderTerms:
    network, plant = scenario.network, scenario.plant
    steady = network.steady_order
    base, min_order, demand_gain = steady.copy(), np.full(steady.shape, -np.inf), np.zeros(steady.shape)
    for i, chain in enumerate(design.chains):
        if chain.level is not None:
            base[i] = chain.level + chain.gain @ network.steady_state(i)
        if chain.min_order is not None:
            min_order[i] = chain.min_order
        if chain.demand_gain is not None:
            demand_gain[i] = chain.demand_gain
    least, most = np.full(steady.shape, -np.inf), np.full(steady.shape, np.inf)
    if plant.model == "physical":
        least = np.zeros(steady.shape)
        if plant.order_band is not None:
            least, most = np.maximum(0, steady * (1 - plant.order_band)), steady * (1 + plant.order_band)
    planned_request = np.column_stack([steady[:, 1:], network.mean_demand])
    return OrderTerms(base, least, most, min_order, demand_gain, planned_request)
