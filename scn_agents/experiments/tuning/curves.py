"""Cost against fill rate, around the levels that a comparison used."""

import numpy as np
import pandas as pd

from scn_agents.experiments.results import Results
from scn_agents.experiments.tuning.dials import dials_of
from scn_agents.experiments.tuning.trials import Trials, in_lanes
from scn_agents.simulation.batch.state import LANES


def cost_curves(results: Results, most: int) -> pd.DataFrame:
    """Run 0 of the cheapest strategies and of base stock, as the margins at sites with customers move by `shift`."""
    network, designs = results.scenario.flat, results.designs
    cheapest = [
        name for name in results.summary["cost"].dropna().sort_values(kind="stable").index if not designs[name].rule
    ]
    chosen = dict.fromkeys(
        [*cheapest[: most - 1], *(name for name in cheapest if designs[name].strategy == "base-stock")]
    )
    shifts, curves = np.arange(-40, LANES - 40) / 16, []
    for name in list(chosen)[:most]:
        dials = dials_of(network, designs[name])
        margins = network.by_site(np.ones(len(network.customers)))[:, None] * shifts
        scores = Trials(network, range(1), dials, results.seed).score(in_lanes(dials.as_given(), margin=margins))
        with np.errstate(all="ignore"):
            fill_rate = scores.served.sum(axis=0) / scores.demand.sum(axis=0)
        cost = scores.cost.sum(axis=0) / (network.steps - network.warmup)
        curves.append(pd.DataFrame({"strategy": name, "shift": shifts, "cost": cost, "fill_rate": fill_rate}))
    return pd.concat(curves, ignore_index=True).dropna() if curves else pd.DataFrame()
