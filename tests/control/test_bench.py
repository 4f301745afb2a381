"""Gains of one's own, robust bounds, a plant that differs from the plan, and Gymnasium."""

import dataclasses
import json

import numpy as np
import pytest
from doubts import worst_share_of_the_bound
from helpers import history, small, tree
from pytest import approx
from scipy.linalg import solve_discrete_are

from scn_agents import (
    Coordinator,
    Design,
    DesignError,
    InputError,
    Inventory,
    Scenario,
    SupplyChainModel,
    certify,
    compare,
    linear_model,
    load_design,
    plots,
    sweep,
)


def lqr(scenario):
    plant = linear_model(scenario)
    Q, R = plant.C.T @ (plant.E + 0.1 * (np.eye(len(plant.E)) - plant.E)) @ plant.C, 0.05 * np.eye(len(plant.C))
    P = solve_discrete_are(plant.A, plant.B, Q, R)
    return -np.linalg.solve(R + plant.B.T @ P @ plant.B, plant.B.T @ P @ plant.A)


def test_central_lqr_is_a_design_like_any_other(paper):
    scenario, F = paper.scenario.with_values({"steps": 60}), lqr(paper.scenario)
    Design.from_feedback(scenario, F, name="lqr").save("lqr.json")
    design = load_design("lqr.json")
    assert (design.links, design.feedback().tolist()) == (96, F.tolist())
    assert 1 < certify(scenario, design).gamma_squared / design.true_gamma_squared < 1.02
    silence = {"kind": "communication-loss", "rate": 0.2, "duration": 3, "count": 2}
    batch, mesa = (
        history(scenario.with_values({"events": [silence]}), design, engine)["order"] for engine in ("batch", "mesa")
    )
    assert mesa == approx(batch, rel=1e-9)
    assert "96 " in plots.plot_topology(design).get_title()


def test_the_matrices_name_their_states_and_close_the_loop():
    scenario = tree(defaults__perish_rate=0.1, plant__model="linear", noise=None, defaults__initial_stock=50)
    plant, design = linear_model(scenario), Coordinator(scenario).design("lsfc")
    assert plant.states[["site", "slot"]].values.tolist() == [
        ["depot", 0],
        ["a", 0],
        ["b", 0],
        ["depot", 1],
        ["depot", 2],
        ["a", 1],
        ["b", 1],
        ["b", 2],
    ]
    x = np.linalg.matrix_power(plant.A + plant.B @ design.feedback(), 5) @ plant.C.T @ np.full(3, 10)
    assert history(scenario, Design.from_feedback(scenario, design.feedback()))["error"][5, :, 0] == approx(plant.C @ x)


def test_an_unstable_gain_runs_with_a_warning_and_is_never_certified(caplog):
    design = Design.from_feedback(small(), -3 * lqr(small()))
    assert "unstable" in caplog.text
    assert np.isnan(compare(small(), [design], 1).summary["true_gamma_squared"].iloc[0])
    with pytest.raises(DesignError, match="not stable even as planned"):
        certify(small(), design)
    with pytest.raises(InputError, match=r"F has shape \(10, 4\), but \(4, 10\)"):
        Design.from_feedback(small(), lqr(small()).T)


def test_a_sweep_takes_designs_and_rules():
    class Steady(Inventory):
        def decide_order(self):
            return self.steady_order

    strategies = {"mine": Design.from_feedback(small(), lqr(small())), "steady": Steady, "fixed": "lssc"}
    table = sweep(small(), {"chains.0.delays": [[1, 2], [2, 2]]}, strategies, 2, engine="mesa", jobs=2, out="out")
    assert table["error"].notna().tolist() == [False] * 3 + [True, False, False]
    assert table["capmae"][1] == table["capmae"][2] != table["capmae"][0]


@pytest.mark.parametrize(
    ("doubts", "known"),
    [
        ({}, [39.3, 46.0, 57.1]),
        ({"links_may_fail": True}, [39.3, 46.6, 66.4]),
        ({"perish_range": (0.05, 0.15)}, [83.5, 105.5, 152.6]),
        ({"min_correction": 0.5}, [49.4, 54.2, 66.1]),
    ],
)
def test_robust_bounds_on_the_papers_network(paper, doubts, known):
    bounds = [
        certify(paper.scenario, paper.design(name), **doubts).gamma_squared for name in ("lsfc", "dcc-u", "sparse")
    ]
    assert bounds == approx(known, rel=0.02)


def test_no_bound_is_below_what_the_doubts_can_do():
    shares = [share for share in map(worst_share_of_the_bound, range(12)) if share is not None]
    assert len(shares) >= 9
    assert 0.9 < max(shares) <= 1


