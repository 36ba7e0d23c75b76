"""The part of mining one large graph that runs on each shard: it counts images among the shard's pivots."""

from collections import Counter
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from gdbplug.graph.adjacency import Direction
from gdbplug.graph.arrays import range_positions, run_starts
from gdbplug.graph.catalog import Catalog
from gdbplug.graph.snapshot import Snapshot
from gdbplug.gspan.arcs import ArcGraph, KindKeys, build_arc_lists, positions_in, walk_of
from gdbplug.gspan.existence import count_images, empty_marks
from gdbplug.gspan.pattern_arrays import empty_pattern_arrays
from gdbplug.gspan.stopping import Stop
from gdbplug.matching.dfs_code import DfsCode
from gdbplug.shards.interface import Hop, Piece, Reach

EVERY_ARC = Reach((frozenset(), frozenset()), (Hop(0, 1, None, Direction.BOTH),))


class ArcKind(NamedTuple):
    source_label: int
    is_loop: int
    edge_label: int
    incoming: int
    target_label: int


class ImageCountRequest(NamedTuple):
    """How many nodes does this vertex of the pattern take? Counting may stop at `enough`."""

    pattern: DfsCode
    vertex: int
    enough: int


def arc_graph(graph: Snapshot, directed: bool) -> ArcGraph:
    def build() -> ArcGraph:
        packing = KindKeys(len(graph.catalog.label_sets), len(graph.catalog.types), directed)
        labels, sources, targets = graph.label_codes, graph.sources, graph.targets
        keys = packing.pack(labels[sources], sources == targets, graph.type_codes, False, labels[targets])
        present = packing.with_reverses(keys)
        kinds = packing.table(present)
        adjacency = build_arc_lists(graph.node_count, sources, positions_in(present, keys), targets, kinds)
        return ArcGraph(adjacency, kinds, directed)

    return graph.index(("gspan arcs", directed), build)


def count_kinds(directed: bool, piece: Piece) -> Counter[ArcKind]:
    """For each kind of arc, the number of pivots that it leaves."""
    graph = arc_graph(piece.graph, directed)
    starts, kinds, _ = graph.adjacency
    degrees = starts[piece.pivots + 1] - starts[piece.pivots]
    offsets = np.cumsum(degrees) - degrees
    own = kinds[range_positions(starts[piece.pivots], degrees)]
    is_first = run_starts(own)
    is_first[offsets[degrees > 0]] = True
    counts = np.bincount(own[is_first], minlength=len(graph.kinds)).tolist()
    return Counter(
        {
            ArcKind(*kind[:-1]): count
            for kind, count in zip(graph.kinds.tolist(), counts, strict=True)
            if count
        }
    )


def pivots_labelled(piece: Piece, label: int) -> np.ndarray:
    """A piece's pivots may have further labels, which makes them other nodes to a pattern."""
    return np.ascontiguousarray(piece.pivots[piece.graph.label_codes[piece.pivots] == label], np.int32)


def count_images_in(
    requests: Sequence[ImageCountRequest], directed: bool, stop: Stop, piece: Piece
) -> list[int] | None:
    """The requests are all about one label. None if the time ran out."""
    graph, node_count = arc_graph(piece.graph, directed), piece.graph.node_count
    pivots = pivots_labelled(piece, requests[0].pattern.labels[requests[0].vertex])
    arrays = empty_pattern_arrays(max(len(request.pattern.edges) for request in requests))
    counts = []
    with stop.armed() as flag:
        marks = empty_marks(node_count, flag)
        for pattern, vertex, enough in requests:
            code, count = graph.code_of(pattern) if len(pivots) else None, 0
            if code is not None:
                count, _ = count_images(
                    graph.adjacency,
                    0,
                    node_count,
                    pivots,
                    enough,
                    code,
                    len(code) - 1,
                    vertex,
                    graph.kinds,
                    arrays,
                    marks,
                )
            counts.append(count)
    return None if flag[0] else counts


def reach_of(rooted: Iterable[tuple[DfsCode, int]], catalog: Catalog, directed: bool) -> Reach:
    """What some patterns touch, each seen from one vertex. Paths that they share are pulled once."""
    labels: list[int] = []
    variables: dict[tuple[int, str, Direction, int], int] = {}
    hops: dict[Hop, None] = {}
    for pattern, root in rooted:
        labels = labels or [pattern.labels[root]]
        variable_of = {root: 0}
        for start, end, label, incoming in outwards(pattern, root, directed):
            direction = Direction.BOTH if not directed else Direction.IN if incoming else Direction.OUT
            way = variable_of[start], catalog.types[label], direction
            if end not in variable_of:
                variable_of[end] = variables.setdefault((*way, pattern.labels[end]), len(labels))
                if variable_of[end] == len(labels):
                    labels.append(pattern.labels[end])
            hops[Hop(way[0], variable_of[end], *way[1:])] = None
    return Reach(tuple(catalog.label_sets[label] for label in labels), tuple(hops))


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
