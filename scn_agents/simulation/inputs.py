"""The random inputs of runs. Both engines take them from here, and a run's depend on its seed and number alone."""

import hashlib
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.random.bit_generator import ISeedSequence

from scn_agents.compiling import aligned, compiled
from scn_agents.scenario.file.schema import DEMAND_EVENTS
from scn_agents.scenario.network import Network
from scn_agents.simulation.events import Strike, draw_strikes
from scn_agents.simulation.lead_times import LeadTimes
from scn_agents.simulation.rules.goods import TIE
from scn_agents.simulation.trace import block_steps

# Each purpose has its own stream, so that changing one part of a scenario leaves the others' draws alone.
_SHARED_DEMAND, _INITIAL, _LOSSES, _DEMAND, _POISSON, _FIRST_EVENT = range(-1, 5)


@dataclass(frozen=True, eq=False)
class Draws:
    """Some consecutive steps of several runs, which lie side by side in lanes."""

    losses: np.ndarray
    """[step, transport or inventory, site, lane]. Losses that do not vary have one step, which stands for all."""
    demand: np.ndarray
    """[step, customer, lane]"""
    lead_times: np.ndarray | None
    """[step, uncertain site, lane], where the network's `supply` is in use."""


class _Seed(ISeedSequence):
    """A generator's state as a hash of its key. NumPy's SeedSequence takes as long as a short run."""

    def __init__(self, *key: int) -> None:
        self.key = b"%d %d %d" % key

    def generate_state(self, n_words: int, dtype: Any = np.uint32) -> np.ndarray:
        word = np.dtype(dtype).newbyteorder("<")
        return np.frombuffer(hashlib.shake_128(self.key).digest(n_words * word.itemsize), word).astype(dtype)


@compiled
def _fluctuate(
    means: np.ndarray,
    z: np.ndarray,
    stream: np.ndarray,
    cv: np.ndarray,
    smoothing: np.ndarray,
    previous: np.ndarray,
    floor: float,
) -> None:
    """Replace means[step, series, lane] by smoothed draws, from standard normal z[lane, step, stream[series]]."""
    for t in range(means.shape[0]):
        for i in range(means.shape[1]):
            column, spread, weight = stream[i], cv[t, i], smoothing[i]
            for lane in range(means.shape[2]):
                fresh = means[t, i, lane] * (1 + spread * z[lane, t, column])
                means[t, i, lane] = previous[i, lane] = max(floor, weight * fresh + (1 - weight) * previous[i, lane])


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
        self, network: Network, seed: int, runs: Sequence[int], lanes: int, without: int | None = None
    ) -> None:
        network.check_runnable()
        self.network, self.seed, self.runs, self.lanes = network, seed, runs, lanes
        self.strikes: list[list[Strike]] = [[] for _ in runs]
        for number in range(len(network.events)):
            for strikes, rng in zip(self.strikes, self.generators_for(_FIRST_EVENT + number), strict=True):
                drawn = draw_strikes(number, network, rng)
                strikes += [strike for strike in drawn if number != without or strike.start > drawn[0].start]

        ranges = np.concatenate([network.initial_stock, network.initial_pipeline])
        initial = np.repeat(ranges[:, :1], lanes, axis=1)
        if (ranges[:, 1] > ranges[:, 0]).any():
            forest = network.forest
            slots = np.argsort(np.repeat(np.argsort(forest.walk), network.true_delays), kind="stable")
            dealt = np.concatenate([forest.walk, network.sites + slots])
            low, high = ranges[dealt].T
            for lane, rng in enumerate(self.generators_for(_INITIAL)):
                initial[dealt, lane] = rng.uniform(low, high)
        self.stock, slots = np.split(self.in_units(initial), [network.sites])
        ends = np.repeat(np.cumsum(network.true_delays), network.link_lengths - network.true_delays)
        self.slots = np.insert(slots, ends, 0, axis=0)
        """[slot, lane], in the network's `link_lengths`."""

    def generators_for(self, purpose: int) -> list[np.random.Generator]:
        seeds: list[Any] = [_Seed(self.seed, run, purpose) for run in self.runs]
        return [np.random.Generator(np.random.PCG64(seed)) for seed in seeds]

    def in_units(self, values: np.ndarray) -> np.ndarray:
        return np.floor(values + 0.5 + TIE) if self.network.plant.whole_units else values


