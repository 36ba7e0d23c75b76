"""Plain, slow versions of what the partitioners compute."""

import math

import numpy as np


def random_edges(rng, nodes, edges):
    """A skewed multigraph with loops, as two arrays. `rng` is a `random.Random`."""
    pairs = [(rng.randrange(nodes), int(nodes * rng.random() ** 2)) for _ in range(edges)]
    return tuple(np.array(pairs, np.int32).reshape(-1, 2).T)


def shuffled_grid(side, seed=0):
    numbers = np.random.default_rng(seed).permutation(side * side).astype(np.int32).reshape(side, side)
    sources = np.append(numbers[:-1], numbers[:, :-1])
    return side * side, sources, np.append(numbers[1:], numbers[:, 1:])


def simple_edges(sources, targets):
    return {(min(u, v), max(u, v)) for u, v in zip(list(sources), list(targets), strict=True) if u != v}


def plain_figures(shard_of, shards, sources, targets):
    """The cut, the sizes and the degree loads. `shard_of` is a dict or a list."""
    edges = simple_edges(sources, targets)
    ends = [shard_of[node] for edge in edges for node in edge]
    placed = list(shard_of.values() if isinstance(shard_of, dict) else shard_of)
    return (
        sum(shard_of[u] != shard_of[v] for u, v in edges),
        [placed.count(shard) for shard in range(shards)],
        [ends.count(shard) for shard in range(shards)],
    )


def plain_cap(total, shards):
    return min(total, 103 * math.ceil(total / shards) // 100)


def plain_stream(nodes, sources, targets, shards, method, previous=None):
    """One pass that scores every shard for every node, straight from the formulas."""
    edges, cap = simple_edges(sources, targets), plain_cap(nodes, shards)
    placed = {node: shard for node, shard in enumerate(previous or []) if shard >= 0}

    def rank(node, shard):
        size = list(placed.values()).count(shard)
        pull = sum(placed.get(u if v == node else v) == shard for u, v in edges if node in (u, v))
        if method == "fennel":
            score = pull - len(edges) * shards**0.5 / nodes**1.5 * 1.5 * math.sqrt(size)
        elif method == "ldg":
            score = pull * (1 - size / cap)
        else:
            among = sum(u in placed and v in placed for u, v in edges)
            score = pull - (2 * among * shards**0.5 / len(placed) ** 1.5 if placed else 0) * size
        return size >= cap, -score, size, shard

    for node in range(nodes):
        if node not in placed:
            placed[node] = min(rank(node, shard) for shard in range(shards))[-1]
    return [placed[node] for node in range(nodes)]
