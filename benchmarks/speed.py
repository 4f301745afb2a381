"""Speed, scaling and memory, beside the peers and a release if they are given. Exits with 1 if a target is missed."""

import argparse
import json
import os
import platform
import subprocess
import tempfile
import time
import tomllib
from collections import defaultdict
from functools import partial
from pathlib import Path

import numpy as np
from support.commands import command
from support.targets import finish, show
from support.workload import DELAY, DEVIATION, MEAN, PATHS, SHOPS, STAGES, STEPS, cpu_seconds, rate

from scn_agents import Coordinator, Design, Scenario, SupplyChainModel, compare, load_scenario, tune
from scn_agents.scenario.file.templates import drawn_scenario
from scn_agents.scenario.file.writing import to_toml

FIVE = ["lssc", "lsfc", "gcc", "dcc-c", "dcc-u"]


def chains(count: int, steps: int = STEPS) -> Scenario:
    return Scenario(
        steps=steps,
        defaults={"target": 2 * MEAN, "perish_rate": 0.05},
        noise={"demand": {"cv": DEVIATION / MEAN}},
        chains=[{"delays": [DELAY] * STAGES, "demand": {"mean": MEAN}}] * count,
    )


def depot(shops: int, steps: int = STEPS) -> Scenario:
    shop = {"from": "depot", "delay": DELAY, "demand": {"mean": MEAN, "sd": DEVIATION}}
    return Scenario(
        step="1d",
        steps=steps,
        defaults={"holding_cost": 0.5, "shortage_cost": 1},
        sites=[{"name": "depot", "delay": DELAY}, *(shop | {"name": f"shop-{n}"} for n in range(shops))],
    )


def saved(scenario: Scenario, folder: str) -> str:
    Path(folder, "scenario.toml").write_text(to_toml(scenario.to_dict()), encoding="utf-8")
    return "scenario.toml"


def drawn(count: int, values: dict) -> Scenario:
    return Scenario(**tomllib.loads(drawn_scenario("drawn", count, 4, 0, values)))


def designs(scenario: Scenario, names: list[str]) -> list[Design]:
    return [Coordinator(scenario).design(name) for name in names]


def throughput(peers_python: str | None) -> None:
    print("\nSite-steps per CPU second, with random draws")
    scenario = chains(3)
    one, five = designs(scenario, ["lsfc"]), designs(scenario, FIVE)
    tree, sites = depot(SHOPS), (SHOPS + 1) / STAGES
    levels = designs(tree, ["base-stock"])
    ours = [
        ("batch, lsfc", lambda: compare(scenario, one, PATHS, jobs=1), 3 * PATHS, "vectorised", 5),
        ("batch, five strategies", lambda: compare(scenario, five, PATHS, jobs=1), 15 * PATHS, "vectorised", 10),
        ("mesa, lsfc, collecting data", lambda: SupplyChainModel(scenario, one[0], 0).run(), 3, "one run", 3),
        ("batch, tree, base-stock", lambda: compare(tree, levels, PATHS, jobs=1), sites * PATHS, "tree", 10),
        ("mesa, tree, collecting data", lambda: SupplyChainModel(tree, levels[0], 0).run(), sites, "tree", 3),
    ]
    best: dict[str, float] = defaultdict(float)
    peers: dict[str, dict[str, float]] = {}
    # The sides take turns, so that a busy spell on the machine cannot fall on one alone.
    for _ in range(3):
        if peers_python:
            peers = json.loads(subprocess.check_output([peers_python, Path(__file__).with_name("peers.py")]))
        measured = {name: speed for group in peers.values() for name, speed in group.items()}
        for name, speed in (measured | {name: rate(job, count) for name, job, count, *_ in ours}).items():
            best[name] = max(best[name], speed)
    for name in measured:
        show(name, f"{best[name]:,.0f}")
    for name, _, _, kind, least in ours:
        if peers:
            ratio = best[name] / max(best[peer] for peer in peers[kind])
            show(name, f"{best[name]:,.0f}", ratio >= least, f"{ratio:.1f} × the best {kind} peer (at least {least})")
        else:
            show(name, f"{best[name]:,.0f}")


def scaling() -> None:
    print("\nCPU time of ten times the work, with lsfc, from 10 chains × 720 steps × 640 runs")

    def seconds(count: int = 10, steps: int = STEPS, runs: int = 640) -> float:
        scenario = chains(count, steps)
        return cpu_seconds(partial(compare, scenario, designs(scenario, ["lsfc"]), runs, jobs=1), repeats=3)

    base = seconds()
    for name, larger in {"runs": {"runs": 6400}, "steps": {"steps": 10 * STEPS}, "chains": {"count": 100}}.items():
        ratio = seconds(**larger) / base
        show(f"10 × the {name}", f"{ratio:.1f} ×", ratio <= 12, "at most 12")


