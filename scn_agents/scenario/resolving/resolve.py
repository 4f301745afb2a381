"""From a scenario's tables to its Network, with every check that spans several fields."""

from datetime import date, timedelta
from pathlib import Path

import numpy as np

from scn_agents import limits
from scn_agents.clock import DAY, MONTH, WEEKDAYS, Clock, step_minutes
from scn_agents.errors import InputError
from scn_agents.scenario.demand import NetworkDemand, plan_demand
from scn_agents.scenario.file.schema import Chain, Defaults, ScenarioKeys, Site
from scn_agents.scenario.file.supply import Supplier
from scn_agents.scenario.network import COSTS, LEVELS, Lanes, Network, Places
from scn_agents.scenario.resolving.events import place_event
from scn_agents.scenario.resolving.items import site_items
from scn_agents.scenario.resolving.known import read_known
from scn_agents.scenario.resolving.sites import SiteTables
from scn_agents.scenario.resolving.supply import read_supply, supplier_tables, supplier_warnings, supply_warnings
from scn_agents.scenario.supply import Supply
from scn_agents.scenario.terms import EVERY_DAY, NO_DATE, Closures, OrderTerms
from scn_agents.scenario.variability import planned_amounts


def resolve(keys: ScenarioKeys, folder: Path) -> Network:
    tables = SiteTables(keys)
    forest, places, demands = tables.forest, tables.places, tables.demands()
    customers = np.array(list(demands))
    group, group_names = _groups(tables)
    demand = plan_demand(
        list(demands.values()), group[customers], keys.data, step_minutes(keys.step), keys.steps, folder
    )
    if keys.warmup >= demand.steps > 0:
        raise InputError(f"warmup = {keys.warmup} leaves none of the {demand.steps} steps to measure. Lower it.")
    capacity, given_target = tables.array("capacity", np.inf), tables.array("target", np.nan)
    perish_rate = tables.array("perish_rate", 0)
    transport_loss, inventory_loss = tables.array("transport_loss", 0), tables.array("inventory_loss", 0)
    target, steady_order = planned_amounts(
        forest,
        customers,
        demand.plans,
        keys.noise.demand,
        demand.clock,
        given_target,
        capacity,
        perish_rate,
        transport_loss + inventory_loss,
    )
    lanes = _lanes(keys, places, set(demands))
    levels = {key: tables.array(key, np.nan) for key in LEVELS}
    _check_order(tables, "target", target, "capacity", capacity)
    _check_order(tables, "reorder_point", levels["reorder_point"], "order_up_to", levels["order_up_to"])
    for key in ("reference_links", "link_costs"):
        for i, link in enumerate(getattr(keys.design, key) or ()):
            places.site(link.source, f"design.{key}[{i}].from")
            places.site(link.to, f"design.{key}[{i}].to")
    true_delays = tables.array("true_delay", forest.delays).astype(np.int64)
    known = read_known(keys, tables, demands, demand, folder)
    items, physical = site_items(keys, tables), keys.plant.model == "physical"
    suppliers = supplier_tables(keys, tables, items)
    supply = read_supply(tables, items, suppliers)
    network = Network(
        names=places.names,
        tree_names=places.tree_names,
        forest=forest,
        steps=demand.steps,
        warmup=min(keys.warmup, demand.steps),
        clock=demand.clock,
        plant=keys.plant,
        noise=keys.noise,
        forecast=keys.forecast.model_copy(update={"drivers": None, "file": None, "column": None}),
        group=group,
        group_names=group_names,
        customers=customers,
        demands=demand.plans,
        target=target,
        given_target=given_target,
        capacity=capacity,
        link_capacity=tables.array("link_capacity", np.inf),
        supplier_capacity=np.where(forest.depth == 1, tables.array("supplier_capacity", np.inf), np.inf),
        perish_rate=perish_rate,
        transport_loss=transport_loss,
        inventory_loss=inventory_loss,
        true_perish_rate=tables.array("true_perish_rate", perish_rate),
        true_delays=true_delays,
        true_transport_loss=transport_loss * tables.array("true_transport_loss_factor", 1),
        true_inventory_loss=inventory_loss * tables.array("true_inventory_loss_factor", 1),
        true_demand_factor=tables.array("true_demand_factor", 1),
        steady_order=steady_order,
        initial_stock=tables.ranges("initial_stock", target, np.ones(len(forest), dtype=int)),
        initial_pipeline=tables.ranges("initial_pipeline", steady_order, true_delays),
        lanes=lanes,
        terms=_terms(tables, suppliers, demand.clock, physical),
        items=items,
        supply=supply if physical else Supply.none(len(forest)),
        costs=_costs(tables, lanes, supply),
        levels=levels,
        events=tuple(
            place_event(event, f"events[{i}]", places, customers, demand.steps) for i, event in enumerate(keys.events)
        ),
        totals=demand.totals,
        readings=demand.readings,
        warnings=(
            *demand.warnings,
            *known.warnings,
            *_without_effect(keys, demand),
            *supplier_warnings(keys, items, suppliers),
            *supply_warnings(tables, supply, true_delays, physical),
        ),
        known=known.ahead,
        outside_forecast=known.outside_forecast,
        why_no_steps=demand.why_no_steps,
    )
    if (slots := int(network.link_lengths.sum())) > limits.STATES:
        raise InputError(
            f"true_delay and late deliveries need {slots:,} link slots, over the limit of {limits.STATES:,}. "
            "Shorten them."
        )
    return network


