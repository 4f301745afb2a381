"""What the links contribute: each saved design again, on the same runs, with its links cut and all else kept.

Usage: python analysis/link_contribution.py RESULTS
"""

import sys

from scn_agents import compare, load_results

if len(sys.argv) != 2:
    sys.exit(__doc__)
results = load_results(sys.argv[1])
linked = {name: design for name, design in results.designs.items() if design.links and not design.rule}
if not linked:
    sys.exit("No design in these results has links.")

scenario, network = results.scenario, results.scenario.network
silence = {"kind": "communication-loss", "at": 0, "duration": network.steps, "count": network.inventories}
cut = scenario.with_values({"events": [*scenario.to_dict()["events"], silence]})
without = compare(cut, linked, results.runs, results.seed, ripple=False).per_run

metrics = ["capmae", "tracking", "fill_rate"]
keys = ["strategy", "run"]
change = (results.per_run.set_index(keys)[metrics] - without.set_index(keys)[metrics]).loc[list(linked)]
table = change.groupby("strategy").mean().assign(capmae_ci95=1.96 * change["capmae"].groupby("strategy").sem())
print("With links, less without. Negative errors mean that the links help.")
print(table.join(results.summary["links"]).round(4).to_string())
