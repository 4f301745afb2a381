"""Files that users stored must open in every later release. Never rewrite a sample; add one for each new format."""

import json
import shutil
from pathlib import Path

import pytest
from pandas.testing import assert_frame_equal

from scn_agents import compare, load_design, load_results, load_scenario
from scn_agents.experiments.results import TABLES

SAMPLES = sorted((Path(__file__).parents[1] / "formats").iterdir())


@pytest.mark.parametrize("sample", SAMPLES, ids=lambda sample: f"format {sample.name}")
def test_stored_files_open_whole_and_repeat_their_run(sample):
    results = load_results(shutil.copytree(sample / "results", "results"))
    summary = json.loads((sample / "results/summary.json").read_text())["strategies"]
    assert {name: entry["cost"] for name, entry in summary.items()} == dict(results.summary["cost"])
    assert load_scenario(sample / "scenario.toml") == results.scenario
    assert results.scenario.to_dict()["format"] == int(sample.name)

    designs = {name: load_design(sample / f"results/designs/{name}.json") for name in summary}
    designs = {name: design for name, design in designs.items() if name != "projected"}  # forecasts may improve
    again = compare(load_scenario(sample / "scenario.toml"), designs, results.runs, results.seed)
    for name in TABLES:
        stored = getattr(results, name)
        if name != "demand":
            stored = stored.query("strategy != 'projected'" + " and baseline != 'projected'" * (name == "paired"))
            stored = stored if name == "summary" else stored.reset_index(drop=True)
        if name == "sites" and sample.name == "1":
            assert stored.empty
            continue
        assert_frame_equal(
            getattr(again, name)[stored.columns], stored, check_dtype=False, check_index_type=False, atol=1e-7
        )


@pytest.mark.parametrize("engine", ["batch", "mesa"])
@pytest.mark.parametrize("sample", SAMPLES[1:], ids=lambda sample: f"format {sample.name}")
def test_a_tuned_projected_design_opens_whole_and_runs(sample, engine):
    stored = json.loads((path := sample / "results/designs/projected.json").read_text())
    design = load_design(path)
    design.save("again.json")
    assert design.tuned_for == "least cost"
    assert json.loads(Path("again.json").read_text()) == stored
    summary = compare(load_scenario(sample / "scenario.toml"), [design], 2, engine=engine).summary
    assert 0.5 < summary.loc["projected", "fill_rate"] <= 1
