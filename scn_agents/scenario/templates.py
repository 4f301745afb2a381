"""The commented scenario files that `init` writes."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import ValidationError

from scn_agents import limits
from scn_agents.clock import WEEK, step_minutes, step_text
from scn_agents.errors import InputError
from scn_agents.records.periods import align
from scn_agents.records.reader import read_demand_file
from scn_agents.records.settings import Reading
from scn_agents.scenario.messages import explain
from scn_agents.scenario.overrides import apply_overrides
from scn_agents.scenario.writing import to_toml

_EXPORT_NOTE = """# Demand is yours. The delays, targets and costs are placeholders: replace them with your own.
# To test the policy you use now, add its levels to each chain: base_stock = […], or
# reorder_point = […] and order_up_to = […].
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
                "name": f"chain-{i}",
                "delays": (1 + draw(4, stages)).tolist(),
                "transport_loss": (10 + 2 * draw(5, stages) + 2 * i).tolist(),
                "inventory_loss": (10 + 2 * draw(5, stages) + 2 * i).tolist(),
                "demand": {"weekly": (100 + 2 * draw(10 * chains, 7) + 20 * i).tolist()},
            }
            for i in range(1, chains + 1)
        ],
        "events": [
            {"at": 240, "kind": "transport-failure", "count": min(2, chains * stages)},
            {"at": 480, "kind": "inventory-failure", "count": min(4, chains * stages)},
        ],
    }
    heading = f"# {chains} chains of {stages} stages, drawn with seed {seed}.\n"
    return heading + to_toml(apply_overrides(keys, values))


def export_scenario(name: str, export: Path, folder: Path, stages: int, values: Mapping[str, Any]) -> str:
    """A scenario for `folder`, with a chain for each series in a demand file."""
    limits.check_count("--stages", stages, 1, limits.STAGES)
    given = apply_overrides({}, {key: value for key, value in values.items() if key.split(".")[0] in ("data", "step")})
    try:
        settings = Reading.model_validate(given.get("data", {}))
        minutes = step_minutes(given["step"]) if "step" in given else None
    except ValidationError as error:
        raise InputError(f"--set data.{explain(error, Reading)}") from None
    except ValueError as error:
        raise InputError(f"--set step={given['step']}: {error}.") from None
    try:
        table = read_demand_file(export, settings, [], minutes)
    except InputError as error:
        hint = " With init, give a setting as --set data.KEY=VALUE." if "data." in str(error) else ""
        raise InputError(f"{error}{hint}") from None
    minutes = table.minutes or minutes or 1440
    series, _, _ = align(dict(enumerate(table.records)), minutes)
    # Planning gets the first quarter, up to twelve weeks, in whole weeks where there are some.
    week = max(1, WEEK // minutes)
    quarter = len(series[0].values) // 4
    history = min(quarter // week, 12) * week or quarter
    delays = [2] + [1] * (stages - 1)
    try:
        file = Path(os.path.relpath(export.resolve(), folder.resolve())).as_posix()
    except ValueError:  # on another Windows drive
        file = export.resolve().as_posix()
    keys = {
        "format": 1,
        "name": name,
        "step": step_text(minutes),
        "plant": {"shortage": "lost"},
        "defaults": {"perish_rate": 0.0, "holding_cost": 0.02, "shortage_cost": [0.0] * (stages - 1) + [1.0]},
        "chains": [
            {
                "name": column,
                "delays": delays,
                "target": [_safety_stock(series[i].values[: history or None], delay) for delay in delays],
                "demand": {"file": file, "column": column, "history": history},
            }
            for i, column in enumerate(table.series)
        ],
    }
    return _EXPORT_NOTE + to_toml(apply_overrides(keys, values))


def _safety_stock(demand: np.ndarray, delay: int) -> int:
    """One step of demand, and two standard deviations of the demand that an order must cover."""
    return max(1, int(np.ceil(demand.mean() + 2 * demand.std() * np.sqrt(delay + 1))))
