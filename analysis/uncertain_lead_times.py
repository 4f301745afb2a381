"""Consensus, tracking and fill rates, as every lead time becomes uncertain and the designs stay as they are.

Usage: python analysis/uncertain_lead_times.py RESULTS [FIGURE]
"""

import sys
from pathlib import Path

import matplotlib.pyplot as plt

from scn_agents import load_results, sweep
from scn_agents.plots import plot_sweep

if len(sys.argv) not in (2, 3):
    sys.exit(__doc__)
results = load_results(sys.argv[1])
picture = Path(sys.argv[2]) if len(sys.argv) == 3 else Path(sys.argv[1], "uncertain_lead_times.png")
scenario, key = results.scenario, "defaults.delay_sd"
if scenario.plant.model == "linear":
    sys.exit("The linear plant has no uncertain lead times. Give the results of a physical one.")
tables = (scenario.defaults, *scenario.chains, *scenario.sites)
if any(table.delay_sd is not None or table.delay_chances or table.true_delay for table in tables):
    sys.exit("This scenario has delay_sd, delay_chances or true_delay. Give the results of one with fixed lead times.")

designs = {name: design for name, design in results.designs.items() if not design.rule}
delays = [delay for chain in next(iter(designs.values())).chains for delay in chain.delays]
# Up to 60% of the mean delay.
deviations = [round(share * sum(delays) / len(delays), 2) for share in (0, 0.075, 0.15, 0.3, 0.45, 0.6)]
metrics = ["capmae", "tracking", "fill_rate", "worst_fill_rate"]
table = sweep(scenario, {key: deviations}, designs, min(results.runs, 200), results.seed, jobs=1)
print(table[[key, "strategy", *metrics]].round(4).to_string(index=False))

figure, axes = plt.subplots(1, 4, figsize=(14, 3.4), layout="constrained")
for ax, metric in zip(axes, metrics, strict=True):
    plot_sweep(table, key, metric, ax).get_legend().set_visible(ax is axes[-1])
    ax.set_xlabel("Deviation of each lead time (steps)")
figure.savefig(picture, dpi=130)
print(f"Figure: {picture}")
