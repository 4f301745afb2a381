"""The kernel's goods with dates. The plain step moves the totals, and these functions keep the dates in line."""

from typing import Any

import numpy as np

from scn_agents.compiling import jitable
from scn_agents.simulation.batch.state import LANES, Options
from scn_agents.simulation.batch.supply_state import SupplyState
from scn_agents.simulation.rules import dates


@jitable
def of_stock(part: Any) -> slice:
    return slice(part.first_date, part.first_date + part.life)


@jitable
def of_slot(part: Any, slot: int) -> slice:
    """`slot` counts within the link's ring. The one after the last is this step's shipment."""
    first = part.first_link_date + slot * part.link_life
    return slice(first, first + part.link_life)


@jitable
def observe(supply: SupplyState, node: Any, expiring: np.ndarray) -> None:
    part = supply.parts[node.site]
    seen, held = expiring[part.dated], supply.dates[of_stock(part)]
    for h in range(len(seen)):
        entry = held[min(h, part.life - 1)]
        for r in range(LANES):
            seen[h, r] = entry[r]
        for slot in range(node.length * (part.link_life > 0)):
            entry = supply.dates[of_slot(part, slot)][min(h, part.link_life - 1)]
            for r in range(LANES):
                seen[h, r] += entry[r]


@jitable
def _keep_same_share(held: np.ndarray, left: np.ndarray, share: np.ndarray, whole_units: bool) -> None:
    """Brings the whole of `held` to `left`. `share` is scratch space."""
    changed, last = 0, len(held) - 1
    for r in range(LANES):
        share[r] = dates.kept_share(held[last, r], left[r])
        changed += held[last, r] != left[r]
        held[last, r] = left[r]
    for k in range(last * (changed > 0)):
        for r in range(LANES):
            kept = dates.after_same_share_goes(held[k, r], share[r], left[r], whole_units)
            held[k, r] = held[k, r] if share[r] == 1 else kept


@jitable
def receive(supply: SupplyState, node: Any, step: int, options: Options) -> None:
    """After the stock has perished and taken in what was `arriving`."""
    part = supply.parts[node.site]
    held, kept, last = supply.dates[of_stock(part)], 1 - node.perish_rate, part.life - 1
    for k in range(part.life * (kept < 1)):
        for r in range(LANES):
            held[k, r] *= kept
    arrived = 0
    for r in range(LANES):
        held[last, r] += part.arriving[r] - node.link_loss[r] + part.express_arriving[r]
        part.scratch[r] = dates.kept_share(part.arriving[r], part.arriving[r] - node.link_loss[r])
        arrived += part.arriving[r] > 0
    if part.link_life and arrived:
        delivery = supply.dates[of_slot(part, step % node.length)]
        for k in range(last):
            for r in range(LANES):
                held[k, r] += delivery[k, r] * part.scratch[r]
        for k in range(part.link_life):
            for r in range(LANES):
                delivery[k, r] = 0.0 if part.arriving[r] > 0 else delivery[k, r]
    _keep_same_share(held, node.stock, part.scratch, options.whole_units)


@jitable
def take(supply: SupplyState, node: Any, newest: bool) -> None:
    """After goods have left the stock."""
    part = supply.parts[node.site]
    held, last, gone = supply.dates[of_stock(part)], part.life - 1, 0
    for r in range(LANES):
        part.scratch[r], held[last, r] = held[last, r] - node.stock[r], node.stock[r]
        gone += part.scratch[r] != 0
    for k in range(last * (gone > 0)):
        if newest:
            for r in range(LANES):
                held[k, r] = dates.after_newest_go(held[k, r], node.stock[r])
        else:
            for r in range(LANES):
                held[k, r] = dates.after_oldest_go(held[k, r], part.scratch[r])


@jitable
def _lead_time(supply: SupplyState, below: Any, lead_times: np.ndarray, r: int) -> int:
    column = supply.parts[below.site].uncertain
    return below.true_delay if column < 0 else lead_times[column, r]


@jitable
def set_aside(supply: SupplyState, node: Any, nodes: np.ndarray, supplied: np.ndarray, lead_times: np.ndarray) -> None:
    """Before shipping: what would reach none of the sites below in date."""
    part = supply.parts[node.site]
    held = supply.dates[of_stock(part)]
    for r in range(LANES):
        part.aside[r] = node.stock[r]
    for branch in range(node.branches):
        below = nodes[supplied[node.first_supplied + branch]]
        for r in range(LANES):
            part.aside[r] = min(part.aside[r], held[min(_lead_time(supply, below, lead_times, r), part.life) - 1, r])
    for r in range(LANES):
        node.stock[r] -= part.aside[r]


