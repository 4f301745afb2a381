"""What each site should order now, from its stock and the whole record of demand."""

from dataclasses import replace

import numpy as np
import pandas as pd

from scn_agents.control.design import Design
from scn_agents.control.h2.demand_model import active_effects
from scn_agents.errors import InputError
from scn_agents.records.periods import CLOSED
from scn_agents.records.stock import Stocks
from scn_agents.scenario.demand import DemandPlan
from scn_agents.scenario.file.schema import Noise
from scn_agents.scenario.network import Network
from scn_agents.simulation.batch.engine import BatchEngine
from scn_agents.simulation.batch.layout import Layout
from scn_agents.simulation.batch.state import Batch


def next_orders(network: Network, design: Design, stocks: Stocks) -> tuple[pd.DataFrame, list[str]]:
    """A row for each site, and what had to be assumed.

    The design runs through the record, which rebuilds its forecasts, and takes one more step from the given stocks.
    """
    now = min((len(replay) for plan in network.demands if (replay := plan.replay) is not None), default=0)
    planned = replace(
        network.as_planned(), steps=now + 1, warmup=0, events=(), demands=tuple(map(_one_more, network.demands))
    )
    # The projection reads the noise of drawn demand, which is drawn here only where records run beside it.
    planned = replace(planned, noise=Noise(demand=network.noise.demand))
    engine, batches = BatchEngine(planned, [design]), []  # type: ignore[var-annotated]
    traces = engine.variants(0, 0, batches.append, [now])
    done, (batch,), (layout,) = 0, batches, engine.layouts
    while done < now:
        done += len(next(traces).order)
    position = _take_stocks(network, batch, layout, stocks, now)
    before, estimates = batch.state.signals[:, 0].copy(), batch.filters.estimates[..., 0].copy()
    order = next(traces).order[0, :, 0] + 0.0

    signals, ordering = before.copy(), np.r_[: layout.first_demand, layout.first_forecast : layout.first_request]
    signals[ordering] = batch.state.signals[ordering, 0]
    rows = np.repeat(np.arange(network.sites), layout.fields["end_gain"] - layout.fields["first_gain"])
    wanted = layout.fields["base"] + np.bincount(
        rows, layout.gains["gain"] * signals[layout.gains["signal"]], network.sites
    )
    forest, notes = network.forest, _assumptions(network, design)
    by_echelon = design.method is None and design.local_feedback().nnz > forest.states
    if (by_echelon or design.projections) and forest.branches.any():
        position = forest.below(position)
        notes.append("The position and level of a site that supplies others count all sites below it.")
    chances = network.terms.chances(network.clock, now + np.arange(network.longest_wait.max() + 1))[
        :, network.terms.calendar
    ]
    if not chances[0].all():
        notes.append(f"{(~chances[0]).sum():,} of the sites may not order at this step.")
    order = _with_remarks(network, stocks, order, notes)
    covered = forest.delays + 1 + chances[1:].argmax(axis=0)
    forecast = _forecasts(network, batch, estimates, now, covered)
    if len(sums := before[layout.first_request : layout.first_loss]):
        forecast += covered * sums / np.maximum(layout.fields["window"], 1)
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


def _one_more(plan: DemandPlan) -> DemandPlan:
    """The orders of a step come before its demand, so any will do."""
    if plan.series is None:
        return plan
    unknown = None if plan.unknown is None else np.vstack([plan.unknown, plan.unknown[-1]])
    return replace(plan, series=np.append(plan.series, 0), unknown=unknown)


def _take_stocks(network: Network, batch: Batch, layout: Layout, stocks: Stocks, now: int) -> np.ndarray:
    """Put the stocks in place of the simulated ones, and return the positions."""
    forest, nodes = network.forest, batch.state.nodes
    owing = np.bincount(forest.supplier + 1, stocks.owed, network.sites + 1)[1:]
    has_customers = layout.fields["customer"] >= 0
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
    lacking = stocks.backlog * has_customers
    for name, values in (("stock", stocks.stock), ("lacking", lacking), ("owed", stocks.owed), ("owing", owing)):
        nodes[name] = values[:, None]
    batch.state.slots[:] = np.concatenate([np.roll(slots, now) for slots in stocks.arriving])[:, None]
    batch.state.signals[layout.first_loss :] = 0
    return stocks.stock - lacking - owing + stocks.owed + [slots.sum() for slots in stocks.arriving]


def _forecasts(network: Network, batch: Batch, estimates: np.ndarray, now: int, covered: np.ndarray) -> np.ndarray:
    """The demand at and below each site over the steps that its order covers."""
    steps = covered.max()
    means = np.repeat(network.mean_demand[network.customers, None], steps, axis=1)
    active = active_effects(network.clock, now + np.arange(steps))
    for model, effects in zip(batch.filters.models, estimates, strict=True):
        means[model["customer"]] += effects[active[:, : 2 if model["effects"] == 8 else 3]].sum(axis=1)
    totals = np.cumsum(means, axis=1)
    if batch.extras and len(batch.extras.projector.sites):
        totals = batch.extras.projector.means[:, 1:, 0]
    return network.forest.below(network.by_site(totals))[np.arange(network.sites), covered - 1]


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