def trees() -> None:
    print("\nA depot with 200 shops, 365 steps × 1,000 runs of base-stock")
    with tempfile.TemporaryDirectory() as folder:
        arguments = ["compare", saved(depot(200, 365), folder), "--strategies", "base-stock", "--no-report"]
        _, seconds, megabytes = [command(folder, *arguments) for _ in range(2)][-1]
    show("the whole command", f"{seconds:.1f} s", seconds <= 15, "at most 15")
    show("  memory", f"{megabytes:.0f} MB", megabytes <= 1000, "at most 1000")
    jobs = [partial(compare, depot(shops, 365), ["base-stock"], PATHS) for shops in (200, 2000)]
    compare(depot(2), ["base-stock"], 1)
    small, large = np.median([[cpu_seconds(job, 1, warm=False) for job in jobs] for _ in range(3)], axis=0)
    show("CPU time of 10 × the shops", f"{large / small:.1f} ×", large / small <= 12, "at most 12")


def tuning() -> None:
    print("\nCPU time of tuning")
    for name, scenario in {"the built-in depot": load_scenario("depot"), "200 shops": depot(200, 365)}.items():
        for strategy in ("base-stock", "projected"):
            show(f"{strategy}, {name}", f"{cpu_seconds(partial(tune, scenario, strategy), 1):.2f} s")


def design_times() -> None:
    print("\nDesign and certificate, without the cache")
    week = {f"chains.{i}.delays": [168 - i, 24 + i, 24, 24 - i] for i in range(3)}
    cases = [
        ("100 chains × 4 stages", "dcc-c", drawn(100, {}), 30),
        ("3 chains with delays near [168, 24, 24, 24]", "dcc-c", drawn(3, week), 20),
        ("3 chains with delays near [168, 24, 24, 24]", "adaptive", drawn(3, week), 20),
        ("3 chains × 4 stages", "adaptive", drawn(3, {}), 15),
        ("10 chains × 4 stages", "sparse", drawn(10, {}), 60),
        ("a depot with 200 shops", "adaptive", depot(200), 60),
    ]
    for name, strategy, scenario, most in cases:
        start = time.perf_counter()
        Coordinator(scenario, cache=False).design(strategy)
        seconds = time.perf_counter() - start
        show(f"{strategy}, {name}", f"{seconds:.1f} s", seconds <= most, f"at most {most}")
    with tempfile.TemporaryDirectory() as folder:
        _, seconds, megabytes = command(folder, "design", saved(drawn(1000, {}), folder), "--strategy", "adaptive")
    show("adaptive, 1,000 chains × 4 stages, whole command", f"{seconds:.1f} s", seconds <= 60, "at most 60")
    show("  memory", f"{megabytes:.0f} MB", megabytes <= 2000, "at most 2000")
    summary = compare(drawn(100, {}), ["dcc-c", "adaptive"], ripple=False).summary
    for metric in ("capmae", "tracking"):
        theirs, ours = summary[metric]
        show(f"adaptive, 100 chains: {metric}", f"{ours:.3f}", ours < theirs, f"below dcc-c's {theirs:.3f}")


def commands(release: str | None) -> None:
    """Medians of three rounds, in which the two sides take turns."""
    print("\nWhole commands, wall clock")
    many = ["compare", "paper", "--strategies", ",".join(FIVE), "--runs", "8000", "--no-report"]
    rounds = []
    for _ in range(3):
        with tempfile.TemporaryDirectory() as here, tempfile.TemporaryDirectory() as there:
            sides = [(here, None), (there, release)][: 1 + bool(release)]
            rounds.append([[command(f, *words, source=source) for f, source in sides] for words in ([], [], many)])
    cold, warm, runs = np.median(rounds, axis=0)
    for name, seconds, share in (
        ("scn-agents, empty caches: table", cold[:, 0], 0.7),
        ("  with the report", cold[:, 1], 1),
        ("scn-agents, warm: table", warm[:, 0], None),
        ("  with the report", warm[:, 1], 0.5),
        ("five strategies × 8,000 runs", runs[:, 1], 1),
    ):
        ratio = seconds[0] / seconds[-1]
        beside = f"{ratio:.2f} of the release's {seconds[-1]:.1f}" + f" (at most {share})" * bool(share)
        show(name, f"{seconds[0]:.1f} s", ratio <= share if release and share else None, beside * bool(release))
    show("memory, empty caches", f"{cold[0, 2]:.0f} MB", cold[0, 2] <= 1000, "at most 1000")
    with tempfile.TemporaryDirectory() as folder:
        seconds = min(command(folder, "--help")[1] for _ in range(3))
        show("scn-agents --help", f"{seconds:.2f} s", seconds <= 0.5, "at most 0.5")
        _, total, megabytes = command(folder, "compare", "paper", "--runs", "100000", "--no-report")
        show(f"100,000 runs of paper, in {total:.0f} s", f"{megabytes:.0f} MB", megabytes <= 1000, "at most 1000")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--peers", metavar="PYTHON", help="the Python of an environment that has support/peers.txt")
    parser.add_argument("--release", metavar="FOLDER", help="a checkout of an earlier release, to time beside this")
    parser.add_argument("--only", choices=["throughput", "scaling", "trees", "tuning", "designs", "commands"])
    options = parser.parse_args()
    print(f"{platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}")
    parts = {
        "throughput": partial(throughput, options.peers),
        "scaling": scaling,
        "trees": trees,
        "tuning": tuning,
        "designs": design_times,
        "commands": partial(commands, options.release and str(Path(options.release).resolve())),
    }
    for name, part in parts.items():
        if options.only in (None, name):
            part()
    finish()
