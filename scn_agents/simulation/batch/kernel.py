"""The step of the Mesa agents, compiled for LANES runs at once. A property test holds the two together."""

from typing import Any

import numpy as np

from scn_agents.compiling import compiled, jitable
from scn_agents.scenario.network import ANY_SOURCE
from scn_agents.simulation.batch import dates
from scn_agents.simulation.batch import supply as supplies
from scn_agents.simulation.batch.state import LANES, Extras, Options, State
from scn_agents.simulation.batch.supply_state import SupplyState
from scn_agents.simulation.events import Effect
from scn_agents.simulation.forecasts import Expected
from scn_agents.simulation.rules import goods
from scn_agents.simulation.rules.observation import Observation, set_forecast
from scn_agents.simulation.rules.orders import running_mean, unless_small, within_band, within_terms
from scn_agents.simulation.rules.planning import plan_orders
from scn_agents.simulation.rules.timetable import Timetable


@compiled
def advance(
    state: State,
    extras: Extras | None,
    supply: SupplyState | None,
    options: Options,
    first: int,
    changes: np.ndarray,
    timetable: Timetable,
    expected: Expected,
    losses: np.ndarray,
    demand: np.ndarray,
    usable: np.ndarray,
    lead_times: np.ndarray,
    error: np.ndarray,
    order: np.ndarray,
    served: np.ndarray,
) -> None:
    """Run the steps of `demand`, and write their history into the last three arrays.

    The compiler leaves out all that belongs to `extras` or `supply` where they are None.
    """
    nodes, supplied, slots, signals, last_demand, forecast_orders, gains, cuts, requests = state
    due, owes = 0, options.backorder and options.physical
    for t in range(len(demand)):
        step, drawn = first + t, min(t, len(losses) - 1)
        while due < len(changes) and changes[due, 0] == step:
            _apply(nodes, slots, gains, cuts, changes, due)
            if supply is not None:
                supplies.apply_change(supply, nodes, changes, due)
            due += 1
        for node in nodes:
            _sense(node, supply, slots, signals, error, t, step, owes)
            if extras is not None and options.plans:
                _observe(node, supply, slots, extras.seen, step, owes)
            # Orders rest on what was just sensed, so the goods can move on while the site is still in the cache.
            if supply is not None:
                _receive_and_serve(node, supply, slots, losses, demand, drawn, t, step, options)
                continue
            _receive(node, slots, losses, drawn, step, options)
            if node.customer >= 0:
                _serve(node, demand, t, options)
        if len(expected.feedforward):
            for site in range(len(nodes)):
                for r in range(LANES):
                    forecast_orders[site, r] = expected.feedforward[t, site, r]
        elif supply is not None:
            for site in range(len(forecast_orders)):
                for r in range(LANES):
                    forecast_orders[site, r] = 0
        if extras is not None and options.plans:
            if len(extras.projector.sites):
                set_forecast(extras.seen, expected.means[t], expected.variances[t])
            if supply is None:
                plan_orders(extras.projector, None, extras.seen, timetable, t, forecast_orders)
            else:
                plan_orders(extras.projector, supply.plan, extras.seen, timetable, t, forecast_orders)
        for node in nodes:
            _decide(node, gains, cuts, signals, options)
            if extras is not None and node.has_terms:
                _meet_terms(node, timetable.may_order[t, node.calendar], options)
            if supply is None:
                _place(node, order, t, options)
        if supply is not None:
            supplies.meet_suppliers(supply, nodes)
            for node in nodes:
                _place(node, order, t, options)
        for node in nodes:
            if node.supplier < 0:
                _supply(node, options)
            if options.backorder:
                for r in range(LANES):
                    node.owing[r] = 0
            if supply is not None and node.branches and supply.parts[node.site].life:
                dates.set_aside(supply, node, nodes, supplied, lead_times[t])
            if node.branches == 1:
                _ship(node, nodes[supplied[node.first_supplied]], options)
            elif extras is not None and node.branches:
                _share_out(node, nodes, supplied, extras.claims, extras.left, options)
            if supply is not None and node.branches and supply.parts[node.site].life:
                dates.pack(supply, node, nodes, supplied, lead_times[t], options)
        if extras is not None:
            for lane in extras.transfers:
                _transfer(lane, nodes[lane.source], nodes[lane.to], options)
        for node in nodes:
            _dispatch(node, losses, drawn, options)
            if supply is None:
                _load_link(node, slots, step, options)
            else:
                supplies.load_link(supply, node, slots, step, lead_times[t], options)
                if supply.parts[node.site].life:
                    dates.expire(supply, node, options)
            _settle(node, demand, served, t, options)
            if node.window or node.loss_signal:
                _remember(node, nodes, supplied, signals, requests, demand, usable, t, step)
            if options.reads_demand and node.customer >= 0 and usable[t, node.customer]:
                customer, planned = node.customer, node.mean_demand
                for r in range(LANES):
                    last_demand[customer, r] = demand[t, customer, r] - planned


