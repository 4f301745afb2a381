"""Strategies side by side, on the same random inputs."""

from __future__ import annotations

import logging
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any

from joblib import cpu_count

from scn_agents import limits
from scn_agents.control.coordinator import Coordinator
from scn_agents.control.design import Design, uncertified, verified
from scn_agents.control.matching import fitted
from scn_agents.control.policies.capacity import exceeded
from scn_agents.control.strategies import default_strategies, strategy_name
from scn_agents.errors import DesignError, InputError, shown, suggestion
from scn_agents.experiments.folder import versions
from scn_agents.experiments.preparing import compiling_meanwhile
from scn_agents.experiments.results import Results, site_warnings
from scn_agents.experiments.ripple import MOST_FOLLOWED, followed_events
from scn_agents.experiments.running import Engine, run_all
from scn_agents.experiments.tables import build_tables
from scn_agents.experiments.tuning.blocks import Workers
from scn_agents.experiments.tuning.sample import check_tunable
from scn_agents.experiments.tuning.tuner import Goal, checked_rate, tune_all
from scn_agents.progress import Progress, reporting, silent
from scn_agents.scenario.scenario import Scenario, check_scenario
from scn_agents.simulation.batch.engine import BatchEngine

if TYPE_CHECKING:
    from scn_agents.simulation.agents.inventory import Inventory

    Strategy = str | Design | type[Inventory]

ENGINES = ("batch", "mesa")

log = logging.getLogger(__name__)


def compare(
    scenario: Scenario,
    strategies: Iterable[Strategy] | Mapping[str, Strategy] | None = None,
    runs: int = 1000,
    seed: int = 0,
    *,
    engine: str = "batch",
    jobs: int | None = None,
    ripple: bool = True,
    tune: bool = False,
    fill_rate: float | None = None,
    progress: Progress | bool = silent,
) -> Results:
    """Run each strategy `runs` times. Run r of a seed has the same random inputs under all of them.

    A strategy is a name, a Design, or a subclass of Inventory (on the Mesa engine); a mapping gives them labels.
    One that cannot be designed is left out and named in `Results.errors`; if none can, DesignError is raised.
    `ripple=False` skips the extra runs that measure the recovery from each event.
    With `tune`, or a `fill_rate` to tune for, each strategy that is given by name is tuned first.
    """
    check_scenario(scenario)
    scenario.flat.check_runnable()
    runs, seed, jobs = check_options(runs, seed, engine, jobs)
    entries = labelled(default_strategies(scenario) if strategies is None else strategies)
    check_engine(entries, engine)
    network = scenario.flat
    if tune := tune or checked_rate(fill_rate) is not None:
        check_tunable(network, checked_rate(fill_rate))
    if network.physical:
        for limit in exceeded(network, network.steady_order)[:1]:
            log.warning(
                "The steady orders exceed the %s. `check` gives the targets that can be held.",
                limit.description,
            )

    if ripple and len(followed_events(network)) > MOST_FOLLOWED:
        log.warning("Recovery is measured for the first %d events only. All of them happen.", MOST_FOLLOWED)

    with reporting(progress) as report:
        return _compare(scenario, entries, runs, seed, engine, jobs, ripple, tune, fill_rate, report)


