"""Trials of a catalogue, a block of trees at a time, on several cores or on a cluster.

Nothing joins one block to another, and the forecasts are made once for all, so no result depends on the blocks.
"""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from scn_agents.control.design import Design
from scn_agents.control.policies.projected import projection_horizons
from scn_agents.experiments.tuning.parameters import Parameters, Settings
from scn_agents.experiments.tuning.trials import CANDIDATES, Scores, Trials, run_totals
from scn_agents.experiments.workers import run_tasks
from scn_agents.forecasting.blocks import using_cores
from scn_agents.forecasting.known import KnownAhead
from scn_agents.forecasting.protocol import Forecasts
from scn_agents.scenario.network import Network
from scn_agents.scenario.subnetworks import of_sites
from scn_agents.simulation.batch.engine import BatchEngine
from scn_agents.simulation.ordering import Variants
from scn_agents.simulation.recorded import forecast_table

BLOCK_SITES = 200


class Workers(NamedTuple):
    jobs: int = 1
    scheduler: str | None = None


def joined_trees(network: Network) -> np.ndarray:
    """A number for each tree, which is the same for those that a lane or a supplier's terms join."""
    tree, count = network.forest.tree, len(network.tree_names)
    pairs = [
        (network.lanes.source, network.lanes.to),
        *((sites[:-1], sites[1:]) for _, sites in network.supply.buyers()),
    ]
    ends = tuple(tree[np.concatenate(sites)] for sites in zip(*pairs, strict=True))
    return connected_components(coo_array((np.ones(len(ends[0])), ends), shape=(count, count)), directed=False)[1]


def of_trees(network: Network, design: Design, trees: np.ndarray) -> tuple[Network, Design, np.ndarray]:
    """Those trees' network and design, and their sites. The design must have no links between trees."""
    spans = (network.forest.trees[tree] for tree in trees)
    sites = np.concatenate([np.arange(span.start, span.stop) for span in spans])
    return of_sites(network, sites), design.changed(chains=tuple(design.chains[tree] for tree in trees)), sites


class BlockTrials(Trials):
    """For a network whose demand is all recorded, and in which nothing but lead times is random."""

    def __init__(self, network: Network, runs: range, parameters: Parameters, seed: int, workers: Workers) -> None:
        self.network, self.parameters, self.seed, self.runs, self.workers = network, parameters, seed, runs, workers
        design, table = parameters.design, None
        if design.projections:
            with using_cores(workers.jobs):
                table = forecast_table(network, int(projection_horizons(network).max()), np.float32)
        bare = replace(network, known=KnownAhead(), outside_forecast=None)  # less to send to a worker
        customer = network.by_site(np.arange(len(network.customers)))
        self.blocks = []
        for trees in _blocks(network):
            part, rule, sites = of_trees(bare, design, trees)
            own = np.s_[:, customer[sites[part.customers]], : int(projection_horizons(part).max())]
            forecasts = table and Forecasts(table.means[own], table.variances[own])
            self.blocks.append((sites, BatchEngine(part, [rule], forecasts)))

    def score(self, settings: Settings) -> Scores:
        variants = self.parameters.variants(settings)
        tasks = {
            number: (
                engine,
                self.seed,
                self.runs[0],
                Variants(*(rows if rows is None else rows[sites] for rows in variants)),
            )
            for number, (sites, engine) in enumerate(self.blocks)
        }
        if self.workers.scheduler:
            results = dict(run_tasks(run_totals, tasks, 1, self.workers.scheduler))
        else:
            with ThreadPoolExecutor(self.workers.jobs) as pool:
                results = dict(enumerate(pool.map(lambda task: run_totals(*task), tasks.values())))
        totals = np.zeros((4, self.network.sites, CANDIDATES))
        for number, (sites, _) in enumerate(self.blocks):
            totals[:, sites] = results[number]
        return Scores(*totals)


def _blocks(network: Network) -> list[np.ndarray]:
    """The trees of each. Those with like lead times go together, since a block looks as far ahead as any of them."""
    forest, joined = network.forest, joined_trees(network)
    horizon = np.zeros(joined.max() + 1)
    np.maximum.at(horizon, joined[forest.tree[network.customers]], projection_horizons(network))
    order = np.argsort(horizon, kind="stable")
    block = np.empty_like(order)
    block[order] = np.cumsum(np.bincount(joined[forest.tree])[order]) // BLOCK_SITES
    return [np.flatnonzero(block[joined] == number) for number in np.unique(block)]
