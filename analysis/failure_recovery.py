"""How long each strategy takes to recover from each event, and how far the event spreads.

Usage: python analysis/failure_recovery.py RESULTS
"""

import sys

from scn_agents import load_results

if len(sys.argv) != 2:
    sys.exit(__doc__)
results = load_results(sys.argv[1])
if results.disruptions.empty:
    sys.exit("These results have no events. Add [[events]] to the scenario.")

gaps = results.recovery.groupby(["strategy", "event"])["gap"].agg(peak_gap="max", total_gap="sum")
table = results.disruptions.join(gaps, on=["strategy", "event"]).set_index("strategy")
for (event, kind), rows in table.groupby(["event", "kind"]):
    columns = ["time_to_recover", "recovered", "peak_gap", "total_gap", "other_stages", "other_chains"]
    print(f"\nEvent {event}: {kind}")
    print(rows[columns].sort_values("time_to_recover").round(2).to_string())
