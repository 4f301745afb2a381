"""No silent zero, no wrong shop and no false saving."""

import json
from datetime import date, timedelta
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from helpers import history, tree
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx
from scipy import stats

from scn_agents import Coordinator, Design, InputError, Scenario, compare, load_design, load_scenario, orders, tune
from scn_agents.clock import DAY, Clock
from scn_agents.control.matching import fitted
from scn_agents.forecasting.zeros import find_zero_runs
from scn_agents.simulation.rules.distributions import count_excess, count_quantile
from scn_agents.views.words.verdict import verdict

FIRST = date(2025, 10, 13)
COSTS = {"holding_cost": 0.01, "shortage_cost": 1}
POISSON = {"mean": 20, "distribution": "poisson"}


def shop(steps=400, **keys):
    site = {"name": "shop", "delay": 2, "demand": POISSON} | COSTS | keys
    return Scenario(step="1d", steps=steps, warmup=20, plant={"whole_units": True}, sites=[site])


def sold(*means, days=140):
    return np.random.default_rng(0).poisson(np.array(means)[:, None], (len(means), days))


def export(sales, series="", names="abcdef", top=""):
    days = pd.date_range(FIRST, periods=len(sales[0]), name="date")
    pd.DataFrame(dict(zip(names, sales, strict=False)), days).to_csv("sales.csv")
    Path("s.toml").write_text(
        f'step = "1d"\n{top}\n[plant]\nwhole_units = true\n[series]\ndelay = 2\nholding_cost = 0.01\n'
        f'shortage_cost = 1\ndemand = {{ file = "sales.csv", history = 100 }}\n{series}'
    )


@pytest.fixture
def order(cli):
    def run(*arguments, **stocks):
        rows = "".join(f"{name},{stocks.get(name, 0)}\n" for name in load_scenario("s.toml").flat.names)
        Path("stock.csv").write_text(f"site,stock\n{rows}")
        chosen = [] if {"--design", "--strategy"} & set(arguments) else ["--strategy", "projected"]
        printed = json.loads(cli("orders", "s.toml", "--stock", "stock.csv", "--json", *chosen, *arguments).out)
        on_record = (alert for alert in printed["alerts"] if alert["kind"] != "stockout-ahead")
        return printed | {"kinds": {alert["site"]: alert["kind"] for alert in on_record}}

    return run


@pytest.mark.parametrize("terms", [{"pack_size": 240}, {"pack_size": 960}, {"min_order": 480}])
@pytest.mark.parametrize("tuned", [False, True])
def test_large_lots_are_ordered(terms, tuned, rough_tuning):
    names = ["base-stock", "order-up-to", "s-S", "projected"]
    assert compare(shop(**terms), names, 8, tune=tuned).summary["fill_rate"].min() > 0.97


def test_a_pack_case_with_a_known_optimum(short_search):
    scenario = shop(8000, pack_size=12, holding_cost=1, shortage_cost=9, demand=POISSON | {"mean": 5})
    costs = compare(scenario, ["projected", "base-stock", "s-S"], 64, tune=True).summary["cost"]
    assert list(costs) == approx([8.8098, 9.0509, 9.0509], rel=0.01)


def test_projected_orders_in_economic_batches(short_search):
    scenario = shop(2000, fixed_order_cost=40)
    costs = compare(scenario, ["projected", "s-S"], 16, tune=True).summary["cost"]
    assert costs["projected"] < 1.01 * costs["s-S"]
    assert compare(scenario, ["projected"], 16).summary["cost"].iloc[0] < 1.05 * costs["s-S"]


def test_a_baseline_that_never_orders_gives_a_warning_and_no_saving(caplog):
    results = compare(shop(pack_size=240, base_stock=80), ["base-stock", "projected"], 4)
    assert "Under base-stock, sites with demand never order: shop" in caplog.text
    assert "No saving is stated" in verdict(results)[-1] and "%" not in verdict(results)[0]


def test_an_older_tuned_design_gets_no_second_allowance(caplog):
    new = Coordinator(scenario := shop(pack_size=120)).design("projected")
    rule = new.projections[0].changed(batch_factor=None, safety_factor=[9.0])
    older = new.with_trees(projection=[rule], terms=[None]).changed(tuned_for="least cost", step=None)
    # It wants under half a pack here, which the plant rounds to nothing.
    assert 30 < history(shop(initial_stock=45), older)["order"][0, 0, 0] < 60
    full = shop(initial_stock=45, pack_size=120)
    assert [history(full, each)["order"][0, 0, 0] for each in (older, older.changed(tuned_for=None))] == [0, 120]
    compare(scenario, [older], 1)
    assert "Tune it again" in caplog.text
    assert not tune(scenario, older).margins_include_lots().any()


