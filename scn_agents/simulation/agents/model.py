"""The Mesa model: one run of one Design."""

import heapq
import math
from collections.abc import Mapping
from copy import deepcopy
from typing import Any

import numpy as np
import pandas as pd
from mesa import Agent, Model

from scn_agents import limits
from scn_agents.control.design import Design, verified
from scn_agents.control.matching import fitted
from scn_agents.errors import InputError, shown, suggestion
from scn_agents.scenario.network import Network
from scn_agents.scenario.scenario import Scenario, check_scenario
from scn_agents.simulation.agents import building
from scn_agents.simulation.agents.collector import Collector
from scn_agents.simulation.agents.disruptions import apply_change
from scn_agents.simulation.agents.inventory import Inventory
from scn_agents.simulation.agents.links import TransportLink
from scn_agents.simulation.agents.measuring import Metrics, ledger
from scn_agents.simulation.agents.outside import Customer, Supplier
from scn_agents.simulation.agents.parts import Plant
from scn_agents.simulation.agents.planner import Planner
from scn_agents.simulation.agents.schedule import Schedule, StepDraws
from scn_agents.simulation.events import Strike, changes
from scn_agents.simulation.inputs import Inputs
from scn_agents.simulation.ordering import order_constants
from scn_agents.simulation.rules.planning import needs_planning

_UNPLANNED = -1


