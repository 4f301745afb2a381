"""Figures from the paper, its authors' simulator, an independent prototype, and inventory theory."""

import numpy as np
import pytest
from pytest import approx

from scn_agents import Coordinator, Scenario, SupplyChainModel, compare, load_scenario

FIVE = ["lssc", "lsfc", "gcc", "dcc-c", "dcc-u"]
THEOREM_1 = [
    [-0.5830, -0.6748, -0.7289, -0.5919, -0.6494],
    [0.0221, -0.3972, -0.3566, -0.3197, 0.0306],
    [-0.1766, -0.0675, -0.3904, -0.3041, -0.1968],
    [-0.0982, -0.1325, 0.0509, -0.2766, -0.1097],
]
THEOREM_3 = [
    [-0.2548, -0.2325, -0.1978, -0.1558, -0.2832],
    [0.2537, -0.2134, -0.1449, -0.1125, 0.2820],
    [-0.0204, 0.1462, -0.1903, -0.1512, -0.0227],
    [-0.0166, -0.0264, 0.1836, -0.2297, -0.0184],
]


@pytest.fixture(scope="module")
def study(paper):
    free = Coordinator(paper.scenario.with_values({"design.max_links": 0})).design("sparse")
    return compare(paper.scenario, {name: name for name in [*FIVE, "sparse", "adaptive"]} | {"no links": free})


def test_steady_orders_and_pmae(paper):
    assert paper.scenario.network.steady_order[0] == approx([502, 410, 322, 234])
    stocks = [[451, 883, 501, 315], [382, 396, 676, 826], [737, 468, 810, 741]]
    scenario = paper.scenario.with_values({f"chains.{i}.initial_stock": row for i, row in enumerate(stocks)})
    model = SupplyChainModel(scenario, paper.design("lssc"), rng=0)
    model.step()
    assert model.datacollector.get_model_vars_dataframe()["pmae"][0] == approx(32.933, abs=5e-4)


@pytest.mark.parametrize(
    ("name", "nu", "rho", "gain"),
    [
        ("lsfc", [-10.092, -12.929, -12.128], [0.10703, 0.08393, 0.09080], THEOREM_1),
        ("dcc-c", [-2146.0, -3108.4, -2746.2], [14.135, 14.117, 14.123], THEOREM_3),
    ],
)
def test_local_designs(paper, name, nu, rho, gain):
    chains = paper.design(name).chains
    assert [chain.nu for chain in chains] == approx(nu, rel=1e-3)
    assert [chain.rho for chain in chains] == approx(rho, rel=1e-3)
    assert chains[0].gain[:, :5] == approx(np.array(gain), abs=0.002)


def test_codesign(paper):
    hard, soft = paper.design("dcc-c"), paper.design("dcc-u")
    assert [hard.certified_gamma_squared, soft.certified_gamma_squared] == approx([209.78] * 2, rel=1e-3)
    assert (hard.links, soft.links) == (0, 11)
    K = soft.consensus_matrix()
    assert np.abs(K[K != 0]).min() >= 1e-3
    assert K.sum(axis=1) == approx(0, abs=1e-7)
    assert "link_floor" in soft.notes[0]
    assert [paper.design(name).true_gamma_squared for name in FIVE[:4]] == approx([100, 39.27, 248.1, 45.92], rel=1e-3)


def test_table_one(paper):
    results = compare(load_scenario("paper-published"), FIVE, ripple=False)
    assert list(results.summary["capmae"]) == approx([6.432, 5.256, 5.532, 5.070, 5.059], abs=0.08)
    assert results.designs["dcc-u"].certified_gamma_squared is None
    assert results.designs["lsfc"].chains[0].nu is None


def test_the_papers_equations(study):
    assert list(study.summary.loc[FIVE, "capmae"]) == approx([6.502, 4.733, 5.602, 4.788, 4.784], abs=0.05)
    assert list(study.summary.loc[FIVE, "tracking"]) == approx([7.854, 5.713, 7.629, 5.787, 5.823], abs=0.05)


