"""Theorems 1 to 3, and the paper's five strategies."""
