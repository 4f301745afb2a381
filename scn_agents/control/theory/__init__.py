"""Any linear system: supply rates, storage, interconnection and the H∞ norm."""
