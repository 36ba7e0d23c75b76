"""Which shard has which node, by the ids that users see, while nodes come and go."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from gdbplug.errors import InputError
from gdbplug.graph.adjacency import Direction
from gdbplug.graph.arrays import Ids
from gdbplug.graph.records import Node
from gdbplug.graph.snapshot import Snapshot
from gdbplug.placement.online import OnlineFennel
from gdbplug.placement.options import PlacementOptions


class Boundary(NamedTuple):
    """Where two shards touch, in the simple undirected graph. Each edge starts in the first shard."""

    nodes: list[str]
    edges: list[tuple[str, str]]


class ShardDirectory:
    """A placed snapshot, with the changes since laid over it.

    The first call indexes the snapshot. After it, all but `boundary` cost in proportion to a node's degree.
    """

    def __init__(self, graph: Snapshot, owners: Ids, shard_count: int) -> None:
        self.graph, self.owners, self.shard_count = graph, owners, shard_count
        self.nodes_fetched = 0
        self._changed: dict[str, tuple[Node, int] | None] = {}  # None for a removed node
        self._gained: defaultdict[str, set[str]] = defaultdict(set)
        self._lost: defaultdict[str, set[str]] = defaultdict(set)

    def __contains__(self, node_id: str) -> bool:
        return self._changed[node_id] is not None if node_id in self._changed else node_id in self._rows

    @property
    def shard_sizes(self) -> list[int]:
        return list(self._placer.sizes)

    def owner(self, node_id: str) -> int:
        """The shard that has the node."""
        if node_id not in self:
            raise InputError(f"No shard has the node {node_id!r}.")
        changed = self._changed.get(node_id)
        return changed[1] if changed else int(self.owners[self._rows[node_id]])

    def add(self, node: Node, neighbours: Iterable[str] = ()) -> int:
        """Place a new node by online Fennel, and return its shard. Unknown neighbours are ignored.

        A node that is already there keeps its shard, and takes the new content and neighbours.
        """
        wanted = {other for other in neighbours if other != node.id and other in self}
        if node.id in self:
            shard, before = self.owner(node.id), self.neighbours(node.id)
        else:
            shard, before = self.assign([self.owner(other) for other in wanted], self._edge_count), set()
        self._edge_count += len(wanted) - len(before)
        self._changed[node.id] = node, shard
        _toggle(node.id, wanted - before, self._gained, self._lost)
        _toggle(node.id, before - wanted, self._lost, self._gained)
        return shard

    def remove(self, node_id: str) -> int:
        """Take a node and its edges away, and return the shard that had it."""
        shard, neighbours = self.owner(node_id), self.neighbours(node_id)
        self.release(shard)
        self._edge_count -= len(neighbours)
        _toggle(node_id, neighbours, self._lost, self._gained)
        if node_id in self._rows:
            self._changed[node_id] = None
        else:
            del self._changed[node_id]
        return shard

    def assign(self, neighbour_shards: Sequence[int], edge_count: int) -> int:
        """The placing step of `add`, for a caller that keeps the nodes and edges itself."""
        self._placer.edge_count = edge_count
        return self._placer.add(neighbour_shards)

    def release(self, shard: int) -> None:
        """Likewise for `remove`: the shard has one node less."""
        self._placer.remove(shard, degree=0)

    def count_gathered(self, owners: Ids) -> None:
        """Nodes of these shards are needed in one place. The shard that has most of them fetches the rest."""
        self.nodes_fetched += len(owners) - int(np.bincount(owners).max(initial=0))

    def fetch_node(self, node_id: str, into: int | None = None, keys: Collection[str] | None = None) -> Node:
        """The node's labels and properties. It counts as traffic if the shard `into` does not own it."""
        if self.owner(node_id) != into and into is not None:
            self.nodes_fetched += 1
        if changed := self._changed.get(node_id):
            node = changed[0]
            values = {key: node.properties.get(key) for key in (node.properties if keys is None else keys)}
        else:
            graph, row = self.graph, np.array([self._rows[node_id]], np.int32)
            node = Node(node_id, graph.catalog.label_sets[graph.label_codes[row[0]]])
            values = {
                key: graph.node_values(key, row)[0] for key in (graph.node_columns if keys is None else keys)
            }
        return node._replace(properties={key: value for key, value in values.items() if value is not None})

    def neighbours(self, node_id: str) -> set[str]:
        found: set[str] = set()
        if (row := self._rows.get(node_id)) is not None:
            offsets, rows, _ = self.graph.adjacency(None, Direction.BOTH)
            found.update(self.graph.node_ids.take(rows[offsets[row] : offsets[row + 1]]).to_pylist())
        return found.difference(self._lost.get(node_id, ()), [node_id]).union(self._gained.get(node_id, ()))

    def boundary(self, first: int, second: int) -> Boundary:
        if first == second or not (0 <= first < self.shard_count and 0 <= second < self.shard_count):
            raise InputError(f"{first} and {second} are not two of the shards 0 to {self.shard_count - 1}.")
        graph = self.graph
        candidates: set[tuple[str, str]] = set()
        for starts, ends in ((graph.sources, graph.targets), (graph.targets, graph.sources)):
            crossing = (self.owners[starts] == first) & (self.owners[ends] == second)
            ids = (graph.node_ids.take(rows[crossing]).to_pylist() for rows in (starts, ends))
            candidates.update(zip(*ids, strict=True))
        for node, changed in self._changed.items():
            for other in self.neighbours(node) if changed else ():
                candidates.update([(node, other), (other, node)])
        edges = sorted(
            (node, other)
            for node, other in candidates
            if other not in self._lost.get(node, ())
            and (self.owner(node), self.owner(other)) == (first, second)
        )
        return Boundary(sorted({node for edge in edges for node in edge}), edges)

    @cached_property
    def _rows(self) -> dict[str, int]:
        return {node_id: row for row, node_id in enumerate(self.graph.node_ids.to_pylist())}

    @cached_property
    def _placer(self) -> OnlineFennel:
        sizes = np.bincount(self.owners, minlength=self.shard_count).tolist()
        return OnlineFennel(sizes, options=PlacementOptions(self.shard_count))

    @cached_property
    def _edge_count(self) -> int:
        from gdbplug.placement.result import Placement

        options = PlacementOptions(self.shard_count)
        return Placement(self.owners, options, self.graph.sources, self.graph.targets).edge_count


def _toggle(
    node_id: str, others: set[str], into: defaultdict[str, set[str]], undoing: defaultdict[str, set[str]]
) -> None:
    """Record changed edges at both ends. A change that undoes an earlier one leaves no trace."""
    for other in others:
        for start, end in ((node_id, other), (other, node_id)):
            if end in undoing.get(start, ()):
                undoing[start].remove(end)
                if not undoing[start]:
                    del undoing[start]
            else:
                into[start].add(end)
