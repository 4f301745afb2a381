"""A depot and its shops, worked out by hand."""

import json
import logging

import numpy as np
import pytest
from helpers import history, tree
from pytest import approx

from scn_agents import (
    Coordinator,
    InputError,
    Inventory,
    Scenario,
    SupplyChainModel,
    compare,
    load_design,
    load_scenario,
)
from scn_agents.control.strategies import STRATEGIES
from scn_agents.simulation.rules.goods import ration

engines = pytest.mark.parametrize("engine", ["batch", "mesa"])


def first_step(engine, **values):
    scenario = tree(steps=1, noise=None, **values)
    run = history(scenario, Coordinator(scenario).design("lssc"), engine)
    return {key: value.ravel().tolist() for key, value in run.items()}


@engines
def test_a_short_depot_serves_its_customers_and_rations_the_rest(engine):
    short = {
        "sites__depot__initial_stock": 20,
        "sites__depot__initial_pipeline": 0,
        "sites__depot__demand": {"mean": 5},
    }
    assert first_step(engine, **short)["dispatched"][1:] == approx([5, 10])
    assert first_step(engine, plant__rationing="priority", **short)["dispatched"][1:] == [10, 5]
    closed = [{"kind": "link-closure", "at": 0, "duration": 1, "sites": ["a"]}]
    run = first_step(engine, events=closed, **short)
    assert (run["dispatched"][1:], run["shipped_short"][0], run["served"][0]) == ([0, 15], 15, 5)


def test_whole_units_go_to_the_largest_remainders_and_ties_in_order():
    rng = np.random.default_rng(0)
    for _ in range(300):
        wanted = rng.integers(0, 9, rng.integers(2, 7))
        units = int(rng.integers(0, max(1, wanted.sum())))
        expected, remainders = np.divmod(wanted * units, max(1, wanted.sum()))
        expected[np.argsort(-remainders, kind="stable")[: units - expected.sum()]] += 1
        claims, left = np.append(wanted, 0.0)[:, None], np.array([float(units)])
        ration(claims, len(wanted), left, False, True)
        assert (claims[:-1, 0].tolist(), left[0]) == (expected.tolist(), 0)


@engines
@pytest.mark.parametrize(("terms", "moved"), [({}, 10), ({"capacity": 4}, 4), ({"reserve": 37}, 3)])
def test_a_lane_moves_the_least_of_lack_spare_and_capacity(engine, terms, moved):
    lanes = [{"from": "a", "to": "b", "both_ways": True, "cost": 2, **terms}]
    run = first_step(engine, transfers=lanes, sites__b__initial_stock=0, sites__b__initial_pipeline=[10, 99])
    assert (run["transferred"], run["transfer_cost"][2], run["served"]) == ([0, 0, moved], 2 * moved, [10, 10 + moved])
    assert run["stock"][1] == 40 - moved


def test_a_demand_event_strikes_at_and_below_its_site():
    def demand(site):
        return first_step("batch", events=[{"kind": "demand-shift", "at": 0, "factor": 2, "sites": [site]}])["demand"]

    assert (demand("depot"), demand("b")) == ([20, 40], [10, 40])


def test_derived_targets_and_correlated_draws():
    spread = {"sites__a__demand__sd": 3, "sites__b__demand__sd": 4, "defaults__target": None, "noise": None}
    assert tree(**spread).flat.target == approx(1.645 * np.array([5 * 3**0.5, 3 * 2**0.5, 4 * 3**0.5]))
    joined = tree(steps=3000, **spread).with_values({"noise.demand.correlation": 0.5})
    assert joined.flat.target[0] == approx(1.645 * (3 * 37) ** 0.5)
    demand = history(joined, Coordinator(joined).design("lssc"), runs=range(16))["demand"].transpose(1, 0, 2)
    assert np.cov(demand.reshape(2, -1)) == approx(np.array([[9, 6], [6, 16]]), rel=0.03)


@engines
def test_warmup_is_left_out_of_every_mean(engine):
    def results(**values):
        scenario = tree(defaults__holding_cost=1, defaults__shortage_cost=3, defaults__initial_stock=0, **values)
        return compare(scenario, ["base-stock"], 2, engine=engine)

    whole, start, rest = (
        each.per_run[["cost", "capmae", "tracking"]] for each in (results(), results(steps=10), results(warmup=10))
    )
    assert (30 * rest + 10 * start).to_numpy() == approx(40 * whole.to_numpy())
    assert results(warmup=10).summary["fill_rate"].iloc[0] > results().summary["fill_rate"].iloc[0]


