"""Lists where a pattern occurs.

The compiled search of `existence` finds the next node at which the pattern's first vertex occurs. From there
the pattern's steps lead to the few nodes that each other vertex can take, and `matching.subgraphs` lists the
embeddings among those.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import partial
from itertools import chain, islice

import numpy as np

from gdbplug.graph.arrays import range_positions
from gdbplug.gspan.arcs import ArcGraph
from gdbplug.gspan.existence import NodeMarks, count_images, empty_marks
from gdbplug.gspan.index import IndexedDatabase
from gdbplug.gspan.labels import Label, label_sets
from gdbplug.gspan.pattern_arrays import empty_pattern_arrays
from gdbplug.gspan.pieces import arc_graph, pivots_labelled, reach_of
from gdbplug.gspan.results import Occurrence, Pattern
from gdbplug.matching.dfs_code import DfsCode
from gdbplug.matching.subgraphs import SubgraphMatcher
from gdbplug.shards.interface import Piece, Shards


class DatabaseOccurrences:
    """Adds occurrences to patterns of a database, from its first graphs on."""

    def __init__(self, indexed: IndexedDatabase, limit: int) -> None:
        self._indexed, self._limit = indexed, limit
        self._graph = ArcGraph(indexed.index.graph, indexed.index.kinds, indexed.directed)
        self._numbers = _numbers(indexed.vertex_label_names), _numbers(indexed.edge_label_names)
        self._marks = empty_marks(
            int(np.diff(indexed.index.graph_starts).max(initial=0)), np.zeros(1, np.uint8)
        )

    def __call__(self, pattern: Pattern) -> Pattern:
        places = islice(self._places(_numbered(pattern, *self._numbers)), self._limit)
        return replace(pattern, occurrences=tuple(places))

    def _places(self, pattern: DfsCode) -> Iterator[Occurrence]:
        index, database, root = self._indexed.index, self._indexed.database, pattern.labels[0]
        pivots = index.nodes_by_label[index.label_starts[root] : index.label_starts[root + 1]]
        code = self._graph.code_of(pattern)
        bounds = np.searchsorted(pivots, index.graph_starts)
        for graph in np.flatnonzero(np.diff(bounds)).tolist():
            first, last = index.graph_starts[graph : graph + 2].tolist()
            own = pivots[bounds[graph] : bounds[graph + 1]]
            for nodes in _embeddings(self._graph, first, last, own, code, self._marks):
                yield Occurrence(
                    tuple(database.vertex_ids[node] for node in nodes), database.graph_ids[graph]
                )


class ShardOccurrences:
    """Adds occurrences to patterns of one large graph: the same ones, however it is sharded."""

    def __init__(self, shards: Shards, limit: int) -> None:
        self._shards, self._limit = shards, limit
        self._numbers = _numbers(label_sets(shards.catalog.label_sets)), _numbers(shards.catalog.types)

    def __call__(self, pattern: Pattern) -> Pattern:
        code = _numbered(pattern, *self._numbers)
        pieces = self._shards.pieces(reach_of([(code, 0)], self._shards.catalog, pattern.directed))
        parts = pieces.collect(partial(_in_piece, code, pattern.directed, self._limit))
        rows = sorted(chain.from_iterable(parts), key=lambda nodes: nodes[0])[: self._limit]
        nodes = sorted(set(chain.from_iterable(rows)))
        ids = dict(
            zip(nodes, self._shards.fetch(np.array(nodes, np.int32), ()).node_ids.to_pylist(), strict=True)
        )
        return replace(
            pattern, occurrences=tuple(Occurrence(tuple(ids[node] for node in row)) for row in rows)
        )


def _numbers(names: Iterable[Label]) -> dict[Label, int]:
    return {name: number for number, name in enumerate(names)}


def _numbered(pattern: Pattern, vertex_numbers: dict[Label, int], edge_numbers: dict[Label, int]) -> DfsCode:
    return DfsCode(
        tuple(vertex_numbers[label] for label in pattern.nodes),
        tuple((source, target, edge_numbers[label]) for source, target, label in pattern.edges),
    )


def _in_piece(pattern: DfsCode, directed: bool, limit: int, piece: Piece) -> list[list[int]]:
    graph, size = arc_graph(piece.graph, directed), piece.graph.node_count
    pivots, marks = pivots_labelled(piece, pattern.labels[0]), empty_marks(size, np.zeros(1, np.uint8))
    rows = islice(_embeddings(graph, 0, size, pivots, graph.code_of(pattern), marks), limit)
    return [piece.global_nodes(np.array(row, np.int32)).tolist() for row in rows]


def _embeddings(
    graph: ArcGraph, first: int, last: int, pivots: np.ndarray, code: np.ndarray | None, marks: NodeMarks
) -> Iterator[list[int]]:
    """Pivot by pivot. The compiled search skips those that have no embedding."""
    if code is None:
        return
    arrays = empty_pattern_arrays(len(code))
    while count_images(
        graph.adjacency, first, last, pivots, 1, code, len(code) - 1, 0, graph.kinds, arrays, marks
    )[0]:
        pivot = int(arrays.vertices["image"][0])
        yield from _embeddings_at(graph, pivot, [step[:3] for step in code[1:].tolist()])
        pivots = pivots[np.searchsorted(pivots, pivot) + 1 :]


def _arcs(graph: ArcGraph, nodes: np.ndarray, kind: int) -> tuple[np.ndarray, np.ndarray]:
    starts, kinds, targets = graph.adjacency
    degrees = starts[nodes + 1] - starts[nodes]
    arcs = range_positions(starts[nodes], degrees)
    chosen = kinds[arcs] == kind
    return np.repeat(nodes, degrees)[chosen], targets[arcs[chosen]]


def _embeddings_at(graph: ArcGraph, pivot: int, steps: list[tuple[int, int, int]]) -> Iterator[list[int]]:
    domains = [np.array([pivot], np.int32)]
    for start, end, kind in steps:
        if end > start:
            reached = np.unique(_arcs(graph, domains[start], kind)[1])
            domains.append(reached[reached != pivot])
    wanted, present = defaultdict(set), defaultdict(set)
    for start, end, kind in reversed(steps):
        sources, targets = _arcs(graph, domains[start], kind)
        fits = np.isin(targets, domains[end])
        domains[start] = np.unique(sources[fits])
        if start != end:
            wanted[start, end].add(kind)
            for pair in zip(sources[fits].tolist(), targets[fits].tolist(), strict=True):
                present[pair].add(kind)
    # Leaves are placed last, since they have the most choices.
    inner = {start for start, _ in wanted} | {0}
    vertices = sorted(range(len(domains)), key=lambda vertex: vertex not in inner)
    places = [vertices.index(vertex) for vertex in range(len(domains))]
    allowed = {vertex: set(domain.tolist()) for vertex, domain in enumerate(domains)}
    for nodes in SubgraphMatcher(vertices, wanted).embeddings(allowed, present):
        yield [nodes[place] for place in places]
