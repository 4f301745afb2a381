"""What `init` writes and prints."""

import tomllib
from pathlib import Path

from scn_agents.cli.checking import known_ahead, say_readings, warn_briefly
from scn_agents.cli.output import command_line, say
from scn_agents.errors import InputError
from scn_agents.files import refuse_to_replace, write_atomically
from scn_agents.scenario.file.overrides import parse_filters, parse_settings
from scn_agents.scenario.file.templates import catalogue_scenario, drawn_scenario, export_scenario, path_from
from scn_agents.scenario.scenario import Scenario
from scn_agents.views.words.cells import counted
from scn_agents.views.words.glossary import network_size


def init(
    file: Path,
    chains: int | None,
    stages: int | None,
    seed: int,
    export: Path | None,
    items: Path | None,
    depot: bool,
    where: list[str] | None,
    holidays: str | None,
    drivers: Path | None,
    force: bool,
    settings: list[str] | None,
) -> None:
    refuse_to_replace(file, force)
    values = parse_settings(settings or ())
    values |= {"data.where": parse_filters(where)} if where else {}
    values |= {} if holidays is None else {"forecast.holidays": holidays}
    values |= {} if drivers is None else {"forecast.drivers": path_from(file.parent, drivers)}
    if export is None and (holidays is not None or drivers):
        raise InputError("--holidays and --drivers serve the forecast of an export. Add --from FILE.")
    if export is None and (depot or where or items):
        raise InputError("--depot, --items and --where shape the sites of an export. Add --from FILE.")
    for kind, source in (("demand file", export), ("item list", items), ("drivers file", drivers)):
        if source and source.resolve() == file.resolve():
            raise InputError(f"{file} is the {kind} itself. Give the scenario a name of its own, such as shops.toml.")
    if export is None:
        text = drawn_scenario(file.stem, 3 if chains is None else chains, 4 if stages is None else stages, seed, values)
    elif chains is not None:
        raise InputError("--from makes a chain for each site in the file. Leave --chains out.")
    elif items is None:
        text = export_scenario(file.stem, export, file.parent, stages, depot, values)
    elif stages is not None:
        raise InputError("With --items each series is one site, under a depot with --depot. Leave --stages out.")
    else:
        text = catalogue_scenario(file.stem, export, items, file.parent, depot, values)
    file.parent.mkdir(parents=True, exist_ok=True)
    keys = tomllib.loads(text)
    scenario = Scenario(file, **keys)
    network = scenario.flat
    write_atomically(file, text)
    say_readings(network)
    if known := known_ahead(network):
        say(known)
    warn_briefly(network)
    say(f"Wrote {file}: {network_size(network)}.")
    if items:
        if depot and "series.delay" not in values:
            delay = counted(keys["series"]["delay"], "step")
            say(
                f"From the depot to a shop, a delay of {delay} of {scenario.step} is assumed. Change it under [series]."
            )
        files = ["--stock", "stock.csv", "--open", "open-orders.csv", "--report", "today"]
        say("Next: " + command_line("scn-agents", "orders", file, *files))
        return
    if export:
        say("Its delays and costs are placeholders. Replace them with your own.")
    say("Next: " + command_line("scn-agents", "compare", file, *["--tune"] * bool(export)))
