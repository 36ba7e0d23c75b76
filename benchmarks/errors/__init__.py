"""Damages a graph with errors whose truth is known."""
