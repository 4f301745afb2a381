"""Saving one Mesa run."""

from pathlib import Path

from scn_agents.control.design import design_json
from scn_agents.experiments.folder import Files, table_files, versions, write_folder
from scn_agents.scenario.file.writing import to_toml
from scn_agents.simulation.agents.model import SupplyChainModel


def save_run(model: SupplyChainModel, folder: Path, force: bool) -> None:
    keys = model.setup.to_dict()
    files: Files = {
        "scenario.toml": to_toml(keys),
        "design.json": design_json(model.design),
        **table_files("model", model.datacollector.get_model_vars_dataframe(), csv_too=True),
        **table_files("agents", model.history(), csv_too=True),
    }
    facts = {"format": max(keys["format"], model.design.format), "kind": "simulation", "seed": model.inputs.seed}
    write_folder(folder, facts | {"versions": versions()}, files, force)
