"""The part of mining one large graph that runs on each shard: it counts images among the shard's pivots."""

import threading
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from gdbplug.graph.adjacency import Direction
from gdbplug.graph.catalog import Catalog
from gdbplug.graph.snapshot import Snapshot
from gdbplug.gspan.arcs import ArcGraph, ArcKind, build_arc_lists, outwards, relationship_kinds
from gdbplug.gspan.existence import count_images, empty_marks
from gdbplug.gspan.pattern_arrays import empty_pattern_arrays
from gdbplug.gspan.relations import Relations
from gdbplug.gspan.small_patterns import SearchPlan, count_small
from gdbplug.gspan.stopping import Stop
from gdbplug.matching.dfs_code import DfsCode
from gdbplug.shards.interface import Hop, Piece, Reach

EVERY_ARC = Reach((frozenset(), frozenset()), (Hop(0, 1, None, Direction.BOTH),))


class ImageCountRequest(NamedTuple):
    """How many of the nodes with these global ids does this vertex of the pattern take?

    A small pattern has a plan. For any other, counting may stop at `enough`.
    """

    pattern: DfsCode
    vertex: int
    nodes: range
    enough: int
    plan: SearchPlan | None


class ImageCounts(NamedTuple):
    counts: list[int]
    steps: int  # spent on small patterns


class PivotCounts(NamedTuple):
    """A piece's pivots in figures."""

    kinds: list[ArcKind]
    degree_counts: np.ndarray  # see `Relations.degree_counts`
    lowest_ids: np.ndarray  # per label, among global ids
    highest_ids: np.ndarray


class SharedRelations:
    """Lets the pieces of one process share a snapshot's relations for as long as one search lasts."""

    def __init__(self, directed: bool) -> None:
        self.directed = directed
        self._lock = threading.Lock()
        self._built: WeakKeyDictionary[Snapshot, Relations] = WeakKeyDictionary()

    def __reduce__(self) -> tuple[Any, ...]:
        return SharedRelations, (self.directed,)

    def of(self, graph: Snapshot) -> Relations:
        with self._lock:
            if graph not in self._built:
                self._built[graph] = Relations(graph, self.directed)
            return self._built[graph]


class StepLimit:
    """The steps that all pieces together may take.

    Only their sum is judged. Pieces in one process see what the others took, and so give up sooner.
    """

    def __init__(self, steps: int) -> None:
        self._steps = steps
        self._taken: dict[int, int] = {}

    def __reduce__(self) -> tuple[Any, ...]:
        return StepLimit, (self._steps,)

    def left_after(self, piece: Piece, steps: int) -> int:
        """Notes all that the piece has taken so far. It is known by its first pivot, as it may run again."""
        self._taken[int(piece.global_nodes(piece.pivots[:1])[0])] = steps
        return self._steps - sum(self._taken.copy().values())


def arc_graph(graph: Snapshot, directed: bool) -> ArcGraph:
    def build() -> ArcGraph:
        table, kinds = relationship_kinds(graph, directed)
        adjacency = build_arc_lists(graph.node_count, graph.sources, kinds, graph.targets, table)
        return ArcGraph(adjacency, table, directed)

    return graph.index(("gspan arcs", directed), build)


def take_census(shared: SharedRelations, piece: Piece) -> PivotCounts:
    relations, label_count = shared.of(piece.graph), len(piece.graph.catalog.label_sets)
    labels, ids = piece.graph.label_codes[piece.pivots], piece.global_nodes(piece.pivots)
    lowest, highest = np.full(label_count, np.iinfo(np.int32).max, np.int32), np.zeros(label_count, np.int32)
    np.minimum.at(lowest, labels, ids)
    np.maximum.at(highest, labels, ids)
    return PivotCounts(list(relations.kinds), relations.degree_counts(piece.pivots), lowest, highest)


def pivots_labelled(piece: Piece, label: int) -> np.ndarray:
    """A piece's pivots may have further labels, which makes them other nodes to a pattern."""
    catalog, pivots = piece.graph.catalog, piece.pivots
    if np.count_nonzero(catalog.label_sets_with(catalog.label_sets[label])) > 1:
        pivots = pivots[piece.graph.label_codes.take(pivots) == label]
    return np.ascontiguousarray(pivots, np.int32)


def count_images_in(
    requests: Sequence[ImageCountRequest], shared: SharedRelations, limit: StepLimit, stop: Stop, piece: Piece
) -> ImageCounts | None:
    """The requests are all about one label. None if the time ran out."""
    pivots = pivots_labelled(piece, requests[0].pattern.labels[requests[0].vertex])
    ends = np.array([(request.nodes.start, request.nodes.stop) for request in requests], np.int32)
    windows = np.searchsorted(piece.global_nodes(pivots), ends).tolist()
    counts, steps, numbered = [0] * len(requests), 0, None
    with stop.armed() as flag:
        for at, (request, (low, high)) in enumerate(zip(requests, windows, strict=True)):
            if low == high:
                continue
            if request.plan is None:
                counts[at] = _count_large(request, piece.graph, shared.directed, pivots[low:high], flag)
            elif (left := limit.left_after(piece, steps)) >= 0 and not flag[0]:
                relations = shared.of(piece.graph)
                numbered = relations.numbers.take(pivots) if numbered is None else numbered
                counts[at], taken = count_small(request.plan, relations, numbered[low:high], left, flag)
                steps += taken
                limit.left_after(piece, steps)
    return None if flag[0] else ImageCounts(counts, steps)


def _count_large(
    request: ImageCountRequest, snapshot: Snapshot, directed: bool, pivots: np.ndarray, stop: np.ndarray
) -> int:
    graph, size = arc_graph(snapshot, directed), snapshot.node_count
    if (code := graph.code_of(request.pattern)) is None:
        return 0
    edge_count = len(code) - 1
    return count_images(
        graph.adjacency,
        0,
        size,
        pivots,
        request.enough,
        code,
        edge_count,
        request.vertex,
        graph.kinds,
        empty_pattern_arrays(edge_count),
        empty_marks(size, stop),
    )[0]


def reach_of(rooted: Iterable[tuple[DfsCode, int]], catalog: Catalog, directed: bool) -> Reach:
    """What some patterns touch, each seen from one vertex. Paths that they share are pulled once.

    An edge that closes a cycle is pulled as if it led to a new vertex, so that a node has all of its arcs.
    """
    labels: list[int] = []
    variables: dict[tuple[int, str, Direction, int], int] = {}
    hops: dict[Hop, None] = {}
    for pattern, root in rooted:
        labels = labels or [pattern.labels[root]]
        variable_of = {root: 0}
        for start, end, label, incoming in outwards(pattern, root, directed):
            direction = Direction.BOTH if not directed else Direction.IN if incoming else Direction.OUT
            way = variable_of[start], catalog.types[label], direction
            reached = (
                way[0] if start == end else variables.setdefault((*way, pattern.labels[end]), len(labels))
            )
            if reached == len(labels):
                labels.append(pattern.labels[end])
            variable_of.setdefault(end, reached)
            hops[Hop(way[0], reached, *way[1:])] = None
    return Reach(tuple(catalog.label_sets[label] for label in labels), tuple(hops))