@jitable
def _apply(
    nodes: np.ndarray, slots: np.ndarray, gains: np.ndarray, cuts: np.ndarray, changes: np.ndarray, due: int
) -> None:
    effect, site, source, sign, r = changes[due, 1], changes[due, 2], changes[due, 3], changes[due, 4], changes[due, 5]
    node = nodes[site]
    if effect == Effect.EMPTY_LINK:
        for slot in range(node.ring, node.ring + node.length):
            node.lost[r] += slots[slot, r]
            slots[slot, r] = 0
    elif effect == Effect.EMPTY_INVENTORY:
        node.lost[r] += node.stock[r]
        node.stock[r] = 0
    elif effect == Effect.HOLD_BACK:
        step = changes[due, 0]
        slots[node.ring + (step + sign) % node.length, r] += slots[node.ring + step % node.length, r]
        slots[node.ring + step % node.length, r] = 0
    elif effect == Effect.CUT_COMMUNICATION:
        for to in range(len(nodes)):
            for entry in range(nodes[to].first_link, nodes[to].end_gain):
                sender = gains[entry].source
                if (to == site or sender == site) if source == ANY_SOURCE else (to == site and sender == source):
                    cuts[entry, r] += sign
    else:
        node.stopped[r] += sign
        if effect == Effect.CLOSE_LINK:
            node.closed[r] += sign


@jitable
def _sense(
    node: Any,
    supply: SupplyState | None,
    slots: np.ndarray,
    signals: np.ndarray,
    error: np.ndarray,
    t: int,
    step: int,
    owes: bool,
) -> None:
    site, own, target = node.site, node.state, node.target
    for r in range(LANES):
        net = node.stock[r] - node.lacking[r] - node.owing[r] if owes else node.stock[r]
        signals[own, r] = error[t, site, r] = net - target
    _read_link(node, slots, step, node.steady, signals, node.slot_state)
    if supply is not None:
        supplies.correct_view(supply, node, slots, step, node.steady, signals[node.slot_state :])
    if owes:
        newest = node.slot_state + node.delay - 1
        for r in range(LANES):
            signals[newest, r] += node.owed[r]


@jitable
def _observe(
    node: Any, supply: SupplyState | None, slots: np.ndarray, seen: Observation, step: int, owes: bool
) -> None:
    site = node.site
    for r in range(LANES):
        seen.stock[site, r] = node.stock[r]
    if owes:
        for r in range(LANES):
            seen.backlog[site, r], seen.owed[site, r] = node.lacking[r] + node.owing[r], node.owed[r]
    _read_link(node, slots, step, 0.0, seen.in_transit, node.first_slot)
    if supply is not None:
        supplies.correct_view(supply, node, slots, step, 0.0, seen.in_transit[node.first_slot :])
        if supply.parts[site].life:
            dates.observe(supply, node, seen.expiring)


