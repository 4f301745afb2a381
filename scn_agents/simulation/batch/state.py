"""The arrays that the kernel works on.

A node is a site with its link. Each quantity of a node is a fixed-length row of its record, which lets the compiler
turn every loop over lanes into vector instructions. A lane here is one run, and no transfer lane.
"""

from typing import NamedTuple

import numpy as np

from scn_agents.simulation.rules.observation import Observation
from scn_agents.simulation.rules.projector import Projector
from scn_agents.simulation.trace import FLOWS

LANES = 64
"""With 32 or fewer, the compiler unrolls the loops over lanes and does not vectorise them."""

_INDICES = (
    *(
        "site",
        "supplier",
        "customer",
        "first_supplied",
        "branches",
        "state",
        "slot_state",
        "first_slot",
        "delay",
        "true_delay",
        "length",
        "ring",
    ),
    *("first_gain", "first_link", "end_gain", "calendar", "has_terms", "window", "request_signal", "loss_signal"),
)
_CONSTANTS = (
    *("target", "steady", "perish_rate", "capacity", "limit", "least", "most", "mean_demand", "planned_request"),
    *(
        "min_order",
        "pack_size",
        "transport_loss",
        "inventory_loss",
        "loss_prior_steps",
        "loss_memory_steps",
    ),
)
_BUSY_ROWS = (
    "base",
    "orders_placed",
    "order",
    "shipment",
    "dispatched",
    "held",
    "short",
    "lacking",
    "stock",
    "perished",
)
"""They lie together, in the order of use, since a network of thousands of sites waits mostly for memory."""
_ROWS = (
    *_BUSY_ROWS,
    *("threshold", "link_loss", "stock_loss", "stopped", "closed", "owed", "owing"),
    *(name for name in FLOWS if name not in _BUSY_ROWS),
)
"""`owed` is due to a site from its supplier, `owing` from it to the sites below, and `lacking` to its customers."""
NODE = np.dtype(
    [(name, np.int64) for name in _INDICES]
    + [(name, float) for name in _CONSTANTS]
    + [("padding", float, 8 - (len(_INDICES) + len(_CONSTANTS)) % 8)]
    + [(name, float, LANES) for name in _ROWS],
    align=True,
)
GAIN = np.dtype([("signal", np.int64), ("source", np.int64), ("gain", float), ("if_silent", float)], align=True)
TRANSFER = np.dtype(
    [("source", np.int64), ("to", np.int64), ("cost", float), ("capacity", float), ("reserve", float)], align=True
)


class Options(NamedTuple):
    physical: bool
    floor: float
    backorder: bool
    loss_at_dispatch: bool
    whole_units: bool
    priority: bool
    # The rest only spare the kernel rows that it would leave as they are.
    reads_demand: bool
    lossy: bool
    can_stop: bool
    has_thresholds: bool
    priced: bool
    plans: bool
    """Whether the rule needs an Observation."""


class State(NamedTuple):
    nodes: np.ndarray
    """[site] of NODE"""
    supplied: np.ndarray
    """The sites below each site, which a node finds at its `first_supplied`."""
    slots: np.ndarray
    """[slot, lane]. A link is a ring, whose oldest slot at a step is the step modulo its length."""
    signals: np.ndarray
    """[signal, lane]: all that a gain can act on. The error state comes first."""
    last_demand: np.ndarray
    """The signals [customer, lane] of the last demand less its planned mean."""
    forecast_orders: np.ndarray
    """The signals [site, lane] of what forecasts add to the orders."""
    gains: np.ndarray
    """The non-zero entries of every site's rule, as GAIN. A site's links come last, and `source` is their sender."""
    cuts: np.ndarray
    """[gain, lane]: how many events cut this gain's link now. It has no rows if none can."""
    requests: np.ndarray
    """[site, step modulo window, lane]"""


class Extras(NamedTuple):
    """What plain chains do without, so that their kernel compiles sooner."""

    transfers: np.ndarray
    claims: np.ndarray
    """[branch, lane] of scratch space."""
    left: np.ndarray
    projector: Projector
    seen: Observation
