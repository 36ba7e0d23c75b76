"""Counts the remote nodes that shards would pull, had they been on separate machines.

Threads share one snapshot and pull nothing, so this is a walk of its own. Each node carries a bit for each
shard that reaches it, and a hop passes the bits along the relationships of its type. Reaches that begin alike
share those hops.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from gdbplug.graph.adjacency import Direction
from gdbplug.graph.arrays import Ids
from gdbplug.graph.snapshot import Snapshot
from gdbplug.shards.interface import Reach

_SHARDS_AT_ONCE = 8


class _Route(NamedTuple):
    """The hops from the pivot to a variable: those before, and a last one. The pivot's route has none."""

    labels: frozenset[str]
    before: "_Route | None" = None
    type: str | None = None
    direction: Direction = Direction.BOTH


def count_pulls(graph: Snapshot, owners: Ids, shard_count: int, reaches: Iterable[Reach]) -> dict[Reach, int]:
    """For each reach, the nodes that a shard reaches and does not own, summed over the shards."""
    pulls = dict.fromkeys(reaches, 0)
    for first in range(0, shard_count if pulls and shard_count > 1 else 0, _SHARDS_AT_ONCE):
        bit_of = np.zeros(shard_count, np.uint8)
        bit_of[first : first + _SHARDS_AT_ONCE] = 1 << np.arange(min(_SHARDS_AT_ONCE, shard_count - first))
        own = bit_of[owners]
        walked: dict[_Route, np.ndarray] = {}
        for reach in pulls:
            reached = np.zeros_like(own)
            for route in _routes(reach):
                if route not in walked:
                    bits = own if route.before is None else _hop(graph, walked[route.before], route)
                    walked[route] = bits * graph.nodes_with(route.labels)
                reached |= walked[route]
            pulls[reach] += int(np.bitwise_count(reached & ~own).sum())
    return pulls


def first_within(work: int, graph: Snapshot, shard_count: int, reaches: Iterable[Reach]) -> list[Reach]:
    """The first reaches, as many as can be counted by reading about `work` relationships."""
    chosen: list[Reach] = []
    walked: set[_Route] = set()
    sizes: dict[str | None, int] = dict(zip(graph.catalog.types, graph.catalog.type_counts, strict=True))
    sizes[None] = graph.relationship_count
    walks = -(-shard_count // _SHARDS_AT_ONCE) if shard_count > 1 else 0
    for reach in reaches:
        new = set(_routes(reach)) - walked
        read = sum(sizes.get(route.type, 0) * len(_ways(graph, route)) for route in new if route.before)
        # A pass over the nodes reads bytes in order, which is far quicker.
        work -= walks * (read + (1 + len(new)) * graph.node_count // 16)
        if work < 0:
            break
        walked |= new
        chosen.append(reach)
    return chosen


def _routes(reach: Reach) -> list[_Route]:
    """Each comes after the one before it. A hop that closes a cycle reaches no further node."""
    routes = {reach.pivot: _Route(reach.labels[reach.pivot])}
    for hop in reach.hops:
        routes.setdefault(hop.end, _Route(reach.labels[hop.end], routes[hop.start], hop.type, hop.direction))
    return list(routes.values())


def _ways(graph: Snapshot, route: _Route) -> list[tuple[Ids, Ids]]:
    forward, backward = (graph.sources, graph.targets), (graph.targets, graph.sources)
    if route.direction is Direction.BOTH or not graph.catalog.directed:
        return [forward, backward]
    return [forward if route.direction is Direction.OUT else backward]


def _hop(graph: Snapshot, bits: np.ndarray, route: _Route) -> np.ndarray:
    relationships, passed = graph.relationships_of(route.type), np.zeros_like(bits)
    for starts, ends in _ways(graph, route):
        np.bitwise_or.at(passed, ends.take(relationships), bits.take(starts.take(relationships)))
    return passed
