"""`sparse` and `adaptive` against DCC-U, on the 20 networks of `init --seed 0` with 2-6 chains and 2-5 stages."""

import tomllib
from itertools import product

import pandas as pd

from scn_agents import Scenario, compare
from scn_agents.scenario.file.templates import drawn_scenario

NEW = ["sparse", "adaptive"]

wins = []
for chains, stages in product(range(2, 7), range(2, 6)):
    scenario = Scenario(**tomllib.loads(drawn_scenario("drawn", chains, stages, 0, {})))
    summary = compare(scenario, ["dcc-u", *NEW], ripple=False).summary
    new, old = summary.loc[NEW], summary.loc["dcc-u"]
    wins.append((new["capmae"] < old["capmae"]) & (new["tracking"] <= old["tracking"]))
    figures = (f"{name} {row['capmae']:6.3f} / {row['tracking']:6.3f}" for name, row in summary.iterrows())
    print(f"{chains} × {stages}, CAPMAE / tracking:", *figures, sep="   ", flush=True)
print("Networks with a lower CAPMAE and no worse tracking:", pd.DataFrame(wins).sum().to_dict())
