"""The Mesa model and its agents. Begin with `SupplyChainModel.step` in model.py, then inventory.py and ordering.py."""
