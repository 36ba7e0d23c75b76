"""Adjacency in the form that gSpan walks: each edge as two arcs, sorted by their kind.

A kind is all that the labels say about an arc: its own label, its direction and the labels at both ends.
Kinds are numbered in the order of DFS codes, so comparing two steps is comparing two integers.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from gdbplug.graph.arrays import distinct
from gdbplug.graph.snapshot import Snapshot
from gdbplug.gspan.pattern_arrays import NONE, STEP, records
from gdbplug.matching.dfs_code import DfsCode


class ArcKind(NamedTuple):
    source_label: int
    is_loop: int
    edge_label: int
    incoming: int
    target_label: int

    def reverse(self, directed: bool) -> "ArcKind":
        incoming = directed and not self.is_loop and not self.incoming
        return ArcKind(self.target_label, self.is_loop, self.edge_label, incoming, self.source_label)


KIND = records(*ArcKind._fields, "reverse")


class ArcLists(NamedTuple):
    """The arcs of node v are `starts[v]:starts[v + 1]`, by kind and then by target, without repeats."""

    starts: np.ndarray
    kinds: np.ndarray
    targets: np.ndarray


class KindKeys(NamedTuple):
    """Packs a kind into one integer that sorts as kinds do."""

    vertex_labels: int
    edge_labels: int
    directed: bool

    @property
    def _dimensions(self) -> tuple[int, ...]:
        vertex_labels = max(self.vertex_labels, 1)
        return vertex_labels, 2, max(self.edge_labels, 1), 2, vertex_labels

    def pack(
        self,
        source_labels: np.ndarray,
        is_loop: np.ndarray,
        edge_labels: np.ndarray,
        incoming: np.ndarray | bool,
        target_labels: np.ndarray,
    ) -> np.ndarray:
        is_link = is_loop == 0
        incoming = is_link & (incoming != 0) & self.directed
        keys: np.ndarray = source_labels.astype(np.int32 if math.prod(self._dimensions) < 2**31 else np.int64)
        for size, field in zip(
            self._dimensions[1:], (is_link, edge_labels, incoming, target_labels), strict=True
        ):
            keys *= size
            keys += field
        return keys

    def reverse(self, keys: np.ndarray) -> np.ndarray:
        source, is_link, edge, incoming, target = np.unravel_index(keys, self._dimensions)
        return self.pack(target, 1 - is_link, edge, 1 - incoming, source)

    def with_reverses(self, keys: np.ndarray) -> np.ndarray:
        """The distinct keys and their reverses, sorted."""
        present = distinct(keys)
        return distinct(np.append(present, self.reverse(present)))

    def table(self, keys: np.ndarray) -> np.ndarray:
        """Describe the kinds of these sorted keys, which must include the reverse of each."""
        source, is_link, edge, incoming, target = np.unravel_index(keys, self._dimensions)
        reverse = np.searchsorted(keys, self.reverse(keys))
        kinds = np.empty(len(keys), KIND)
        for field, column in zip(
            KIND.names or (), (source, 1 - is_link, edge, incoming, target, reverse), strict=True
        ):
            kinds[field] = column
        return kinds


class ArcGraph:
    """A graph's arcs, with the means to spell a pattern in its kinds."""

    def __init__(self, adjacency: ArcLists, kinds: np.ndarray, directed: bool) -> None:
        self.adjacency, self.kinds, self.directed = adjacency, kinds, directed
        self._numbers = {kind[:-1]: number for number, kind in enumerate(kinds.tolist())}

    def code_of(self, pattern: DfsCode) -> np.ndarray | None:
        """The steps of a pattern whose labels are numbers. None if the graph lacks one of its kinds."""
        steps = [(NONE, 0, pattern.labels[0])]
        for start, end, label, incoming in walk_of(pattern, self.directed):
            kind = self._numbers.get(
                (pattern.labels[start], start == end, label, incoming, pattern.labels[end])
            )
            if kind is None:
                return None
            steps.append((start, end, kind))
        return np.array([(*step, 0, 0, 0, 0) for step in steps], STEP)


def walk_of(pattern: DfsCode, directed: bool) -> Iterator[tuple[int, int, int, bool]]:
    """A code's edges as its walk takes them: start, end, label, and whether it goes against the edge."""
    reached = 1
    for source, target, label in pattern.edges:
        start, end = max(source, target), min(source, target)
        if start == reached:
            start, end, reached = end, start, reached + 1
        yield start, end, label, directed and start != source


def outwards(pattern: DfsCode, root: int, directed: bool) -> list[tuple[int, int, int, bool]]:
    """The edges as in `walk_of`, but breadth first from the root, so that each starts at a reached vertex."""
    left = list(walk_of(pattern, directed))
    reached, ordered = [root], []
    for vertex in reached:
        for start, end, label, incoming in [edge for edge in left if vertex in edge[:2]]:
            left.remove((start, end, label, incoming))
            if start != vertex:
                start, end, incoming = end, start, directed and not incoming
            ordered.append((start, end, label, incoming))
            if end not in reached:
                reached.append(end)
    return ordered


def positions_in(sorted_keys: np.ndarray, keys: np.ndarray) -> np.ndarray:
    """The index of each key among the sorted keys, or -1."""
    if not len(sorted_keys) or not len(keys):
        return np.full(len(keys), -1, np.int32)
    span = int(max(sorted_keys[-1], keys.max())) + 1
    if span <= 4 * len(keys):
        table = np.full(span, -1, np.int32)
        table[sorted_keys] = np.arange(len(sorted_keys))
        return table.take(keys)
    found = np.searchsorted(sorted_keys, keys).clip(max=len(sorted_keys) - 1)
    return np.where(sorted_keys[found] == keys, found, -1).astype(np.int32)


def relationship_kinds(graph: Snapshot, directed: bool) -> tuple[np.ndarray, np.ndarray]:
    """The table of the graph's kinds, and the kind of each relationship in its own direction."""
    packing = KindKeys(len(graph.catalog.label_sets), len(graph.catalog.types), directed)
    labels, sources, targets = graph.label_codes, graph.sources, graph.targets
    keys = packing.pack(
        labels.take(sources), sources == targets, graph.type_codes, False, labels.take(targets)
    )
    present = packing.with_reverses(keys)
    return packing.table(present), positions_in(present, keys)


def build_arc_lists(
    node_count: int, sources: np.ndarray, kinds: np.ndarray, targets: np.ndarray, table: np.ndarray
) -> ArcLists:
    """From edges given once each, in their own direction."""
    sources, targets = np.append(sources, targets), np.append(targets, sources)
    kinds = np.append(kinds, table["reverse"][kinds])
    kind_bits = len(table).bit_length()
    node_bits = node_count.bit_length()
    if 2 * node_bits + kind_bits < 64:
        packed = sources.astype(np.int64)
        for bits, column in (kind_bits, kinds), (node_bits, targets):
            packed <<= bits
            packed |= column
        packed = distinct(packed)
        targets = (packed & ((1 << node_bits) - 1)).astype(np.int32)
        packed >>= node_bits
        kinds = (packed & ((1 << kind_bits) - 1)).astype(np.int32)
        packed >>= kind_bits
        sources = packed
    else:
        sources, kinds, targets = np.unique(np.stack([sources, kinds, targets]), axis=1)
    starts = np.zeros(node_count + 1, np.int64)
    np.cumsum(np.bincount(sources, minlength=node_count), out=starts[1:])
    return ArcLists(starts, np.ascontiguousarray(kinds, np.int32), np.ascontiguousarray(targets, np.int32))
