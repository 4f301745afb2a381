"""`sparse` and `adaptive`: local gains, neighbour gains and links designed together on the exact model."""

from dataclasses import asdict, dataclass
from typing import Any

import numpy as np
from scipy.linalg import solve_discrete_are

from scn_agents.control.design import Design, by_tree, chain_designs, customers_by_tree, gain_entries
from scn_agents.control.design_fields import DemandFilter, Forecast, LossEstimate
from scn_agents.control.h2.demand_model import Autoregression, SeasonalModel, autoregression, seasonal_model
from scn_agents.control.h2.peak_penalty import lower_peak
from scn_agents.control.h2.problem import H2Problem
from scn_agents.control.h2.pruning import choose_links
from scn_agents.control.linear_model import StateSpace, consensus_matrix, link_slots, state_space
from scn_agents.control.policies.familiar import holding_levels
from scn_agents.control.resources import Resources
from scn_agents.control.theory.hinf import bounding_storage, peak_gain
from scn_agents.control.topology import topology
from scn_agents.errors import DesignError
from scn_agents.scenario.forest import Forest
from scn_agents.scenario.network import Network
from scn_agents.scenario.schema import DesignSettings

MOST_STATES = 400
_CERTIFIED_OVER_TRUE = 1.01
_UNMODELLED = 0.25
"""Noise on every state, as a share of the tree's modelled noise. It stands for shortages, clipping and failures."""
_LOSS_PRIOR_STEPS = 20
_LOSS_MEMORY_STEPS = 200


@dataclass(frozen=True, eq=False)
class _Feedback:
    gains: list[np.ndarray]
    demand_gains: list[np.ndarray]
    K: np.ndarray
    storage: np.ndarray | None
    gamma: float


def sparse(network: Network, settings: DesignSettings, resources: Resources) -> Design:
    """Feedback on the tree's state, its last demands, and the stock errors of the links that earn their cost."""
    _check_size(network)
    models = [autoregression(network, customer) for customer in range(len(network.customers))]
    feedback = _feedback(network, settings, models, resources)
    return _design("sparse", network, feedback, feedback.demand_gains)


def adaptive(network: Network, settings: DesignSettings, resources: Resources) -> Design:
    """The same feedback, around orders that meet each tree's own forecasts of its demands and losses."""
    _check_size(network)
    forest = network.forest
    models = [seasonal_model(network, customer) for customer in range(len(network.customers))]
    feedback = _feedback(network, settings, [model.residual for model in models], resources)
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


def _check_size(network: Network) -> None:
    if (states := network.forest.states) > MOST_STATES:
        raise DesignError(
            f"The network has {states:,} states (inventories plus delays), and a design on the exact model handles "
            f"{MOST_STATES}. Use dcc-c, fewer chains or a longer step."
        )


def _design(
    strategy: str, network: Network, feedback: _Feedback, demand_gains: list[np.ndarray], **fields: Any
) -> Design:
    if network.plant.loss_at == "dispatch":
        fields["level"] = by_tree(network, holding_levels(network, feedback.gains))
    fields["demand_gain"] = [gain[:, 0] if gain.shape[1] == 1 else gain for gain in demand_gains]
    return Design(
        strategy=strategy,
        method="h2",
        chains=chain_designs(network, gain=feedback.gains, **fields),
        consensus_gains=gain_entries(feedback.K, network.forest),
        storage=feedback.storage,
        certified_gamma_squared=feedback.gamma,
    )


def _h2_problem(
    network: Network, settings: DesignSettings, plant: StateSpace, models: list[Autoregression]
) -> H2Problem:
    """The plant's state is followed by each last demand error."""
    forest, demands = network.forest, len(models)
    persistence = np.diag([model.persistence for model in models])
    demand = plant.D[:, network.customers]
    A = np.block([[plant.A, demand @ persistence], [np.zeros((demands, forest.states)), persistence]])
    B, C = np.pad(plant.B, ((0, demands), (0, 0))), np.pad(plant.C, ((0, 0), (0, demands)))
    E = consensus_matrix(network.group)
    Q = C.T @ (E + settings.tracking_weight * (np.eye(len(E)) - E)) @ C

    innovation = np.array([model.innovation_variance for model in models])
    losses = network.noise.loss.cv**2 * (network.transport_loss**2 + network.inventory_loss**2)
    entry = np.vstack([demand, np.eye(demands)])
    W = entry * innovation @ entry.T + C.T * losses @ C
    typical = forest.below(network.by_site(innovation / (1 - np.diag(persistence) ** 2)))
    typical += (np.bincount(forest.tree, losses) / np.bincount(forest.tree))[forest.tree]
    unmodelled = _UNMODELLED * np.maximum(typical, 1e-4 * typical.max())[forest.state_site]
    W += np.diag(np.concatenate([unmodelled, np.full(demands, 1e-6 * typical.max())]))
    return H2Problem(A, B, Q, settings.order_weight, W / typical.max())


def _local_lqr(problem: H2Problem, local: np.ndarray, trees: list[slice]) -> np.ndarray:
    F = np.zeros(local.shape)
    for sites in trees:
        own = np.flatnonzero(local[sites.start])
        A, B = problem.A[np.ix_(own, own)], problem.B[own, sites]
        R = problem.r * np.eye(B.shape[1])
        P = solve_discrete_are(A, B, problem.Q[np.ix_(own, own)], R, balanced=False)
        F[sites, own] = -np.linalg.solve(R + B.T @ P @ B, B.T @ P @ A)
    return F


def _feedback(
    network: Network, settings: DesignSettings, models: list[Autoregression], resources: Resources
) -> _Feedback:
    forest = network.forest
    states, stocks = forest.states, forest.stock_state
    plant = state_space(forest, network.perish_rate)
    problem = _h2_problem(network, settings, plant, models)
    local = forest.tree[:, None] == forest.tree[np.concatenate([forest.state_site, network.customers])]
    links = topology(network, settings)
    cost = np.full(local.shape, np.inf)
    cost[:, stocks] = np.where(links.reference | (settings.topology == "soft"), links.cost, np.inf)
    start = _local_lqr(problem, local, forest.trees)
    if problem.evaluate(start) is None:
        raise DesignError("The weights leave the loop too slow to settle. Lower design.order_weight.")
    price = settings.link_price / network.sites
    chosen = choose_links(problem, start, local, cost, price, settings.max_links, resources.progress)

    F, storage, gamma = chosen.gain, None, 0.0
    if network.has_peers:
        output = consensus_matrix(network.group) @ plant.C
        if bound := settings.gamma_bound:
            F, true = lower_peak(problem, plant, output, F, chosen.pattern, bound / _CERTIFIED_OVER_TRUE)
            if _CERTIFIED_OVER_TRUE * true > bound:
                raise DesignError(
                    f"The least γ² that was reached with these links is {_CERTIFIED_OVER_TRUE * true:.4g}, above "
                    f"design.gamma_bound = {bound:g}. Raise it, or allow more links with a lower design.link_price."
                )
        closed = plant.A + plant.B @ F[:, :states]
        true = peak_gain(closed, plant.D, output)[0]
        gamma = _CERTIFIED_OVER_TRUE * true
        storage = bounding_storage(closed, plant.D, output, true, gamma)
    return _Feedback(
        [F[sites, own] for sites, own in zip(forest.trees, forest.tree_states, strict=True)],
        [F[sites, states + own] for sites, own in zip(forest.trees, customers_by_tree(network), strict=True)],
        np.where(links.crosses, F[:, stocks], 0),
        storage,
        gamma,
    )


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
