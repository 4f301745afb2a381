"""Policies that order up to a level, and the targets that can be held."""
