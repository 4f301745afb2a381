"""What release bd1a699 gave for three format-1 scenarios, under every strategy. Never record these again."""

import json
from pathlib import Path

import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

from scn_agents import Design, compare, load_scenario

SCENARIOS = sorted((Path(__file__).parents[1] / "released").glob("*.toml"))


@pytest.mark.parametrize("path", SCENARIOS, ids=lambda path: path.stem)
@pytest.mark.parametrize(
    ("stored", "engine", "tolerance"), [(True, "batch", 1e-9), (True, "mesa", 1e-9), (False, "batch", 1e-4)]
)
def test_a_seed_gives_the_released_numbers(path, stored, engine, tolerance):
    released = json.loads(path.with_suffix(".json").read_text())
    designs = {name: Design.model_validate(entry["design"]) if stored else name for name, entry in released.items()}
    results = compare(load_scenario(path), designs, runs=3, seed=7, engine=engine)
    for name, entry in released.items():
        for table in ("per_run", "bullwhip", "disruptions"):
            expected = pd.DataFrame(**entry[table], dtype=float)
            found = getattr(results, table).query("strategy == @name")[expected.columns].reset_index(drop=True)
            assert_frame_equal(found.astype(float), expected, rtol=tolerance, atol=tolerance, obj=f"{name}, {table}")
