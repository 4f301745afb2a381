"""Shelf life, uncertain lead times, express sources and suppliers' terms, in runs small enough to follow by hand."""

import numpy as np
import pytest
from helpers import history
from hypothesis import given
from networks import names, scenarios
from pytest import approx

from scn_agents import Coordinator, InputError, Scenario, SupplyChainModel, compare, load_design
from scn_agents.simulation.agents.inventory import Inventory
from scn_agents.simulation.lead_times import LeadTimes

ENGINES = pytest.mark.parametrize("engine", ["batch", "mesa"])
POISSON = {"mean": 4, "distribution": "poisson"}


def shop(name="shop", **keys):
    return {"name": name, "delay": 1, "initial_stock": 0, "initial_pipeline": 0} | keys


def run(sites, engine, strategy="base-stock", **keys):
    scenario = Scenario(step="1d", sites=sites, **keys)
    found = history(scenario, Coordinator(scenario).design(strategy), engine)
    return {name: values[..., 0] for name, values in found.items()}


@ENGINES
@pytest.mark.parametrize(("take", "expired"), [("oldest", 2), ("newest", 6)])
def test_what_is_left_after_its_last_step_expires(engine, take, expired):
    # 6 can be sold in step 0 only, and the 5 that then arrive in step 1 too.
    site = shop(shelf_life=2, customers_take=take, initial_stock=6, initial_pipeline=5, base_stock=-99)
    found = run([site | {"demand": {"values": [4]}}], engine)
    assert (found["expired"][0], found["stock"][0], found["held"][0]) == (expired, 7 - expired, 7 - expired)


@ENGINES
def test_goods_keep_their_date_and_none_is_shipped_to_arrive_out_of_date(engine):
    # The depot's 10 can be sold until step 1. They can reach the near shop by then, and not the far one.
    nothing = {"from": "depot", "demand": {"values": [0, 1, 1]}}
    near, far = shop("near", base_stock=4, **nothing), shop("far", delay=2, base_stock=4, **nothing)
    found = run([shop("depot", shelf_life=3, initial_stock=10, base_stock=-99), near, far], engine)
    assert found["dispatched"].tolist() == [0, 4, 0] and found["expired"].tolist() == [6, 3, 0]
    assert found["served"].tolist() == [[0, 0], [1, 0], [0, 0]]


@given(scenarios(linear=False, supply=True), names)
def test_no_unit_is_sold_out_of_date(scenario, name):
    """Judged without the engine's dates: what a tree holds and sells must have reached its top within a life."""
    network = scenario.flat
    model = SupplyChainModel(scenario, Coordinator(scenario, cache=False).design(name), 0, collect=False)
    sites, lives = list(model.sites.values()), network.supply.shelf_life
    arrived = [np.array([site.stock for site in sites])]
    while model.running:
        model.step()
        links = [site.link for site in sites]
        arrived.append(np.array([link.delivered + (link.express.delivered if link.express else 0) for link in links]))
        for number in np.flatnonzero(lives):
            # One step after their last, all goods must be gone. So what is left came in the last life − 1 steps.
            recent = np.sum(arrived[max(0, len(arrived) - lives[number] + 1) :], axis=0, initial=0)
            slack = network.plant.whole_units * lives[number] / 2 + 1e-6
            assert sites[number].stock <= np.broadcast_to(recent, len(sites))[number] + slack
            if network.forest.depth[number] == 1 and model.t > lives[number]:
                tree = network.forest.tree == network.forest.tree[number]
                held = sum(
                    site.stock + sum(site.link.queue) * (site.supplier is not None) for site in np.array(sites)[tree]
                )
                assert held <= np.broadcast_to(recent, len(sites))[number] + slack * tree.sum()


def test_lead_times_follow_their_chances_and_belong_to_the_site():
    sites = [shop(name, delay=None, delay_chances={2: 0.2, 5: 0.8}, demand=POISSON) for name in "ab"]
    both, alone = (Scenario(sites=own).flat for own in (sites, sites[1:]))
    drawn = LeadTimes(both, 0, range(2), 2).draw(range(20_000))
    assert both.forest.delays.tolist() == [4, 4] and set(drawn.ravel()) == {2, 5}
    assert (drawn == 2).mean(axis=0) == approx(0.2, abs=0.01)
    assert np.abs(np.corrcoef(drawn.reshape(-1, 4).T) - np.eye(4)).max() < 0.03
    assert (LeadTimes(alone, 0, [1], 1).draw(range(50, 90))[:, 0, 0] == drawn[50:90, 1, 1]).all()


def test_a_deviation_gives_a_rounded_gamma_distribution():
    supply = Scenario(sites=[shop(delay=10, delay_sd=3, demand=POISSON)]).flat.supply
    mean, variance, _ = supply.lead_time_moments(np.array([10]))
    assert (mean[0], variance[0]) == approx((10, 9 + 1 / 12), rel=0.005)


def test_a_rule_sees_a_shipments_age_and_not_its_draw():
    class Once(Inventory):
        def decide_order(self):
            seen.append(list(self.link.slots))
            return 7.0 * (self.model.t == 0)

    seen = []
    scenario = Scenario(steps=7, sites=[shop(delay=3, delay_chances={5: 1}, demand={"mean": 0})])
    SupplyChainModel(scenario, Coordinator(scenario).design("lssc"), 0, inventory=Once).run()
    assert seen == [[0, 0, 0], [0, 0, 7], [0, 7, 0], [7, 0, 0], [7, 0, 0], [7, 0, 0], [0, 0, 0]]


