"""A column of cells as dates, numbers or flags, and what its heading means."""
