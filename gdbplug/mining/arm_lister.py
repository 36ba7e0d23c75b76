"""Lists the matches of arms in one shard's piece, and keeps them for the many shapes that share them."""

import threading
from collections import OrderedDict
from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gdbplug.compiled import kernel
from gdbplug.graph.adjacency import Adjacency, Direction
from gdbplug.graph.arrays import Ids, ids_where, range_numbers, range_positions, splitmix64
from gdbplug.graph.kernels import lower_bound
from gdbplug.graph.snapshot import Snapshot
from gdbplug.mining.layout import layout_of
from gdbplug.mining.limits import Allowance
from gdbplug.mining.options import MOST_NODES
from gdbplug.mining.shapes import Labels, PatternShape
from gdbplug.mining.tables import ArmTable
from gdbplug.shards.interface import Piece

# Hubs come last, because most questions are settled by the first few rows.
_HUB_DEGREE = 64
_BYTES_PER_LISTED_ROW = 96
_KEPT_BYTES_PER_ELEMENT = 500
_FEWEST_KEPT_BYTES = 1 << 24


class ArmLister:
    """With `fan_out`, arms of three nodes or more follow only that many neighbours: a sample of them."""

    def __init__(self, piece: Piece, allowance: Allowance, fan_out: int | None = None) -> None:
        self.piece, self.graph, self.allowance, self._fan_out = piece, piece.graph, allowance, fan_out
        catalog = self.graph.catalog
        share = len(piece.pivots) / max(1, catalog.node_count)
        wanted = _KEPT_BYTES_PER_ELEMENT * (catalog.node_count + catalog.relationship_count)
        self._room = share * min(allowance.memory, max(wanted, _FEWEST_KEPT_BYTES))
        self._tables: OrderedDict[Hashable, ArmTable] = OrderedDict()
        self._lock = threading.RLock()
        self._marks: Ids | None = None
        self._next_stamp = 1

    def __reduce__(self) -> tuple[Any, ...]:
        return ArmLister, (self.piece, self.allowance, self._fan_out)

    def arms(self, shape: PatternShape) -> list[ArmTable]:
        return [self.table(arm.shape) for arm in layout_of(shape)]

    def table(self, arm: PatternShape) -> ArmTable:
        return self._kept(arm, lambda: self._list(arm))

    @contextmanager
    def stamps(self, count: int) -> Iterator[tuple[Ids, int]]:
        """A mark for each variable and node, and the first of `count` stamps that none of them bears yet."""
        with self._lock:
            if self._marks is None or self._next_stamp + count >= 2**31:
                self._marks, self._next_stamp = np.zeros((MOST_NODES, self.graph.node_count), np.int32), 1
            self._next_stamp += count
            yield self._marks, self._next_stamp - count

    def _kept(self, key: Hashable, build: Callable[[], ArmTable]) -> ArmTable:
        with self._lock:
            if key in self._tables:
                self._tables.move_to_end(key)
                return self._tables[key]
            table = self._tables[key] = build()
            # Tables grow as literals are asked of them, so they are measured anew, but not at every step.
            if len(table) * _BYTES_PER_LISTED_ROW * 64 > self._room or len(self._tables) % 64 == 0:
                size = sum(kept.nbytes for kept in self._tables.values())
                while size > self._room and len(self._tables) > 2:
                    size -= self._tables.popitem(last=False)[1].nbytes
            return table

    def _list(self, arm: PatternShape) -> ArmTable:
        """Take the last relationship off, list the rest, and join it on again."""
        if not arm.edges:
            return self._pivots(arm.labels[0])
        newest = len(arm.labels) - 1
        earlier = tuple(edge for edge in arm.edges if newest not in edge[:2])
        own = arm.edges[len(earlier) :]
        anchors = list(dict.fromkeys(min(edge[:2]) for edge in own if edge[0] != edge[1]))
        if len(anchors) > 1 and all(min(edge[:2]) == anchors[0] for edge in own[:-1]):
            before = PatternShape(arm.labels[:-1], earlier)
            table = self._kept(
                (before, *anchors), lambda: self._with_common_neighbour(self.table(before), *anchors)
            )
            table = table.take(np.flatnonzero(self._has(arm.labels[-1])[table.nodes[-1]]))
            for count in range(len(earlier), len(arm.edges)):
                table = self._close(table, PatternShape(arm.labels, arm.edges[: count + 1]))
            return table
        if newest and len(own) == 1:
            return self._follow(self.table(PatternShape(arm.labels[:-1], earlier)), arm)
        return self._close(self.table(PatternShape(arm.labels, arm.edges[:-1])), arm)

    def _has(self, labels: Labels) -> NDArray[np.bool_]:
        return self.graph.nodes_with(frozenset(labels))

    def _pivots(self, labels: Labels) -> ArmTable:
        graph = self.graph
        is_hub = graph.index("mining hubs", lambda: _degrees(graph) > _HUB_DEGREE)
        pivots = self.piece.pivots[self._has(labels)[self.piece.pivots]]
        pivots = np.concatenate([pivots[~is_hub[pivots]], pivots[is_hub[pivots]]])
        count = len(pivots)
        return ArmTable(
            graph, count, np.arange(count, dtype=np.int32), pivots[None], np.empty((0, count), np.int32)
        )

    def _follow(self, table: ArmTable, arm: PatternShape) -> ArmTable:
        """Add the last node of `arm`, which its last relationship leads to."""
        source, target, name = arm.edges[-1]
        adjacency = self.graph.adjacency(name, Direction.OUT if source < target else Direction.IN)
        anchors = table.nodes[min(source, target)]
        starts = adjacency.offsets[anchors].astype(np.int64)
        sizes = adjacency.offsets[anchors + 1] - starts
        if self._fan_out and len(table.nodes) > 1:
            spare = np.maximum(sizes - self._fan_out, 0)
            draws = splitmix64(self.piece.global_nodes(table.nodes[-1])) >> np.uint64(1)
            starts += draws.astype(np.int64) % (spare + 1)
            sizes -= spare
        rows, entries = self._expanded(starts, sizes)
        reached = adjacency.neighbours[entries]
        fits = self._has(arm.labels[-1])[reached]
        for nodes in table.nodes:
            fits &= nodes[rows] != reached
        if not self.graph.catalog.relationship_properties:
            fits[1:] &= (reached[1:] != reached[:-1]) | (rows[1:] != rows[:-1])
        return table.take(rows[fits], reached[fits], adjacency.relationships[entries[fits]])

    def _close(self, table: ArmTable, arm: PatternShape) -> ArmTable:
        """Add the last relationship of `arm`, whose ends are both there."""
        source, target, name = arm.edges[-1]
        adjacency = self.graph.adjacency(name, Direction.OUT)
        starts, sizes = np.empty((2, len(table)), np.int64)
        _find_entries(
            adjacency.offsets, adjacency.neighbours, table.nodes[source], table.nodes[target], starts, sizes
        )
        if self._fan_out or not self.graph.catalog.relationship_properties:
            np.minimum(sizes, 1 if self._fan_out else len(arm.edges), out=sizes)
        rows, entries = self._expanded(starts, sizes)
        relationships = adjacency.relationships[entries]
        unused = ids_where((table.relationships[:, rows] != relationships).all(axis=0))
        return table.take(rows[unused], edge=relationships[unused])

    def _with_common_neighbour(self, table: ArmTable, first: int, second: int) -> ArmTable:
        """Add each node that is next to both of these, over relationships of any kind."""
        table = self._without_parallels(table)
        adjacency = self.graph.adjacency(None, Direction.BOTH)
        rows, common = self._common_neighbours(adjacency, table.nodes[first], table.nodes[second])
        is_new = (table.nodes[:, rows] != common).all(axis=0)
        return table.take(rows[is_new], common[is_new])

    def _without_parallels(self, table: ArmTable) -> ArmTable:
        """For a sample, one row stands for all that differ only in parallel relationships."""
        if not self._fan_out:
            return table
        is_first = np.ones(len(table), np.bool_)
        is_first[1:] = (table.nodes[:, 1:] != table.nodes[:, :-1]).any(axis=0)
        return table.take(np.flatnonzero(is_first))

    def _common_neighbours(self, adjacency: Adjacency, firsts: Ids, seconds: Ids) -> Ids:
        room, most = len(firsts), self._fan_out**2 if self._fan_out else self.graph.node_count
        while True:
            self.allowance.check_time()
            self.allowance.reserve(room * _BYTES_PER_LISTED_ROW)
            found = np.empty((2, room), np.int32)
            count = _intersect(adjacency.offsets, adjacency.neighbours, firsts, seconds, most, found)
            if count <= room:
                return found[:, :count]
            room = count

    def _expanded(self, starts: NDArray[np.int64], sizes: NDArray[np.int64]) -> tuple[Any, Any]:
        """For ranges of adjacency entries: the range of each entry, and the entry."""
        total = int(sizes.sum())
        self.allowance.check_time()
        self.allowance.reserve(total * _BYTES_PER_LISTED_ROW)
        return range_numbers(sizes, np.intp), range_positions(starts, sizes)


