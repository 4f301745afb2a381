"""The report: one HTML file that needs nothing else, and each of its figures as PNG and PDF."""

import base64
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import NamedTuple

import pandas as pd
from jinja2 import Environment, PackageLoader, StrictUndefined
from matplotlib.figure import Figure

from scn_agents.experiments.folder import Files, add_files, safe_name
from scn_agents.experiments.results import Results, spilling
from scn_agents.experiments.ripple import TOLERANCE
from scn_agents.progress import Progress, silent
from scn_agents.views import charts, diagrams, wording
from scn_agents.views.axes import SIZE, encoded, new_figure, theme
from scn_agents.views.palette import shortened, styles

_MOST_TOPOLOGY_INVENTORIES = 1000
_MOST_SWEEP_ROWS = 12
_MOST_SITE_ROWS = 40


class Plate(NamedTuple):
    section: str
    name: str
    caption: str
    draw: Callable[..., object]
    size: tuple[float, float] = SIZE


def _best(results: Results) -> str:
    return str(results.summary[wording.main_metric(results)].sort_values().index[0])


def _plates(results: Results) -> list[Plate]:
    scenario, network = results.scenario, results.scenario.flat

    def chart(section: str, name: str, caption: str) -> Plate:
        return Plate(section, name, caption, partial(getattr(charts, f"plot_{name}"), results))

    plates = [chart("Performance", "cost", "Mean cost per step, by kind.")] if network.costs else []
    plates += [
        chart(
            "Performance",
            "consensus_tracking",
            "Lower left is better. Sites can agree by all running empty, so read consensus and tracking together.",
        ),
        chart("Performance", "capmae", "CAPMAE: the running mean of the consensus error, averaged over runs."),
        chart("Performance", "apmae", "APMAE: the consensus error at each step, averaged over runs."),
        chart("Performance", "tracking", "The distance of the stocks from their targets, averaged over runs."),
        chart("Performance", "pmae", "PMAE: the consensus error in run 0."),
        chart(
            "Performance",
            "bullwhip",
            "Bullwhip by stage. Above the dotted line, orders vary more than demand.",
        ),
    ]
    for event in results.recovery["event"].unique():
        caption = f"Recovery after the {scenario.events[event].kind} (event {event})."
        plates.append(Plate("Disruptions", f"recovery_{event}", caption, partial(charts.plot_recovery, results, event)))
    plates += [
        Plate(
            "Demand",
            "mean_demand",
            "Mean demand by day of the week.",
            partial(charts.plot_mean_demand, scenario),
        ),
        chart("Demand", "demand", "Demand in run 0."),
    ]
    best = _best(results)
    for moment in ("start", "end"):
        size = diagrams.scene_size(diagrams.results_scene(results, best, moment))
        draw = partial(diagrams.plot_network, results, best, moment)
        plates.append(
            Plate(
                "Network",
                f"network_{moment}",
                f"The network at the {moment} of run 0, under {best}.",
                draw,
                size,
            )
        )
    if len(network.tree_names) > 1 and network.sites <= _MOST_TOPOLOGY_INVENTORIES:
        size = diagrams.topology_size(network.forest)
        draw_reference = partial(diagrams.plot_reference_topology, scenario)
        plates.append(Plate("Designs", "topology_reference", "The reference topology.", draw_reference, size))
        for name, design in results.designs.items():
            if design.links or name in ("dcc-c", "dcc-u", "sparse", "adaptive"):
                draw = partial(diagrams.plot_topology, design.model_copy(update={"strategy": name}))
                plates.append(Plate("Designs", f"topology_{safe_name(name)}", f"The links of {name}.", draw, size))
    return plates


def _figure_files(name: str, figure: Figure) -> dict[str, bytes]:
    return {f"figures/{name}.{kind}": encoded(figure, kind) for kind in ("png", "pdf")}


def write_report(results: Results, folder: Path, progress: Progress = silent) -> Path:
    files: Files = {}
    figures: dict[str, list[dict[str, object]]] = {}
    plates = _plates(results)
    for done, plate in enumerate(plates):
        progress("figures", done, len(plates))
        figure, (ax,) = new_figure(plate.size)
        plate.draw(ax=ax)
        saved = _figure_files(plate.name, figure)
        files.update(saved)
        image = base64.b64encode(saved[f"figures/{plate.name}.png"]).decode()
        figures.setdefault(plate.section, []).append({"caption": plate.caption, "image": image})
    progress("figures", len(plates), len(plates))
    facts = {name: wording.design_facts(design) for name, design in results.designs.items()}
    templates = Environment(loader=PackageLoader("scn_agents", "views"), autoescape=True, undefined=StrictUndefined)
    files["report.html"] = templates.get_template("report.html").render(
        results=results,
        network=results.scenario.flat,
        colours={name: style.colour for name, style in styles(results.designs).items()},
        summary=wording.summary_cells(results),
        findings=wording.findings(results),
        size=wording.network_size(results.scenario.flat),
        warnings=spilling(results),
        goods=wording.goods_cells(results),
        best=_best(results),
        sites={name: wording.site_cells(results, name, _MOST_SITE_ROWS) for name in results.designs},
        paired=wording.paired_cells(results),
        disruptions=wording.disruption_cells(results),
        tolerance=f"{TOLERANCE:.0%}",
        designs=wording.Cells(
            ["Strategy", *next(iter(facts.values()))], [[name, *row.values()] for name, row in facts.items()]
        ),
        indices={name: wording.index_cells(design) for name, design in results.designs.items()},
        figures=figures,
    )
    add_files(folder, files)
    return folder / "report.html"


def write_sweep_figure(table: pd.DataFrame, keys: list[str], folder: Path) -> Path:
    """The first key runs along the axes, and each combination of the others has a row."""
    groups = list(table.groupby(keys[1:], sort=False)) if keys[1:] else [((), table)]
    shown, metrics = (
        groups[:_MOST_SWEEP_ROWS],
        [m for m in ("capmae", "tracking", "fill_rate", "cost") if m in table],
    )
    with theme():
        figure = Figure(figsize=(3.4 * len(metrics) + 1.5, 2.9 * len(shown)), layout="constrained")
        grid = figure.subplots(len(shown), len(metrics), squeeze=False)
        if len(shown) < len(groups):
            figure.suptitle(f"The first {len(shown)} of {len(groups)} combinations")
        for axes, (values, rows) in zip(grid, shown, strict=True):
            for ax, metric in zip(axes, metrics, strict=True):
                charts.plot_sweep(rows.drop_duplicates(["strategy", keys[0]]), keys[0], metric, ax)
                ax.get_legend().set_visible(ax is axes[-1])
            title = ", ".join(f"{key} = {shortened(str(value))}" for key, value in zip(keys[1:], values, strict=True))
            axes[0].set_title(title, loc="left", parse_math=False)
    add_files(folder, dict(_figure_files("sweep", figure)))
    return folder / "figures" / "sweep.png"
