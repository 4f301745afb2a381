"""Several designs on the same inputs, which are drawn once."""

from collections.abc import Callable, Iterable, Iterator

import numpy as np

from scn_agents.compiling import aligned
from scn_agents.control.design import Design
from scn_agents.scenario.network import Network
from scn_agents.simulation.batch.kernel import advance
from scn_agents.simulation.batch.layout import Layout
from scn_agents.simulation.batch.state import LANES, Batch
from scn_agents.simulation.events import changes
from scn_agents.simulation.inputs import Inputs, Stream
from scn_agents.simulation.rules.levels import learn_history
from scn_agents.simulation.rules.timetable import timetable
from scn_agents.simulation.trace import Trace, block_steps, blocks

_MOST_MEGABYTES = 150
"""Designs whose states together need more take turns, and the inputs are drawn again for each turn."""


class BatchEngine:
    runs_at_once = LANES

    def __init__(self, network: Network, designs: list[Design]) -> None:
        self.network = network
        self.layouts = [Layout(network, design) for design in designs]

    def traces(
        self, seed: int, runs: range, without: int | None = None, marks: Iterable[int] = ()
    ) -> Iterator[tuple[int, Trace]]:
        """For each block of steps, each design's number and its trace, which the next one overwrites."""
        inputs, spans = Inputs(self.network, seed, runs, LANES, without), blocks(self.network, marks)
        together = max(1, int(_MOST_MEGABYTES // max(layout.megabytes for layout in self.layouts)))
        with_extras = any(layout.needs_extras for layout in self.layouts)
        for first in range(0, len(self.layouts), together):
            numbers = range(first, min(first + together, len(self.layouts)))
            yield from self._traces(inputs, spans, {n: self.layouts[n].start(inputs, with_extras) for n in numbers})

    def variants(
        self, seed: int, run: int, vary: Callable[[Batch], None], marks: Iterable[int] = ()
    ) -> Iterator[Trace]:
        """One run of the first design in every lane, after `vary` has given each lane settings of its own."""
        inputs = Inputs(self.network, seed, [run], 1)
        batch = self.layouts[0].start(inputs, self.layouts[0].needs_extras)
        vary(batch)
        return (trace for _, trace in self._traces(inputs, blocks(self.network, marks), {0: batch}))

    def _traces(
        self, inputs: Inputs, spans: list[tuple[range, bool]], batches: dict[int, Batch]
    ) -> Iterator[tuple[int, Trace]]:
        network, stream, shared = self.network, Stream(inputs), inputs.lanes == 1
        strikes = inputs.strikes * LANES if shared else inputs.strikes
        queue = sorted((*change, lane) for lane, own in enumerate(strikes) for change in changes(own))
        timed = np.array(queue, dtype=np.int64).reshape(-1, 6)
        horizon = max(self.layouts[number].horizon for number in batches)
        for batch in batches.values():
            if batch.extras:
                learn_history(batch.extras.projector.levels, network)
        length, sites, customers = block_steps(network), network.sites, len(network.customers)
        buffers = [aligned((length, width, LANES)) for width in (sites, sites, customers, customers * shared)]
        spread_losses = aligned((len(stream.losses) * shared, 2, sites, LANES))
        for steps, at_mark in spans:
            draws, times = stream.draw(steps), timetable(network, steps, horizon)
            due = timed[np.searchsorted(timed[:, 0], steps.start) :]
            error, order, served, demand = (buffer[: len(steps)] for buffer in buffers)
            losses = spread_losses[: len(draws.losses)]
            if shared:
                demand[:], losses[:] = draws.demand, draws.losses
            else:
                demand, losses = draws.demand, draws.losses
            for number, batch in batches.items():
                layout = self.layouts[number]
                advance(*batch, layout.options, steps.start, due, times, losses, demand, error, order, served)
                ledger = layout.ledger(batch.state, steps.stop, len(strikes)) if at_mark else None
                used = [np.ascontiguousarray(array[..., : len(strikes)]) for array in (error, order, demand, served)]
                yield number, Trace(steps.start, used[0], used[1], used[2], used[3], ledger)