def _groups(tables: SiteTables) -> tuple[np.ndarray, tuple[str, ...]]:
    """A tier's key is a number, so that no named group is one."""
    keys = [
        getattr(entry.table, "group", None) or tier
        for entry, tier in zip(tables.entries, tables.forest.tier.tolist(), strict=True)
    ]
    numbers = {key: number for number, key in enumerate(dict.fromkeys(keys))}
    return np.array([numbers[key] for key in keys]), tuple(k if isinstance(k, str) else f"tier {k}" for k in numbers)


def _costs(tables: SiteTables, lanes: Lanes, supply: Supply) -> dict[str, np.ndarray]:
    others = lanes.cost.any() or supply.express_cost.any() or any(own.order_cost for own in supply.suppliers)
    if not others and all(value is None for key in COSTS for value in tables.values(key)):
        return {}
    costs = {key: tables.array(key, 0) for key in COSTS}
    before_last = np.array([entry.stage + 1 < entry.stages for entry in tables.entries])
    return costs | {"short_shipment_cost": tables.array("short_shipment_cost", costs["shortage_cost"] * before_last)}


def _terms(tables: SiteTables, suppliers: list[Supplier | None], clock: Clock, physical: bool) -> OrderTerms:
    """A site may order when both its own days and its supplier's allow it."""
    own_terms = list(zip(tables.values("order_days"), tables.values("supplier_closed"), suppliers, strict=True))
    days = [_day_bits(own) & _day_bits(supplier.order_days if supplier else None) for own, _, supplier in own_terms]
    spans = [(own or []) + ((supplier and supplier.supplier_closed) or []) for _, own, supplier in own_terms]
    periods = tables.array("review_period", 1).astype(np.int64)
    review_from = [NO_DATE if day is None else clock.minute_of(day) for day in tables.values("review_from")]
    closures: dict[Closures, int] = {(): 0}
    closed = [closures.setdefault(_closures(own, clock), len(closures)) for own in spans]
    amounts = (tables.array("min_order", 0), tables.array("pack_size", 0))
    terms = OrderTerms(np.array(days), periods, np.array(review_from), *amounts, np.array(closed), tuple(closures))
    for site in np.flatnonzero((terms.days != EVERY_DAY) & ((clock.minutes != DAY) | (terms.longest_wait(clock) == 0))):
        field, names = tables.lookup(tables.entries[site], "order_days")
        if (supplier := suppliers[site]) and supplier.order_days:
            if clock.minutes == DAY and not days[site]:
                raise InputError(f"{field} = {names} has none of the order_days of {supplier.name!r}. Remove it.")
            field, names = f"suppliers.{supplier.name}.order_days", supplier.order_days
        if clock.minutes != DAY:
            raise InputError(f'{field} = {names} is for steps of one day. Set step = "1d", or use review_period.')
        raise InputError(f"{field} = {names} never meets review_period = {periods[site]}. Remove one of them.")
    return terms if physical else OrderTerms.none(len(periods))


def _day_bits(names: list[str] | None) -> int:
    return EVERY_DAY if names is None else sum({1 << WEEKDAYS.index(name) for name in names})


