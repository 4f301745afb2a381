"""The commented scenario files that `init` writes."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from scn_agents import limits
from scn_agents.clock import DAY, WEEK, YEAR, Clock, step_minutes, step_text
from scn_agents.errors import InputError
from scn_agents.records.periods import align
from scn_agents.scenario.file.overrides import apply_overrides
from scn_agents.scenario.file.writing import to_toml
from scn_agents.scenario.resolving.series import read_series, site_tables

if TYPE_CHECKING:
    from scn_agents.records.sales.reader import DemandFile

_RECIPE_CHAINS = 6
"""The recipe's demand and losses grow with a chain's number. Beyond this they would outgrow the targets."""
_ASSUMED_LEAD_DAYS = 7
_ASSUMED_TRANSFER_DAYS = 1
_MOST_LISTED = 25
_LEAST_REPLAYED = 3
_MOST_ADAPTIVE_SITES = 60
_EXPORT_NOTE = """# Demand is yours. The delays and costs are placeholders: replace them with your own.
# To test the policy you use now, add its levels: base_stock, or reorder_point and order_up_to.
"""


def drawn_scenario(name: str, chains: int, stages: int, seed: int, values: Mapping[str, Any]) -> str:
    """A network drawn by the recipe of the paper's simulation set-up."""
    limits.check_count("--chains", chains, 1, limits.SITES)
    limits.check_count("--stages", stages, 1, limits.STAGES)
    rng = np.random.default_rng(limits.check_count("--seed", seed, 0, limits.SEED))

    def draw(most: int, size: int) -> np.ndarray:
        return rng.integers(1, most, size, endpoint=True)

    keys = {
        "format": 1,
        "name": name,
        "steps": 720,
        "step": "1h",
        "plant": {"model": "physical", "order_band": 0.25},
        "defaults": {
            "target": 500,
            "capacity": 1000,
            "perish_rate": 0.1,
            "initial_stock": {"uniform": [100, 900]},
            "initial_pipeline": {"uniform": [100, 900]},
        },
        "noise": {"loss": {"cv": 0.2, "smoothing": 0.5}, "demand": {"cv": 0.2, "smoothing": 0.1}},
        "design": {"reference_radius": 2},
        "chains": [
            {
                "name": f"chain-{number}",
                "delays": (1 + draw(4, stages)).tolist(),
                "transport_loss": (10 + 2 * draw(5, stages) + 2 * i).tolist(),
                "inventory_loss": (10 + 2 * draw(5, stages) + 2 * i).tolist(),
                "demand": {"weekly": (100 + 2 * draw(10 * min(chains, _RECIPE_CHAINS), 7) + 20 * i).tolist()},
            }
            for number in range(1, chains + 1)
            for i in [(number - 1) % _RECIPE_CHAINS + 1]
        ],
        "events": [
            {"at": 240, "kind": "transport-failure", "count": min(2, chains * stages)},
            {"at": 480, "kind": "inventory-failure", "count": min(4, chains * stages)},
        ],
    }
    heading = f"# {chains} chains of {stages} stages, drawn with seed {seed}.\n"
    return heading + to_toml(apply_overrides(keys, values))


