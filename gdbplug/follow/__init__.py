"""Keeps the results of a check up to date while the graph changes."""
