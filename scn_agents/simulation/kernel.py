"""The step of the Mesa agents, compiled for LANES runs at once. A property test holds the two together.

A node is a link with its inventory, or, after a chain's last stage, the customer. Each quantity of a node is
a fixed-length row of its record, which lets the compiler turn every loop over lanes into vector instructions.
The compiled functions share one file because numba renews its cache only when that file changes.
"""

from typing import Any, NamedTuple

import numpy as np

from scn_agents.simulation.compiling import TIE, compiled
from scn_agents.simulation.events import ANY_SOURCE, Effect
from scn_agents.simulation.trace import LEDGER

LANES = 64
"""With 32 or fewer, the compiler unrolls the loops over lanes and does not vectorise them."""

_INDICES = ("site", "state", "link", "delay", "window")
_CONSTANTS = (
    *("target", "steady", "perish_rate", "capacity", "limit", "base", "least", "most", "min_order"),
    *("demand_gain", "average_gain", "planned_request", "transport_loss", "inventory_loss"),
)
_ROWS = (
    *("order", "owed", "shipment", "delivered", "waiting", "served", "stopped", "closed"),
    *("link_loss", "stock_loss", "link_loss_error", "stock_loss_error", "request_error", "request_sum", *LEDGER),
)
NODE = np.dtype(
    [(name, np.int64) for name in _INDICES]
    + [(name, float) for name in _CONSTANTS]
    + [(name, float, LANES) for name in _ROWS],
    align=True,
)
FORECAST = np.dtype(
    [("effects", np.int64), ("horizon", np.int64)]
    + [(name, float) for name in ("persistence", "noise_variance", "loss_prior_steps", "loss_memory_steps")]
    + [("drift", float, 32), ("covariance", float, (32, 32)), ("estimate", float, (32, LANES))]
    + [("weights", float, 32), ("surprise", float, LANES)],
    align=True,
)
GAIN = np.dtype([("column", np.int64), ("source", np.int64), ("gain", float)], align=True)


class Options(NamedTuple):
    physical: bool
    backorder: bool
    loss_at_dispatch: bool
    whole_units: bool


class State(NamedTuple):
    nodes: np.ndarray
    """[chain, stage] of NODE; stage n is the customer."""
    slots: np.ndarray
    """[state, lane], of which only the links' rows are used."""
    errors: np.ndarray
    """[state, lane]"""
    gains: np.ndarray
    """The non-zero entries of every site's row of L and K, as GAIN."""
    first_gain: np.ndarray
    """[site + 1]"""
    cuts: np.ndarray
    """[gain, lane]: how many events cut this gain's link now. It has no rows if none can."""
    requests: np.ndarray
    """[site, step modulo window, lane]"""
    forecasts: np.ndarray
    """[chain] of FORECAST"""
    preview_gain: np.ndarray
    """[site, steps ahead]"""
    loss_gain: np.ndarray
    """[site, 2 × stage]"""


@compiled
def advance(
    state: State,
    options: Options,
    first: int,
    changes: np.ndarray,
    active: np.ndarray,
    losses: np.ndarray,
    demand: np.ndarray,
    error: np.ndarray,
    order: np.ndarray,
    served: np.ndarray,
) -> None:
    """Run the steps of `demand`, and write their history into the last three arrays."""
    nodes, slots, errors, gains, first_gain, cuts, requests, forecasts, preview_gain, loss_gain = state
    chains, stages = nodes.shape[0], nodes.shape[1] - 1
    due = 0
    for t in range(len(demand)):
        while due < len(changes) and changes[due, 0] == first + t:
            _apply(state, changes[due])
            due += 1
        for i in range(chains):
            for k in range(stages):
                _sense(nodes[i, k], nodes[i, k + 1], slots, errors)
        # Errors are a snapshot, so each chain can now finish its step before the next begins.
        for i in range(chains):
            customer, last, forecast = nodes[i, stages], nodes[i, stages - 1], forecasts[i]
            for k in range(stages):
                node = nodes[i, k]
                _feed_back(node, last, gains, first_gain, cuts, errors)
                if forecast.effects:
                    _feed_forward(nodes, i, k, forecast, preview_gain, loss_gain, active, t)
                _limit_order(node, options)
                for r in range(LANES):
                    error[t, node.site, r] = errors[node.state, r]
                for r in range(LANES):
                    order[t, node.site, r] = node.order[r]
            for r in range(LANES):
                customer.order[r] = demand[t, i, r]
            _supply(nodes[i, 0], options)
            for k in range(stages):
                _transport(nodes[i, k], slots, losses, t, options)
                _store(nodes[i, k], nodes[i, k + 1], losses, t, options)
            for r in range(LANES):
                served[t, i, r] = last.served[r]
            if forecast.effects:
                _learn(nodes, i, forecast, active, t, first + t)
            for k in range(stages):
                _remember(nodes[i, k], nodes[i, k + 1], requests, first + t)


