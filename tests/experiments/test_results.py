import errno
import json
import os
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from helpers import small
from pandas.testing import assert_frame_equal
from pytest import approx
from scipy import stats

from scn_agents import Coordinator, InputError, compare, load_results
from scn_agents.experiments.results import TABLES

FAILURE = [{"kind": "inventory-failure", "at": 5, "sites": [["chain-1", 2]]}]


@pytest.fixture(scope="module")
def results():
    return compare(small(events=FAILURE, defaults__holding_cost=1), {"=cmd": "lssc", "gcc": "gcc"}, 150, jobs=1)


def assert_same(found, expected):
    for name in TABLES:
        assert_frame_equal(getattr(found, name), getattr(expected, name), check_exact=True)


def test_workers_and_the_number_of_runs_change_no_run(results):
    assert_same(compare(results.scenario, results.designs, 150, jobs=3), results)
    few = compare(results.scenario, ["gcc"], 1).per_run
    assert_frame_equal(
        few, results.per_run.query("strategy == 'gcc' and run == 0").reset_index(drop=True), check_exact=True
    )
    assert compare(results.scenario, ["gcc"], 1, seed=1).per_run["capmae"][0] != few["capmae"][0]


def test_mesa_in_processes_gives_the_batch_tables(results):
    batch, mesa = (compare(results.scenario, results.designs, 6, engine=engine, jobs=2) for engine in ("batch", "mesa"))
    for name in TABLES:
        assert_frame_equal(getattr(mesa, name), getattr(batch, name), rtol=1e-9, atol=1e-7)


def test_intervals_are_students(results):
    runs = results.per_run.pivot(index="run", columns="strategy", values="capmae")
    expected = stats.ttest_1samp(runs["gcc"], 0).confidence_interval()
    assert tuple(results.summary.loc["gcc", ["capmae_low", "capmae_high"]]) == approx(expected)
    assert tuple(results.series.iloc[-1][["capmae_low", "capmae_high"]]) == approx(expected)
    pair = results.paired.query("metric == 'capmae' and strategy == 'gcc'").iloc[0]
    assert (pair["low"], pair["high"]) == approx(stats.ttest_rel(runs["gcc"], runs["=cmd"]).confidence_interval())


def test_recovery_and_ripple():
    results = compare(small(events=FAILURE, noise=None, steps=80), ["lssc", "lsfc", "gcc"], 2)
    table = results.disruptions.set_index("strategy")
    # Under fixed orders the gap is 100 × 0.9^t, and 0.9^29 is the first power below 5%.
    assert list(table.loc["lssc", ["time_to_recover", "recovered", "other_stages", "other_chains"]]) == [29, 1, 0, 0]
    assert results.recovery.query("strategy == 'lssc'")["gap"].to_numpy() == approx(25 * 0.9 ** np.arange(75))
    assert table.loc["lsfc", "time_to_recover"] < 29
    assert list(table.loc["lsfc", ["other_stages", "other_chains"]]) == [1, 0]
    assert table.loc["gcc", "other_chains"] == 1
    assert compare(small(events=FAILURE, steps=20), ["lssc"], 2).disruptions["recovered"][0] == 0


def test_a_surge_on_poisson_demand_stays_in_its_chain_and_an_unfinished_event_is_not_recovered():
    events = [{"kind": "demand-surge", "at": at, "duration": 5, "factor": 4, "sites": ["chain-1"]} for at in (5, 38)]
    scenario = small(events=events).with_values({"chains.*.demand": {"mean": 4, "distribution": "poisson"}})
    table = compare(scenario, ["base-stock"], 20).disruptions
    assert (list(table["recovered"]), list(table["other_chains"])) == ([1, 0], [0, 0])


def test_results_claim_no_certificate_for_another_network():
    design = Coordinator(small()).design("sparse")
    other = compare(small(defaults__perish_rate=0), [design], 1)
    assert other.summary[["certified_gamma_squared", "true_gamma_squared"]].isna().all(axis=None)
    assert "does not cover" in other.designs["sparse"].notes[-1]


def test_a_folder_alone_repeats_the_run(tmp_path):
    Path("sales.csv").write_text("date,a\n" + "".join(f"2024-01-{day:02},{day * 7 % 31}.1\n" for day in range(1, 32)))
    scenario = small(step="1d", steps=None, chains__0__demand={"file": "sales.csv", "column": "a", "history": 16})
    results = compare(scenario, ["adaptive", "s-S"], runs=3, seed=9)
    results.save("out")
    Path("sales.csv").unlink()
    loaded = load_results(Path("out").rename("moved"))
    assert_same(loaded, results)
    assert (loaded.scenario, loaded.designs) == (scenario, results.designs)
    assert_same(compare(loaded.scenario, loaded.strategies, loaded.runs, loaded.seed), results)


def test_names_stay_text_in_spreadsheets(results):
    results.save("out")
    assert list(pd.read_csv("out/tables/summary.csv")["strategy"]) == ["'=cmd", "gcc"]
    assert list(load_results("out").summary.index) == ["=cmd", "gcc"]


def test_saving_loses_nothing(results):
    Path("out").mkdir()
    Path("out/scenario.toml").write_text("mine")
    with pytest.raises(InputError, match="--force"):
        results.save("out")
    results.save("out", force=True)
    assert Path("out/scenario.toml.1.bak").read_text() == "mine"
    Path("out/designs/notes.txt").write_text("mine")
    Path("precious").write_text("mine")
    manifest = json.loads(Path("out/manifest.json").read_text())
    Path("out/manifest.json").write_text(json.dumps(manifest | {"files": [*manifest["files"], "../precious"]}))
    compare(small(), ["lssc"], 1).save("out", force=True)
    assert sorted(os.listdir("out/designs")) == ["lssc.json", "notes.txt"]
    assert Path("precious").exists()


def test_a_full_disk_leaves_the_old_results_or_the_new(results, monkeypatch):
    earlier = compare(small(), ["lssc"], 1)
    outcomes = set()
    for room in range(0, 30, 2):
        earlier.save(f"out{room}")
        writes = iter(range(room))

        def fsync(descriptor, writes=writes):
            if next(writes, None) is None:
                raise OSError(errno.ENOSPC, "No space left on device")

        with monkeypatch.context() as patch:
            patch.setattr(os, "fsync", fsync)
            try:
                results.save(f"out{room}", force=True)
            except OSError:
                expected = earlier
            else:
                expected = results
        assert_same(load_results(f"out{room}"), expected)
        outcomes.add("old" if expected is earlier else "new")
    assert outcomes == {"old", "new"}


def test_damaged_and_newer_folders(results):
    results.save("out")
    Path("out/tables/series.parquet").write_bytes(b"PAR1")
    with pytest.raises(InputError, match=r"series\.parquet is missing or damaged"):
        load_results("out")
    Path("out/manifest.json").write_text('{"format": 99}')
    with pytest.raises(InputError, match="Upgrade"):
        load_results("out")
