"""The batch engine: many runs at once in compiled code."""