@jitable
def pack(
    supply: SupplyState, node: Any, nodes: np.ndarray, supplied: np.ndarray, lead_times: np.ndarray, options: Options
) -> None:
    """After shipping: each shipment gets its dates, and is cut to what will arrive in date."""
    part = supply.parts[node.site]
    held, last, too_old = supply.dates[of_stock(part)], part.life - 1, part.scratch
    for r in range(LANES):
        node.stock[r] += part.aside[r]
    for branch in range(node.branches):
        below = nodes[supplied[node.first_supplied + branch]]
        packed, shipped = supply.dates[of_slot(supply.parts[below.site], below.length)], 0
        for r in range(LANES):
            too_old[r] = held[min(_lead_time(supply, below, lead_times, r), part.life) - 1, r]
            cut = max(0.0, below.shipment[r] - max(0.0, held[last, r] - too_old[r]))
            below.shipment[r] -= cut
            node.stock[r] += cut
            node.shipped_short[r] += cut
            below.owed[r] += cut * options.backorder
            node.owing[r] += cut * options.backorder
            shipped += below.shipment[r] > 0
        for k in range(part.life * (shipped > 0)):
            for r in range(LANES):
                packed[k, r] = dates.part_of_shipment(held[k, r], too_old[r], below.shipment[r])
                held[k, r] -= packed[k, r]


@jitable
def _grow_older(held: np.ndarray) -> None:
    """Entry 0 goes, and every other is a step nearer to its date."""
    last, expired = len(held) - 1, 0
    for r in range(LANES):
        expired += held[0, r] != 0
    for k in range(1, len(held) * (expired > 0)):
        for r in range(LANES):
            held[k, r] = max(0.0, held[k, r] - held[0, r])
    for k in range(last):
        for r in range(LANES):
            held[k, r] = held[k + 1, r]
    for r in range(LANES * (last == 0)):
        held[0, r] = 0


@jitable
def expire(supply: SupplyState, node: Any, options: Options) -> None:
    """Before the stock is stored: what has had its last step goes. What then spills is of every age."""
    part = supply.parts[node.site]
    take(supply, node, False)  # transfers
    held = supply.dates[of_stock(part)]
    for r in range(LANES):
        expired = min(held[0, r], node.stock[r])
        part.expired[r] += expired
        node.stock[r] -= expired
        part.aside[r] = min(node.stock[r], node.capacity)
    _grow_older(held)
    _keep_same_share(held, part.aside, part.scratch, options.whole_units)


@jitable
def load(
    supply: SupplyState, node: Any, slots: np.ndarray, step: int, lead_times: np.ndarray, options: Options
) -> None:
    """After the shipment has entered the link. What was held up may expire there."""
    part = supply.parts[node.site]
    packed, oldest = supply.dates[of_slot(part, node.length)], supply.dates[of_slot(part, step % node.length)]
    last, waiting, shipped = part.link_life - 1, 0, 0
    for r in range(LANES):
        waiting += oldest[last, r] != 0
        shipped += packed[last, r] != 0
    for r in range(LANES * (waiting > 0) * (node.length > 1)):
        move(oldest, supply.dates[of_slot(part, (step + 1) % node.length)], r)
    if shipped:
        _keep_same_share(packed, node.shipment, part.scratch, options.whole_units)
        for r in range(LANES * (part.uncertain >= 0)):
            move(packed, supply.dates[of_slot(part, (step + lead_times[part.uncertain, r]) % node.length)], r)
        newest = supply.dates[of_slot(part, (step + node.true_delay) % node.length)]
        for k in range(part.link_life * (part.uncertain < 0)):
            for r in range(LANES):
                newest[k, r] += packed[k, r]
                packed[k, r] = 0
    for slot in range(node.length):
        held, filled = supply.dates[of_slot(part, slot)], 0
        for r in range(LANES):
            expired = min(held[0, r], slots[node.ring + slot, r])
            part.expired[r] += expired
            slots[node.ring + slot, r] -= expired
            filled += held[last, r] != 0
        if filled:
            _grow_older(held)


@jitable
def move(source: np.ndarray, to: np.ndarray, r: int) -> None:
    for k in range(len(source)):
        amount, source[k, r] = source[k, r], 0
        to[k, r] += amount