@jitable
def _read_link(node: Any, slots: np.ndarray, step: int, less: float, rows: np.ndarray, first: int) -> None:
    """Write the goods in transit as a rule sees them, in as many rows as the planned delay."""
    delay, length = node.delay, node.length
    for age in range(delay):
        # A link that is shorter than planned shows the steady order in the slots that it lacks.
        row, slot = first + age, node.ring + (step + age) % length
        added = (0.0 if age < node.true_delay else node.steady) - less
        for r in range(LANES):
            rows[row, r] = slots[slot, r] + added if age < length else added
    for age in range(delay, length):
        row, slot = first + delay - 1, node.ring + (step + age) % length
        for r in range(LANES):
            rows[row, r] += slots[slot, r]


@jitable
def _decide(node: Any, gains: np.ndarray, cuts: np.ndarray, signals: np.ndarray, options: Options) -> None:
    for r in range(LANES):
        node.order[r] = node.base[r]
    entry, sure = node.first_gain, node.first_link if len(cuts) else node.end_gain
    # Four gains in one pass save three of every four stores.
    while entry + 4 <= sure:
        a, b, c, d = gains[entry].signal, gains[entry + 1].signal, gains[entry + 2].signal, gains[entry + 3].signal
        A, B, C, D = gains[entry].gain, gains[entry + 1].gain, gains[entry + 2].gain, gains[entry + 3].gain
        for r in range(LANES):
            node.order[r] += (A * signals[a, r] + B * signals[b, r]) + (C * signals[c, r] + D * signals[d, r])
        entry += 4
    for rest in range(entry, sure):
        signal, gain = gains[rest].signal, gains[rest].gain
        for r in range(LANES):
            node.order[r] += gain * signals[signal, r]
    for link in range(sure, node.end_gain):
        signal, gain, if_silent = gains[link].signal, gains[link].gain, gains[link].if_silent
        for r in range(LANES):
            node.order[r] += if_silent if cuts[link, r] else gain * signals[signal, r]
    if options.has_thresholds:
        for r in range(LANES):
            node.order[r] = unless_small(node.order[r], node.threshold[r])
    least, most = node.least, node.most
    for r in range(LANES):
        node.order[r] = within_band(node.order[r], least, most, options.whole_units)


@jitable
def _meet_terms(node: Any, may_order: bool, options: Options) -> None:
    min_order, pack_size = node.min_order, node.pack_size
    for r in range(LANES):
        node.order[r] = within_terms(node.order[r], min_order, pack_size, options.whole_units) if may_order else 0.0


@jitable
def _place(node: Any, order: np.ndarray, t: int, options: Options) -> None:
    site = node.site
    for r in range(LANES):
        order[t, site, r] = node.order[r]
    if options.priced:
        for r in range(LANES):
            node.orders_placed[r] += 1.0 if node.order[r] > goods.TIE else 0.0


@jitable
def _receive(node: Any, slots: np.ndarray, losses: np.ndarray, drawn: int, step: int, options: Options) -> None:
    """What a closed link holds back stays in its slot, for `_load_link` to pass on."""
    site, oldest, perish_rate = node.site, node.ring + step % node.length, node.perish_rate
    if options.priced and perish_rate:
        for r in range(LANES):
            node.perished[r] += perish_rate * node.stock[r]
    if not (options.lossy or options.can_stop):
        for r in range(LANES):
            node.stock[r] = goods.receive(node.stock[r], perish_rate, slots[oldest, r], 0.0, -np.inf, False)[0]
        return
    floor, on_arrival = options.floor, 0.0 if options.loss_at_dispatch else 1.0
    can_close = options.physical and options.can_stop
    for r in range(LANES):
        arriving = 0.0 if can_close and node.closed[r] else slots[oldest, r]
        slots[oldest, r] -= arriving
        delivered = goods.after_loss(arriving, on_arrival * losses[drawn, 0, site, r], floor)
        node.link_loss[r] = arriving - delivered
        node.stock[r], node.stock_loss[r] = goods.receive(
            node.stock[r], perish_rate, delivered, losses[drawn, 1, site, r], floor, options.whole_units
        )


