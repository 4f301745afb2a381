"""The step of the Mesa agents, compiled for LANES runs at once. A property test holds the two together."""

from typing import Any

import numpy as np

from scn_agents.compiling import compiled, jitable
from scn_agents.scenario.network import ANY_SOURCE
from scn_agents.simulation.batch.state import LANES, Extras, Options, State
from scn_agents.simulation.events import Effect
from scn_agents.simulation.rules.goods import TIE, clipped, ration, rounded, transferred, unless_small, within_terms
from scn_agents.simulation.rules.kalman import Filters, learn_demand, preview, running_mean
from scn_agents.simulation.rules.levels import learn_levels
from scn_agents.simulation.rules.projection import project
from scn_agents.simulation.rules.timetable import Timetable, teaches


@compiled
def advance(
    state: State,
    filters: Filters,
    extras: Extras | None,
    options: Options,
    first: int,
    changes: np.ndarray,
    timetable: Timetable,
    losses: np.ndarray,
    demand: np.ndarray,
    error: np.ndarray,
    order: np.ndarray,
    served: np.ndarray,
) -> None:
    """Run the steps of `demand`, and write their history into the last three arrays."""
    nodes, supplied, slots, signals, last_demand, forecast_orders, demand_errors, gains, cuts, requests = state
    due = 0
    for t in range(len(demand)):
        step, drawn = first + t, min(t, len(losses) - 1)
        while due < len(changes) and changes[due, 0] == step:
            _apply(nodes, slots, gains, cuts, changes, due)
            due += 1
        for node in nodes:
            _sense(node, slots, signals, error, t, step, options.backorder and options.physical)
            # Orders rest on the signals alone, so the goods can move on while the site is still in the cache.
            _receive(node, slots, losses, drawn, step, options)
            if node.customer >= 0:
                _serve(node, demand, t, options)
        if len(filters.models):
            preview(filters, timetable.active, t, forecast_orders)
        if extras is not None:
            project(extras.projector, timetable, t, signals, forecast_orders)
        for node in nodes:
            _decide(node, gains, cuts, signals, options)
            if extras is not None and node.has_terms:
                _meet_terms(node, timetable.may_order[t, node.calendar], options)
            _place(node, order, t, options)
        for node in nodes:
            if node.supplier < 0:
                _supply(node, options)
            if options.backorder:
                for r in range(LANES):
                    node.owing[r] = 0
            if node.branches == 1:
                _ship(node, nodes[supplied[node.first_supplied]], options)
            elif extras is not None and node.branches:
                _share_out(node, nodes, supplied, extras.claims, extras.left, options)
        if extras is not None:
            for lane in extras.transfers:
                _transfer(lane, nodes[lane.source], nodes[lane.to], options)
        for node in nodes:
            _settle(node, slots, losses, demand, served, drawn, t, step, options)
            if node.window or node.loss_signal:
                _remember(node, nodes, supplied, signals, requests, demand, timetable, t, step)
        if options.reads_demand:
            _learn(nodes, filters, timetable, demand, demand_errors, last_demand, t)
        if extras is not None:
            learn_levels(extras.projector.levels, timetable, t, demand[t])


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
def _sense(node: Any, slots: np.ndarray, signals: np.ndarray, error: np.ndarray, t: int, step: int, owes: bool) -> None:
    site, own, target, steady, delay = node.site, node.state, node.target, node.steady, node.delay
    for r in range(LANES):
        net = node.stock[r] - node.lacking[r] - node.owing[r] if owes else node.stock[r]
        signals[own, r] = error[t, site, r] = net - target
    newest, length = node.slot_state + delay - 1, node.length
    for age in range(delay):
        # A link that is shorter than planned shows the steady order in the slots that it lacks.
        signal, slot, usual = (
            node.slot_state + age,
            node.ring + (step + age) % length,
            steady if age < node.true_delay else 0.0,
        )
        for r in range(LANES):
            signals[signal, r] = slots[slot, r] - usual if age < length else 0.0
    for age in range(delay, length):
        slot = node.ring + (step + age) % length
        for r in range(LANES):
            signals[newest, r] += slots[slot, r]
    if owes:
        for r in range(LANES):
            signals[newest, r] += node.owed[r]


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
        wanted = clipped(node.order[r], least, most)
        node.order[r] = rounded(wanted) if options.whole_units else wanted


@jitable
def _meet_terms(node: Any, may_order: bool, options: Options) -> None:
    min_order, pack_size = node.min_order, node.pack_size
    for r in range(LANES):
        allowed = within_terms(node.order[r], min_order, pack_size) if may_order else 0.0
        node.order[r] = rounded(allowed) if options.whole_units else allowed