def _closures(spans: list[list[date]] | None, clock: Clock) -> Closures:
    def minute_from(day: date) -> int:
        """A month's order is placed on its first day, so a later day counts toward the next month."""
        return clock.minute_of(day) + (clock.minutes == MONTH and day.day > 1)

    return tuple(sorted((minute_from(first), minute_from(last + timedelta(days=1))) for first, last in spans or ()))


def _lanes(keys: ScenarioKeys, places: Places, customers: set[int]) -> Lanes:
    rows = []
    for i, lane in enumerate(keys.transfers):
        source, to = places.site(lane.source, f"transfers[{i}].from"), places.site(lane.to, f"transfers[{i}].to")
        if source == to:
            raise InputError(f"transfers[{i}].to = {lane.to!r} is also its from. Name two different sites.")
        if to not in customers:
            raise InputError(
                f"transfers[{i}].to = {lane.to!r} has no customers, and a lane moves only what customers lack. "
                "Name a site with demand, or remove the lane."
            )
        if lane.both_ways and source not in customers:
            raise InputError(
                f"transfers[{i}].from = {lane.source!r} has no customers, so no lane can lead back to it. "
                "Remove both_ways."
            )
        for ends in [(source, to), (to, source)][: 1 + lane.both_ways]:
            rows.append((*ends, lane.cost, np.inf if lane.capacity is None else lane.capacity, lane.reserve))
    source, to, *terms = np.array(rows, dtype=float).reshape(-1, 5).T.copy()
    return Lanes(source.astype(np.int64), to.astype(np.int64), *terms)


def _check_order(tables: SiteTables, low_key: str, low: np.ndarray, high_key: str, high: np.ndarray) -> None:
    for site in np.flatnonzero(low > high):
        entry = tables.entries[site]
        raise InputError(
            f"{tables.lookup(entry, low_key)[0]} = {low[site]:g} is above {tables.lookup(entry, high_key)[0]} = "
            f"{high[site]:g} at {entry.name!r}. Lower the first or raise the second."
        )


def _without_effect(keys: ScenarioKeys, demand: NetworkDemand) -> list[str]:
    steps = demand.steps
    warnings = [
        f"events[{i}].at = {event.at} is after the last step, {steps - 1}, so it never happens."
        for i, event in enumerate(keys.events)
        if isinstance(event.at, int) and event.at >= steps > 0
    ]
    tables: tuple[Chain | Site, ...] = (*keys.chains, *keys.sites)
    form = "sites" if keys.sites else "chains"
    warnings += [
        f"defaults.{key} has no effect: every {form[:-1]} sets its own. To change them all, set {form}.*.{key}."
        for key in Defaults.model_fields
        if all(getattr(table, key, 0) is not None for table in (keys.defaults, *tables))
    ]
    if not demand.clock.dated and any(table.supplier_closed for table in (keys.defaults, *tables, *keys.suppliers)):
        warnings.append("supplier_closed has no effect on a run: no demand has dates. In orders, give --today.")
    reviews = (table.review_period or keys.defaults.review_period for table in tables if table.review_from)
    if not all(reviews) or (keys.defaults.review_from and not any(t.review_period for t in (keys.defaults, *tables))):
        warnings.append("review_from has no effect at a site without a review_period.")
    drawn = [plan for plan in demand.plans if plan.is_normal]
    noise = keys.noise.demand
    if noise.cv and all(plan.sd is not None for plan in drawn):
        warnings.append("noise.demand has no effect: recorded and Poisson demand, and demand with an sd, take no cv.")
    if noise.correlation and not any(plan.sd or noise.cv for plan in drawn):
        warnings.append("noise.demand.correlation has no effect: it joins normal draws, from a cv or an sd.")
    if keys.plant.whole_units and any(0 < plan.mean < 1 for plan in drawn):
        warnings.append('plant.whole_units rounds a mean demand below 1 away. Use distribution = "poisson".')
    if keys.plant.model == "linear":
        if any(event.kind in ("supplier-outage", "link-closure") for event in keys.events):
            warnings.append('plant.model = "linear" limits no shipment, so outages and closures have no effect.')
        terms = ("order_days", "review_period", "supplier_closed", "min_order", "pack_size")
        if any(getattr(table, key) is not None for table in (keys.defaults, *tables) for key in terms):
            warnings.append('plant.model = "linear" changes no order, so the ordering terms have no effect.')
        if keys.transfers:
            warnings.append('plant.model = "linear" has no transfers, so the lanes have no effect.')
    return warnings
