"""The Mesa model: one run of one Design."""

import heapq
import math
from collections.abc import Mapping
from copy import deepcopy
from dataclasses import replace
from operator import attrgetter
from typing import Any

import numpy as np
import pandas as pd
from mesa import Agent, Model

from scn_agents import limits
from scn_agents.control.design import Design, fitted, verified
from scn_agents.errors import InputError, shown, suggestion
from scn_agents.scenario.forest import OUTSIDE
from scn_agents.scenario.network import ANY_SOURCE, Network
from scn_agents.scenario.scenario import Scenario, check_scenario
from scn_agents.simulation.agents.collector import Collector
from scn_agents.simulation.agents.flow import Chain, Customer, Supplier, TransferLane, TransportLink
from scn_agents.simulation.agents.forecaster import Forecaster
from scn_agents.simulation.agents.inventory import Inventory, Neighbour
from scn_agents.simulation.events import Change, Effect, Strike, changes
from scn_agents.simulation.inputs import Inputs, Stream
from scn_agents.simulation.ordering import order_constants
from scn_agents.simulation.rules.timetable import timetable
from scn_agents.simulation.trace import FLOWS, block_steps, cost_parts

_UNPLANNED = -1
_error = attrgetter("error")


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
        self.order_constants = order_constants(network, design)
        self.inputs = _inputs or Inputs(network, seed, [run], lanes=1)
        self.strikes = list(self.inputs.strikes[0])
        self._queue, self._stream, self._collects = changes(self.strikes), Stream(self.inputs), collect
        self._drawn: list[Any] = []
        self.timetable, self.row = timetable(network, range(0), 0), 0
        self.transport_loss_draws: list[float] = []
        self.inventory_loss_draws: list[float] = []
        self.demand_draws: list[float] = []
        self._agents_made, self._cost_so_far = 0, 0.0
        self._build(inventory)
        self._connect()
        self.pmae = self.cpmae = self.tracking = self.fill_rate = self.cost = math.nan
        self._pmae_sum = self._demand_sum = self._served_sum = 0.0
        self.datacollector = Collector(list(self.agents), model_reporters or {}, agent_reporters or {})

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

    def _build(self, inventory: type[Inventory]) -> None:
        network, forest = self.network, self.network.forest
        slots = np.split(self.inputs.slots[:, 0], np.cumsum(network.link_lengths))
        self.chains: list[Chain] = []
        self._sites: list[Inventory] = []
        self._customers: list[Customer] = []
        for number, (sites, rule) in enumerate(zip(forest.trees, self.design.chains, strict=True)):
            chain = Chain(network.tree_names[number], number, [0.0] * rule.gain.shape[1])
            chain.supplier = Supplier(self, chain, int(forest.tops[number]))
            for site in range(sites.start, sites.stop):
                chain.inventories.append(inventory(self, chain, TransportLink(self, chain, site, slots[site].tolist())))
            self._sites += chain.inventories
            while (next_ := len(self._customers)) < len(network.customers) and network.customers[next_] < sites.stop:
                holder = self._sites[network.customers[next_]]
                holder.customer = Customer(self, chain, holder.site, next_)
                chain.customers.append(holder.customer)
                self._customers.append(holder.customer)
            if len(chain.customers) == 1:
                chain.customer = chain.customers[0]
            for customer in () if chain.customer else chain.customers:
                self._sites[customer.site].chain = replace(chain, customer=customer)
            self.chains.append(chain)
        self.sites = dict(zip(network.names, self._sites, strict=True))

    def _connect(self) -> None:
        network, sites = self.network, self._sites
        for site, above in zip(sites, network.forest.supplier.tolist(), strict=True):
            if above == OUTSIDE:
                site.link.sender = site.chain.supplier
                site.link.sender.inventory = site
            else:
                site.link.sender = site.supplier = sites[above]
                sites[above].supplied.append(site)
        aimed, entries = (
            self.order_constants.aimed_state,
            (*self.design.neighbour_entries(), self.design.neighbour_states()),
        )
        for to, source, gain, state in zip(*(part.tolist() for part in entries), strict=True):
            own_state = state - network.forest.tree_states[sites[source].chain.number].start
            sites[to].neighbours.append(Neighbour(sites[source], gain, own_state, if_silent=gain * float(aimed[state])))
        ends = zip(network.lanes.source, network.lanes.to, strict=True) if network.physical else ()
        self.lanes = [TransferLane(self, number, sites[source], sites[to]) for number, (source, to) in enumerate(ends)]
        forecasts = any(chain.filters or chain.projection for chain in self.design.chains)
        self._forecaster = Forecaster(network, self.design, self.chains) if forecasts else None
        self._groups: list[list[Inventory]] = [[] for _ in network.group_names]
        for site, group in zip(sites, network.group.tolist(), strict=True):
            self._groups[group].append(site)
        by_type = self.agents_by_type
        self.inventories, self.links, self.customers = (
            by_type[type(sites[0])],
            by_type[TransportLink],
            by_type[Customer],
        )
        self.shippers = self.agents.select(lambda agent: isinstance(agent, Supplier | Inventory))
        # A step walks plain lists, since AgentSet.do would add a seventh to its time.
        self._inventories, self._shippers = list(self.inventories), list(self.shippers)

    def step(self) -> None:
        if self.t >= self.network.steps:
            return
        self.begin_step()
        draws = self._draw()
        if self._forecaster:
            self._forecaster.look_ahead(self.timetable, self.row)
        for inventory in self._inventories:
            inventory.place_order()
        self.transport_loss_draws, self.inventory_loss_draws, self.demand_draws = draws
        for customer in self._customers:
            customer.draw_demand()
        for shipper in self._shippers:
            shipper.ship()
        for lane in self.lanes:
            lane.move()
        for inventory in self._inventories:
            inventory.settle()
        if self._forecaster:
            self._forecaster.learn(self.timetable, self.row, self.t)
        if self._collects:
            self._measure(self.t)
            self.datacollector.collect(self)
        self.t += 1
        self.running = self.t < self.network.steps

    def begin_step(self) -> None:
        """The events that are due happen, and every inventory posts its errors. It may be called again."""
        while self._queue and self._queue[0].step <= self.t:
            self._apply(heapq.heappop(self._queue))
        for inventory in self._inventories:
            inventory.post_errors()

    def measure(self) -> None:
        """For a model that does not collect: once after each step, set the figures that would be logged."""
        self._measure(self.t - 1)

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
        self._apply(changes([strike])[0])

    def has_happened(self, strike: Strike) -> bool:
        return strike.start < self.t or strike.event == _UNPLANNED

    def history(self) -> pd.DataFrame:
        """Every agent's logged steps as one tidy table."""
        return self.datacollector.get_agent_vars_dataframe().reset_index(drop=True)

    def ledger(self) -> dict[str, list[float]]:
        """Every site's stock and flows, with those of its link, and the slots of all links."""
        sites = self._sites
        totals = {name: [getattr(site, name) for site in sites] for name in ("stock", *FLOWS) if name != "dispatched"}
        return totals | {
            "lost": [site.lost + site.link.lost for site in sites],
            "lacking": [site.customer.lacking if site.customer else 0.0 for site in sites],
            "dispatched": [site.link.dispatched for site in sites],
            "slots": [slot for site in sites for slot in site.link.queue],
        }

    def _draw(self) -> Any:
        """Also moves `row` on, which is where this step lies in the timetable."""
        self.row += 1
        if not self._drawn:
            steps = range(self.t, min(self.t + block_steps(self.network), self.network.steps))
            draws = self._stream.draw(steps)
            horizon = self._forecaster.horizon if self._forecaster else 0
            self.timetable, self.row = timetable(self.network, steps, horizon), 0
            losses = np.broadcast_to(draws.losses[..., 0], (len(steps), 2, self.network.sites))
            self._drawn = list(
                zip(losses[:, 0].tolist(), losses[:, 1].tolist(), draws.demand[..., 0].tolist(), strict=True)
            )
            self._drawn.reverse()
        return self._drawn.pop()

    def _apply(self, change: Change) -> None:
        site = self._sites[change.site]
        match change.effect:
            case Effect.EMPTY_LINK:
                site.link.fail()
            case Effect.EMPTY_INVENTORY:
                site.fail()
            case Effect.STOP_SUPPLIER:
                site.link.sender.outages += change.sign
            case Effect.CLOSE_LINK:
                site.link.close(change.sign)
            case Effect.HOLD_BACK:
                site.link.hold_back(change.sign)
            case Effect.CUT_COMMUNICATION:
                for to in self._sites:
                    for neighbour in to.neighbours:
                        ends = (to.site, neighbour.inventory.site)
                        hit = (
                            change.site in ends if change.source == ANY_SOURCE else ends == (change.site, change.source)
                        )
                        if hit and neighbour.inventory.chain.number != to.chain.number:
                            neighbour.cuts += change.sign

    def _measure(self, step: int) -> None:
        """On the stocks as they stood when the orders were placed."""
        network, apart, off = self.network, 0.0, 0.0
        for group in self._groups:
            errors = [*map(_error, group)]
            mean = sum(errors) / len(errors)
            for error in errors:
                apart += abs(error - mean)
            off += sum(map(abs, errors))
        scale = network.percent / len(self._sites)
        self.pmae, self.tracking = scale * apart, scale * off
        if network.costs:
            flows = {name: np.array(values)[:, None] for name, values in self.ledger().items() if name in FLOWS}
            total = float(sum(cost_parts(network.costs, flows).values()).sum())  # type: ignore[union-attr]
            self.cost, self._cost_so_far = total - self._cost_so_far, total
        if step < network.warmup:
            return
        self._pmae_sum += self.pmae
        self.cpmae = self._pmae_sum / (step + 1 - network.warmup)
        for customer in self._customers:
            self._demand_sum += customer.order
            self._served_sum += customer.shipped
        self.fill_rate = self._served_sum / self._demand_sum if self._demand_sum else math.nan


def check_history(network: Network) -> None:
    agents = 2 * network.sites + len(network.tree_names) + len(network.customers) + len(network.lanes)
    if (rows := agents * network.steps) > limits.HISTORY_ROWS:
        raise InputError(
            f"steps = {network.steps} would log {rows:,} rows of agent history, over the limit of "
            f"{limits.HISTORY_ROWS:,}. Lower steps, or use compare, which keeps no history."
        )
