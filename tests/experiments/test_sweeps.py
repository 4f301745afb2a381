import json
import socket
import subprocess
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from threading import Timer

import pandas as pd
import pytest
from helpers import catalogue, kill, running, small, wait_until
from pandas.testing import assert_frame_equal

from scn_agents import InputError, compare, load_results, sweep, tune
from scn_agents.experiments.tuning import blocks
from scn_agents.scenario.file.writing import to_toml

VARY = {"design.order_weight": [0.01, 0.1, 1, 10], "defaults.target": [[80, 90], 100]}
COMMAND = "sweep small.toml --vary design.order_weight=0.01,0.1,1,10 --vary defaults.target=[80,90],100"
ARGUMENTS = [*COMMAND.split(), "--strategies", "lssc,sparse", "--runs", "2000", "--out", "out"]
QUIET = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
SCENARIO = small(steps=500)


@pytest.fixture(scope="module")
def expected():
    return sweep(SCENARIO, VARY, ["lssc", "sparse"], runs=2000, jobs=1)


def test_a_point_is_a_comparison_and_an_infeasible_one_is_a_row():
    table = sweep(small(), {"design.gamma_bound": [0.1, 1000]}, ["dcc-c"], runs=5, jobs=1)
    assert "gamma_bound = 0.1" in table["error"][0]
    assert list(table["capmae"].isna()) == list(table["error"].notna()) == [True, False]
    assert table["capmae"][1] == compare(small(), ["dcc-c"], 5).summary["capmae"].iloc[0]


def test_a_default_that_no_chain_uses_is_warned_of(caplog):
    sweep(small(**{"chains.*.inventory_loss": 1}), {"defaults.inventory_loss": [0, 5]}, ["lssc"], runs=1, jobs=1)
    assert caplog.text.count("set chains.*.inventory_loss") == 1


def test_points_of_a_replaced_sweep_are_not_resumed():
    def run(cv, **options):
        return sweep(small(), {"noise.demand.cv": [cv]}, ["lssc"], runs=2, jobs=1, out="out", **options)

    run(0.1)
    old = Path("out/points/00000.json").read_text()
    new = run(0.8, force=True)
    Path("out/points/00000.json").write_text(old)
    assert_frame_equal(run(0.8, resume=True), new)


def test_a_sweep_is_not_resumed_with_other_libraries():
    options = {"runs": 2, "jobs": 1, "out": "out"}
    sweep(small(), {"steps": [5]}, ["lssc"], **options)
    manifest = json.loads(Path("out/manifest.json").read_text())
    manifest["versions"]["numpy"] = "1.26.4"
    Path("out/manifest.json").write_text(json.dumps(manifest))
    with pytest.raises(InputError, match=r"begun with numpy 1\.26\.4"):
        sweep(small(), {"steps": [5]}, ["lssc"], resume=True, **options)


def test_killed_and_resumed(cli, expected):
    Path("small.toml").write_text(to_toml(SCENARIO.to_dict()))
    with running("scn_agents", *ARGUMENTS, "--jobs", 1, **QUIET):
        wait_until(Path("out/points/00001.json").exists)
    finished = {path: path.stat().st_mtime_ns for path in Path("out/points").glob("*.json")}
    assert 2 <= len(finished) < 8
    assert not json.loads(Path("out/manifest.json").read_text())["complete"]
    with pytest.raises(InputError, match="--resume"):
        load_results("out")
    assert "--resume" in cli(*ARGUMENTS, status=2).err
    assert "another scenario" in cli(*ARGUMENTS, "--resume", "--seed", 1, status=2).err

    cli(*ARGUMENTS, "--resume", "--jobs", 2)
    assert_frame_equal(pd.read_parquet("out/tables/sweep.parquet"), expected, check_exact=True)
    assert finished == {path: path.stat().st_mtime_ns for path in finished}
    assert Path("out/figures/sweep.png").stat().st_size > 10_000


def test_a_dask_cluster_gives_the_same_table_even_if_a_worker_dies(expected, caplog, monkeypatch):
    distributed = pytest.importorskip("distributed")
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    address, local = (
        f"tcp://127.0.0.1:{port}",
        ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"],
    )
    worker = ["dask", "worker", address, "--nthreads", 1, "--no-nanny", *local]
    with (
        running("dask", "scheduler", "--port", port, *local, **QUIET),
        running(*worker, **QUIET) as doomed,
        running(*worker, **QUIET) as last,
        distributed.Client(address, timeout=90, set_as_default=False) as client,
    ):
        client.wait_for_workers(2, timeout=90)

        def run(progress):
            return sweep(SCENARIO, VARY, ["lssc", "sparse"], runs=2000, scheduler=address, progress=progress)

        assert_frame_equal(run(lambda job, done, total: done == 1 and kill(doomed)), expected, check_exact=True)
        assert len(client.nthreads()) == 1

        with running(*worker, **QUIET) as doomed:
            client.wait_for_workers(2, timeout=90)
            monkeypatch.setattr(blocks, "BLOCK_SITES", 12)
            kill_soon = Timer(0.5, kill, [doomed])
            tuned = tune(
                catalogue(),
                "projected",
                scheduler=address,
                progress=lambda job, done, _: job == "tuning" and done == 1 and kill_soon.start(),
            )
            assert tuned == tune(catalogue(), "projected", jobs=1)
            kill_soon.join()

        with ThreadPoolExecutor(1) as thread:
            stranded = thread.submit(run, lambda job, done, total: done == 1 and kill(last))
            try:
                wait_until(lambda: "lost its last worker" in caplog.text, 60)
            finally:
                with running(*worker, **QUIET):
                    assert_frame_equal(stranded.result(), expected, check_exact=True)
        assert "--resume" in caplog.text
