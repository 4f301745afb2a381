"""The page's picture of a run, as HTML."""

from html import escape

import numpy as np

from scn_agents.control.design import Design
from scn_agents.simulation.model import SupplyChainModel
from scn_agents.views import wording
from scn_agents.views.page.live import LiveRun
from scn_agents.views.page.svg import Line, chart_svg, scene_svg
from scn_agents.views.palette import SERIES_COLOURS, styles
from scn_agents.views.scene import network_scene
from scn_agents.views.snapshots import snapshot

_MOST_EVENTS = 100


def run_html(run: LiveRun, chain: int) -> str:
    """The network of the first strategy, the errors of both, and one chain's stocks and orders."""
    with run.lock:
        model = run.models[0]
        network, now, status = model.setup.network, snapshot(model), _status(run)
        looks = styles(each.design.strategy for each in run.models)
        events = sorted({(strike.start, strike.kind) for strike in model.strikes if model.has_happened(strike)})

        def by_strategy(column: str) -> list[Line]:
            return [
                Line(
                    each.design.strategy,
                    np.array(each.datacollector.model_vars[column]),
                    looks[each.design.strategy].colour,
                    n > 0,
                )
                for n, each in enumerate(run.models)
            ]

        def by_stage(column: str) -> list[Line]:
            return [
                Line(f"stage {site.stage}", model.datacollector.agent_series(site, column), colour)
                for site, colour in zip(model.chains[chain].inventories, SERIES_COLOURS, strict=False)
            ]

        name = network.names[chain]
        demand = Line(
            "demand", model.datacollector.agent_series(model.chains[chain].customer, "order"), "#808080", True
        )
        charts = {
            "consensus": ("Consensus error (% of mean target)", by_strategy("pmae")),
            "tracking": ("Tracking error (% of mean target)", by_strategy("tracking")),
            "stocks": (f"Stocks of {name} (units)", by_stage("stock")),
            "orders": (f"Orders of {name} (units per step)", [demand, *by_stage("order")]),
        }
    time = f"Time ({network.clock.unit})"
    drawn = (
        chart_svg(key, title, time, network.steps, lines, events[-_MOST_EVENTS:])
        for key, (title, lines) in charts.items()
    )
    picture = scene_svg(network_scene(network, model.design, now))
    return f'{status}<div class="scn-network">{picture}</div><div class="scn-charts">{"".join(drawn)}</div>'


def _status(run: LiveRun) -> str:
    def figures(model: SupplyChainModel) -> str:
        tracking = np.mean(model.datacollector.model_vars["tracking"]) if model.t else None
        return (
            f"<span><b>{escape(model.design.strategy)}</b> so far: consensus {wording.number(model.cpmae, '.2f')}%, "
            f"tracking {wording.number(tracking, '.2f')}%, fill rate {wording.number(model.fill_rate, '.4f')}</span>"
        )

    first = run.models[0]
    clock = f'<b id="clock">Step {first.t} of {first.setup.network.steps}</b>'
    return f'<div class="scn-status">{clock}{"".join(map(figures, run.models))}</div>'


def designs_html(designs: list[Design]) -> str:
    def card(design: Design) -> str:
        facts = " · ".join(f"{name} {value}" for name, value in wording.design_facts(design).items())
        cells = wording.index_cells(design)
        rows = ["".join(f"<td>{escape(text)}</td>" for text in row) for row in [cells.header, *cells.rows]]
        table = f"<table>{''.join(f'<tr>{row}</tr>' for row in rows)}</table>" if cells.rows else ""
        notes = "".join(f"<p>{escape(note)}</p>" for note in design.notes)
        return f'<div class="scn-design"><b>{escape(design.strategy)}</b><p>{escape(facts)}</p>{table}{notes}</div>'

    return f'<div class="scn-charts">{"".join(map(card, designs))}</div>'
