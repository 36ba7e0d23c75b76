"""Compressed sparse rows over relationships."""

from enum import Enum
from typing import NamedTuple

import numpy as np

from gdbplug.compiled import kernel
from gdbplug.graph.arrays import Ids


class Direction(Enum):
    OUT = "out"
    IN = "in"
    BOTH = "both"


class Adjacency(NamedTuple):
    """Node v's entries are `offsets[v]:offsets[v + 1]`, sorted by neighbour, so parallel ones are adjacent."""

    offsets: Ids
    neighbours: Ids
    relationships: Ids

    def entries_of(self, nodes: Ids) -> np.ndarray:
        """The positions of all entries of `nodes`, node by node."""
        starts = self.offsets[nodes].astype(np.int64)
        degrees = self.offsets[nodes + 1] - starts
        return np.repeat(starts - (np.cumsum(degrees) - degrees), degrees) + np.arange(degrees.sum())


def build_adjacency(
    node_count: int, sources: Ids, targets: Ids, chosen: Ids, direction: Direction
) -> Adjacency:
    """The adjacency of the `chosen` relationships. Under BOTH a loop has one entry."""
    rows, neighbours = sources[chosen], targets[chosen]
    if direction is Direction.IN:
        rows, neighbours = neighbours, rows
    elif direction is Direction.BOTH:
        proper = rows != neighbours
        rows, neighbours = np.append(rows, neighbours[proper]), np.append(neighbours, rows[proper])
        chosen = np.append(chosen, chosen[proper])
    # Two stable counting sorts: by neighbour, then by row.
    _, by_neighbour = group_positions(neighbours, node_count)
    offsets, by_row = group_positions(rows[by_neighbour], node_count)
    order = by_neighbour[by_row]
    return Adjacency(offsets, neighbours[order], chosen[order])


def group_positions(keys: Ids, key_count: int) -> tuple[Ids, Ids]:
    """A stable counting sort: the offset of each key, and the positions of `keys` in key order."""
    offsets, order = np.zeros(key_count + 2, np.int32), np.empty(len(keys), np.int32)
    _counting_sort(keys, offsets, order)
    return offsets[:-1], order


@kernel
def _counting_sort(keys: Ids, offsets: Ids, order: Ids) -> None:
    for key in keys:
        offsets[key + 2] += 1
    for key in range(2, len(offsets)):
        offsets[key] += offsets[key - 1]
    for position in range(len(keys)):
        slot = keys[position] + 1
        order[offsets[slot]] = position
        offsets[slot] += 1
