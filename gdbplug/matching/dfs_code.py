"""Minimum DFS codes: the canonical form of a small labelled multigraph.

A DFS code lists a graph's edges in the order in which a depth-first walk meets them, with the vertices
numbered as they are reached. The smallest code is the same for all isomorphic graphs (Yan and Han, "gSpan:
Graph-Based Substructure Pattern Mining", ICDM 2002). To cover loops, parallel edges and direction, codes
are compared by the label of the first vertex and then edge by edge:

1. An edge back to a reached vertex comes before an edge to a new one. A loop is a backward edge.
2. Backward edges go to the earliest vertex first; forward edges leave from the latest vertex first.
3. Ties go by edge label, then outgoing before incoming, then by the label of the new vertex.
"""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple

Edge = tuple[int, int, Any]

_BACKWARD, _FORWARD = 0, 1


class DfsCode(NamedTuple):
    """A graph renumbered canonically. Edges are (source, target, label), in the order of the walk."""

    labels: tuple[Any, ...]
    edges: tuple[Edge, ...]


class _Arc(NamedTuple):
    label: Any
    incoming: bool
    target: int
    edge: int


class _Walk(NamedTuple):
    order: tuple[int, ...]
    used_edges: frozenset[int]


def minimum_dfs_code(
    labels: Sequence[Any], edges: Iterable[Edge], *, directed: bool = True
) -> tuple[DfsCode, tuple[int, ...]]:
    """Return the canonical code, and `order`: vertex i of the code is vertex `order[i]` of the input.

    Two graphs get equal codes exactly when they are isomorphic. Vertex labels must be hashable and
    comparable with each other, and so must edge labels. Components are coded apart, then sorted.

    >>> minimum_dfs_code(["Person", "City"], [(0, 1, "LIVES_IN")])
    (DfsCode(labels=('City', 'Person'), edges=((1, 0, 'LIVES_IN'),)), (1, 0))
    """
    arcs: list[list[_Arc]] = [[] for _ in labels]
    for edge, (source, target, label) in enumerate(edges):
        arcs[source].append(_Arc(label, False, target, edge))
        if source != target:
            arcs[target].append(_Arc(label, directed, source, edge))
    twins = _twin_classes(labels, arcs)
    parts = sorted(_code_component(part, labels, arcs, twins) for part in _components(arcs))
    order: list[int] = []
    code_edges: list[Edge] = []
    for code, vertices in parts:
        shift = len(order)
        code_edges += [(source + shift, target + shift, label) for source, target, label in code.edges]
        order += vertices
    return DfsCode(tuple(labels[vertex] for vertex in order), tuple(code_edges)), tuple(order)


def _components(arcs: list[list[_Arc]]) -> Iterator[list[int]]:
    seen: set[int] = set()
    for start in range(len(arcs)):
        if start in seen:
            continue
        seen.add(start)
        component = [start]
        for vertex in component:
            reached = {arc.target for arc in arcs[vertex]} - seen
            seen |= reached
            component += sorted(reached)
        yield component


def _twin_classes(labels: Sequence[Any], arcs: list[list[_Arc]]) -> list[int]:
    """Group vertices that can swap places, so that a star's leaves are not tried in every order."""
    classes: dict[Any, int] = {}
    twins = []
    for vertex, own in enumerate(arcs):
        around = Counter((arc.label, arc.incoming, -1 if arc.target == vertex else arc.target) for arc in own)
        twins.append(classes.setdefault((labels[vertex], frozenset(around.items())), vertex))
    return twins


def _code_component(
    component: list[int], labels: Sequence[Any], arcs: list[list[_Arc]], twins: list[int]
) -> tuple[DfsCode, tuple[int, ...]]:
    """Advance all the walks that tie for the smallest code, one edge at a time."""
    smallest = min(labels[vertex] for vertex in component)
    roots = sorted({twins[vertex]: vertex for vertex in component if labels[vertex] == smallest}.values())
    walks = [_Walk((root,), frozenset()) for root in roots]
    path = [0]
    edges: list[Edge] = []
    while steps := [(key, walk, arc) for walk in walks for key, arc in _steps(walk, path, labels, arcs)]:
        best = min(key for key, _, _ in steps)
        way, position, label, incoming, *_ = best
        if way == _BACKWARD:
            start, end = path[-1], position
        else:
            start, end = -position, len(walks[0].order)
            path = [*path[: path.index(start) + 1], end]
        edges.append((end, start, label) if incoming else (start, end, label))
        # One arc stands for its twins and parallels; walks that can only go on alike are merged.
        ties = {(walk, twins[arc.target]): arc for key, walk, arc in steps if key == best}
        merged = {}
        for (walk, _), arc in ties.items():
            order = (*walk.order, arc.target) if way == _FORWARD else walk.order
            used_edges = walk.used_edges | {arc.edge}
            merged[used_edges, tuple(order[i] for i in path)] = _Walk(order, used_edges)
        walks = list(merged.values())
    order = walks[0].order
    return DfsCode(tuple(labels[vertex] for vertex in order), tuple(edges)), order


def _steps(
    walk: _Walk, path: list[int], labels: Sequence[Any], arcs: list[list[_Arc]]
) -> list[tuple[tuple[Any, ...], _Arc]]:
    """The unused edges at the latest vertex of the rightmost path that has any, with their sort keys."""
    for position in reversed(path):
        unused = [arc for arc in arcs[walk.order[position]] if arc.edge not in walk.used_edges]
        if unused:
            return [
                ((_BACKWARD, walk.order.index(arc.target), arc.label, arc.incoming), arc)
                if arc.target in walk.order
                else ((_FORWARD, -position, arc.label, arc.incoming, labels[arc.target]), arc)
                for arc in unused
            ]
    return []
