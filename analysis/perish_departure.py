"""Simulated errors and the certified bound, as the true perish rate departs from the plan.

Usage: python analysis/perish_departure.py RESULTS [FIGURE]
"""

import sys
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np

from scn_agents import DesignError, certify, load_results, sweep
from scn_agents.plots import plot_sweep

if len(sys.argv) not in (2, 3):
    sys.exit(__doc__)
results = load_results(sys.argv[1])
picture = Path(sys.argv[2]) if len(sys.argv) == 3 else Path(sys.argv[1], "perish_departure.png")
scenario, key = results.scenario, "defaults.true_perish_rate"
designs = {name: design for name, design in results.designs.items() if not design.rule}
planned = np.concatenate([chain.perish_rate for chain in next(iter(designs.values())).chains])
rates = np.unique(np.clip(planned.mean() + (planned.mean() or 0.05) * np.linspace(-0.75, 0.75, 7), 0, 1).round(4))


def bound(name: str, rate: float) -> float:
    """For every rate between the plan and this one."""
    try:
        return certify(scenario, designs[name], (min(rate, planned.min()), max(rate, planned.max()))).gamma_squared
    except DesignError:
        return np.nan


table = sweep(scenario, {key: rates}, designs, min(results.runs, 200), results.seed)
table["bound"] = [bound(name, rate) for name, rate in zip(table["strategy"], table[key], strict=True)]
print(table[[key, "strategy", "capmae", "tracking", "fill_rate", "bound"]].to_string(index=False))

figure, axes = plt.subplots(1, 4, figsize=(14, 3.4), layout="constrained")
for ax, metric in zip(axes, ("capmae", "tracking", "fill_rate", "bound"), strict=True):
    plot_sweep(table, key, metric, ax).get_legend().set_visible(ax is axes[-1])
    ax.axvline(planned.mean(), color="grey", linestyle=":")
    ax.set_xlabel("True perish rate (dotted: the plan)")
axes[-1].set_ylabel("Certified γ², from the plan to this rate")
if table["bound"].max() > 0:
    axes[-1].set_yscale("log")
    axes[-1].yaxis.set_major_formatter("{x:g}")
figure.savefig(picture, dpi=130)
print(f"Figure: {picture}")
