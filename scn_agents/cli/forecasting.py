"""What `forecast` calls and prints."""

import json
from pathlib import Path

from scn_agents.cli.output import note, say, show
from scn_agents.errors import InputError
from scn_agents.experiments.folder import FORMAT, Files, check_free, to_csv, versions, write_folder
from scn_agents.files import refuse_to_replace, write_atomically
from scn_agents.purchasing.outlook import COLUMNS, Outlook, look_ahead
from scn_agents.purchasing.today import read_date
from scn_agents.scenario.scenario import Scenario
from scn_agents.views.palette import shortened
from scn_agents.views.words.cells import Cells, number

_MOST_ROWS, _MOST_ALERTS = 30, 10
_DECIMALS = 6


def forecast(
    scenario: Scenario,
    horizon: int,
    stock: Path | None,
    today: str | None,
    out: Path | None,
    report: Path | None,
    as_json: bool,
    force: bool,
) -> None:
    if out:
        refuse_to_replace(out, force)
        if stock and out.resolve() == stock.resolve():
            raise InputError(f"--out {out} is the stock file. Give the forecast a name of its own.")
    if report:
        if report.is_file() or (out and out.resolve() == report.resolve()):
            raise InputError(f"--report {report} names a file. Give a folder.")
        check_free(report, force)
    outlook = look_ahead(scenario, horizon, stock, read_date(today, "--today"))
    for warning in outlook.warnings:
        note(f"Warning: {warning}")
    table = _csv(outlook) if out or report else b""
    if report:
        from scn_agents.views.reports.forecast import forecast_page

        files: Files = {"report.html": forecast_page(scenario, outlook), "forecast.csv": table}
        write_folder(report, {"format": FORMAT, "kind": "forecast", "versions": versions()}, files, force)
    if out:
        write_atomically(out, table)
    if as_json:
        say(_json(outlook))
    else:
        _print(outlook)
    if out:
        note(f"Forecast: {out}")
    if report:
        note(f"Report: {report / 'report.html'}")


def _csv(outlook: Outlook) -> bytes:
    table = outlook.table().round(dict.fromkeys(COLUMNS, _DECIMALS))
    return to_csv(table.assign(ds=outlook.dates * len(outlook.names)), marked=True)


def _json(outlook: Outlook) -> str:
    values = outlook.values.round(_DECIMALS)
    forecasts = {outlook.names[i]: dict(zip(COLUMNS, values[:, i].tolist(), strict=True)) for i in outlook.order}
    alerts = [alert._asdict() for alert in outlook.alerts]
    # Indented, each number would take a line.
    return json.dumps(
        {"dates": outlook.dates, "forecasts": forecasts, "alerts": alerts, "notes": outlook.notes}, allow_nan=False
    )


def _print(outlook: Outlook) -> None:
    clock, now = outlook.today.network.clock, outlook.today.step
    first, last = clock.text_of(now), clock.text_of(now + outlook.horizon - 1)
    say(f"Forecast for {first}{f' to {last}' * (outlook.horizon > 1)}\n")
    spans = sorted({min(7, outlook.horizon), outlook.horizon} - {1})
    rows = []
    for series in outlook.order[:_MOST_ROWS]:
        means, low, high = outlook.values[:, series]
        ends = " to ".join(number(end, ",.2f").removesuffix(".00") for end in (low[0], high[0]))
        totals = [number(means[:span].sum(), ",.1f") for span in spans]
        rows.append([shortened(outlook.names[series], 44), number(means[0], ",.2f"), ends, *totals])
    show(Cells(["Series", first, "80% range", *(f"{span:,} {clock.unit}" for span in spans)], rows))
    if (more := len(outlook.names) - _MOST_ROWS) > 0:
        say(f"… and {more:,} more series. --out, --report and --json have all.")
    for alert in outlook.alerts[:_MOST_ALERTS]:
        say(f"{alert.kind}{f' at {alert.site}' if alert.site else ''}: {alert.text}")
    if (more := len(outlook.alerts) - _MOST_ALERTS) > 0:
        say(f"… and {more:,} more alerts. --report and --json have all.")
    for text in outlook.notes:
        say(text)
