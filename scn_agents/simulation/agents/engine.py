"""The Mesa model behind the interface of the batch engine."""

from collections.abc import Iterable, Iterator

import numpy as np

from scn_agents.control.design import Design
from scn_agents.scenario.scenario import Scenario
from scn_agents.simulation.agents.inventory import Inventory
from scn_agents.simulation.agents.model import SupplyChainModel
from scn_agents.simulation.inputs import Inputs
from scn_agents.simulation.trace import Trace, blocks


class MesaEngine:
    runs_at_once = 4

    def __init__(self, scenario: Scenario, designs: list[Design], rules: list[type[Inventory]]) -> None:
        self.scenario, self.network, self.designs, self.rules = scenario, scenario.flat, designs, rules

    def traces(
        self, seed: int, runs: range, without: int | None = None, marks: Iterable[int] = ()
    ) -> Iterator[tuple[int, Trace]]:
        """For each design in turn, its number with the trace of each block of steps."""
        inputs = [Inputs(self.network, seed, [run], 1, without) for run in runs]
        spans = blocks(self.network, marks)
        for number, (design, rule) in enumerate(zip(self.designs, self.rules, strict=True)):
            models = [
                SupplyChainModel(self.scenario, design, seed, run=run, inventory=rule, collect=False, _inputs=drawn)
                for run, drawn in zip(runs, inputs, strict=True)
            ]
            for steps, at_mark in spans:
                histories = zip(*(_advance(model, len(steps)) for model in models), strict=True)
                error, order, demand, served = (np.stack(arrays, axis=-1) for arrays in histories)
                yield number, Trace(steps.start, error, order, demand, served, _ledger(models) if at_mark else None)


def _advance(model: SupplyChainModel, steps: int) -> list[np.ndarray]:
    rows, sites = [], model.sites.values()
    customers = [customer for chain in model.chains for customer in chain.customers]
    for _ in range(steps):
        model.step()
        errors, orders = [site.error for site in sites], [site.order for site in sites]
        rows.append((errors, orders, model.draws.demand, [customer.step_log.shipped for customer in customers]))
    return [np.array(column) for column in zip(*rows, strict=True)]


def _ledger(models: list[SupplyChainModel]) -> dict[str, np.ndarray]:
    ledgers = [model.ledger() for model in models]
    return {name: np.array([ledger[name] for ledger in ledgers]).T for name in ledgers[0]}