@pytest.mark.parametrize(("mean", "variance"), [(0.05, 0.05), (3, 3), (0.4, 2), (12, 90)])
def test_counts_match_scipy(mean, variance):
    law = stats.poisson(mean) if mean == variance else stats.nbinom(mean**2 / (variance - mean), mean / variance)
    counts = np.arange(2000)
    for tail in (0.5, 0.1, 0.001):
        assert count_quantile(mean, variance, tail) == law.isf(tail)
    for level in (-1, 0, 1, 2.5, 30):
        assert count_excess(mean, variance, level) == approx(np.maximum(0, counts - level) @ law.pmf(counts), abs=1e-7)


@pytest.mark.parametrize("name", ["base-stock", "echelon-base-stock", "s-S"])
def test_tuned_levels_are_0_without_demand(name):
    scenario = tree(sites__a__demand={"mean": 0}, defaults__holding_cost=0.1, defaults__shortage_cost=1)
    levels = tune(scenario, name).levels.set_index("site")["level"]
    assert levels["a"] == 0 < levels["b"]


@pytest.mark.parametrize("name", ["base-stock", "order-up-to", "projected", "dcc-u", "sparse", "adaptive"])
def test_a_design_follows_its_sites_into_another_order(name):
    shops = [
        {"name": f"{depot}{n}", "from": depot, "delay": n, "demand": {"values": rows, "history": 100}}
        for depot, pair in zip("xy", sold(5, 20, 60, 9).reshape(2, 2, -1), strict=True)
        for n, rows in enumerate(pair, 1)
    ]
    sites = [{"name": "x", "delay": 2}, {"name": "y", "delay": 1}, *shops]
    keys = {"step": "1d", "defaults": COSTS | {"perish_rate": 0.05}, "design": {"link_price": 0}}
    one, other = Scenario(**keys, sites=sites), Scenario(**keys, sites=sites[::-1])
    design = Coordinator(one).design(name)
    moved = fitted(design, other.flat)
    rows = [other.flat.site(site) for site in one.flat.names]
    assert history(other, moved)["order"][:, rows] == approx(history(one, design)["order"])
    assert (moved.certified_gamma_squared, moved.links) == (design.certified_gamma_squared, design.links)


def test_sites_that_come_go_and_change(order):
    export(sold(20, 200, 50, 8))
    (saved := tune(load_scenario("s.toml"), "base-stock")).save("design.json")
    levels = saved.levels.set_index("site")["level"]
    export(sold(20, 200, 50, 8), '[[sites]]\nname = "b"\ndelay = 5\n[[sites]]\nname = "c"\npack_size = 6', "abce")
    printed, untuned = order("--design", "design.json"), order("--strategy", "base-stock")["orders"]
    assert printed["orders"] == untuned | {"a": np.floor(levels["a"] + 0.5)}
    notes = " ".join(printed["notes"])
    assert all(part in notes for part in ("e (new)", "b (delay 2, now 5)", "c (ordering terms)", "dropped: d"))


def test_designs_that_do_not_fit_are_refused(caplog):
    export(sold(20, 200, 50))
    scenario = load_scenario("s.toml")
    levels, gains = (Coordinator(scenario).design(name) for name in ("base-stock", "lsfc"))
    with pytest.raises(InputError, match='step = "1d", but the scenario has "1w"'):
        compare(scenario.with_values({"step": "1w", "series.demand.history": 10}), [levels])
    with pytest.raises(InputError, match=r"cannot be extended: a differs \(delay 2, now 3\)\. Design it again"):
        compare(scenario.with_values({"sites.a.delay": 3}), [gains])
    export(sold(20, 200, 50), names="aef")
    with pytest.raises(InputError, match="lacks 2 of the 3 here, e, f"):
        compare(load_scenario("s.toml"), [levels])
    renamed = tree(sites__a__name="north", sites__b__name="south")
    assert isinstance(compare(renamed, [Coordinator(tree()).design("lsfc")], 1).designs["lsfc"], Design)
    assert "matched by position" in caplog.text


@pytest.mark.parametrize(
    ("quiet", "stock", "kind", "is_ordered"),
    [
        (1, 0, "sold-out", True),
        (5, 9, None, True),
        (14, 9, "stopped", False),
        (50, 0, "sold-out", True),
        (70, 0, "stopped", False),
    ],
)
@pytest.mark.parametrize("name", ["projected", "order-up-to"])
def test_zeros_at_the_end(order, name, quiet, stock, kind, is_ordered):
    sales = sold(20, 20, days=200)
    sales[0, -quiet:] = 0
    export(sales)
    printed = order("--strategy", name, a=stock, b=stock)
    assert (printed["kinds"].get("a"), printed["kinds"].get("b")) == (kind, None)
    assert printed["orders"]["a"] == approx(printed["orders"]["b"] * is_ordered, rel=0.25)


def test_in_stock_decides_first(order):
    sales = sold(20, 20, days=200)
    sales[0, -80:] = 0
    export(sales > 0)
    Path("sales.csv").rename("flags.csv")
    export(sales)
    printed = order("--set", "series.demand.in_stock=flags.csv", a=3)
    assert printed["kinds"]["a"] == "sold-out" and printed["orders"]["a"] > 15


