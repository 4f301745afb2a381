"""What `orders` calls and prints."""

from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from scn_agents.cli.output import note, say, show
from scn_agents.control.design import load_design
from scn_agents.errors import InputError
from scn_agents.experiments.folder import MANIFEST, to_csv
from scn_agents.files import refuse_to_replace, to_json, write_atomically
from scn_agents.progress import progress_bars, silent
from scn_agents.purchasing.advice import MANY_SITES, Advice, advise
from scn_agents.purchasing.choice import Choice
from scn_agents.purchasing.today import read_date
from scn_agents.scenario.scenario import Scenario
from scn_agents.views.palette import shortened
from scn_agents.views.words import orders as words
from scn_agents.views.words.cells import Cells, number

_MOST_ROWS = 24
"""Of the tables of sites and of suppliers together. With the limits below, all fits in 60 lines."""
_MOST_SUPPLIERS, _MOST_ALERTS, _MOST_NOTES, _MOST_WARNINGS = 12, 5, 6, 5
_USUAL_WARNINGS, _LEAST_ROWS, _MOST_REMARKS = 3, 5, 4


class Inputs(NamedTuple):
    stock: Path
    open_orders: Path | None
    design: Path | None
    today: str | None
    missing_stock: str | None


class Outputs(NamedTuple):
    table: Path | None
    report: Path | None
    as_json: bool
    force: bool


def check_arguments(inputs: Inputs, choice: Choice, outputs: Outputs) -> None:
    """Before the scenario is read, which for a catalogue takes a while."""
    if choice.strategy is not None and inputs.design:
        raise InputError("Give either --strategy NAME or --design FILE.")
    if (choice.tuned or choice.fill_rate is not None) and inputs.design:
        raise InputError("--tune goes with --strategy. A design file has its levels already.")
    read_date(inputs.today, "--today")
    if out := outputs.table:
        refuse_to_replace(out, outputs.force)
        for what, path in (("the stock file", inputs.stock), ("the file of open orders", inputs.open_orders)):
            if path and out.resolve() == path.resolve():
                raise InputError(f"--out {out} is {what}. Give the orders a name of their own.")
    if report := outputs.report:
        from scn_agents.views.reports.orders.folder import check_report_folder

        if out and out.resolve() == report.resolve():
            raise InputError(f"--report {report} names a file. Give a folder.")
        if (
            inputs.design
            and inputs.design.resolve() == (report / "design.json").resolve()
            and (report / MANIFEST).exists()
        ):
            raise InputError(f"--report {report} would replace the design that is in it. Choose another folder.")
        check_report_folder(report, outputs.force)


def orders(scenario: Scenario, inputs: Inputs, choice: Choice, outputs: Outputs) -> None:
    with progress_bars() as progress:
        if inputs.design:
            choice = replace(choice, strategy=load_design(inputs.design))
        today = read_date(inputs.today, "--today")
        advice = advise(scenario, inputs.stock, choice, inputs.open_orders, today, inputs.missing_stock, progress)
        if outputs.report:
            from scn_agents.views.reports.orders.folder import save_report

            save_report(advice, outputs.report, outputs.force, progress if len(advice.sites) >= MANY_SITES else silent)
    for warning in _first(advice.warnings, _MOST_WARNINGS, "warnings"):
        note(f"Warning: {warning}")
    if outputs.table:
        write_atomically(outputs.table, to_csv(advice.sites, marked=True))
    if outputs.as_json:
        say(_orders_json(advice))
    else:
        warnings = len(scenario.flat.warnings) + min(len(advice.warnings), _MOST_WARNINGS)
        _print_orders(advice, max(_LEAST_ROWS, _MOST_ROWS - max(0, warnings - _USUAL_WARNINGS)))
    if outputs.table:
        note(f"Orders: {outputs.table}")
    if outputs.report:
        note(f"Report: {outputs.report / 'orders.html'}")
    elif len(advice.sites) > _MOST_ROWS and not (outputs.table or outputs.as_json):
        note("For every line with its reason, and a file for each supplier, add --report DIR.")


