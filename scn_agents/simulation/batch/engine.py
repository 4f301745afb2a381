"""Several designs on the same inputs, which are drawn once."""

from collections.abc import Iterable, Iterator

import numpy as np

from scn_agents.compiling import aligned
from scn_agents.control.design import Design
from scn_agents.forecasting.protocol import Forecasts
from scn_agents.scenario.network import Network
from scn_agents.simulation.batch.kernel import advance
from scn_agents.simulation.batch.layout import Layout
from scn_agents.simulation.batch.state import LANES
from scn_agents.simulation.events import changes
from scn_agents.simulation.forecasts import DesignForecasts
from scn_agents.simulation.inputs import Inputs, Stream
from scn_agents.simulation.ordering import Variants
from scn_agents.simulation.rules.timetable import timetable
from scn_agents.simulation.trace import Trace, block_steps, blocks

_MOST_MEGABYTES = 150
"""Designs whose states together need more take turns, and the inputs are drawn again for each turn."""


class BatchEngine:
    runs_at_once = LANES
    needs_extras = staticmethod(Layout.plant_needs_extras)

    def __init__(self, network: Network, designs: list[Design], forecasts: Forecasts | None = None) -> None:
        """`forecasts` are those that `projected` is to use, if they are made already."""
        self.network, self.forecasts = network, forecasts
        self.layouts = [Layout(network, design) for design in designs]

    def traces(
        self, seed: int, runs: range, without: int | None = None, marks: Iterable[int] = ()
    ) -> Iterator[tuple[int, Trace]]:
        """For each block of steps, each design's number and its trace, which the next one overwrites."""
        inputs, spans = Inputs(self.network, seed, runs, LANES, without), blocks(self.network, marks)
        together = max(1, int(_MOST_MEGABYTES // max(layout.megabytes for layout in self.layouts)))
        for first in range(0, len(self.layouts), together):
            yield from self._traces(inputs, spans, range(first, min(first + together, len(self.layouts))), Variants())

    def variants(self, seed: int, run: int, variants: Variants, marks: Iterable[int] = ()) -> Iterator[Trace]:
        """One run under `runs_at_once` variants of the first design, which take the place of runs in the traces."""
        inputs = Inputs(self.network, seed, [run], 1)
        return (trace for _, trace in self._traces(inputs, blocks(self.network, marks), range(1), variants))

    def _traces(
        self, inputs: Inputs, spans: list[tuple[range, bool]], numbers: range, variants: Variants
    ) -> Iterator[tuple[int, Trace]]:
        network, stream, shared = self.network, Stream(inputs), inputs.lanes == 1
        strikes = inputs.strikes * LANES if shared else inputs.strikes
        queue = sorted((*change, lane) for lane, own in enumerate(strikes) for change in changes(own))
        timed = np.array(queue, dtype=np.int64).reshape(-1, 6)
        layouts, with_extras = [self.layouts[n] for n in numbers], any(layout.needs_extras for layout in self.layouts)
        batches = [layout.start(inputs, with_extras, variants) for layout in layouts]
        forecasts = [DesignForecasts(network, layout.design, LANES, made=self.forecasts) for layout in layouts]
        length, sites, customers = block_steps(network), network.sites, len(network.customers)
        buffers = [aligned((length, width, LANES)) for width in (sites, sites, customers, customers * shared)]
        spread_losses = aligned((len(stream.losses) * shared, 2, sites, LANES))
        for steps, at_mark in spans:
            draws, usable = stream.draw(steps), network.demand_table.usable(steps)
            times = timetable(network, steps, max(layout.horizon for layout in layouts))
            error, order, served, demand = (buffer[: len(steps)] for buffer in buffers)
            losses = spread_losses[: len(draws.losses)]
            if shared:
                demand[:], losses[:] = draws.demand, draws.losses
            else:
                demand, losses = draws.demand, draws.losses
            lead_times = np.zeros((0, 0, 0), np.int64) if draws.lead_times is None else draws.lead_times
            lead_times = np.repeat(lead_times, LANES if shared else 1, axis=2)
            for number, layout, batch, forecast in zip(numbers, layouts, batches, forecasts, strict=True):
                for row in range(0, len(steps), forecast.steps_at_once):
                    rows, step = slice(row, row + forecast.steps_at_once), steps.start + row
                    due = timed[np.searchsorted(timed[:, 0], step) :]
                    given = (times.later(row), forecast.advance(demand[rows]), losses[min(row, len(losses) - 1) :])
                    histories = (demand[rows], usable[rows], lead_times[rows], error[rows], order[rows], served[rows])
                    advance(*batch, layout.options, step, due, *given, *histories)
                ledger = layout.ledger(batch, steps.stop, len(strikes)) if at_mark else None
                used = [np.ascontiguousarray(array[..., : len(strikes)]) for array in (error, order, demand, served)]
                yield number, Trace(steps.start, used[0], used[1], used[2], used[3], ledger)
