"""Keeps the shard bus in step with a changing graph: it places new nodes, and drops deleted ones."""

from collections import defaultdict

import numpy as np

from gdbplug.follow.changes import Difference
from gdbplug.follow.graph import NO_LABELS, ChangingGraph
from gdbplug.graph.arrays import Ids
from gdbplug.shards.bus import ShardBus

UNPLACED = -1


class Placer:
    """Knows nodes by their rows, which spares the bus an index of all ids. `shard_of` is by row."""

    def __init__(self, graph: ChangingGraph, bus: ShardBus) -> None:
        self._graph, self._bus = graph, bus
        self.shard_of = np.full(len(graph.after.label_codes), UNPLACED, np.int32)
        self.shard_of[: len(bus.owners)] = bus.owners
        # Fennel prices a shard by the number of edges. That of the relationships is close, and free to keep.
        self._relationships = graph.relationship_count

    @property
    def shard_sizes(self) -> list[int]:
        return self._bus.shard_sizes

    def count_fetched(self, rows: Ids) -> None:
        """Tells the bus that these nodes were brought together for a recheck."""
        self._bus.count_gathered(self.shard_of.take(rows))

    def follow(self, difference: Difference) -> None:
        graph, nodes = self._graph, difference.changed_nodes
        existed, exists = (version.label_codes[nodes] != NO_LABELS for version in (graph.before, graph.after))
        for shard in self.shard_of[nodes[existed & ~exists]].tolist():
            self._bus.release(shard)
        arrived = difference.relationships[graph.after.has_relationship[difference.relationships]]
        self._relationships += 2 * len(arrived) - len(difference.relationships)

        neighbours = defaultdict(set)
        for source, target in zip(
            graph.sources[arrived].tolist(), graph.targets[arrived].tolist(), strict=True
        ):
            neighbours[source].add(target)
            neighbours[target].add(source)
        new = nodes[exists & ~existed]
        self.shard_of[new] = UNPLACED
        for node in new.tolist():
            shards = self.shard_of[list(neighbours[node])]
            self.shard_of[node] = self._bus.assign(shards[shards != UNPLACED].tolist(), self._relationships)
