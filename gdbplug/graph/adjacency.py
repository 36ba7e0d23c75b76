"""Compressed sparse rows over relationships."""

from enum import Enum
from typing import NamedTuple

import numpy as np

from gdbplug.graph.arrays import Ids, range_positions

# With so few ascending runs, NumPy's stable sort only has to merge them.
_FEW_RUNS = 8


class Direction(Enum):
    OUT = "out"
    IN = "in"
    BOTH = "both"

    @property
    def opposite(self) -> "Direction":
        return {Direction.OUT: Direction.IN, Direction.IN: Direction.OUT}.get(self, self)


class Adjacency(NamedTuple):
    """Node v's entries are `offsets[v]:offsets[v + 1]`, sorted by neighbour and then by relationship."""

    offsets: Ids
    neighbours: Ids
    relationships: Ids

    def entries_of(self, nodes: Ids) -> np.ndarray:
        """The positions of all entries of `nodes`, node by node."""
        starts = self.offsets[nodes]
        return range_positions(starts, self.offsets[nodes + 1] - starts)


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
    order = stable_order(rows.astype(np.int64) * node_count + neighbours, node_count**2)
    return Adjacency(offsets_of(rows, node_count), neighbours.take(order), chosen.take(order))


def group_positions(keys: Ids, key_count: int) -> tuple[Ids, Ids]:
    """The offset of each key, and the positions of `keys` in key order, earlier ones first."""
    return offsets_of(keys, key_count), stable_order(keys, key_count).astype(np.int32)


def offsets_of(keys: np.ndarray, key_count: int) -> Ids:
    """Where each key starts once `keys` are sorted, and their end."""
    offsets = np.zeros(key_count + 1, np.int32)
    np.cumsum(np.bincount(keys, minlength=key_count), out=offsets[1:])
    return offsets


def stable_order(keys: np.ndarray, bound: int) -> np.ndarray:
    """A stable argsort of keys in `range(bound)`.

    NumPy sorts plain integers with SIMD, several times faster than it argsorts them, so each position rides
    in the low bits of its key. That matches a compiled counting sort, and has no kernel to load.
    """
    descents = np.count_nonzero(keys[1:] < keys[:-1])
    if descents < _FEW_RUNS:
        return np.argsort(keys, kind="stable") if descents else np.arange(len(keys))
    position_bits = len(keys).bit_length()
    key_bits = 63 - position_bits
    if bound > 1 << key_bits:
        by_low_bits = stable_order(keys & ((1 << key_bits) - 1), 1 << key_bits)
        return by_low_bits.take(stable_order(keys.take(by_low_bits) >> key_bits, (bound >> key_bits) + 1))
    packed = keys.astype(np.int64)
    packed <<= position_bits
    packed |= np.arange(len(keys))
    packed.sort()
    packed &= (1 << position_bits) - 1
    return packed
