"""Refinement as a whole: coarsen the graph, place the clusters, and improve that on the way back down.

Moving single nodes soon gets stuck, so whole clusters are moved first. One kind of cycle places the clusters
afresh, and another starts from the given placement. A result is kept only if it is an improvement.
"""

import numpy as np

from gdbplug.placement.adjacency import SimpleGraph, cut_and_degree_loads
from gdbplug.placement.options import PlacementOptions
from gdbplug.placement.refinement.bisection import split
from gdbplug.placement.refinement.coarsening import GraphLevel, coarsen
from gdbplug.placement.refinement.descent import descend
from gdbplug.placement.refinement.moves import LocalSearch

CLUSTERS_PER_SHARD = 30
MIN_CLUSTERS = 2000
EFFORT = 2_000_000  # a graph with fewer nodes and edge ends than this is worth several attempts
SHARD_EFFORT = 2000  # each shard costs one more bisection
BISECTIONS = 16  # with few shards, one unlucky bisection is most of the cut, so several are tried
MAX_ATTEMPTS = 4
FAR_BETTER = 0.9  # on a large graph, regrowing to this share of the cut ends the search
WORTH_MIGRATING = 1.01  # regrown shards move most nodes, which a hair's gain does not justify


def refine(
    graph: SimpleGraph, node_loads: np.ndarray, shard_of: np.ndarray, options: PlacementOptions
) -> np.ndarray:
    """A placement with less load above the cap, or as little and a smaller cut; else `shard_of` itself."""
    random = np.random.default_rng(options.seed)
    finest = GraphLevel(graph.with_explicit_weights(), node_loads)
    caps = np.full(options.shards, options.cap(int(node_loads.sum())))
    attempts = min(
        MAX_ATTEMPTS, 1 + EFFORT // (graph.node_count + len(graph.neighbours) + SHARD_EFFORT * options.shards)
    )

    excess = np.bincount(shard_of, node_loads, options.shards) - caps
    start = int(excess[excess > 0].sum()), cut_and_degree_loads(graph, shard_of, options.shards)[0] // 2
    best = min((_regrow(finest, caps, random) for _ in range(attempts)), key=lambda search: search.quality)
    overload, cut = best.quality
    if attempts > 1 or overload or cut > FAR_BETTER * start[1]:
        mended = _move_clusters(finest, shard_of, caps, random)
        if mended.quality <= (overload, cut * WORTH_MIGRATING):
            best = mended
    for _ in range(attempts - 1):
        best = _move_clusters(finest, best.shard_of, caps, random)
    return _keep_names(best.shard_of, shard_of, options.shards) if best.quality < start else shard_of


def _move_clusters(
    finest: GraphLevel, shard_of: np.ndarray, caps: np.ndarray, random: np.random.Generator
) -> LocalSearch:
    """Clusters lie within shards, so every level starts from the same cut and can only lower it."""
    levels, coarse_shards = coarsen(finest, shard_of.copy(), 4 * len(caps), int(caps[0]) // 8, random)
    return descend(levels, coarse_shards, caps, random)


def _regrow(finest: GraphLevel, caps: np.ndarray, random: np.random.Generator) -> LocalSearch:
    """Clusters ignore the shards, and are dealt out anew. This mends shards that a stream left in pieces."""
    cap, one_region = int(caps[0]), np.zeros(finest.graph.node_count, np.int32)
    enough = max(MIN_CLUSTERS, CLUSTERS_PER_SHARD * len(caps))
    levels, _ = coarsen(finest, one_region, enough, cap // CLUSTERS_PER_SHARD, random)
    coarsest = levels[-1]
    tries = max(1, min(BISECTIONS // len(caps), EFFORT // (1 + len(coarsest.graph.neighbours))))
    splits = (
        descend([coarsest], split(coarsest, len(caps), cap, random), caps, random) for _ in range(tries)
    )
    return descend(levels, min(splits, key=lambda search: search.quality).shard_of, caps, random)


def _keep_names(shard_of: np.ndarray, before: np.ndarray, shards: int) -> np.ndarray:
    """Renumber shards after those that they overlap most, so that few nodes count as moved."""
    pairs, overlaps = np.unique(shard_of.astype(np.int64) * shards + before, return_counts=True)
    names, taken = np.full(shards, -1, np.int32), np.zeros(shards, np.bool_)
    for pair in pairs[np.argsort(-overlaps, kind="stable")].tolist():
        shard, name = divmod(pair, shards)
        if names[shard] < 0 and not taken[name]:
            names[shard], taken[name] = name, True
    names[names < 0] = np.flatnonzero(~taken)
    return names[shard_of]
