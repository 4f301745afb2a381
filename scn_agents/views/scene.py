"""The network as shapes, which the page draws in SVG and the figures in Matplotlib. y runs downwards."""

import textwrap
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from scn_agents.control.design import Design
from scn_agents.scenario.network import Network
from scn_agents.views.palette import shortened

INK, FAINT, STOCK, GOODS, ALARM, ARROW = "#222222", "#BBBBBB", "#009E73", "#56B4E9", "#D55E00", "#7B3294"
MOST_CHAINS = 12
_MOST_ARROWS = 40
_MOST_SLOTS = 24
_ROW, _GAUGE, _GAUGE_WIDTH, _LINK, _STAGE, _LEFT, _TOP = 88, 52, 30, 96, 164, 160, 26

Point = tuple[float, float]


class Box(NamedTuple):
    x: float
    y: float
    width: float
    height: float
    fill: str
    edge: str = "none"
    tip: str = ""


class Label(NamedTuple):
    x: float
    y: float
    text: str
    align: str = "center"
    colour: str = INK
    size: float = 12
    role: str = ""


class Arrow(NamedTuple):
    start: Point
    bend: Point
    end: Point
    width: float
    tip: str = ""


@dataclass
class Scene:
    width: float
    height: float
    boxes: list[Box] = field(default_factory=list)
    labels: list[Label] = field(default_factory=list)
    arrows: list[Arrow] = field(default_factory=list)


@dataclass(frozen=True, eq=False)
class Snapshot:
    """Sites are chain × stages + stage."""

    stock: np.ndarray
    slots: list[np.ndarray]
    """For each site, oldest first."""
    demand: np.ndarray
    """[chain]"""
    struck: frozenset[tuple[str, int]] = frozenset()
    """The parts to mark, as ("link", "inventory", "supplier" or "customer", site)."""


def quantity(value: float) -> str:
    return f"{value:,.0f}" if 10 <= abs(value) < 1e5 else f"{value:.2g}"


def curved(start: Point, end: Point, clearance: float, curve: float = 0.16) -> tuple[Point, Point, Point]:
    """Start, control point and end of an arrow that keeps clear of both centres. Opposite arrows bend apart."""
    a, b = np.array(start, dtype=float), np.array(end, dtype=float)
    bend = (a + b) / 2 + curve * np.array([a[1] - b[1], b[0] - a[0]])
    a, b = (point + clearance * (bend - point) / np.linalg.norm(bend - point) for point in (a, b))
    return (a[0], a[1]), (bend[0], bend[1]), (b[0], b[1])


def network_scene(network: Network, design: Design, now: Snapshot) -> Scene:
    chains, stages = min(network.chains, MOST_CHAINS), network.stages
    scene = Scene(_LEFT + stages * _STAGE + 80, _TOP + chains * _ROW + 22)
    scene.labels += [
        Label(_LEFT - 16, 10, "supplier", colour="#666666"),
        Label(_LEFT + stages * _STAGE + 40, 10, "customer", colour="#666666"),
    ]
    scene.labels += [Label(_centre(0, k)[0], 10, f"stage {k + 1}", colour="#666666") for k in range(stages)]
    for i in range(chains):
        _add_chain(scene, network, now, i)
    links = [g for g in design.consensus_gains if g.is_link and max(g.to[0], g.source[0]) < chains]
    links = sorted(links, key=lambda link: -abs(link.gain))[:_MOST_ARROWS]
    for link in links:
        (i, k), (j, m) = link.to, link.source
        tip = f"{network.names[j]}, stage {m + 1} → {network.names[i]}, stage {k + 1}: gain {link.gain:.3g}"
        width = 0.6 + 2.6 * abs(link.gain / (links[0].gain or 1))
        scene.arrows.append(Arrow(*curved(_centre(j, m), _centre(i, k), 31), width, tip))
    key = "Blue: goods in transit. Green: stock. Black line: target."
    if design.links:
        shown = f"the {len(links)} strongest of {design.links:,}" if len(links) < design.links else "communication"
        key += f" Arrows: {shown} links, by gain."
    if chains < network.chains:
        key += f" First {chains} of {network.chains} chains."
    scene.labels.append(Label(4, scene.height - 10, key, "left", "#666666", 11))
    scene.width = max(scene.width, 6 * len(key))
    return scene


