"""Goods with dates. A holding is kept as running totals: entry k is what can no longer be sold after k more steps.

So entry 0 expires at the end of this step, and the last entry is all of it. Each function takes one entry, or all.
"""

from typing import Any

import numpy as np

from scn_agents.compiling import jitable
from scn_agents.simulation.rules.goods import rounded


@jitable
def after_oldest_go(total: Any, amount: float) -> Any:
    return np.maximum(0.0, total - amount)


@jitable
def after_newest_go(total: Any, left: float) -> Any:
    return np.minimum(total, left)


@jitable
def kept_share(before: float, after: float) -> float:
    return after / before if before > 0 else 0.0


@jitable
def after_same_share_goes(total: Any, share: float, left: float, whole_units: bool) -> Any:
    """Perishing, losses and failures keep the same `share` of every age, and `left` in all."""
    return np.minimum(rounded(total * share) if whole_units else total * share, left)


@jitable
def part_of_shipment(total: Any, too_old: float, shipment: float) -> Any:
    """A shipment takes the oldest goods beyond those that are `too_old` to arrive in date."""
    return np.minimum(np.maximum(0.0, total - too_old), shipment)
