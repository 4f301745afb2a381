"""The Mesa model: one run of one Design."""

import heapq
import math
from collections.abc import Iterator
from operator import sub
from typing import Any

import numpy as np
import pandas as pd
from mesa import Agent, Model

from scn_agents import limits
from scn_agents.control.coordinator import check_scenario
from scn_agents.control.design import Design, fitted
from scn_agents.errors import InputError, shown, suggestion
from scn_agents.scenario.network import Network
from scn_agents.scenario.scenario import Scenario
from scn_agents.simulation.agents import Chain, Customer, Inventory, Neighbour, Supplier, TransportLink
from scn_agents.simulation.collector import Collector
from scn_agents.simulation.events import ANY_SOURCE, Change, Effect, Strike, changes
from scn_agents.simulation.forecaster import Forecaster
from scn_agents.simulation.inputs import Inputs
from scn_agents.simulation.ordering import order_terms

_UNPLANNED = -1


class SupplyChainModel(Model):
    """Run number `run` of the seed `rng`, with the random inputs that `compare` gives that run.

    `inventory` is a subclass of Inventory with an ordering rule of your own. With `collect=False` nothing is logged.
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
        _inputs: Inputs | None = None,
    ) -> None:
        check_scenario(scenario)
        if collect:
            check_history(scenario.network)
        if not isinstance(design, Design):
            raise InputError(f"design = {shown(design)} is not a Design. Pass Coordinator(scenario).design(name).")
        design = fitted(design, scenario.network, inventory.__name__)
        if rng is None or isinstance(rng, np.random.Generator):
            rng = int(np.random.default_rng(rng).integers(limits.SEED))
        seed = limits.check_count("seed", rng, 0, limits.SEED)
        run = limits.check_count("run", run, 0, limits.RUNS)
        # Mesa's own generators serve users' rules only, and differ from run to run.
        super().__init__(rng=seed + (run << 64))
        # Mesa 3.5 keeps the names `scenario` and `time` for itself.
        self.setup, self.design, self.t = scenario, design, 0
        self._network, self._collects = scenario.network, collect
        self.order_terms = order_terms(scenario, design)
        self.inputs = _inputs or Inputs(scenario, seed, [run], lanes=1)
        self.strikes = list(self.inputs.strikes[0])
        self._queue = changes(self.strikes)
        self._draws = self._draw_steps()
        self.transport_loss_draws: list[float] = []
        self.inventory_loss_draws: list[float] = []
        self.demand_draws: list[float] = []
        self._build(inventory)
        self.pmae = self.cpmae = self.tracking = self.fill_rate = math.nan
        self._pmae_sum = self._demand_sum = self._served_sum = 0.0
        self.datacollector = Collector(list(self.agents))

    def _build(self, inventory: type[Inventory]) -> None:
        network = self._network
        slots = iter(np.split(self.inputs.slots[:, 0], np.cumsum(network.delays)))
        self.chains: list[Chain] = []
        for number, rule in enumerate(self.design.chains):
            chain = Chain(network.names[number], number, [0.0] * rule.gain.shape[1])
            sender: Supplier | Inventory
            sender = chain.supplier = Supplier(self, chain)
            for _ in range(network.stages):
                sender = inventory(self, chain, TransportLink(self, chain, sender, next(slots).tolist()))
                chain.inventories.append(sender)
            chain.customer = Customer(self, chain)
            for upstream, downstream in zip(chain.inventories, [*chain.inventories[1:], chain.customer], strict=True):
                upstream.downstream = downstream  # type: ignore[assignment]
            chain.forecaster = Forecaster(rule.forecast, network, number) if rule.forecast else None
            self.chains.append(chain)
        for entry in self.design.consensus_gains:
            to, source = (self.chains[chain].inventories[stage] for chain, stage in (entry.to, entry.source))
            to.neighbours.append(Neighbour(source, entry.gain))
        self.sites = [site for chain in self.chains for site in chain.inventories]
        by_type = self.agents_by_type
        self.inventories, self.links, self.customers = (
            by_type[inventory],
            by_type[TransportLink],
            by_type[Customer],
        )
        self.shippers = self.agents.select(lambda agent: isinstance(agent, Supplier | Inventory))

    def step(self) -> None:
        if self.t >= self._network.steps:
            return
        while self._queue and self._queue[0].step <= self.t:
            self._apply(heapq.heappop(self._queue))
        self.inventories.do("post_errors")
        self.inventories.do("place_order")
        self.transport_loss_draws, self.inventory_loss_draws, self.demand_draws = next(self._draws)
        self.customers.do("draw_demand")
        self.shippers.do("ship")
        self.links.do("load")
        self._update_forecasts()
        if self._collects:
            self._measure()
            self.datacollector.collect(self)
        self.t += 1
        self.running = self.t < self._network.steps

    def run(self) -> None:
        """Step to the end of the scenario."""
        while self.running:
            self.step()

    def fail(self, kind: str, chain: str, stage: int) -> None:
        """Empty a link ("transport-failure") or an inventory ("inventory-failure") now. Stages count from 1."""
        if kind not in (kinds := ("transport-failure", "inventory-failure")):
            raise InputError(f"kind = {shown(kind)} is not a failure. {suggestion(kind, kinds)}")
        strike = Strike(_UNPLANNED, kind, self._network.index((chain, stage)), self.t)
        self.strikes.append(strike)
        self._apply(changes([strike])[0])

    def has_happened(self, strike: Strike) -> bool:
        return strike.start < self.t or strike.event == _UNPLANNED

    def history(self) -> pd.DataFrame:
        """Every agent's logged steps as one tidy table."""
        return self.datacollector.get_agent_vars_dataframe().reset_index(drop=True)

    def _draw_steps(self) -> Iterator[Any]:
        for draws in self.inputs.blocks():
            losses = draws.losses[..., 0]
            yield from zip(losses[:, 0].tolist(), losses[:, 1].tolist(), draws.demand[..., 0].tolist(), strict=True)

    def _apply(self, change: Change) -> None:
        site = self.sites[change.site]
        match change.effect:
            case Effect.EMPTY_LINK:
                site.link.fail()
            case Effect.EMPTY_INVENTORY:
                site.fail()
            case Effect.STOP_SUPPLIER:
                site.chain.supplier.outages += change.sign
            case Effect.CLOSE_LINK:
                site.close_link(change.sign)
            case Effect.CUT_COMMUNICATION:
                for to in self.sites:
                    for neighbour in to.neighbours:
                        ends = (to.site, neighbour.inventory.site)
                        hit = (
                            change.site in ends if change.source == ANY_SOURCE else ends == (change.site, change.source)
                        )
                        if hit and neighbour.inventory.chain is not to.chain:
                            neighbour.cuts += change.sign

    def _update_forecasts(self) -> None:
        for chain in self.chains:
            if chain.forecaster:
                losses = [site.link.step_loss for site in chain.inventories] + [
                    site.step_loss for site in chain.inventories
                ]
                chain.forecaster.learn(self.t, chain.customer.order, losses)

    def _measure(self) -> None:
        """On the stocks as they stood when the orders were placed."""
        errors, chains = [site.error for site in self.sites], len(self.chains)
        stages, scale = len(errors) // chains, self._network.percent / len(errors)
        means = [sum(errors[stage::stages]) / chains for stage in range(stages)] * chains if chains > 1 else errors
        self.pmae = scale * sum(map(abs, map(sub, errors, means)))
        self.tracking = scale * sum(map(abs, errors))
        self._pmae_sum += self.pmae
        self.cpmae = self._pmae_sum / (self.t + 1)
        for chain in self.chains:
            self._demand_sum += chain.customer.order
            self._served_sum += chain.customer.shipped
        self.fill_rate = self._served_sum / self._demand_sum if self._demand_sum else math.nan


def check_history(network: Network) -> None:
    if (rows := 2 * (network.inventories + network.chains) * network.steps) > limits.HISTORY_ROWS:
        raise InputError(
            f"steps = {network.steps} would log {rows:,} rows of agent history, over the limit of "
            f"{limits.HISTORY_ROWS:,}. Lower steps, or use compare, which keeps no history."
        )


def release(model: Model) -> None:
    """Let a finished model be freed: Mesa 3.3 keeps every model in a table of agent numbers."""
    getattr(Agent, "_ids", {}).pop(model, None)
