"""The network as shapes, which the page draws in SVG and the figures in Matplotlib. y runs downwards."""

import math
import textwrap
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from scn_agents.control.design import ConsensusGain, Design
from scn_agents.scenario.network import Network
from scn_agents.views.palette import shortened

INK, FAINT, STOCK, GOODS, ALARM, ARROW = "#222222", "#BBBBBB", "#7FD1B9", "#56B4E9", "#D55E00", "#7B3294"
MOST_CHAINS = 12
_MOST_ARROWS = 40
_MOST_SLOTS = 24
_ROW, _GAUGE, _GAUGE_WIDTH, _LINK, _STAGE, _LEFT, _TOP = 84, 52, 38, 100, 172, 160, 26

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
    """At most five characters, to fit a gauge."""
    for size, suffix in ((1e9, "G"), (1e6, "M"), (1e3, "k")):
        if 10 * size <= abs(value) < 1e4 * size:
            return f"{value / size:.0f}{suffix}"
    return f"{value:.0f}" if 10 <= abs(value) < 1e4 else f"{value:.2g}"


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
        Label(_LEFT + stages * _STAGE + 36, 10, "customer", colour="#666666"),
    ]
    scene.labels += [Label(_centre(0, k)[0], 10, f"stage {k + 1}", colour="#666666") for k in range(stages)]
    for i in range(chains):
        _add_chain(scene, network, now, i)
    links = _links_to_draw(design, chains)
    strongest = max((abs(link.gain) for link in links), default=0) or 1
    for link in links:
        (i, k), (j, m) = link.to, link.source
        tip = f"{network.names[j]}, stage {m + 1} → {network.names[i]}, stage {k + 1}: gain {link.gain:.3g}"
        width = 0.6 + 2.6 * abs(link.gain) / strongest * (1 if len(links) == design.links else 0.4)
        scene.arrows.append(Arrow(*curved(_centre(j, m), _centre(i, k), 30), width, tip))
    key = "Blue: goods in transit. Green: stock. Black line: target."
    if design.links:
        shown = "communication links" if len(links) == design.links else f"{len(links)} of {design.links:,} links"
        key += f" Arrows: {shown}, by gain."
    if chains < network.chains:
        key += f" First {chains} of {network.chains} chains."
    scene.labels.append(Label(4, scene.height - 10, key, "left", "#666666", 11))
    scene.width = max(scene.width, 6 * len(key))
    return scene


def _links_to_draw(design: Design, chains: int) -> list[ConsensusGain]:
    """All of them if they are few, and else each inventory's strongest, taking the nearest of equals."""
    links = [g for g in design.consensus_gains if g.is_link and max(g.to[0], g.source[0]) < chains]
    if len(links) <= _MOST_ARROWS:
        return links
    links.sort(key=lambda link: (round(abs(link.gain), 9), -math.dist(link.to, link.source)))
    return list({link.to: link for link in links}.values())


def _centre(chain: int, stage: int) -> Point:
    return _LEFT + stage * _STAGE + _LINK + 40, _TOP + chain * _ROW + _GAUGE / 2 + 4


def _add_chain(scene: Scene, network: Network, now: Snapshot, i: int) -> None:
    name, stages = network.names[i], network.stages
    middle, first, right = _centre(i, 0)[1], i * stages, _LEFT + stages * _STAGE + 24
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
    scene.labels.append(Label(right + 12, middle + 24, f"{quantity(now.demand[i])}/step", colour="#666666", size=11))
    for k in range(stages):
        site, target, steady = first + k, network.target[i, k], network.steady_order[i, k]
        left, slots = _LEFT + k * _STAGE + 8, now.slots[site][::-1]
        place = f"{name}, stage {k + 1}"
        scene.boxes.append(Box(left, middle - 16, _LINK, 32, "white", edge("link", site, FAINT), f"Link to {place}"))
        groups = np.array_split(slots, min(len(slots), _MOST_SLOTS))
        width = _LINK / len(groups)
        for n, group in enumerate(groups):
            amount = float(group.mean())
            height = 30 * _share(amount, max(2 * steady, slots.max()))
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
        scene.labels.append(
            Label(x + _GAUGE_WIDTH / 2, top + 11, quantity(stock), colour=colour, size=11, role="stock")
        )


def _share(amount: float, full: float) -> float:
    return min(1.0, amount / full) if full > 0 and amount > 0 else 0.0
