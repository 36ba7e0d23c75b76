"""Decides whether a pattern occurs at a node, without listing its embeddings.

Only the pattern's *core*, its first vertex and those with several edges, is searched by backtracking. Its
leaves are then placed by bipartite matching, so a hub costs the same however many ways there are to pick its
neighbours. The node that a vertex takes is its *image*. *Twins* are vertices with the same neighbours.
"""

from typing import Any, NamedTuple

import numpy as np

from gdbplug.graph.kernels import lower_bound
from gdbplug.gspan.arcs import ArcLists
from gdbplug.gspan.pattern_arrays import NONE, PatternArrays, inner_kernel, load_pattern

_FILTER_BITS = 62


class NodeMarks(NamedTuple):
    """Scratch space with an entry for each node of the graph being searched."""

    owner: np.ndarray  # 1 + the pattern vertex that sits on the node, or 0
    ruled_out: np.ndarray  # a bit for each search position that the node cannot fill
    stop: np.ndarray  # one flag, which another thread sets to end the search


def empty_marks(node_count: int, stop: np.ndarray) -> NodeMarks:
    return NodeMarks(np.zeros(node_count, np.int32), np.empty(node_count, np.int64), stop)


@inner_kernel
def arcs_of_kind(graph: ArcLists, node: int, kind: int) -> tuple[int, int]:
    end = graph.starts[node + 1]
    first = lower_bound(graph.kinds, graph.starts[node], end, np.int64(kind))
    return first, lower_bound(graph.kinds, first, end, kind + 1)


@inner_kernel
def arcs_to(graph: ArcLists, low: int, high: int, target: int) -> tuple[int, int]:
    """Narrow arcs of one kind to the one that leads to the target, or to none."""
    found = lower_bound(graph.targets, low, high, np.int64(target))
    return found, found + (found < high and graph.targets[found] == target)


@inner_kernel
def _plan(pattern: PatternArrays, size: int, root: int) -> int:
    """Order the vertices from the root, most constrained first and leaves last; return the core's size."""
    vertices, arcs, choices = pattern
    core_size = 0
    for position in range(size):
        best, best_score, best_via = root, 0, NONE
        for vertex in range(size if position else 0):
            if vertices[vertex].position != NONE:
                continue
            score, via = 0, NONE
            index = vertices[vertex].first_arc
            while index != NONE:
                if vertices[arcs[index].target].position != NONE:
                    score, via = score + len(arcs), index
                index = arcs[index].next
            if score and score + vertices[vertex].degree > best_score:
                best, best_score, best_via = vertex, score + vertices[vertex].degree, via
        choices[position].vertex = best
        placed = vertices[best]
        placed.position, placed.via, placed.twin = position, best_via, NONE
        core_size += position == 0 or placed.degree > 1
        index = placed.first_arc
        while index != NONE:
            arc = arcs[index]
            arc.needed = 1
            other = arc.next
            while other != NONE:
                arc.needed += arcs[other].kind == arc.kind
                other = arcs[other].next
            index = arc.next
    return core_size


@inner_kernel
def _pair_twins(pattern: PatternArrays, core_size: int) -> None:
    """Link core vertices with the same neighbours: they need only be tried in one order."""
    vertices, arcs, choices = pattern
    for position in range(2, core_size):
        vertex = vertices[choices[position].vertex]
        for earlier in range(1, position):
            candidate = vertices[choices[earlier].vertex]
            shared = 0
            index = vertex.first_arc
            while index != NONE:
                other = candidate.first_arc
                while other != NONE:
                    shared += (
                        arcs[other].kind == arcs[index].kind and arcs[other].target == arcs[index].target
                    )
                    other = arcs[other].next
                index = arcs[index].next
            if shared == vertex.degree == candidate.degree:
                vertex.twin = choices[earlier].vertex


@inner_kernel
def _rule_out(
    graph: ArcLists, first: int, last: int, pattern: PatternArrays, core_size: int, ruled_out: np.ndarray
) -> None:
    """Mark the nodes that lack enough fitting neighbours for a position, sweeping back and then forth."""
    vertices, arcs, choices = pattern
    for node in range(first, last):
        ruled_out[node - first] = 0
    positions = min(core_size, _FILTER_BITS)
    for sweep in range(1 - positions, positions):
        position = abs(sweep)
        index = vertices[choices[position].vertex].first_arc
        while index != NONE:
            arc = arcs[index]
            neighbour = 1 << min(vertices[arc.target].position, _FILTER_BITS)
            siblings = 0
            other = vertices[choices[position].vertex].first_arc
            while other != NONE:
                if arcs[other].kind == arc.kind:
                    siblings |= 1 << min(vertices[arcs[other].target].position, _FILTER_BITS)
                other = arcs[other].next
            for node in range(first, last):
                if ruled_out[node - first] >> position & 1:
                    continue
                # Hall's condition: siblings that fit only where this neighbour fits need a node each.
                low, high = arcs_of_kind(graph, node, arc.kind)
                fitting, rivals = 0, siblings
                for found in range(low, high):
                    unfit = ruled_out[graph.targets[found] - first]
                    if unfit & neighbour:
                        rivals &= unfit
                    else:
                        fitting += 1
                while rivals and fitting:
                    rivals, fitting = rivals & (rivals - 1), fitting - 1
                if rivals or high - low < arc.needed:
                    ruled_out[node - first] |= 1 << position
            index = arc.next


