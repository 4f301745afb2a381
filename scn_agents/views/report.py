"""The report: one HTML file that needs nothing else, and each of its figures as PNG and PDF."""

import base64
from pathlib import Path

import pandas as pd
from jinja2 import Environment, PackageLoader, StrictUndefined
from matplotlib.figure import Figure

from scn_agents.experiments.folder import Files, add_files
from scn_agents.experiments.results import Results, spilling
from scn_agents.experiments.ripple import TOLERANCE
from scn_agents.progress import Progress, silent
from scn_agents.views import charts
from scn_agents.views.axes import SIZE, encoded, lacks_glyphs, theme
from scn_agents.views.palette import shortened, styles
from scn_agents.views.plates import draw_all, plates
from scn_agents.views.words import designs, glossary, verdict
from scn_agents.views.words import results as tables
from scn_agents.views.words.cells import Cells, counted

_MOST_SWEEP_ROWS = 12
_MOST_SITE_ROWS = 40
_PIXELS_PER_INCH = 110


def write_report(results: Results, folder: Path, progress: Progress = silent) -> Path:
    page, files = _report(results, ("png", "pdf"), progress, inline=False)
    add_files(folder, files | {"report.html": page})
    return folder / "report.html"


def inline_report(results: Results) -> str:
    """For a notebook's page."""
    return _report(results, ("png",), silent, inline=True)[0]


def _report(results: Results, kinds: tuple[str, ...], progress: Progress, inline: bool) -> tuple[str, Files]:
    network = results.scenario.flat
    order = [*tables.ranking(results, tables.main_metric(results)), *results.designs]
    ranked = {name: results.designs[name] for name in order}
    # In SVG the browser sets the text, with fonts that this machine may lack.
    shown, media = ("svg", "image/svg+xml") if lacks_glyphs("".join([*network.names, *order])) else ("png", "image/png")
    wanted, files, figures = plates(results, order[0]), {}, {}  # type: ignore[var-annotated]
    for plate, images in zip(wanted, draw_all(wanted, tuple({*kinds, shown}), progress), strict=True):
        files |= {f"figures/{plate.name}.{kind}": images[kind] for kind in kinds}
        image = {"image": base64.b64encode(images[shown]).decode(), "kind": media, "caption": plate.caption}
        figures.setdefault(plate.section, []).append(
            image | {"width": round((plate.size or SIZE)[0] * _PIXELS_PER_INCH)}
        )
    facts = {name: designs.design_facts(design) for name, design in results.designs.items()}
    levels = {name: designs.level_cells(design, _MOST_SITE_ROWS) for name, design in ranked.items()}
    templates = Environment(loader=PackageLoader("scn_agents", "views"), autoescape=True, undefined=StrictUndefined)
    page = templates.get_template("report.html").render(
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
        summary=tables.summary_cells(results),
        warnings=spilling(results),
        parts=tables.part_cells(results) if network.costs else None,
        sites={name: tables.site_cells(results, name, _MOST_SITE_ROWS) for name in ranked},
        goods=tables.goods_cells(results),
        levels=levels,
        most_rows=_MOST_SITE_ROWS,
        strategies=[(name, glossary.in_full(design)) for name, design in ranked.items()],
        metrics=[entry for entry in glossary.METRICS.items() if network.costs or entry[0] != "Cost"],
        settings=glossary.setting_cells(network),
        findings=verdict.findings(results),
        paired=tables.paired_cells(results),
        disruptions=tables.disruption_cells(results),
        tolerance=f"{TOLERANCE:.0%}",
        designs=Cells(["Strategy", *facts[order[0]]], [[name, *row.values()] for name, row in facts.items()]),
        indices={name: designs.index_cells(design) for name, design in results.designs.items()},
        figures=figures,
    )
    return page, files


def write_sweep_figure(table: pd.DataFrame, keys: list[str], folder: Path) -> Path:
    """The first key runs along the axes, and each combination of the others has a row."""
    groups = list(table.groupby(keys[1:], sort=False)) if keys[1:] else [((), table)]
    shown, metrics = (
        groups[:_MOST_SWEEP_ROWS],
        [m for m in ("capmae", "tracking", "fill_rate", "cost") if m in table],
    )
    with theme():
        figure = Figure(figsize=(3.4 * len(metrics) + 1.5, 2.9 * len(shown)), layout="constrained", dpi=150)
        grid = figure.subplots(len(shown), len(metrics), squeeze=False)
        if len(shown) < len(groups):
            figure.suptitle(f"The first {len(shown)} of {len(groups)} combinations")
        for axes, (values, rows) in zip(grid, shown, strict=True):
            for ax, metric in zip(axes, metrics, strict=True):
                charts.plot_sweep(rows.drop_duplicates(["strategy", keys[0]]), keys[0], metric, ax)
                ax.get_legend().set_visible(ax is axes[-1])
            title = ", ".join(f"{key} = {shortened(str(value))}" for key, value in zip(keys[1:], values, strict=True))
            axes[0].set_title(title, loc="left", parse_math=False)
    add_files(folder, {f"figures/sweep.{kind}": encoded(figure, kind) for kind in ("png", "pdf")})
    return folder / "figures" / "sweep.png"
