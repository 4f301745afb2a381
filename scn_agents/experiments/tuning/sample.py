"""What tuning may see: the history of recorded demand, and draws that no comparison uses."""

from dataclasses import replace

import numpy as np

from scn_agents import limits
from scn_agents.clock import YEAR
from scn_agents.control.policies.projected import projection_horizons
from scn_agents.errors import InputError
from scn_agents.records.periods import CLOSED, SOLD_OUT, UNOPENED
from scn_agents.scenario.demand import DemandPlan
from scn_agents.scenario.network import COSTS, Network

RUN = limits.RUNS + 1
"""No comparison reaches this run."""
_LEAST_STEPS = 8
_ENOUGH_STEPS = 50
_RECENT_STEPS = 104
_LEAST_DRAWN_STEPS = 400
_MOST_DRAWN_STEPS = 100_000


def _settling_steps(network: Network) -> int:
    return int(projection_horizons(network).max())


def check_tunable(network: Network, fill_rate: float | None) -> list[str]:
    """Raises InputError if there is nothing to tune for or on. Otherwise, what the user should know."""
    notes = []
    if not any(costs.any() for costs in network.costs.values()):
        if fill_rate is None:
            raise InputError(
                "The scenario has no costs, so no levels are cheapest. Add holding_cost and shortage_cost, or ask for a "
                "fill rate, as in --fill-rate 0.98."
            )
        notes.append("The scenario has no costs, so the levels are those with the least stock.")
    elif fill_rate is None and not (network.costs["shortage_cost"].any() or network.costs["short_shipment_cost"].any()):
        notes.append(
            "No shortage costs anything, so the cheapest levels hold nothing. Add shortage_cost, or --fill-rate."
        )
    recorded = [
        (plan.history, site)
        for plan, site in zip(network.demands, network.customers, strict=True)
        if plan.series is not None
    ]
    if recorded:
        (history, site), least = min(recorded), _settling_steps(network) + _LEAST_STEPS
        if history < least:
            raise InputError(
                f"demand.history = {history} at {network.names[site]} is too little history to tune on: the lead times "
                f"need at least {least} steps. Raise it; tuning never sees the rows that are replayed."
            )
        if history < least + _ENOUGH_STEPS:
            notes.append(f"{history} steps are little history to tune on, so the levels are rough.")
    return notes


def tuning_network(network: Network, site_steps: int) -> Network:
    """The network as planned, over its recent history, or over about `site_steps` / sites steps of drawn demand."""
    settling, plans, clock = _settling_steps(network), network.demands, network.clock
    if histories := [plan.history for plan in plans if plan.series is not None]:
        # A whole year has every season, and older rows have an older level.
        steps = min(*histories, settling + max(YEAR // clock.minutes, _RECENT_STEPS), _MOST_DRAWN_STEPS)
        plans, clock = tuple(_past(plan, steps) for plan in plans), clock.moved(-steps)
    else:
        settling *= 5
        wanted = min(site_steps // network.sites, _MOST_DRAWN_STEPS) if network.as_planned().is_random else 0
        steps = settling + max(wanted, _LEAST_DRAWN_STEPS, 2 * settling)
    costs = network.costs
    if not any(values.any() for values in costs.values()):
        costs = {key: np.full(network.sites, float(key == "holding_cost")) for key in COSTS}
    return replace(
        network.as_planned(),
        steps=steps,
        warmup=settling,
        clock=clock,
        demands=plans,
        costs=costs,
        initial_stock=np.column_stack([network.target] * 2),
        initial_pipeline=np.repeat(np.column_stack([network.steady_order] * 2), network.forest.delays, axis=0),
    )


def _past(plan: DemandPlan, steps: int) -> DemandPlan:
    """Replays the last `steps` planning rows. A site that has closed stays closed."""
    if plan.planning_rows is None:
        return plan
    rows, unknown = plan.planning_rows, None if plan.unknown is None else plan.unknown[: plan.history].copy()
    if unknown is not None:
        rows = np.where(unknown[:, CLOSED], 0, rows)
        unknown[:, SOLD_OUT] |= unknown[:, UNOPENED]
    return replace(plan, series=rows, history=plan.history - steps, unknown=unknown)
