"""What `example` writes and prints."""

from datetime import date
from pathlib import Path

from scn_agents.cli import advising
from scn_agents.cli.output import command_line, note, say
from scn_agents.errors import InputError
from scn_agents.files import refuse_to_replace, write_atomically
from scn_agents.purchasing.choice import Choice
from scn_agents.purchasing.today import read_date
from scn_agents.scenario.example import example_exports
from scn_agents.scenario.file.loading import load_scenario
from scn_agents.scenario.file.templates import catalogue_scenario


def example(folder: Path, today: str | None, force: bool) -> None:
    if folder.is_file():
        raise InputError(f"{folder} is a file. Give the example a folder.")
    day = read_date(today, "--today") or date.today()
    exports = example_exports(date(day.year, day.month, day.day))
    scenario, report = folder / "shop.toml", folder / "today"
    sales, items, stock, open_orders = (
        folder / name for name in ("sales.csv", "items.csv", "stock.csv", "open-orders.csv")
    )
    inputs = advising.Inputs(stock, open_orders, None, today, None)
    choice, outputs = Choice(), advising.Outputs(None, report, False, force)
    # A user's own exports may well have these names, so nothing is written until all are known to be free.
    for path in (scenario, sales, items, stock, open_orders):
        refuse_to_replace(path, force)
    advising.check_arguments(inputs, choice, outputs)

    for name, table in exports.items():
        write_atomically(folder / name, table.to_csv(index=False, float_format="%.2f", lineterminator="\n"))
    write_atomically(scenario, catalogue_scenario(scenario.stem, sales, items, folder, True, {}))
    say(f"Wrote an invented firm's {', '.join(exports)} to {folder}, and ran:")
    say("  " + command_line("scn-agents", "init", scenario, "--from", sales, "--items", items, "--depot"))
    files = ["--stock", stock, "--open", open_orders, "--report", report, *(["--today", today] if today else [])]
    say("  " + command_line("scn-agents", "orders", scenario, *files) + "\n")
    advising.orders(load_scenario(scenario), inputs, choice, outputs)
    note("For the saving against the firm's own levels: " + command_line("scn-agents", "compare", scenario, "--tune"))
