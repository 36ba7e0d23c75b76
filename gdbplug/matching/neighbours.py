"""The distinct neighbours of each node, which is all that an unnamed relationship asks for."""

from typing import NamedTuple

import numpy as np

from gdbplug.graph.adjacency import Direction, offsets_of
from gdbplug.graph.arrays import Ids, Mask, run_starts
from gdbplug.graph.snapshot import Snapshot
from gdbplug.shards.interface import Hop


class Neighbours(NamedTuple):
    """Node v's neighbours are `ends[offsets[v]:offsets[v + 1]]`."""

    offsets: Ids
    ends: Ids
    pairs: np.ndarray  # ascending; see `pack`

    def ranges(self, nodes: Ids) -> tuple[Ids, Ids]:
        """The first position and the number of neighbours of each node."""
        starts = self.offsets.take(nodes)
        return starts, self.offsets[1:].take(nodes) - starts

    def links(self, nodes: Ids, others: Ids) -> Mask:
        """Whether each of `others` is a neighbour of the node beside it."""
        if not len(self.pairs):
            return np.zeros(len(nodes), np.bool_)
        starts, degrees = self.ranges(nodes)
        # Most nodes have one neighbour of a type, and that needs no search.
        linked: Mask = (self.ends.take(starts, mode="clip") == others) & (degrees > 0)
        unsure = np.flatnonzero(~linked & (degrees > 1))
        wanted = pack(nodes.take(unsure), others.take(unsure))
        linked[unsure] = self.pairs.take(np.searchsorted(self.pairs, wanted), mode="clip") == wanted
        return linked


def pack(high: np.ndarray, low: np.ndarray) -> np.ndarray:
    """Two columns of non-negative 32-bit numbers as one that sorts like their rows."""
    packed = high.astype(np.int64)
    packed <<= 32
    packed |= low
    return packed


def neighbours_over(graph: Snapshot, hop: Hop) -> Neighbours:
    direction = hop.direction if graph.catalog.directed else Direction.BOTH
    return graph.index(("neighbours", hop.type, direction), lambda: _build(graph, hop.type, direction))


def _build(graph: Snapshot, type_name: str | None, direction: Direction) -> Neighbours:
    chosen = graph.relationships_of(type_name)
    sources, targets = graph.sources.take(chosen), graph.targets.take(chosen)
    pairs = pack(targets, sources) if direction is Direction.IN else pack(sources, targets)
    if direction is Direction.BOTH:
        pairs = np.concatenate([pairs, pack(targets, sources)])
    if np.any(pairs[1:] <= pairs[:-1]):
        pairs.sort()
        pairs = pairs[run_starts(pairs)]  # quicker than `compress` where few are dropped
    return Neighbours(offsets_of(pairs >> 32, graph.node_count), pairs.astype(np.int32), pairs)
