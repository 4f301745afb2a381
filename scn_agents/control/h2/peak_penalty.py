"""Trading H2 cost for a lower H∞ norm, when `gamma_bound` asks for it."""

import numpy as np

from scn_agents.control.h2.problem import H2Problem
from scn_agents.control.linear_model import StateSpace
from scn_agents.control.theory.hinf import peak_gain

_ROUNDS = 16
_AIM = 0.99
"""A penalty settles a little above its threshold, so the threshold lies a little below the limit."""


def lower_peak(
    problem: H2Problem,
    plant: StateSpace,
    output: np.ndarray,
    F: np.ndarray,
    pattern: np.ndarray,
    limit: float,
) -> tuple[np.ndarray, float]:
    """A gain on `pattern` whose squared H∞ norm is at most `limit` if one is found, and that norm.

    The first columns of F act on the plant's state; the others feed demand forward and leave the norm alone.
    """
    states = len(plant.A)
    frequencies: list[float] = []
    weight, threshold = 1.0, limit

    def closed(gain: np.ndarray) -> np.ndarray:
        return plant.A + plant.B @ gain[:, :states]

    def penalty(gain: np.ndarray) -> tuple[float, np.ndarray]:
        total, slope, loop = 0.0, np.zeros_like(gain), closed(gain)
        for frequency in frequencies:
            response = np.linalg.solve(np.exp(1j * frequency) * np.eye(states) - loop, np.hstack([plant.D, plant.B]))
            to_state, from_orders = np.split(response, 2, axis=1)
            U, sigma, Vh = np.linalg.svd(output @ to_state)
            excess = np.maximum(0, sigma**2 / threshold - 1)
            total += weight * float(excess @ excess)
            pull = (U * (4 * weight * excess * sigma / threshold)) @ Vh
            slope[:, :states] += ((output @ from_orders).conj().T @ pull @ to_state.conj().T).real
        return total, slope

    peak, frequency = peak_gain(closed(F), plant.D, output)
    best, stalls = (F, peak), 0
    frequencies += [0, *np.geomspace(0.02, np.pi, 14)]
    for _ in range(_ROUNDS):
        if peak <= limit or stalls == 3:
            break
        # The threshold comes down in steps: far below the peak, the penalty is too steep to minimise.
        threshold = max(_AIM * limit, 0.8 * best[1])
        frequencies.append(frequency)
        F, _ = problem.optimise(F, pattern, 40, penalty)
        peak, frequency = peak_gain(closed(F), plant.D, output)
        stalls = stalls + 1 if peak > 0.997 * best[1] else 0
        best = min(best, (F, peak), key=lambda found: found[1])
        weight *= 2
    return best
