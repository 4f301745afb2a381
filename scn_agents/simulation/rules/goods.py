"""What happens to goods: losses, receiving, serving, rationing, transfers and storing.

The linear plant clips nothing, so its `floor` is −∞ where that of the physical plant is 0.
"""

import numpy as np

from scn_agents.compiling import compiled, jitable

TIE = 1e-9
"""The engines add in different orders. Rounding and thresholds allow this much, so that both break ties alike."""


@jitable
def rounded(amount: float) -> float:
    """Halves go up."""
    return np.floor(amount + 0.5 + TIE)


@jitable
def after_loss(amount: float, loss: float, floor: float) -> float:
    return max(floor, amount - loss)


@jitable
def receive(
    stock: float, perish_rate: float, delivered: float, loss: float, floor: float, whole_units: bool
) -> tuple[float, float]:
    """What is available in this step, and the inventory loss that was really taken."""
    gross = (1 - perish_rate) * stock + delivered
    available = max(floor, gross - loss)
    if whole_units:
        available = rounded(available)
    return available, gross - available


@jitable
def serve(available: float, wanted: float, floor: float) -> tuple[float, float]:
    """What is left, and what the customers lack."""
    return max(floor, available - wanted), wanted - min(available, wanted)


@jitable
def served_at_once(demand: float, lacking: float) -> float:
    """Older backlog is served first, so whatever is lacking falls on this step's demand."""
    return min(demand, max(0.0, demand - lacking))


@jitable
def store(stock: float, capacity: float) -> tuple[float, float]:
    """What is kept, and what spills."""
    return min(stock, capacity), max(0.0, stock - capacity)


@jitable
def ship(available: float, claim: float, floor: float) -> tuple[float, float]:
    """To the only site below: what is left, and the shipment."""
    shipment = min(claim, available - floor)
    return available - shipment, shipment


def share_out(
    available: float, claims: list[float], floor: float, priority: bool, whole_units: bool
) -> tuple[float, list[float]]:
    """To all sites below, in one run: what is left, and their shipments."""
    if len(claims) == 1:
        left, shipment = ship(available, claims[0], floor)
        return left, [shipment]
    if available - sum(claims) >= floor:
        return available - sum(claims), claims
    shipments, rest = np.array([*claims, 0.0])[:, None], np.array([available])
    compiled(ration)(shipments, len(claims), rest, priority, whole_units)
    return float(rest[0]), shipments[:-1, 0].tolist()


@jitable
def transferred(lacking: float, stock: float, reserve: float, capacity: float, whole_units: bool) -> float:
    moved = max(0.0, min(lacking, stock - reserve, capacity))
    return np.floor(moved + TIE) if whole_units else moved


@jitable
def ration(claims: np.ndarray, count: int, left: np.ndarray, priority: bool, whole_units: bool) -> None:
    """Cut the first `count` of claims[site, run] to what is shipped, and take that from left[run].

    The row after them is scratch space.
    """
    runs = len(left)
    if priority:
        for site in range(count):
            for r in range(runs):
                claims[site, r] = min(claims[site, r], left[r])
                left[r] -= claims[site, r]
        return
    for r in range(runs):
        claims[count, r] = 0
    for site in range(count):
        for r in range(runs):
            claims[count, r] += claims[site, r]
    for r in range(runs):
        total = claims[count, r]
        if total <= left[r]:
            claims[count, r], left[r] = 1, left[r] - total
        elif whole_units:
            claims[count, r], left[r] = 1, left[r] - _whole_shares(claims, count, r, np.floor(left[r] + TIE))
        else:
            claims[count, r], left[r] = left[r] / total, 0
    for site in range(count):
        for r in range(runs):
            claims[site, r] *= claims[count, r]


@jitable
def _whole_shares(claims: np.ndarray, count: int, r: int, units: float) -> float:
    """Shares rounded down, and the units left over to the largest remainders. Returns the units shipped."""
    total = 0.0
    for site in range(count):
        claims[site, r] = np.floor(claims[site, r] + TIE)
        total += claims[site, r]
    if total <= units:
        return total
    # Remainders are counted in 1/total of a unit, which makes them whole numbers and ties exact.
    spare = units
    for site in range(count):
        spare -= np.floor(claims[site, r] * units / total)
    low, high, above = -1.0, total, 0.0
    while high - low > 1:
        middle, larger = np.floor((low + high) / 2), 0.0
        for site in range(count):
            larger += claims[site, r] * units - np.floor(claims[site, r] * units / total) * total > middle
        if larger > spare:
            low = middle
        else:
            high, above = middle, larger
    for site in range(count):
        share = np.floor(claims[site, r] * units / total)
        remainder = claims[site, r] * units - share * total
        tied = remainder == high and above < spare
        above += tied
        claims[site, r] = share + (remainder > high or tied)
    return units
