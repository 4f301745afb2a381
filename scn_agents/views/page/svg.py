"""The network and line charts as SVG, which redraws many times faster than Matplotlib. All text is escaped."""

from collections.abc import Sequence
from html import escape
from typing import Any, NamedTuple

import numpy as np
from matplotlib.ticker import MaxNLocator

from scn_agents.views.network.shapes import ALARM, ARROW, LANE, Scene
from scn_agents.views.palette import shortened

_ANCHORS = {"left": "start", "center": "middle", "right": "end"}
_WIDTH, _HEIGHT, _LEFT, _RIGHT, _TOP, _BOTTOM = 520, 216, 48, 14, 44, 36
_MOST_POINTS = 800
_ARROW_KINDS = {ARROW: "link", LANE: "lane"}


class Line(NamedTuple):
    name: str
    values: np.ndarray
    colour: str
    dashed: bool = False

    @property
    def stroke(self) -> str:
        dashes = ' stroke-dasharray="4 2"' if self.dashed else ""
        return f'fill="none" stroke="{self.colour}" stroke-width="1.4"{dashes}'


def _tip(text: str) -> str:
    return f"<title>{escape(text)}</title>" if text else ""


def _text(
    x: float,
    y: float,
    text: str,
    align: str = "center",
    colour: str = "#555555",
    size: float = 11,
    role: str = "",
) -> str:
    return (
        f'<text x="{x:.1f}" y="{y:.1f}" text-anchor="{_ANCHORS[align]}" dominant-baseline="central" fill="{colour}" '
        f'font-size="{size}" class="{role}">{escape(text)}</text>'
    )


def scene_svg(scene: Scene) -> str:
    parts = [
        f'<defs><marker id="{kind}-head" viewBox="0 0 10 10" refX="8" refY="5" markerWidth="9" markerHeight="9" '
        f'markerUnits="userSpaceOnUse" orient="auto"><path d="M0,0 L10,5 L0,10 z" fill="{colour}"/></marker></defs>'
        for colour, kind in _ARROW_KINDS.items()
    ]
    for box in scene.boxes:
        parts.append(
            f'<rect x="{box.x:.1f}" y="{box.y:.1f}" width="{box.width:.1f}" height="{box.height:.1f}" '
            f'fill="{box.fill}" stroke="{box.edge}" stroke-width="{3 if box.edge == ALARM else 1}">'
            f"{_tip(box.tip)}</rect>"
        )
    for arrow in scene.arrows:
        kind = _ARROW_KINDS[arrow.colour]
        start, bend, end = (f"{x:.1f},{y:.1f}" for x, y in arrow[:3])
        parts.append(
            f'<path class="{kind}" d="M{start} Q{bend} {end}" fill="none" stroke="{arrow.colour}" opacity="0.65" '
            f'stroke-width="{arrow.width:.1f}" marker-end="url(#{kind}-head)">{_tip(arrow.tip)}</path>'
        )
    parts += [_text(*label) for label in scene.labels]
    size = f"max-width: {1.25 * scene.width}px; min-width: {0.7 * scene.width}px"
    return (
        f'<svg id="network" role="img" viewBox="0 0 {scene.width} {scene.height}" style="{size}">{"".join(parts)}</svg>'
    )


def _legend(lines: Sequence[Line]) -> list[str]:
    names = [shortened(line.name, 20) for line in lines]
    widths = [30 + 6 * len(name) for name in names]
    left = max(2, min(_LEFT, _WIDTH - _RIGHT - sum(widths)))
    parts: list[str] = []
    for line, name, width in zip(lines, names, widths, strict=True):
        if left + width > _WIDTH - _RIGHT:
            return [*parts, _text(left, 27, "…", "left")]
        parts += [f'<path d="M{left},27 h14" {line.stroke}/>', _text(left + 18, 27, name, "left", role="key")]
        left += width
    return parts


def chart_svg(
    key: str,
    title: str,
    time_label: str,
    steps: int,
    lines: Sequence[Line],
    events: Sequence[tuple[int, str]],
) -> str:
    values = np.concatenate([[0.0], *(line.values for line in lines)])
    values = values[np.abs(values) < 1e100]
    ticks = MaxNLocator(4).tick_values(values.min(), values.max() if values.max() > values.min() else 1)
    right, bottom = _WIDTH - _RIGHT, _HEIGHT - _BOTTOM

    def x(step: np.ndarray | float) -> Any:
        return np.interp(step, [0, steps], [_LEFT, right])

    def y(value: np.ndarray | float) -> Any:
        return np.interp(value, [ticks[0], ticks[-1]], [bottom, _TOP])

    parts = [_text(2, 9, title, "left", "#222222", 13), _text((_LEFT + right) / 2, _HEIGHT - 7, time_label)]
    for tick in ticks:
        parts += [
            f'<path d="M{_LEFT},{y(tick):.1f} H{right}" stroke="#E6E6E6"/>',
            _text(_LEFT - 5, float(y(tick)), f"{tick:g}", "right"),
        ]
    times = MaxNLocator(6, integer=True).tick_values(0, steps)
    parts += [_text(float(x(tick)), bottom + 11, f"{tick:g}") for tick in times if tick <= steps]
    for step, name in events:
        parts.append(
            f'<path class="event" d="M{x(step):.1f},{bottom} V{_TOP} l-4,-6 h8 l-4,6" stroke="#555555" '
            f'stroke-width="0.7" fill="#555555">{_tip(f"{name} at step {step}")}</path>'
        )
    for line in lines:
        shown = np.arange(len(line.values))[:: 1 + len(line.values) // _MOST_POINTS]
        shown = shown[np.isfinite(line.values[shown])]
        points = " ".join(
            f"{a:.1f},{b:.1f}" for a, b in zip(x(shown).tolist(), y(line.values[shown]).tolist(), strict=True)
        )
        parts.append(f'<polyline points="{points}" {line.stroke}>{_tip(line.name)}</polyline>')
    parts += _legend(lines)
    return f'<svg id="{key}" role="img" viewBox="0 0 {_WIDTH} {_HEIGHT}">{"".join(parts)}</svg>'
