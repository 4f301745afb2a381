"""Familiar replenishment policies. Each is linear in the stocks and slots, so each is a Design."""

import numpy as np

from scn_agents.control.design import Design, MovingAverage, chain_designs
from scn_agents.control.linear_model import link_slots
from scn_agents.control.paper.local_designs import Workshop
from scn_agents.scenario.network import downstream_sum
from scn_agents.scenario.scenario import Scenario


def holding_levels(scenario: Scenario, gains: list[np.ndarray]) -> np.ndarray:
    """The levels at which order = level + gain × state holds every stock at its target."""
    network = scenario.network
    levels = network.steady_order.copy()
    for i, gain in enumerate(gains):
        state = network.steady_state(i)
        if scenario.plant.loss_at == "dispatch":
            state[network.stages :] -= np.repeat(network.transport_loss[i], network.delays[i])
        levels[i] -= gain @ state
    return levels


def _position_gains(scenario: Scenario) -> list[np.ndarray]:
    """For each chain, the rows that subtract a stage's stock and all that is on order for it."""
    gains = []
    for delays in scenario.network.delays:
        links = link_slots(delays)
        gain = -np.eye(len(links), links[-1].stop)
        for stage, link in enumerate(links):
            gain[stage, link] = -1
        gains.append(gain)
    return gains


def _given_or(scenario: Scenario, key: str, derived: np.ndarray) -> np.ndarray:
    given = scenario.network.levels[key]
    return np.where(np.isnan(given), derived, given)


def base_stock(scenario: Scenario, workshop: Workshop) -> Design:
    """Order up to a fixed inventory position."""
    gains = _position_gains(scenario)
    level = _given_or(scenario, "base_stock", holding_levels(scenario, gains))
    return Design(strategy="base-stock", chains=chain_designs(scenario.network, gain=gains, level=level))


def echelon_base_stock(scenario: Scenario, workshop: Workshop) -> Design:
    """Order up to a fixed position of this stage and all later ones together."""
    gains = [downstream_sum(gain.T).T for gain in _position_gains(scenario)]
    level = _given_or(scenario, "echelon_base_stock", holding_levels(scenario, gains))
    return Design(strategy="echelon-base-stock", chains=chain_designs(scenario.network, gain=gains, level=level))


def order_up_to(scenario: Scenario, workshop: Workshop) -> Design:
    """Base stock that follows (delay + 1) × the moving average of what the stage is asked for."""
    network, gains = scenario.network, _position_gains(scenario)
    level = _given_or(scenario, "base_stock", holding_levels(scenario, gains))
    averages = [MovingAverage(window=scenario.design.forecast_window, gain=delays + 1) for delays in network.delays]
    return Design(
        strategy="order-up-to",
        chains=chain_designs(network, gain=gains, level=level, moving_average=averages),
    )


def s_S(scenario: Scenario, workshop: Workshop) -> Design:
    """When the position is at or below s, order up to S."""
    network, gains = scenario.network, _position_gains(scenario)
    flow = network.steady_order
    batch = 2 * flow
    if costs := network.costs:
        holding = np.where(costs["holding_cost"] > 0, costs["holding_cost"], np.inf)
        batch = np.maximum(batch, np.sqrt(2 * costs["fixed_order_cost"] * flow / holding))
    derived = holding_levels(scenario, gains) - flow
    below_given = np.maximum(0, network.levels["order_up_to"] - flow)
    low = _given_or(scenario, "reorder_point", np.fmin(derived, below_given))
    high = _given_or(scenario, "order_up_to", low + batch)
    notes = []
    if scenario.plant.order_band is not None and scenario.plant.model == "physical":
        notes.append(
            "plant.order_band clips the batches of s-S and the pauses between them. Remove it for a fair test."
        )
    chains = chain_designs(network, gain=gains, level=high, min_order=high - low)
    return Design(strategy="s-S", chains=chains, notes=tuple(notes))
