"""Lowers the cut by moving single nodes: Kernighan–Lin in the form of Fiduccia and Mattheyses (1982).

A move's *gain* is the weight that it takes out of the cut. In a round, the node with the best gain moves and
is locked, again and again, even at a loss, since a loss may open the way to a larger gain. The moves after
the best cut seen are then undone. Only nodes on the boundary between shards start in the queue.
"""

import numpy as np

from gdbplug.compiled import kernel
from gdbplug.placement.adjacency import SimpleGraph
from gdbplug.placement.refinement.connectivity import NOWHERE, best_move, shift, tabulate
from gdbplug.placement.refinement.gain_buckets import BUCKETS, NEXT, PREVIOUS, bucket_of, clear, push, unlink

ANY_ROOM = -(2**62)
MAX_ROUNDS = 12
WORTHWHILE_GAIN = 0.005  # of the cut, in one round


class LocalSearch:
    """Improves `shard_of` in place. `caps` holds each shard's greatest load."""

    def __init__(
        self,
        graph: SimpleGraph,
        node_loads: np.ndarray,
        shard_of: np.ndarray,
        caps: np.ndarray,
        random: np.random.Generator,
    ) -> None:
        self.shard_of = shard_of
        self._random = random
        self._room = caps - np.bincount(shard_of, node_loads, len(caps)).astype(np.int64)
        self._spans, self._connections = tabulate(graph, shard_of, len(caps))
        queue = np.empty((len(shard_of) + BUCKETS + len(caps), 2), np.int32)
        self._arrays = (*graph, node_loads, shard_of, self._room, self._spans, self._connections, queue)
        self._boundary = np.empty(len(shard_of), np.int32)

    @property
    def quality(self) -> tuple[int, int]:
        """The load above the caps, then the cut: less is better."""
        return int(-self._room[self._room < 0].sum()), self._find_boundary()[1]

    def rebalance(self) -> None:
        """Bring overloaded shards under their caps, if need be at a cost to the cut."""
        if self._room.min() < 0:
            _evict(*self._arrays, self._find_boundary()[0])
        if self._room.min() < 0:
            _evict(*self._arrays, self._random.permutation(len(self.shard_of)).astype(np.int32))

    def improve(self) -> None:
        """Lower the cut. No move takes a shard over its cap."""
        for _ in range(MAX_ROUNDS):
            boundary, cut = self._find_boundary()
            patience = min(40 + len(boundary) // 4, 400)
            locked, undo = np.zeros(len(self.shard_of), np.bool_), np.empty((len(self.shard_of), 2), np.int32)
            if _climb(*self._arrays, boundary, patience, locked, undo) <= WORTHWHILE_GAIN * cut:
                break

    def _find_boundary(self) -> tuple[np.ndarray, int]:
        count, cut = _list_boundary(self._spans, self._connections, self.shard_of, self._boundary)
        self._random.shuffle(self._boundary[:count])
        return self._boundary[:count], cut


@kernel
def _list_boundary(
    spans: np.ndarray, connections: np.ndarray, shard_of: np.ndarray, boundary: np.ndarray
) -> tuple[int, int]:
    count = crossing = 0
    for node in range(len(shard_of)):
        before = crossing
        for row in range(spans[node, 0], spans[node, 1]):
            crossing += connections[row, 1] * (connections[row, 0] != shard_of[node])
        boundary[count] = node
        count += crossing > before
    return count, crossing // 2


@kernel
def _climb(
    starts: np.ndarray,
    neighbours: np.ndarray,
    weights: np.ndarray,
    node_loads: np.ndarray,
    shard_of: np.ndarray,
    room: np.ndarray,
    spans: np.ndarray,
    connections: np.ndarray,
    queue: np.ndarray,
    boundary: np.ndarray,
    patience: int,
    locked: np.ndarray,
    undo: np.ndarray,
) -> int:
    """Move the best node, even at a loss, until `patience` moves bring nothing; then go back to the best cut.

    A node whose best shard is full waits in that shard's list until something leaves it.
    """
    buckets, waiting = len(shard_of), len(shard_of) + BUCKETS
    clear(queue)
    for node in boundary:
        push(
            queue,
            buckets + bucket_of(best_move(spans, connections, node, shard_of[node], room, ANY_ROOM)[1]),
            node,
        )

    top = BUCKETS - 1
    moves = best_moves = gained = best_gained = 0
    while top >= 0 and moves - best_moves < patience:
        node = queue[buckets + top, NEXT]
        if node >= buckets:
            top -= 1
            continue
        home, load = shard_of[node], node_loads[node]
        target, gain = best_move(spans, connections, node, home, room, ANY_ROOM)
        if room[target] < load:
            push(queue, waiting + target, node)
            target, gain = best_move(spans, connections, node, home, room, load)
            if gain <= 0:
                continue
        unlink(queue, node)
        locked[node] = True
        undo[moves, 0], undo[moves, 1] = node, home
        moves += 1
        gained += gain
        shard_of[node] = target
        room[home] += load
        room[target] -= load
        if gained > best_gained or (gained == best_gained and room[home] - load < room[target]):
            best_moves, best_gained = moves, gained

        for at in range(starts[node], starts[node + 1]):
            other = neighbours[at]
            shift(spans, connections, other, weights[at], home, target)
            if not locked[other]:
                wanted, gain = best_move(spans, connections, other, shard_of[other], room, ANY_ROOM)
                if wanted == NOWHERE:
                    unlink(queue, other)
                else:
                    push(queue, buckets + bucket_of(gain), other)
                    top = max(top, bucket_of(gain))
        while load > 0 and queue[waiting + home, PREVIOUS] < buckets:
            other = queue[waiting + home, PREVIOUS]
            gain = best_move(spans, connections, other, shard_of[other], room, ANY_ROOM)[1]
            push(queue, buckets + bucket_of(gain), other)
            top = max(top, bucket_of(gain))
            load -= node_loads[other] if node_loads[other] <= room[home] else 1 + load // 8

    for move in range(moves - 1, best_moves - 1, -1):
        node, home = undo[move, 0], undo[move, 1]
        target = shard_of[node]
        shard_of[node] = home
        room[home] -= node_loads[node]
        room[target] += node_loads[node]
        for at in range(starts[node], starts[node + 1]):
            shift(spans, connections, neighbours[at], weights[at], target, home)
    return best_gained


@kernel
def _evict(
    starts: np.ndarray,
    neighbours: np.ndarray,
    weights: np.ndarray,
    node_loads: np.ndarray,
    shard_of: np.ndarray,
    room: np.ndarray,
    spans: np.ndarray,
    connections: np.ndarray,
    queue: np.ndarray,
    candidates: np.ndarray,
) -> None:
    """Move the cheapest candidates out of overloaded shards; their neighbours become candidates in turn."""
    buckets = len(shard_of)
    clear(queue)
    for node in candidates:
        gain = best_move(spans, connections, node, shard_of[node], room, node_loads[node])[1]
        push(queue, buckets + bucket_of(gain), node)

    top = BUCKETS - 1
    while top >= 0:
        node = queue[buckets + top, NEXT]
        if node >= buckets:
            top -= 1
            continue
        unlink(queue, node)
        home, load = shard_of[node], node_loads[node]
        if room[home] >= 0 or load == 0:
            continue
        target, gain = best_move(spans, connections, node, home, room, load)
        if bucket_of(gain) < top:  # the shard that it wanted has filled up since
            push(queue, buckets + bucket_of(gain), node)
            continue
        if target == NOWHERE:
            for shard in range(len(room)):
                if room[shard] >= load and (target == NOWHERE or room[shard] > room[target]):
                    target = shard
            if target == NOWHERE:
                continue
        shard_of[node] = target
        room[home] += load
        room[target] -= load
        for at in range(starts[node], starts[node + 1]):
            other = neighbours[at]
            shift(spans, connections, other, weights[at], home, target)
            if room[shard_of[other]] < 0:
                gain = best_move(spans, connections, other, shard_of[other], room, node_loads[other])[1]
                push(queue, buckets + bucket_of(gain), other)
                top = max(top, bucket_of(gain))