@ENGINES
def test_the_dual_index_orders_express_first(engine):
    site = shop(delay=3, initial_stock=2, initial_pipeline=[1, 3, 5], demand={"values": [0, 0]}, pack_size=4)
    site |= {"express": {"delay": 1, "extra_cost": 2}, "express_base_stock": 9, "base_stock": 22}
    found = run([site], engine, plant={"shortage": "backorder"})
    assert found["order"][:, 0].tolist() == [8, 0] and (found["express"][0], found["express_cost"][0]) == (3, 6)
    assert found["stock"][0] == 2 + 1 + 3 + 3


@ENGINES
@pytest.mark.parametrize(("min_value", "orders", "paid"), [(35, [10, 5, 0], [20, 20, 0]), (36, [0, 0, 0], [0, 0, 0])])
def test_a_suppliers_minimum_and_its_shared_cost(engine, min_value, orders, paid):
    sites = [
        shop(name, supplier="Mill", unit_cost=cost, base_stock=level, demand={"values": [1]})
        for name, cost, level in (("a", 2, 10), ("b", 3, 5), ("c", 1, 0))
    ]
    found = run(sites, engine, suppliers=[{"name": "mill", "order_cost": 40, "min_value": min_value}])
    assert found["order"][0].tolist() == orders and found["supplier_cost"].tolist() == paid


@pytest.mark.parametrize("strategy", ["projected", "s-S"])
def test_joint_orders_reach_the_minimum_on_the_suppliers_days(strategy):
    costs = {"supplier": "Mill", "holding_cost": 0.02, "shortage_cost": 2, "demand": POISSON}
    sites = [shop(name, unit_cost=cost, pack_size=pack, **costs) for name, cost, pack in (("a", 2, 6), ("b", 5, 1))]
    mill = {"name": "Mill", "min_value": 400, "order_days": ["mon", "thu"]}
    found = run(sites, "batch", strategy, steps=300, plant={"whole_units": True}, suppliers=[mill])
    values = found["order"] @ [2, 5]
    assert values[values > 0].min() >= 400 and set(np.flatnonzero(values) % 7) == {0, 3}
    assert found["served"].sum() > 0.97 * found["demand"].sum()


def costs(sites, shortage, strategies, **keys):
    plant = {"whole_units": True, "shortage": shortage}
    scenario = Scenario(step="1d", steps=5100, warmup=100, plant=plant, sites=sites, **keys)
    return compare(scenario, strategies, 64, tune=True).summary["cost"].tolist()


def test_shelf_life_against_a_known_optimum(short_search):
    site = shop(shelf_life=2, delay=2, holding_cost=1, shortage_cost=9, waste_cost=5, demand=POISSON)
    assert costs([site], "lost", ["projected"]) == approx([6.3348], rel=0.01)


def test_two_sources_against_a_known_optimum(short_search):
    site = shop(delay=4, holding_cost=1, shortage_cost=9, express={"delay": 1, "extra_cost": 1}, demand=POISSON)
    assert costs([site], "backorder", ["projected", "base-stock"]) == approx([6.5513, 6.6550], rel=0.007)


def test_one_supplier_against_a_known_optimum(short_search):
    sites = [shop(name, supplier="Mill", holding_cost=1, shortage_cost=9, demand=POISSON) for name in "ab"]
    found = costs(sites, "backorder", ["projected", "s-S"], suppliers=[{"name": "Mill", "order_cost": 20}])
    assert found == approx([22.9597] * 2, rel=0.02)


def test_a_saved_design_keeps_its_express_level_when_sites_change_places():
    sites = [
        shop(
            name,
            delay=3,
            express={"delay": 1},
            express_base_stock=level,
            holding_cost=1,
            shortage_cost=9,
            demand=POISSON,
        )
        for name, level in (("a", 5), ("b", 11))
    ]
    Coordinator(Scenario(sites=sites)).design("base-stock").save("design.json")
    other = Scenario(steps=5, sites=[site | {"express_base_stock": None} for site in sites[::-1]])
    used = compare(other, [load_design("design.json")], 1).designs["base-stock"]
    assert used.format == 3 and used.levels["express_level"].tolist() == [11, 5]


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"delay_chances": {2: 0.5, 3: 0.4}}, "the chances sum to 0.9. Make them sum to 1"),
        ({"delay_chances": {0: 1}}, "is no lead time"),
        ({"delay_chances": {2: 1}, "delay_sd": 1}, "stands beside delay_chances"),
        ({"express": {"delay": 2}}, "express.delay = 2 is not shorter than the delay of 2"),
        ({"from": "depot", "express": {"delay": 1}}, "is for a site without from"),
        ({"from": "depot", "supplier": "Mill"}, "supplier = 'Mill' is for a site without from"),
        ({"supplier": "Mill"}, "unit_cost is missing, and the min_value = 5"),
        ({"shelf_life": 0}, "give a whole number from 1"),
    ],
)
def test_bad_values(keys, message):
    depot = shop("depot", demand=POISSON, supplier="Mill", unit_cost=1)
    with pytest.raises(InputError, match=message):
        Scenario(sites=[depot, shop(delay=2, demand=POISSON, **keys)], suppliers=[{"name": "Mill", "min_value": 5}])


def test_a_minimum_value_of_goods_that_cost_nothing_is_refused_for_that():
    site = shop(demand=POISSON, supplier="Mill", unit_cost=0)
    with pytest.raises(InputError, match="unit_cost = 0, and the min_value = 5"):
        Scenario(sites=[site], suppliers=[{"name": "Mill", "min_value": 5}])


def test_warnings():
    sites = [shop("depot", shelf_life=2), shop(delay=2, demand=POISSON, **{"from": "depot"})]
    assert "would expire before they reach these sites" in Scenario(sites=sites).flat.warnings[0]
    assert "have no effect" in Scenario(sites=sites, plant={"model": "linear"}).flat.warnings[0]