@compiled
def _apply(state: State, change: np.ndarray) -> None:
    effect, site, source, sign, r = change[1], change[2], change[3], change[4], change[5]
    stages = state.nodes.shape[1] - 1
    node = state.nodes[site // stages, site % stages]
    if effect == Effect.EMPTY_LINK:
        for slot in range(node.link, node.link + node.delay):
            node.lost[r] += state.slots[slot, r]
            state.slots[slot, r] = 0
    elif effect == Effect.EMPTY_INVENTORY:
        node.lost[r] += node.stock[r]
        node.stock[r] = 0
    elif effect == Effect.CUT_COMMUNICATION:
        for to in range(len(state.first_gain) - 1):
            for entry in range(state.first_gain[to], state.first_gain[to + 1]):
                sender = state.gains[entry].source
                hit = (to == site or sender == site) if source == ANY_SOURCE else (to == site and sender == source)
                if hit and sender >= 0:
                    state.cuts[entry, r] += sign
    else:
        node.stopped[r] += sign
        if effect == Effect.CLOSE_LINK:
            node.closed[r] += sign


@compiled
def _sense(node: Any, downstream: Any, slots: np.ndarray, errors: np.ndarray) -> None:
    own, target, steady = node.state, node.target, node.steady
    for r in range(LANES):
        errors[own, r] = node.stock[r] - downstream.owed[r] - target
    newest = node.link + node.delay - 1
    for slot in range(node.link, newest + 1):
        for r in range(LANES):
            errors[slot, r] = slots[slot, r] - steady
    for r in range(LANES):
        errors[newest, r] += node.owed[r]


@compiled
def _feed_back(
    node: Any, last: Any, gains: np.ndarray, first_gain: np.ndarray, cuts: np.ndarray, errors: np.ndarray
) -> None:
    base, demand_gain, average_gain = node.base, node.demand_gain, node.average_gain
    for r in range(LANES):
        node.order[r] = base + demand_gain * last.request_error[r] + average_gain * node.request_sum[r]
    entry, end = first_gain[node.site], first_gain[node.site + 1]
    # Four gains in one pass save three of every four stores.
    while entry + 4 <= end and not len(cuts):
        a, b, c, d = (
            gains[entry].column,
            gains[entry + 1].column,
            gains[entry + 2].column,
            gains[entry + 3].column,
        )
        A, B, C, D = gains[entry].gain, gains[entry + 1].gain, gains[entry + 2].gain, gains[entry + 3].gain
        for r in range(LANES):
            node.order[r] = node.order[r] + A * errors[a, r] + B * errors[b, r] + C * errors[c, r] + D * errors[d, r]
        entry += 4
    for rest in range(entry, end):
        column, gain = gains[rest].column, gains[rest].gain
        if len(cuts) and gains[rest].source >= 0:
            for r in range(LANES):
                node.order[r] += 0.0 if cuts[rest, r] else gain * errors[column, r]
        else:
            for r in range(LANES):
                node.order[r] += gain * errors[column, r]


@compiled
def _feed_forward(
    nodes: np.ndarray,
    i: int,
    k: int,
    forecast: Any,
    preview_gain: np.ndarray,
    loss_gain: np.ndarray,
    active: np.ndarray,
    t: int,
) -> None:
    node = nodes[i, k]
    for effect in range(32):
        forecast.weights[effect] = 0
    for ahead in range(forecast.horizon):
        for part in range(3):
            forecast.weights[active[t + ahead, part]] += preview_gain[node.site, ahead]
    for effect in range(forecast.effects):
        weight = forecast.weights[effect]
        for r in range(LANES):
            node.order[r] += weight * forecast.estimate[effect, r]
    stages = nodes.shape[1] - 1
    for stage in range(stages):
        on_link, on_stock, other = loss_gain[node.site, stage], loss_gain[node.site, stages + stage], nodes[i, stage]
        for r in range(LANES):
            node.order[r] += on_link * other.link_loss_error[r] + on_stock * other.stock_loss_error[r]


@compiled
def _limit_order(node: Any, options: Options) -> None:
    least, most, threshold = node.least, node.most, node.min_order - TIE
    for r in range(LANES):
        wanted = 0.0 if node.order[r] < threshold else node.order[r]
        order = min(max(wanted, least), most)
        node.order[r] = order = np.floor(order + 0.5 + TIE) if options.whole_units else order
        node.orders_placed[r] += 1.0 if order > TIE else 0.0


@compiled
def _supply(node: Any, options: Options) -> None:
    limit = node.limit
    for r in range(LANES):
        wanted = node.owed[r] + node.order[r]
        shipment = min(wanted, 0.0 if node.stopped[r] else limit) if options.physical else wanted
        node.shipment[r] = shipment
        node.owed[r] = wanted - shipment if options.backorder else 0.0


@compiled
def _transport(node: Any, slots: np.ndarray, losses: np.ndarray, t: int, options: Options) -> None:
    site, oldest, newest = node.site, node.link, node.link + node.delay - 1
    floor = 0.0 if options.physical else -np.inf
    on_dispatch = 1.0 if options.loss_at_dispatch else 0.0
    for r in range(LANES):
        waiting = slots[oldest, r] if options.physical and node.closed[r] else 0.0
        arriving = slots[oldest, r] - waiting
        node.waiting[r] = waiting
        node.delivered[r] = delivered = max(floor, arriving - (1 - on_dispatch) * losses[t, 0, site, r])
        node.link_loss[r] = arriving - delivered
    for slot in range(oldest, newest):
        for r in range(LANES):
            slots[slot, r] = slots[slot + 1, r]
    for r in range(LANES):
        slots[newest, r] = entering = max(floor, node.shipment[r] - on_dispatch * losses[t, 0, site, r])
        node.link_loss[r] += node.shipment[r] - entering
        node.dispatched[r] += node.shipment[r]
    for r in range(LANES):
        slots[oldest, r] += node.waiting[r]


@compiled
def _store(node: Any, downstream: Any, losses: np.ndarray, t: int, options: Options) -> None:
    site, perish_rate, capacity, limit = node.site, node.perish_rate, node.capacity, downstream.limit
    floor = 0.0 if options.physical else -np.inf
    for r in range(LANES):
        gross = (1 - perish_rate) * node.stock[r] + node.delivered[r]
        available = max(floor, gross - losses[t, 1, site, r])
        available = np.floor(available + 0.5 + TIE) if options.whole_units else available
        node.perished[r] += perish_rate * node.stock[r]
        node.stock_loss[r] = gross - available
        node.lost[r] += node.link_loss[r] + node.stock_loss[r]
        node.stock[r] = available
    for r in range(LANES):
        available, owed, request = node.stock[r], downstream.owed[r], downstream.order[r]
        possible = min(available, owed + request, 0.0 if downstream.stopped[r] else limit)
        shipment = possible if options.physical else request
        left = available - shipment
        stock = min(left, capacity) if options.physical else left
        node.stock[r] = stock
        node.served[r] = max(0.0, possible - owed) if request >= 0 else request
        node.sold[r] += shipment
        node.spilled[r] += left - stock
        node.held[r] += max(stock, 0.0)
        node.short[r] += owed + request - shipment + max(-stock, 0.0)
        downstream.shipment[r] = shipment
        downstream.owed[r] = owed + request - shipment if options.backorder else 0.0


@compiled
def _learn(nodes: np.ndarray, i: int, forecast: Any, active: np.ndarray, t: int, step: int) -> None:
    stages, effects = nodes.shape[1] - 1, forecast.effects
    last, customer, persistence = nodes[i, stages - 1], nodes[i, stages], forecast.persistence
    planned, variance = last.planned_request, forecast.noise_variance
    for r in range(LANES):
        forecast.surprise[r] = (customer.order[r] - planned - persistence * last.request_error[r]) / (1 - persistence)
    for effect in range(effects):
        forecast.weights[effect] = 0
    for part in range(2 if effects == 8 else 3):
        used = active[t, part]
        for r in range(LANES):
            forecast.surprise[r] -= forecast.estimate[used, r]
        for effect in range(effects):
            forecast.weights[effect] += forecast.covariance[used, effect]
    for part in range(2 if effects == 8 else 3):
        variance += forecast.weights[active[t, part]]
    for effect in range(effects):
        gain = forecast.weights[effect] / variance
        for r in range(LANES):
            forecast.estimate[effect, r] += gain * forecast.surprise[r]
        for other in range(effects):
            forecast.covariance[effect, other] -= forecast.weights[effect] * forecast.weights[other] / variance
        forecast.covariance[effect, effect] += forecast.drift[effect]

    rate = 1 / min(forecast.loss_prior_steps + step + 1, forecast.loss_memory_steps)
    for k in range(stages):
        node = nodes[i, k]
        for r in range(LANES):
            node.link_loss_error[r] += rate * (node.link_loss[r] - node.transport_loss - node.link_loss_error[r])
            node.stock_loss_error[r] += rate * (node.stock_loss[r] - node.inventory_loss - node.stock_loss_error[r])


@compiled
def _remember(node: Any, downstream: Any, requests: np.ndarray, step: int) -> None:
    site, planned = node.site, node.planned_request
    for r in range(LANES):
        node.request_error[r] = downstream.order[r] - planned
    if node.window:
        oldest = step % node.window
        for r in range(LANES):
            node.request_sum[r] += node.request_error[r] - requests[site, oldest, r]
            requests[site, oldest, r] = node.request_error[r]
