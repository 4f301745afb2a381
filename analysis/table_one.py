"""Table I of Welikala, Lin and Antsaklis beside ours. It is the `paper-published` scenario that reproduces it.

Usage: python analysis/table_one.py RESULTS
"""

import sys

import pandas as pd

from scn_agents import load_results

TABLE_I = pd.Series({"lssc": 6.432, "lsfc": 5.256, "gcc": 5.532, "dcc-c": 5.070, "dcc-u": 5.059}, name="table_1")

if len(sys.argv) != 2:
    sys.exit(__doc__)
results = load_results(sys.argv[1])
table = results.summary[["capmae", "capmae_low", "capmae_high", "tracking", "fill_rate"]].join(TABLE_I)
print(f"{results.scenario.name}, {results.runs:,} runs")
print(table.assign(difference=table["capmae"] - table["table_1"]).round(4).to_string())