def _orders_json(advice: Advice) -> str:
    by_site = advice.sites.set_index("site")
    facts = {
        "strategy": advice.strategy,
        "tuned_for": advice.tuned_for,
        "date": advice.date,
        "orders": by_site["order"].to_dict(),
        **({"express": _express_orders(advice)} if "express" in by_site else {}),
        "sites": by_site.drop(columns="order").to_dict("index"),
        "purchases": _records(advice.purchases),
        "suppliers": _records(advice.suppliers),
        "shipments": _records(advice.shipments),
        "alerts": _records(advice.alerts),
        "notes": advice.notes,
        "warnings": advice.warnings,
    }
    return to_json(facts).rstrip()


def _express_orders(advice: Advice) -> dict[str, float]:
    network = advice.state.network
    return {network.names[site]: float(advice.express[site]) for site in network.supply.express_delay.nonzero()[0]}


def _records(table: pd.DataFrame) -> list[dict[Any, Any]]:
    return table.astype(object).where(table.notna(), None).to_dict("records")


def _print_orders(advice: Advice, most_rows: int) -> None:
    say(f"{words.headline(advice)}\n")
    notes, has_suppliers = advice.notes, any(advice.state.network.items.supplier)
    remarks = _first(words.supplier_remarks(advice), _MOST_REMARKS, "remarks on suppliers")
    most_rows = max(_LEAST_ROWS, most_rows - len(remarks))
    most_suppliers = min(_MOST_SUPPLIERS, most_rows)
    # A second table takes four lines more than its rows.
    room = most_rows - (min(len(advice.suppliers), most_suppliers) + 4) * has_suppliers
    if len(advice.sites) <= room or not has_suppliers:
        _print_sites(advice.sites, most_rows)
        notes = ["The level is the position that the rule wants; the plant's limits and terms come after.", *notes]
    if has_suppliers:
        cells = words.supplier_cells(advice, most_suppliers)
        rows = [[shortened(_one_line(name), 50), *figures] for name, *figures in cells.rows]
        if (more := len(advice.suppliers) - len(rows)) > 0:
            rows.append([f"… and {more:,} more", "", "", ""])
        show(Cells(cells.header, rows))
    say("\n".join([*remarks, *words.totals(advice)]))
    most_alerts = _MOST_ALERTS + max(0, room - len(advice.sites))
    for alert in _records(advice.alerts.head(most_alerts)):
        where = f" at {alert['site']}" if alert["site"] else ""
        described = f" ({shortened(alert['description'], 40)})" if alert["description"] else ""
        say(_one_line(f"{alert['kind']}{where}{described}: {alert['text']}"))
    if (more := len(advice.alerts) - most_alerts) > 0:
        say(f"… and {more:,} more. --report and --json have all.")
    say("\n".join(["", *_first(notes, _MOST_NOTES, "notes")]).rstrip())


def _print_sites(sites: pd.DataFrame, most_rows: int) -> None:
    """Of many, those that order come first."""
    shown = (
        sites if len(sites) <= most_rows else sites.sort_values("order", key=lambda order: order <= 0, kind="stable")
    )
    has_express = "express" in sites
    rows = [
        [
            site.site,
            number(site.order, ",.2f"),
            *([number(site.express, ",.2f")] if has_express else []),
            number(site.forecast, ",.1f"),
            str(site.steps_covered),
            number(site.position, ",.1f"),
            number(site.level, ",.1f"),
        ]
        for site in shown.head(most_rows).itertuples()
    ]
    show(Cells(["Site", "Order", *["Express"] * has_express, "Forecast", "over steps", "Position", "Level"], rows))
    if (more := len(sites) - most_rows) > 0:
        say(f"… and {more:,} more sites. --out, --report and --json have all.")


def _first(texts: list[str], most: int, noun: str) -> list[str]:
    if len(texts) > most:
        texts = [*texts[: most - 1], f"… and {len(texts) - most + 1:,} more {noun}. --report and --json have all."]
    return list(map(_one_line, texts))


def _one_line(text: str) -> str:
    """A user's text may have line breaks, and characters that a terminal would act on."""
    return "".join(character if character.isprintable() else " " for character in text)
