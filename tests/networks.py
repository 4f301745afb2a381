"""Random forests for property tests, down to one site, with every option of the plant."""

from hypothesis import strategies as st

from scn_agents import Scenario
from scn_agents.control.strategies import STRATEGIES

names = st.sampled_from(list(STRATEGIES))
KINDS = [
    *("transport-failure", "inventory-failure", "supplier-outage", "link-closure", "late-delivery"),
    *("communication-loss", "demand-surge", "demand-shift"),
]


def amounts(low, high):
    return st.integers(4 * low, 4 * high).map(lambda quarters: quarters / 4)


def optional(**keys):
    return st.fixed_dictionaries({}, optional=keys)


@st.composite
def events(draw, sites, steps):
    kind = draw(st.sampled_from(KINDS))
    site = st.sampled_from([site["name"] for site in sites if kind != "supplier-outage" or "from" not in site])
    times = [{"at": draw(st.integers(0, steps - 1))}, {"at": {"uniform": [0, steps]}}]
    event = {"kind": kind} | draw(st.sampled_from(times + [{"rate": 0.1}] * (kind != "demand-shift")))
    event |= draw(st.sampled_from([{"count": 1}, {"count": 3, "distinct": False}, {"sites": [draw(site)]}]))
    if not kind.endswith(("failure", "shift")):
        event["duration"] = draw(st.integers(1, 9))
    if kind.startswith("demand"):
        event["factor"] = draw(amounts(0, 3))
    if kind == "communication-loss":
        event |= draw(optional(**{"from": site}))
    return event


def demands(steps):
    recorded = st.randoms(use_true_random=False).map(lambda r: r.getrandbits(16))
    return st.one_of(
        st.fixed_dictionaries({"mean": amounts(0, 60), "distribution": st.sampled_from(["normal", "poisson"])}),
        st.fixed_dictionaries({"mean": amounts(1, 60), "sd": amounts(0, 30)}),
        st.fixed_dictionaries({"weekly": st.lists(amounts(0, 60), min_size=7, max_size=7)}),
        recorded.map(lambda k: {"values": [(k + t * t) % 47 for t in range(steps + 20)], "history": k % 21}),
        recorded.map(
            lambda k: {
                "values": [k * t % 31 for t in range(steps + 20)],
                "history": 20,
                "in_stock": [(k + t) % 5 > 0 for t in range(steps + 20)],
            }
        ),
    )


@st.composite
def suppliers(draw, chains_only):
    """For each site the one above it, or None."""
    if chains_only or draw(st.integers(0, 3)) == 0:
        chains, stages = draw(st.integers(1, 3)), draw(st.integers(1, 3))
        return [site - 1 if site % stages else None for site in range(chains * stages)]
    return [draw(st.sampled_from([*range(site), *range(site), None])) for site in range(draw(st.integers(2, 7)))]


@st.composite
def scenario_keys(draw, linear=None, disturbed=True, chains_only=False, supply=False):
    steps, above = draw(st.integers(20, 130)), draw(suppliers(chains_only))
    required = {
        "delay": st.integers(1, 3),
        "target": amounts(1, 150),
        "perish_rate": st.sampled_from([0.1, 0, 0.03, 0.5, 1]),
        "initial_stock": st.just({"uniform": [0, 300]}),
    }
    extra = {
        "capacity": amounts(150, 220),
        "link_capacity": amounts(10, 200),
        "transport_loss": amounts(0, 9),
        "inventory_loss": amounts(0, 9),
        "initial_pipeline": st.just({"uniform": [0, 150]}),
        "true_transport_loss_factor": amounts(0, 2),
        "true_inventory_loss_factor": amounts(0, 2),
    }
    if not chains_only and disturbed:
        extra |= {"true_delay": st.integers(1, 4), "true_perish_rate": st.sampled_from([0, 0.2])}
    if not chains_only:
        extra |= {"review_period": st.integers(1, 4), "min_order": amounts(0, 40), "pack_size": amounts(0, 12)}
        extra |= {"group": st.sampled_from("ab"), "true_demand_factor": amounts(0, 2)}
    if supply:
        extra.pop("true_delay", None)
        extra |= {"shelf_life": st.integers(1, 7), "customers_take": st.sampled_from(["oldest", "newest"])}
        extra |= {"delay_chances": st.sampled_from([{"1": 0.5, "3": 0.5}, {"2": 0.25, "3": 0.25, "5": 0.5}, {"2": 1}])}
        extra |= {"holding_cost": amounts(0, 1), "shortage_cost": amounts(2, 20), "waste_cost": amounts(0, 3)}
        required["perish_rate"] = st.sampled_from([0, 0, 0.1])
    sites = []
    for number, supplier in enumerate(above):
        site = {"name": f"s{number}"} | draw(st.fixed_dictionaries(required, optional=extra))
        site |= draw(optional(supplier_capacity=amounts(10, 200))) if supplier is None else {"from": f"s{supplier}"}
        if supply and supplier is None:
            site |= {"unit_cost": draw(amounts(0, 3))} | draw(optional(supplier=st.sampled_from("xxy")))
            if site["delay"] > 1 and draw(st.booleans()):
                site["express"] = {"delay": draw(st.integers(1, site["delay"] - 1)), "extra_cost": draw(amounts(0, 2))}
        if number not in above or (not chains_only and draw(st.integers(0, 3)) == 0):
            site["demand"] = draw(demands(steps))
        sites.append(site)
    ends = [{"from": a["name"], "to": b["name"]} for a in sites for b in sites if a is not b and "demand" in b]
    terms = optional(capacity=amounts(0, 20), reserve=amounts(0, 30), cost=amounts(0, 1))
    lanes = st.lists(st.builds(dict.__or__, st.sampled_from(ends), terms), max_size=4) if ends else st.just([])
    plant = draw(optional(order_band=amounts(0, 2), shortage=st.just("backorder"), rationing=st.just("priority")))
    if disturbed:
        plant |= draw(optional(loss_at=st.just("dispatch"), whole_units=st.just(True)))
    plant["model"] = "linear" if (draw(st.integers(0, 4)) == 4 if linear is None else linear) else "physical"
    fluctuation = st.fixed_dictionaries({"cv": st.sampled_from([0.2, 0, 1]), "smoothing": st.sampled_from([0.3, 1])})
    return {
        "steps": steps,
        "step": draw(st.sampled_from(["1h", "1d", "5h", "1w"])),
        "plant": plant,
        "noise": {"loss": draw(fluctuation), "demand": draw(fluctuation) | draw(optional(correlation=amounts(0, 1)))},
        "design": {"method": "riccati", "link_price": 0.0002, "forecast_window": draw(st.integers(1, 6))},
        "sites": sites if chains_only else draw(st.permutations(sites)),
        "transfers": draw(lanes),
        "suppliers": [
            {"name": name} | draw(optional(order_cost=amounts(0, 60), min_value=amounts(0, 200)))
            for name in sorted({site["supplier"] for site in sites if "supplier" in site})
        ],
        "events": draw(st.lists(events(sites, steps), max_size=4 * disturbed)),
    }


def scenarios(**options):
    return scenario_keys(**options).map(lambda keys: Scenario(**keys))
