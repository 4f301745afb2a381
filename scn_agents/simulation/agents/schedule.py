"""What reaches a run from outside: losses, demand, its forecasts and the calendar. They are made a block at a time."""

from typing import NamedTuple

import numpy as np

from scn_agents.control.design import Design
from scn_agents.simulation.forecasts import DesignForecasts
from scn_agents.simulation.inputs import Inputs, Stream
from scn_agents.simulation.rules.timetable import timetable
from scn_agents.simulation.trace import block_steps


class StepDraws(NamedTuple):
    """The losses are by site, and the others by customer."""

    transport_loss: list[float]
    inventory_loss: list[float]
    demand: list[float]
    usable: list[bool]
    lead_times: list[int]
    """For each site whose lead time is uncertain."""


class Schedule:
    """`row` is where the current step lies in `expected` and `timetable`."""

    def __init__(self, inputs: Inputs, design: Design) -> None:
        self.network, self.stream = inputs.network, Stream(inputs)
        self.forecasts = DesignForecasts(self.network, design, runs=1)
        self.block, self.row = range(0), 0

    def move_to(self, step: int) -> None:
        if step not in self.block:
            length = min(block_steps(self.network), self.forecasts.steps_at_once)
            self._prepare(range(step, min(step + length, self.network.steps)))
        self.row = step - self.block.start

    def may_order(self) -> list[bool]:
        """For each calendar, whether the current step is one to order in."""
        return self.timetable.may_order[self.row].tolist() if len(self.timetable.may_order) else []

    def draws(self) -> StepDraws:
        return self._draws[self.row]

    def _prepare(self, block: range) -> None:
        drawn, network = self.stream.draw(block), self.network
        self.block, self.timetable = block, timetable(network, block, self.forecasts.horizon)
        # The forecast for a step is made before the forecaster learns that step's demand.
        self.expected = self.forecasts.advance(drawn.demand)
        losses = np.broadcast_to(drawn.losses[..., 0], (len(block), 2, network.sites))
        lead_times = np.zeros((len(block), 0)) if drawn.lead_times is None else drawn.lead_times[..., 0]
        columns = (losses[:, 0], losses[:, 1], drawn.demand[..., 0], network.demand_table.usable(block), lead_times)
        self._draws = list(map(StepDraws, *(column.tolist() for column in columns)))