@jitable
def _place(node: Any, order: np.ndarray, t: int, options: Options) -> None:
    site = node.site
    for r in range(LANES):
        order[t, site, r] = node.order[r]
    if options.priced:
        for r in range(LANES):
            node.orders_placed[r] += 1.0 if node.order[r] > TIE else 0.0


@jitable
def _receive(node: Any, slots: np.ndarray, losses: np.ndarray, drawn: int, step: int, options: Options) -> None:
    """What a closed link holds back stays in its slot, for `_settle` to pass on."""
    site, oldest, perish_rate = node.site, node.ring + step % node.length, node.perish_rate
    if options.priced and perish_rate:
        for r in range(LANES):
            node.perished[r] += perish_rate * node.stock[r]
    if not (options.lossy or options.can_stop):
        for r in range(LANES):
            node.stock[r] = (1 - perish_rate) * node.stock[r] + slots[oldest, r]
        return
    floor, on_arrival = 0.0 if options.physical else -np.inf, 0.0 if options.loss_at_dispatch else 1.0
    can_close = options.physical and options.can_stop
    for r in range(LANES):
        arriving = 0.0 if can_close and node.closed[r] else slots[oldest, r]
        slots[oldest, r] -= arriving
        delivered = max(floor, arriving - on_arrival * losses[drawn, 0, site, r])
        gross = (1 - perish_rate) * node.stock[r] + delivered
        available = max(floor, gross - losses[drawn, 1, site, r])
        available = rounded(available) if options.whole_units else available
        node.link_loss[r], node.stock_loss[r], node.stock[r] = arriving - delivered, gross - available, available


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
        covered = min(node.stock[r], wanted)
        node.lacking[r] = wanted - covered
        node.stock[r] -= covered if options.physical else wanted


@jitable
def _ship(node: Any, below: Any, options: Options) -> None:
    """Rationing with one claim, which needs no scratch space."""
    _claim(below, options)
    for r in range(LANES):
        shipment = min(node.stock[r], below.shipment[r]) if options.physical else below.shipment[r]
        node.stock[r] -= shipment
        below.shipment[r] = shipment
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
        ration(claims, node.branches, left, options.priority, options.whole_units)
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
        moved = transferred(to.lacking[r], source.stock[r], reserve, capacity, options.whole_units)
        source.stock[r] -= moved
        to.lacking[r] -= moved
        to.transferred[r] += moved
        to.transfer_cost[r] += cost * moved


@jitable
def _settle(
    node: Any,
    slots: np.ndarray,
    losses: np.ndarray,
    demand: np.ndarray,
    served: np.ndarray,
    drawn: int,
    t: int,
    step: int,
    options: Options,
) -> None:
    site, customer, capacity = node.site, node.customer, node.capacity
    emptied, following = node.ring + step % node.length, node.ring + (step + 1) % node.length
    if options.priced:
        for r in range(LANES):
            node.dispatched[r] += node.shipment[r]
    if options.loss_at_dispatch and options.lossy:
        floor = 0.0 if options.physical else -np.inf
        for r in range(LANES):
            entering = max(floor, node.shipment[r] - losses[drawn, 0, site, r])
            node.link_loss[r] += node.shipment[r] - entering
            node.shipment[r] = entering
    if options.lossy and options.priced:
        for r in range(LANES):
            node.lost[r] += node.link_loss[r] + node.stock_loss[r]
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
    if options.physical and capacity < np.inf:
        for r in range(LANES):
            node.spilled[r] += max(0.0, node.stock[r] - capacity)
            node.stock[r] = min(node.stock[r], capacity)
    for r in range(LANES):
        node.held[r] += max(node.stock[r], 0.0)
    if customer >= 0:
        for r in range(LANES):
            asked, lacking = demand[t, customer, r], node.lacking[r]
            served[t, customer, r] = max(0.0, asked - lacking) if asked >= 0 else asked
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
    timetable: Timetable,
    t: int,
    step: int,
) -> None:
    if node.window and (node.customer < 0 or teaches(timetable, t, node.customer)):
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


@jitable
def _learn(
    nodes: np.ndarray,
    filters: Filters,
    timetable: Timetable,
    demand: np.ndarray,
    errors: np.ndarray,
    last_errors: np.ndarray,
    t: int,
) -> None:
    for node in nodes:
        customer, planned = node.customer, node.mean_demand
        if customer >= 0:
            for r in range(LANES):
                errors[customer, r] = demand[t, customer, r] - planned
    learn_demand(filters, timetable, t, errors, last_errors)