def keys_of(graph: Snapshot, owner: Labels | str) -> list[str]:
    """The properties that some node with these labels, or some relationship of this type, has here."""
    if isinstance(owner, str):
        holders = graph.types_by_key()
        wanted = {graph.catalog.types.index(owner)}
    else:
        holders = graph.label_sets_by_key()
        wanted = set(np.flatnonzero(graph.catalog.label_sets_with(frozenset(owner))).tolist())
    return [key for key, codes in holders.items() if not codes.isdisjoint(wanted)]


def _degrees(graph: Snapshot) -> NDArray[np.intp]:
    return np.bincount(graph.sources, minlength=graph.node_count) + np.bincount(
        graph.targets, minlength=graph.node_count
    )


@kernel
def _find_entries(offsets: Ids, neighbours: Ids, sources: Ids, targets: Ids, starts: Any, sizes: Any) -> None:
    for row in range(len(sources)):
        end = offsets[sources[row] + 1]
        start = stop = lower_bound(neighbours, offsets[sources[row]], end, targets[row])
        while stop < end and neighbours[stop] == targets[row]:
            stop += 1
        starts[row], sizes[row] = start, stop - start


@kernel
def _intersect(offsets: Ids, neighbours: Ids, firsts: Ids, seconds: Ids, most: int, found: Ids) -> int:
    """Fill `found` with (row, common neighbour) as far as it goes, and return how many there are."""
    count = 0
    for row in range(len(firsts)):
        small, large = firsts[row], seconds[row]
        if offsets[small + 1] - offsets[small] > offsets[large + 1] - offsets[large]:
            small, large = large, small
        position, end, previous = int(offsets[large]), offsets[large + 1], -1
        limit = count + most
        for node in neighbours[offsets[small] : offsets[small + 1]]:
            if count == limit:
                break
            if node == previous:
                continue
            position = lower_bound(neighbours, position, end, node)
            if position < end and neighbours[position] == node:
                if count < found.shape[1]:
                    found[0, count], found[1, count] = row, node
                count += 1
            previous = node
    return count
