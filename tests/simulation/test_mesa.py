"""What users of Mesa and of notebooks expect. These must pass on Mesa 3.3 and on the newest 3.x."""

import copy
import gc
import weakref

import mesa
import pandas as pd
import pytest
from helpers import small, tree
from pytest import approx

from scn_agents import Coordinator, SupplyChainModel, compare, sweep, tune

PRICED = {"defaults__holding_cost": 0.1, "defaults__shortage_cost": 1}


def model_of(name="lsfc", **options):
    scenario = tree(**PRICED)
    return SupplyChainModel(scenario, Coordinator(scenario).design(name), rng=0, **options)


@pytest.mark.filterwarnings("ignore::DeprecationWarning", "ignore::FutureWarning")
@pytest.mark.parametrize(("period", "processes"), [(1, 1), (-1, 2)])
def test_batch_run_gives_model_and_agent_rows(period, processes):
    scenario = small(noise=None, defaults__initial_stock=80, steps=5)
    design = Coordinator(scenario).design("lsfc")
    parameters = {"scenario": [scenario], "design": [design], "run": [0, 1]}
    rows = mesa.batch_run(
        SupplyChainModel, parameters, processes, data_collection_period=period, display_progress=False
    )
    model = SupplyChainModel(scenario, design)
    model.run()
    expected = (
        model.history()
        .merge(model.datacollector.get_model_vars_dataframe())
        .query("step == 4" if period < 0 else "step >= 0")
    )
    found = pd.DataFrame(rows).query("run == 1")
    assert list(found["Step"]) == list(expected["step"])
    pd.testing.assert_frame_equal(found[expected.columns].reset_index(drop=True), expected.reset_index(drop=True))


def test_reporters_of_ones_own_are_logged():
    model = model_of(
        model_reporters={"held": lambda m: sum(site.stock for site in m.inventories)},
        agent_reporters={"position": "position"},
    )
    model.step()
    model.datacollector.model_reporters["later"] = "t"
    model.datacollector.agent_reporters["target"] = "target"
    model.step()
    table, last = model.datacollector.get_model_vars_dataframe(), model.history().query("kind == 'inventory'").tail(3)
    assert (table["held"].iloc[-1], table["later"].fillna(-1).tolist()) == (
        sum(site.stock for site in model.inventories),
        [-1, 1],
    )
    assert (list(last["position"]), list(last["target"])) == ([site.position for site in model.inventories], [40] * 3)


def test_each_steps_cost_adds_up_to_that_of_compare():
    model = model_of()
    model.run()
    assert model.datacollector.get_model_vars_dataframe()["cost"].mean() == approx(
        compare(model.setup, ["lsfc"], 1).summary["cost"].iloc[0]
    )


@pytest.mark.parametrize("name", ["adaptive", "projected"])
def test_a_copy_goes_on_by_itself(name):
    model = model_of(name)
    for _ in range(7):
        model.step()
    twin, struck = copy.deepcopy(model), copy.deepcopy(model)
    struck.fail("transport-failure", "b")
    struck.run()
    assert model.t == 7
    twin.run()
    model.run()
    assert twin.history().equals(model.history())
    assert not struck.history().equals(model.history())
    assert mesa.Agent(twin).unique_id == len(twin.agents)


def test_a_model_is_freed():
    model = model_of()
    model.step()
    alive = weakref.ref(model)
    del model
    gc.collect()
    assert alive() is None


def test_short_reprs_an_inline_report_and_progress(capsys):
    scenario = tree(**PRICED)
    results = compare(scenario, ["lsfc", "sparse"], 2, progress=True)
    assert "runs: 0 of 2" in capsys.readouterr().err
    assert repr(scenario) == "Scenario(name='tree', sites=3, trees=1, steps=40, step='1d', events=0, costs=True)"
    assert repr(results.designs["sparse"]).startswith(
        "Design(strategy='sparse', sites=3, links=0, certified_gamma_squared="
    )
    assert len(repr(results).splitlines()) == 4
    page = results._repr_html_()
    assert "<img" in page and "is cheapest" in page and "<body" not in page
    tune(scenario, "base-stock", progress=True)
    sweep(scenario, {"steps": [5]}, ["lssc"], 1, jobs=1, progress=True)
    assert "tuning" in (printed := capsys.readouterr().err) and "points" in printed