def test_groups_decide_who_agrees():
    stocks = {"sites__a__initial_stock": 60, "steps": 1}
    by_tier, apart = (compare(tree(**stocks, **more), ["lssc"], 1) for more in ({}, {"sites__a__group": "tier 0"}))
    assert [each.summary["capmae"].iloc[0] for each in (by_tier, apart)] == approx([100 * 20 / 120, 0])


def test_results_name_the_worst_site_and_warn_of_spilling(cli, caplog):
    scenario = tree(sites__a__link_capacity=1, sites__a__initial_stock=0, sites__depot__capacity=40)
    with caplog.at_level(logging.WARNING):
        results = compare(scenario.with_values({"defaults.waste_cost": 1}), ["lssc"], 4)
    sites = results.sites.set_index("site")
    assert "spilled over capacity under lssc: at worst 9 a step at depot" in caplog.text
    assert (sites.loc["depot", "shipped_short"], sites["cost"].sum()) == approx((9, results.summary["cost"].iloc[0]))
    results.save("out")
    with open("out/summary.json") as stream:
        entry = json.load(stream)["strategies"]["lssc"]
    assert (entry["worst_site"], entry["worst_fill_rate"]) == ("a", approx(sites.loc["a", "fill_rate"]))
    assert entry["worst_fill_rate"] < 0.15 < 0.6 < entry["fill_rate"]


@pytest.mark.parametrize("name", STRATEGIES)
def test_every_strategy_runs_on_a_tree_from_its_file(name):
    scenario = tree(defaults__perish_rate=0.1, defaults__holding_cost=0.1, defaults__shortage_cost=1)
    design = Coordinator(scenario).design(name)
    design.save("design.json")
    assert load_design("design.json") == design
    assert (design.format, design.links) == (2 if design.chains[0].level is None else 3, 0)
    assert (design.certified_gamma_squared is not None) == (name in ("dcc-c", "dcc-u", "sparse", "adaptive"))
    assert compare(scenario, [design], 2).summary["fill_rate"].iloc[0] > 0.9


def test_a_design_follows_sites_that_changed_places():
    scenario = tree(sites__b__delay=1)
    depot, a, b = scenario.to_dict()["sites"]
    design = Coordinator(scenario).design("base-stock")
    used = compare(scenario.with_values({"sites": [depot, b, a]}), [design], 2).designs["base-stock"]
    assert list(used.levels["level"]) == list(design.levels["level"].iloc[[0, 2, 1]])


@engines
def test_a_large_tree_keeps_its_gain_sparse(engine):
    shops = [{"name": n, "from": "depot", "demand": {"mean": 5}} for n in range(400)]
    scenario = tree(
        sites=[{"name": "depot"}, *shops], defaults__delay=1, steps=4, defaults__initial_stock=39, noise=None
    )
    Coordinator(scenario).design("echelon-base-stock").save("design.json")
    design = load_design("design.json")
    assert design.chains[0].gain.nnz == 802 + 800
    assert history(scenario, design, engine)["order"][0, :2, 0] == approx([2000 + 401, 6])


def test_a_rule_of_ones_own_reads_its_tree():
    class PassOn(Inventory):
        def decide_order(self):
            own = self.chain.customer
            assert (own is None) == (self.supplier is None) == bool(self.supplied)
            assert own is None or own.order == self.last_request
            return self.last_request

    scenario = tree()
    model = SupplyChainModel(scenario, Coordinator(scenario).design("lssc"), rng=0, inventory=PassOn)
    model.fail("inventory-failure", "b")
    model.run()
    orders = model.history().query("kind == 'inventory'").pivot(index="step", columns="site", values="order")
    assert orders["depot"][1:].to_numpy() == approx((orders["a"] + orders["b"])[:-1].to_numpy())
    assert [site.name for site in model.sites["depot"].supplied] == ["a", "b"]


def test_chains_of_unequal_length_and_sites_stand_in_one_file():
    chains = [{"name": "x", "delays": [1, 2, 1], "shortage_cost": [1, 2, 3]}, {"name": "y", "delays": [2]}]
    network = (
        Scenario(defaults={"demand": {"mean": 4}}, chains=chains, sites=[{"name": "St. Z", "from": "x/2", "delay": 1}])
        .with_values({"sites.St. Z.demand.mean": 6})
        .flat
    )
    assert network.names == ("x/1", "x/2", "x/3", "St. Z", "y/1")
    assert network.steady_order.tolist() == [10, 10, 4, 6, 4]
    assert network.costs["short_shipment_cost"].tolist() == [1, 2, 0, 0, 0]
    assert [network.group_names[group] for group in network.group] == [f"tier {k}" for k in (2, 1, 0, 0, 0)]