def _centre(chain: int, stage: int) -> Point:
    return _LEFT + stage * _STAGE + _LINK + 36, _TOP + chain * _ROW + _GAUGE / 2 + 4


def _add_chain(scene: Scene, network: Network, now: Snapshot, i: int) -> None:
    name, stages = network.names[i], network.stages
    middle, first, right = _centre(i, 0)[1], i * stages, _LEFT + stages * _STAGE + 28
    top, bottom = middle - _GAUGE / 2, middle + _GAUGE / 2

    def edge(part: str, site: int, usual: str = "#555555") -> str:
        return ALARM if (part, site) in now.struck else usual

    lines = textwrap.wrap(shortened(name, 50), 18)[:3]
    scene.labels += [
        Label(_LEFT - 36, middle + 14 * (n - (len(lines) - 1) / 2), line, "right", role="chain")
        for n, line in enumerate(lines)
    ]
    scene.boxes += [
        Box(_LEFT - 16, middle - 0.5, right - _LEFT + 16, 1, FAINT),
        Box(_LEFT - 28, middle - 12, 24, 24, edge("supplier", first), tip=f"Supplier of {name}"),
        Box(
            right,
            middle - 12,
            24,
            24,
            edge("customer", first + stages - 1, "#0072B2"),
            tip=f"Customer of {name}",
        ),
    ]
    scene.labels.append(Label(right + 12, bottom + 10, f"{quantity(now.demand[i])}/step", colour="#666666", size=11))
    for k in range(stages):
        site, target, steady = first + k, network.target[i, k], network.steady_order[i, k]
        left, slots = _LEFT + k * _STAGE + 8, now.slots[site][::-1]
        place = f"{name}, stage {k + 1}"
        scene.boxes.append(Box(left, middle - 16, _LINK, 32, "white", edge("link", site, FAINT), f"Link to {place}"))
        groups = np.array_split(slots, min(len(slots), _MOST_SLOTS))
        width = _LINK / len(groups)
        for n, group in enumerate(groups):
            amount = float(group.mean())
            height = 30 * _share(amount, 2 * steady)
            scene.boxes.append(
                Box(
                    left + (n + 0.08) * width,
                    middle + 15 - height,
                    0.84 * width,
                    height,
                    GOODS,
                    tip=quantity(amount),
                )
            )
            if len(slots) <= 5 and len(quantity(amount)) * 5.5 <= width:
                scene.labels.append(
                    Label(left + (n + 0.5) * width, middle + 24, quantity(amount), colour="#666666", size=9)
                )
        x, stock = _centre(i, k)[0] - _GAUGE_WIDTH / 2, now.stock[site]
        full = 2 * (target or steady)
        height, tip = (
            _GAUGE * _share(stock, full),
            f"{place}: stock {quantity(stock)}, target {quantity(target)}",
        )
        scene.boxes += [
            Box(x, top, _GAUGE_WIDTH, _GAUGE, "white", tip=tip),
            Box(x, bottom - height, _GAUGE_WIDTH, height, STOCK, tip=tip),
            Box(x, top, _GAUGE_WIDTH, _GAUGE, "none", edge("inventory", site)),
            Box(x - 4, bottom - _GAUGE * _share(target, full) - 1, _GAUGE_WIDTH + 8, 2, INK),
        ]
        colour = ALARM if stock <= 0 else INK
        scene.labels.append(Label(x + _GAUGE_WIDTH / 2, bottom + 10, quantity(stock), colour=colour, role="stock"))


def _share(amount: float, full: float) -> float:
    return min(1.0, amount / full) if full > 0 and amount > 0 else 0.0
