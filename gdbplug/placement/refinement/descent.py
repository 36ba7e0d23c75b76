"""Carries a placement from the coarsest level down to the nodes, improving it on each."""

import numpy as np

from gdbplug.placement.refinement.coarsening import GraphLevel
from gdbplug.placement.refinement.moves import LocalSearch


def descend(
    levels: list[GraphLevel], shard_of: np.ndarray, caps: np.ndarray, random: np.random.Generator
) -> LocalSearch:
    """`shard_of` places the last level. Returns the finished search of the first."""
    for depth in reversed(range(len(levels))):
        graph, node_loads, cluster_of = levels[depth]
        search = LocalSearch(graph, node_loads, shard_of, caps, random)
        search.rebalance()
        search.improve()
        if depth:
            shard_of = shard_of[cluster_of]
    return search
