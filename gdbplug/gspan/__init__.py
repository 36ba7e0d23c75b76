"""Frequent subgraph mining with gSpan (Yan and Han, 2002), in a database of graphs or in one large graph.

A pattern's *support* says how often it occurs. Adding an edge never raises it, so patterns are grown one edge
at a time, and one that is too rare is grown no further.

The same pattern can be grown in many orders. A *DFS code* lists its edges in the order of a depth-first walk,
and only the smallest code of each pattern is kept, so each is found once. A smallest code grows only from its
*rightmost path*, which leads from the first vertex to the newest.

`search` is the entry. `database_search` and `growth` mine a database, and `single_graph` mines one graph.
"""