class Stream:
    """The losses and demand of some runs, one block of steps after the other."""

    def __init__(self, inputs: Inputs) -> None:
        self.inputs = inputs
        network, noise, plans = inputs.network, inputs.network.noise, inputs.network.demands
        length = block_steps(network)

        self.mean_losses = np.concatenate([network.true_transport_loss, network.true_inventory_loss])
        rank = np.argsort(network.forest.walk)
        self.loss_noise = None
        if noise.loss.cv and self.mean_losses.any():
            smoothing = np.full(len(self.mean_losses), noise.loss.smoothing)
            self.loss_noise = _Noise(inputs, _LOSSES, self.mean_losses, np.r_[rank, network.sites + rank], smoothing)
        self.losses = aligned((length if self.loss_noise else 1, len(self.mean_losses), inputs.lanes))
        self.losses[:] = self.mean_losses[:, None]

        self.factor = network.true_demand_factor[network.customers]
        by_cv = np.array([plan.is_normal and plan.sd is None for plan in plans])
        self.cv, self.sd = noise.demand.cv * by_cv, np.array([plan.sd or 0 for plan in plans])
        smoothing, self.demand_noise = np.where(by_cv, noise.demand.smoothing, 1.0), None
        if self.cv.any() or self.sd.any() or (smoothing < 1).any():
            means = network.mean_demand[network.customers] * self.factor
            order = np.arange(len(plans))
            self.demand_noise = _Noise(inputs, _DEMAND, means, order, smoothing, noise.demand.correlation)
        self.counted = [i for i, plan in enumerate(plans) if plan.poisson]
        self.counters = inputs.generators_for(_POISSON) if self.counted else []
        customer = {site: i for i, site in enumerate(network.customers.tolist())}
        self.surges = [
            (lane, customer[strike.site], strike)
            for lane, strikes in enumerate(inputs.strikes)
            for strike in strikes
            if strike.kind in DEMAND_EVENTS
        ]
        self.demand = aligned((length, len(plans), inputs.lanes))
        self.lead_times = LeadTimes(network, inputs.seed, inputs.runs, inputs.lanes) if network.supply.in_use else None

    def draw(self, steps: range) -> Draws:
        """Each block overwrites the one before: fresh memory costs more than the arithmetic."""
        inputs, network = self.inputs, self.inputs.network
        losses = self.losses[: len(steps)]
        if self.loss_noise:
            losses[:] = self.mean_losses[:, None]
            self.loss_noise.apply(losses, np.full(losses.shape[:2], network.noise.loss.cv))
        means, demand = network.demand_table.at(steps), self.demand[: len(steps)]
        demand[:] = (means * self.factor)[..., None]
        for lane, customer, strike in self.surges:
            begin = strike.start - steps.start
            end = max(0, begin + strike.duration) if strike.duration else None
            demand[max(0, begin) : end, customer, lane] *= strike.factor
        if self.demand_noise:
            # As a share of the mean, an sd grows with a surge as a cv does.
            self.demand_noise.apply(demand, self.cv + self.sd / np.where(means > 0, means, np.inf))
        if self.counted:
            counts = np.ascontiguousarray(demand[:, self.counted])
            _poisson(counts, np.array([rng.standard_normal(counts.shape[:2]) for rng in self.counters]))
            demand[:, self.counted] = counts
        losses = inputs.in_units(losses.reshape(-1, 2, network.sites, inputs.lanes))
        return Draws(losses, inputs.in_units(demand), self.lead_times.draw(steps) if self.lead_times else None)


class _Noise:
    """Smoothed normal noise on several series, continued from one block to the next."""

    def __init__(
        self,
        inputs: Inputs,
        purpose: int,
        overall_means: np.ndarray,
        stream: np.ndarray,
        smoothing: np.ndarray,
        correlation: float = 0,
    ) -> None:
        self.stream, self.smoothing, self.correlation = stream, smoothing, correlation
        self.generators = inputs.generators_for(purpose)
        self.shared = inputs.generators_for(_SHARED_DEMAND) if correlation else []
        self.previous = np.repeat(overall_means[:, None], inputs.lanes, axis=1)
        self.room = np.empty(self.previous.size * block_steps(inputs.network))
        self.floor = inputs.network.floor

    def apply(self, means: np.ndarray, cv: np.ndarray) -> None:
        steps, series, lanes = means.shape
        z = self.room[: means.size].reshape(lanes, steps, series)
        z[len(self.generators) :] = 0
        for lane, rng in enumerate(self.generators):
            rng.standard_normal(out=z[lane])
        for lane, rng in enumerate(self.shared):
            z[lane] *= math.sqrt(1 - self.correlation)
            z[lane] += math.sqrt(self.correlation) * rng.standard_normal((steps, 1))
        _fluctuate(means, z, self.stream, cv, self.smoothing, self.previous, self.floor)
