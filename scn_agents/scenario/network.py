"""The Network: a scenario resolved into flat arrays. Everything that designs or simulates starts from it."""

import hashlib
from dataclasses import dataclass, field, fields, is_dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from scn_agents.clock import Clock
from scn_agents.errors import InputError, suggestion
from scn_agents.forecasting.known import KnownAhead
from scn_agents.records.lists.forecast_rows import ForecastRows
from scn_agents.scenario.demand import DemandPlan, DemandTable
from scn_agents.scenario.file.fields import Place
from scn_agents.scenario.file.schema import Event, ForecastSettings, Noise, Plant
from scn_agents.scenario.forest import Forest
from scn_agents.scenario.items import Items
from scn_agents.scenario.supply import Supply
from scn_agents.scenario.terms import OrderTerms
from scn_agents.scenario.variability import planned_amounts

COSTS = ("holding_cost", "shortage_cost", "short_shipment_cost", "waste_cost", "order_cost", "fixed_order_cost")
LEVELS = ("base_stock", "echelon_base_stock", "reorder_point", "order_up_to", "express_base_stock")
ANY_SOURCE = -1


@dataclass(frozen=True, eq=False)
class Lanes:
    """Transfer lanes, in the order in which they run."""

    source: np.ndarray
    to: np.ndarray
    cost: np.ndarray
    capacity: np.ndarray
    reserve: np.ndarray

    def __len__(self) -> int:
        return len(self.to)


@dataclass(frozen=True, eq=False)
class PlacedEvent:
    table: Event
    sites: np.ndarray
    """Those that it strikes, or that its count is drawn from."""
    source: int = ANY_SOURCE


@dataclass(frozen=True, eq=False)
class Places:
    """Sites by the names that users give them."""

    names: tuple[str, ...]
    tree_names: tuple[str, ...]
    forest: Forest

    @cached_property
    def site_numbers(self) -> dict[str, int]:
        return {name: site for site, name in enumerate(self.names)}

    @cached_property
    def tree_numbers(self) -> dict[str, int]:
        return {name: tree for tree, name in enumerate(self.tree_names)}

    def site(self, place: Place, field: str = "site") -> int:
        """The number of a site, from its name or from [chain, stage]."""
        if isinstance(place, str):
            if place in self.site_numbers:
                return self.site_numbers[place]
            if place in self.tree_numbers:
                raise InputError(f'{field}: the chain {place!r} has no stage. Name a site, as in "{place}/1".')
            raise InputError(f"{field}: no site is named {place!r}. {suggestion(place, self.names)}")
        name, stage = place
        if name not in self.tree_numbers:
            raise InputError(f"{field}: no chain is named {name!r}. {suggestion(name, self.tree_names)}")
        sites = self.forest.trees[self.tree_numbers[name]]
        depths = self.forest.depth[sites]
        found = np.flatnonzero(depths == stage)
        if not len(found):
            raise InputError(f"{field}: {name!r} has no stage {stage}. Stages run from 1 to {depths.max()}.")
        if len(found) > 1:
            example = self.names[sites.start + found[0]]
            raise InputError(f"{field}: {name!r} has {len(found)} sites at stage {stage}. Name one, as in {example!r}.")
        return sites.start + int(found[0])


