"""Ever smaller graphs of clusters, by size-capped label propagation (Meyerhenke, Sanders, Schulz 2014).

Each node starts as a cluster of its own, and joins the cluster to which it has the most edge weight, if that
has room. Each cluster then becomes one node of the next *level*, where one move carries all its members.
"""

from typing import NamedTuple

import numpy as np

from gdbplug.compiled import kernel
from gdbplug.placement.adjacency import SimpleGraph

ROUNDS = 3
SHUFFLED_RUN = 256  # nodes are visited in runs, in random order: a full shuffle would miss the cache
STALLED = 0.9  # a level that keeps this share of the nodes is the last
GROWTH, MAX_GROWTH = 3.0, 32.0  # the cap on a cluster, in average nodes of its level
LARGE_LEVEL = 20_000
SETTLED = 0.2  # the share of nodes that may still be changing when rounds stop
CONNECTION, LOAD, REGION = range(3)


class GraphLevel(NamedTuple):
    graph: SimpleGraph
    node_loads: np.ndarray
    cluster_of: np.ndarray | None = None  # for each node of the next finer level, its node here


def coarsen(
    finest: GraphLevel, regions: np.ndarray, enough_nodes: int, max_load: int, random: np.random.Generator
) -> tuple[list[GraphLevel], np.ndarray]:
    """The levels, finest first, and the region of each coarsest node. No cluster spans two regions."""
    levels = [finest]
    total_load = int(finest.node_loads.sum())
    while (count := levels[-1].graph.node_count) > enough_nodes:
        graph, node_loads, _ = levels[-1]
        # Short steps give the best cut; dense and large ones need long steps to be quick.
        growth = max(GROWTH, len(graph.neighbours) / count, min(count / LARGE_LEVEL, MAX_GROWTH))
        cluster_cap = min(max_load, int(growth * total_load / count) + 1)
        cluster_of, cluster_count = _cluster(graph, node_loads, regions, cluster_cap, random)
        if cluster_count > STALLED * count:
            break
        levels.append(contract(graph, node_loads, cluster_of, cluster_count))
        finer_regions, regions = regions, np.empty(cluster_count, np.int32)
        regions[cluster_of] = finer_regions
    return levels, regions


def contract(
    graph: SimpleGraph, node_loads: np.ndarray, cluster_of: np.ndarray, cluster_count: int
) -> GraphLevel:
    """One node for each cluster, with parallel edges summed. Nodes of cluster -1 are left out."""
    members = np.argsort(cluster_of, kind="stable")[np.count_nonzero(cluster_of < 0) :]
    starts = np.zeros(cluster_count + 1, np.int64)
    neighbours, weights = np.empty_like(graph.neighbours), np.empty_like(graph.weights)
    size = _merge_lists(*graph, cluster_of, members, starts, neighbours, weights, np.full(cluster_count, -1))
    loads = np.bincount(cluster_of[members], node_loads[members], cluster_count).astype(np.int64)
    return GraphLevel(SimpleGraph(starts, neighbours[:size], weights[:size]), loads, cluster_of)


