"""`sparse` and `adaptive`: local gains, neighbour gains and links designed together on the exact model."""

from dataclasses import asdict
from typing import Any

import numpy as np

from scn_agents.control.design import Design, by_tree, chain_designs, customers_by_tree
from scn_agents.control.design_fields import DemandFilter, Forecast, LossEstimate
from scn_agents.control.h2.demand_model import autoregression, residual, seasonal_model
from scn_agents.control.h2.feedback import Feedback, check_size, design_feedback
from scn_agents.control.linear_model import link_slots
from scn_agents.control.policies.familiar import holding_levels
from scn_agents.control.resources import Resources
from scn_agents.forecasting.kalman import SeasonalModel
from scn_agents.scenario.file.schema import DesignSettings
from scn_agents.scenario.forest import Forest
from scn_agents.scenario.network import Network

_LOSS_PRIOR_STEPS = 20
_LOSS_MEMORY_STEPS = 200


def sparse(network: Network, settings: DesignSettings, resources: Resources) -> Design:
    """Feedback on the tree's state, its last demands, and the stock errors of the links that earn their cost."""
    check_size(network)
    models = [autoregression(network, customer) for customer in range(len(network.customers))]
    feedback = design_feedback(network, settings, models, resources)
    return _design("sparse", network, feedback, feedback.demand_gains)


def adaptive(network: Network, settings: DesignSettings, resources: Resources) -> Design:
    """The same feedback, around orders that meet each tree's own forecasts of its demands and losses."""
    check_size(network)
    forest = network.forest
    models = [seasonal_model(network, customer) for customer in range(len(network.customers))]
    feedback = design_feedback(network, settings, [residual(model) for model in models], resources)
    demand_gains, fields = [], []
    for sites, demands, gain in zip(forest.trees, customers_by_tree(network), feedback.gains, strict=True):
        tree = forest.part(sites)
        gains, filters = zip(
            *(_demand_feedforward(models[i], gain, tree, network.customers[i] - sites.start) for i in demands),
            strict=True,
        )
        losses = _loss_feedforward(gain, tree, network.plant.loss_at)
        demand_gains.append(np.column_stack(gains))
        alone = len(filters) == 1
        fields.append((Forecast(**dict(filters[0]), **dict(losses)), None, None) if alone else (None, filters, losses))
    forecast, forecasts, estimates = zip(*fields, strict=True)
    return _design(
        "adaptive", network, feedback, demand_gains, forecast=forecast, forecasts=forecasts, losses=estimates
    )


def _design(
    strategy: str, network: Network, feedback: Feedback, demand_gains: list[np.ndarray], **fields: Any
) -> Design:
    if network.plant.loss_at == "dispatch":
        fields["level"] = by_tree(network, holding_levels(network, feedback.gains))
    fields["demand_gain"] = [gain[:, 0] if gain.shape[1] == 1 else gain for gain in demand_gains]
    chains = chain_designs(network, gain=feedback.gains, **fields)
    return Design(strategy=strategy, method="h2", chains=chains, **feedback.fields)


def _demand_feedforward(
    model: SeasonalModel, gain: np.ndarray, tree: Forest, customer: int
) -> tuple[np.ndarray, DemandFilter]:
    """The gain on the last demand at one site, and its filter with the gains on the forecast.

    If demand were known, every stock would stay on target when each site above it ordered the demand of the step
    at which its order reaches the customer, and each slot held the same. So the order is that reference, plus the
    feedback on the slots' distance from theirs.
    """
    path = tree.path(customer)
    leads = np.cumsum(tree.delays[path])
    ahead = np.arange(leads[-1] + 1)
    on_demand = np.zeros((len(tree), len(ahead)))
    for site, lead in zip(path, leads, strict=True):
        first, delay = tree.slot_state[site], tree.delays[site]
        on_demand[site, lead] += 1
        on_demand[:, lead - delay : lead] -= gain[:, first : first + delay]
    # The forecast h steps ahead is φ^(h+1) × the last demand + Σ (1 − φ)·φ^(h−j) × the mean j steps ahead.
    phi = model.persistence
    from_means = (1 - phi) * np.tril(phi ** np.abs(ahead[:, None] - ahead))
    return on_demand @ phi ** (ahead + 1), DemandFilter(**asdict(model), preview_gain=on_demand @ from_means)


def _loss_feedforward(gain: np.ndarray, tree: Forest, loss_at: str) -> LossEstimate:
    """A constant loss is met in the same way, by its site and all above it."""
    on_slots = np.column_stack([gain[:, link].sum(axis=1) for link in link_slots(tree)])
    on_loss = (np.eye(len(tree)) - on_slots) @ tree.below(np.eye(len(tree)))
    # What is lost at dispatch is ordered, but never lies in that link's slots.
    on_transport_loss = on_loss + on_slots * (loss_at == "dispatch")
    return LossEstimate(
        loss_gain=np.hstack([on_transport_loss, on_loss]),
        loss_prior_steps=_LOSS_PRIOR_STEPS,
        loss_memory_steps=_LOSS_MEMORY_STEPS,
    )
