"""What each command calls and prints."""

import contextlib
import sys
import textwrap
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

from scn_agents import limits, second_process
from scn_agents.cli.output import command_line, note, say, show
from scn_agents.cli.status import NO_DESIGN
from scn_agents.errors import InputError
from scn_agents.files import refuse_to_replace, to_json, write_atomically
from scn_agents.progress import Progress, progress_bars
from scn_agents.scenario.file.loading import load_scenario
from scn_agents.scenario.file.overrides import parse_settings, parse_variations
from scn_agents.scenario.scenario import Scenario
from scn_agents.views.palette import shortened
from scn_agents.views.words.cells import Cells, counted, number

if TYPE_CHECKING:
    from scn_agents.control.design import Design
    from scn_agents.experiments.results import Results

_MOST_ROWS = 60


def load(source: str, settings: list[str] | None) -> Scenario:
    return load_scenario(source, parse_settings(settings or ()))


def _names(strategies: str | None) -> list[str] | None:
    return None if strategies is None else [name for name in strategies.split(",") if name.strip()]


@contextlib.contextmanager
def output_folder(scenario: Scenario, out: Path | None, force: bool) -> Iterator[Path]:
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


def chosen_design(scenario: Scenario, strategy: str | None, file: Path | None, progress: Progress) -> "Design":
    from scn_agents.control.coordinator import Coordinator
    from scn_agents.control.design import load_design

    if (strategy is None) == (file is None):
        raise InputError("Give either --strategy NAME or --design FILE.")
    return load_design(file) if file else Coordinator(scenario, progress=progress).design(str(strategy))


def _entries(scenario: Scenario, strategies: str | None, files: list[Path]) -> "dict[str, str | Design]":
    """A saved design goes by its strategy's name, or by its file's where that is taken."""
    from scn_agents.control.design import load_design
    from scn_agents.control.strategies import default_strategies
    from scn_agents.experiments.comparison import labelled

    names = _names(strategies)
    entries: dict = {} if names == [] and files else labelled(default_strategies(scenario) if names is None else names)
    for file in files:
        design = load_design(file)
        labels = [design.strategy, f"{design.strategy} (saved)", str(file), *(f"{file} {n}" for n in range(len(files)))]
        entries[next(label for label in labels if label not in entries)] = design
    return entries


def compare(
    scenario: Scenario,
    strategies: str | None,
    design_files: list[Path],
    out: Path | None,
    force: bool,
    *,
    as_json: bool,
    details: bool,
    with_report: bool,
    **options: Any,
) -> None:
    """`options` are those of the function `compare`."""
    from scn_agents.experiments import comparison
    from scn_agents.experiments.results import summary_json

    with second_process.allowed(options["jobs"] != 1), output_folder(scenario, out, force) as folder:
        entries = _entries(scenario, strategies, design_files)
        with progress_bars() as progress:
            results = comparison.compare(scenario, entries, progress=progress, **options)
        try:
            if as_json:
                say(summary_json(results).rstrip())
            else:
                _print_results(results, details)
        finally:
            results.save(folder, force=force)  # also when the reader of a pipe has gone
        note(f"Results: {folder}")
        if with_report:
            _write_report(results, folder)
    if results.errors:
        sys.exit(NO_DESIGN)


def _print_results(results: "Results", details: bool) -> None:
    from scn_agents.views.words import results as tables
    from scn_agents.views.words.verdict import findings, interval_note, verdict

    network = results.scenario.flat
    runs = f"{counted(results.runs, 'run')} of seed {results.seed}, " * network.is_random
    say(f"{shortened(results.scenario.name, 18)}: {runs}{counted(network.steps, 'step')}; {interval_note(results)}")
    show(tables.summary_cells(results, brief=not details), text_columns=2)
    if details:
        show(tables.paired_cells(results))
        if "cost" in results.summary:
            show(tables.part_cells(results))
        show(tables.goods_cells(results))
        show(tables.disruption_cells(results), text_columns=2)
        say("\n".join([*findings(results), ""]))
    say("\n".join(verdict(results)))


def report(folder: Path) -> None:
    from scn_agents.experiments.results import load_results

    with second_process.allowed():
        _write_report(load_results(folder), folder)


def _write_report(results: "Results", folder: Path) -> None:
    from scn_agents.views.reports.comparison import write_report

    with progress_bars() as progress:
        path = write_report(results, folder, progress)
    note(f"Report: {path}")


