"""Shelf life, two sources, one supplier and uncertain lead times, against known costs. Usage: supply.py [PART …]

Demand is Poisson and units are whole. The optima are from value iteration.
"""

import sys

from support.targets import finish, show

from scn_agents import Scenario, compare

SHELF_LIFE = [
    # holding, shortage, waste, life, delay; the optimum and the best base stock, for the oldest and the newest first
    (1, 9, 5, 2, 1, (6.0234, 6.3527), (8.5606, 10.0423)),
    (1, 9, 5, 2, 2, (6.3348, 7.0363), (8.5606, 11.3449)),
    (1, 9, 5, 3, 1, (5.1193, 5.2315), (7.0495, 7.7144)),
    (1, 9, 5, 4, 1, (4.9152, 4.9814), (6.3369, 6.7769)),
    (0, 100, 100, 3, 1, (23.2582, 24.6034), (75.8469, 84.8992)),
    (0, 100, 100, 3, 2, (29.0163, 32.3381), (91.4943, 106.4469)),
    (0, 100, 100, 4, 1, (9.0917, 9.6520), (56.3500, 65.0312)),
]
TWO_SOURCES = [
    (3, 9, 1, 6.4384, 6.4867),
    (3, 39, 5, 9.5488, 9.5865),
    (4, 9, 1, 6.5513, 6.6550),
    (4, 39, 5, 10.0647, 10.1663),
]
"""The regular delay, backlog cost and premium; the optimum and the best dual index."""
ONE_SUPPLIER = [([(4, 1, 9, 0)] * 2, 20, 22.9597), ([(5, 1, 19, 10), (3, 1, 19, 10)], 75, 45.2635)]
"""Each product's mean and its costs of holding, backlog and its line; the supplier's order cost; the optimum."""
LEAD_TIMES = [([3], 8.1864), ([2, 3, 4], 10.3903), ([1, 2, 3, 4, 5], 11.7963)]


def site(mean: float, holding: float, shortage: float, name: str = "shop", **keys: object) -> dict:
    demand = {"mean": mean, "distribution": "poisson"}
    return {"name": name, "demand": demand, "holding_cost": holding, "shortage_cost": shortage, **keys}


def check(case: str, sites: list[dict], shortage: str, known: dict[str, tuple[float, float]], **keys: object) -> None:
    """`known` has for each strategy a cost, and the percent by which it may be exceeded."""
    plant = {"whole_units": True, "shortage": shortage}
    scenario = Scenario(step="1d", steps=10_100, warmup=100, plant=plant, sites=sites, **keys)
    tuned = compare(scenario, list(known), 128, tune=True).summary["cost"]
    untuned = compare(scenario, list(known), 64).summary["cost"]
    for name, (cost, most) in known.items():
        over, before = (100 * (costs[name] / cost - 1) for costs in (tuned, untuned))
        show(f"{case}: {name}", f"{over:+.2f}%", over <= most, f"at most {most:g}; untuned {before:+.0f}%")


def shelf_life() -> None:
    for holding, shortage, waste, life, delay, *figures in SHELF_LIFE:
        for take, (optimum, base_stock) in zip(("oldest", "newest"), figures, strict=True):
            shop = site(4, holding, shortage, waste_cost=waste, shelf_life=life, delay=delay, customers_take=take)
            case = f"shortage {shortage}, life {life}, delay {delay}, {take}"
            check(case, [shop], "lost", {"projected": (optimum, 2), "base-stock": (base_stock, 1)})


def two_sources() -> None:
    for delay, backlog, premium, optimum, dual_index in TWO_SOURCES:
        shop = site(4, 1, backlog, delay=delay, express={"delay": 1, "extra_cost": premium})
        known = {"projected": (optimum, 1.5), "base-stock": (dual_index, 0.7)}
        check(f"delay {delay}, backlog {backlog}, premium {premium}", [shop], "backorder", known)


def one_supplier() -> None:
    for products, order_cost, optimum in ONE_SUPPLIER:
        sites = [
            site(*costs, name=f"product {number}", fixed_order_cost=line, delay=1, supplier="Mill")
            for number, (*costs, line) in enumerate(products)
        ]
        known, suppliers = (
            dict.fromkeys(("projected", "s-S"), (optimum, 2)),
            [{"name": "Mill", "order_cost": order_cost}],
        )
        check(f"order cost {order_cost}", sites, "backorder", known, suppliers=suppliers)


def lead_times() -> None:
    for delays, base_stock in LEAD_TIMES:
        shop = site(5, 1, 9, delay_chances={str(delay): 1 / len(delays) for delay in delays})
        # With one lead time base stock is the optimum, and the two can differ only by sampling error.
        known = {"projected": (base_stock, 0.2 * (len(delays) == 1)), "base-stock": (base_stock, 1)}
        check(f"lead times {delays}", [shop], "backorder", known)


if __name__ == "__main__":
    for part in (shelf_life, two_sources, one_supplier, lead_times):
        if part.__name__ in sys.argv or len(sys.argv) == 1:
            part()
    finish()
