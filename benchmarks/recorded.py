"""Tuned costs on public sales records, which are not part of the repository. Usage: recorded.py FOLDER

FOLDER holds data/ with the bakery and VN2 files, and scenarios/ with depot.toml and depot-transfers.toml.
"""

import json
import sys
import tempfile
from pathlib import Path

import pandas as pd
import tomli_w
from support.commands import command
from support.targets import finish, show

NAMES = ["base-stock", "echelon-base-stock", "adaptive", "projected"]


def retail(data: Path) -> dict:
    """The rules of the VN2 competition, on the last 26 weeks."""
    sales = pd.read_csv(data / "vn2-sales.csv", index_col=[0, 1])
    starts = (sales.iloc[:, 118:131].mean(axis=1) + 0.5) // 1
    demand = {"file": str(data / "vn2-sales.csv"), "in_stock": str(data / "vn2-in-stock.csv"), "history": 131}
    return {
        "step": "1w",
        "warmup": 2,
        "plant": {"whole_units": True},
        "series": {"delay": 2, "holding_cost": 0.2, "shortage_cost": 1, "demand": demand},
        "sites": [
            {"name": f"{store} / {product}", "initial_stock": start, "initial_pipeline": start}
            for (store, product), start in starts.items()
        ],
    }


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    source = Path(sys.argv[1]).resolve()
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "vn2.toml").write_text(tomli_w.dumps(retail(source / "data")), encoding="utf-8")
        command(folder, "compare", "depot", "--strategies", "projected", "--runs", "1", "--no-report")
        for scenario, names, most in (
            (source / "scenarios/depot.toml", NAMES, 170),
            (source / "scenarios/depot-transfers.toml", NAMES, 125),
            (Path(folder, "vn2.toml"), ["base-stock", "projected"], 880),
        ):
            arguments = ["compare", str(scenario), "--tune", "--json", "--strategies", ",".join(names)]
            _, seconds, megabytes = command(folder, *arguments)
            show(scenario.name, f"{seconds:.0f} s, {megabytes:.0f} MB")
            for name, row in json.loads(Path(folder, "output").read_text())["strategies"].items():
                met, target = (row["cost"] <= most, f"at most {most}") if name == "projected" else (None, "")
                fill = f"fill rate {row['fill_rate']:.3f}, worst site {row['worst_fill_rate']:.3f}"
                show(f"  {name}: {fill}", f"{row['cost']:.1f}", met, target)
    finish()
