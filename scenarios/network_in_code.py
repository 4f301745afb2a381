"""A network built in code: three depots with a weekly pattern, costs, and a supplier outage."""

from scn_agents import Scenario, compare

WEEK = [0.8, 0.9, 0.9, 1.0, 1.3, 1.5, 0.6]
DEPOTS = {"north": ([3, 1], 60), "east": ([2, 2], 80), "south": ([4, 1], 50)}

scenario = Scenario(
    name="depots",
    step="1d",
    steps=364,
    plant={"shortage": "backorder"},
    defaults={"target": [150, 90], "perish_rate": 0.01, "holding_cost": [0.02, 0.05], "shortage_cost": [0, 2]},
    noise={"demand": {"cv": 0.2}},
    chains=[
        {"name": name, "delays": delays, "demand": {"weekly": [mean * share for share in WEEK]}}
        for name, (delays, mean) in DEPOTS.items()
    ],
    events=[{"kind": "supplier-outage", "at": {"uniform": [100, 250]}, "duration": 5, "count": 1}],
)

results = compare(scenario, ["base-stock", "order-up-to", "lsfc", "adaptive"], runs=200)
print(results.summary[["cost", "capmae", "tracking", "fill_rate"]].round(3))
print(results.disruptions[["strategy", "time_to_recover", "other_stages", "other_chains"]].round(1))
