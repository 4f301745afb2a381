"""What each site should order now, from its stock and the whole record of demand."""

from dataclasses import replace

import numpy as np
import pandas as pd

from scn_agents.control.design import Design
from scn_agents.errors import InputError
from scn_agents.purchasing.rule import Memory, placed_orders, recall, wanted_orders
from scn_agents.records.lists.stock import Stocks
from scn_agents.records.periods import CLOSED
from scn_agents.scenario.network import Network
from scn_agents.simulation.rules.observation import Observation, blank_observation


def next_orders(network: Network, design: Design, stocks: Stocks) -> tuple[pd.DataFrame, list[str]]:
    """A row for each site, and what had to be assumed."""
    now = min((len(replay) for plan in network.demands if (replay := plan.replay) is not None), default=0)
    network = replace(network, steps=now)
    chances = network.terms.chances(network.clock, now + np.arange(network.longest_wait.max() + 1))
    chances = chances[:, network.terms.calendar]
    covered = network.forest.delays + 1 + chances[1:].argmax(axis=0)
    memory = recall(network, design, now, int(covered.max()))
    seen = _observation(network, stocks, memory.expected.means.shape[2])
    wanted = wanted_orders(network, design, seen, memory, now)
    order = placed_orders(network, design, wanted, chances[0])
    position = (seen.stock - seen.backlog + seen.owed)[:, 0] + [slots.sum() for slots in stocks.arriving]
    forest, notes = network.forest, _assumptions(network, design)
    by_echelon = design.method is None and design.local_feedback().nnz > forest.states
    if (by_echelon or design.projections) and forest.branches.any():
        position = forest.below(position)
        notes.append("The position and level of a site that supplies others count all sites below it.")
    if not chances[0].all():
        notes.append(f"{(~chances[0]).sum():,} of the sites may not order at this step.")
    order = _with_remarks(network, stocks, order, notes)
    forecast = _forecasts(network, memory, covered)
    columns = {
        "order": order,
        "forecast": forecast,
        "steps_covered": covered,
        "position": position,
        "level": position + wanted,
    }
    return pd.DataFrame({"site": network.names, **columns}), notes


def _with_remarks(network: Network, stocks: Stocks, order: np.ndarray, notes: list[str]) -> np.ndarray:
    """A shop that has closed orders nothing. Adds notes on those, and on suppliers that will be short."""
    forest = network.forest
    ended = [plan.unknown is not None and plan.unknown[-1, CLOSED] for plan in network.demands]
    closed = network.by_site(np.array(ended)) & (forest.branches == 0)
    order = np.where(closed, 0, order)
    asked = np.bincount(forest.supplier + 1, order + stocks.owed, network.sites + 1)[1:]
    short = asked > (1 - network.perish_rate) * stocks.stock + [slots[0] for slots in stocks.arriving] + 1e-6
    for sites, text in (
        (closed, "Taken as closed, since their records end early, and so ordering nothing"),
        (short, "These suppliers have less today than the sites below them order"),
    ):
        if len(found := np.flatnonzero(sites)):
            notes.append(f"{text}: {', '.join(network.names[site] for site in found[:5])}{', …' * (len(found) > 5)}.")
    return order


def _observation(network: Network, stocks: Stocks, horizon: int) -> Observation:
    forest = network.forest
    owing = np.bincount(forest.supplier + 1, stocks.owed, network.sites + 1)[1:]
    has_customers = network.by_site(np.ones(len(network.customers), dtype=bool))
    for site in np.flatnonzero(~has_customers & (stocks.backlog > 0) & ~np.isclose(stocks.backlog, owing)):
        raise InputError(
            f"backlog = {stocks.backlog[site]:g} at {network.names[site]!r}, which has no customers. Give what it owes "
            "each site below it under that site's owed."
        )
    if network.plant.shortage == "lost":
        for site in np.flatnonzero(stocks.backlog + stocks.owed):
            raise InputError(
                f'{network.names[site]!r} has a backlog or is owed goods, but under plant.shortage = "lost" nothing is '
                'owed. Clear those cells, or set plant.shortage = "backorder".'
            )
    seen = blank_observation(network, horizon, runs=1)
    seen.stock[:, 0], seen.backlog[:, 0] = stocks.stock, stocks.backlog * has_customers + owing
    seen.in_transit[:, 0], seen.owed[:, 0] = np.concatenate(stocks.arriving), stocks.owed
    return seen


def _forecasts(network: Network, memory: Memory, covered: np.ndarray) -> np.ndarray:
    """The demand at and below each site over the steps that its order covers."""
    means = np.repeat(network.mean_demand[network.customers, None], covered.max(), axis=1)
    if memory.expected.means.size:
        means = memory.expected.means[0, :, :, 0]
    totals = network.forest.below(network.by_site(np.cumsum(means, axis=1)))
    return totals[np.arange(network.sites), covered - 1] + covered * memory.request_errors


def _assumptions(network: Network, design: Design) -> list[str]:
    chains, notes = design.chains, []
    remembers = any(chain.moving_average or chain.demand_gain is not None or chain.projection for chain in chains)
    if remembers and any(plan.series is None for plan in network.demands):
        notes.append("Where demand has no record, the recent demand is assumed to have followed the plan.")
    if any(chain.moving_average for chain in chains) and network.forest.branches.any():
        notes.append(
            "The recent orders of the sites below a supplier are assumed to be those this strategy would have placed."
        )
    if any(chain.loss_estimate for chain in chains):
        notes.append("Losses in transit and in stock are assumed to have been as planned.")
    return notes
