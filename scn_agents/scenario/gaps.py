"""Stand-ins for the recorded periods that say nothing of demand: before opening, after closing, and out of stock."""

import numpy as np

from scn_agents.clock import WEEK

_NEIGHBOURS = 8


def filled(rows: np.ndarray, known: np.ndarray, minutes: int) -> np.ndarray:
    """Each unknown row takes a known one near it, from the same time of the week where there is one.

    The nearest few take turns, which keeps the spread that a mean would lose.
    """
    result, cycle = rows.copy(), WEEK // minutes if WEEK % minutes == 0 else 1
    phase = np.arange(len(rows)) % cycle
    for own in np.unique(phase[~known]):
        gaps, sources = np.flatnonzero(~known & (phase == own)), np.flatnonzero(known & (phase == own))
        sources = sources if len(sources) else np.flatnonzero(known)
        width = min(_NEIGHBOURS, len(sources))
        first = np.clip(np.searchsorted(sources, gaps) - width // 2, 0, len(sources) - width)
        result[gaps] = rows[sources[first + np.arange(len(gaps)) % width]]
    return result
