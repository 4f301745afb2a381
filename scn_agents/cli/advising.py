"""What `orders` calls and prints."""

from pathlib import Path

from scn_agents.cli.output import note, say, show
from scn_agents.control.design import load_design
from scn_agents.errors import InputError
from scn_agents.experiments.folder import to_csv
from scn_agents.files import refuse_to_replace, to_json, write_atomically
from scn_agents.progress import progress_bars
from scn_agents.purchasing.advice import Advice, advise
from scn_agents.purchasing.today import read_date
from scn_agents.scenario.scenario import Scenario
from scn_agents.views.words.cells import Cells, number

_MOST_ROWS = 60


def orders(
    scenario: Scenario,
    strategy: str | None,
    design_file: Path | None,
    stock: Path,
    today: str | None,
    tuned: bool,
    fill_rate: float | None,
    out: Path | None,
    as_json: bool,
    force: bool,
) -> None:
    tuned = tuned or fill_rate is not None
    if (strategy is None) == (design_file is None):
        raise InputError("Give either --strategy NAME or --design FILE.")
    if tuned and design_file:
        raise InputError("--tune goes with --strategy. A design file has its levels already.")
    if out:
        refuse_to_replace(out, force)
        if out.resolve() == stock.resolve():
            raise InputError(f"--out {out} is the stock file. Give the orders a name of their own.")
    with progress_bars() as progress:
        rule = load_design(design_file) if design_file else str(strategy)
        advice = advise(scenario, stock, rule, read_date(today, "--today"), tuned, fill_rate, progress)
    for warning in advice.warnings:
        note(f"Warning: {warning}")
    if out:
        write_atomically(out, to_csv(advice.sites, marked=True))
    if as_json:
        say(_orders_json(advice))
    else:
        _print_orders(advice)
    if out:
        note(f"Orders: {out}")


def _orders_json(advice: Advice) -> str:
    by_site = advice.sites.set_index("site")
    facts = {
        "strategy": advice.strategy,
        "date": advice.date,
        "orders": by_site["order"].to_dict(),
        "sites": by_site.drop(columns="order").to_dict("index"),
        "alerts": [alert._asdict() for alert in advice.alerts],
        "notes": advice.notes,
    }
    return to_json(facts).rstrip()


def _print_orders(advice: Advice) -> None:
    say(f"Orders under {advice.strategy}{f', for {advice.date}' if advice.date else ''}\n")
    rows = [
        [
            site,
            number(order, ",.2f"),
            number(forecast, ",.1f"),
            str(steps),
            number(position, ",.1f"),
            number(level, ",.1f"),
        ]
        for site, order, forecast, steps, position, level in advice.sites.itertuples(index=False)
    ]
    show(Cells(["Site", "Order", "Forecast", "over steps", "Position", "Level"], rows))
    for alert in advice.alerts:
        say(f"{alert.kind}{f' at {alert.site}' if alert.site else ''}: {alert.text}")
    say(
        "\n".join(
            ["The level is the position that the rule wants; the plant's limits and terms come after.", *advice.notes]
        )
    )
