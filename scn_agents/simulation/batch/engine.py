"""Several designs on the same inputs, which are drawn once."""

from collections.abc import Iterable, Iterator

import numpy as np

from scn_agents.control.design import Design
from scn_agents.control.h2.demand_model import active_effects
from scn_agents.scenario.network import Network
from scn_agents.simulation.batch.kernel import advance
from scn_agents.simulation.batch.layout import Layout
from scn_agents.simulation.batch.state import LANES
from scn_agents.simulation.compiling import aligned
from scn_agents.simulation.events import changes
from scn_agents.simulation.inputs import Inputs, Stream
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
        for first in range(0, len(self.layouts), together):
            yield from self._traces(inputs, spans, dict(enumerate(self.layouts[first : first + together], first)))

    def _traces(
        self, inputs: Inputs, spans: list[tuple[range, bool]], layouts: dict[int, Layout]
    ) -> Iterator[tuple[int, Trace]]:
        network, used, stream = self.network, len(inputs.runs), Stream(inputs)
        with_extras = any(layout.needs_extras for layout in self.layouts)
        states = {number: layout.start(inputs, with_extras) for number, layout in layouts.items()}
        queue = sorted((*change, lane) for lane, strikes in enumerate(inputs.strikes) for change in changes(strikes))
        timed = np.array(queue, dtype=np.int64).reshape(-1, 6)
        horizon = max(layout.filters.preview_gain.shape[1] for layout in layouts.values())
        widths = (network.sites, network.sites, len(network.customers))
        buffers = [aligned((block_steps(network), width, LANES)) for width in widths]
        for steps, at_mark in spans:
            draws = stream.draw(steps)
            due = timed[np.searchsorted(timed[:, 0], steps.start) :]
            active = active_effects(network.clock, np.arange(steps.start, steps.stop + horizon))
            error, order, served = (buffer[: len(steps)] for buffer in buffers)
            for number, layout in layouts.items():
                state = states[number]
                advance(
                    *state, layout.options, steps.start, due, active, draws.losses, draws.demand, error, order, served
                )
                ledger = layout.ledger(state[0], steps.stop, used) if at_mark else None
                history = [np.ascontiguousarray(array[..., :used]) for array in (error, order, draws.demand, served)]
                yield number, Trace(steps.start, history[0], history[1], history[2], history[3], ledger)
