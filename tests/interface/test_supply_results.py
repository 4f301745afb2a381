"""How shelf life, uncertain lead times, express sources and suppliers' terms reach the user."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from helpers import HOSTILE_NAME, catalogue, small, tree
from pytest import approx

from scn_agents import (
    Coordinator,
    InputError,
    Scenario,
    SupplyChainModel,
    certify,
    compare,
    linear_model,
    load_results,
    sweep,
)
from scn_agents.control.linear_model import IGNORES_SUPPLY
from scn_agents.experiments.results import TABLES
from scn_agents.scenario.file.writing import to_toml
from scn_agents.views.figures.diagrams import results_scene
from scn_agents.views.network.scene import network_scene
from scn_agents.views.network.shapes import EXPRESS, GOODS
from scn_agents.views.network.snapshots import snapshot
from scn_agents.views.page.dashboard import designs_html, run_html
from scn_agents.views.page.live import Choices, LiveRun
from scn_agents.views.reports import comparison as report
from scn_agents.views.words.results import cost_by_kind

ALL_FOUR = {
    "defaults.holding_cost": 0.1,
    "defaults.shortage_cost": 5,
    "defaults.waste_cost": 1,
    "defaults.order_cost": 0.2,
    "defaults.delay_sd": 0.8,
    "defaults.unit_cost": 1,
    "sites.a.perish_rate": 0.1,
    "sites.depot.delay": 3,
    "sites.depot.shelf_life": 5,
    "sites.depot.express": {"delay": 1, "extra_cost": 0.5},
    "sites.depot.express_base_stock": 110,
    "sites.depot.supplier": HOSTILE_NAME,
    "suppliers": [{"name": HOSTILE_NAME, "order_cost": 4, "min_value": 10}],
}
NEW_COLUMNS = ["perished", "expired", "express", "express_cost", "supplier_cost"]


@pytest.fixture(scope="module")
def scenario():
    return tree().with_values(ALL_FOUR)


@pytest.fixture(scope="module")
def results(scenario):
    return compare(scenario, ["base-stock", "lsfc"], 2)


def written(scenario):
    Path("scenario.toml").write_text(to_toml(scenario.to_dict()), encoding="utf-8")
    return "scenario.toml"


def test_results_keep_the_new_amounts_by_site_and_through_a_folder(results):
    sites = results.sites.query("strategy == 'base-stock'").set_index("site")
    summary = results.summary.loc["base-stock"]
    assert (summary[NEW_COLUMNS] > 0).all() and list(summary[NEW_COLUMNS]) == approx(list(sites[NEW_COLUMNS].sum()))
    assert list(sites["waste_cost"]) == approx(list(sites["perished"] + sites["expired"]))
    assert list(sites.index[sites["perished"] > 0]) == ["a"] and list(sites.index[sites["express"] > 0]) == ["depot"]

    kinds = cost_by_kind(results)
    assert list(kinds.sum(axis=1)) == approx(list(results.summary["cost"]))
    assert kinds.loc["base-stock", "express premium"] == approx(0.5 * summary["express"])

    results.save("out")
    loaded = load_results("out")
    assert loaded.scenario.flat.fingerprint == results.scenario.flat.fingerprint
    for name in TABLES:
        pd.testing.assert_frame_equal(getattr(loaded, name), getattr(results, name), check_dtype=False)
    stored = json.loads(Path("out/summary.json").read_text(encoding="utf-8"))["strategies"]["base-stock"]
    assert stored["expired"] == approx(summary["expired"])


def test_the_report_shows_only_what_a_scenario_has(results, monkeypatch):
    monkeypatch.setattr(report, "comparison_figures", lambda *_: [])
    page = report.inline_report(results)
    titles = ["Perished", "Expired", "Express", "Express premium", "Supplier orders", "Express up to"]
    assert [title for title in titles if f"<th>{title}</th>" not in page] == []
    assert "<dt>Expired</dt>" in page and "<dt>Shelf life</dt>" in page and page.count("and so do γ²") == 1

    uncertain = compare(tree(defaults__delay_sd=1, defaults__holding_cost=1), ["lssc"], 2, engine="mesa")
    assert not set(NEW_COLUMNS) & {*uncertain.summary, *uncertain.sites, *uncertain.states}
    page = report.inline_report(uncertain)
    assert "<dt>Uncertain lead times</dt>" in page and "Expired" not in page and "Express" not in page


def test_check_and_compare_stay_short_for_a_catalogue(cli):
    values = {"defaults.shelf_life": 9, "defaults.delay_sd": 0.5, "defaults.express": {"delay": 1, "extra_cost": 0.2}}
    for product in range(24):
        values |= {f"sites.depot / {product}.supplier": f"s{product}", f"suppliers.s{product}.order_cost": 1 + product}
    file = written(catalogue().with_values(values))
    checked = "".join(cli("check", file))
    assert "Shelf life: 9 days at 72 sites.\n" in checked and "Express: 1 day at 24 sites, for 0.2 more" in checked
    assert "Suppliers: 24 with terms, for 24 sites; order cost 1 to 24." in checked and "certificates ignore" in checked
    compared = "".join(cli("compare", file, "--strategies", "base-stock,s-S", "--runs", 2, "--no-report"))
    assert all(words in compared for words in ("units expire", "units come by express", "supplier orders cost"))
    assert max(len(text.splitlines()) for text in (checked, compared)) <= 60
    assert "ignore" not in cli("check", "depot").out


def test_the_picture_and_the_history_hold_all_goods(scenario, results):
    run = LiveRun(Choices(scenario, [results.designs["base-stock"]], 0))
    model, seen_express = run.models[0], False
    while run.running:
        run.step()
        boxes = network_scene(scenario.flat, model.design, snapshot(model)).boxes
        drawn = [float(box.tip) for box in boxes if box.fill == GOODS]
        assert len(drawn) == scenario.flat.link_lengths.sum()
        assert sum(drawn) == approx(sum(sum(site.link.slots) for site in model.sites.values()), abs=3)
        has_express = any(box.fill == EXPRESS for box in boxes)
        assert has_express == any(model.sites["depot"].link.express.queue)
        seen_express |= has_express
    assert seen_express

    # The batch engine's tables give the same picture of the end of this run.
    now, end = snapshot(model), results_scene(results, "base-stock", "end")
    live = network_scene(scenario.flat, model.design, now)
    assert [box.height for box in end.boxes] == approx([box.height for box in live.boxes])
    expired = [[label.text for label in scene.labels if label.role == "expired"] for scene in (live, end)]
    assert expired[0] == expired[1] and len(expired[0]) == 3

    totals = model.history()[["expired", "express"]].sum()
    assert list(totals) == approx([now.expired.sum(), model.sites["depot"].running_totals.express])
    assert "Expired at depot" in run_html(run, 0) and ">express<" in run_html(run, 0)
    assert "and so do γ²" in designs_html([model.design], scenario.flat)


def test_certificates_say_what_they_ignore(scenario, cli, caplog):
    plain = tree(sites__a__perish_rate=0.1, sites__depot__delay=3)
    own, saved = (Coordinator(each).design("sparse") for each in (scenario, plain))
    assert IGNORES_SUPPLY in own.notes and IGNORES_SUPPLY not in saved.notes
    assert IGNORES_SUPPLY in SupplyChainModel(scenario, saved).design.notes
    assert IGNORES_SUPPLY in certify(scenario, saved).covers() and IGNORES_SUPPLY not in certify(plain, saved).covers()
    linear_model(scenario)
    assert IGNORES_SUPPLY in caplog.text
    for strategy in ("sparse", "base-stock"):
        assert cli("design", written(scenario), "--strategy", strategy).out.count(IGNORES_SUPPLY) == 1


def test_the_papers_strategies_run_on_all_four():
    keys = {"shelf_life": 9, "delay_sd": 0.6, "supplier": "Mill", "unit_cost": 1}
    scenario = small(chains__1__express={"delay": 1}, defaults__target=60)
    scenario = scenario.with_values({f"defaults.{key}": value for key, value in keys.items()})
    scenario = scenario.with_values({"suppliers.Mill.min_value": 5, "suppliers.Mill.order_cost": 3})
    summary = compare(scenario, ["lssc", "lsfc", "gcc", "dcc-c", "dcc-u"], 2, engine="mesa", jobs=1).summary
    assert len(summary) == 5 and (summary["fill_rate"] > 0.9).all() and np.isfinite(summary["capmae"]).all()
    assert (summary["express"] == 0).all() and (summary["supplier_cost"] > 2).all()


@pytest.mark.parametrize(
    ("key", "values", "rises"),
    [
        ("defaults.delay_sd", [0, 2], "shortage_cost"),
        ("sites.depot.shelf_life", [20, 4], "expired"),
        ("sites.depot.express.extra_cost", [0.5, 2], "express_cost"),
        ("suppliers.*.min_value", [10, 200], "express"),
    ],
)
def test_sweeps_over_the_new_keys(scenario, key, values, rises):
    first, second = sweep(scenario, {key: values}, ["base-stock"], 2, jobs=1)[rises]
    assert first < second


def test_a_supplier_is_set_by_its_name_with_or_without_a_table():
    named = tree(sites__depot__supplier="Mill Co.", sites__depot__unit_cost=1)
    changed = named.with_values({"suppliers.Mill Co..min_value": 50, "suppliers.mill co..order_cost": 3})
    assert changed.flat.supply.suppliers == (("Mill Co.", 3, 50),)
    assert changed.with_values({"suppliers.0.min_value": None}).flat.supply.suppliers == (("Mill Co.", 3, 0),)
    with pytest.raises(InputError, match="'Mil' supplies no site"):
        named.with_values({"suppliers.Mil.min_value": 50})
    with pytest.raises(InputError, match="Name a supplier"):
        named.with_values({"suppliers.*.min_value": 50})


def test_the_dual_index_through_gymnasium_costs_what_compare_says(scenario, results):
    checker = pytest.importorskip("gymnasium.utils.env_checker")
    from scn_agents.gym import SupplyChainEnv

    checker.check_env(SupplyChainEnv(scenario))
    env, levels = SupplyChainEnv(scenario), results.designs["base-stock"].levels["level"].to_numpy()
    (observation, info), rewards, over = env.reset(seed=0), [], False
    assert env.express_sites == ["depot"]
    while not over:
        assert observation[-scenario.flat.lives.sum() :].sum() == approx(info["stock"].sum())
        # The depot's two oldest slots follow the three stocks.
        soon = info["stock"][0] + observation[3:5].sum() + 2 * scenario.flat.steady_order[0]
        express = max(0, 110 - soon)
        observation, reward, _, over, info = env.step([*(levels - info["position"] - [express, 0, 0]), express])
        rewards.append(reward)
    assert -np.mean(rewards) == approx(results.per_run["cost"][0])


def test_an_observation_does_not_reveal_the_drawn_lead_time():
    pytest.importorskip("gymnasium")
    from scn_agents.gym import SupplyChainEnv

    site = {"name": "shop", "delay_chances": {3: 0.5, 6: 0.5}, "shelf_life": 9, "express": {"delay": 1}}
    env, seen = SupplyChainEnv(Scenario(sites=[site | {"holding_cost": 1, "demand": {"mean": 0}}])), []
    for run in range(8):
        env.reset(seed=0, options={"run": run})
        seen.append([tuple(env.step([order])[0]) for order in (7, 0, 0, 0)])
    # Only the arrival in the fourth step tells the draws apart.
    assert [len(set(observations)) for observations in zip(*seen, strict=True)] == [1, 1, 1, 2]
