"""The figures of a report, and drawing them in two processes."""

from typing import Any, NamedTuple

from scn_agents import plots
from scn_agents.experiments.folder import safe_name
from scn_agents.experiments.results import Results
from scn_agents.experiments.tuning.curves import cost_curves
from scn_agents.progress import Progress
from scn_agents.second_process import second_process
from scn_agents.views import axes, diagrams

_MOST_TOPOLOGY_SITES = 1000
_MOST_CURVES = 4
_MOST_TOGETHER = 4


class Plate(NamedTuple):
    section: str
    name: str
    caption: str
    function: str
    """The name in `scn_agents.plots` of what draws it."""
    arguments: tuple[Any, ...]
    options: dict[str, Any]
    size: tuple[float, float] | None = None


def plates(results: Results, best: str) -> list[Plate]:
    scenario, network = results.scenario, results.scenario.flat

    def chart(section: str, name: str, caption: str, **options: Any) -> Plate:
        return Plate(section, name, caption, f"plot_{name}", (results,), options)

    found = [chart("Cost", "cost", "Mean cost per step, by kind.")] if network.costs else []
    if network.costs and len(curves := cost_curves(results, _MOST_CURVES)):
        caption = "What service costs: run 0 again, with lower and higher levels. Marks are the levels used."
        found.append(chart("Service", "cost_curve", caption, curves=curves))
    apart = len(results.designs) > _MOST_TOGETHER
    rows = " Each strategy has a row, all on one scale, with the best in grey behind it." * apart
    found += [
        chart(
            "Performance", "consensus_tracking", "Lower left is better: the sites agree, and are near their targets."
        ),
        chart("Performance", "capmae", "CAPMAE: the running mean of the consensus error, averaged over runs."),
        chart(
            "Performance", "apmae", f"APMAE: the consensus error at each step, averaged over runs.{rows}", apart=apart
        ),
        chart(
            "Performance",
            "tracking",
            f"The distance of the stocks from their targets, averaged over runs.{rows}",
            apart=apart,
        ),
        chart("Performance", "pmae", f"PMAE: the consensus error in run 0.{rows}", apart=apart),
        chart("Performance", "bullwhip", "Bullwhip by stage. Above the dotted line, orders vary more than demand."),
    ]
    for event in results.recovery["event"].unique():
        caption = f"Recovery after the {scenario.events[event].kind.replace('-', ' ')} (event {event})."
        found.append(Plate("Disruptions", f"recovery_{event}", caption, "plot_recovery", (results, event), {}))
    found += [
        Plate("Demand", "mean_demand", "Mean demand by day of the week.", "plot_mean_demand", (scenario,), {}),
        chart("Demand", "demand", "Demand in run 0.", apart=len(network.customers) > _MOST_TOGETHER),
    ]
    for moment in ("start", "end"):
        size = diagrams.scene_size(diagrams.results_scene(results, best, moment))
        caption = f"The network at the {moment} of run 0, under {best}."
        found.append(Plate("Network", f"network_{moment}", caption, "plot_network", (results, best, moment), {}, size))
    if len(network.tree_names) > 1 and network.sites <= _MOST_TOPOLOGY_SITES:
        size, caption = diagrams.topology_size(network.forest), "The reference topology: where communication is cheap."
        found.append(Plate("Designs", "topology_reference", caption, "plot_reference_topology", (scenario,), {}, size))
        for name, design in results.designs.items():
            if design.links or name in ("dcc-c", "dcc-u", "sparse", "adaptive"):
                named, caption = design.model_copy(update={"strategy": name}), f"The communication links of {name}."
                found.append(
                    Plate("Designs", f"topology_{safe_name(name)}", caption, "plot_topology", (named,), {}, size)
                )
    return found


def draw(plate: Plate, kinds: tuple[str, ...]) -> dict[str, bytes]:
    figure, ax = axes.new_figure(plate.size or axes.SIZE)
    getattr(plots, plate.function)(*plate.arguments, ax=ax, **plate.options)
    axes.fit(figure, ax)
    return {kind: axes.encoded(figure, kind) for kind in sorted(kinds, key=lambda kind: kind == "pdf")}


def draw_all(wanted: list[Plate], kinds: tuple[str, ...], progress: Progress) -> list[dict[str, bytes]]:
    """The second process takes figures from the end of the list and the caller from its start, until they meet."""
    drawn: dict[int, dict[str, bytes]] = {}
    pending: dict[int, Any] = {}
    first, last = 0, len(wanted)
    progress("figures", 0, len(wanted))
    axes.prepare()
    with second_process() as submit:
        while first < last:
            while first < last - 1 and sum(not future.done() for future in pending.values()) < 2:
                if not (future := submit(draw, wanted[last - 1], kinds)):
                    break
                last -= 1
                pending[last] = future
            drawn[first] = draw(wanted[first], kinds)
            first += 1
            progress("figures", first + sum(future.done() for future in pending.values()), len(wanted))
        for number, future in pending.items():
            drawn[number] = draw(wanted[number], kinds) if future.exception() else future.result()
    progress("figures", len(wanted), len(wanted))
    return [drawn[number] for number in range(len(wanted))]
