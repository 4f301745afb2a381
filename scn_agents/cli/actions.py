"""What each command calls and prints."""

import contextlib
import shlex
import sys
import tomllib
from collections.abc import Iterator
from pathlib import Path

from scn_agents import limits
from scn_agents.cli import NO_DESIGN
from scn_agents.cli.output import note, progress_bars, say, show
from scn_agents.errors import InputError
from scn_agents.files import refuse_to_replace, write_atomically
from scn_agents.scenario.loading import load_scenario
from scn_agents.scenario.overrides import parse_settings, parse_variations
from scn_agents.scenario.scenario import Scenario
from scn_agents.views import wording

_MOST_ROWS = 60


def load(source: str, settings: list[str] | None) -> Scenario:
    return load_scenario(source, parse_settings(settings or ()))


def _names(strategies: str | None) -> list[str] | None:
    return None if strategies is None else [name for name in strategies.split(",") if name.strip()]


@contextlib.contextmanager
def _output_folder(scenario: Scenario, out: Path | None, force: bool) -> Iterator[Path]:
    """Claimed before the work. A new one is removed again if nothing was written to it."""
    from scn_agents.experiments.folder import check_free, new_folder

    folder = out or new_folder(scenario.name)
    check_free(folder, force)
    try:
        yield folder
    finally:
        if out is None:
            with contextlib.suppress(OSError):
                folder.rmdir()


def compare(
    scenario: Scenario,
    strategies: str | None,
    runs: int,
    seed: int,
    engine: str,
    jobs: int | None,
    out: Path | None,
    as_json: bool,
    with_report: bool,
    force: bool,
) -> None:
    from scn_agents.experiments import comparison
    from scn_agents.experiments.results import summary_json

    with _output_folder(scenario, out, force) as folder:
        with progress_bars() as progress:
            results = comparison.compare(
                scenario, _names(strategies), runs, seed, engine=engine, jobs=jobs, progress=progress
            )
        try:
            if as_json:
                say(summary_json(results).rstrip())
            else:
                size = f"{runs:,} run{'s' * (runs > 1)} of {scenario.flat.steps:,} steps"
                say(f"{scenario.name}: {size}, seed {seed}; ± is a 95% interval\n")
                show(wording.summary_cells(results))
                show(wording.paired_cells(results))
                if len((disruptions := wording.disruption_cells(results)).rows) <= _MOST_ROWS:
                    show(disruptions, text_columns=2)
                say("\n".join(wording.findings(results)))
        finally:
            results.save(folder, force=force)  # also when the reader of a pipe has gone
    note(f"Results: {folder}")
    if with_report:
        report(folder)
    if results.errors:
        sys.exit(NO_DESIGN)


def report(folder: Path) -> None:
    from scn_agents.experiments.results import load_results

    results = load_results(folder)
    from scn_agents.views.report import write_report

    with progress_bars() as progress:
        path = write_report(results, folder, progress)
    note(f"Report: {path}")


def design(scenario: Scenario, strategy: str, out: Path | None, force: bool) -> None:
    from scn_agents.control.coordinator import Coordinator

    if out:
        refuse_to_replace(out, force)
    with progress_bars() as progress:
        found = Coordinator(scenario, progress=progress).design(strategy)
    if out:
        found.save(out, force=force)
    facts = wording.design_facts(found)
    show(wording.Cells(["Strategy", *facts], [[found.strategy, *facts.values()]]))
    show(wording.index_cells(found))
    for cells in (wording.level_cells(found), wording.link_cells(found)):
        if len(cells.rows) <= _MOST_ROWS:
            show(cells, text_columns=2)
    for text in found.notes:
        say(text)
    note(f"Design: {out}" if out else "Add --out FILE to save all the gains.")


