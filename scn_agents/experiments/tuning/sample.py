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

_FIRST_RUN = limits.RUNS + 1
"""No comparison reaches this run."""
_LEAST_OWN_STEPS = 100
_SITE_STEPS_OF_A_START = 2500
"""To start a run takes about as long as that many steps of one site."""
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
                "The scenario has no costs, so no levels are cheapest. Add holding_cost and shortage_cost, or ask "
                "for a "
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


def tuning_sample(network: Network, site_steps: int, least_steps: int = 0) -> tuple[Network, range]:
    """The network as planned, and the runs of it: its recent history, or about `site_steps` of drawn demand."""
    settling, plans, clock, planned = _settling_steps(network), network.demands, network.clock, network.as_planned()
    if not any(values.any() for values in network.costs.values()):
        planned = replace(planned, costs={key: np.full(network.sites, float(key == "holding_cost")) for key in COSTS})
    if histories := [plan.history for plan in plans if plan.series is not None]:
        # A whole year has every season, and older rows have an older level.
        steps = min(*histories, settling + max(YEAR // clock.minutes, _RECENT_STEPS), _MOST_DRAWN_STEPS)
        plans, clock = tuple(_past(plan, steps) for plan in plans), clock.moved(-steps)
    else:
        wanted = min(site_steps // network.sites, _MOST_DRAWN_STEPS) if planned.is_random else 0
        wanted, settling, own = max(wanted, _LEAST_DRAWN_STEPS), 5 * settling, network.steps - network.warmup
        if max(_LEAST_OWN_STEPS, settling) <= own <= wanted:
            # Runs like the scenario's own also show its start-up, and what a forecast has yet to learn.
            runs = min(wanted // own, max(1, site_steps // _SITE_STEPS_OF_A_START, least_steps // own))
            return planned, range(_FIRST_RUN, _FIRST_RUN + (runs if planned.is_random else 1))
        steps = settling + max(wanted, 2 * settling)
    sample = replace(
        planned,
        steps=steps,
        warmup=settling,
        clock=clock,
        demands=plans,
        initial_stock=np.column_stack([network.target] * 2),
        initial_pipeline=np.repeat(np.column_stack([network.steady_order] * 2), network.forest.delays, axis=0),
    )
    return sample, range(_FIRST_RUN, _FIRST_RUN + 1)


def _past(plan: DemandPlan, steps: int) -> DemandPlan:
    """Replays the last `steps` planning rows. A site that has closed stays closed."""
    if plan.planning_rows is None:
        return plan
    rows, unknown = plan.planning_rows, None if plan.unknown is None else plan.unknown[: plan.history].copy()
    if unknown is not None:
        rows = np.where(unknown[:, CLOSED], 0, rows)
        unknown[:, SOLD_OUT] |= unknown[:, UNOPENED]
    return replace(plan, series=rows, history=plan.history - steps, unknown=unknown)
