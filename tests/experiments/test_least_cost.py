"""Ordering terms, `projected`, tuning, today's orders, and intervals for one record."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from helpers import history, tree
from pytest import approx
from scipy import stats

from scn_agents import Coordinator, InputError, Scenario, SupplyChainModel, compare, load_design, load_scenario, tune
from scn_agents.scenario.file.writing import to_toml
from scn_agents.simulation.rules.distributions import positive_part
from scn_agents.simulation.rules.orders import within_terms

COSTS = {"defaults__holding_cost": 0.1, "defaults__shortage_cost": 1, "defaults__perish_rate": 0.05}
WEEK = np.array([0.7, 0.8, 0.9, 1, 1.3, 1.8, 0.5])


def sales(mean, days, seed=0):
    return np.random.default_rng(seed).poisson(mean * np.resize(WEEK, days)).tolist()


def recorded(a, b, history=140, **values):
    demands = {f"sites__{name}__demand": {"values": rows, "history": history} for name, rows in (("a", a), ("b", b))}
    return tree(steps=None, noise=None, **demands, **COSTS, **values)


@pytest.mark.parametrize(
    ("order", "min_order", "pack", "placed"),
    [
        (4.9, 10, 0, 0),
        (5, 10, 0, 10),
        (11, 10, 0, 11),
        (2.9, 0, 6, 0),
        (3, 0, 6, 6),
        (9, 0, 6, 12),
        (7, 13, 6, 18),
        (0, 0, 6, 0),
    ],
)
def test_amounts(order, min_order, pack, placed):
    assert within_terms(order, min_order, pack) == placed


@pytest.mark.parametrize("engine", ["batch", "mesa"])
@pytest.mark.parametrize("name", ["base-stock", "projected"])
def test_orders_come_on_their_days_and_cover_the_wait(engine, name):
    scenario = tree(
        noise=None,
        sites__a__order_days=["mon", "Thursday"],
        sites__depot__review_period=5,
        defaults__initial_stock=200,
        steps=70,
    )
    run = history(scenario, Coordinator(scenario).design(name), engine)
    assert set(np.flatnonzero(run["order"][:, 1]) % 7) == {0, 3}
    assert set(np.flatnonzero(run["order"][:, 0]) % 5) == {0}
    assert run["served"][20:] == approx(run["demand"][20:])
    with pytest.raises(InputError, match=r"sites\.a\.order_days.*one day"):
        scenario.with_values({"step": "1h"})
    with pytest.raises(InputError, match="never meets"):
        scenario.with_values({"sites.a.order_days": ["tue"], "sites.a.review_period": 7})


def test_moments_of_the_positive_part():
    for mean, deviation in ((-3, 1), (-0.5, 2), (0, 1), (4, 3), (900, 2)):
        first = stats.norm.expect(
            lambda x: x, loc=mean, scale=deviation, lb=max(0, mean - 9 * deviation), ub=mean + 9 * deviation
        )
        second = stats.norm.expect(
            lambda x: x * x, loc=mean, scale=deviation, lb=max(0, mean - 9 * deviation), ub=mean + 9 * deviation
        )
        assert positive_part(mean, deviation**2) == approx((first, second - first**2), abs=1e-4)


@pytest.mark.parametrize("shortage", ["lost", "backorder"])
def test_known_demand_is_met_exactly_through_any_depth(shortage):
    chain = {
        "delays": [2, 1, 3],
        "demand": {"weekly": (10 * WEEK).tolist()},
        "target": 30,
        "perish_rate": 0.1,
        "inventory_loss": [0, 0, 1],
    }
    scenario = Scenario(step="1d", steps=140, plant={"shortage": shortage}, chains=[chain])
    run = history(scenario, Coordinator(scenario).design("projected"))
    assert run["served"][-14:] == approx(run["demand"][-14:], abs=1e-3)
    assert run["error"][-14:] == approx(-30, abs=1e-3)


@pytest.mark.parametrize(
    ("step", "pattern", "history"),
    [
        ("1d", WEEK, 0),
        ("1h", np.arange(24.0) / 11.5, 72),
        ("1w", 1 + 0.8 * np.sin(np.arange(52.18 * 4) * 2 * np.pi / 52.18), 120),
    ],
)
def test_the_forecast_learns_the_week_the_day_and_the_year(step, pattern, history):
    values = 100 * np.resize(pattern, history + 84) * np.random.default_rng(0).normal(1, 0.03, history + 84)
    site = {
        "name": "a",
        "delay": 2,
        "holding_cost": 0.2,
        "shortage_cost": 1,
        "demand": {"values": values, "history": history},
    }
    costs = compare(Scenario(step=step, warmup=42, sites=[site]), ["projected", "order-up-to"], 1).summary["cost"]
    assert costs["projected"] < 0.4 * costs["order-up-to"]


def test_lost_sales_case_of_zipkin():
    site = {
        "name": "a",
        "delay": 3,
        "holding_cost": 1,
        "shortage_cost": 9,
        "demand": {"mean": 5, "distribution": "poisson"},
    }
    scenario = Scenario(steps=10_000, warmup=50, plant={"whole_units": True}, sites=[site])
    assert list(compare(scenario, ["projected", "base-stock"], 64, tune=True).summary["cost"]) == approx(
        [6.53, 6.86], rel=0.01
    )


@pytest.mark.parametrize(
    ("file", "most", "prototype"), [("depot", 170, [430.7, 413.7]), ("depot-transfers", 125, [360.1, 337.7])]
)
def test_projected_beats_tuned_base_stock_in_twelve_bakeries(shared, file, most, prototype):
    names = ["projected", "base-stock", "echelon-base-stock"]
    costs = compare(load_scenario(shared / f"scenarios/{file}.toml"), names, tune=True).summary["cost"]
    assert (costs <= [most, *(1.05 * np.array(prototype))]).all()


@pytest.mark.parametrize("name", ["base-stock", "s-S", "adaptive", "projected"])
def test_tuning_saves_and_sees_no_replayed_row(name):
    a, b = sales(10, 200), sales(30, 200, 1)
    scenario = recorded(a, b)
    design = tune(scenario, name)
    assert tune(recorded(a[:140] + [99] * 60, b[:140] + [0] * 60), name) == design
    assert list(design.levels["site"]) == ["depot", "a", "b"]
    results = compare(scenario, {"tuned": design, "plain": name}, 1)
    assert results.summary.loc["tuned", "cost"] < results.summary.loc["plain", "cost"]
    assert design.certified_gamma_squared == results.designs["plain"].certified_gamma_squared
    mesa = compare(scenario, [design], 1, engine="mesa").summary["cost"].iloc[0]
    assert mesa == approx(results.summary.loc["tuned", "cost"], rel=1e-9)


def test_a_fill_rate_holds_at_every_site_on_fresh_seeds(short_search):
    scenario = tree(steps=2000, warmup=20, **COSTS | {"defaults__shortage_cost": 0.01})
    low, high = (
        compare(scenario, [tune(scenario, "projected", rate)], 64, seed=5).summary.iloc[0] for rate in (0.98, 0.99)
    )
    assert 0.977 <= low["worst_fill_rate"] < 0.985
    assert low["cost"] < high["cost"]


def test_tune_says_what_it_lacks(cli, rough_tuning):
    Path("tree.toml").write_text(to_toml(tree().to_dict()))
    arguments = ["tune", "tree.toml", "--strategy", "base-stock"]
    assert "no costs" in cli(*arguments, status=2).err
    assert "fill_rate = 98" in cli(*arguments, "--fill-rate", 98, status=2).err
    printed = cli(*arguments, "--fill-rate", 0.98, "--set", "sites.b.link_capacity=15", "--out", "out", status=3)
    assert all(part in printed.out for part in ("cannot be reached at b", "link_capacity = 15 at b", "least stock"))
    assert list(pd.read_csv("out/levels.csv")["level"]) == approx(list(load_design("out/design.json").levels["level"]))
    with pytest.raises(InputError, match="too little history"):
        tune(recorded(sales(10, 30), sales(10, 30), history=5), "projected")


@pytest.mark.parametrize(
    "name", ["projected", "s-S", "dcc-c", "base-stock", "echelon-base-stock", "adaptive", "order-up-to"]
)
@pytest.mark.parametrize("shortage", ["lost", "backorder"])
def test_orders_are_the_next_orders_of_a_simulation(cli, name, shortage):
    a, b = sales(10, 200), sales(30, 200, 1)
    terms = {
        "plant__shortage": shortage,
        "sites__a__pack_size": 3,
        "sites__b__order_days": ["mon", "wed", "sat"],
        "defaults__target": 8,
    }
    # `orders` fits its forecast on the whole record, which a replay does every two weeks.
    for now in (14, 28) if name == "projected" else (21, 26):
        model = SupplyChainModel(scenario := recorded(a, b, **terms), Coordinator(scenario).design(name), rng=0)
        for _ in range(now):
            model.step()
        rows = [
            {"Site": site.name, "stock": site.stock, "backlog": site.customer and site.backlog, "owed": site.link.owed}
            | {f"arriving_{n}": amount for n, amount in enumerate(site.link.slots, 1)}
            for site in reversed(model.sites.values())
        ]
        pd.DataFrame(rows).to_csv("stock.csv", index=False, sep=";", decimal=",")
        Path("now.toml").write_text(to_toml(recorded(a[: 140 + now], b[: 140 + now], **terms).to_dict()))
        printed = json.loads(cli("orders", "now.toml", "--strategy", name, "--stock", "stock.csv", "--json").out)
        model.step()
        assert printed["orders"] == approx({site.name: site.order for site in model.sites.values()}, abs=1e-7)
        depot = printed["sites"]["depot"]
        assert printed["orders"]["depot"] in (0, approx(depot["level"] - depot["position"]))


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("depot,1\na,1\nc,1", "row 4: site = 'c' is not in the scenario"),
        ("depot,1\na,1\nb,1\nA,2", "row 5: site = 'A' is repeated from row 3"),
        ("depot,1\na,1", "no row for 'b'"),
        ("depot,1\na,1,,5\nb,1", "row 3: arriving_2 = 5, but 'a' has a delay of 1"),
        ("depot,1\na,-1\nb,1", "row 3: stock = -1 is negative"),
        ("depot,1\na,some\nb,1", "row 3: 'some' is not a number"),
    ],
)
def test_mistakes_in_a_stock_file(cli, rows, message):
    Path("tree.toml").write_text(to_toml(tree().to_dict()))
    Path("stock.csv").write_text(f"site,stock,arriving_1,arriving_2\n{rows}\n")
    assert message in cli("orders", "tree.toml", "--strategy", "base-stock", "--stock", "stock.csv", status=2).err


def test_one_record_is_run_once_and_gets_an_interval_over_time():
    jobs = []
    scenario = recorded(sales(10, 340), sales(30, 340, 1))
    results = compare(scenario, ["base-stock", "projected"], 50, progress=lambda *job: jobs.append(job))
    assert (jobs[-1], len(results.per_run)) == (("runs", 1, 1), 100)
    row, pair = results.summary.loc["projected"], results.paired.query("metric == 'cost'").iloc[0]
    assert row["cost_boot_low"] < row["cost_low"] == approx(row["cost"]) and row["cost"] < row["cost_boot_high"]
    assert 0 < pair["boot_low"] < pair["difference"] < pair["boot_high"]
    assert compare(tree(**COSTS), ["lssc"], 3).summary["cost_boot_low"].isna().all()


def test_the_bootstrap_covers_a_known_cost():
    # Base stock 105 under backorders ends each step at 105 less two steps of demand.
    z = 5 / (8 * 2**0.5)
    true = 0.18 * 5 + 0.88 * 8 * 2**0.5 * (stats.norm.pdf(z) - z * stats.norm.sf(z))
    site, covered = {"name": "a", "delay": 1, "base_stock": 105, "holding_cost": 0.18, "shortage_cost": 0.7}, 0
    for values in np.random.default_rng(0).normal(50, 8, (60, 200)):
        scenario = Scenario(
            step="1d", warmup=4, plant={"shortage": "backorder"}, sites=[site | {"demand": {"values": values}}]
        )
        row = compare(scenario, ["base-stock"], 1).summary.iloc[0]
        covered += row["cost_boot_low"] <= true <= row["cost_boot_high"]
    assert 53 <= covered <= 60
    assert row["cost_boot_high"] - row["cost_boot_low"] < 0.6 * true
