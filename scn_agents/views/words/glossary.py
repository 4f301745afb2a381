"""What the strategies, the metrics and a scenario's settings are, for a reader who has not seen the docs."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from scn_agents.clock import DAY, HOUR, MONTH, WEEK
from scn_agents.views.words.cells import Cells, counted, listed

if TYPE_CHECKING:
    from scn_agents.control.design import Design
    from scn_agents.scenario.file.schema import Event
    from scn_agents.scenario.network import Network

_STRATEGIES = {
    "lssc": ("fixed orders", "Orders the planned amount at every step, whatever the stock."),
    "lsfc": ("local feedback", "Corrects each order by the stocks and goods in transit of its own chain or tree."),
    "gcc": ("all-to-all feedback", "Corrects each order by the stocks of all sites, and ignores goods in transit."),
    "dcc-c": (
        "co-design, near",
        "The paper's co-design: certified feedback, with communication between near sites only.",
    ),
    "dcc-u": ("co-design, any", "The paper's co-design: certified feedback, with communication between any sites."),
    "sparse": ("optimal feedback", "Certified feedback of least mean squared error, with the communication that pays."),
    "adaptive": (
        "feedback + forecast",
        "The feedback of sparse, around orders that follow a forecast which it learns.",
    ),
    "base-stock": ("fixed level", "Orders up to a fixed level of stock plus goods on order."),
    "echelon-base-stock": ("fixed echelon level", "Orders up to a fixed level for the site and all below it together."),
    "order-up-to": ("moving level", "Orders up to a level that follows the recent average of demand."),
    "s-S": ("reorder point", "Waits until stock plus goods on order fall to s, and then orders up to S."),
    "projected": (
        "forecast to arrival",
        "Forecasts demand, and orders against the stock expected when the order arrives.",
    ),
}
METRICS = {
    "Cost": "Holding, shortage, waste, ordering and transfers, for the whole network, per step.",
    "Stock value": "The mean stock on hand at all sites, at its unit cost.",
    "Fill rate": "The share of customer demand that was served at once. The worst site has the lowest.",
    "CAPMAE": "The consensus error: how differently sites of one group stand against their targets, in percent of the "
    "mean target. Sites can agree by all running empty, so read it with the next.",
    "Tracking": "How far stocks are from the scenario's targets, in percent of the mean target. A tuned strategy "
    "leaves the targets where that is cheaper.",
    "Bullwhip": "The variance of the top sites' orders over that of the demand below them. Above 1, swings grow.",
    "Links": "Communication links: pairs of sites in different chains or trees of which one reads the other.",
}
_SUPPLY_METRICS = {
    "expired": (
        "Expired",
        "Units that passed their date, at a site or on the way to it. They are waste, as are those that perish at a "
        "rate, which are counted apart.",
    ),
    "express": (
        "Express",
        "Units bought from the faster source. The express premium is what they cost beyond regular ones.",
    ),
    "supplier_cost": (
        "Supplier orders",
        "What suppliers charge for each order, whatever it holds. The sites that order together share it equally.",
    ),
}


def supply_metrics(network: Network) -> list[tuple[str, str]]:
    return [term for flow, term in _SUPPLY_METRICS.items() if flow in network.supply.flows]


def in_brief(design: Design) -> str:
    return "your rule" if design.rule else _STRATEGIES.get(design.strategy, ("your design",))[0]


def in_full(design: Design) -> str:
    text = (
        f"Orders come from the class {design.rule}."
        if design.rule
        else _STRATEGIES.get(design.strategy, ("", "A design of your own."))[1]
    )
    return text + f" Tuned for {design.tuned_for}." * bool(design.tuned_for)


def step_name(network: Network) -> str:
    return {HOUR: "hour", DAY: "day", WEEK: "week", MONTH: "month"}.get(network.clock.minutes, "step")


def network_size(network: Network) -> str:
    kind = "chain" if network.forest.branches.max() <= 1 else "tree"
    lanes = f", {counted(len(network.lanes), 'transfer lane')}" if len(network.lanes) else ""
    return f"{counted(network.sites, 'site')} in {counted(len(network.tree_names), kind)}{lanes}"


def _span(values: np.ndarray, factor: float = 1) -> str:
    low, high = (
        f"{factor * value:,.4g}" if abs(value) < 1000 else f"{value:,.0f}" for value in (values.min(), values.max())
    )
    return low if low == high else f"{low} to {high}"


def _event(event: Event) -> str:
    when = f"with a chance of {event.rate:g} in each step" if event.at is None else f"at step {event.at}"
    if isinstance(event.at, dict):
        when = "at a random step from {} to {}".format(*event.at["uniform"])
    places = [site if isinstance(site, str) else f"{site[0]}/{site[1]}" for site in event.sites or ()]
    where = listed(places, "and", 4) if places else counted(event.count, "random site") if event.count else "all sites"
    extent = f", by a factor of {event.factor:g}" if event.factor is not None else ""
    extent += f", for {counted(event.duration, 'step')}" if event.duration else ""
    return f"{event.kind.replace('-', ' ')} {when}, at {where}{extent}"


def supply_facts(network: Network) -> dict[str, str]:
    """A short line on each part of the supply that the scenario has, however large it is."""
    supply, unit, facts = network.supply, step_name(network), {}

    def steps_at(values: np.ndarray, sites: int) -> str:
        return f"{_span(values)} {unit}{'s' * int(values.max() > 1)} at {counted(sites, 'site')}"

    if len(lives := supply.shelf_life[supply.shelf_life > 0]):
        facts["Shelf life"] = steps_at(lives, len(lives))
        if below := np.count_nonzero(network.lives) - len(lives):
            facts["Shelf life"] += f", and goods keep their date at {below:,} below"
        if newest := np.count_nonzero(network.lives[supply.takes_newest & (network.mean_demand > 0)]):
            facts["Shelf life"] += f"; customers take the newest at {newest:,}"
    if len(drawn := supply.uncertain):
        ends = np.array(supply.lead_time_range(network.true_delays))[:, drawn]
        deviations = np.sqrt(supply.lead_time_moments(network.true_delays)[1][drawn]).round(1)
        facts["Uncertain lead times"] = f"{steps_at(ends, len(drawn))}, with a deviation of {_span(deviations)}"
    if len(fast := np.flatnonzero(supply.express_delay)):
        premium = _span(supply.express_cost[fast])
        facts["Express"] = f"{steps_at(supply.express_delay[fast], len(fast))}, for {premium} more a unit"
    if supply.suppliers:
        terms = {
            "order cost": np.array([own.order_cost for own in supply.suppliers if own.order_cost]),
            "minimum value": np.array([own.min_value for own in supply.suppliers if own.min_value]),
        }
        kinds = [f"{kind} {_span(values)}" for kind, values in terms.items() if len(values)]
        sites = counted(int(supply.joint.sum()), "site")
        facts["Suppliers"] = f"{len(supply.suppliers):,} with terms, for {sites}; {'; '.join(kinds)}"
    return facts


def setting_cells(network: Network) -> Cells:
    plant, unit, plans = network.plant, step_name(network), network.demands
    recorded = [plan for plan in plans if plan.series is not None]
    demand = [f"{_span(network.mean_demand[network.customers])} per {unit} at {counted(len(plans), 'site')}"]
    if recorded:
        demand.append(f"replayed from records, after {counted(recorded[0].history, unit)} of history")
    if len(recorded) < len(plans):
        demand.append("drawn at random" if network.is_random else "constant or by the weekday")
    rows = {
        "Network": network_size(network),
        "Run": counted(network.steps, unit)
        + f", of which the first {network.warmup:,} are not counted" * bool(network.warmup),
        "Demand": ", ".join(demand),
        "Lead times": f"{_span(network.forest.delays)} {unit}{'s' * int(network.forest.delays.max() > 1)}",
        "Targets": f"{_span(network.target)} units",
        "Perishing": f"{_span(network.perish_rate, 100)}% of the stock per {unit}" if network.perish_rate.any() else "",
        "Unmet demand": "is lost" if plant.shortage == "lost" else "waits as a backorder",
        "A short supplier": (
            "ships the same share to all" if plant.rationing == "proportional" else "serves sites in order"
        )
        * int(network.forest.branches.max() > 1),
        "Orders": f"stay within {plant.order_band:.0%} of the planned amount" if plant.order_band is not None else "",
        "Ordering terms": f"at {counted(int(network.terms.apply.sum()), 'site')}" if network.terms.apply.any() else "",
        **supply_facts(network),
        "Plant": "" if network.physical else "linear: nothing is clipped, and stocks may be negative",
        "Costs per unit": "; ".join(
            f"{key.removesuffix('_cost').replace('_', ' ')} {_span(values)}"
            for key, values in network.costs.items()
            if values.any()
        ),
        "Events": "; ".join(_event(event.table) for event in network.events[:8]) + "; …" * (len(network.events) > 8),
    }
    return Cells(["Setting", "Value"], [[name, text] for name, text in rows.items() if text])
