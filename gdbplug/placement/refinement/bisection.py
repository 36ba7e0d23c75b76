"""Splits a small graph of clusters into shards by halving it again and again."""

import math

import numpy as np

from gdbplug.placement.refinement.coarsening import GraphLevel, coarsen, contract
from gdbplug.placement.refinement.descent import descend
from gdbplug.placement.refinement.moves import LocalSearch

SEEDS_TRIED = 6
SMALL_ENOUGH = 60


def split(level: GraphLevel, shards: int, cap: int, random: np.random.Generator) -> np.ndarray:
    """A shard for each node. A shard may end a little over `cap` where the clusters do not add up."""
    graph, node_loads, _ = level
    shard_of = np.zeros(graph.node_count, np.int32)
    total_load = int(node_loads.sum())
    if shards == 1 or not total_load:
        return shard_of
    shares = (shards // 2, shards - shards // 2)
    # Each halving that is still to come gets the same part of the slack.
    slack = max(1.0, cap * shards / total_load) ** (1 / math.ceil(math.log2(shards)))
    caps = np.array([math.ceil(slack * total_load * share / shards) for share in shares])
    side_of = _halve(level, caps, random)
    for side, share in enumerate(shares):
        inside = side_of == side
        if share > 1 and inside.any():
            numbers = np.where(inside, np.cumsum(inside) - 1, -1).astype(np.int32)
            shard_of[inside] = split(
                contract(graph, node_loads, numbers, int(inside.sum())), share, cap, random
            )
        shard_of[inside] += side * shares[0]
    return shard_of


def _halve(level: GraphLevel, caps: np.ndarray, random: np.random.Generator) -> np.ndarray:
    one_region = np.zeros(level.graph.node_count, np.int32)
    levels, _ = coarsen(level, one_region, SMALL_ENOUGH, int(caps.sum()) // 30, random)
    graph, node_loads, _ = levels[-1]
    searches = []
    for seed in random.permutation(graph.node_count)[:SEEDS_TRIED]:
        side_of = np.zeros(graph.node_count, np.int32)
        side_of[seed] = 1
        # Evicting from the overfull side grows the other from its seed, best gain first.
        search = LocalSearch(graph, node_loads, side_of, caps, random)
        search.rebalance()
        search.improve()
        searches.append(search)
    best = min(searches, key=lambda search: search.quality)
    return descend(levels, best.shard_of, caps, random).shard_of
