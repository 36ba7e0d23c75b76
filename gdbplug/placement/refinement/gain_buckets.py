"""A priority queue of nodes by gain, with constant-time updates.

It is one array of circular doubly linked lists. Rows below `node_count` are nodes; the next `BUCKETS` rows
head the buckets; any further rows head lists of the caller's. A node in no list links to itself.
"""

import numpy as np

from gdbplug.compiled import kernel

NEXT, PREVIOUS = 0, 1
EXACT_GAINS = 32  # larger gains share a bucket with those within about 6%
ZERO_BUCKET = 512
BUCKETS = 2 * ZERO_BUCKET


@kernel
def bucket_of(gain: int) -> int:
    size, offset = abs(gain), 0
    while size >= EXACT_GAINS:
        size >>= 1
        offset += EXACT_GAINS // 2
    distance = min(offset + size, ZERO_BUCKET - 1)
    return ZERO_BUCKET + distance if gain > 0 else ZERO_BUCKET - distance


@kernel
def clear(queue: np.ndarray) -> None:
    for row in range(len(queue)):
        queue[row, NEXT] = queue[row, PREVIOUS] = row


@kernel
def unlink(queue: np.ndarray, node: int) -> None:
    after, before = queue[node, NEXT], queue[node, PREVIOUS]
    queue[before, NEXT], queue[after, PREVIOUS] = after, before
    queue[node, NEXT] = queue[node, PREVIOUS] = node


@kernel
def push(queue: np.ndarray, head: int, node: int) -> None:
    """Move the node to the front of a list: last in, first out keeps a run of moves in one place."""
    unlink(queue, node)
    after = queue[head, NEXT]
    queue[node, NEXT], queue[node, PREVIOUS] = after, head
    queue[head, NEXT] = queue[after, PREVIOUS] = node