@dataclass(frozen=True, eq=False)
class Network(Places):
    """Arrays have an entry for each site unless they say otherwise."""

    steps: int
    warmup: int
    clock: Clock
    plant: Plant
    noise: Noise
    forecast: ForecastSettings
    group: np.ndarray
    """Sites with the same number are to agree."""
    group_names: tuple[str, ...]
    customers: np.ndarray
    """The sites that have customers, depth first."""
    demands: tuple[DemandPlan, ...]
    """One for each of `customers`."""
    target: np.ndarray
    given_target: np.ndarray
    """NaN where the target is derived from the demand."""
    capacity: np.ndarray
    link_capacity: np.ndarray
    supplier_capacity: np.ndarray
    perish_rate: np.ndarray
    transport_loss: np.ndarray
    inventory_loss: np.ndarray
    true_perish_rate: np.ndarray
    true_delays: np.ndarray
    true_transport_loss: np.ndarray
    true_inventory_loss: np.ndarray
    true_demand_factor: np.ndarray
    steady_order: np.ndarray
    initial_stock: np.ndarray
    """[site, low or high]"""
    initial_pipeline: np.ndarray
    """[slot, low or high], with a slot for each step of the true delays."""
    lanes: Lanes
    terms: OrderTerms
    items: Items
    supply: Supply
    costs: dict[str, np.ndarray]
    """Empty when the scenario gives none."""
    levels: dict[str, np.ndarray]
    """NaN where the scenario gives none."""
    events: tuple[PlacedEvent, ...]
    totals: dict[str, dict[str, float]]
    readings: tuple[str, ...]
    """How each demand file was read."""
    warnings: tuple[str, ...]
    known: KnownAhead = field(default_factory=KnownAhead)
    outside_forecast: ForecastRows | None = None
    why_no_steps: str = ""
    """If the history takes a whole record. That serves orders, forecasts and tuning, but no run."""

    def check_runnable(self) -> None:
        if self.why_no_steps and not self.steps:
            raise InputError(self.why_no_steps)

    @property
    def sites(self) -> int:
        return len(self.names)

    @property
    def physical(self) -> bool:
        return self.plant.model == "physical"

    @property
    def floor(self) -> float:
        """The least amount of anything: the linear plant clips nothing."""
        return 0.0 if self.physical else -np.inf

    @cached_property
    def mean_demand(self) -> np.ndarray:
        """0 at a site without customers."""
        return self.by_site(np.array([plan.mean for plan in self.demands]))

    @cached_property
    def places(self) -> np.ndarray:
        """For each of the customers, a number for the place in a name such as "North / Loaf"."""
        return np.unique([self.names[site].partition(" / ")[0] for site in self.customers], return_inverse=True)[1]

    @cached_property
    def products(self) -> np.ndarray:
        """The same for the product. Series whose names have none sell the same one."""
        return np.unique([self.names[site].partition(" / ")[2] for site in self.customers], return_inverse=True)[1]

    @cached_property
    def demand_table(self) -> DemandTable:
        return DemandTable(self.demands, self.clock, self.steps)

    @cached_property
    def planned_request(self) -> np.ndarray:
        """The planned demand of a site's customers, plus the steady orders of the sites that it supplies."""
        return self.mean_demand + np.bincount(self.forest.supplier + 1, self.steady_order, self.sites + 1)[1:]

    @cached_property
    def percent(self) -> float:
        """From units to percent of the mean target; NaN where all targets are 0."""
        return 100 / float(self.target.mean()) if self.target.any() else np.nan

    @cached_property
    def link_lengths(self) -> np.ndarray:
        """The slots of each link: its true delay, or more where goods can be later than that."""
        lengths = np.maximum(self.true_delays, self.supply.lead_time_range(self.true_delays)[1])
        for event in (event for event in self.events if event.table.kind == "late-delivery"):
            lengths[event.sites] = np.maximum(lengths[event.sites], (event.table.duration or 0) + 1)
        return lengths

    @cached_property
    def lives(self) -> np.ndarray:
        """The most steps that the goods at a site can have left, counting this one. 0 where they have no date."""
        life = self.supply.life_on_arrival(self.forest, self.true_delays)
        return np.where(np.isinf(life), 0, np.maximum(life, 1)).astype(np.int64)

    @cached_property
    def short_lived(self) -> np.ndarray:
        """Where goods last no more than four times the steps that an order covers."""
        return (self.lives > 0) & (self.lives <= 4 * (self.forest.delays + self.longest_wait))

    @cached_property
    def out_of_reach(self) -> np.ndarray:
        """The sites that goods cannot reach in date."""
        return self.supply.life_on_arrival(self.forest, self.true_delays) < 1

    @cached_property
    def longest_wait(self) -> np.ndarray:
        return self.terms.longest_wait(self.clock)

    @cached_property
    def longest_pause(self) -> np.ndarray:
        """The longest wait, with suppliers' closures."""
        return self.terms.longest_pause(self.clock)

    @cached_property
    def claim_order(self) -> list[np.ndarray]:
        """For each site those below it, in the order that decides priority and ties."""
        if self.plant.ties == "file" or self.plant.rationing == "priority":
            return self.forest.supplied
        return [np.array(sorted(below, key=self.names.__getitem__), dtype=np.int64) for below in self.forest.supplied]

    @cached_property
    def is_random(self) -> bool:
        """Whether two runs can differ."""
        ranges = np.concatenate([self.initial_stock, self.initial_pipeline])
        noise, losses = self.noise, self.true_transport_loss + self.true_inventory_loss
        return (
            any(
                plan.poisson or (plan.is_normal and (noise.demand.cv if plan.sd is None else plan.sd))
                for plan in self.demands
            )
            or bool((noise.loss.cv and losses.any()) or (ranges[:, 0] < ranges[:, 1]).any())
            or any(np.count_nonzero(chances) > 1 for chances in self.supply.lead_times)
            or any(event.table.count or not isinstance(event.table.at, int) for event in self.events)
        )

    def with_demands(self, plans: tuple[DemandPlan, ...]) -> "Network":
        """With the derived targets and the steady orders that these plans give."""
        given = (self.given_target, self.capacity, self.perish_rate, self.transport_loss + self.inventory_loss)
        target, steady = planned_amounts(self.forest, self.customers, plans, self.noise.demand, self.clock, *given)
        return replace(self, demands=plans, target=target, steady_order=steady)

    def as_planned(self) -> "Network":
        """Without what no strategy is told: the true rates, and the events that are not a standing risk."""
        delays, pipeline = self.forest.delays, self.initial_pipeline
        if (self.true_delays != delays).any():
            pipeline = np.repeat(np.column_stack([self.steady_order] * 2), delays, axis=0)
        return replace(
            self,
            true_perish_rate=self.perish_rate,
            true_delays=delays,
            initial_pipeline=pipeline,
            true_transport_loss=self.transport_loss,
            true_inventory_loss=self.inventory_loss,
            true_demand_factor=np.ones(self.sites),
            events=tuple(event for event in self.events if event.table.rate),
        )

    @cached_property
    def has_peers(self) -> bool:
        """Whether any two sites are to agree. If none are, there is no consensus error."""
        return len(self.group_names) < self.sites

    @cached_property
    def steady_state(self) -> np.ndarray:
        """The stocks and slots at which the error state is zero."""
        return self.forest.state(self.target, np.repeat(self.steady_order, self.forest.delays))

    def by_site(self, values: np.ndarray, elsewhere: float = 0) -> np.ndarray:
        """From an entry for each of `customers` to one for each site, along the first axis."""
        spread = np.full((self.sites, *values.shape[1:]), elsewhere, dtype=values.dtype)
        spread[self.customers] = values
        return spread

    @cached_property
    def fingerprint(self) -> str:
        """Of all that a design may depend on. That excludes the events, which are what it is tested against."""
        hashed = hashlib.sha256()
        _feed(hashed, self, skipped=("events", "items", "totals", "readings", "warnings", "why_no_steps"))
        return hashed.hexdigest()


def _feed(hashed: Any, value: Any, skipped: tuple[str, ...] = ()) -> None:
    if is_dataclass(value):
        value = tuple(getattr(value, field.name) for field in fields(value) if field.name not in skipped)
    if isinstance(value, tuple | dict):
        hashed.update(b"%d:" % len(value))
        for entry in value.values() if isinstance(value, dict) else value:
            _feed(hashed, entry)
    else:
        hashed.update(
            b"%d:%b" % (value.size, value.tobytes()) if isinstance(value, np.ndarray) else repr(value).encode()
        )
