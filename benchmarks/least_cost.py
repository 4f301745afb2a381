"""Tuned policies against known optima, fill rates on fresh seeds, and the coverage of the bootstrap."""

import argparse
import json
import subprocess
from pathlib import Path

import numpy as np
from support.targets import finish, show
from support.workload import SERIAL_CHAINS

from scn_agents import Coordinator, Scenario, compare, load_scenario

ZIPKIN = {
    4: [(4.04, 4.16), (4.40, 4.64), (4.60, 4.98), (4.73, 5.20)],
    9: [(5.44, 5.55), (6.09, 6.32), (6.53, 6.86), (6.84, 7.27)],
    19: [(6.68, 6.73), (7.66, 7.84), (8.36, 8.60), (8.89, 9.23)],
    39: [(7.84, 7.86), (9.11, 9.19), (10.04, 10.22), (10.79, 11.06)],
}
"""Zipkin (2008): by shortage cost, for delays of 1 to 4, the optimal cost and that of the best base stock."""
LONG = {"steps": 20_000, "warmup": 100}


def lost_sales() -> None:
    gaps = []
    for shortage, row in ZIPKIN.items():
        for delay, known in enumerate(row, 1):
            site = {"name": "shop", "delay": delay, "holding_cost": 1, "shortage_cost": shortage}
            site["demand"] = {"mean": 5, "distribution": "poisson"}
            scenario = Scenario(**LONG, plant={"whole_units": True}, sites=[site])
            costs = compare(scenario, ["projected", "base-stock"], 256, tune=True).summary["cost"]
            gaps.append(100 * (costs.to_numpy() / known - 1))
    (worst, worst_base), mean = np.max(gaps, axis=0), np.mean(gaps, axis=0)[0]
    show("Zipkin, projected over the optimum: worst", f"{worst:.2f}%", worst <= 1, "at most 1")
    show("  mean", f"{mean:.2f}%", mean <= 0.4, "at most 0.4")
    show("Zipkin, base-stock over the best base stock: worst", f"{worst_base:.2f}%", worst_base <= 1, "at most 1")


def serial(peers: str | None) -> None:
    optima = json.loads(subprocess.check_output([peers, Path(__file__).with_name("serial_optima.py")])) if peers else []
    for (delays, holding, backlog, mean, deviation), best in zip(SERIAL_CHAINS, [21.17, *optima[1:]], strict=False):
        chain = {"delays": delays, "holding_cost": holding, "shortage_cost": [0] * (len(delays) - 1) + [backlog]}
        chain["demand"] = {"mean": mean, "sd": deviation}
        scenario = Scenario(**LONG, plant={"shortage": "backorder"}, chains=[chain])
        cost = compare(scenario, ["echelon-base-stock"], 256, tune=True).summary["cost"].iloc[0]
        gap, most = 100 * (cost / best - 1), 0.5 if len(delays) == 3 else 1
        show(
            f"echelon-base-stock, {len(delays)} stages: {cost:.2f} for {best:.2f}",
            f"{gap:+.2f}%",
            abs(gap) <= most,
            f"within {most}",
        )


def fill_rates() -> None:
    scenario = load_scenario("depot", {"defaults.shortage_cost": 0.01})
    names = ["base-stock", "echelon-base-stock", "s-S", "order-up-to", "adaptive", "projected"]
    low, high = (
        compare(scenario, compare(scenario, names, 1, fill_rate=rate).designs, seed=1).summary for rate in (0.98, 0.99)
    )
    for name in names:
        worst, cheaper = low.loc[name, "worst_fill_rate"], low.loc[name, "cost"] < high.loc[name, "cost"]
        costs = f"cost {low.loc[name, 'cost']:.1f}, and {high.loc[name, 'cost']:.1f} at 0.99"
        show(f"{name} at 0.98: {costs}", f"{worst:.4f}", worst >= 0.977 and cheaper, "worst site at least 0.977")


def coverage() -> None:
    """The true difference is that of many long runs of the process from which the records are drawn."""
    for steps, smoothing in ((365, 1), (365, 0.3), (52, 1)):
        site = {"name": "shop", "delay": 2, "holding_cost": 0.2, "shortage_cost": 1, "demand": {"mean": 50}}
        drawn = Scenario(**LONG, step="1d", noise={"demand": {"cv": 0.3, "smoothing": smoothing}}, sites=[site])
        designs = {
            name: Coordinator(drawn.with_values({"sites.shop.base_stock": level})).design("base-stock")
            for name, level in (("low", 150), ("high", 175))
        }
        true = compare(drawn, designs, 128).paired.query("metric == 'cost'")["difference"].iloc[0]
        rng, covered = np.random.default_rng(0), 0
        for _ in range(200):
            values = [50.0]
            for fresh in rng.normal(50, 15, steps + 20):
                values.append(max(0, smoothing * fresh + (1 - smoothing) * values[-1]))
            record = Scenario(step="1d", warmup=21, sites=[site | {"demand": {"values": values}}])
            pair = compare(record, designs, 1).paired.query("metric == 'cost'").iloc[0]
            covered += pair["boot_low"] <= true <= pair["boot_high"]
        show(
            f"bootstrap coverage, {steps} days, smoothing {smoothing}",
            f"{covered / 2:.1f}%",
            covered >= 176,
            "at least 88",
        )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--peers", metavar="PYTHON", help="the Python of an environment that has support/peers.txt")
    peers = parser.parse_args().peers
    lost_sales()
    serial(peers)
    fill_rates()
    coverage()
    finish()
