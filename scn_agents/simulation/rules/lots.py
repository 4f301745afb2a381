"""Choosing among the orders that packs, a minimum and a fixed order cost leave. docs/least-cost.md has the reasons."""

import numpy as np

from scn_agents.compiling import jitable
from scn_agents.simulation.rules.goods import TIE


@jitable
def whole_lots(amount: float, smallest: float, pack: float) -> float:
    """The least order that the terms allow and that covers an amount."""
    if amount <= TIE:
        return 0.0
    return max(smallest, pack * np.ceil(amount / pack - TIE) if pack else amount)


@jitable
def lot_choices(wanted: float, batch: float, smallest: float, pack: float) -> tuple[float, float]:
    """The two orders between which the best lies. `batch` is what a fixed order cost adds to any order."""
    if batch > 0:
        return 0.0, whole_lots(max(wanted, wanted + batch - pack / 2), smallest, pack)
    larger = whole_lots(wanted, smallest, pack)
    return (larger - pack if larger > smallest + TIE else 0.0), larger


@jitable
def lot_pays(shortage_avoided: float, lot: float, tail: float, period_demand: float, forgoes_sales: bool) -> bool:
    """The newsvendor's test for a whole lot: its units must be needed, on average, with a chance above `tail`.

    Where sales are lost, waiting does not save all of a lot's holding cost but only puts it off, so the bar is lower.
    """
    if forgoes_sales and lot > period_demand:
        tail /= 1 + tail * (lot / (period_demand + 1e-12) - 1) / 2
    return shortage_avoided > tail * lot + TIE
