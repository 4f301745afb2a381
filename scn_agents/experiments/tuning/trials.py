"""Many settings of one design at once, on the same inputs."""

from dataclasses import dataclass

import numpy as np

from scn_agents.experiments.tuning.parameters import Parameters, Settings
from scn_agents.scenario.network import Network
from scn_agents.simulation.batch.engine import BatchEngine
from scn_agents.simulation.ordering import Variants
from scn_agents.simulation.trace import cost_parts

CANDIDATES = BatchEngine.runs_at_once
"""How many settings are tried at once."""
DIVERGED = 1e100
"""The cost of a run that overflows."""


def candidates_around(settings: Settings, **changes: np.ndarray) -> Settings:
    """The settings of one candidate for all of them, with some added to."""
    return {name: values + changes.get(name, np.zeros(CANDIDATES)) for name, values in settings.items()}


def candidate(settings: Settings, number: int | np.intp) -> Settings:
    return {name: values[:, [int(number)]] for name, values in settings.items()}


@dataclass(frozen=True, eq=False)
class Scores:
    """Totals as [site, candidate], after the warm-up."""

    cost: np.ndarray
    early_cost: np.ndarray
    """Of the first two thirds of the steps."""
    served: np.ndarray
    demand: np.ndarray

    @classmethod
    def joined(cls, parts: list["Scores"]) -> "Scores":
        return cls(*map(np.hstack, zip(*(vars(part).values() for part in parts), strict=True)))

    def of(self, candidates: list) -> "Scores":
        return Scores(*(values[:, candidates] for values in vars(self).values()))

    @property
    def fill_rate(self) -> np.ndarray:
        """1 where there was no demand."""
        return np.where(self.demand > 0, self.served / np.where(self.demand > 0, self.demand, 1), 1)


class Trials:
    def __init__(self, network: Network, runs: range, parameters: Parameters, seed: int) -> None:
        self.network, self.parameters, self.seed, self.runs = network, parameters, seed, runs
        self.engine = BatchEngine(network, [parameters.design])

    def score(self, settings: Settings) -> Scores:
        variants = self.parameters.variants(settings)
        return Scores(*sum(run_totals(self.engine, self.seed, run, variants) for run in self.runs))  # type: ignore[misc]


def run_totals(engine: BatchEngine, seed: int, run: int, variants: Variants) -> np.ndarray:
    """The fields of Scores, for one run."""
    network = engine.network
    turn = network.warmup + 2 * (network.steps - network.warmup) // 3
    served, demand = np.zeros((2, len(network.customers), CANDIDATES))
    costs = {0: np.zeros((network.sites, CANDIDATES))}
    for trace in engine.variants(seed, run, variants, [turn]):
        with np.errstate(all="ignore"):
            if trace.first >= network.warmup:
                served += trace.served.sum(axis=0)
                demand += trace.demand[..., :1].sum(axis=0)
            if trace.ledger:
                parts = cost_parts(network.costs, trace.ledger)
                costs[trace.first + len(trace.error)] = np.sum(list(parts.values()), axis=0)
    with np.errstate(all="ignore"):
        whole, early = (np.fmin(costs[step] - costs[network.warmup], DIVERGED) for step in (network.steps, turn))
    return np.array([whole, early, network.by_site(served), network.by_site(demand)])
