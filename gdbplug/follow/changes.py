"""What changed in a graph: first as a source tells it, then as rows of the graph in memory."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field

from gdbplug.graph.arrays import Ids
from gdbplug.graph.records import Node, Relationship


@dataclass(frozen=True)
class Changes:
    """The present state of whatever may have changed, None for what is gone. It may be applied twice."""

    nodes: Mapping[str, Node | None] = field(default_factory=dict)
    relationships: Mapping[int, Relationship | None] = field(default_factory=dict)
    # Nodes that were deleted. If one is there all the same, its id was reused for another.
    deleted: Collection[str] = ()

    def __len__(self) -> int:
        return len(self.nodes) + len(self.relationships)


@dataclass(frozen=True)
class Difference:
    """The rows in which the graph before a batch of changes and after it really differ."""

    changed_nodes: Ids  # ascending: created, deleted, relabelled, or with another caption in findings
    changed_values: Mapping[str, Ids]  # nodes, by the property that changed
    relationships: Ids  # created or deleted; a changed one has its old row and its new row here
