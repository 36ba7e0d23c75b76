"""For each node, the weight of its edges into each shard that it touches, kept current as nodes move.

Node v's rows of `connections` begin at `spans[v, BEGIN]` and end before `spans[v, END]`. It has room for its
degree or the number of shards, whichever is smaller, so a move costs little even beside a hub.
"""

import numpy as np

from gdbplug.compiled import kernel
from gdbplug.placement.adjacency import SimpleGraph

BEGIN, END = 0, 1
SHARD, WEIGHT = 0, 1
NOWHERE = -1


def tabulate(graph: SimpleGraph, shard_of: np.ndarray, shard_count: int) -> tuple[np.ndarray, np.ndarray]:
    """The arrays `spans` and `connections`."""
    room = np.minimum(np.diff(graph.starts), shard_count)
    spans = np.empty((len(room), 2), np.int64)
    spans[:, BEGIN] = np.cumsum(room) - room
    connections = np.empty((room.sum(), 2), np.int32)
    _fill(*graph, shard_of, spans, connections, np.full(shard_count, -1, np.int64))
    return spans, connections


@kernel
def _fill(
    starts: np.ndarray,
    neighbours: np.ndarray,
    weights: np.ndarray,
    shard_of: np.ndarray,
    spans: np.ndarray,
    connections: np.ndarray,
    row_of: np.ndarray,
) -> None:
    for node in range(len(shard_of)):
        begin = end = spans[node, BEGIN]
        for at in range(starts[node], starts[node + 1]):
            shard = shard_of[neighbours[at]]
            if row_of[shard] < begin:
                row_of[shard] = end
                connections[end, SHARD], connections[end, WEIGHT] = shard, 0
                end += 1
            connections[row_of[shard], WEIGHT] += weights[at]
        spans[node, END] = end


@kernel(forceinline=True)
def shift(
    spans: np.ndarray, connections: np.ndarray, node: int, weight: int, origin: int, target: int
) -> None:
    """Record that a neighbour of `node` went from one shard to another."""
    end = spans[node, END]
    origin_row = target_row = NOWHERE
    for row in range(spans[node, BEGIN], end):
        origin_row = row if connections[row, SHARD] == origin else origin_row
        target_row = row if connections[row, SHARD] == target else target_row
    connections[origin_row, WEIGHT] -= weight
    if target_row != NOWHERE:
        connections[target_row, WEIGHT] += weight
    if connections[origin_row, WEIGHT] == 0:
        end -= 1
        connections[origin_row, SHARD], connections[origin_row, WEIGHT] = (
            connections[end, SHARD],
            connections[end, WEIGHT],
        )
    if target_row == NOWHERE:
        connections[end, SHARD], connections[end, WEIGHT] = target, weight
        end += 1
    spans[node, END] = end


@kernel(forceinline=True)
def best_move(
    spans: np.ndarray, connections: np.ndarray, node: int, home: int, room: np.ndarray, needed: int
) -> tuple[int, int]:
    """The neighbouring shard with `needed` room that lowers the cut most, and by how much.

    If there is none: NOWHERE, and the gain of going to a shard that holds no neighbour.
    """
    target, strongest, at_home = NOWHERE, 0, 0
    for row in range(spans[node, BEGIN], spans[node, END]):
        shard, connection = connections[row, SHARD], connections[row, WEIGHT]
        if shard == home:
            at_home = connection
        elif (
            connection >= strongest
            and room[shard] >= needed
            and (connection > strongest or room[shard] > room[target])
        ):
            target, strongest = shard, connection
    return target, strongest - at_home
