"""A picture as shapes, which the page draws in SVG and the figures in Matplotlib. y runs downwards."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

INK, QUIET, FAINT, PAPER = "#222222", "#666666", "#BBBBBB", "white"
STOCK, GOODS, CUSTOMER, ALARM, ARROW, LANE = "#7FD1B9", "#56B4E9", "#0072B2", "#D55E00", "#7B3294", "#E69F00"
EXPRESS, LATE = "#CC79A7", "#EEEEEE"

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
    colour: str = ARROW


@dataclass
class Scene:
    width: float
    height: float
    boxes: list[Box] = field(default_factory=list)
    labels: list[Label] = field(default_factory=list)
    arrows: list[Arrow] = field(default_factory=list)


def quantity(value: float) -> str:
    """At most five characters, to fit a gauge."""
    for size, suffix in ((1e9, "G"), (1e6, "M"), (1e3, "k")):
        if 10 * size <= abs(value) < 1e4 * size:
            return f"{value / size:.0f}{suffix}"
    return f"{value:.0f}" if 10 <= abs(value) < 1e4 else f"{round(value, 3) + 0.0:.2g}"


def curved(start: Point, end: Point, clearance: float, curve: float = 0.16) -> tuple[Point, Point, Point]:
    """Start, control point and end of an arrow that keeps clear of both centres. Opposite arrows bend apart."""
    a, b = np.array(start, dtype=float), np.array(end, dtype=float)
    bend = (a + b) / 2 + curve * np.array([a[1] - b[1], b[0] - a[0]])
    a, b = (point + clearance * (bend - point) / (np.linalg.norm(bend - point) or 1) for point in (a, b))
    return (a[0], a[1]), (bend[0], bend[1]), (b[0], b[1])


def gain_width(gain: float) -> float:
    """One scale for every picture, on which a gain of 0.25 has a width of 2."""
    return 0.3 + 3.4 * min(abs(gain), 1) ** 0.5
