"""Random networks for property tests, down to one chain of one stage, with every option of the plant."""

from hypothesis import strategies as st

from scn_agents import Scenario
from scn_agents.control.strategies import STRATEGIES

names = st.sampled_from(list(STRATEGIES))


def amounts(low, high):
    return st.integers(4 * low, 4 * high).map(lambda quarters: quarters / 4)


def optional(**keys):
    return st.fixed_dictionaries({}, optional=keys)


@st.composite
def events(draw, chains, stages, steps):
    kind = draw(
        st.sampled_from(
            [
                *("transport-failure", "inventory-failure", "supplier-outage", "link-closure"),
                *("communication-loss", "demand-surge", "demand-shift"),
            ]
        )
    )
    site = st.tuples(st.sampled_from([f"chain-{i + 1}" for i in range(chains)]), st.integers(1, stages))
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


@st.composite
def scenarios(draw, linear=None, disturbed=True):
    chains, stages, steps = draw(st.integers(1, 3)), draw(st.integers(1, 3)), draw(st.integers(20, 130))

    def per_stage(values):
        return st.lists(values, min_size=stages, max_size=stages)

    recorded = st.randoms(use_true_random=False).map(lambda r: r.getrandbits(16))
    demand = st.one_of(
        st.fixed_dictionaries({"mean": amounts(0, 60), "distribution": st.sampled_from(["normal", "poisson"])}),
        st.fixed_dictionaries({"weekly": st.lists(amounts(0, 60), min_size=7, max_size=7)}),
        recorded.map(lambda k: {"values": [(k + t * t) % 47 for t in range(steps + 20)], "history": k % 21}),
    )
    chain = st.fixed_dictionaries(
        {
            "delays": per_stage(st.integers(1, 3)),
            "demand": demand,
            "target": per_stage(amounts(1, 150)),
            "perish_rate": per_stage(st.sampled_from([0.1, 0, 0.03, 0.5, 1])),
            "initial_stock": st.just({"uniform": [0, 300]}),
        },
        optional={
            "capacity": amounts(150, 220),
            "link_capacity": per_stage(amounts(10, 200)),
            "supplier_capacity": amounts(10, 200),
            "transport_loss": per_stage(amounts(0, 9)),
            "inventory_loss": amounts(0, 9),
            "initial_pipeline": st.just({"uniform": [0, 150]}),
            "true_demand_factor": amounts(0, 2),
            "true_transport_loss_factor": amounts(0, 2),
            "true_inventory_loss_factor": amounts(0, 2),
        },
    )
    plant = draw(optional(order_band=amounts(0, 2), shortage=st.just("backorder")))
    if disturbed:
        plant |= draw(optional(loss_at=st.just("dispatch"), whole_units=st.just(True)))
    plant["model"] = "linear" if (draw(st.integers(0, 4)) == 4 if linear is None else linear) else "physical"
    fluctuation = st.fixed_dictionaries({"cv": st.sampled_from([0.2, 0, 1]), "smoothing": st.sampled_from([0.3, 1])})
    return Scenario(
        steps=steps,
        step=draw(st.sampled_from(["1h", "1d", "5h", "1w"])),
        plant=plant,
        noise={"loss": draw(fluctuation), "demand": draw(fluctuation)},
        design={"method": "riccati", "link_price": 0.0002, "forecast_window": draw(st.integers(1, 6))},
        chains=draw(st.lists(chain, min_size=chains, max_size=chains)),
        events=draw(st.lists(events(chains, stages, steps), max_size=4 * disturbed)),
    )
