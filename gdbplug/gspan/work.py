"""A budget of work for a search of one graph.

Work is counted, not timed, so a search ends at the same pattern on any machine, shards and threads. The unit
is one step of the search for a small pattern, and the other costs were measured against it.
"""

from gdbplug.graph.catalog import Catalog

EXTENSION = 300
MINIMUM_CODE = 6_000
REQUEST = 15_000
ROUND = 100_000
# Nodes and arcs that one step's work puts into a relation.
INDEXED_PER_STEP, JOINED_PER_STEP = 12, 2

# The rest of `run` takes time to start, and then time in proportion to the graph.
_GALLERY_AT_LEAST = 35_000_000
_GALLERY_PER_ELEMENT = 20

_UNLIMITED = 1 << 62


class WorkBudget:
    def __init__(self, steps: int = _UNLIMITED) -> None:
        self.left = steps
        self.is_limited = steps < _UNLIMITED

    @classmethod
    def for_gallery(cls, catalog: Catalog) -> "WorkBudget":
        elements = catalog.node_count + catalog.relationship_count
        return cls(_GALLERY_AT_LEAST + _GALLERY_PER_ELEMENT * elements)

    def spend(self, steps: int) -> None:
        self.left -= steps

    @property
    def is_spent(self) -> bool:
        return self.left < 0