@pytest.mark.parametrize(
    ("setting", "parts"),
    [
        ("sites.Depot.from=Lake", ["sites.Depot.from = 'Lake'", "Depot ← Lake ← Depot", "Remove from"]),
        ("sites.Lake.from=Lake", ["sites.Lake.from = 'Lake'", "cycle"]),
        ("sites.Lake.from=Depto", ["sites.Lake.from = 'Depto'", "Did you mean 'Depot'"]),
        ("sites.Lake.name=Kiln", ["sites[12].name = 'Kiln'", "twice"]),
        ("sites.Lake.demand=none", ["sites.Lake.demand is missing", "supplies no site"]),
        ("sites.Lake.delay=0", ["sites.Lake.delay = 0", "whole number"]),
        ("sites.Lake.delay=none", ["sites.Lake.delay is missing"]),
        ("sites.Lake.delays=[1]", ["sites.Lake.delays", "Write delay"]),
        ("sites.Lake.target=[1, 2]", ["sites.Lake.target = [1.0, 2.0]", "one value"]),
        ("sites.Lake.supplier_capacity=4", ["sites.Lake.supplier_capacity = 4", "link_capacity"]),
        ("sites.Depot.initial_pipeline=[1, 2]", ["sites.Depot.initial_pipeline = [1.0, 2.0]", "delay of 3"]),
        ("transfers.0.to=Abbey", ["transfers[0].to = 'Abbey'", "two different"]),
        ("transfers.0.to=Depot", ["transfers[0].to = 'Depot'", "no customers"]),
        ("transfers.0.from=Depot", ["transfers[0].from = 'Depot'", "both_ways"]),
        ("transfers.0.to=Brige", ["transfers[0].to", "Did you mean 'Bridge'"]),
        ("events=[{kind='supplier-outage', at=1, duration=1, sites=['Lake']}]", ["'Lake'", "top site, 'Depot'"]),
        ("events=[{kind='inventory-failure', at=1, sites=[['Depot', 2]]}]", ["12 sites at stage 2"]),
        ("warmup=364", ["warmup = 364", "Lower it"]),
    ],
)
def test_mistakes_name_the_site_the_value_and_the_remedy(cli, setting, parts):
    message = cli("check", "depot", "--set", setting, status=2).err
    assert [part for part in parts if part not in message] == []


def test_sizes_beyond_the_limits_are_refused():
    with pytest.raises(InputError, match="200,001, over the limit of 200,000"):
        tree(sites=[{}] * 200_001)
    with pytest.raises(InputError, match="100,001, over the limit"):
        tree(transfers=[{}] * 100_001)
    with pytest.raises(InputError, match="depth of 51"):
        tree(sites=[{"name": n, "delay": 1} | ({"from": n - 1} if n else {}) for n in range(51)])


DEPOT_ROWS = [
    ("depot", "base-stock", {}, [430.62191, 0.96242, 27.91859, 88.55374]),
    ("depot", "echelon-base-stock", {}, [420.20166, 0.96242, 27.91859, 76.82240]),
    ("depot", "base-stock", {"plant.shortage": "lost"}, [328.90872, 0.92862, 21.80763, 92.55459, 0.97158]),
    ("depot", "base-stock", {"plant.rationing": "priority"}, [450.34648, 0.89178, 31.76673, 102.60327, 0.54684]),
    ("depot", "base-stock", {"plant.shortage": "backorder"}, [355.86367, 0.93282, 27.54490, 114.57642, 0.98052]),
    ("depot-transfers", "base-stock", {"plant.shortage": "lost"}, [247.26736, 0.95957, 18.85569, 91.84953, 0.97196]),
]


@engines
@pytest.mark.parametrize(("file", "strategy", "values", "expected"), DEPOT_ROWS)
def test_a_depot_and_twelve_bakeries(shared, engine, file, strategy, values, expected):
    scenario = load_scenario(shared / f"scenarios/{file}.toml", values and values | {"sites.depot.base_stock": 9000})
    results = compare(scenario, [strategy], 1, engine=engine)
    found = [*results.summary.iloc[0][["cost", "fill_rate", "capmae", "tracking"]], results.sites["fill_rate"].iloc[-1]]
    assert found[: len(expected)] == approx(expected, abs=5.1e-6)


def test_pooling():
    shop = {
        "delay": 1,
        "demand": {"mean": 50, "sd": 8},
        "base_stock": 106.6,
        "holding_cost": 0.18,
        "shortage_cost": 0.7,
    }
    scenario = Scenario(
        steps=5000,
        plant={"shortage": "backorder"},
        sites=[shop | {"name": name} for name in "ab"],
        transfers=[{"from": "a", "to": "b", "both_ways": True}],
    )
    assert compare(scenario, ["base-stock"], 64).summary["cost"].iloc[0] == approx(3.99, rel=0.01)