@jitable
def _receive_and_serve(
    node: Any,
    supply: SupplyState,
    slots: np.ndarray,
    losses: np.ndarray,
    demand: np.ndarray,
    drawn: int,
    t: int,
    step: int,
    options: Options,
) -> None:
    """The same two stages, with express goods and dates."""
    part = supply.parts[node.site]
    supplies.note_arrivals(supply, node, slots, step)
    _receive(node, slots, losses, drawn, step, options)
    for r in range(LANES * (part.express_delay > 0)):
        node.stock[r] += part.express_arriving[r]
    if part.life:
        dates.receive(supply, node, step, options)
    if node.customer >= 0:
        _serve(node, demand, t, options)
        if part.life:
            dates.take(supply, node, part.takes_newest > 0)


@jitable
def _claim(node: Any, options: Options) -> None:
    """Set a site's shipment to all that it may get. Under backorders, its `owed` then includes this order."""
    limit = node.limit if options.physical else np.inf
    if options.backorder:
        for r in range(LANES):
            node.owed[r] += node.order[r]
            node.shipment[r] = min(node.owed[r], limit)
    else:
        for r in range(LANES):
            node.shipment[r] = min(node.order[r], limit)
    if options.can_stop and options.physical:
        for r in range(LANES):
            node.shipment[r] = 0.0 if node.stopped[r] else node.shipment[r]


@jitable
def _book(node: Any, below: Any, options: Options) -> None:
    """What the site below lacks of its shipment."""
    if options.backorder:
        for r in range(LANES):
            below.owed[r] -= below.shipment[r]
            node.owing[r] += below.owed[r]
            node.shipped_short[r] += below.owed[r]
    else:
        for r in range(LANES):
            node.shipped_short[r] += below.order[r] - below.shipment[r]


@jitable
def _supply(node: Any, options: Options) -> None:
    _claim(node, options)
    if options.backorder:
        for r in range(LANES):
            node.owed[r] -= node.shipment[r]


@jitable
def _serve(node: Any, demand: np.ndarray, t: int, options: Options) -> None:
    customer, kept = node.customer, 1.0 if options.backorder and options.physical else 0.0
    for r in range(LANES):
        wanted = node.lacking[r] + demand[t, customer, r] if kept else demand[t, customer, r]
        node.stock[r], node.lacking[r] = goods.serve(node.stock[r], wanted, options.floor)


@jitable
def _ship(node: Any, below: Any, options: Options) -> None:
    """Rationing with one claim, which needs no scratch space."""
    _claim(below, options)
    for r in range(LANES):
        node.stock[r], below.shipment[r] = goods.ship(node.stock[r], below.shipment[r], options.floor)
    _book(node, below, options)


@jitable
def _share_out(
    node: Any, nodes: np.ndarray, supplied: np.ndarray, claims: np.ndarray, left: np.ndarray, options: Options
) -> None:
    for r in range(LANES):
        left[r] = node.stock[r]
    for branch in range(node.branches):
        below = nodes[supplied[node.first_supplied + branch]]
        _claim(below, options)
        for r in range(LANES):
            node.stock[r] -= below.shipment[r]
    # Most steps are not short in any run, and then every claim stands.
    short = False
    for r in range(LANES):
        short |= node.stock[r] < 0
    if rationed := short and options.physical:
        for branch in range(node.branches):
            below = nodes[supplied[node.first_supplied + branch]]
            for r in range(LANES):
                claims[branch, r] = below.shipment[r]
        goods.ration(claims, node.branches, left, options.priority, options.whole_units)
        for r in range(LANES):
            node.stock[r] = left[r] if node.stock[r] < 0 else node.stock[r]
    for branch in range(node.branches - 1, -1, -1):
        below = nodes[supplied[node.first_supplied + branch]]
        if rationed:
            for r in range(LANES):
                below.shipment[r] = claims[branch, r]
        _book(node, below, options)


