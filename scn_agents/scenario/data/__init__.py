"""Demand files as people save them."""
