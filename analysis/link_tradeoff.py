"""What communication is worth: `sparse` designed anew for link budgets from none to all.

Usage: python analysis/link_tradeoff.py RESULTS [FIGURE]
"""

import sys
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np

from scn_agents import load_results, sweep
from scn_agents.plots import plot_link_tradeoff

if len(sys.argv) not in (2, 3):
    sys.exit(__doc__)
results = load_results(sys.argv[1])
picture = Path(sys.argv[2]) if len(sys.argv) == 3 else Path(sys.argv[1], "link_tradeoff.png")

network = results.scenario.network
possible = network.inventories * (network.inventories - network.stages)
budgets = sorted({round(share**2 * possible) for share in np.linspace(0, 1, 9)})
# Free links, so that the budget alone limits them.
scenario = results.scenario.with_values({"design.link_price": 0, "design.topology": "soft"})
table = sweep(scenario, {"design.max_links": budgets}, ["sparse"], results.runs, results.seed)
print(table[["design.max_links", "links", "capmae", "tracking", "fill_rate", "error"]].to_string(index=False))

figure, axes = plt.subplots(1, 3, figsize=(11, 3.2), layout="constrained")
for ax, metric in zip(axes, ("capmae", "tracking", "fill_rate"), strict=True):
    plot_link_tradeoff(table, metric, ax).get_legend().set_visible(ax is axes[-1])
figure.savefig(picture, dpi=130)
print(f"Figure: {picture}")
