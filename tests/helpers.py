import dataclasses
import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import psutil

from scn_agents import Inventory, Scenario
from scn_agents.simulation.agents.engine import MesaEngine
from scn_agents.simulation.batch.engine import BatchEngine

ROOT = Path(__file__).parents[1]
HOSTILE_NAME = "<script>$x_{</b>"


def small(**values):
    """Two chains of two stages, which design in a moment. Double underscores stand for dots."""
    scenario = Scenario(
        name="small",
        steps=40,
        defaults={"target": 100, "perish_rate": 0.1},
        noise={"demand": {"cv": 0.2, "smoothing": 0.5}},
        chains=[{"delays": [1, 2], "demand": {"mean": 20}}, {"delays": [2, 1], "demand": {"mean": 30}}],
    )
    return _changed(scenario, values)


def tree(**values):
    """A depot with the shops a and b."""
    scenario = Scenario(
        name="tree",
        steps=40,
        step="1d",
        defaults={"target": 40},
        noise={"demand": {"cv": 0.2}},
        sites=[
            {"name": "depot", "delay": 2},
            {"name": "a", "from": "depot", "delay": 1, "demand": {"mean": 10}},
            {"name": "b", "from": "depot", "delay": 2, "demand": {"mean": 20}},
        ],
    )
    return _changed(scenario, values)


def catalogue(**values):
    """24 products from slow to fast, each at a depot and two shops, with 200 days of history and 60 to replay."""
    random, sites = np.random.default_rng(0), []
    for product, mean in enumerate(np.geomspace(0.05, 12, 24)):
        sites.append({"name": f"depot / {product}", "delay": 2 + product % 4, "pack_size": 1 + 5 * (product % 2)})
        for shop in ("north", "south"):
            demand = {"values": random.poisson(mean, 260).tolist(), "history": 200}
            sites.append({"name": f"{shop} / {product}", "from": f"depot / {product}", "delay": 1, "demand": demand})
    costs = {"holding_cost": 0.02, "shortage_cost": 1}
    return _changed(Scenario(step="1d", warmup=7, plant={"whole_units": True}, defaults=costs, sites=sites), values)


def _changed(scenario, values):
    return scenario.with_values({key.replace("__", "."): value for key, value in values.items()})


def history(scenario, design, engine="batch", seed=0, runs=range(1), rule=Inventory):
    """A whole trace: the histories by name, and the ledger at the end."""
    if not scenario.flat.costs:  # without costs, the batch engine does not keep the whole ledger
        scenario = scenario.with_values({"defaults.holding_cost": 0})
    runner = BatchEngine(scenario.flat, [design]) if engine == "batch" else MesaEngine(scenario, [design], [rule])
    blocks = [dataclasses.asdict(trace) for _, trace in runner.traces(seed, runs)]
    joined = {
        name: np.concatenate([block[name] for block in blocks]) for name in ("error", "order", "demand", "served")
    }
    return joined | blocks[-1]["ledger"]


@contextmanager
def running(*arguments, **options):
    """A Python module in a process of its own, which ends with all its children."""
    process = subprocess.Popen([sys.executable, "-m", *map(str, arguments)], text=True, **options)
    try:
        yield process
    finally:
        kill(process)


def kill(process):
    if process.poll() is None:
        for member in [*psutil.Process(process.pid).children(recursive=True), process]:
            try:
                member.kill()
            except psutil.NoSuchProcess:
                continue
    process.wait()


def wait_until(condition, seconds=180):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "gave up waiting"
        time.sleep(0.02)
