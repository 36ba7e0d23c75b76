"""The shard bus: which shard has which node, and what a shard pulls from the others."""

from collections import Counter
from collections.abc import Collection
from dataclasses import replace

import numpy as np
import pyarrow as pa

from gdbplug.graph.arrays import Ids, Mask, ids_where, mask_of
from gdbplug.graph.snapshot import Snapshot, positions_in
from gdbplug.shards.directory import ShardDirectory
from gdbplug.shards.hubs import HUB_DEGREE, Portion, divide
from gdbplug.shards.interface import Piece, Reach
from gdbplug.shards.threads import LocalSpread, Threads
from gdbplug.shards.traffic import count_pulls, first_within

# About a tenth of a second.
_QUICK_WORK = 10_000_000


class ShardBus(ShardDirectory):
    """`Shards` over one snapshot in this process.

    Threads share the snapshot, so pulling a remote node copies nothing. With `isolated`, each piece is a
    copy of just what its shard would pull, as on a cluster.
    """

    def __init__(
        self,
        graph: Snapshot,
        owners: Ids,
        shard_count: int,
        threads: int | None = None,
        *,
        isolated: bool = False,
        hub_degree: int = HUB_DEGREE,
    ) -> None:
        super().__init__(graph, owners, shard_count)
        self.catalog, self.values = graph.catalog, graph.values
        self.workers = Threads(threads)
        self.share_one_graph, self._hub_degree = not isolated, hub_degree
        self._reaches: Counter[Reach] = Counter()
        self._pulled_by: dict[Reach, int] = {}

    def pieces(self, reach: Reach) -> LocalSpread[Piece]:
        if self._changed:
            raise RuntimeError("adding or removing nodes has outdated the snapshot")
        self._reaches[reach] += 1
        portions = [portion for pivots in self._pivots(reach) for portion in self._portions(pivots, reach)]
        return LocalSpread(
            [self._piece(portion, reach) for portion in portions], self.workers, self.shard_count
        )

    def gather(self, reach: Reach, pivots: Ids | None = None) -> Piece:
        if pivots is None:
            pivots = ids_where(self.graph.nodes_with(reach.labels[reach.pivot]))
        return self._piece(Portion(pivots), reach)

    def fetch(self, nodes: Ids, keys: Collection[str]) -> Snapshot:
        return self.graph.take(nodes, np.empty(0, np.int32), keys, ())

    def nodes_pulled(self) -> int:
        """How many remote nodes the shards have pulled so far. Counting walks each reach once more."""
        return self.traffic()["nodes_pulled"]

    def traffic(self, *, quick: bool = False) -> dict[str, int]:
        """Nodes that went from one shard to another: for matching, and for `fetch_node` or following.

        On a large graph, a `quick` count leaves out the later reaches: `reaches_uncounted` of them.
        """
        reaches = [reach for reach in self._reaches if reach.hops]
        chosen = first_within(_QUICK_WORK, self.graph, self.shard_count, reaches) if quick else reaches
        new = [reach for reach in chosen if reach not in self._pulled_by]
        self._pulled_by |= count_pulls(self.graph, self.owners, self.shard_count, new)
        pulled = sum(self._reaches[reach] * nodes for reach, nodes in self._pulled_by.items())
        counts = {"nodes_pulled": pulled, "nodes_fetched": self.nodes_fetched}
        uncounted = len(reaches) - len(self._pulled_by)
        return counts | {"reaches_uncounted": uncounted} if uncounted else counts

    def _pivots(self, reach: Reach) -> list[Ids]:
        labels = reach.labels[reach.pivot]

        def by_shard() -> list[Ids]:
            candidates = ids_where(self.graph.nodes_with(labels))
            owners = self.owners[candidates]
            return [candidates[owners == shard] for shard in range(self.shard_count)]

        return self.graph.index(("pivots", self, labels), by_shard)

    def _portions(self, pivots: Ids, reach: Reach) -> list[Portion]:
        if not reach.split_variables or self.workers.size == 1:
            return [Portion(pivots)]
        offsets = (self.graph.adjacency(hop.type, hop.direction).offsets for hop in reach.split_hops)
        degrees = np.maximum.reduce([each[pivots + 1] - each[pivots] for each in offsets])
        return divide(pivots, degrees, self.workers.size, self._hub_degree)

    def _piece(self, portion: Portion, reach: Reach) -> Piece:
        if self.share_one_graph:
            share = (
                portion.share(np.arange(self.graph.node_count, dtype=np.int32)) if portion.parts > 1 else None
            )
            return Piece(self.graph, portion.pivots, share)
        nodes, relationships = map(ids_where, self._reached(portion.pivots, reach))
        pulled = self.graph.take(nodes, relationships, reach.node_properties, reach.relationship_properties)
        pulled = replace(pulled, node_ids=pa.nulls(len(nodes)), relationship_ids=None)
        return Piece(pulled, positions_in(nodes, portion.pivots), portion.share(nodes), nodes, relationships)

    def _reached(self, pivots: Ids, reach: Reach) -> tuple[Mask, Mask]:
        graph = self.graph
        taken = {reach.pivot: mask_of(pivots, graph.node_count)}
        relationships = np.zeros(graph.relationship_count, np.bool_)
        for hop in reach.hops:
            adjacency = graph.adjacency(hop.type, hop.direction)
            entries = adjacency.entries_of(ids_where(taken[hop.start]))
            allowed = taken[hop.end] if hop.end in taken else graph.nodes_with(reach.labels[hop.end])
            entries = entries[allowed[adjacency.neighbours[entries]]]
            taken.setdefault(hop.end, mask_of(adjacency.neighbours[entries], graph.node_count))
            relationships[adjacency.relationships[entries]] = True
        return np.logical_or.reduce(list(taken.values())), relationships
