"""`sparse` and `adaptive`: local gains, neighbour gains and links designed together on the exact model."""

from dataclasses import asdict, dataclass

import numpy as np
from scipy.linalg import solve_discrete_are

from scn_agents.control.design import Design, Forecast, chain_designs, gain_entries
from scn_agents.control.h2.demand_model import Autoregression, SeasonalModel, autoregression, seasonal_model
from scn_agents.control.h2.peak_penalty import lower_peak
from scn_agents.control.h2.problem import H2Problem
from scn_agents.control.h2.pruning import choose_links
from scn_agents.control.linear_model import StateSpace, consensus_matrix, link_slots, network_model
from scn_agents.control.paper.local_designs import Workshop
from scn_agents.control.policies.familiar import holding_levels
from scn_agents.control.theory.hinf import bounding_storage, peak_gain
from scn_agents.control.topology import topology
from scn_agents.errors import DesignError
from scn_agents.scenario.network import downstream_sum
from scn_agents.scenario.scenario import Scenario

MOST_STATES = 400
_CERTIFIED_OVER_TRUE = 1.01
_UNMODELLED = 0.25
"""Noise on every state, as a share of the chain's modelled noise. It stands for shortages, clipping and failures."""
_LOSS_PRIOR_STEPS = 20
_LOSS_MEMORY_STEPS = 200


@dataclass(frozen=True, eq=False)
class _Feedback:
    gains: list[np.ndarray]
    demand_gains: list[np.ndarray]
    K: np.ndarray
    storage: np.ndarray | None
    gamma: float


def sparse(scenario: Scenario, workshop: Workshop) -> Design:
    """Feedback on the chain's state, its last demand, and the stock errors of the links that earn their cost."""
    _check_size(scenario)
    models = [autoregression(scenario, i) for i in range(scenario.network.chains)]
    feedback = _feedback(scenario, models, workshop)
    return _design("sparse", scenario, feedback, demand_gain=feedback.demand_gains)


def adaptive(scenario: Scenario, workshop: Workshop) -> Design:
    """The same feedback, around orders that meet each chain's own forecast of its demand and losses."""
    _check_size(scenario)
    models = [seasonal_model(scenario, i) for i in range(scenario.network.chains)]
    feedback = _feedback(scenario, [model.residual for model in models], workshop)
    chains = zip(models, feedback.gains, scenario.network.delays, strict=True)
    demand_gains, forecasts = zip(*(_feedforward(*chain, scenario.plant.loss_at) for chain in chains), strict=True)
    return _design("adaptive", scenario, feedback, demand_gain=demand_gains, forecast=forecasts)


def _check_size(scenario: Scenario) -> None:
    if (states := scenario.network.states) > MOST_STATES:
        raise DesignError(
            f"The network has {states:,} states (inventories plus delays), and a design on the exact model handles "
            f"{MOST_STATES}. Use dcc-c, fewer chains or a longer step."
        )


def _design(strategy: str, scenario: Scenario, feedback: _Feedback, **fields: object) -> Design:
    if scenario.plant.loss_at == "dispatch":
        fields["level"] = holding_levels(scenario, feedback.gains)
    return Design(
        strategy=strategy,
        method="h2",
        chains=chain_designs(scenario.network, gain=feedback.gains, **fields),
        consensus_gains=gain_entries(feedback.K, scenario.network.stages),
        storage=feedback.storage,
        certified_gamma_squared=feedback.gamma,
    )


def _h2_problem(scenario: Scenario, plant: StateSpace, models: list[Autoregression], owner: np.ndarray) -> H2Problem:
    """The plant's state is followed by each chain's last demand error."""
    network, settings = scenario.network, scenario.design
    chains, stages, states = network.chains, network.stages, network.states
    persistence = np.diag([model.persistence for model in models])
    demand = plant.D[:, stages - 1 :: stages]
    A = np.block([[plant.A, demand @ persistence], [np.zeros((chains, states)), persistence]])
    B, C = np.pad(plant.B, ((0, chains), (0, 0))), np.pad(plant.C, ((0, 0), (0, chains)))
    E = consensus_matrix(chains, stages)
    Q = C.T @ (E + settings.tracking_weight * (np.eye(len(E)) - E)) @ C

    innovation = np.array([model.innovation_variance for model in models])
    losses = scenario.noise.loss.cv**2 * (network.transport_loss**2 + network.inventory_loss**2)
    entry = np.vstack([demand, np.eye(chains)])
    W = entry * innovation @ entry.T + C.T * losses.ravel() @ C
    typical = innovation / (1 - np.diag(persistence) ** 2) + losses.mean(axis=1)
    unmodelled = _UNMODELLED * np.maximum(typical, 1e-4 * typical.max())[owner[:states]]
    W += np.diag(np.concatenate([unmodelled, np.full(chains, 1e-6 * typical.max())]))
    return H2Problem(A, B, Q, settings.order_weight, W / typical.max())