def simulate(
    scenario: Scenario,
    strategy: str | None,
    design_file: Path | None,
    seed: int,
    out: Path | None,
    animate: Path | None,
    force: bool,
) -> None:
    if (strategy is None) == (design_file is None):
        raise InputError("Give either --strategy NAME or --design FILE.")
    limits.check_count("seed", seed, 0, limits.SEED)
    if animate:
        if animate.suffix.lower() != ".gif":
            raise InputError(f"--animate {animate}: give a name that ends in .gif.")
        refuse_to_replace(animate, force)

    from scn_agents.control.coordinator import Coordinator
    from scn_agents.control.design import load_design
    from scn_agents.experiments.single import save_run
    from scn_agents.simulation.agents.model import SupplyChainModel, check_history

    check_history(scenario.flat)
    with _output_folder(scenario, out, force) as folder, progress_bars() as progress:
        rule = (
            load_design(design_file) if design_file else Coordinator(scenario, progress=progress).design(str(strategy))
        )
        model, recorder = SupplyChainModel(scenario, rule, seed), None
        if animate:
            from scn_agents.views.animation import Recorder

            recorder = Recorder(model)
        while model.running:
            model.step()
            if recorder:
                recorder.observe()
            progress("steps", model.t, scenario.flat.steps)
        save_run(model, folder, force)
        if animate and recorder:
            write_atomically(animate, recorder.gif(progress))
    tracking = model.datacollector.get_model_vars_dataframe()["tracking"].mean()
    figures = [
        wording.number(model.cpmae, ".3f"),
        wording.number(tracking, ".3f"),
        wording.number(model.fill_rate, ".4f"),
    ]
    show(wording.Cells(["Strategy", "CPMAE %", "Tracking %", "Fill rate"], [[rule.strategy, *figures]]))
    note(f"Results: {folder}" + (f"\nAnimation: {animate}" if animate else ""))


def view(scenario: Scenario, port: int | None, open_browser: bool) -> None:
    from scn_agents.views.page.server import serve

    with contextlib.suppress(KeyboardInterrupt):
        serve(scenario, port, open_browser, lambda url: say(f"The page is at {url} (Ctrl-C stops it)."))


def init(
    file: Path,
    chains: int | None,
    stages: int | None,
    seed: int,
    export: Path | None,
    force: bool,
    settings: list[str] | None,
) -> None:
    from scn_agents.scenario.templates import drawn_scenario, export_scenario

    refuse_to_replace(file, force)
    values = parse_settings(settings or ())
    if export is None:
        text = drawn_scenario(file.stem, 3 if chains is None else chains, 4 if stages is None else stages, seed, values)
    elif chains is not None:
        raise InputError("--from makes a chain for each site in the file. Leave --chains out.")
    elif export.resolve() == file.resolve():
        raise InputError(f"{file} is the demand file itself. Give the scenario a name of its own, such as shops.toml.")
    else:
        text = export_scenario(file.stem, export, file.parent, 2 if stages is None else stages, values)
    file.parent.mkdir(parents=True, exist_ok=True)
    network = Scenario(file, **tomllib.loads(text)).flat
    write_atomically(file, text)
    for reading in network.readings:
        say(reading)
    for warning in network.warnings:
        note(f"Warning: {warning}")
    say(f"Wrote {file}: {wording.network_size(network)}.")
    if export:
        say("Its delays, targets and costs are placeholders. Replace them with your own.")
    say(f"Next: scn-agents compare {shlex.quote(str(file))}")


def sweep(
    scenario: Scenario,
    vary: list[str],
    strategies: str | None,
    runs: int,
    seed: int,
    engine: str,
    jobs: int | None,
    scheduler: str | None,
    out: Path | None,
    resume: bool,
    force: bool,
) -> None:
    from scn_agents.experiments import sweeps

    variations = parse_variations(vary)
    if resume and out is None:
        raise InputError("--resume needs --out, the folder of the sweep to continue.")
    # The sweep itself decides whether an existing folder may be used.
    with _output_folder(scenario, out, force=True) as folder, progress_bars() as bars:
        advice = [f"Saving to {folder}. If this stops early, repeat it with: --out {shlex.quote(str(folder))} --resume"]

        def progress(job: str, done: int, total: int) -> None:
            # The first call comes once the sweep is accepted; one that is refused has nothing to resume.
            if advice:
                note(advice.pop())
            bars(job, done, total)

        table = sweeps.sweep(
            scenario,
            variations,
            _names(strategies),
            runs,
            seed,
            engine=engine,
            jobs=jobs,
            scheduler=scheduler,
            out=folder,
            resume=resume,
            force=force,
            progress=progress,
        )
    show(wording.sweep_cells(table, list(variations)), text_columns=len(variations) + 1)
    for row in table.dropna(subset="error").to_dict("records"):
        note(f"Warning: {row['strategy']} at {', '.join(f'{key} = {row[key]}' for key in variations)}: {row['error']}")

    from scn_agents.views.report import write_sweep_figure

    note(f"Table: {folder / 'tables' / 'sweep.csv'}\nFigure: {write_sweep_figure(table, list(variations), folder)}")
    if table["error"].notna().all():
        sys.exit(NO_DESIGN)