class SupplyChainModel(Model):
    """Run number `run` of the seed `rng`, with the random inputs that `compare` gives that run.

    `inventory` is a subclass of Inventory with an ordering rule of your own. With `collect=False` nothing is logged.
    The reporters are as for any DataCollector, and add columns to the built-in ones.
    """

    def __init__(
        self,
        scenario: Scenario,
        design: Design,
        rng: int | np.random.Generator | None = None,
        *,
        run: int = 0,
        inventory: type[Inventory] = Inventory,
        collect: bool = True,
        model_reporters: Mapping[str, Any] | None = None,
        agent_reporters: Mapping[str, Any] | None = None,
        _inputs: Inputs | None = None,
    ) -> None:
        check_scenario(scenario)
        network = scenario.flat
        if collect:
            check_history(network)
        if not isinstance(design, Design):
            raise InputError(f"design = {shown(design)} is not a Design. Pass Coordinator(scenario).design(name).")
        design = fitted(design if _inputs else verified(design), network, inventory.__name__)
        if rng is None or isinstance(rng, np.random.Generator):
            rng = int(np.random.default_rng(rng).integers(limits.SEED))
        seed = limits.check_count("seed", rng, 0, limits.SEED)
        run = limits.check_count("run", run, 0, limits.RUNS)
        # Mesa's own generators serve users' rules only, and differ from run to run.
        super().__init__(rng=seed + (run << 64))
        # Mesa 3.5 keeps the names `scenario` and `time` for itself.
        self.setup, self.network, self.design, self.t = scenario, network, design, 0
        self.plant, self.order_constants = Plant.of(network), order_constants(network, design)
        self.inputs = _inputs or Inputs(network, seed, [run], lanes=1)
        self.strikes = list(self.inputs.strikes[0])
        """Where and when this run's events strike."""
        self._events, self._schedule = changes(self.strikes), Schedule(self.inputs, design)
        self.may_order: list[bool] = []
        self.draws = StepDraws([], [], [], [], [])
        self._agents_made = 0
        self._make_agents(inventory)
        self.pmae = self.cpmae = self.tracking = self.fill_rate = self.cost = math.nan
        self._metrics, self._collects = Metrics(network, self._by_site), collect
        self.datacollector = Collector(
            list(self.agents), network.supply.flows, model_reporters or {}, agent_reporters or {}
        )

    def _make_agents(self, inventory: type[Inventory]) -> None:
        self.chains = building.build_trees(self, inventory)
        self._by_site = [site for chain in self.chains for site in chain.inventories]
        self.sites = dict(zip(self.network.names, self._by_site, strict=True))
        building.connect_neighbours(self, self._by_site)
        self.lanes = building.build_lanes(self, self._by_site)
        self._shared_suppliers = building.add_supply(self, self._by_site)
        self.inventories = self.agents_by_type[type(self._by_site[0])]
        self.links, self.customers = self.agents_by_type[TransportLink], self.agents_by_type[Customer]
        self.shippers = self.agents.select(lambda agent: isinstance(agent, Supplier | Inventory))
        # A step walks plain lists. AgentSet.do gives the same result, and would add a sixth to its time.
        self._inventories, self._links = list(self.inventories), list(self.links)
        self._customers, self._shippers = list(self.customers), list(self.shippers)
        self._averaging = [site for site in self._by_site if site.ordering_law.request_errors]
        forecasts, self._planner = self._schedule.forecasts, None
        if forecasts.horizon or forecasts.buys_ahead or needs_planning(self.network, self.design):
            self._planner = Planner(self.network, self.design, self._by_site, forecasts.horizon)

    def step(self) -> None:
        """The stages of docs/method.md. Within a stage it does not matter who goes first, except among the lanes."""
        if self.t >= self.network.steps:
            return
        # 1 and 2. Events happen, and every inventory posts its errors: the snapshot that is measured and ordered from.
        self.begin_step()

        # 3. Every inventory orders, knowing demand up to the last step.
        self._schedule.move_to(self.t)
        self.may_order = self._schedule.may_order()
        if self._planner:
            self._planner.plan(self._schedule.expected, self._schedule.timetable, self._schedule.row)
        for inventory in self._inventories:
            inventory.place_order()
        for supplier in self._shared_suppliers:
            supplier.accept_orders()

        # 4. This step's losses and demand become known.
        self.draws = self._schedule.draws()
        for customer in self._customers:
            customer.place_order()

        # 5. Each link delivers its oldest slot.
        for link in self._links:
            link.deliver()
        for inventory in self._inventories:
            inventory.receive_delivery()

        # 6 and 7. Inventories serve their customers and then the sites below. Outside suppliers ship too.
        for shipper in self._shippers:
            shipper.ship()

        # 8. Lanes bring spare stock to customers who still lack some.
        for lane in self.lanes:
            lane.transfer()

        # 9. What is lacking is lost or owed, and each shipment enters its link.
        for inventory in self._inventories:
            inventory.settle()
        for link in self._links:
            link.load()

        # Rules that remember take note of the step, and the snapshot of stage 2 is logged with the step's flows.
        for inventory in self._averaging:
            inventory.remember_request()
        if self._planner:
            self._planner.learn_losses(self.t)
        if self._collects:
            self._measure(self.t)
            self.datacollector.collect(self)
        self.t += 1
        self.running = self.t < self.network.steps

    def begin_step(self) -> None:
        """The events that are due happen, and every inventory posts its errors. It may be called again."""
        while self._events and self._events[0].step <= self.t:
            apply_change(heapq.heappop(self._events), self._by_site)
        for inventory in self._inventories:
            inventory.post_errors()

    def run(self) -> None:
        """Step to the end of the scenario."""
        while self.running:
            self.step()

    def fail(self, kind: str, chain: str, stage: int | None = None) -> None:
        """Empty a link ("transport-failure") or an inventory ("inventory-failure") now.

        Give the name of a site, or that of a chain and a stage from 1.
        """
        if kind not in (kinds := ("transport-failure", "inventory-failure")):
            raise InputError(f"kind = {shown(kind)} is not a failure. {suggestion(kind, kinds)}")
        strike = Strike(_UNPLANNED, kind, self.network.site(chain if stage is None else (chain, stage)), self.t)
        self.strikes.append(strike)
        apply_change(changes([strike])[0], self._by_site)

    def has_happened(self, strike: Strike) -> bool:
        return strike.start < self.t or strike.event == _UNPLANNED

    def history(self) -> pd.DataFrame:
        """Every agent's logged steps as one tidy table."""
        return self.datacollector.get_agent_vars_dataframe().reset_index(drop=True)

    def ledger(self) -> dict[str, list[float]]:
        """Every site's stock and running totals, and the slots of all links."""
        return ledger(self.network, self._by_site)

    def measure(self) -> None:
        """For a model that does not collect: once after each step, set the figures that would be logged."""
        self._measure(self.t - 1)

    def _measure(self, step: int) -> None:
        metrics = self._metrics
        metrics.update(step)
        self.pmae, self.cpmae, self.tracking = metrics.pmae, metrics.cpmae, metrics.tracking
        self.fill_rate, self.cost = metrics.fill_rate, metrics.cost

    def register_agent(self, agent: Agent) -> None:
        # Mesa 3.3 numbers agents in a table that keeps every model alive, and that a copy of a model is not in.
        if hasattr(Agent, "_ids"):
            Agent._ids.pop(self, None)
            agent.unique_id = self._agents_made = self._agents_made + 1
        super().register_agent(agent)

    def __deepcopy__(self, memo: dict[int, Any]) -> "SupplyChainModel":
        """The copy goes on by itself from here, and shares only what cannot change."""
        memo |= {id(fixed): fixed for fixed in (self.setup, self.network, self.design)}
        # Each agent is copied empty first, since following their links could exceed the depth of the stack.
        holders = [self, *self.agents]
        for holder in holders:
            memo.setdefault(id(holder), object.__new__(type(holder)))
        for holder in reversed(holders):
            vars(memo[id(holder)]).update(deepcopy(vars(holder), memo))
        return memo[id(self)]


def check_history(network: Network) -> None:
    agents = 2 * network.sites + len(network.tree_names) + len(network.customers) + len(network.lanes)
    if (rows := agents * network.steps) > limits.HISTORY_ROWS:
        raise InputError(
            f"steps = {network.steps} would log {rows:,} rows of agent history, over the limit of "
            f"{limits.HISTORY_ROWS:,}. Lower steps, or use compare, which keeps no history."
        )
