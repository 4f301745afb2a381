"""A comparison for every combination of values, on local processes or a Dask cluster."""

import contextlib
import inspect
import json
import logging
import math
import os
from collections.abc import Iterable, Mapping
from itertools import product
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from scn_agents import limits
from scn_agents.control.cache import digest
from scn_agents.control.coordinator import Coordinator
from scn_agents.control.design import Design
from scn_agents.control.strategies import default_strategies
from scn_agents.errors import InputError, shown
from scn_agents.experiments import folder as folders
from scn_agents.experiments.comparison import check_engine, check_options, compare, design_all, labelled
from scn_agents.experiments.workers import run_tasks
from scn_agents.files import read_stored, to_json, write_atomically
from scn_agents.progress import Progress, reporting, silent
from scn_agents.scenario.file.writing import to_toml
from scn_agents.scenario.scenario import Scenario, check_scenario
from scn_agents.version import __version__

if TYPE_CHECKING:
    from scn_agents.experiments.comparison import Strategy

Rows = list[dict[str, Any]]

_METRICS = ("capmae", "capmae_low", "capmae_high", "tracking", "fill_rate", "bullwhip", "links")

log = logging.getLogger(__name__)


def sweep(
    scenario: Scenario,
    vary: Mapping[str, Iterable[Any]],
    strategies: "Iterable[Strategy] | Mapping[str, Strategy] | None" = None,
    runs: int = 1000,
    seed: int = 0,
    *,
    engine: str = "batch",
    jobs: int | None = None,
    scheduler: str | None = None,
    out: str | os.PathLike[str] | None = None,
    resume: bool = False,
    force: bool = False,
    progress: Progress | bool = silent,
) -> pd.DataFrame:
    """One row for each combination of `vary`'s dotted keys and each strategy; `error` says why one has no design.

    Strategies are as for `compare`. A name is designed anew at each point, and a Design stays as it is.
    With `out`, each point is saved as it finishes, and `resume` continues from those that are there.
    """
    check_scenario(scenario)
    runs, seed, jobs = check_options(runs, seed, engine, jobs)
    points = _combinations(vary)
    scenarios = [scenario.with_values(point) for point in points]
    for warning in dict.fromkeys(warning for each in scenarios for warning in each.flat.warnings):
        if warning not in scenario.flat.warnings:
            log.warning("%s", warning)
    entries = labelled(default_strategies(scenarios[0]) if strategies is None else strategies)
    check_engine(entries, engine)
    tasks = {
        number: (__version__, each.to_dict(), entries, runs, seed, engine) for number, each in enumerate(scenarios)
    }
    folder = None if out is None else Path(out)
    digests = [digest([*task[:2], _identities(entries), *task[3:]]) for task in tasks.values()] if folder else []
    finished: dict[int, Rows] = {}
    if folder:
        facts = {"kind": "sweep", "vary": list(vary), "points": json.loads(json.dumps(points, default=str))}
        finished = _open(
            folder,
            scenario,
            facts | {"strategies": list(entries), "runs": runs, "seed": seed, "engine": engine},
            digests,
            resume,
            force,
        )
    elif resume:
        raise InputError("--resume needs --out, the folder of the sweep to continue.")

    remaining = {number: task for number, task in tasks.items() if number not in finished}
    with reporting(progress) as report:
        report("points", len(finished), len(points))
        for number, rows in run_tasks(_run_point, remaining, jobs, scheduler):
            if folder:
                write_atomically(
                    folder / _point_file(number), to_json({"format": 1, "task": digests[number], "rows": rows})
                )
            finished[number] = rows
            report("points", len(finished), len(points))
    table = _table(points, finished)
    if folder:
        folders.add_files(folder, folders.table_files("sweep", table, csv_too=True))
    return table


def _combinations(vary: Mapping[str, Iterable[Any]]) -> list[dict[str, Any]]:
    values = {}
    for key, options in vary.items():
        listed = [] if isinstance(options, str | dict) or not isinstance(options, Iterable) else list(options)
        if not listed:
            raise InputError(f"vary: {key} = {shown(options)} has no values to try. Give a list.")
        values[key] = [option.tolist() if isinstance(option, np.generic | np.ndarray) else option for option in listed]
    if not values:
        raise InputError("There is nothing to vary. Add --vary key=a,b,c.")
    if (count := math.prod(map(len, values.values()))) > limits.SWEEP_POINTS:
        raise InputError(
            f"The sweep has {count:,} points, over the limit of {limits.SWEEP_POINTS:,}. Vary fewer values."
        )
    return [dict(zip(values, combination, strict=True)) for combination in product(*values.values())]


