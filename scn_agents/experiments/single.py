"""Saving one Mesa run."""

from pathlib import Path

from scn_agents.control.design import design_json
from scn_agents.experiments.folder import Files, table_files, versions, write_folder
from scn_agents.scenario.writing import to_toml
from scn_agents.simulation.model import SupplyChainModel


def save_run(model: SupplyChainModel, folder: Path, force: bool) -> None:
    files: Files = {
        "scenario.toml": to_toml(model.setup.to_dict()),
        "design.json": design_json(model.design),
        **table_files("model", model.datacollector.get_model_vars_dataframe(), csv_too=True),
        **table_files("agents", model.history(), csv_too=True),
    }
    write_folder(folder, {"kind": "simulation", "seed": model.inputs.seed, "versions": versions()}, files, force)