def _compare(
    scenario: Scenario,
    entries: dict[str, Strategy],
    runs: int,
    seed: int,
    engine: str,
    jobs: int,
    ripple: bool,
    tune: bool,
    fill_rate: float | None,
    progress: Progress,
) -> Results:
    network, own_rules = scenario.flat, {label: entry for label, entry in entries.items() if isinstance(entry, type)}
    with compiling_meanwhile(network, entries.values() if engine == "batch" else (), progress):
        designs, errors = design_all(Coordinator(scenario, jobs=jobs, progress=progress), entries, progress)
    if not designs:
        raise DesignError("\n".join(f"{label}: {reason}" for label, reason in errors.items()))
    for label, reason in errors.items():
        log.warning("%s is left out: %s", label, reason)
    if tune:
        named = {label: design for label, design in designs.items() if isinstance(entries[label], str)}
        designs |= tune_all(network, named, Goal(fill_rate, seed, keep_listed=True), Workers(jobs), progress)
    runner: Engine
    if engine == "batch":
        runner = BatchEngine(network, list(designs.values()))
    else:
        from scn_agents.simulation.agents.engine import MesaEngine
        from scn_agents.simulation.agents.inventory import Inventory

        runner = MesaEngine(scenario, list(designs.values()), [own_rules.get(label, Inventory) for label in designs])
    if network.is_random or own_rules:
        outcomes = run_all(runner, len(designs), seed, runs, jobs, ripple, progress)
    else:
        outcomes = [
            outcome.repeated(runs) for outcome in run_all(runner, len(designs), seed, 1, jobs, ripple, progress)
        ]
    results = Results(
        scenario=scenario,
        strategies=list(entries),
        designs=designs,
        errors=errors,
        runs=runs,
        seed=seed,
        engine=engine,
        versions=versions(),
        **build_tables(network, seed, designs, dict(zip(designs, outcomes, strict=True))),
    )
    for warning in site_warnings(results):
        log.warning("%s", warning)
    return results


def check_options(runs: int, seed: int, engine: str, jobs: int | None) -> tuple[int, int, int]:
    if engine not in ENGINES:
        raise InputError(f"engine = {shown(engine)} is unknown. {suggestion(engine, ENGINES)}")
    return (
        limits.check_count("runs", runs, 1, limits.RUNS),
        limits.check_count("seed", seed, 0, limits.SEED),
        cpu_count() if jobs is None else limits.check_count("jobs", jobs, 1, limits.JOBS),
    )


def check_engine(entries: Mapping[str, Strategy], engine: str) -> None:
    for label in (label for label, entry in entries.items() if isinstance(entry, type) and engine != "mesa"):
        raise InputError(f'{label} is a rule in Python, which the batch engine cannot run. Pass engine="mesa".')


def labelled(strategies: Iterable[Strategy] | Mapping[str, Strategy]) -> dict[str, Strategy]:
    if isinstance(strategies, str | Design | type):
        strategies = [strategies]  # type: ignore[list-item]
    given = strategies.items() if isinstance(strategies, Mapping) else ((None, entry) for entry in strategies)
    entries: dict[str, Strategy] = {}
    for label, entry in given:
        name, entry = _named(entry)
        name = name if label is None else str(label)
        if name in entries:
            raise InputError(f"strategies: {name!r} is given twice. Remove one, or label them in a dictionary.")
        entries[name] = entry
    if not entries:
        raise InputError("strategies is empty. Name at least one, such as lsfc.")
    return entries


def _named(entry: Any) -> tuple[str, Strategy]:
    if isinstance(entry, str):
        return strategy_name(entry), strategy_name(entry)
    if isinstance(entry, Design):
        return entry.strategy, entry
    from scn_agents.simulation.agents.inventory import Inventory

    if isinstance(entry, type) and issubclass(entry, Inventory):
        return entry.__name__, entry
    raise InputError(f"strategies: {shown(entry)} is not a strategy. Give a name, a Design or a subclass of Inventory.")


def design_all(
    coordinator: Coordinator, entries: Mapping[str, Strategy], progress: Progress = silent
) -> tuple[dict[str, Design], dict[str, str]]:
    """The designs that exist, and the reason for each that does not."""
    designs, errors = {}, {}
    for done, (label, entry) in enumerate(entries.items()):
        progress("designs", done, len(entries))
        try:
            if isinstance(entry, Design):
                designs[label] = fitted(verified(entry), coordinator.scenario.flat)
            elif isinstance(entry, str):
                designs[label] = coordinator.design(entry)
            else:
                base = coordinator.design(entry.strategy).changed(rule=entry.__name__)
                designs[label] = uncertified(base, f"Orders come from {entry.__name__}, which no certificate covers.")
        except DesignError as error:
            errors[label] = str(error)
    progress("designs", len(entries), len(entries))
    return designs, errors