def _cluster(
    graph: SimpleGraph, node_loads: np.ndarray, regions: np.ndarray, cap: int, random: np.random.Generator
) -> tuple[np.ndarray, int]:
    count = graph.node_count
    run = max(1, min(SHUFFLED_RUN, count // SHUFFLED_RUN))
    order = (random.permutation(-(-count // run))[:, None] * run + random.permutation(run)).ravel()
    order = order[order < count]
    # Low degrees choose first, so that a hub joins its leaves and not another hub.
    order = order[np.argsort(np.log2(np.diff(graph.starts)[order] + 1).astype(np.uint8), kind="stable")]
    labels, favourites = np.arange(count, dtype=np.int32), np.empty(count, np.int32)
    clusters = np.zeros((count, 3), np.int32)  # one row, and so one cache miss, for all about a cluster
    clusters[:, LOAD], clusters[:, REGION] = node_loads, regions
    touched = np.empty(count + 1, np.int32)
    for _ in range(ROUNDS):
        if (
            _propagate(*graph, node_loads, order, cap, labels, clusters, favourites, touched)
            < SETTLED * count
        ):
            break

    sizes = np.bincount(labels, minlength=count)
    if np.count_nonzero(sizes) > count / 2:
        alone = np.flatnonzero(sizes[labels] == 1)
        groups = np.where(favourites[alone] >= 0, favourites[alone], count + regions[alone].astype(np.int64))
        by_group = np.argsort(groups, kind="stable")
        _pack(alone[by_group], groups[by_group], node_loads, cap, labels)
        sizes = np.bincount(labels, minlength=count)
    numbers = np.cumsum(sizes > 0, dtype=np.int32)
    return numbers[labels] - 1, int(numbers[-1])


@kernel
def _propagate(
    starts: np.ndarray,
    neighbours: np.ndarray,
    weights: np.ndarray,
    node_loads: np.ndarray,
    order: np.ndarray,
    cap: int,
    labels: np.ndarray,
    clusters: np.ndarray,
    favourites: np.ndarray,
    touched: np.ndarray,
) -> int:
    """Each node joins its most strongly connected cluster with room. Its favourite is that, room or not."""
    changes = 0
    for node in order:
        first, degree, count = starts[node], starts[node + 1] - starts[node], 0
        # Gathering comes first, in a loop of its own, so that its cache misses overlap.
        for index in range(degree):
            touched[index] = labels[neighbours[first + index]]
        for index in range(degree):
            label = touched[index]
            touched[count] = label
            count += clusters[label, CONNECTION] == 0
            clusters[label, CONNECTION] += weights[first + index]
        home, load = labels[node], node_loads[node]
        best, best_weight, favourite, favourite_weight = home, clusters[home, CONNECTION], -1, 0
        clusters[home, LOAD] -= load
        for index in range(count):
            label = touched[index]
            strength, clusters[label, CONNECTION] = clusters[label, CONNECTION], 0
            if strength < best_weight or clusters[label, REGION] != clusters[home, REGION]:
                continue
            if strength > favourite_weight:
                favourite, favourite_weight = label, strength
            if clusters[label, LOAD] + load <= cap and (
                strength > best_weight or clusters[label, LOAD] > clusters[best, LOAD]
            ):
                best, best_weight = label, strength
        clusters[best, LOAD] += load
        labels[node], favourites[node] = best, favourite
        changes += best != home
    return changes


@kernel
def _pack(
    alone: np.ndarray, groups: np.ndarray, node_loads: np.ndarray, cap: int, labels: np.ndarray
) -> None:
    """Merge lone nodes that wanted the same full cluster, such as the leaves of a hub."""
    label = load = 0
    for index in range(len(alone)):
        node = alone[index]
        if index == 0 or groups[index] != groups[index - 1] or load + node_loads[node] > cap:
            label, load = labels[node], 0
        labels[node] = label
        load += node_loads[node]


@kernel
def _merge_lists(
    starts: np.ndarray,
    neighbours: np.ndarray,
    weights: np.ndarray,
    cluster_of: np.ndarray,
    members: np.ndarray,
    merged_starts: np.ndarray,
    merged_neighbours: np.ndarray,
    merged_weights: np.ndarray,
    last_seen_at: np.ndarray,
) -> int:
    size = 0
    for node in members:
        cluster = cluster_of[node]
        first = merged_starts[cluster]
        for at in range(starts[node], starts[node + 1]):
            other = cluster_of[neighbours[at]]
            if other == cluster or other < 0:
                continue
            if last_seen_at[other] >= first:
                merged_weights[last_seen_at[other]] += weights[at]
            else:
                last_seen_at[other] = size
                merged_neighbours[size], merged_weights[size] = other, weights[at]
                size += 1
        merged_starts[cluster + 1] = size
    return size
