"""Levels of least cost, found by simulation on the batch kernel."""
