"""The kernel's arrays for dates, uncertain lead times, express sources and suppliers' terms."""

from typing import NamedTuple

import numpy as np

from scn_agents.compiling import aligned
from scn_agents.scenario.network import Network
from scn_agents.simulation.batch.state import LANES
from scn_agents.simulation.initial_dates import dated_slots, dated_stock, link_lives
from scn_agents.simulation.inputs import Inputs
from scn_agents.simulation.rules.supply.plan import SupplyPlan, supplier_table
from scn_agents.simulation.trace import SUPPLY_FLOWS

_INDICES = ("life", "first_date", "dated", "takes_newest", "link_life", "first_link_date")
_INDICES_OF_LINK = ("uncertain", "first_sent", "express_delay", "first_express")
PART = np.dtype(
    [(name, np.int64) for name in (*_INDICES, *_INDICES_OF_LINK)]
    + [("premium", float), ("unit_cost", float), ("padding", float, 4)]
    + [(name, float, LANES) for name in (*SUPPLY_FLOWS, "arriving", "express_arriving", "aside", "scratch")],
    align=True,
)
"""What a node has further. `uncertain` is its column in the lead times that are drawn, or −1."""


class SupplyState(NamedTuple):
    parts: np.ndarray
    """[site] of PART"""
    dates: np.ndarray
    """[entry, lane], as in rules/dates.py. A site has `life` entries. Its link has `link_life` for each slot of the
    ring, and as many for this step's shipment."""
    sent: np.ndarray
    """[slot, amount or the step at which it is due, lane]: a ring of shipments by the step at which they left."""
    express_slots: np.ndarray
    """[slot, lane], as a ring for each express source."""
    suppliers: np.ndarray
    buyers: np.ndarray
    """The plant's, as in a SupplyPlan."""
    plan: SupplyPlan


def _firsts(sizes: np.ndarray) -> np.ndarray:
    return np.cumsum(sizes) - sizes


def supply_megabytes(network: Network) -> float:
    return (8 * LANES * _date_rows(network).sum() + 3 * network.sites * PART.itemsize) / 1e6 * network.supply.in_use


def _date_rows(network: Network) -> np.ndarray:
    return network.lives + link_lives(network) * (network.link_lengths + 1)


def start_supply(network: Network, inputs: Inputs, plan: SupplyPlan) -> SupplyState:
    supply, lives, lengths = network.supply, network.lives, network.link_lengths
    is_uncertain, in_links = np.isin(np.arange(network.sites), supply.uncertain), link_lives(network)
    first_dates, rings = _firsts(_date_rows(network)), _firsts(lengths)
    fields = {
        "life": lives,
        "first_date": first_dates,
        "dated": np.cumsum(lives > 0) - 1,
        "takes_newest": supply.takes_newest,
        "link_life": in_links,
        "first_link_date": first_dates + lives,
        "uncertain": np.where(is_uncertain, np.cumsum(is_uncertain) - 1, -1),
        "first_sent": _firsts(lengths * is_uncertain),
        "express_delay": supply.express_delay,
        "first_express": _firsts(supply.express_delay),
        "premium": supply.express_cost,
        "unit_cost": supply.unit_cost,
    }
    parts = aligned((network.sites,), PART)
    for name, values in fields.items():
        parts[name] = values
    dates, sent = aligned((_date_rows(network).sum(), LANES)), aligned((lengths @ is_uncertain, 2, LANES))
    for site in np.flatnonzero(lives):
        slots = dated_slots(inputs.slots[rings[site] :][: lengths[site]], lives[site], in_links[site])
        entries = np.vstack([dated_stock(inputs.stock[site], lives[site]), *slots])
        dates[first_dates[site] :][: len(entries)] = entries
    for site in supply.uncertain:
        due = np.arange(network.true_delays[site])
        rows = fields["first_sent"][site] + (due - len(due)) % lengths[site]
        sent[rows, 0], sent[rows, 1] = inputs.slots[rings[site] + due], due[:, None]
    express_slots = aligned((supply.express_delay.sum(), LANES))
    return SupplyState(parts, dates, sent, express_slots, *supplier_table(network), plan)


def add_to_ledger(ledger: dict[str, np.ndarray], network: Network, supply: SupplyState, steps_done: int) -> None:
    """Express goods on their way count with the link's slots."""
    runs, rings = ledger["stock"].shape[1], _firsts(network.link_lengths)
    ledger |= {name: supply.parts[name][:, :runs].copy() for name in SUPPLY_FLOWS}
    if network.supply.express_delay.any():
        ledger["express_slots"] = np.zeros_like(ledger["slots"])
    for site in np.flatnonzero(delays := network.supply.express_delay):
        ahead = np.arange(delays[site])
        rows = supply.parts["first_express"][site] + (steps_done + ahead) % delays[site]
        for name in ("slots", "express_slots"):
            ledger[name][rings[site] + ahead] += supply.express_slots[rows, :runs]