def test_sparse_and_adaptive_beat_the_paper(study):
    summary = study.summary
    assert summary.loc["sparse", "capmae"] <= min(4.05, 0.98 * summary.loc["no links", "capmae"])
    assert 1 <= summary.loc["sparse", "links"] <= 24
    assert study.paired.set_index(["metric", "strategy", "baseline"]).loc[("capmae", "sparse", "no links"), "high"] < 0
    assert summary.loc["adaptive", "capmae"] <= 3.25
    for _, row in summary.loc[["sparse", "adaptive"]].iterrows():
        assert row["tracking"] <= 5.8
        assert row["fill_rate"] >= summary.loc["dcc-u", "fill_rate"] - 0.001
        assert 1 <= row["certified_gamma_squared"] / row["true_gamma_squared"] <= 1.05


@pytest.mark.parametrize(
    "wrong",
    [
        {"defaults.true_demand_factor": 1.2},
        {"defaults.true_transport_loss_factor": 1.4, "defaults.true_inventory_loss_factor": 1.4},
    ],
)
def test_adaptive_corrects_a_wrong_plan(paper, wrong):
    def last_week(scenario):
        series = compare(scenario, ["adaptive", "sparse"], runs=128, ripple=False).series
        return series[series["step"] >= 720 - 168].groupby("strategy")["tracking"].mean()

    ratio = last_week(paper.scenario.with_values(wrong)) / last_week(paper.scenario)
    assert ratio["adaptive"] <= 1.25 < ratio["sparse"]


@pytest.mark.parametrize("engine", ["batch", "mesa"])
def test_bakery(shared, engine):
    summary = compare(
        load_scenario(shared / "scenarios/bakery.toml"), ["lssc", "lsfc", "dcc-c"], 1, engine=engine
    ).summary
    assert list(summary.loc["lssc", ["capmae", "tracking"]]) == approx([6.378380, 19.579632], abs=1e-6)
    assert list(summary["capmae"][1:]) == approx([5.045, 4.958], abs=0.001)
    assert list(summary["tracking"][1:]) == approx([10.76, 11.86], abs=0.01)


@pytest.mark.parametrize("restaurant", [False, True])
def test_adaptive_on_recorded_demand(shared, restaurant):
    values = {"defaults.target": [120, 80, 70], "steps": None}
    for i, column in enumerate(["chicken", "lamb", "steak"]):
        values[f"chains.{i}.demand"] = {"file": "../data/restaurant.csv", "column": column, "history": 84}
    scenario = load_scenario(shared / "scenarios/bakery.toml", values if restaurant else {})
    errors = compare(scenario, [*FIVE, "adaptive"], runs=1).summary[["capmae", "tracking"]]
    assert (errors.loc["adaptive"] < errors.loc[FIVE].min()).all()


def textbook(strategy, mean, deviation, model="physical", **chain):
    scenario = Scenario(
        steps=20_000,
        plant={"shortage": "backorder", "model": model},
        noise={"demand": {"cv": deviation / mean}},
        design={"forecast_window": 5},
        chains=[{"demand": {"mean": mean}, **chain}],
    )
    return compare(scenario, [strategy], runs=64).summary.iloc[0]


def sampling_error(row, metric):
    """Four standard errors."""
    return 2 * (row[metric] - row[f"{metric}_low"])


def test_newsvendor():
    row = textbook(
        "base-stock", 50, 8, delays=[1], target=9.34, base_stock=109.34, holding_cost=0.18, shortage_cost=0.7
    )
    assert sampling_error(row, "cost") < 0.02
    assert row["cost"] == approx(2.825, abs=sampling_error(row, "cost"))


def test_clark_scarf():
    costs = {"holding_cost": [2, 4, 7], "shortage_cost": [0, 0, 37.12]}
    row = textbook(
        "echelon-base-stock", 5, 1, delays=[2, 1, 1], target=1, echelon_base_stock=[27.88, 17.36, 12.12], **costs
    )
    assert row["cost"] == approx(21.17, abs=0.05)


def test_bullwhip_of_a_moving_average():
    row = textbook("order-up-to", 50, 8, "linear", delays=[1], target=20)
    assert sampling_error(row, "bullwhip") < 0.01
    assert row["bullwhip"] == approx(2.12, abs=sampling_error(row, "bullwhip"))
