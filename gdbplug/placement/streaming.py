"""Streaming partitioners: each node gets its shard as it arrives, from the neighbours placed before it.

A node goes to the shard that has most of its neighbours, less a penalty for that shard's load. The methods
differ in the penalty. Restreaming passes over the nodes again, when all their neighbours have a shard.

Fennel is by Tsourakakis, Gkantsidis, Radunovic and Vojnovic (2014), LDG by Stanton and Kliot (2012), and
restreaming by Nishimura and Ugander (2013).
"""

from collections.abc import Iterable

import numpy as np

from gdbplug.compiled import kernel
from gdbplug.graph.arrays import splitmix64
from gdbplug.placement.adjacency import NO_WEIGHTS, SimpleGraph, cut_and_degree_loads
from gdbplug.placement.arrivals import Window
from gdbplug.placement.options import GAMMA, PlacementOptions
from gdbplug.placement.result import UNPLACED

FENNEL, FENNEL_ONLINE, LDG, HASH = range(4)
_SCORE_RULES = {"fennel": FENNEL, "fennel-online": FENNEL_ONLINE, "ldg": LDG, "hash": HASH}


def stream(
    graph: SimpleGraph,
    node_loads: np.ndarray,
    options: PlacementOptions,
    previous: np.ndarray | None,
    edge_weight: int,
) -> np.ndarray:
    """Place the nodes that `previous` leaves unplaced; `edge_weight` is Fennel's m.

    Of several passes, the one with the smallest cut is returned.
    """
    shards, total_load = options.shards, int(node_loads.sum())
    cap = options.cap(total_load)
    kept_loads, kept_weight = np.zeros(shards, np.int64), 0
    if previous is None:
        shard_of = np.full(graph.node_count, UNPLACED, np.int32)
        arrivals = np.arange(graph.node_count, dtype=np.int32)
    else:
        shard_of, kept = previous.astype(np.int32), previous != UNPLACED
        arrivals = np.flatnonzero(~kept).astype(np.int32)
        kept_loads += np.bincount(previous[kept], node_loads[kept], shards).astype(np.int64)
        if options.method == "fennel-online":
            among_kept = np.repeat(kept, np.diff(graph.starts)) & kept[graph.neighbours]
            kept_weight = int(graph.with_explicit_weights().weights[among_kept].sum()) // 2
    if options.balance == "edges":
        arrivals = _hubs_first(arrivals, node_loads, cap - total_load // shards)

    rule = _SCORE_RULES[options.method]
    alpha = _alpha(edge_weight, shards, total_load)
    hashed = _hashed_shards(graph.node_count if rule == HASH else 0, options)
    best, best_cut = shard_of, None
    for _ in range(options.passes):
        loads = kept_loads.copy()
        _stream_pass(0, *graph, node_loads, arrivals, hashed, rule, alpha, kept_weight, cap, loads, shard_of)
        if options.passes > 1:
            cut = cut_and_degree_loads(graph, shard_of, shards)[0]
            if best_cut is None or cut < best_cut:
                best, best_cut = shard_of.copy(), cut
        if rule == FENNEL_ONLINE:
            rule = FENNEL  # after one pass the stream's size is known

    weightless = arrivals[node_loads[arrivals] == 0] if options.balance == "edges" else arrivals[:0]
    best[weightless] = np.arange(len(weightless)) % shards
    return best


def stream_windows(
    edge_count: int, windows: Iterable[Window], options: PlacementOptions, shard_of: np.ndarray
) -> None:
    """One pass of Fennel that fills in the unplaced nodes of `shard_of`."""
    alpha, cap = _alpha(edge_count, options.shards, len(shard_of)), options.cap(len(shard_of))
    loads, unhashed = (
        np.bincount(shard_of[shard_of != UNPLACED], minlength=options.shards),
        _hashed_shards(0, options),
    )
    for first, starts, neighbours in windows:
        graph = SimpleGraph(starts.astype(np.int64), np.require(neighbours, requirements="W"), NO_WEIGHTS)
        arrivals = np.flatnonzero(shard_of[first : first + graph.node_count] == UNPLACED).astype(np.int32)
        node_loads = np.ones(graph.node_count, np.int64)
        _stream_pass(first, *graph, node_loads, arrivals, unhashed, FENNEL, alpha, 0, cap, loads, shard_of)


def _alpha(edge_weight: int, shards: int, total_load: int) -> float:
    return float(edge_weight * shards ** (GAMMA - 1) / max(total_load, 1) ** GAMMA)


def _hubs_first(arrivals: np.ndarray, node_loads: np.ndarray, slack: int) -> np.ndarray:
    """A node no heavier than a shard's slack always fits somewhere. The others must not come last."""
    loads = node_loads[arrivals]
    return arrivals[np.argsort(np.where(loads > slack, -loads, 0), kind="stable")]


def _hashed_shards(node_count: int, options: PlacementOptions) -> np.ndarray:
    return (splitmix64(np.arange(node_count), options.seed) % options.shards).astype(np.int32)


@kernel
def _replay_tournament(lightest: np.ndarray, loads: np.ndarray, shard: int) -> None:
    """Keep `lightest[1]` the lightest shard, the lowest numbered among equals, after one load changed."""
    at = (len(loads) + shard) >> 1
    while at:
        left, right = lightest[2 * at], lightest[2 * at + 1]
        left_wins = (loads[left] < loads[right]) | ((loads[left] == loads[right]) & (left < right))
        lightest[at] = left if left_wins else right
        at >>= 1


@kernel
def _stream_pass(
    first: int,
    starts: np.ndarray,
    neighbours: np.ndarray,
    weights: np.ndarray,
    node_loads: np.ndarray,
    arrivals: np.ndarray,
    hashed: np.ndarray,
    rule: int,
    alpha: float,
    placed_weight: int,
    cap: int,
    loads: np.ndarray,
    shard_of: np.ndarray,
) -> None:
    """Only the lightest shard and those that hold a neighbour can win, so a node costs its degree.

    `neighbours` and `shard_of` number the nodes from 0, and the other arrays from `first`.
    """
    shards = len(loads)
    connection = np.zeros(shards, np.int64)
    candidates = np.zeros(shards + 2, np.int64)
    lightest = np.zeros(2 * shards, np.int64)
    placed_load = 0
    for shard in range(shards):
        lightest[shards + shard] = shard
        placed_load += loads[shard]
    for shard in range(shards):
        _replay_tournament(lightest, loads, shard)

    for node in arrivals:
        load = node_loads[node]
        best = candidates[0] = lightest[1]
        count = 1
        if rule != HASH:
            for at in range(starts[node], starts[node + 1]):
                shard = shard_of[neighbours[at]]
                if shard != UNPLACED:
                    candidates[count] = shard
                    count += connection[shard] == 0
                    connection[shard] += weights[at] if len(weights) else 1
        elif loads[hashed[node]] + load <= cap:
            best = candidates[0] = hashed[node]

        price = 0.0
        if rule == FENNEL_ONLINE and placed_load:
            price = 2 * placed_weight * shards ** (GAMMA - 1) / placed_load**GAMMA
        best_score = -np.inf
        for index in range(count if count > 1 else 0):
            shard = candidates[index]
            if loads[shard] + load > cap:
                continue
            if rule == FENNEL:
                score = connection[shard] - load * alpha * GAMMA * np.sqrt(loads[shard])
            elif rule == LDG:
                score = connection[shard] * (1 - loads[shard] / cap)
            else:
                score = connection[shard] - load * price * loads[shard]
            if score > best_score or (score == best_score and (loads[shard], shard) < (loads[best], best)):
                best, best_score = shard, score
        for index in range(1, count):
            placed_weight += connection[candidates[index]]
            connection[candidates[index]] = 0

        shard_of[first + node] = best
        loads[best] += load
        placed_load += load
        _replay_tournament(lightest, loads, best)
