"""The random inputs of runs. Both engines take them from here, and a run's depend on its seed and number alone."""

import hashlib
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.random.bit_generator import ISeedSequence

from scn_agents.scenario.scenario import Scenario
from scn_agents.scenario.schema import DEMAND_EVENTS, Fluctuation
from scn_agents.simulation.compiling import TIE, compiled
from scn_agents.simulation.events import Strike, draw_strikes

# Each purpose has its own stream, so that changing one part of a scenario leaves the others' draws alone.
_INITIAL, _LOSSES, _DEMAND, _POISSON, _FIRST_EVENT = range(5)
_BLOCK_SITE_STEPS = 1024
_LEAST_BLOCK_STEPS = 16


@dataclass(frozen=True, eq=False)
class Draws:
    """Some consecutive steps of several runs, which lie side by side in lanes."""

    first: int
    losses: np.ndarray
    """[step, transport or inventory, site, lane]"""
    demand: np.ndarray
    """[step, chain, lane]"""


class _Seed(ISeedSequence):
    """A generator's state as a hash of its key. NumPy's SeedSequence takes as long as a short run."""

    def __init__(self, *key: int) -> None:
        self.hash = hashlib.shake_128(b"%d %d %d" % key)

    def generate_state(self, n_words: int, dtype: Any = np.uint32) -> np.ndarray:
        word = np.dtype(dtype).newbyteorder("<")
        return np.frombuffer(self.hash.digest(n_words * word.itemsize), word).astype(dtype)


