"""Walks the routes of a rule's subqueries, in both versions of the graph at once.

Backwards, a route leads from a change to the nodes whose matches it can alter. Forwards, the routes give the
*halo* of a region: all that its subqueries read. A walk may take in too much, which only costs time.
"""

from collections.abc import Callable, Iterable, Sequence

import numpy as np

from gdbplug.follow.graph_index import GraphIndex
from gdbplug.graph.arrays import Ids, Mask, distinct, joined
from gdbplug.rules.influences import Influence, Leg

# Each level of a search has a fixed cost, so along a chain the checker is quicker on the whole graph.
_MOST_LEVELS = 256


class TooFar(Exception):
    """The change reaches so far that the rule is best rechecked whole."""


def leading_to(index: GraphIndex, nodes: Ids, influence: Influence) -> Ids:
    """The nodes from which the influence's route leads to one of `nodes`."""
    route = influence.route
    if not len(nodes):
        return nodes
    if influence.anchor is None:
        raise TooFar
    nodes = distinct(nodes)
    if influence.on_cycle:
        nodes, route = cycle_mates(index, nodes, route[-1]), route[:-1]
    for leg in reversed(route):
        nodes = _along(index, nodes, leg.backwards)
    return nodes


def cycle_mates(index: GraphIndex, nodes: Ids, path: Leg) -> Ids:
    """The ascending `nodes`, and all that are on a cycle with one of them."""
    ahead = _reached(index, nodes, path)
    return _reached(index, nodes, path.backwards, lambda found: index.among(found, ahead))


def halo(index: GraphIndex, starts: Iterable[tuple[Influence, Ids]]) -> tuple[Ids, Ids]:
    """Its nodes and relationships, with repeats, given the ascending nodes at which each route starts."""
    nodes, relationships = [], []
    for influence, near in starts:
        nodes.append(near)
        if influence.leaving:
            for leg in influence.route:
                near = _along(index, near, leg)
            ends, crossed = _step(index, near, influence.leaving)
            nodes.append(ends)
            relationships.append(crossed)
    return joined(nodes), joined(relationships)


def types_of(leg: Leg) -> Sequence[str | None]:
    return sorted(leg.types) or [None]


def _along(index: GraphIndex, nodes: Ids, leg: Leg) -> Ids:
    return distinct(_step(index, nodes, leg)[0]) if leg.least == leg.most else _reached(index, nodes, leg)


def _step(index: GraphIndex, nodes: Ids, leg: Leg) -> tuple[Ids, Ids]:
    found = [index.neighbours(nodes, name, leg.direction) for name in types_of(leg)]
    return joined([each.nodes for each in found]), joined([each.relationships for each in found])


def _reached(index: GraphIndex, nodes: Ids, path: Leg, allowed: Callable[[Ids], Mask] | None = None) -> Ids:
    """Breadth first, with `nodes` themselves."""
    seen, levels = np.zeros(index.graph.node_count, np.bool_), [nodes]
    while len(levels[-1]) and len(levels) - 1 != path.most:
        if len(levels) > _MOST_LEVELS:
            raise TooFar
        seen[levels[-1]] = True
        ends = _step(index, levels[-1], path)[0]
        ends = distinct(ends.compress(~seen.take(ends)))
        levels.append(ends.compress(allowed(ends)) if allowed else ends)
    return np.sort(joined(levels))
