"""The scenario file: its keys, their checks, and reading and writing it."""
