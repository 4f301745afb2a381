"""What an engine reports of its runs, the same for both."""

from dataclasses import dataclass

import numpy as np

LEDGER = ("stock", "dispatched", "sold", "perished", "lost", "spilled", "held", "short", "orders_placed")
"""Per stage, with its link: the stock now, and totals since step 0.

`dispatched` entered the link and `sold` left the inventory. `held` and `short` add up the stock and the
shortage at the end of each step.
"""


@dataclass(frozen=True, eq=False)
class Trace:
    """Some consecutive steps of several runs. Sites are chain × stages + stage."""

    first: int
    error: np.ndarray
    """[step, site, run]: the stock, less what it owes and its target, when the orders are placed."""
    order: np.ndarray
    """[step, site, run]"""
    demand: np.ndarray
    """[step, chain, run]"""
    served: np.ndarray
    """[step, chain, run]: demand met in the step it arose."""
    ledger: dict[str, np.ndarray] | None
    """[site, run] for each of LEDGER, and [slot, run] for "slots". It comes with the last steps only."""
