"""What all agents have: their place in a tree, a log of the step, and running totals."""

import math
from dataclasses import dataclass, field
from typing import Any

from mesa import Agent

from scn_agents.scenario.network import Network


@dataclass(eq=False)
class Chain:
    """What the agents of one tree share. A chain is a tree without branches."""

    name: str
    number: int
    errors: list[float]
    """The tree's error state x: each stock less backlog and target, then each link's slots less the steady order.

    What a link is owed counts with its newest slot. Copies of this Chain share the one list.
    """
    inventories: list[Any] = field(default_factory=list)
    customers: list[Any] = field(default_factory=list)
    supplier: Any = None
    customer: Any = None
    """The tree's one customer. Where it has several, each site with customers has a copy of this with its own."""


@dataclass(slots=True)
class StepLog:
    """What the DataCollector logs of an agent's step, beside its order. NaN does not apply to this kind of agent."""

    opening_stock: float = math.nan
    opening_backlog: float = math.nan
    shipped: float = math.nan
    lost: float = math.nan
    expired: float = math.nan
    express: float = math.nan


@dataclass(slots=True)
class RunningTotals:
    """Of a site and its link since step 0. Costs are these amounts times their prices."""

    dispatched: float = 0.0
    """Entered the link."""
    perished: float = 0.0
    lost: float = 0.0
    spilled: float = 0.0
    held: float = 0.0
    """The stock at the end of each step, added up."""
    short: float = 0.0
    """What its customers then lacked."""
    shipped_short: float = 0.0
    """What the sites below it then lacked."""
    orders_placed: float = 0.0
    transferred: float = 0.0
    transfer_cost: float = 0.0
    expired: float = 0.0
    express: float = 0.0
    express_cost: float = 0.0
    supplier_cost: float = 0.0
    """Its share of its supplier's order costs."""


class SiteAgent(Agent):
    """An agent at one site. `site` is that site's position in the network's arrays."""

    kind: str
    model: Any

    def __init__(self, model: Any, chain: Chain, site: int, stages_below: int = 0) -> None:
        super().__init__(model)
        self.chain, self.site, self.name = chain, site, model.network.names[site]
        self.stage = int(model.network.forest.depth[site]) + stages_below
        self.order = math.nan
        self.step_log = StepLog()

    @property
    def shipped(self) -> float:
        return self.step_log.shipped


@dataclass(frozen=True, slots=True)
class Plant:
    """The options that hold for every agent. The linear plant is the paper's equations, and clips nothing."""

    physical: bool
    floor: float
    """The least amount of anything: 0, or −∞ on the linear plant."""
    backorders: bool
    """Whether what is lacking is owed. Otherwise it is lost."""
    whole_units: bool
    priority: bool
    """Whether scarce goods go to the sites below in turn. Otherwise each gets the same share of its claim."""
    loses_at_dispatch: bool

    @classmethod
    def of(cls, network: Network) -> "Plant":
        options = network.plant
        return cls(
            physical=network.physical,
            floor=network.floor,
            backorders=options.shortage == "backorder" and network.physical,
            whole_units=options.whole_units,
            priority=options.rationing == "priority",
            loses_at_dispatch=options.loss_at == "dispatch",
        )
