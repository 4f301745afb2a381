"""The kernel's uncertain lead times, express sources and suppliers' terms, and what events do to them and to dates."""

from typing import Any

import numpy as np

from scn_agents.compiling import jitable
from scn_agents.simulation.batch import dates
from scn_agents.simulation.batch.state import LANES, Options
from scn_agents.simulation.batch.supply_state import SupplyState
from scn_agents.simulation.events import Effect
from scn_agents.simulation.rules.goods import TIE
from scn_agents.simulation.rules.supply.suppliers import reaches_minimum


@jitable
def apply_change(supply: SupplyState, nodes: np.ndarray, changes: np.ndarray, due: int) -> None:
    step, effect, site, sign, r = changes[due, 0], changes[due, 1], changes[due, 2], changes[due, 4], changes[due, 5]
    node, part = nodes[site], supply.parts[site]
    if effect == Effect.EMPTY_LINK:
        for entry in range(part.link_life * node.length):
            supply.dates[part.first_link_date + entry, r] = 0
        for slot in range(node.length * (part.uncertain >= 0)):
            supply.sent[part.first_sent + slot, 0, r] = 0
    elif effect == Effect.EMPTY_INVENTORY:
        for entry in range(part.life):
            supply.dates[part.first_date + entry, r] = 0
    elif effect == Effect.HOLD_BACK:
        later = supply.dates[dates.of_slot(part, (step + sign) % node.length)]
        dates.move(supply.dates[dates.of_slot(part, step % node.length)], later, r)


@jitable
def correct_view(supply: SupplyState, node: Any, slots: np.ndarray, step: int, less: float, rows: np.ndarray) -> None:
    """Of the goods in transit, in `rows` from the oldest: a shipment shows by its age, and express goods count too."""
    part = supply.parts[node.site]
    if part.uncertain >= 0:
        for age in range(node.delay):
            for r in range(LANES):
                rows[age, r] = -less
        for slot in range(node.ring, node.ring + node.length):
            for r in range(LANES):
                rows[0, r] += slots[slot, r]
        # All that is not young enough for a later slot is due or overdue.
        for age in range(1, node.delay):
            sent, row = supply.sent[part.first_sent + (step - age) % node.length], node.delay - age
            for r in range(LANES):
                under_way = sent[0, r] if sent[1, r] >= step else 0.0
                rows[row, r] += under_way
                rows[0, r] -= under_way
    for ahead in range(part.express_delay):
        slot = supply.express_slots[part.first_express + (step + ahead) % part.express_delay]
        for r in range(LANES):
            rows[ahead, r] += slot[r]


@jitable
def note_arrivals(supply: SupplyState, node: Any, slots: np.ndarray, step: int) -> None:
    part, oldest = supply.parts[node.site], node.ring + step % node.length
    for r in range(LANES * (part.life > 0)):
        part.arriving[r] = 0.0 if node.closed[r] else slots[oldest, r]
    if part.express_delay:
        slot = supply.express_slots[part.first_express + step % part.express_delay]
        for r in range(LANES):
            part.express_arriving[r] = slot[r]


@jitable
def meet_suppliers(supply: SupplyState, nodes: np.ndarray) -> None:
    """An order under a supplier's minimum is not placed. The sites of any other share its cost."""
    for supplier in supply.suppliers:
        buyers = supply.buyers[supplier.first : supplier.end]
        value, lines = supply.parts[buyers[0]].scratch, supply.parts[buyers[0]].aside
        for r in range(LANES):
            value[r] = lines[r] = 0
        for site in buyers:
            order, unit_cost = nodes[site].order, supply.parts[site].unit_cost
            for r in range(LANES):
                value[r] += order[r] * unit_cost
                lines[r] += order[r] > TIE
        for site in buyers:
            order, paid = nodes[site].order, supply.parts[site].supplier_cost
            for r in range(LANES):
                order[r] = order[r] if reaches_minimum(value[r], supplier.min_value) else 0.0
                paid[r] += supplier.order_cost / lines[r] if order[r] > TIE else 0.0


@jitable
def load_link(
    supply: SupplyState, node: Any, slots: np.ndarray, step: int, lead_times: np.ndarray, options: Options
) -> None:
    """The shipment enters the slot of its lead time, and the express order its own link."""
    part = supply.parts[node.site]
    emptied, following = node.ring + step % node.length, node.ring + (step + 1) % node.length
    for r in range(LANES):
        waiting, slots[emptied, r] = slots[emptied, r], 0
        slots[following, r] += waiting
    if part.uncertain < 0:
        newest = node.ring + (step + node.true_delay) % node.length
        for r in range(LANES):
            slots[newest, r] += node.shipment[r]
    else:
        sent = supply.sent[part.first_sent + step % node.length]
        for r in range(LANES):
            due = step + lead_times[part.uncertain, r]
            slots[node.ring + due % node.length, r] += node.shipment[r]
            sent[0, r], sent[1, r] = node.shipment[r], due
    if part.link_life:
        dates.load(supply, node, slots, step, lead_times, options)
    if part.express_delay:
        slot, ordered = (
            supply.express_slots[part.first_express + step % part.express_delay],
            supply.plan.express[node.site],
        )
        for r in range(LANES):
            slot[r] = ordered[r]
            part.express[r] += ordered[r]
            part.express_cost[r] += part.premium * ordered[r]
            node.dispatched[r] += ordered[r]