def _identities(entries: "Mapping[str, Strategy]") -> list[Any]:
    """What tells one sweep's strategies from another's."""

    def identity(label: str, entry: "Strategy") -> Any:
        if isinstance(entry, str):
            return entry if label == entry else [label, entry]
        if isinstance(entry, Design):
            return [label, entry.model_dump()]
        with contextlib.suppress(OSError, TypeError):  # a class typed at a prompt has no source
            return [label, inspect.getsource(entry)]
        return [label, entry.__qualname__]

    return [identity(*entry) for entry in entries.items()]


def _point_file(number: int) -> str:
    return f"points/{number:05d}.json"


def _open(
    folder: Path, scenario: Scenario, facts: dict[str, Any], digests: list[str], resume: bool, force: bool
) -> dict[int, Rows]:
    """Start the folder, or return the points that it already holds."""
    fingerprint = digest(digests)
    if resume and (folder / folders.MANIFEST).exists():
        manifest = folders.read_manifest(folder)
        then, now = manifest.get("versions", {}), folders.versions()
        if changed := [
            f"{name} {then[name]} (now {now[name]})" for name in now if then.get(name, now[name]) != now[name]
        ]:
            raise InputError(
                f"{folder} was begun with {', '.join(changed)}, and other versions can give other draws and designs. "
                "Install those, or start again with --force."
            )
        if manifest.get("fingerprint") != fingerprint:
            raise InputError(
                f"{folder} holds a sweep with another scenario, values, strategies, runs, seed, engine or version. "
                "Repeat its command with --resume, or choose another --out."
            )
        finished = {}
        for number, task in enumerate(digests):
            # A point that is missing, damaged or left from a replaced sweep runs again.
            with contextlib.suppress(InputError, KeyError):
                point = read_stored(folder / _point_file(number), folders.FORMAT)
                if point["task"] == task:
                    finished[number] = point["rows"]
        return finished
    folders.check_free(folder, force, otherwise=", continue it with --resume")
    facts = facts | {"versions": folders.versions(), "fingerprint": fingerprint}
    keys = scenario.to_dict()
    files: folders.Files = {"scenario.toml": to_toml(keys)}
    folders.write_folder(
        folder, {"format": keys["format"]} | facts, files, force, promised=tuple(map(_point_file, range(len(digests))))
    )
    return {}


def _run_point(
    version: str, keys: dict[str, Any], entries: "dict[str, Strategy]", runs: int, seed: int, engine: str
) -> Rows:
    if version != __version__:
        raise InputError(f"A worker has scn-agents {__version__}, not {version}. Install the same version on all.")
    scenario = Scenario(**keys)
    coordinator, usable = Coordinator(scenario, jobs=1), {}
    rows: dict[str, dict[str, Any]] = {}
    for label, entry in entries.items():
        try:
            designs, errors = design_all(coordinator, {label: entry})
        except InputError as error:  # a Design that does not fit this point
            designs, errors = {}, {label: str(error)}
        if errors:
            rows[label] = {"error": errors[label]}
        else:
            usable[label] = entry if isinstance(entry, type) else designs[label]
    if usable:
        summary = compare(scenario, usable, runs, seed, engine=engine, jobs=1, ripple=False).summary
        for name, row in summary.iterrows():
            rows[str(name)] = {column: float(value) if np.isfinite(value) else None for column, value in row.items()}
    return [{"strategy": name, **rows[name]} for name in entries]


def _table(points: list[dict[str, Any]], finished: dict[int, Rows]) -> pd.DataFrame:
    table = pd.DataFrame([{"point": number, **row} for number in range(len(points)) for row in finished[number]])
    metrics = list(dict.fromkeys([*(c for c in table if c not in ("point", "strategy", "error")), *_METRICS]))
    table = table.reindex(columns=["point", "strategy", *metrics, "error"])
    table = table.astype(dict.fromkeys(metrics, float) | {"links": "Int64", "error": "string"})
    for position, key in enumerate(points[0], 1):
        values = [point[key] for point in points]
        if not all(type(value) in (int, float) for value in values):
            values = [value if isinstance(value, str) else json.dumps(value, default=str) for value in values]
        table.insert(position, key, [values[number] for number in table["point"]])
    return table
