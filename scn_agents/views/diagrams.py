"""Pictures of the network and of its communication links."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PatchCollection
from matplotlib.patches import FancyArrowPatch, Rectangle
from matplotlib.path import Path

from scn_agents.control.design import Design
from scn_agents.control.topology import topology
from scn_agents.errors import InputError, suggestion
from scn_agents.experiments.results import Results
from scn_agents.scenario.scenario import Scenario
from scn_agents.views.axes import drawing
from scn_agents.views.palette import shortened, styles
from scn_agents.views.scene import ARROW, Point, Scene, Snapshot, curved, network_scene

_UNITS_PER_INCH = 100
_MOST_ARROWS = 150
_MOST_LINES = 3000
_MOST_NAMES = 15


def scene_size(scene: Scene) -> tuple[float, float]:
    shrink = min(1, 2400 / scene.width)
    return shrink * scene.width / _UNITS_PER_INCH, shrink * scene.height / _UNITS_PER_INCH + 0.3


def _arrow(ax: Axes, points: tuple[Point, ...], width: float, colour: str, head: float) -> None:
    path = Path(points, [Path.MOVETO, Path.CURVE3, Path.CURVE3])
    arrow = FancyArrowPatch(path=path, arrowstyle="-|>", mutation_scale=head, linewidth=width, color=colour, alpha=0.6)
    arrow.set_in_layout(False)
    ax.add_artist(arrow)


def draw_scene(scene: Scene, ax: Axes) -> None:
    width, height = ax.get_position(original=True).size * ax.get_figure(root=True).get_size_inches()  # type: ignore[union-attr]
    points = 72 * min(width / scene.width, height / scene.height)
    boxes = [
        Rectangle((box.x, box.y), box.width, box.height, facecolor=box.fill, edgecolor=box.edge, linewidth=points)
        for box in scene.boxes
    ]
    ax.add_collection(PatchCollection(boxes, match_original=True))
    for arrow in scene.arrows:
        _arrow(ax, arrow[:3], arrow.width * points, ARROW, 13 * points)
    for label in scene.labels:
        text = ax.text(
            label.x,
            label.y,
            label.text,
            ha=label.align,
            va="center",
            color=label.colour,
            size=label.size * points,
        )
        text.set_in_layout(False)
    ax.set(xlim=(0, scene.width), ylim=(scene.height, 0), aspect="equal")
    ax.set_axis_off()


def results_scene(results: Results, strategy: str, moment: str) -> Scene:
    for name, value, choices in (
        ("strategy", strategy, results.designs),
        ("moment", moment, ("start", "end")),
    ):
        if value not in choices:
            raise InputError(f"{name} = {value!r} is not in these results. {suggestion(value, choices)}")
    states, network = results.states, results.scenario.network
    amounts = states.loc[(states["strategy"] == strategy) & (states["moment"] == moment), "amount"].to_numpy()
    sites = np.split(amounts, np.cumsum(network.delays + 1)[:-1])
    now = Snapshot(np.array([site[0] for site in sites]), [site[1:] for site in sites], network.mean_demand)
    return network_scene(network, results.designs[strategy], now)


def plot_network(results: Results, strategy: str, moment: str = "end", ax: Axes | None = None) -> Axes:
    """Run 0 at its "start" or its "end"."""
    scene = results_scene(results, strategy, moment)
    with drawing(ax, scene_size(scene)) as ax:
        draw_scene(scene, ax)
        ax.set_title(f"{shortened(strategy)}: the {moment} of run 0")
    return ax


def topology_size(chains: int, stages: int) -> tuple[float, float]:
    return min(1.8 + 0.65 * max(stages, 3), 9), min(1.2 + 0.55 * max(chains, 2), 9)


def _plot_links(ax: Axes | None, names: list[str], weights: np.ndarray, colour: str, title: str) -> Axes:
    """`weights` is [to, from], and zero where there is no link."""
    chains, stages = len(names), len(weights) // len(names)
    chain, stage = np.divmod(np.arange(len(weights)), stages)
    to, source = np.nonzero(weights * (chain[:, None] != chain))
    strongest = np.argsort(-weights[to, source], kind="stable")[:_MOST_LINES]
    shares = weights[to, source][strongest] / (weights[to, source].max(initial=0) or 1)
    ends = [((stage[source[n]] + 1, chain[source[n]]), (stage[to[n]] + 1, chain[to[n]])) for n in strongest]
    with drawing(ax, topology_size(chains, stages)) as ax:
        if len(ends) <= _MOST_ARROWS:
            for (start, end), share in zip(ends, shares, strict=True):
                _arrow(ax, curved(start, end, 0.13), 0.4 + share * (1.6 if len(ends) <= 30 else 0.5), colour, 7)
        else:
            t = np.linspace(0, 1, 9)[:, None]
            curves = [
                (1 - t) ** 2 * a + 2 * t * (1 - t) * b + t**2 * c for a, b, c in (curved(*pair, 0) for pair in ends)
            ]
            ax.add_collection(
                LineCollection(curves, colors=colour, linewidths=0.5, alpha=min(0.4, 12 / len(ends) ** 0.6))
            )
        ax.scatter(
            stage + 1,
            chain,
            s=55 if chains <= _MOST_NAMES else 8,
            marker="s",
            color="white",
            edgecolor="#222222",
            zorder=3,
        )
        named = range(0, chains, -(-chains // _MOST_NAMES))
        ax.set_yticks(named, [shortened(names[i], 18) for i in named])
        ax.set_xticks(range(1, stages + 1, -(-stages // _MOST_NAMES)))
        ax.set(xlim=(0.5, stages + 0.5), ylim=(chains - 0.5, -0.5), xlabel="Stage")
        ax.set_title(f"{title}: {len(to):,} link{'' if len(to) == 1 else 's'}")
        ax.grid(False)
        ax.spines[:].set_visible(False)
    return ax


def plot_topology(design: Design, ax: Axes | None = None) -> Axes:
    """An arrow runs from the inventory whose stock error is sent, and is wider for a larger gain."""
    colour = styles([design.strategy])[design.strategy].colour
    names = [chain.name for chain in design.chains]
    return _plot_links(ax, names, np.abs(design.consensus_matrix()), colour, shortened(design.strategy))


def plot_reference_topology(scenario: Scenario, ax: Axes | None = None) -> Axes:
    return _plot_links(ax, list(scenario.network.names), topology(scenario).reference * 1.0, "#555555", "reference")