@jitable
def _transfer(lane: Any, source: Any, to: Any, options: Options) -> None:
    reserve, capacity, cost = lane.reserve, lane.capacity, lane.cost
    for r in range(LANES):
        moved = goods.transferred(to.lacking[r], source.stock[r], reserve, capacity, options.whole_units)
        source.stock[r] -= moved
        to.lacking[r] -= moved
        to.transferred[r] += moved
        to.transfer_cost[r] += cost * moved


@jitable
def _dispatch(node: Any, losses: np.ndarray, drawn: int, options: Options) -> None:
    site = node.site
    if options.priced:
        for r in range(LANES):
            node.dispatched[r] += node.shipment[r]
    if options.loss_at_dispatch and options.lossy:
        for r in range(LANES):
            entering = goods.after_loss(node.shipment[r], losses[drawn, 0, site, r], options.floor)
            node.link_loss[r] += node.shipment[r] - entering
            node.shipment[r] = entering
    if options.lossy and options.priced:
        for r in range(LANES):
            node.lost[r] += node.link_loss[r] + node.stock_loss[r]


@jitable
def _load_link(node: Any, slots: np.ndarray, step: int, options: Options) -> None:
    emptied, following = node.ring + step % node.length, node.ring + (step + 1) % node.length
    if options.can_stop:
        newest = node.ring + (step + node.true_delay) % node.length
        for r in range(LANES):
            waiting, slots[emptied, r] = slots[emptied, r], 0
            slots[newest, r] += node.shipment[r]
            node.shipment[r] = waiting
        for r in range(LANES):
            slots[following, r] += node.shipment[r]
    else:
        for r in range(LANES):
            slots[emptied, r] = node.shipment[r]


@jitable
def _settle(node: Any, demand: np.ndarray, served: np.ndarray, t: int, options: Options) -> None:
    customer, capacity = node.customer, node.capacity
    if options.physical and capacity < np.inf:
        for r in range(LANES):
            node.stock[r], spilled = goods.store(node.stock[r], capacity)
            node.spilled[r] += spilled
    for r in range(LANES):
        node.held[r] += max(node.stock[r], 0.0)
    if customer >= 0:
        for r in range(LANES):
            lacking = node.lacking[r]
            served[t, customer, r] = goods.served_at_once(demand[t, customer, r], lacking)
            node.short[r] += lacking if options.physical else max(-node.stock[r], 0.0)
    elif not options.physical:
        for r in range(LANES):
            node.shipped_short[r] += max(-node.stock[r], 0.0)


@jitable
def _remember(
    node: Any,
    nodes: np.ndarray,
    supplied: np.ndarray,
    signals: np.ndarray,
    requests: np.ndarray,
    demand: np.ndarray,
    usable: np.ndarray,
    t: int,
    step: int,
) -> None:
    if node.window and (node.customer < 0 or usable[t, node.customer]):
        site, customer, oldest, total = node.site, node.customer, step % node.window, node.request_signal
        for r in range(LANES):
            signals[total, r] -= requests[site, oldest, r]
            requests[site, oldest, r] = (demand[t, customer, r] if customer >= 0 else 0.0) - node.planned_request
        for branch in range(node.branches):
            below = nodes[supplied[node.first_supplied + branch]]
            for r in range(LANES):
                requests[site, oldest, r] += below.order[r]
        for r in range(LANES):
            signals[total, r] += requests[site, oldest, r]
    if node.loss_signal:
        link, stock, prior, memory = (
            node.loss_signal,
            node.loss_signal + 1,
            node.loss_prior_steps,
            node.loss_memory_steps,
        )
        in_transit, in_stock = node.transport_loss, node.inventory_loss
        for r in range(LANES):
            signals[link, r] = running_mean(signals[link, r], node.link_loss[r] - in_transit, step, prior, memory)
        for r in range(LANES):
            signals[stock, r] = running_mean(signals[stock, r], node.stock_loss[r] - in_stock, step, prior, memory)
