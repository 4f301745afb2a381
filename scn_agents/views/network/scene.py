"""The network as a Scene: a row for each site with customers, and a column for each stage."""

import math
import textwrap
from dataclasses import dataclass

import numpy as np

from scn_agents.control.design import Design
from scn_agents.scenario.forest import OUTSIDE
from scn_agents.scenario.network import Network
from scn_agents.scenario.supply import NONE
from scn_agents.simulation.rules.goods import TIE
from scn_agents.views.network.shapes import (
    ALARM,
    CUSTOMER,
    EXPRESS,
    FAINT,
    GOODS,
    INK,
    LANE,
    LATE,
    PAPER,
    QUIET,
    STOCK,
    Arrow,
    Box,
    Label,
    Point,
    Scene,
    curved,
    gain_width,
    quantity,
)
from scn_agents.views.palette import shortened

MOST_ROWS = 14
_MOST_ROOMY_ROWS = 6
_MOST_ARROWS = 40
_MOST_SLOTS = 24
_MOST_TILES = 1000
_GAUGE_WIDTH, _LINK, _STAGE, _LEFT, _TOP, _TILE = 38, 100, 172, 160, 26, 14


@dataclass(frozen=True, eq=False)
class Snapshot:
    """Arrays have an entry for each site."""

    stock: np.ndarray
    slots: list[np.ndarray]
    """By the step in which they arrive, soonest first. They include the express goods."""
    demand: np.ndarray
    struck: frozenset[tuple[str, int]] = frozenset()
    """The parts to mark, as ("link", "inventory", "supplier" or "customer", site)."""
    moved: tuple[float, ...] = ()
    """What each transfer lane carried in the last step."""
    express: list[np.ndarray] | None = None
    """The part of `slots` that comes by express."""
    expired: np.ndarray | None = None
    """Since step 0."""


def first_customer(network: Network, site: int) -> int:
    """The position among the network's customers of the first at or below a site."""
    rank = np.argsort(network.forest.walk)
    return int(np.searchsorted(rank[network.customers], rank[site]))


def network_scene(network: Network, design: Design, now: Snapshot, selected: int = 0) -> Scene:
    """Of a large network, the rows around the selected site, and under them a tile for every site."""
    first = first_customer(network, selected) // MOST_ROWS * MOST_ROWS
    drawing = _Drawing(network, now, network.customers[first : first + MOST_ROWS].tolist())
    key = ["Blue: goods in transit.", "Green: stock.", "Level line: target."]
    key += _supply_key(network) + drawing.add_communication(design) + drawing.add_lanes()
    if len(drawing.middles) < network.sites:
        key.append(drawing.add_tiles())
    scene = drawing.scene
    for line in textwrap.wrap(" ".join(key), int(scene.width / 6)):
        scene.labels.append(Label(4, scene.height + 8, line, "left", QUIET, 11))
        scene.height += 16
    scene.height += 4
    return scene


def _supply_key(network: Network) -> list[str]:
    supply = network.supply
    applies = {
        "Pink: express goods.": supply.express_delay.any(),
        "Goods stand at the step in which they will arrive, on grey beyond the planned delay.": len(supply.uncertain),
        "Expired goods count from step 0.": supply.shelf_life.any(),
    }
    return [text for text in applies if applies[text]]


