"""Tiny stories, worked out by hand."""

import numpy as np
import pytest
from helpers import history, small
from pytest import approx
from scipy import stats

from scn_agents import Coordinator, InputError, Inventory, Scenario, SupplyChainModel, compare
from scn_agents.simulation.inputs import Inputs, Stream, _poisson


@pytest.fixture(params=["batch", "mesa"])
def story(request):
    def tell(strategy="lssc", events=(), plant=None, steps=6, **chain):
        keys = {"delays": [2], "target": 15, "demand": {"mean": 10}} | chain
        scenario = Scenario(steps=steps, plant=plant or {}, events=events, chains=[keys])
        run = history(scenario, Coordinator(scenario).design(strategy), request.param)
        stock = run["error"] + scenario.network.target.reshape(-1, 1)
        return {key: value.squeeze().round(9).tolist() for key, value in (run | {"stock": stock}).items()}

    return tell


def event(kind, at=1, **more):
    return [{"kind": kind, "at": at, "sites": [["chain-1", 1]], **more}]


def test_failures_happen_before_the_step_is_recorded(story):
    assert story(events=event("inventory-failure"))["stock"] == [15, 0, 0, 0, 0, 0]
    run = story(events=event("transport-failure"))
    assert (run["stock"], run["served"], run["lost"]) == ([15, 15, 5, 0, 0, 0], [10, 10, 5, 10, 10, 10], 20)


def test_an_outage_loses_its_orders_or_owes_them(story):
    outage = event("supplier-outage", duration=2)
    assert story(events=outage, steps=7)["stock"] == [15, 15, 15, 15, 5, 0, 0]
    assert story(events=outage, steps=7, plant={"shortage": "backorder"})["stock"] == [15, 15, 15, 15, 5, -5, 15]


def test_a_closed_link_holds_its_goods_and_takes_no_more(story):
    run = story(events=event("link-closure", duration=2), target=50, steps=7)
    assert (run["stock"], run["dispatched"], run["lost"]) == ([50, 50, 40, 30, 40, 30, 30], 50, 0)


def test_backorders_are_served_first_and_counted_by_the_controller(story):
    surge = event("demand-surge", duration=1, factor=5)
    run = story("base-stock", surge, {"shortage": "backorder"})
    assert run["demand"] == [10, 50, 10, 10, 10, 10]
    assert run["stock"] == [15, 15, -25, -25, -25, 15]
    assert run["order"] == [10, 10, 50, 10, 10, 10]
    assert run["served"] == [10, 25, 0, 0, 10, 10]
    assert run["short"] == 75


def test_capacities(story):
    assert story(supplier_capacity=8)["dispatched"] == story(link_capacity=8)["dispatched"] == 48
    run = story(capacity=20, initial_pipeline=30)
    assert (run["stock"][:3], run["spilled"]) == ([15, 20, 20], 35)


def test_the_band_stays_around_the_plan(story):
    run = story("base-stock", event("demand-shift", at=0, factor=2), {"order_band": 0.2})
    assert run["order"] == [10, 12, 12, 12, 12, 12]


def test_whole_units_round_halves_up(story):
    assert story(plant={"whole_units": True}, demand={"mean": 2.5}, initial_stock=14.5)["stock"][:2] == [15, 15]


def test_s_S_orders_in_batches(story):
    assert story("s-S", reorder_point=25, order_up_to=55, steps=8)["order"] == [0, 30, 0, 0, 30, 0, 0, 30]


def test_s_S_reorders_when_only_S_is_given(story):
    assert story("s-S", order_up_to=60, holding_cost=0.1, fixed_order_cost=80, steps=30)["short"] == 0


@pytest.mark.parametrize("mean", [0, 0.4, 30, 499, 501, 1e6])
def test_poisson_draws_are_the_quantiles(mean):
    z, counts = np.linspace(-4, 4, 1001), np.full((1001, 1, 1), float(mean))
    _poisson(counts, z.reshape(1, -1, 1))
    wrong = counts.ravel() - (stats.poisson.ppf(stats.norm.cdf(z), mean) if mean else 0)
    assert np.abs(wrong).max() <= (mean > 500)
    assert np.count_nonzero(wrong) <= 20


