"""Applies repairs and takes them back. This is the only code that changes a graph that a user already has."""
