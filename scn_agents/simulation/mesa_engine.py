"""The Mesa model behind the interface of the batch engine."""

from collections.abc import Iterator

import numpy as np

from scn_agents.control.design import Design
from scn_agents.scenario.scenario import Scenario
from scn_agents.simulation.agents import Inventory
from scn_agents.simulation.inputs import Inputs, block_steps
from scn_agents.simulation.model import SupplyChainModel, release
from scn_agents.simulation.trace import LEDGER, Trace


class MesaEngine:
    runs_at_once = 4

    def __init__(self, scenario: Scenario, designs: list[Design], rules: list[type[Inventory]]) -> None:
        self.scenario, self.designs, self.rules = scenario, designs, rules

    def traces(self, seed: int, runs: range, without: int | None = None) -> Iterator[tuple[int, Trace]]:
        """For each design in turn, its number with the trace of each block of steps."""
        network = self.scenario.network
        inputs = [Inputs(self.scenario, seed, [run], 1, without) for run in runs]
        length = block_steps(network.inventories)
        for number, (design, rule) in enumerate(zip(self.designs, self.rules, strict=True)):
            models = [
                SupplyChainModel(self.scenario, design, seed, run=run, inventory=rule, collect=False, _inputs=drawn)
                for run, drawn in zip(runs, inputs, strict=True)
            ]
            for first in range(0, network.steps, length):
                count = min(length, network.steps - first)
                histories = zip(*(_advance(model, count) for model in models), strict=True)
                error, order, demand, served = (np.stack(arrays, axis=-1) for arrays in histories)
                ledger = None
                if not models[0].running:
                    ledger = _ledger(models)
                    for model in models:
                        release(model)
                yield number, Trace(first, error, order, demand, served, ledger)


def _advance(model: SupplyChainModel, steps: int) -> list[np.ndarray]:
    rows = []
    for _ in range(steps):
        model.step()
        rows.append(
            (
                [site.error for site in model.sites],
                [site.order for site in model.sites],
                model.demand_draws,
                [chain.customer.shipped for chain in model.chains],
            )
        )
    return [np.array(column) for column in zip(*rows, strict=True)]


def _ledger(models: list[SupplyChainModel]) -> dict[str, np.ndarray]:
    totals = {
        name: [[getattr(site, name, 0.0) + getattr(site.link, name, 0.0) for site in model.sites] for model in models]
        for name in LEDGER
    }
    totals["slots"] = [[slot for site in model.sites for slot in site.link.slots] for model in models]
    return {name: np.array(values).T for name, values in totals.items()}
