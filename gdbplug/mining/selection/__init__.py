"""Decides which proposals are shown, and counts each on the whole graph."""
