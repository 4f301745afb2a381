"""Why each site orders what it does, in one sentence that is put together from clauses."""

from functools import cached_property

import numpy as np

from scn_agents.control.design import Design
from scn_agents.control.matching import has_levels
from scn_agents.purchasing.lines.courses import expected_goods, shortfalls
from scn_agents.purchasing.lines.shipments import Shipped
from scn_agents.purchasing.ordering import Decision
from scn_agents.purchasing.state import State
from scn_agents.purchasing.supply.unsold import Unsold
from scn_agents.simulation.rules.goods import TIE


def units(amount: float) -> str:
    """An estimate, with no more digits than it deserves."""
    decimals = 0 if abs(amount) >= 10 else 1 if abs(amount) >= 1 else 2
    return f"{round(float(amount), decimals) + 0.0:,.10g}"


def exact(amount: float) -> str:
    return f"{round(float(amount), 2) + 0.0:,.12g}"


class Reasons:
    def __init__(self, state: State, design: Design, decision: Decision, shipped: Shipped, unsold: Unsold) -> None:
        self.state, self.decision, self.shipped = state, decision, shipped
        self.follows_dates = bool(design.projections)
        self.has_fixed_levels = has_levels(design) and not design.projections
        self.network, forest = state.network, state.network.forest
        self.in_stock = forest.below(state.net_stock) if decision.by_echelon else state.net_stock
        self.asked = np.bincount(forest.supplier + 1, shipped.requested, self.network.sites + 1)[1:]
        self.at_risk = shortfalls(state, expected_goods(state, decision.express))[1].sum(axis=1)
        self.bought_to_expire = unsold.bought
        self.stranded = forest.below(state.net_stock * ~decision.has_demand)
        self.expiring = np.zeros(self.network.sites)
        for site, lots in unsold.lots.items():
            self.expiring[site] = sum(lot.quantity for lot in lots if lot.last_step < state.chances.covered[site])
        self.expiring = forest.below(self.expiring) if decision.by_echelon else self.expiring

    def of(self, site: int) -> str:
        sentence = self._ruled_out(site) or f"{self._situation(site)}, so {self._outcome(site)}"
        sentence += self._rationing(site)
        if self.bought_to_expire[site]:
            sentence += f"; about {units(self.bought_to_expire[site])} of those will expire unsold"
        if self.decision.express[site]:
            sentence += f"; it also orders {exact(self.decision.express[site])} by express"
        return f"{sentence[0].upper()}{sentence[1:]}."

    def of_express(self, site: int) -> str:
        state, supply = self.state, self.network.supply
        steps = int(state.chances.first_arrival[site])
        has, demand = self.in_stock[site] + state.arrivals.by_step[site, :steps].sum(), self._demand[site, steps - 1]
        why = "too little" if has < demand else "too little in reserve, or comes too late"
        return (
            f"A regular order cannot arrive before {state.date_of(steps)}. Until then the forecast is {units(demand)}, "
            f"and {exact(has)} are in stock or due. That is {why}, so it orders {exact(self.decision.express[site])} "
            f"by express, at {exact(supply.express_cost[site])} more a unit."
        )

    @cached_property
    def _demand(self) -> np.ndarray:
        """[site, step]: the forecast at and below it until that step."""
        return self.network.forest.below(self.network.by_site(self.state.ahead.means.cumsum(axis=1)))

    def _ruled_out(self, site: int) -> str:
        state = self.state
        if state.not_bought[site] and not state.inactive[site]:
            return "goods would expire before they reach its customers, so nothing is bought"
        if state.not_bought[site]:
            return "the item list says that it is not active, so nothing is bought"
        if not self.decision.has_demand[site]:
            why = "the item list says that it is not active here" if state.inactive[site] else "it has stopped selling"
            return f"{why}, so nothing is ordered"
        if not state.chances.may_order[site]:
            wait = state.chances.covered[site] - self.network.forest.delays[site]
            return f"it cannot order today, and its next chance is {state.date_of(wait)}"
        return ""

    def _situation(self, site: int) -> str:
        decision, stock = self.decision, self.in_stock[site]
        steps, on_order = self.state.chances.covered[site], decision.position[site] - stock
        has = f"{exact(stock)} in stock" if stock >= 0 else f"a backlog of {exact(-stock)}"
        if self.expiring[site] >= 0.5:
            has += f" (about {units(self.expiring[site])} will expire unsold)"
        if on_order > TIE:
            has += f" and {exact(on_order)} on order"
        if decision.by_echelon and self.network.forest.branches[site]:
            has += ", counting the sites that it supplies"
            has += f" ({exact(self.stranded[site])} lie where it no longer sells)" if self.stranded[site] > 0 else ""
        return (
            f"the forecast is {units(decision.forecast[site])} for the {steps:,} {self.network.clock.unit} until its "
            f"next order can arrive, and it has {has}"
        )

    def _outcome(self, site: int) -> str:
        decision = self.decision
        order, level, position = decision.order[site], decision.level[site], decision.position[site]
        joint, supplier = decision.joint, self.network.items.supplier[site]
        if joint.held_back[site]:
            return f"it would order {exact(joint.held_back[site])}, but the order from {supplier} waits"
        if order <= 0:
            if level - position > 0.5 and self.has_fixed_levels:
                return f"it waits until it is further under its level of {units(level)}"
            return "it orders nothing" + (": none would pay" if position < decision.forecast[site] else " yet")
        ordered = f"it orders {exact(order)}{self._terms(site)}"
        if joint.filled[site]:
            part = "all" if joint.filled[site] >= order - TIE else exact(joint.filled[site])
            return f"{ordered}, {part} of it to fill the order from {supplier} up to its minimum"
        if joint.joined[site]:
            return f"{ordered} before it must, to share the order cost of {supplier}"
        if self.has_fixed_levels:
            return f"{ordered} toward its level of {units(level)}"
        if self.follows_dates and self.state.runs_out_of_date[site]:
            return f"{ordered}, for the {self.network.lives[site]} {self.network.clock.unit} in which that is in date"
        if self.at_risk[site] >= 1:
            return f"{ordered}, which comes too late for about {units(self.at_risk[site])} of that demand"
        reserve = position + order + decision.express[site] - self.expiring[site] - decision.forecast[site]
        if reserve >= 0:
            return f"{ordered}, which leaves {units(reserve)} in reserve"
        return f"{ordered}, which is {units(-reserve)} under the forecast"

    def _terms(self, site: int) -> str:
        terms, order = self.network.terms, self.decision.order[site]
        pack, minimum, parts = terms.pack_size[site], terms.min_order[site], []
        if pack and pack != 1:
            packs = round(float(order / pack))
            parts.append(f"{packs:,} pack{'s' * (packs != 1)} of {exact(pack)}")
        if minimum > max(pack, 1) and order <= terms.smallest_order[site] + TIE:
            parts.append(f"for the minimum of {exact(minimum)}")
        return f" ({', '.join(parts)})" if parts else ""

    def _rationing(self, site: int) -> str:
        requested, sent = self.shipped.requested[site], self.shipped.quantity[site]
        owed, above = self.state.stocks.owed[site], self.network.forest.supplier[site]
        clause = f"; it is also owed {exact(owed)}" if owed and requested else ""
        if sent >= requested - TIE:
            return clause
        available = self.shipped.available[above]
        if sent >= np.floor(self.network.link_capacity[site]):
            return f"{clause}; its link takes only {exact(sent)}"
        gets = f"only {exact(sent)}" if sent else "none"
        if available >= self.asked[above]:
            return f"{clause}; it gets {gets}, since no more would arrive in date"
        in_date = " in date" * (above in self.state.lots)
        return (
            f"{clause}; it gets {gets}, since {self.network.names[above]} has {exact(available)} on hand{in_date} for "
            f"requests of {exact(self.asked[above])}"
        )