def test_a_false_proof_fails_its_check():
    proof = certify(small(), "sparse", perish_range=(0.05, 0.15), links_may_fail=True, min_correction=0.5)
    assert proof.check() > 0
    wider = dataclasses.replace(proof.doubts, perish_range=(0, 0.2))
    for change in (
        {"gamma_squared": 0.95 * proof.gamma_squared},
        {"gamma_squared": 0},
        {"storage": proof.storage / 2},
        {"multipliers": -proof.multipliers},
        {"doubts": wider},
    ):
        with pytest.raises(DesignError, match="does not hold"):
            dataclasses.replace(proof, **change).check()


def test_certify_says_what_it_covers_and_what_would_help(cli):
    arguments = ["certify", "depot", "--strategy"]
    printed = json.loads(cli(*arguments, "lssc", "--perish-range", 0.05, 0.1, "--json").out)
    assert (printed["true_gamma_squared"], printed["certified_gamma_squared"]) == approx(
        (1 / 0.08**2, 1 / 0.05**2), rel=0.02
    )
    assert "wrong delay" in printed["covers"][-1]
    assert "Try narrower ones: each perish rate" in cli(*arguments, "lssc", "--perish-range", 0, 0.1, status=3).err
    assert "not linear" in cli(*arguments, "projected", status=3).err
    assert "perish_range" in cli(*arguments, "lssc", "--perish-range", 0.2, 0.1, status=2).err


def test_designs_are_immutable_and_rechecked(caplog):
    design = Coordinator(small()).design("sparse")
    with pytest.raises(ValueError, match="read-only"):
        design.chains[0].gain *= 2
    doubled = design.model_copy(
        update={"chains": tuple(c.model_copy(update={"gain": 1.5 * c.gain}) for c in design.chains)}
    )
    for use in (lambda: compare(small(), [doubled], 1), lambda: SupplyChainModel(small(), doubled)):
        with pytest.raises(DesignError, match="does not hold"):
            use()
    flattering = compare(small(), [design.model_copy(update={"true_gamma_squared": 1.0})], 1)
    assert flattering.summary["true_gamma_squared"].iloc[0] == approx(design.true_gamma_squared)
    assert "not that of its gains" in caplog.text


@pytest.mark.parametrize("engine", ["batch", "mesa"])
def test_a_plant_that_differs_from_the_plan(engine):
    def run(strategy="lssc", events=(), **keys):
        scenario = Scenario(
            steps=7, events=events, sites=[{"name": "a", "delay": 2, "target": 50, "demand": {"mean": 10}} | keys]
        )
        found = history(scenario, Coordinator(scenario).design(strategy), engine)
        return (found["error"].ravel() + 50).round(6).tolist(), found["order"].ravel().round(6).tolist()

    assert run(true_perish_rate=0.5)[0][:3] == [50, 25, 12.5]
    late = [{"kind": "late-delivery", "at": 1, "duration": 3, "sites": ["a"]}]
    assert run("base-stock", late) == ([50, 50, 40, 40, 40, 50, 50], [10] * 7)
    # Base stock sees one steady order too many in a longer link, and cannot tell a shorter one from the plan.
    assert run("base-stock", true_delay=3) == ([50, 50, 50, 50, 40, 40, 40], [0] + [10] * 6)
    assert run("base-stock", true_delay=1, initial_stock=45) == ([45, 45] + [50] * 5, [15] + [10] * 6)


@pytest.mark.filterwarnings("ignore:.*(infinity|normalized|render modes)")
def test_base_stock_through_gymnasium_costs_what_compare_says():
    checker = pytest.importorskip("gymnasium.utils.env_checker")
    from scn_agents.gym import SupplyChainEnv

    failure = [{"kind": "inventory-failure", "rate": 0.1, "count": 1}]
    scenario = tree(
        defaults__holding_cost=0.1, defaults__shortage_cost=1, defaults__waste_cost=2, warmup=5, events=failure
    )
    checker.check_env(SupplyChainEnv(scenario))
    env, design, costs = SupplyChainEnv(scenario), Coordinator(scenario).design("base-stock"), []
    for seed in (7, None):
        (observation, info), rewards, over = env.reset(seed=seed), [], False
        while not over:
            orders = design.levels["level"].to_numpy() - info["position"]
            assert orders == approx(scenario.flat.steady_order + design.feedback() @ observation[:8])
            observation, reward, _, over, info = env.step(orders)
            rewards += [] if info["warmup"] else [reward]
        costs.append(-np.mean(rewards))
    assert costs == approx(list(compare(scenario, [design], 2, seed=7).per_run["cost"]))
