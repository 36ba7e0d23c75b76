"""Frequent subgraph mining with gSpan, in a database of graphs or in one large graph."""