class _Drawing:
    def __init__(self, network: Network, now: Snapshot, customers: list[int]) -> None:
        self.network, self.now, forest = network, now, network.forest
        self.roomy = len(customers) <= _MOST_ROOMY_ROWS
        row, self.gauge = (84, 52) if self.roomy else (44, 34)
        if not self.roomy and network.lives.any():
            row += 8  # for what has expired, under each gauge
        rows = {site: _TOP + 4 + n * row + self.gauge / 2 for n, site in enumerate(customers)}
        reached: dict[int, list[float]] = {}
        for customer, middle in rows.items():
            for site in forest.path(customer)[::-1]:
                reached.setdefault(site, []).append(middle)
        # A site with customers of its own keeps their row, so that nothing lies between the two.
        self.middles = {site: rows.get(site, (below[0] + below[-1]) / 2) for site, below in reached.items()}
        stages = int(forest.depth[customers].max())
        tops = [site for site in self.middles if forest.supplier[site] == OUTSIDE]
        self.chains = {site for site in tops if network.names[site] != network.tree_names[forest.tree[site]]}
        self.left = _LEFT if self.chains else 48
        self.right = self.left + stages * _STAGE + 24 + 44 * bool(len(network.lanes))
        named = [site for site in customers if not self._is_stage(site)]
        self.scene = Scene(max(560, self.right + (200 if named else 96)), _TOP + len(rows) * row + 4)
        self.scene.labels += [
            Label(self.left - 16, 10, "supplier", colour=QUIET),
            Label(self.right + 12, 10, "customers", colour=QUIET),
            *(Label(self._x(stage + 1), 10, f"stage {stage + 1}", colour=QUIET) for stage in range(stages)),
        ]
        for site in self.middles:
            self._add_supply(site)
        for site in customers:
            self._add_customer(site)
        for site in self.middles:
            self._add_link(site)
            self._add_gauge(site, named=site not in rows)

    def _is_stage(self, site: int) -> bool:
        """Whether its name says no more than its chain's row and its stage's column do."""
        forest = self.network.forest
        return self.network.names[site] == f"{self.network.tree_names[forest.tree[site]]}/{forest.depth[site]}"

    def _x(self, stage: int) -> float:
        return self.left + (stage - 1) * _STAGE + _LINK + 40

    def _centre(self, site: int) -> Point:
        return self._x(self.network.forest.depth[site]), self.middles[site]

    def _edge(self, part: str, site: int, usual: str = "#555555") -> str:
        return ALARM if (part, site) in self.now.struck else usual

    def _add_supply(self, site: int) -> None:
        (x, y), above, boxes = self._centre(site), self.network.forest.supplier[site], self.scene.boxes
        trunk = x - _LINK - 40
        boxes.append(Box(trunk, y - 0.5, x - trunk, 1, FAINT))
        if above != OUTSIDE:
            start, level = self._centre(above)
            boxes += [
                Box(start, level - 0.5, trunk - start, 1, FAINT),
                Box(trunk, min(y, level), 1, abs(y - level), FAINT),
            ]
            return
        name = self.network.tree_names[self.network.forest.tree[site]]
        boxes.append(Box(trunk - 24, y - 12, 24, 24, self._edge("supplier", site), tip=f"Supplier of {name}"))
        lines = textwrap.wrap(shortened(name, 50), 18)[: 2 + self.roomy] if site in self.chains else []
        self.scene.labels += [
            Label(trunk - 32, y + 14 * (n - (len(lines) - 1) / 2), line, "right", role="chain")
            for n, line in enumerate(lines)
        ]

    def _add_customer(self, site: int) -> None:
        (x, y), name, right = self._centre(site), self.network.names[site], self.right
        self.scene.boxes += [
            Box(x, y - 0.5, right - x, 1, FAINT),
            Box(right, y - 12, 24, 24, self._edge("customer", site, CUSTOMER), tip=f"Customers of {name}"),
        ]
        named, demand = not self._is_stage(site), f"{quantity(self.now.demand[site])}/step"
        self.scene.labels.append(Label(right + 30, y + 7 * named, demand, "left", QUIET, 11))
        if named:
            self.scene.labels.append(Label(right + 30, y - 7, shortened(name), "left", role="site"))

    def _add_link(self, site: int) -> None:
        (x, y), scene, half = self._centre(site), self.scene, 16 if self.roomy else 12
        left, slots, tip = x - _LINK - 32, self.now.slots[site][::-1], f"Transport link to {self.network.names[site]}"
        scene.boxes.append(Box(left, y - half, _LINK, 2 * half, PAPER, self._edge("link", site, FAINT), tip))
        groups = np.array_split(np.arange(len(slots)), min(len(slots), _MOST_SLOTS))
        width, full = _LINK / len(groups), max(2 * self.network.steady_order[site], slots.max())
        express = self.now.express[site][::-1] if self.now.express else np.zeros(len(slots))
        is_drawn = self.network.supply.lead_time[site] != NONE
        if is_drawn:
            late = sum(group[-1] < len(slots) - self.network.forest.delays[site] for group in groups)
            scene.boxes.append(Box(left + 0.5, y - half + 0.5, max(0, late * width - 1), 2 * half - 1, LATE, tip=tip))
        for n, group in enumerate(groups):
            amount, fast = float(slots[group].mean()), float(express[group].mean())
            start, floor = left + (n + 0.08) * width, y + half - 1
            height, text = (2 * half - 2) * _share(amount, full), quantity(amount)
            scene.boxes.append(Box(start, floor - height, 0.84 * width, height, GOODS, tip=text))
            if fast > 0:
                part, about = height * _share(fast, amount), f"{quantity(fast)} of {text} by express"
                scene.boxes.append(Box(start, floor - height, 0.84 * width, part, EXPRESS, tip=about))
            if len(slots) <= 5 and len(text) * 5.5 <= width:
                scene.labels.append(Label(left + (n + 0.5) * width, y + half + 7, text, colour=QUIET, size=9))
        if is_drawn and len(slots) > 5:
            total = f"{quantity(slots.sum())} on the way"
            scene.labels.append(Label(left + _LINK / 2, y + half + 7, total, colour=QUIET, size=9, role="transit"))

    def _add_gauge(self, site: int, named: bool) -> None:
        (x, y), scene, gauge = self._centre(site), self.scene, self.gauge
        left, top, stock, target = x - _GAUGE_WIDTH / 2, y - gauge / 2, self.now.stock[site], self.network.target[site]
        height, mark, tip = (
            gauge * _share(stock, self._full(site)),
            gauge * _share(target, self._full(site)),
            self._tip(site),
        )
        scene.boxes += [
            Box(left, top, _GAUGE_WIDTH, gauge, PAPER, tip=tip),
            Box(left, top + gauge - height, _GAUGE_WIDTH, height, STOCK, tip=tip),
            Box(left, top, _GAUGE_WIDTH, gauge, "none", self._edge("inventory", site)),
            Box(left - 4, top + gauge - mark - 1, _GAUGE_WIDTH + 8, 2, INK),
        ]
        scene.labels.append(
            Label(x, top + 9, quantity(stock), colour=ALARM if stock <= 0 else INK, size=11, role="stock")
        )
        if self.now.expired is not None and self.network.lives[site]:
            expired = self.now.expired[site]
            text, colour = f"{quantity(expired)} expired", ALARM if expired > TIE else QUIET
            scene.labels.append(Label(x, top + gauge + 8, text, "center", colour, 9, "expired"))
        if named and not self._is_stage(site):
            name = shortened(self.network.names[site], 16)
            scene.labels.append(Label(x - _LINK - 32, y - (25 if self.roomy else 19), name, "left", role="site"))

    def _full(self, site: int) -> float:
        return 2 * (self.network.target[site] or self.network.steady_order[site])

    def _tip(self, site: int) -> str:
        stock, target = quantity(self.now.stock[site]), quantity(self.network.target[site])
        return f"{self.network.names[site]}: stock {stock}, target {target}"

    def add_communication(self, design: Design) -> list[str]:
        """All links if they are few, and else each site's strongest, taking the nearest of equals."""
        tree, names = self.network.forest.tree, self.network.names
        gains: dict[tuple[int, int], float] = {}
        for to, source, gain in zip(*(part.tolist() for part in design.neighbour_entries()), strict=True):
            if tree[to] != tree[source] and to in self.middles and source in self.middles:
                gains[to, source] = max(gain, gains.get((to, source), 0), key=abs)
        links = list(gains)
        if len(links) > _MOST_ARROWS:
            links.sort(key=lambda ends: (round(abs(gains[ends]), 9), -math.dist(*map(self._centre, ends))))
            links = list({to: (to, source) for to, source in links}.values())
        for to, source in links:
            tip = f"{names[source]} → {names[to]}: gain {gains[to, source]:.3g}"
            path = curved(self._centre(source), self._centre(to), 30 if self.roomy else 18)
            self.scene.arrows.append(Arrow(*path, gain_width(gains[to, source]), tip))
        some = "" if len(links) == design.links else f"{len(links)} of {design.links:,} "
        return [f"Purple: {some}communication links, wider for a larger gain."] if design.links else []

    def add_lanes(self) -> list[str]:
        lanes, names = self.network.lanes, self.network.names
        for number, (source, to) in enumerate(zip(lanes.source.tolist(), lanes.to.tolist(), strict=True)):
            if source in self.middles and to in self.middles:
                moved = self.now.moved[number] if self.now.moved else 0
                (x, y), (u, v) = self._centre(source), self._centre(to)
                side, slope = _GAUGE_WIDTH / 2 + 6, 6 * np.sign(v - y)
                bend = (max(x, u) + side + min(96, 24 + abs(v - y) / 5), (y + v) / 2)
                tip = f"Transfer lane {names[source]} → {names[to]}" + f": {quantity(moved)} moved" * (moved > 0)
                width = 3 if moved > 0 else 0.9
                self.scene.arrows.append(Arrow((x + side, y + slope), bend, (u + side, v - slope), width, tip, LANE))
        return ["Orange: transfer lanes" + ", bold while in use" * bool(self.now.moved) + "."] if len(lanes) else []

    def add_tiles(self) -> str:
        scene, network = self.scene, self.network
        sites = network.forest.walk[:_MOST_TILES].tolist()
        across = int(scene.width - 8) // _TILE
        for n, site in enumerate(sites):
            x, y, stock = 4 + n % across * _TILE, scene.height + 6 + n // across * (_TILE + 6), self.now.stock[site]
            height, tip = (_TILE + 2) * _share(stock, self._full(site)), self._tip(site)
            scene.boxes += [
                Box(
                    x,
                    y,
                    _TILE - 3,
                    _TILE + 2,
                    ALARM if stock <= 0 else PAPER,
                    INK if site in self.middles else FAINT,
                    tip,
                ),
                Box(x + 1, y + _TILE + 2 - height, _TILE - 5, height, STOCK, tip=tip),
            ]
        scene.height += 10 + math.ceil(len(sites) / across) * (_TILE + 6)
        which = "all" if len(sites) == network.sites else f"the first {len(sites):,} of"
        return f"Tiles: the stock of {which} {network.sites:,} sites, red if empty, and outlined if drawn above."


def _share(amount: float, full: float) -> float:
    return min(1.0, amount / full) if full > 0 and amount > 0 else 0.0