def export_scenario(
    name: str, export: Path, folder: Path, stages: int | None, depot: bool, values: Mapping[str, Any]
) -> str:
    """A scenario for `folder`, with a chain for each series in a demand file, or a shop under a depot."""
    if depot and stages is not None:
        raise InputError("--depot makes two stages, the depot and its shops. Leave --stages out.")
    stages = limits.check_count("--stages", 2 if stages is None else stages, 1, limits.STAGES)
    table, minutes, rows, whole = _read_export(export, values)
    history = max(_history(rows, Clock(minutes)), min(stages + 10, rows - 3))  # the least that can be tuned on
    holding = float(f"{min(0.2, 0.02 * minutes / DAY):.2g}")
    strategies = ["base-stock", *["echelon-base-stock"] * (stages > 1), "order-up-to", "s-S"]
    strategies += ["adaptive"] * (stages * len(table.series) <= _MOST_ADAPTIVE_SITES)
    keys: dict[str, Any] = {
        "format": 2,
        "name": name,
        "step": step_text(minutes),
        "warmup": min(stages + 2, (rows - history) // 8),
        "strategies": [*strategies, "projected"],
        "plant": {"shortage": "lost"} | ({"whole_units": True} if whole else {}),
        "defaults": {
            "perish_rate": 0.0,
            "holding_cost": holding,
            "shortage_cost": 1.0 if depot else [0.0] * (stages - 1) + [1.0],
            "waste_cost": 0.5,
        },
    }
    series: dict[str, Any] = {"delay": 1} if depot else {"delays": [2] + [1] * (stages - 1)}
    series["demand"] = {"file": path_from(folder, export), "history": history}
    series |= {"depot": {"delay": 2, "holding_cost": holding / 2}} if depot else {}
    if len(table.series) <= _MOST_LISTED:
        for form, tables in site_tables(series, table).items():
            keys[form] = [{key: value for key, value in own.items() if key != "item"} for own in tables]
    else:
        keys["series"] = series
    keys = apply_overrides(keys, values)
    needs_format_3 = keys.get("forecast") or keys.get("data", {}).get("blank_labels") == "skip"
    if needs_format_3 and "format" not in values:
        keys["format"] = 3
    return _EXPORT_NOTE + to_toml(keys)


def catalogue_scenario(
    name: str, export: Path, items: Path, folder: Path, depot: bool, values: Mapping[str, Any]
) -> str:
    """A scenario for `folder` that takes its sites from the sales, and their terms and costs from the item list."""
    _, minutes, rows, whole = _read_export(export, values)
    history = max(_history(rows, Clock(minutes)), min(12, rows - 3))
    lead_time, transfer = (-(-days * DAY // minutes) for days in (_ASSUMED_LEAD_DAYS, _ASSUMED_TRANSFER_DAYS))
    series = {
        "demand": {"file": path_from(folder, export), "history": history},
        "items": path_from(folder, items),
        "delay": transfer if depot else lead_time,
    }
    keys = {
        "format": 3,
        "name": name,
        "step": step_text(minutes),
        "warmup": min(lead_time + transfer, (rows - history) // 8),
        "strategies": ["base-stock", "s-S", "projected"],
        "plant": {"shortage": "lost"} | ({"whole_units": True} if whole else {}),
        "series": series | ({"depot": {"delay": lead_time}} if depot else {}),
    }
    assumed = "assumed: the lead time in steps where the item list has none"
    comments = {
        "[series]": "a site for each series in the sales, read anew on every run",
        "delay": "assumed: steps from the depot to a shop" if depot else assumed,
        "depot": assumed,
    }
    return to_toml(apply_overrides(keys, values), comments)


def _read_export(export: Path, values: Mapping[str, Any]) -> tuple["DemandFile", int, int, bool]:
    """With the minutes of a step, the number of steps, and whether all sales are whole numbers."""
    given = apply_overrides({}, {key: value for key, value in values.items() if key.split(".")[0] in ("data", "step")})
    table = read_series(export, given.get("data", {}), given.get("step"), "--set ")
    minutes = table.minutes or (step_minutes(given["step"]) if "step" in given else DAY)
    rows = min(len(record.values) for record in align(dict(enumerate(table.records)), minutes)[0].values())
    return table, minutes, rows, all((record.values == np.round(record.values)).all() for record in table.records)


def _history(rows: int, clock: Clock) -> int:
    """Two thirds of the record, in whole weeks where there are some, or more if it then shows each season twice."""
    week = WEEK // clock.minutes if WEEK % clock.minutes == 0 else 1
    two_thirds = 2 * rows // 3 // week * week or 2 * rows // 3
    two_years_and_a_week = -(-clock.steps_in(2 * YEAR + WEEK) // week) * week
    most = rows - max(_LEAST_REPLAYED, clock.steps_in(WEEK))
    return max(two_thirds, min(two_years_and_a_week, most)) if most >= clock.steps_in(2 * YEAR) else two_thirds


def path_from(folder: Path, file: Path) -> str:
    """How a scenario in `folder` names a file."""
    try:
        return Path(os.path.relpath(file.resolve(), folder.resolve())).as_posix()
    except ValueError:  # on another Windows drive
        return file.resolve().as_posix()
