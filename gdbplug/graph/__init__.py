"""The columnar snapshot of a graph, and its values."""
