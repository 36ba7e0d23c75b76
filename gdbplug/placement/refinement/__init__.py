"""Lowers the cut of a placement by moving nodes and clusters of nodes."""