def _local_lqr(problem: H2Problem, local: np.ndarray, stages: int) -> np.ndarray:
    F = np.zeros(local.shape)
    for first in range(0, len(F), stages):
        rows, own = np.arange(first, first + stages), np.flatnonzero(local[first])
        A, B = problem.A[np.ix_(own, own)], problem.B[np.ix_(own, rows)]
        R = problem.r * np.eye(stages)
        P = solve_discrete_are(A, B, problem.Q[np.ix_(own, own)], R, balanced=False)
        F[np.ix_(rows, own)] = -np.linalg.solve(R + B.T @ P @ B, B.T @ P @ A)
    return F


def _feedback(scenario: Scenario, models: list[Autoregression], workshop: Workshop) -> _Feedback:
    network, settings = scenario.network, scenario.design
    chains, stages, states = network.chains, network.stages, network.states
    plant = network_model(network.delays, network.perish_rate)
    owner = np.concatenate([np.repeat(np.arange(chains), stages + network.delays.sum(axis=1)), np.arange(chains)])
    problem = _h2_problem(scenario, plant, models, owner)
    local = np.repeat(np.arange(chains), stages)[:, None] == owner
    links, stocks = topology(scenario), plant.C.argmax(axis=1)
    cost = np.full(local.shape, np.inf)
    cost[:, stocks] = np.where(links.reference | (settings.topology == "soft"), links.cost, np.inf)
    start = _local_lqr(problem, local, stages)
    if problem.evaluate(start) is None:
        raise DesignError("The weights leave the loop too slow to settle. Lower design.order_weight.")
    price = settings.link_price / network.inventories
    chosen = choose_links(problem, start, local, cost, price, settings.max_links, workshop.progress)

    F, storage, gamma = chosen.gain, None, 0.0
    if chains > 1:
        output = consensus_matrix(chains, stages) @ plant.C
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
    own = [rows[:, owner == i] for i, rows in enumerate(np.split(F, chains))]
    K = np.where(links.crosses, F[:, stocks], 0)
    return _Feedback([rows[:, :-1] for rows in own], [rows[:, -1] for rows in own], K, storage, gamma)


def _feedforward(
    model: SeasonalModel, gain: np.ndarray, delays: np.ndarray, loss_at: str
) -> tuple[np.ndarray, Forecast]:
    """The gain on the last demand, and the forecast with its gains.

    If demand were known, every stock would stay on target when each stage ordered the demand of the step at
    which its order reaches the customer, and each slot held the same. So the order is that reference, plus the
    feedback on the slots' distance from theirs. A constant loss is met in the same way, by all stages upstream.
    """
    stages, lead = len(delays), downstream_sum(delays)
    ahead = np.arange(lead[0] + 1)
    on_demand, on_slots = np.zeros((stages, len(ahead))), np.zeros((stages, stages))
    for stage, link in enumerate(link_slots(delays)):
        on_demand[stage, lead[stage]] += 1
        on_demand[:, lead[stage] - delays[stage] : lead[stage]] -= gain[:, link]
        on_slots[:, stage] = gain[:, link].sum(axis=1)
    on_loss = np.cumsum(np.eye(stages) - on_slots, axis=1)
    # What is lost at dispatch is ordered, but never lies in that link's slots.
    on_transport_loss = on_loss + on_slots * (loss_at == "dispatch")
    # The forecast h steps ahead is φ^(h+1) × the last demand + Σ (1 − φ)·φ^(h−j) × the mean j steps ahead.
    phi = model.persistence
    from_means = (1 - phi) * np.tril(phi ** np.abs(ahead[:, None] - ahead))
    forecast = Forecast(
        **asdict(model),
        preview_gain=on_demand @ from_means,
        loss_gain=np.hstack([on_transport_loss, on_loss]),
        loss_prior_steps=_LOSS_PRIOR_STEPS,
        loss_memory_steps=_LOSS_MEMORY_STEPS,
    )
    return on_demand @ phi ** (ahead + 1), forecast
