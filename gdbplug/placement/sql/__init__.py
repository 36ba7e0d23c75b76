"""Multilevel partitioning inside DuckDB, for graphs larger than memory (after Pan and Zymbler, 2013)."""
