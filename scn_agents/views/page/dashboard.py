"""The page's picture of a run, as HTML."""

from html import escape

import numpy as np

from scn_agents.control.design import Design
from scn_agents.scenario.network import Network
from scn_agents.simulation.agents.inventory import Inventory
from scn_agents.simulation.agents.model import SupplyChainModel
from scn_agents.views.network.scene import first_customer, network_scene
from scn_agents.views.network.shapes import EXPRESS
from scn_agents.views.network.snapshots import snapshot
from scn_agents.views.page.live import LiveRun
from scn_agents.views.page.svg import Line, chart_svg, scene_svg
from scn_agents.views.palette import SERIES_COLOURS, shortened, styles
from scn_agents.views.words.cells import MISSING, number
from scn_agents.views.words.designs import design_facts, design_notes, index_cells
from scn_agents.views.words.glossary import in_full, step_name

_MOST_EVENTS = 100


def run_html(run: LiveRun, selected: int) -> str:
    """The network of the first strategy, the errors of both, and the stocks and orders on one site's way."""
    with run.lock:
        model = run.models[0]
        network, now, status = model.setup.flat, snapshot(model), _status(run)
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

        name = shortened(network.names[selected], 40)
        way = network.forest.path(network.customers[first_customer(network, selected)])[::-1]
        sites = [model.sites[network.names[site]] for site in way]
        # A depot's amounts would flatten those of its shops.
        plotted = [site for site in sites if site.site == selected or network.forest.branches[way].max() <= 1]

        def by_stage(column: str) -> list[Line]:
            return [
                Line(_line_name(site), model.datacollector.agent_series(site, column), colour)
                for site, colour in zip(plotted, SERIES_COLOURS, strict=False)
            ]

        upper, lower = network.forest.lineage
        below = (model.sites[network.names[site]].customer for site in lower[upper == selected])
        asked = sum(model.datacollector.agent_series(customer, "order") for customer in below if customer)
        demand = Line("demand", np.asarray(asked), "#808080", True)
        orders = [demand, *by_stage("order")]
        for site in (site for site in plotted if site.link.express):
            orders.append(Line("express", model.datacollector.agent_series(site, "express"), EXPRESS))
        charts = {}
        if network.costs:
            spent = [line._replace(values=np.cumsum(line.values)) for line in by_strategy("cost")]
            short = [line._replace(values=100 * (1 - line.values)) for line in by_strategy("fill_rate")]
            charts = {"cost": ("Cost since step 0", spent), "service": ("Demand not served at once, so far (%)", short)}
        charts |= {
            "consensus": ("Consensus error (% of mean target)", by_strategy("pmae")),
            "tracking": ("Tracking error (% of mean target)", by_strategy("tracking")),
            "stocks": (f"Stock at {name} (units)", by_stage("stock")),
            "orders": (f"Orders of {name} (units per step)", orders),
        }
        if any(site.dates for site in plotted):
            expired = [line._replace(values=np.cumsum(line.values).round(6)) for line in by_stage("expired")]
            charts["expired"] = (f"Expired at {name} since step 0 (units)", expired)
    time = f"Time ({network.clock.unit})"
    drawn = (
        chart_svg(key, title, time, network.steps, lines, events[-_MOST_EVENTS:])
        for key, (title, lines) in charts.items()
    )
    picture = scene_svg(network_scene(network, model.design, now, selected))
    return f'{status}<div class="scn-network">{picture}</div><div class="scn-charts">{"".join(drawn)}</div>'


def _line_name(site: Inventory) -> str:
    return f"stage {site.stage}" if site.name == f"{site.chain.name}/{site.stage}" else site.name


def _status(run: LiveRun) -> str:
    def figures(model: SupplyChainModel) -> str:
        network, logged = model.setup.flat, model.datacollector.model_vars
        tracking, cost = (float(np.mean(logged[name][network.warmup :] or np.nan)) for name in ("tracking", "cost"))
        parts = [f"cost {number(cost, ',.2f')} per {step_name(network)}"] * bool(network.costs)
        parts += [f"consensus {number(model.cpmae, '.2f')}%", f"tracking {number(tracking, '.2f')}%"]
        parts += [f"fill rate {number(model.fill_rate, '.4f')}"]
        return f"<span><b>{escape(model.design.strategy)}</b> so far: {', '.join(parts)}</span>"

    first = run.models[0]
    clock = f'<b id="clock">Step {first.t} of {first.setup.flat.steps}</b>'
    if first.t <= (warmup := first.setup.flat.warmup) > 0:
        return (
            f'<div class="scn-status">{clock}<span>The figures count from step {warmup}, after the '
            "warm-up.</span></div>"
        )
    return f'<div class="scn-status">{clock}{"".join(map(figures, run.models))}</div>'


def designs_html(designs: list[Design], network: Network) -> str:
    def card(design: Design) -> str:
        facts = " · ".join(f"{name} {value}" for name, value in design_facts(design).items() if value != MISSING)
        cells = index_cells(design)
        rows = ["".join(f"<td>{escape(text)}</td>" for text in row) for row in [cells.header, *cells.rows]]
        table = f"<table>{''.join(f'<tr>{row}</tr>' for row in rows)}</table>" if cells.rows else ""
        notes = "".join(f"<p>{escape(note)}</p>" for note in (in_full(design), *design_notes(design, network)))
        return f'<div class="scn-design"><b>{escape(design.strategy)}</b><p>{escape(facts)}</p>{table}{notes}</div>'

    return f'<div class="scn-charts">{"".join(map(card, designs))}</div>'
