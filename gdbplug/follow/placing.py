"""Keeps the placement in step with a changing graph: new nodes go where online Fennel puts them."""

from collections import defaultdict

import numpy as np

from gdbplug.follow.changes import Difference
from gdbplug.follow.graph import NO_LABELS, ChangingGraph
from gdbplug.graph.arrays import Ids
from gdbplug.placement.online import OnlineFennel
from gdbplug.placement.options import PlacementOptions

UNPLACED = -1


class Placer:
    """Fennel prices a shard by the number of edges, for which that of the relationships stands in here."""

    def __init__(self, graph: ChangingGraph, owners: Ids, shard_count: int) -> None:
        self._graph = graph
        self.shard_of = np.full(len(graph.after.label_codes), UNPLACED, np.int32)
        self.shard_of[: len(owners)] = owners
        sizes = np.bincount(owners, minlength=shard_count).tolist()
        self._fennel = OnlineFennel(sizes, graph.relationship_count, PlacementOptions(shard_count))
        self._relationships = graph.relationship_count

    @property
    def shard_sizes(self) -> list[int]:
        return list(self._fennel.sizes)

    def follow(self, difference: Difference) -> None:
        graph, nodes = self._graph, difference.renewed
        existed, exists = (version.label_codes[nodes] != NO_LABELS for version in (graph.before, graph.after))
        for shard in self.shard_of[nodes[existed & ~exists]].tolist():
            self._fennel.remove(shard, degree=0)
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
            self._fennel.edge_count = self._relationships
            shards = self.shard_of[list(neighbours[node])]
            self.shard_of[node] = self._fennel.add(shards[shards != UNPLACED].tolist())
