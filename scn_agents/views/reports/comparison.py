"""The report of a comparison: one HTML file that needs nothing else, and each of its figures as PNG and PDF."""

from pathlib import Path

from scn_agents.control.linear_model import IGNORES_SUPPLY
from scn_agents.experiments.folder import Files, add_files
from scn_agents.experiments.results import Results, site_warnings
from scn_agents.experiments.ripple import TOLERANCE
from scn_agents.progress import Progress, silent
from scn_agents.views.palette import styles
from scn_agents.views.reports.comparison_figures import comparison_figures
from scn_agents.views.reports.rendering import render_figures
from scn_agents.views.reports.templates import fill_template
from scn_agents.views.words import designs, glossary, verdict
from scn_agents.views.words import results as tables
from scn_agents.views.words.cells import Cells, counted

_MOST_SITE_ROWS = 40


def write_report(results: Results, folder: Path, progress: Progress = silent) -> Path:
    page, files = _report(results, ("png", "pdf"), progress, inline=False)
    add_files(folder, files | {"report.html": page})
    return folder / "report.html"


def inline_report(results: Results) -> str:
    """For a notebook's page."""
    return _report(results, ("png",), silent, inline=True)[0]


def _described(results: Results, name: str) -> str:
    kept = " It keeps the item list's levels wherever there are some." * verdict.keeps_listed_levels(results, name)
    return glossary.in_full(results.designs[name]) + kept


def _report(results: Results, formats: tuple[str, ...], progress: Progress, inline: bool) -> tuple[str, Files]:
    network = results.scenario.flat
    order = [*tables.ranking(results, tables.main_metric(results)), *results.designs]
    ranked = {name: results.designs[name] for name in order}
    names = "".join([*network.names, *order])
    figures, files = render_figures(comparison_figures(results, order[0]), formats, names, progress)
    facts = {name: designs.design_facts(design) for name, design in results.designs.items()}
    levels = {name: designs.level_cells(design, _MOST_SITE_ROWS) for name, design in ranked.items()}
    summary = tables.summary_cells(results)
    metrics = [(name, text) for name, text in glossary.METRICS.items() if name in " ".join(summary.header)]
    page = fill_template(
        "comparison.html",
        inline=inline,
        results=results,
        network=network,
        best=order[0],
        colours={name: style.colour for name, style in styles(results.designs).items()},
        verdict=verdict.verdict(results),
        runs=f"{counted(results.runs, 'run')} of seed {results.seed}"
        if network.is_random
        else counted(network.steps, "step"),
        interval_note=verdict.interval_note(results),
        summary=summary,
        is_catalogue=tables.is_catalogue(results),
        warnings=site_warnings(results),
        parts=tables.part_cells(results) if network.costs else None,
        sites={name: tables.site_cells(results, name, _MOST_SITE_ROWS) for name in ranked},
        goods=tables.goods_cells(results),
        levels=levels,
        most_rows=_MOST_SITE_ROWS,
        strategies=[(name, _described(results, name)) for name in ranked],
        metrics=metrics + glossary.supply_metrics(network),
        settings=glossary.setting_cells(network),
        findings=verdict.findings(results),
        paired=tables.paired_cells(results),
        disruptions=tables.disruption_cells(results),
        tolerance=f"{TOLERANCE:.0%}",
        designs=Cells(["Strategy", *facts[order[0]]], [[name, *row.values()] for name, row in facts.items()]),
        indices={name: designs.index_cells(design) for name, design in results.designs.items()},
        ignores_supply=IGNORES_SUPPLY,
        figures=figures,
    )
    return page, files
