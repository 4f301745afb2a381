"""Speed, scaling and memory, beside the peers if their Python is given. Exits with 1 if a target is missed."""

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

from commands import command
from targets import finish, show
from workload import DELAY, DEVIATION, MEAN, PATHS, STAGES, STEPS, cpu_seconds, rate

from scn_agents import Coordinator, Design, Scenario, SupplyChainModel, compare
from scn_agents.scenario.templates import drawn_scenario

FIVE = ["lssc", "lsfc", "gcc", "dcc-c", "dcc-u"]


def chains(count: int, steps: int = STEPS) -> Scenario:
    return Scenario(
        steps=steps,
        defaults={"target": 2 * MEAN, "perish_rate": 0.05},
        noise={"demand": {"cv": DEVIATION / MEAN}},
        chains=[{"delays": [DELAY] * STAGES, "demand": {"mean": MEAN}}] * count,
    )


def designs(scenario: Scenario, names: list[str]) -> list[Design]:
    return [Coordinator(scenario).design(name) for name in names]


def throughput(peers_python: str | None) -> None:
    print("\nStage-steps per CPU second, with random draws")
    scenario = chains(3)
    one, five = designs(scenario, ["lsfc"]), designs(scenario, FIVE)
    ours = [
        ("batch, lsfc", lambda: compare(scenario, one, PATHS, jobs=1), 3 * PATHS, "vectorised", 5),
        ("batch, five strategies", lambda: compare(scenario, five, PATHS, jobs=1), 15 * PATHS, "vectorised", 10),
        ("mesa, lsfc, collecting data", lambda: SupplyChainModel(scenario, one[0], 0).run(), 3, "one run", 3),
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


def design_times() -> None:
    print("\nDesign and certificate, without the cache")
    long_delays = {f"chains.{i}.delays": [24] * 4 for i in range(3)}
    long_delays |= {f"chains.{i}.perish_rate": 0.02 * (i + 1) for i in range(3)}
    cases = [
        ("dcc-c, 100 chains × 4 stages", "dcc-c", 100, {}, 30),
        ("dcc-c, 3 different chains with four delays of 24", "dcc-c", 3, long_delays, 20),
        ("sparse, 3 chains × 4 stages", "sparse", 3, {}, 15),
        ("adaptive, 3 chains × 4 stages", "adaptive", 3, {}, 15),
        ("sparse, 10 chains × 4 stages", "sparse", 10, {}, 60),
    ]
    for name, strategy, count, values, most in cases:
        scenario = Scenario(**tomllib.loads(drawn_scenario("drawn", count, 4, 0, values)))
        start = time.perf_counter()
        Coordinator(scenario, cache=False).design(strategy)
        seconds = time.perf_counter() - start
        show(name, f"{seconds:.1f} s", seconds <= most, f"at most {most}")


def commands() -> None:
    print("\nWhole commands, wall clock")
    with tempfile.TemporaryDirectory() as folder:
        seconds = min(command(folder, "--help")[1] for _ in range(3))
        show("scn-agents --help", f"{seconds:.2f} s", seconds <= 0.5, "at most 0.5")
        for caches, most_table, most_total in (("empty", 45, 90), ("warm", 10, 30)):
            table, total, megabytes = command(folder)
            show(f"scn-agents, {caches} caches: table", f"{table:.1f} s", table <= most_table, f"at most {most_table}")
            show("  with the report", f"{total:.1f} s", total <= most_total, f"at most {most_total}")
            show("  memory", f"{megabytes:.0f} MB", megabytes <= 1000, "at most 1000")
        _, total, megabytes = command(folder, "compare", "paper", "--runs", "100000", "--no-report")
        show(f"100,000 runs of paper, in {total:.0f} s", f"{megabytes:.0f} MB", megabytes <= 1000, "at most 1000")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--peers", metavar="PYTHON", help="the Python of an environment that has peers.txt")
    parser.add_argument("--only", choices=["throughput", "scaling", "designs", "commands"])
    options = parser.parse_args()
    print(f"{platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}")
    parts = {
        "throughput": partial(throughput, options.peers),
        "scaling": scaling,
        "designs": design_times,
        "commands": commands,
    }
    for name, part in parts.items():
        if options.only in (None, name):
            part()
    finish()
