"""The simple undirected graph that partitioners work on, as neighbour lists."""

from typing import NamedTuple

import numpy as np

from gdbplug.compiled import kernel
from gdbplug.errors import InputError

NO_WEIGHTS = np.empty(0, np.int32)
# Weights of coarsened edges are sums, counted from both ends, and must still fit in 32 bits.
WEIGHT_BUDGET = 2**29
BLOCK_BITS = 13
BLOCK = 1 << BLOCK_BITS  # nodes whose edges are sorted together


class SimpleGraph(NamedTuple):
    """Node v's neighbours are `neighbours[starts[v]:starts[v + 1]]`. Empty `weights` mean 1 each."""

    starts: np.ndarray
    neighbours: np.ndarray
    weights: np.ndarray

    @property
    def node_count(self) -> int:
        return len(self.starts) - 1

    @property
    def total_weight(self) -> int:
        return int(self.weights.sum(dtype=np.int64)) if len(self.weights) else len(self.neighbours)

    def with_explicit_weights(self) -> "SimpleGraph":
        return self if len(self.weights) else self._replace(weights=np.ones(len(self.neighbours), np.int32))


def simple_adjacency(
    node_count: int, sources: np.ndarray, targets: np.ndarray, weights: np.ndarray, *, both_ways: bool
) -> SimpleGraph:
    """Drop loops and directions, and merge parallel edges, summing their weights if they have any.

    Without `both_ways`, an edge is listed only at its later end, which is all that one streaming pass reads.
    """
    neighbours = np.empty(len(sources) * (2 if both_ways else 1), np.int32)
    owners = np.empty(len(neighbours), np.uint16)
    summed = np.empty(len(neighbours) if len(weights) else 0, np.int32)
    block_count = -(-node_count // BLOCK)
    block_starts, starts = np.zeros(block_count + 2, np.int64), np.zeros(node_count + 1, np.int64)
    ends = (_read_only(sources), _read_only(targets))
    _deal_into_blocks(*ends, weights, both_ways, block_starts, owners, neighbours, summed)
    in_order = np.empty((np.diff(block_starts).max(), 2), np.int32)
    scratch = in_order, np.empty(BLOCK + 1, np.int64), np.full(node_count, -1, np.int32)
    size = _sort_blocks(block_starts[:-1], owners, starts, neighbours, summed, *scratch)
    return SimpleGraph(starts, neighbours[:size], summed[:size])


def whole_weights(weights: np.ndarray | None) -> np.ndarray:
    """Weights as 32-bit integers in the same proportions, exact if they are small whole numbers."""
    if weights is None or not len(weights):
        return NO_WEIGHTS
    total = float(weights.sum())
    if not np.isfinite(total) or weights.min() < 0:
        raise InputError("Weights must be finite numbers that are not negative.")
    if total > WEIGHT_BUDGET or np.any(weights != np.rint(weights)):
        weights = np.rint(weights / total * WEIGHT_BUDGET)
    return np.maximum(weights, 1).astype(np.int32)


def cut_and_degree_loads(
    graph: SimpleGraph, shard_of: np.ndarray, shard_count: int
) -> tuple[int, np.ndarray]:
    """The weight of listed edges that cross shards, and how many of their ends each shard holds."""
    degree_loads = np.zeros(shard_count, np.int64)
    return _measure(*graph, shard_of, degree_loads), degree_loads


def _read_only(nodes: np.ndarray) -> np.ndarray:
    """Numba compiles once for writable arrays and again for others; Arrow hands out the latter."""
    view = np.ascontiguousarray(nodes, np.int32).view()
    view.flags.writeable = False
    return view


@kernel
def _deal_into_blocks(
    sources: np.ndarray,
    targets: np.ndarray,
    weights: np.ndarray,
    both_ways: bool,
    block_starts: np.ndarray,
    owners: np.ndarray,
    neighbours: np.ndarray,
    summed: np.ndarray,
) -> None:
    """The first of two counting sorts. A single one would miss the cache on every edge."""
    for edge in range(len(sources)):
        block_starts[(max(sources[edge], targets[edge]) >> BLOCK_BITS) + 2] += 1
        if both_ways:
            block_starts[(min(sources[edge], targets[edge]) >> BLOCK_BITS) + 2] += 1
    for block in range(2, len(block_starts)):
        block_starts[block] += block_starts[block - 1]
    for edge in range(len(sources)):
        node, other = max(sources[edge], targets[edge]), min(sources[edge], targets[edge])
        for _ in range(2 if both_ways else 1):
            at = block_starts[(node >> BLOCK_BITS) + 1]
            block_starts[(node >> BLOCK_BITS) + 1] = at + 1
            owners[at], neighbours[at] = node & (BLOCK - 1), other
            if len(weights):
                summed[at] = weights[edge]
            node, other = other, node


@kernel
def _sort_blocks(
    block_starts: np.ndarray,
    owners: np.ndarray,
    starts: np.ndarray,
    neighbours: np.ndarray,
    summed: np.ndarray,
    in_order: np.ndarray,
    ends: np.ndarray,
    last_seen_at: np.ndarray,
) -> int:
    """Sort each block by node into `in_order`, and write it back without loops and repeats."""
    weighted, size = len(summed) > 0, 0
    for block in range(len(block_starts) - 1):
        for owner in range(BLOCK + 1):
            ends[owner] = 0
        for at in range(block_starts[block], block_starts[block + 1]):
            ends[owners[at] + 1] += 1
        for owner in range(BLOCK):
            ends[owner + 1] += ends[owner]
        for at in range(block_starts[block], block_starts[block + 1]):
            row = ends[owners[at]]
            ends[owners[at]] = row + 1
            in_order[row, 0], in_order[row, 1] = neighbours[at], summed[at] if weighted else 1

        begin = 0
        for node in range(block * BLOCK, min((block + 1) * BLOCK, len(last_seen_at))):
            first, end = size, ends[node & (BLOCK - 1)]
            for row in range(begin, end):
                other = in_order[row, 0]
                if last_seen_at[other] >= first:
                    if weighted:
                        summed[last_seen_at[other]] += in_order[row, 1]
                elif other != node:
                    last_seen_at[other] = size
                    neighbours[size] = other
                    if weighted:
                        summed[size] = in_order[row, 1]
                    size += 1
            starts[node + 1], begin = size, end
    return size


@kernel
def _measure(
    starts: np.ndarray,
    neighbours: np.ndarray,
    weights: np.ndarray,
    shard_of: np.ndarray,
    degree_loads: np.ndarray,
) -> int:
    cut = 0
    for node in range(len(shard_of)):
        home = shard_of[node]
        degree_loads[home] += starts[node + 1] - starts[node]
        for at in range(starts[node], starts[node + 1]):
            shard = shard_of[neighbours[at]]
            degree_loads[shard] += 1
            cut += (shard != home) * (weights[at] if len(weights) else 1)
    return cut
