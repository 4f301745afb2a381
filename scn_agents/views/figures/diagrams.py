"""Pictures of the network and of its communication links."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PatchCollection
from matplotlib.patches import FancyArrowPatch, Rectangle
from matplotlib.path import Path

from scn_agents.control.design import Design
from scn_agents.control.topology import topology
from scn_agents.errors import InputError, suggestion
from scn_agents.experiments.results import Results
from scn_agents.scenario.forest import Forest
from scn_agents.scenario.scenario import Scenario
from scn_agents.views.figures.axes import drawing
from scn_agents.views.network.scene import Snapshot, network_scene
from scn_agents.views.network.shapes import Point, Scene, curved, gain_width
from scn_agents.views.palette import shortened, styles
from scn_agents.views.words.cells import counted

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
        _arrow(ax, arrow[:3], arrow.width * points, arrow.colour, 13 * points)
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
    states, network = results.states, results.scenario.flat
    rows = states[(states["strategy"] == strategy) & (states["moment"] == moment)]

    def at_sites_and_in_links(column: str) -> tuple[np.ndarray, list[np.ndarray]]:
        amounts = rows[column].to_numpy() if column in rows else np.zeros(len(rows))
        sites = np.split(amounts, np.cumsum(network.link_lengths + 1)[:-1])
        return np.array([site[0] for site in sites]), [site[1:] for site in sites]

    express, expired = at_sites_and_in_links("express")[1], at_sites_and_in_links("expired")[0]
    now = Snapshot(*at_sites_and_in_links("amount"), network.mean_demand, express=express, expired=expired)
    return network_scene(network, results.designs[strategy], now)


def plot_network(results: Results, strategy: str, moment: str = "end", ax: Axes | None = None) -> Axes:
    """Run 0 at its "start" or its "end"."""
    scene = results_scene(results, strategy, moment)
    with drawing(ax, scene_size(scene)) as ax:
        draw_scene(scene, ax)
        ax.set_title(f"{shortened(strategy)}: the {moment} of run 0")
    return ax


def topology_size(forest: Forest) -> tuple[float, float]:
    rows = int((forest.branches == 0).sum())
    return min(1.8 + 0.65 * max(int(forest.depth.max()), 3), 9), min(1.2 + 0.55 * max(rows, 2), 9)


def _plot_links(
    ax: Axes | None, names: Sequence[str], forest: Forest, links: tuple[np.ndarray, ...], colour: str, title: str
) -> Axes:
    """`links` holds the sites that read, the sites that are read, and the gains. `names` are those of the trees."""
    crossing = forest.tree[links[0]] != forest.tree[links[1]]
    strongest = np.argsort(-np.abs(links[2][crossing]), kind="stable")
    to, source, gains = (part[crossing][strongest] for part in links)
    first_of_pair = np.sort(np.unique(to * len(forest) + source, return_index=True)[1])
    is_leaf = forest.branches == 0
    leaf_row = np.zeros(len(forest))
    leaf_row[forest.walk] = np.cumsum(is_leaf[forest.walk]) - 1
    stage, row = forest.depth, forest.below(leaf_row * is_leaf) / forest.below(is_leaf)
    stages, rows, drawn = int(stage.max()), int(is_leaf.sum()), first_of_pair[:_MOST_LINES]
    ends = [((stage[source[n]], row[source[n]]), (stage[to[n]], row[to[n]])) for n in drawn]
    with drawing(ax, topology_size(forest)) as ax:
        if len(ends) <= _MOST_ARROWS:
            for (start, end), gain in zip(ends, gains[drawn], strict=True):
                _arrow(ax, curved(start, end, 0.13), gain_width(gain), colour, 7)
        else:
            t = np.linspace(0, 1, 9)[:, None]
            curves = [
                (1 - t) ** 2 * a + 2 * t * (1 - t) * b + t**2 * c for a, b, c in (curved(*pair, 0) for pair in ends)
            ]
            ax.add_collection(
                LineCollection(curves, colors=colour, linewidths=0.5, alpha=min(0.4, 12 / len(ends) ** 0.6))
            )
        ax.scatter(
            stage,
            row,
            s=55 if rows <= _MOST_NAMES else 8,
            marker="s",
            color="white",
            edgecolor="#222222",
            zorder=3,
        )
        named = range(0, len(names), -(-len(names) // _MOST_NAMES))
        ax.set_yticks(row[forest.tops[named]], [shortened(names[i], 18) for i in named])
        ax.set_xticks(range(1, stages + 1, -(-stages // _MOST_NAMES)))
        ax.set(xlim=(0.5, stages + 0.5), ylim=(rows - 0.5, -0.5), xlabel="Stage")
        largest = f", gains up to {np.abs(gains).max():.2g}" if gains.any() else ""
        ax.set_title(f"{title}: {counted(len(first_of_pair), 'link')}{largest}")
        ax.grid(False)
        ax.spines[:].set_visible(False)
    return ax


def plot_topology(design: Design, ax: Axes | None = None) -> Axes:
    """An arrow runs from the inventory whose stock error is sent, and is wider for a larger gain."""
    colour = styles([design.strategy])[design.strategy].colour
    names = [chain.name for chain in design.chains]
    return _plot_links(ax, names, design.forest(), design.neighbour_entries(), colour, shortened(design.strategy))


def plot_reference_topology(scenario: Scenario, ax: Axes | None = None) -> Axes:
    network = scenario.flat
    to, source = np.nonzero(topology(network, scenario.design).reference)
    return _plot_links(ax, network.tree_names, network.forest, (to, source, 0 * to), "#555555", "reference")
