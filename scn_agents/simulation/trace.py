"""What an engine reports of its runs, the same for both."""

from dataclasses import dataclass

import numpy as np

LEDGER = ("dispatched", "sold", "perished", "lost", "spilled", "held", "short", "orders_placed", "on_site")
"""Per stage, with its link: totals since step 0, and `on_site`, the goods in stock and in transit now.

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
    """[site, run] for each of LEDGER, with the last steps only."""
