"""What `tune` calls and prints."""

import sys
from pathlib import Path
from typing import Any

from scn_agents.cli.actions import output_folder
from scn_agents.cli.output import command_line, note, say, show
from scn_agents.cli.status import NO_DESIGN
from scn_agents.control.design import design_json
from scn_agents.experiments.folder import Files, to_csv, versions, write_folder
from scn_agents.experiments.tuning import tuner
from scn_agents.files import to_json
from scn_agents.progress import progress_bars
from scn_agents.scenario.scenario import Scenario
from scn_agents.views.words.designs import level_cells

_MOST_ROWS, _LEAST_ROWS = 35, 5
"""Each warning takes the place of a row, so that all fits in 60 lines."""


def tune(
    scenario: Scenario,
    source: str,
    strategy: str,
    fill_rate: float | None,
    out: Path | None,
    as_json: bool,
    force: bool,
    **options: Any,
) -> None:
    """`options` are those of the function `tune`."""
    with output_folder(scenario, out, force) as folder:
        with progress_bars() as progress:
            design = tuner.tune(scenario, strategy, fill_rate, progress=progress, **options)
        levels = design.levels
        files: Files = {"design.json": design_json(design), "levels.csv": to_csv(levels, marked=True)}
        write_folder(
            folder,
            {"format": design.format, "kind": "tuning", "seed": options["seed"], "versions": versions()},
            files,
            force,
        )
    if as_json:
        by_site = levels.set_index("site").to_dict("index")
        say(
            to_json(
                {"strategy": design.strategy, "tuned_for": design.tuned_for, "levels": by_site, "notes": design.notes}
            ).rstrip()
        )
    else:
        most = max(_LEAST_ROWS, _MOST_ROWS - len(scenario.flat.warnings))
        show(level_cells(design, most))
        say("\n".join([f"… and {len(levels) - most:,} more sites."] * (len(levels) > most) + list(design.notes)))
    note(f"Levels: {folder / 'levels.csv'}\nDesign: {folder / 'design.json'}")
    holdings = ["--stock", "stock.csv", *["--open", "open-orders.csv"] * any(scenario.flat.items.supplier)]
    note("Next: " + command_line("scn-agents", "orders", source, "--design", folder / "design.json", *holdings))
    if any(tuner.OUT_OF_REACH in text for text in design.notes):
        sys.exit(NO_DESIGN)