def design(scenario: Scenario, strategy: str, out: Path | None, force: bool) -> None:
    from scn_agents.control.coordinator import Coordinator
    from scn_agents.views.words import designs

    if out:
        refuse_to_replace(out, force)
    with progress_bars() as progress:
        found = Coordinator(scenario, progress=progress).design(strategy)
    if out:
        found.save(out, force=force)
    facts = designs.design_facts(found)
    show(Cells(["Strategy", *facts], [[found.strategy, *facts.values()]]))
    show(designs.index_cells(found))
    for cells in (designs.level_cells(found), designs.link_cells(found)):
        if len(cells.rows) <= _MOST_ROWS:
            show(cells, text_columns=1 + ("to" in cells.header))
    for text in designs.design_notes(found, scenario.flat):
        say(text)
    note(f"Design: {out}" if out else "Add --out FILE to save all the gains.")


def certify(scenario: Scenario, strategy: str | None, file: Path | None, as_json: bool, *doubts: Any) -> None:
    from scn_agents.control import robustness

    with progress_bars() as progress:
        design = chosen_design(scenario, strategy, file, progress)
    proof = robustness.certify(scenario, design, *doubts)
    if as_json:
        gammas = {"certified_gamma_squared": proof.gamma_squared, "true_gamma_squared": proof.true_gamma_squared}
        say(to_json({"strategy": design.strategy, **gammas, **vars(proof.doubts), "covers": proof.covers()}).rstrip())
        return
    row = [design.strategy, number(proof.gamma_squared), number(proof.true_gamma_squared)]
    show(Cells(["Strategy", "Certified γ²", "True γ², as planned"], [row]))
    say("\n".join(textwrap.fill(text, 100) for text in proof.covers()))


def simulate(
    scenario: Scenario,
    strategy: str | None,
    design_file: Path | None,
    seed: int,
    out: Path | None,
    animate: Path | None,
    force: bool,
) -> None:
    limits.check_count("seed", seed, 0, limits.SEED)
    if animate:
        if animate.suffix.lower() != ".gif":
            raise InputError(f"--animate {animate}: give a name that ends in .gif.")
        refuse_to_replace(animate, force)

    from scn_agents.experiments.single import save_run
    from scn_agents.simulation.agents.model import SupplyChainModel, check_history

    check_history(scenario.flat)
    with output_folder(scenario, out, force) as folder, progress_bars() as progress:
        rule = chosen_design(scenario, strategy, design_file, progress)
        model, recorder = SupplyChainModel(scenario, rule, seed), None
        if animate:
            from scn_agents.views.figures.animation import Recorder

            recorder = Recorder(model)
        while model.running:
            model.step()
            if recorder:
                recorder.observe()
            progress("steps", model.t, scenario.flat.steps)
        save_run(model, folder, force)
        if animate and recorder:
            write_atomically(animate, recorder.gif(progress))
    tracking = model.datacollector.get_model_vars_dataframe()["tracking"][scenario.warmup :].mean()
    figures = [
        number(model.cpmae, ".3f"),
        number(tracking, ".3f"),
        number(model.fill_rate, ".4f"),
    ]
    show(Cells(["Strategy", "CPMAE %", "Tracking %", "Fill rate"], [[rule.strategy, *figures]]))
    note(f"Results: {folder}" + (f"\nAnimation: {animate}" if animate else ""))


def view(scenario: Scenario, port: int | None, open_browser: bool) -> None:
    from scn_agents.views.page.server import serve

    scenario.flat.check_runnable()
    with contextlib.suppress(KeyboardInterrupt):
        serve(scenario, port, open_browser, lambda url: say(f"The page is at {url} (Ctrl-C stops it)."))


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
    from scn_agents.views.words.results import sweep_cells

    variations = parse_variations(vary)
    if resume and out is None:
        raise InputError("--resume needs --out, the folder of the sweep to continue.")
    # The sweep itself decides whether an existing folder may be used.
    with output_folder(scenario, out, force=True) as folder, progress_bars() as bars:
        advice = [f"Saving to {folder}. If this stops early, repeat it with: --out {command_line(folder)} --resume"]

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
    show(sweep_cells(table, list(variations)), text_columns=len(variations) + 1)
    for row in table.dropna(subset="error").to_dict("records"):
        note(f"Warning: {row['strategy']} at {', '.join(f'{key} = {row[key]}' for key in variations)}: {row['error']}")

    from scn_agents.views.reports.sweep import write_sweep_figure

    note(f"Table: {folder / 'tables' / 'sweep.csv'}\nFigure: {write_sweep_figure(table, list(variations), folder)}")
    if table["error"].notna().all():
        sys.exit(NO_DESIGN)
