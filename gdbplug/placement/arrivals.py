"""Fennel over nodes that arrive a window at a time. It keeps only each node's shard and the shards' loads."""

from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np

from gdbplug.graph.arrays import Ids, Mask
from gdbplug.placement.empty_shards import without_empty_shards
from gdbplug.placement.options import PlacementOptions
from gdbplug.placement.result import UNPLACED


class Window(NamedTuple):
    """The nodes from `first` on, each with its distinct neighbours that were placed before it."""

    first: int
    starts: Ids
    neighbours: Ids


# From the nodes to place, or None for all: the number of edges in the simple graph, and the windows in order.
NeighbourStream = Callable[[Mask | None], tuple[int, Iterable[Window]]]


def place_arrivals(node_count: int, shards: int, stream: NeighbourStream, previous: Ids | None = None) -> Ids:
    """What one pass of `place` with Fennel gives. `previous` has an earlier shard for each node, or -1."""
    if shards == 1:
        return np.zeros(node_count, np.int32)
    shard_of = np.full(node_count, UNPLACED, np.int32) if previous is None else previous.astype(np.int32)
    is_new = shard_of == UNPLACED
    if is_new.any():
        from gdbplug.placement.streaming import stream_windows

        stream_windows(*stream(None if previous is None else is_new), PlacementOptions(shards), shard_of)
    no_edges = np.empty(0, np.int32)
    return without_empty_shards(shard_of, shards, no_edges, no_edges, None)