def test_costs_by_kind():
    prices = {"holding_cost": 1, "shortage_cost": 100, "waste_cost": 7, "order_cost": 2, "fixed_order_cost": 5}
    chain = {"delays": [2], "target": 15, "demand": {"mean": 10}, **prices}
    row = compare(Scenario(steps=4, chains=[chain], events=event("transport-failure")), ["lssc"], 1).summary.iloc[0]
    totals = {"holding_cost": 20, "shortage_cost": 500, "waste_cost": 140, "order_cost": 100, "cost": 760}
    assert dict(4 * row[list(totals)]) == approx(totals)


def test_a_lost_link_silences_only_that_gain():
    scenario = small(defaults__initial_stock={"uniform": [50, 150]}, steps=1)
    design = Coordinator(scenario).design("gcc")
    loss = {"kind": "communication-loss", "at": 0, "duration": 1, "sites": [["chain-1", 2]], "from": ["chain-2", 1]}
    whole, cut = (history(each, design) for each in (scenario, scenario.with_values({"events": [loss]})))
    missing = design.consensus_matrix()[1, 2] * whole["error"][0, 2, 0]
    assert abs(missing) > 0.1
    assert (whole["order"] - cut["order"]).ravel() == approx([0, missing, 0, 0])


def test_drawn_demand_has_the_stated_moments():
    scenario = small(steps=4000, chains__1__demand={"mean": 0.4, "distribution": "poisson"})
    demand = history(scenario, Coordinator(scenario).design("lssc"), runs=range(64))["demand"]
    assert (demand[:, 0].mean(), demand[:, 0].var()) == approx((20, 16 / 3), rel=0.02)
    assert (demand[:, 1].mean(), demand[:, 1].var(), (demand[:, 1] == 0).mean()) == approx(
        (0.4, 0.4, np.exp(-0.4)), rel=0.02
    )


@pytest.mark.parametrize(("step", "means"), [("12h", [1, 1, 2, 2]), ("2d", [1.5, 3.5, 5.5, 4]), ("1w", [4] * 4)])
def test_the_week_follows_the_step(step, means):
    scenario = small(step=step, steps=4, noise=None, chains__0__demand={"weekly": [1, 2, 3, 4, 5, 6, 7]})
    assert Stream(Inputs(scenario.flat, 0, [0], 1)).draw(range(4)).demand[:, 0, 0] == approx(means)


def test_random_events_are_distinct_and_come_at_their_rate():
    scenario = small(steps=1000, events=[{"kind": "inventory-failure", "rate": 0.02, "count": 3}])
    strikes = Inputs(scenario.flat, 0, range(100), 100).strikes
    assert np.mean([len(run) for run in strikes]) == approx(1000 * 0.02 * 3, rel=0.07)


def test_the_model_logs_what_compare_measures():
    scenario = small(events=event("inventory-failure", at=9))
    model = SupplyChainModel(scenario, Coordinator(scenario).design("adaptive"), rng=4, run=2)
    model.run()
    logged, row = model.datacollector.get_model_vars_dataframe(), compare(scenario, ["adaptive"], 3, 4).per_run.iloc[2]
    assert list(logged["step"]) == list(range(40))
    found = (logged["cpmae"].iloc[-1], logged["tracking"].mean(), logged["fill_rate"].iloc[-1])
    assert found == approx(tuple(row[["capmae", "tracking", "fill_rate"]]), abs=1e-9)
    agents = model.history()
    assert dict(agents["kind"].value_counts()) == {"link": 160, "inventory": 160, "supplier": 80, "customer": 80}
    orders, demand = (
        agents.query(which).groupby("chain")["order"].var()
        for which in ("kind == 'inventory' and stage == 1", "kind == 'customer'")
    )
    assert (orders / demand).mean() == approx(row["bullwhip"])


def test_a_rule_of_ones_own():
    class Steady(Inventory):
        strategy = "lsfc"

        def decide_order(self):
            return self.steady_order

    class Forgetful(Inventory):
        def decide_order(self):
            pass

    results = compare(small(), ["lssc", Steady], runs=2, engine="mesa")
    assert results.summary["capmae"].nunique() == 1
    assert results.designs["Steady"].chains[0].nu is None
    with pytest.raises(InputError, match="came from the class Steady"):
        compare(small(), results.designs)
    with pytest.raises(InputError, match='engine="mesa"'):
        compare(small(), [Steady])
    with pytest.raises(InputError, match=r"Forgetful\.decide_order returned None"):
        compare(small(), [Forgetful], runs=1, engine="mesa")
