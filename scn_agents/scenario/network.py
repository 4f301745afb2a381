"""A scenario resolved into arrays, with every check that spans several fields."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from scn_agents import limits
from scn_agents.clock import Clock
from scn_agents.errors import InputError, shown, suggestion
from scn_agents.scenario.demand import DemandPlan, NetworkDemand, plan_demand
from scn_agents.scenario.schema import CHAIN_EVENTS, Defaults, Event

if TYPE_CHECKING:
    from scn_agents.scenario.scenario import Scenario

COSTS = ("holding_cost", "shortage_cost", "waste_cost", "order_cost", "fixed_order_cost")
LEVELS = ("base_stock", "echelon_base_stock", "reorder_point", "order_up_to")


@dataclass(frozen=True, eq=False)
class Network:
    """Arrays are [chain, stage] unless they say otherwise."""

    names: tuple[str, ...]
    steps: int
    clock: Clock
    demands: tuple[DemandPlan, ...]
    delays: np.ndarray
    target: np.ndarray
    capacity: np.ndarray
    link_capacity: np.ndarray
    supplier_capacity: np.ndarray
    """[chain]"""
    perish_rate: np.ndarray
    transport_loss: np.ndarray
    inventory_loss: np.ndarray
    true_transport_loss: np.ndarray
    true_inventory_loss: np.ndarray
    true_demand_factor: np.ndarray
    """[chain]"""
    steady_order: np.ndarray
    initial_stock: np.ndarray
    """[chain, stage, low or high]"""
    initial_pipeline: np.ndarray
    """[chain, stage, low or high]"""
    costs: dict[str, np.ndarray]
    """Empty when the scenario gives none."""
    levels: dict[str, np.ndarray]
    """NaN where the scenario gives none."""
    readings: tuple[str, ...]
    """How each demand file was read."""
    warnings: tuple[str, ...]

    @property
    def chains(self) -> int:
        return self.delays.shape[0]

    @property
    def stages(self) -> int:
        return self.delays.shape[1]

    @property
    def inventories(self) -> int:
        return self.delays.size

    @property
    def states(self) -> int:
        return self.inventories + int(self.delays.sum())

    @cached_property
    def mean_demand(self) -> np.ndarray:
        return np.array([demand.mean for demand in self.demands])

    @cached_property
    def percent(self) -> float:
        """From units to percent of the mean target; NaN where all targets are 0."""
        return 100 / float(self.target.mean()) if self.target.any() else np.nan

    def steady_state(self, chain: int) -> np.ndarray:
        """The stocks and slots at which a chain's error state is zero."""
        return np.concatenate([self.target[chain], np.repeat(self.steady_order[chain], self.delays[chain])])

    def index(self, site: tuple[str, int] | str, field: str = "site") -> int:
        """chain × stages + stage, for a site as scenario files name it. A bare name is its first stage."""
        name, stage = (site, 1) if isinstance(site, str) else site
        if name not in self.names:
            raise InputError(f"{field}: no chain is named {name!r}. {suggestion(name, self.names)}")
        if not 1 <= stage <= self.stages:
            raise InputError(f"{field}: {name!r} has no stage {stage}. Stages run from 1 to {self.stages}.")
        return self.names.index(name) * self.stages + stage - 1


def downstream_sum(values: np.ndarray) -> np.ndarray:
    """For each stage, the sum over it and all later stages."""
    return np.flip(np.cumsum(np.flip(values, -1), -1), -1)


class _Chains:
    """Looks a key up in each chain, then in the defaults."""

    def __init__(self, scenario: Scenario) -> None:
        self.scenario = scenario
        self.count = len(scenario.chains)
        self.stages = len(self.required("delays")[0][1])

    def lookup(self, key: str) -> list[tuple[str, Any]]:
        fallback = (f"defaults.{key}", getattr(self.scenario.defaults, key))
        own = [(f"chains[{i}].{key}", getattr(chain, key)) for i, chain in enumerate(self.scenario.chains)]
        return [fallback if value is None else (field, value) for field, value in own]

    def required(self, key: str) -> list[tuple[str, Any]]:
        found = self.lookup(key)
        for i, (_, value) in enumerate(found):
            if value is None:
                raise InputError(f"chains[{i}].{key} is missing. Add it to the chain, or to [defaults].")
        return found

    def check_lengths(self) -> None:
        for key in Defaults.model_fields:
            for field, value in self.lookup(key):
                if isinstance(value, tuple) and len(value) != self.stages:
                    raise InputError(
                        f"{field} = {shown(list(value))} has {len(value)} values, but chains[0].delays has "
                        f"{self.stages}. Every chain has the same number of stages; give one value for each."
                    )

    def array(self, key: str, default: float) -> np.ndarray:
        values = [default if value is None else value for _, value in self.lookup(key)]
        return np.array([np.broadcast_to(value, self.stages) for value in values], dtype=float)

    def ranges(self, key: str, default: np.ndarray) -> np.ndarray:
        ranges = np.stack([default, default], axis=-1)
        for i, (_, value) in enumerate(self.lookup(key)):
            if value is not None:
                ranges[i] = value["uniform"] if isinstance(value, dict) else np.reshape(value, (-1, 1))
        return ranges

    def names(self) -> tuple[str, ...]:
        names = tuple(chain.name or f"chain-{i + 1}" for i, chain in enumerate(self.scenario.chains))
        for i, name in enumerate(names):
            if name in names[:i]:
                raise InputError(f"chains[{i}].name = {name!r} is used twice. Give each chain its own name.")
        return names