def test_steady_slow_products_are_not_taken_as_ended():
    rng = np.random.default_rng(1)
    sales = rng.poisson(rng.uniform(0.02, 0.3, (1500, 1)), (1500, 730)).astype(float)
    runs = find_zero_runs(sales, np.ones(sales.shape, dtype=bool), Clock(DAY), np.zeros(1500, dtype=int))
    assert np.count_nonzero(runs.final_run) <= 7 and np.count_nonzero(runs.launch >= 0) <= 7


def test_closed_days_and_seasons_explain_zeros():
    sales = sold(20, 20, 20, days=728).astype(float)
    sales[:, 6::7] = sales[:, 300:305] = sales[1, 100:110] = sales[2, 320:364] = sales[2, 685:] = 0
    runs = find_zero_runs(sales, np.ones(sales.shape, dtype=bool), Clock(DAY), np.zeros(3, dtype=int))
    assert list(runs.final_run) == [0, 0, 0] and runs.closures[:, 300:305].all() and runs.closures[0].sum() <= 6
    assert list(runs.gaps.sum(axis=1)) == [0, 10, 0]


def test_a_product_launched_after_the_design_was_saved(order):
    sales = sold(20, 30)
    sales[0, :105] = 0
    export(sales)
    tune(load_scenario("s.toml"), "base-stock").save("design.json")
    assert load_design("design.json").levels["level"][0] == 0
    printed = order("--design", "design.json")
    assert 60 < printed["orders"]["a"] < 90 and "get the untuned rule: a" in " ".join(printed["notes"])


def test_today_and_the_calendar(order):
    export(sold(20), "review_period = 7", top='events = [{ kind = "inventory-failure", at = 1, count = 1 }]')
    after = FIRST + timedelta(140)
    printed = order()
    assert (printed["date"], printed["kinds"]) == (str(after), {None: "stale"})
    assert all(part in " ".join(printed["notes"]) for part in ("counted from 2026-01-21", "events"))
    for later, is_stale in ((2, False), (9, True), (-61, False)):
        day = after + timedelta(later)
        printed = order("--today", day, "--set", f"series.review_from={after + timedelta(2)}")
        assert (printed["date"], None in printed["kinds"]) == (str(day), is_stale)
        assert 140 < printed["orders"]["a"] < 200
        assert ("left out" in " ".join(printed["notes"])) == (later < 0)


@pytest.mark.parametrize("engine", ["batch", "mesa"])
@pytest.mark.parametrize("name", ["base-stock", "s-S", "adaptive", "projected"])
def test_the_last_order_before_a_closure_covers_it(engine, name):
    export(sold(20), "supplier_closed = [[2026-02-01, 2026-02-12]]")
    scenario = load_scenario("s.toml")
    run = history(scenario, Coordinator(scenario).design(name), engine)
    assert not run["order"][11:23].any() and run["order"][10] > 200
    assert run["served"].sum() > 0.97 * run["demand"].sum()


@settings(max_examples=6)
@given(st.randoms(use_true_random=False), st.sampled_from(["base-stock", "projected", "order-up-to", "adaptive"]))
def test_the_order_of_rows_and_columns_changes_no_order(random, name):
    places = [(shop, product) for shop in ("North", "South", "East") for product in ("Loaf", "Bun")]
    days = pd.date_range(FIRST, periods=70)
    rows = [
        {"date": day, "shop": shop, "product": product, "units": units}
        for (shop, product), sales in zip(places, sold(3, 3, 3, 9, 20, 1, days=70), strict=True)
        for day, units in zip(days, sales, strict=True)
    ]
    found = []
    for _ in range(2):
        pd.DataFrame(random.sample(rows, len(rows)))[random.sample(list(rows[0]), 4)].to_csv("sales.csv", index=False)
        series = {"delay": 1, "demand": {"file": "sales.csv", "history": 56}, "depot": {"delay": 2}}
        scenario = Scenario(step="1d", plant={"whole_units": True}, defaults=COSTS, series=series)
        stocks = [{"site": site, "stock": len(site) % 4} for site in random.sample(scenario.flat.names, 8)]
        pd.DataFrame(stocks)[random.sample(["site", "stock"], 2)].to_csv("stock.csv", index=False)
        table = orders(scenario, "stock.csv", strategy=name, tune=True).sites.set_index("site")["order"]
        cost = compare(scenario, ["base-stock"], 1).sites.set_index("site")["cost"]
        found.append((table.to_dict(), cost.round(9).to_dict()))
    assert found[0] == found[1]


def test_init_orders_whole_units_where_sales_are_whole(cli):
    for scale, whole in ((1, True), (0.5, False)):
        export(sold(20) * scale)
        cli("init", "new.toml", "--from", "sales.csv", "--force")
        assert load_scenario("new.toml").plant.whole_units == whole
