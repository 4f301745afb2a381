"""Orders and goods: rounding, limits, rationing and transfers."""

import numpy as np

from scn_agents.compiling import jitable

TIE = 1e-9
"""The engines add in different orders. Rounding and thresholds allow this much, so that both break ties alike."""


@jitable
def rounded(amount: float) -> float:
    """Halves go up."""
    return np.floor(amount + 0.5 + TIE)


@jitable
def unless_small(order: float, threshold: float) -> float:
    return 0.0 if order < threshold - TIE else order


@jitable
def clipped(order: float, least: float, most: float) -> float:
    return least if order < least else most if order > most else order


@jitable
def within_terms(order: float, min_order: float, pack_size: float) -> float:
    if order <= TIE or order < min_order / 2 - TIE:
        return 0.0
    order = max(order, min_order)
    if not pack_size:
        return order
    return pack_size * max(rounded(order / pack_size), np.ceil(min_order / pack_size - TIE))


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