def resolve(scenario: Scenario, folder: Path) -> Network:
    chains = _Chains(scenario)
    chains.check_lengths()
    chains.required("target")
    delays = chains.array("delays", 1).astype(np.int64)
    _check_size(delays)
    demand = plan_demand(scenario, chains.required("demand"), folder)
    target, perish_rate = chains.array("target", 0), chains.array("perish_rate", 0)
    transport_loss, inventory_loss = chains.array("transport_loss", 0), chains.array("inventory_loss", 0)
    steady_order = downstream_sum(perish_rate * target + transport_loss + inventory_loss)
    steady_order = steady_order + np.array([[plan.mean] for plan in demand.plans])
    has_costs = any(value is not None for key in COSTS for _, value in chains.lookup(key))
    network = Network(
        names=chains.names(),
        steps=demand.steps,
        clock=demand.clock,
        demands=demand.plans,
        delays=delays,
        target=target,
        capacity=chains.array("capacity", np.inf),
        link_capacity=chains.array("link_capacity", np.inf),
        supplier_capacity=chains.array("supplier_capacity", np.inf)[:, 0],
        perish_rate=perish_rate,
        transport_loss=transport_loss,
        inventory_loss=inventory_loss,
        true_transport_loss=transport_loss * chains.array("true_transport_loss_factor", 1),
        true_inventory_loss=inventory_loss * chains.array("true_inventory_loss_factor", 1),
        true_demand_factor=chains.array("true_demand_factor", 1)[:, 0],
        steady_order=steady_order,
        initial_stock=chains.ranges("initial_stock", target),
        initial_pipeline=chains.ranges("initial_pipeline", steady_order),
        costs={key: chains.array(key, 0) for key in COSTS} if has_costs else {},
        levels={key: chains.array(key, np.nan) for key in LEVELS},
        readings=demand.readings,
        warnings=(*demand.warnings, *_without_effect(scenario, demand)),
    )
    _check_order(chains, "target", target, "capacity", network.capacity)
    _check_order(chains, "reorder_point", network.levels["reorder_point"], "order_up_to", network.levels["order_up_to"])
    for i, event in enumerate(scenario.events):
        _check_event(event, f"events[{i}]", network)
    for key in ("reference_links", "link_costs"):
        for i, link in enumerate(getattr(scenario.design, key) or ()):
            network.index(link.source, f"design.{key}[{i}].from")
            network.index(link.to, f"design.{key}[{i}].to")
    return network


def _check_size(delays: np.ndarray) -> None:
    states = delays.size + int(delays.sum())
    most = min(limits.STATES, limits.GAIN_ENTRIES // delays.shape[1])
    if states > most:
        raise InputError(
            f"delays: the network has {states:,} stocks and link slots, over the limit of {most:,}. "
            "Use a longer step, so that delays are fewer steps."
        )


def _check_order(chains: _Chains, low_key: str, low: np.ndarray, high_key: str, high: np.ndarray) -> None:
    for chain, stage in np.argwhere(low > high):
        raise InputError(
            f"{chains.lookup(low_key)[chain][0]} = {low[chain, stage]:g} is above "
            f"{chains.lookup(high_key)[chain][0]} = {high[chain, stage]:g} at stage {stage + 1}. "
            "Lower the first or raise the second."
        )


def _check_event(event: Event, field: str, network: Network) -> None:
    on_chains = event.kind in CHAIN_EVENTS
    for site in event.sites or ():
        network.index(site, f"{field}.sites")
        if isinstance(site, str) and not on_chains:
            raise InputError(f'{field}.sites: {site!r} has no stage. Write sites = [["{site}", 1]].')
    if event.source:
        network.index(event.source, f"{field}.from")
    available = network.chains if on_chains else network.inventories
    if event.count and event.distinct and event.count > available:
        raise InputError(
            f"{field}.count = {event.count}, but there are {available} {'chains' if on_chains else 'sites'}. "
            "Lower it, or allow repeats with distinct = false."
        )
    hits = (event.count or len(event.sites or network.names)) * max(1, (event.rate or 0) * network.steps)
    if hits > limits.EVENT_HITS:
        raise InputError(
            f"{field} strikes about {hits:,.0f} times a run, over the limit of {limits.EVENT_HITS:,}. "
            "Lower its rate or count."
        )


def _without_effect(scenario: Scenario, demand: NetworkDemand) -> list[str]:
    steps = demand.steps
    warnings = [
        f"events[{i}].at = {event.at} is after the last step, {steps - 1}, so it never happens."
        for i, event in enumerate(scenario.events)
        if isinstance(event.at, int) and event.at >= steps
    ]
    warnings += [
        f"defaults.{key} has no effect: every chain sets its own. To change them all, set chains.*.{key}."
        for key in Defaults.model_fields
        if all(getattr(table, key) is not None for table in (scenario.defaults, *scenario.chains))
    ]
    drawn = [plan for plan in demand.plans if plan.series is None and not plan.poisson]
    if scenario.noise.demand.cv and not drawn:
        warnings.append("noise.demand has no effect: recorded and Poisson demand take no noise.")
    if scenario.plant.whole_units and any(0 < plan.mean < 1 for plan in drawn):
        warnings.append('plant.whole_units rounds a mean demand below 1 away. Use distribution = "poisson".')
    blocked = any(event.kind in ("supplier-outage", "link-closure") for event in scenario.events)
    if scenario.plant.model == "linear" and blocked:
        warnings.append('plant.model = "linear" limits no shipment, so outages and closures have no effect.')
    return warnings
