"""Packs, minimums and fixed order costs: against known optima, and the fill rate for packs of any size."""

import numpy as np
from support.targets import finish, show

from scn_agents import Coordinator, Scenario, compare

KNOWN = {
    9: {6: (6.6273, 6.8909), 12: (8.8098, 9.0509), 24: (13.5222, 13.5222), 48: (23.9003, 23.9003)},
    39: {6: (9.8883, 10.0399), 12: (12.0451, 12.0832), 24: (16.7769, 16.7769), 48: (27.3272, 27.3272)},
}
"""By shortage cost and pack, the optimal cost, and that of whole packs at the best reorder point."""
POLICIES = ["base-stock", "echelon-base-stock", "order-up-to", "s-S", "projected"]
POISSON = {"distribution": "poisson"}


def optima() -> None:
    cases = [(shortage, "pack_size", pack) for shortage, row in KNOWN.items() for pack in row]
    gaps = []
    for shortage, key, size in [*cases, (9, "min_order", 24), (39, "min_order", 24)]:
        site = {"name": "shop", "delay": 2, "holding_cost": 1, "shortage_cost": shortage, key: size}
        site["demand"] = {"mean": 5} | POISSON
        scenario = Scenario(steps=10_000, warmup=100, plant={"whole_units": True}, sites=[site])
        strategies = {name: name for name in ("projected", "base-stock", "s-S")}
        strategies["untuned"] = Coordinator(scenario).design("projected")
        best, familiar = KNOWN[shortage][size]
        costs = compare(scenario, strategies, 128, tune=True).summary["cost"].to_numpy()
        gaps.append(100 * (costs / [best, familiar, familiar, best] - 1))
        show(f"  shortage {shortage}, {key} {size}", " ".join(f"{gap:+.2f}" for gap in gaps[-1]))
    for name, gap, most in zip(strategies, np.max(gaps, axis=0), (1.5, 1, 1, 10), strict=True):
        show(f"{name}, over the known cost: worst", f"{gap:.2f}%", gap <= most, f"at most {most}")


def fill_rates() -> None:
    for layout in ("one shop", "packs at the depot", "packs at every site"):
        rates = {}
        for pack in (1, 24, 120, 240, 480, 960):
            shop = {"delay": 2, "demand": {"mean": 20} | POISSON, "pack_size": pack}
            sites = [{"name": "shop"} | shop]
            if layout != "one shop":
                shop |= {"from": "depot", "pack_size": pack * (layout == "packs at every site")}
                sites = [{"name": "depot", "delay": 2, "pack_size": pack}, *({"name": name} | shop for name in "abc")]
            costs = {"holding_cost": 0.01, "shortage_cost": 1}
            scenario = Scenario(steps=730, warmup=30, plant={"whole_units": True}, defaults=costs, sites=sites)
            summary = compare(scenario, POLICIES, 16, tune=True).summary
            rates |= {(name, pack): rate for name, rate in summary["worst_fill_rate"].items()}
            show(f"  pack {pack}: costs", " ".join(f"{cost:.2f}" for cost in summary["cost"]))
        (name, pack), rate = min(rates.items(), key=lambda entry: entry[1])
        show(f"{layout}: worst shop, under {name} at {pack}", f"{rate:.4f}", rate >= 0.97, "at least 0.97")


if __name__ == "__main__":
    optima()
    fill_rates()
    finish()