def block_steps(sites: int) -> int:
    """Few enough steps that their draws and history stay in the processor's cache."""
    return max(_LEAST_BLOCK_STEPS, _BLOCK_SITE_STEPS // sites)


@compiled
def _fluctuate(
    means: np.ndarray, z: np.ndarray, previous: np.ndarray, cv: float, smoothing: float, floor: float
) -> None:
    """Replace means[step, series, lane] by smoothed draws, from standard normal z[lane, step, series]."""
    for t in range(means.shape[0]):
        for i in range(means.shape[1]):
            for lane in range(means.shape[2]):
                fresh = means[t, i, lane] * (1 + cv * z[lane, t, i])
                means[t, i, lane] = previous[i, lane] = max(
                    floor, smoothing * fresh + (1 - smoothing) * previous[i, lane]
                )


@compiled
def _poisson(means: np.ndarray, z: np.ndarray) -> None:
    """Replace means[step, series, lane] by the Poisson quantiles that match standard normal z[lane, step, series].

    NumPy's sampler uses more draws for some means than others, so a surge would change all later demand.
    """
    for lane in range(len(z)):
        for t in range(means.shape[0]):
            for i in range(means.shape[1]):
                mean, normal = means[t, i, lane], z[lane, t, i]
                if mean > 500:  # where exp(−mean) nears underflow, the Cornish–Fisher expansion is all but exact
                    count = math.floor(mean + math.sqrt(mean) * normal + (normal**2 - 1) / 6 + 0.5)
                else:
                    count, chance = 0, math.exp(-mean)
                    left = math.erfc(-normal / math.sqrt(2)) / 2 - chance
                    while left > 0 and (count < mean or chance > 1e-17):
                        count += 1
                        chance *= mean / count
                        left -= chance
                means[t, i, lane] = count


class Inputs:
    """`lanes` may exceed the number of runs; the spare lanes get no noise and no events.

    `without` names an event whose first occurrence is left out, to measure what that occurrence did.
    """

    def __init__(
        self, scenario: Scenario, seed: int, runs: Sequence[int], lanes: int, without: int | None = None
    ) -> None:
        self.scenario, self.seed, self.runs, self.lanes = scenario, seed, runs, lanes
        network = scenario.network
        self.strikes: list[list[Strike]] = [[] for _ in runs]
        for number, event in enumerate(scenario.events):
            for strikes, rng in zip(self.strikes, self.generators_for(_FIRST_EVENT + number), strict=True):
                drawn = draw_strikes(number, event, network, rng)
                strikes += [strike for strike in drawn if number != without or strike.start > drawn[0].start]

        pipeline = np.repeat(network.initial_pipeline.reshape(-1, 2), network.delays.ravel(), axis=0)
        low, high = np.concatenate([network.initial_stock.reshape(-1, 2), pipeline]).T
        initial = np.repeat(low[:, None], lanes, axis=1)
        if (high > low).any():
            for lane, rng in enumerate(self.generators_for(_INITIAL)):
                initial[:, lane] = rng.uniform(low, high)
        self.stock, self.slots = np.split(self._in_units(initial), [network.inventories])

    def generators_for(self, purpose: int) -> list[np.random.Generator]:
        seeds: list[Any] = [_Seed(self.seed, run, purpose) for run in self.runs]
        return [np.random.Generator(np.random.PCG64(seed)) for seed in seeds]

    def _in_units(self, values: np.ndarray) -> np.ndarray:
        return np.floor(values + 0.5 + TIE) if self.scenario.plant.whole_units else values

    def blocks(self) -> Iterator[Draws]:
        """Each block overwrites the one before: fresh memory costs more than the arithmetic."""
        network, noise = self.scenario.network, self.scenario.noise
        mean_losses = np.stack([network.true_transport_loss, network.true_inventory_loss]).ravel()
        loss_noise = _Noise(self, _LOSSES, mean_losses, noise.loss)
        demand_noise = _Noise(self, _DEMAND, network.mean_demand * network.true_demand_factor, noise.demand)
        counted = [i for i, plan in enumerate(network.demands) if plan.poisson]
        exact = [i for i, plan in enumerate(network.demands) if plan.poisson or plan.series is not None]
        counters = self.generators_for(_POISSON) if counted else []
        length = block_steps(network.inventories)
        buffer = np.empty((min(length, network.steps), len(mean_losses), self.lanes))
        for first in range(0, network.steps, length):
            steps = np.arange(first, min(first + length, network.steps))
            losses = buffer[: len(steps)]
            if first == 0 or loss_noise.generators:
                losses[:] = mean_losses[:, None]
            if loss_noise.generators:
                loss_noise.apply(losses)
            demand = self._mean_demand(steps)
            unsmoothed = demand[:, exact]
            demand_noise.apply(demand)
            demand[:, exact] = unsmoothed
            if counted:
                means = np.ascontiguousarray(demand[:, counted])
                _poisson(means, np.array([rng.standard_normal(means.shape[:2]) for rng in counters]))
                demand[:, counted] = means
            losses = losses.reshape(len(steps), 2, network.inventories, self.lanes)
            yield Draws(first, self._in_units(losses), self._in_units(demand))

    def _mean_demand(self, steps: np.ndarray) -> np.ndarray:
        network = self.scenario.network
        means = np.empty((len(steps), network.chains))
        for i, plan in enumerate(network.demands):
            means[:, i] = plan.expected(network.clock, steps) if plan.replay is None else plan.replay[steps]
        lanes = np.repeat((means * network.true_demand_factor)[..., None], self.lanes, axis=2)
        for lane, strikes in enumerate(self.strikes):
            for strike in strikes:
                if strike.kind in DEMAND_EVENTS:
                    begin = strike.start - steps[0]
                    end = max(0, begin + strike.duration) if strike.duration else None
                    lanes[max(0, begin) : end, strike.site // network.stages, lane] *= strike.factor
        return lanes


class _Noise:
    """Smoothed normal noise on several series, continued from one block to the next."""

    def __init__(self, inputs: Inputs, purpose: int, overall_means: np.ndarray, settings: Fluctuation) -> None:
        self.settings = settings
        self.generators = inputs.generators_for(purpose) if settings.cv and overall_means.any() else []
        self.previous = np.repeat(overall_means[:, None], inputs.lanes, axis=1)
        self.floor = 0.0 if inputs.scenario.plant.model == "physical" else -np.inf

    def apply(self, means: np.ndarray) -> None:
        steps, series, lanes = means.shape
        z = np.empty((lanes, steps, series))
        z[len(self.generators) :] = 0
        for lane, rng in enumerate(self.generators):
            rng.standard_normal(out=z[lane])
        _fluctuate(means, z, self.previous, self.settings.cv, self.settings.smoothing, self.floor)