@inner_kernel
def _place_leaves(
    graph: ArcLists,
    first: int,
    kinds: np.ndarray,
    pattern: PatternArrays,
    core_size: int,
    size: int,
    owner: np.ndarray,
) -> bool:
    """Give each leaf a free neighbour, moving earlier leaves aside along augmenting paths."""
    vertices, arcs, choices = pattern
    placed = core_size
    while placed < size:
        via = arcs[vertices[choices[placed].vertex].via]
        choice = choices[placed]
        choice.cursor, choice.end = arcs_of_kind(graph, vertices[via.target].image, kinds[via.kind].reverse)
        for position in range(core_size, placed):
            vertices[choices[position].vertex].parent = NONE
        choices[0].queued = choice.vertex
        head, tail, free, leaf = 0, 1, NONE, NONE
        while head < tail and free == NONE:
            leaf = choices[head].queued
            head += 1
            options = choices[vertices[leaf].position]
            for index in range(options.cursor, options.end):
                holder = owner[graph.targets[index] - first] - 1
                if holder == NONE:
                    free = graph.targets[index]
                    break
                if vertices[holder].position >= core_size and vertices[holder].parent == NONE:
                    vertices[holder].parent = leaf
                    choices[tail].queued = holder
                    tail += 1
        if free == NONE:
            break
        while True:
            vacated = vertices[leaf].image
            vertices[leaf].image = free
            owner[free - first] = leaf + 1
            if leaf == choice.vertex:
                break
            leaf, free = vertices[leaf].parent, vacated
        placed += 1
    for position in range(core_size, placed):
        owner[vertices[choices[position].vertex].image - first] = 0
    return placed == size


@inner_kernel
def _fits(graph: ArcLists, pattern: PatternArrays, position: int, node: int) -> bool:
    """Whether the node has enough arcs of each kind, and those that lead to the vertices placed before."""
    vertices, arcs, choices = pattern
    vertex = vertices[choices[position].vertex]
    if vertex.twin != NONE and node < vertices[vertex.twin].image:
        return False
    index = vertex.first_arc
    while index != NONE:
        arc = arcs[index]
        low, high = arcs_of_kind(graph, node, arc.kind)
        if high - low < arc.needed:
            return False
        neighbour = vertices[arc.target]
        if neighbour.position < position:
            low, high = arcs_to(graph, low, high, neighbour.image)
            if low == high:
                return False
        index = arc.next
    return True


@inner_kernel
def count_images(
    graph: ArcLists,
    first: int,
    last: int,
    pivots: np.ndarray,
    wanted: int,
    code: np.ndarray,
    edge_count: int,
    root: int,
    kinds: np.ndarray,
    pattern: PatternArrays,
    marks: NodeMarks,
) -> tuple[int, int]:
    """Count the pivots that the root vertex takes in some embedding, up to `wanted`, and the steps spent.

    The graph is the nodes `first:last`. On reaching `wanted`, the pattern's images hold the last embedding.
    """
    vertices, arcs, choices = pattern
    owner, ruled_out, stop = marks
    size = load_pattern(code, edge_count, kinds, pattern)
    if size > last - first:
        return 0, size
    core_size = _plan(pattern, size, root)
    # The filters cost a pass over the graph, so they are built once the search has cost as much.
    patience = len(pivots) + (core_size * (last - first) + graph.starts[last] - graph.starts[first]) // 2
    is_filtered = False
    count = steps = 0
    position: Any = np.int64(0)  # not a literal, for which Numba would compile `_fits` twice
    choices[0].cursor, choices[0].end = 0, len(pivots)
    retreat_to = core_size
    while count < wanted or position > 0:
        choice = choices[position]
        if position > retreat_to or choice.cursor == choice.end:
            if position == 0:
                break
            position -= 1
            owner[vertices[choices[position].vertex].image - first] = 0
            continue
        retreat_to = core_size
        steps += 1
        if steps & 1023 == 0 and stop[0]:
            retreat_to = NONE
            continue
        if steps > patience and not is_filtered:
            if position > 0:
                choices[0].cursor -= 1
                retreat_to = 0
                continue
            _rule_out(graph, first, last, pattern, core_size, ruled_out)
            _pair_twins(pattern, core_size)
            is_filtered = True

        node = graph.targets[choice.cursor] if position else pivots[choice.cursor]
        choice.cursor += 1
        if owner[node - first] or (
            is_filtered and ruled_out[node - first] >> min(position, _FILTER_BITS) & 1
        ):
            continue
        if not _fits(graph, pattern, position, node):
            continue
        vertices[choice.vertex].image = node
        owner[node - first] = choice.vertex + 1
        if position + 1 == core_size:
            if _place_leaves(graph, first, kinds, pattern, core_size, size, owner):
                count += 1
                retreat_to = 0
            owner[node - first] = 0
            continue

        position += 1
        choice = choices[position]
        choice.end = NONE
        index = vertices[choice.vertex].first_arc
        while index != NONE:
            neighbour = vertices[arcs[index].target]
            if neighbour.position < position:
                low, high = arcs_of_kind(graph, neighbour.image, kinds[arcs[index].kind].reverse)
                if choice.end == NONE or high - low < choice.end - choice.cursor:
                    choice.cursor, choice.end = low, high
            index = arcs[index].next
    return count, steps + size * size
