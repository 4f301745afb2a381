"""The dates of the goods that a run starts with, as the running totals of rules/dates.py."""

import numpy as np

from scn_agents.scenario.forest import OUTSIDE
from scn_agents.scenario.network import Network


def link_lives(network: Network) -> np.ndarray:
    """For each site, the most steps that the goods in its link can have left. 0 where they have no date yet."""
    above = network.forest.supplier
    return np.where(above == OUTSIDE, 0, network.lives[above])


def dated_stock(stock: np.ndarray, life: int) -> np.ndarray:
    """[entry, run]: as if it had arrived in the step before the first, or in the first where the life is 1."""
    return (np.arange(life) >= life - 2)[:, None] * stock


def dated_slots(slots: np.ndarray, life: int, link_life: int) -> np.ndarray:
    """[slot, entry, run], from slots[slot, run]. Each has the site's whole life when it arrives."""
    last_steps = np.minimum(np.arange(len(slots)) + life, link_life) - 1
    return (np.arange(link_life) >= last_steps[:, None])[..., None] * slots[:, None]
