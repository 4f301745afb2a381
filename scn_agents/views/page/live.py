"""One visitor's run: one or two strategies, stepped together on the same random inputs."""

import threading
from dataclasses import dataclass

import pandas as pd
from mesa import Model

from scn_agents.control.design import Design
from scn_agents.experiments.folder import to_csv
from scn_agents.scenario.scenario import Scenario
from scn_agents.simulation.agents.model import SupplyChainModel


@dataclass(eq=False)
class Choices:
    """What a visitor has chosen. Mesa's Reset builds a new LiveRun from it."""

    scenario: Scenario
    designs: list[Design]
    seed: int
    run: "LiveRun | None" = None


class LiveRun(Model):
    def __init__(self, choices: Choices) -> None:
        super().__init__(rng=choices.seed)
        self.models = [SupplyChainModel(choices.scenario, design, choices.seed) for design in choices.designs]
        self.lock = threading.RLock()
        self.running, self.changes = True, 0
        self._stepper: threading.Thread | None = None
        # After Reset, Mesa's play thread wakes once more and would take the new run off step 0.
        previous = choices.run._stepper if choices.run else None
        self._previous_stepper = None if previous is threading.current_thread() else previous
        choices.run = self

    def step(self) -> None:
        with self.lock:
            if self.running and threading.current_thread() is not self._previous_stepper:
                self._stepper = threading.current_thread()
                for model in self.models:
                    model.step()
                self.running = self.models[0].running
                self.changes += 1

    def close(self) -> None:
        with self.lock:
            self.running = False

    def fail(self, kind: str, site: str) -> None:
        with self.lock:
            for model in self.models:
                model.fail(kind, site)
            self.changes += 1

    def csv(self) -> bytes:
        """Every agent's history, with the network's errors at that step beside it."""
        with self.lock:
            tables = [
                model.history()
                .merge(model.datacollector.get_model_vars_dataframe(), on="step")
                .assign(strategy=model.design.strategy)
                for model in self.models
            ]
        table = pd.concat(tables)
        return to_csv(table[["strategy", *table.columns[:-1]]])
