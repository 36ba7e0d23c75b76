"""For each node, the weight of its edges into each shard that it touches, kept current as nodes move.

Node v's rows of `pulls` begin at `spans[v, BEGIN]` and end before `spans[v, END]`. It has room for its degree
or the number of shards, whichever is smaller, so a move costs little even beside a hub.
"""

import numpy as np

from gdbplug.compiled import kernel
from gdbplug.placement.adjacency import Adjacency

BEGIN, END = 0, 1
SHARD, WEIGHT = 0, 1
NOWHERE = -1


def tabulate(graph: Adjacency, shard_of: np.ndarray, shard_count: int) -> tuple[np.ndarray, np.ndarray]:
    """The arrays `spans` and `pulls`."""
    room = np.minimum(np.diff(graph.starts), shard_count)
    spans = np.empty((len(room), 2), np.int64)
    spans[:, BEGIN] = np.cumsum(room) - room
    pulls = np.empty((room.sum(), 2), np.int32)
    _fill(*graph, shard_of, spans, pulls, np.full(shard_count, -1, np.int64))
    return spans, pulls


@kernel
def _fill(
    starts: np.ndarray,
    neighbours: np.ndarray,
    weights: np.ndarray,
    shard_of: np.ndarray,
    spans: np.ndarray,
    pulls: np.ndarray,
    row_of: np.ndarray,
) -> None:
    for node in range(len(shard_of)):
        begin = end = spans[node, BEGIN]
        for at in range(starts[node], starts[node + 1]):
            shard = shard_of[neighbours[at]]
            if row_of[shard] < begin:
                row_of[shard] = end
                pulls[end, SHARD], pulls[end, WEIGHT] = shard, 0
                end += 1
            pulls[row_of[shard], WEIGHT] += weights[at]
        spans[node, END] = end


@kernel(forceinline=True)
def shift(spans: np.ndarray, pulls: np.ndarray, node: int, weight: int, origin: int, target: int) -> None:
    """Record that a neighbour of `node` went from one shard to another."""
    end = spans[node, END]
    origin_row = target_row = NOWHERE
    for row in range(spans[node, BEGIN], end):
        origin_row = row if pulls[row, SHARD] == origin else origin_row
        target_row = row if pulls[row, SHARD] == target else target_row
    pulls[origin_row, WEIGHT] -= weight
    if target_row != NOWHERE:
        pulls[target_row, WEIGHT] += weight
    if pulls[origin_row, WEIGHT] == 0:
        end -= 1
        pulls[origin_row, SHARD], pulls[origin_row, WEIGHT] = pulls[end, SHARD], pulls[end, WEIGHT]
    if target_row == NOWHERE:
        pulls[end, SHARD], pulls[end, WEIGHT] = target, weight
        end += 1
    spans[node, END] = end


@kernel(forceinline=True)
def best_move(
    spans: np.ndarray, pulls: np.ndarray, node: int, home: int, room: np.ndarray, needed: int
) -> tuple[int, int]:
    """The neighbouring shard with `needed` room that lowers the cut most, and by how much.

    If there is none: NOWHERE, and the gain of going to a shard that holds no neighbour.
    """
    target, strongest, at_home = NOWHERE, 0, 0
    for row in range(spans[node, BEGIN], spans[node, END]):
        shard, pull = pulls[row, SHARD], pulls[row, WEIGHT]
        if shard == home:
            at_home = pull
        elif pull >= strongest and room[shard] >= needed and (pull > strongest or room[shard] > room[target]):
            target, strongest = shard, pull
    return target, strongest - at_home
