"""The batch engine: any Design, laid out for the compiled kernel."""

from collections.abc import Iterator

import numpy as np

from scn_agents.control.design import Design
from scn_agents.control.h2.demand_model import active_effects
from scn_agents.control.linear_model import link_slots
from scn_agents.scenario.scenario import Scenario
from scn_agents.simulation.events import changes
from scn_agents.simulation.inputs import Inputs, block_steps
from scn_agents.simulation.kernel import FORECAST, GAIN, LANES, NODE, Options, State, advance
from scn_agents.simulation.ordering import order_terms
from scn_agents.simulation.trace import LEDGER, Trace


class BatchEngine:
    """Runs several designs on the same inputs, which are drawn once."""

    runs_at_once = LANES

    def __init__(self, scenario: Scenario, designs: list[Design]) -> None:
        self.scenario = scenario
        plant = scenario.plant
        physical = plant.model == "physical"
        self.options = Options(physical, plant.shortage == "backorder", plant.loss_at == "dispatch", plant.whole_units)
        self.blank_states = [_blank_state(scenario, design) for design in designs]
        self.is_slot = np.ones(scenario.network.states, dtype=bool)
        self.is_slot[self.blank_states[0].nodes["state"][:, :-1]] = False

    def traces(self, seed: int, runs: range, without: int | None = None) -> Iterator[tuple[int, Trace]]:
        """For each block of steps, each design's number and its trace, which the next one overwrites."""
        network, used = self.scenario.network, len(runs)
        inputs = Inputs(self.scenario, seed, runs, LANES, without)
        states = [self._initial_state(blank, inputs) for blank in self.blank_states]
        queue = sorted((*change, lane) for lane, strikes in enumerate(inputs.strikes) for change in changes(strikes))
        timed = np.array(queue, dtype=np.int64).reshape(-1, 6)
        horizon = max(state.preview_gain.shape[1] for state in states)
        length = block_steps(network.inventories)
        buffers = [
            np.empty((length, width, LANES)) for width in (network.inventories, network.inventories, network.chains)
        ]
        for draws in inputs.blocks():
            first, count = draws.first, len(draws.demand)
            due = timed[np.searchsorted(timed[:, 0], first) :]
            active = active_effects(network.clock, np.arange(first, first + count + horizon))
            error, order, served = (buffer[:count] for buffer in buffers)
            for number, state in enumerate(states):
                advance(state, self.options, first, due, active, draws.losses, draws.demand, error, order, served)
                ledger = self._ledger(state, used) if first + count == network.steps else None
                history = {"error": error, "order": order, "demand": draws.demand, "served": served}
                history = {name: np.ascontiguousarray(array[..., :used]) for name, array in history.items()}
                yield number, Trace(first, ledger=ledger, **history)

    def _initial_state(self, blank: State, inputs: Inputs) -> State:
        # Untouched zeros take no memory, so the blank state holds only the shapes of the large arrays.
        zeroed = {name: np.zeros_like(getattr(blank, name)) for name in ("slots", "errors", "cuts", "requests")}
        state = blank._replace(nodes=blank.nodes.copy(), forecasts=blank.forecasts.copy(), **zeroed)
        state.nodes["stock"][:, :-1] = inputs.stock.reshape(len(state.nodes), -1, LANES)
        state.slots[self.is_slot] = inputs.slots
        return state

    def _ledger(self, state: State, used: int) -> dict[str, np.ndarray]:
        totals = {name: state.nodes[name][:, :-1].reshape(-1, LANES)[:, :used] for name in LEDGER}
        return totals | {"slots": state.slots[self.is_slot, :used]}


def _blank_state(scenario: Scenario, design: Design) -> State:
    network = scenario.network
    nodes = _nodes(scenario, design)
    gains, first_gain = _gains(design, nodes["state"][:, :-1])
    can_be_cut = any(event.kind == "communication-loss" for event in scenario.events)
    forecasts = np.zeros(network.chains, FORECAST)
    horizon = max((chain.forecast.preview_gain.shape[1] for chain in design.chains if chain.forecast), default=0)
    preview_gain = np.zeros((network.chains, network.stages, horizon))
    loss_gain = np.zeros((network.chains, network.stages, 2 * network.stages))
    for i, chain in enumerate(design.chains):
        if forecast := chain.forecast:
            record, effects, ahead = forecasts[i], len(forecast.effects), forecast.preview_gain.shape[1]
            record["effects"], record["horizon"] = effects, ahead
            for name in ("persistence", "noise_variance", "loss_prior_steps", "loss_memory_steps"):
                record[name] = getattr(forecast, name)
            record["drift"][:effects] = forecast.drift
            record["covariance"][:effects, :effects] = forecast.covariance
            record["estimate"][:effects] = forecast.effects[:, None]
            preview_gain[i, :, :ahead], loss_gain[i] = forecast.preview_gain, forecast.loss_gain
    return State(
        nodes=nodes,
        slots=np.zeros((network.states, LANES)),
        errors=np.zeros((network.states, LANES)),
        gains=gains,
        first_gain=first_gain,
        cuts=np.zeros((len(gains) * can_be_cut, LANES), dtype=np.int32),
        requests=np.zeros((network.inventories, nodes["window"].max(), LANES)),
        forecasts=forecasts,
        preview_gain=preview_gain.reshape(network.inventories, horizon),
        loss_gain=loss_gain.reshape(network.inventories, -1),
    )


def _nodes(scenario: Scenario, design: Design) -> np.ndarray:
    network, terms = scenario.network, order_terms(scenario, design)
    nodes = np.zeros((network.chains, network.stages + 1), NODE)
    nodes["limit"] = np.inf
    sites = nodes[:, :-1]
    sizes = network.stages + network.delays.sum(axis=1)
    offsets = (np.cumsum(sizes) - sizes)[:, None]
    sites["site"] = np.arange(network.inventories).reshape(sites.shape)
    sites["state"] = offsets + np.arange(network.stages)
    sites["link"] = offsets + [[link.start for link in link_slots(delays)] for delays in network.delays]
    sites["delay"], sites["steady"] = network.delays, network.steady_order
    sites["limit"] = network.link_capacity
    sites["limit"][:, 0] = np.minimum(network.link_capacity[:, 0], network.supplier_capacity)
    for name in ("target", "perish_rate", "capacity", "transport_loss", "inventory_loss"):
        sites[name] = getattr(network, name)
    for name, values in vars(terms).items():
        sites[name] = values
    for i, chain in enumerate(design.chains):
        if average := chain.moving_average:
            sites["window"][i], sites["average_gain"][i] = average.window, average.gain / average.window
    return nodes


def _gains(design: Design, stock_states: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """`source` is the sending site of a link between chains, and −1 for a gain within a chain."""
    stages = design.stages
    rows = [
        [(stock_states[i, 0] + column, -1, row[column]) for column in np.flatnonzero(row)]
        for i, chain in enumerate(design.chains)
        for row in chain.gain
    ]
    for entry in design.consensus_gains:
        source = entry.source[0] * stages + entry.source[1] if entry.is_link else -1
        rows[entry.to[0] * stages + entry.to[1]].append((stock_states[entry.source], source, entry.gain))
    return np.array([entry for row in rows for entry in row], GAIN), np.cumsum([0, *map(len, rows)])
