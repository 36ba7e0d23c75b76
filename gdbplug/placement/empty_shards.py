"""Gives a node to each shard that has none.

The cap bounds a shard only from above, so a partitioner may lower the cut by leaving one empty.
"""

import numpy as np


def without_empty_shards(
    shard_of: np.ndarray, shards: int, sources: np.ndarray, targets: np.ndarray, weights: np.ndarray | None
) -> np.ndarray:
    """Moves the nodes that are least tied to their shards. Returns `shard_of` itself if none is empty.

    >>> without_empty_shards(np.array([0, 0, 0]), 2, np.array([0]), np.array([1]), None).tolist()
    [0, 0, 1]
    """
    sizes = np.bincount(shard_of, minlength=shards)
    if sizes.all() or len(shard_of) < shards:
        return shard_of
    inside = (shard_of[sources] == shard_of[targets]) & (sources != targets)
    ends = np.concatenate([sources[inside], targets[inside]])
    ties = np.bincount(ends, None if weights is None else np.tile(weights[inside], 2), len(shard_of))
    order = np.lexsort((-sizes[shard_of], ties))
    # The last node of each shard in that order stays, so that no other shard becomes empty.
    last = np.zeros(shards, np.int64)
    np.maximum.at(last, shard_of[order], np.arange(len(order)))
    empty = np.flatnonzero(sizes == 0)
    filled = shard_of.copy()
    filled[np.delete(order, last[sizes > 0])[: len(empty)]] = empty
    return filled
