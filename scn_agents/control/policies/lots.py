"""What packs and minimum orders mean for a level. The plant rounds an order to the nearest that the terms allow."""

import numpy as np
from scipy.special import ndtr

from scn_agents.scenario.network import Network


def lot_beyond_demand(network: Network) -> np.ndarray:
    """How much a site's smallest order exceeds what it uses from one chance to order until the next."""
    smallest = network.terms.smallest_order
    beyond = np.maximum(0, smallest - network.longest_wait * network.steady_order)
    return np.where(smallest > network.plant.whole_units, beyond, 0)


def lot_allowance(network: Network, echelon: bool = False) -> np.ndarray:
    """What a level gains, so that a lot is ordered as soon as the position is under the level without lots.

    An echelon level also leaves room for a whole lot at each site below, or one full shop would starve the others.
    """
    threshold, beyond = network.terms.rounding_threshold, lot_beyond_demand(network)
    if network.plant.whole_units:
        threshold = np.maximum(0, np.ceil(threshold) - 1)
    own = np.minimum(beyond, threshold) * (network.steady_order > 0)
    return own + network.forest.below(beyond) - beyond if echelon else own


def reorder_margin(tail: np.ndarray, deviation: np.ndarray, lot: np.ndarray) -> np.ndarray:
    """The reorder point less the mean demand, at which a lot's units are needed with a chance of `tail` on average."""
    deviation, lot = np.maximum(deviation, 1e-9), np.maximum(lot, 1e-6)

    def expected_shortage(margin: np.ndarray) -> np.ndarray:
        z = margin / deviation
        return deviation * np.exp(-z * z / 2) / np.sqrt(2 * np.pi) - margin * ndtr(-z)

    low, high = -lot - 6 * deviation, 6 * deviation
    for _ in range(40):
        middle = (low + high) / 2
        too_low = expected_shortage(middle) - expected_shortage(middle + lot) > tail * lot
        low, high = np.where(too_low, middle, low), np.where(too_low, high, middle)
    return low
