"""The paper's study: its five strategies, under the conventions that produced its Table I.

Usage: python scenarios/paper_study.py [FOLDER] [RUNS]
"""

import sys

from scn_agents import compare, load_scenario

folder = sys.argv[1] if len(sys.argv) > 1 else "results/paper-study"
runs = int(sys.argv[2]) if len(sys.argv) > 2 else 1000

results = compare(load_scenario("paper-published"), ["lssc", "lsfc", "gcc", "dcc-c", "dcc-u"], runs=runs)
print(results.summary[["capmae", "tracking", "fill_rate", "links"]].round(4))
results.save(folder)
print(f"Next: python analysis/table_one.py {folder}")
