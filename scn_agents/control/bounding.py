"""Trading H2 cost for a lower H∞ norm, when `gamma_bound` asks for it."""

import numpy as np

from scn_agents.control.h2 import H2Problem
from scn_agents.control.hinf import peak_gain
from scn_agents.control.plant import StateSpace

_ROUNDS = 8
_AIM = 0.99
"""A penalty settles a little above its threshold, so the threshold lies a little below the limit."""


def lower_peak(
    problem: H2Problem, plant: StateSpace, output: np.ndarray, F: np.ndarray, pattern: np.ndarray, limit: float
) -> tuple[np.ndarray, float]:
    """A gain on `pattern` whose squared H∞ norm is at most `limit` if one is found, and that norm.

    The first columns of F act on the plant's state; the others feed demand forward and leave the norm alone.
    """
    states = len(plant.A)
    frequencies: list[float] = []
    weight = 1.0

    def closed(gain: np.ndarray) -> np.ndarray:
        return plant.A + plant.B @ gain[:, :states]

    def penalty(gain: np.ndarray) -> tuple[float, np.ndarray]:
        total, slope, loop = 0.0, np.zeros_like(gain), closed(gain)
        for frequency in frequencies:
            response = np.linalg.solve(np.exp(1j * frequency) * np.eye(states) - loop, np.hstack([plant.D, plant.B]))
            to_state, from_orders = np.split(response, 2, axis=1)
            U, sigma, Vh = np.linalg.svd(output @ to_state)
            excess = np.maximum(0, sigma**2 / (_AIM * limit) - 1)
            total += weight * float(excess @ excess)
            pull = (U * (4 * weight * excess * sigma / (_AIM * limit))) @ Vh
            slope[:, :states] += ((output @ from_orders).conj().T @ pull @ to_state.conj().T).real
        return total, slope

    peak, frequency = peak_gain(closed(F), plant.D, output)
    best = (F, peak)
    frequencies += [0, *np.geomspace(0.02, np.pi, 14)]
    for _ in range(_ROUNDS):
        if peak <= limit:
            break
        frequencies.append(frequency)
        F, _ = problem.optimise(F, pattern, 40, penalty)
        peak, frequency = peak_gain(closed(F), plant.D, output)
        stalled = peak > 1.2 * limit and 0.99 * best[1] < peak < 1.01 * best[1]
        best = min(best, (F, peak), key=lambda found: found[1])
        if stalled:
            break
        weight *= 3
    return best
