"""Which figures the report of a comparison has, and their captions."""

from collections.abc import Callable
from functools import partial
from typing import Any

from matplotlib.axes import Axes

from scn_agents.experiments.folder import safe_name
from scn_agents.experiments.results import Results
from scn_agents.experiments.tuning.curves import cost_curves
from scn_agents.views.figures import charts, diagrams
from scn_agents.views.reports.rendering import ReportFigure
from scn_agents.views.words.results import is_catalogue

_MOST_TOPOLOGY_SITES = 1000
_MOST_CURVES = 4
_MOST_TOGETHER = 4


def comparison_figures(results: Results, best: str) -> list[ReportFigure]:
    if is_catalogue(results):
        return [*_cost_figures(results), *_recovery_figures(results), *_demand_figures(results)]
    return [
        *_cost_figures(results),
        *_performance_figures(results),
        *_recovery_figures(results),
        *_demand_figures(results),
        *_network_figures(results, best),
        *_topology_figures(results),
    ]


def _cost_figures(results: Results) -> list[ReportFigure]:
    if not results.scenario.flat.costs:
        return []
    figures = [ReportFigure("Cost", "cost", "Mean cost per step, by kind.", partial(charts.plot_cost, results))]
    curves = cost_curves(results, _MOST_CURVES)
    if not curves.empty:
        caption = "What service costs: run 0 again, with lower and higher levels. Marks are the levels used."
        plot = partial(charts.plot_cost_curve, results, curves=curves)
        figures.append(ReportFigure("Service", "cost_curve", caption, plot))
    return figures


def _performance_figures(results: Results) -> list[ReportFigure]:
    def figure(name: str, plot: Callable[..., Axes], caption: str, **options: Any) -> ReportFigure:
        return ReportFigure("Performance", name, caption, partial(plot, results, **options))

    apart = len(results.designs) > _MOST_TOGETHER
    rows = " Each strategy has a row, all on one scale, with the best in grey behind it." if apart else ""
    return [
        figure(
            "consensus_tracking",
            charts.plot_consensus_tracking,
            "Lower left is better: the sites agree, and are near their targets.",
        ),
        figure("capmae", charts.plot_capmae, "CAPMAE: the running mean of the consensus error, averaged over runs."),
        figure(
            "apmae",
            charts.plot_apmae,
            f"APMAE: the consensus error at each step, averaged over runs.{rows}",
            apart=apart,
        ),
        figure(
            "tracking",
            charts.plot_tracking,
            f"The distance of the stocks from their targets, averaged over runs.{rows}",
            apart=apart,
        ),
        figure("pmae", charts.plot_pmae, f"PMAE: the consensus error in run 0.{rows}", apart=apart),
        figure(
            "bullwhip", charts.plot_bullwhip, "Bullwhip by stage. Above the dotted line, orders vary more than demand."
        ),
    ]


def _recovery_figures(results: Results) -> list[ReportFigure]:
    figures = []
    for event in results.recovery["event"].unique():
        caption = f"Recovery after the {results.scenario.events[event].kind.replace('-', ' ')} (event {event})."
        plot = partial(charts.plot_recovery, results, event)
        figures.append(ReportFigure("Disruptions", f"recovery_{event}", caption, plot))
    return figures


def _demand_figures(results: Results) -> list[ReportFigure]:
    apart = len(results.scenario.flat.customers) > _MOST_TOGETHER
    by_weekday = partial(charts.plot_mean_demand, results.scenario)
    caption = "Mean demand by day of the week. Where demand is recorded, a band holds the middle half of its steps."
    return [
        ReportFigure("Demand", "mean_demand", caption, by_weekday),
        ReportFigure("Demand", "demand", "Demand in run 0.", partial(charts.plot_demand, results, apart=apart)),
    ]


def _network_figures(results: Results, best: str) -> list[ReportFigure]:
    figures = []
    for moment in ("start", "end"):
        size = diagrams.scene_size(diagrams.results_scene(results, best, moment))
        caption = f"The network at the {moment} of run 0, under {best}."
        plot = partial(diagrams.plot_network, results, best, moment)
        figures.append(ReportFigure("Network", f"network_{moment}", caption, plot, size))
    return figures


def _topology_figures(results: Results) -> list[ReportFigure]:
    network = results.scenario.flat
    if len(network.tree_names) == 1 or network.sites > _MOST_TOPOLOGY_SITES:
        return []
    size = diagrams.topology_size(network.forest)
    caption = "The reference topology: where communication is cheap."
    plot = partial(diagrams.plot_reference_topology, results.scenario)
    figures = [ReportFigure("Designs", "topology_reference", caption, plot, size)]
    for name, design in results.designs.items():
        if design.links or name in ("dcc-c", "dcc-u", "sparse", "adaptive"):
            caption = f"The communication links of {name}."
            plot = partial(diagrams.plot_topology, design.model_copy(update={"strategy": name}))
            figures.append(ReportFigure("Designs", f"topology_{safe_name(name)}", caption, plot, size))
    return figures
