"""Cost against fill rate, around the levels that a comparison used."""

import numpy as np
import pandas as pd

from scn_agents.experiments.results import Results
from scn_agents.experiments.tuning.parameters import parameters_of
from scn_agents.experiments.tuning.trials import CANDIDATES, Trials, candidates_around


def cost_curves(results: Results, most: int) -> pd.DataFrame:
    """Run 0 of the cheapest strategies and of base stock, as their safety margins move by `shift`."""
    network, designs = results.scenario.flat, results.designs
    cheapest = [
        name for name in results.summary["cost"].dropna().sort_values(kind="stable").index if not designs[name].rule
    ]
    chosen = dict.fromkeys(
        [*cheapest[: most - 1], *(name for name in cheapest if designs[name].strategy == "base-stock")]
    )
    shifts, curves = np.arange(-40, CANDIDATES - 40) / 16, []
    has_customers = network.by_site(np.ones(len(network.customers)))[:, None]
    for name in list(chosen)[:most]:
        parameters, tried = parameters_of(network, designs[name]), []
        # A supplier's level may cap the service, so the higher margins are also tried with the suppliers' raised.
        for moved in (has_customers, np.ones_like(has_customers))[: 1 + (not has_customers.all())]:
            scores = Trials(network, range(1), parameters, results.seed).score(
                candidates_around(parameters.as_given(), margin=moved * shifts)
            )
            with np.errstate(all="ignore"):
                fill_rate = scores.served.sum(axis=0) / scores.demand.sum(axis=0)
            cost = scores.cost.sum(axis=0) / (network.steps - network.warmup)
            tried.append(pd.DataFrame({"strategy": name, "shift": shifts, "cost": cost, "fill_rate": fill_rate}))
        lower, higher = tried[0].query("shift <= 0"), pd.concat(tried).query("shift > 0").sort_values("cost")
        higher = higher[higher["fill_rate"] >= np.maximum(higher["fill_rate"].cummax(), lower["fill_rate"].iloc[-1])]
        nearby = tried[0][(tried[0]["shift"] > 0) & (tried[0]["cost"] < lower["cost"].iloc[-1])]
        curves += [lower, pd.concat([nearby, higher]).drop_duplicates().sort_values("fill_rate")]
    return pd.concat(curves, ignore_index=True).dropna() if curves else pd.DataFrame()
