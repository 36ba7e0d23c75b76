"""Lists the edges that could extend a pattern, and counts their support without storing an embedding."""

from typing import NamedTuple

import numpy as np

from gdbplug.gspan.embeddings import (
    GRAPH,
    HEADER,
    IS_PARTIAL,
    NODE_BITS,
    NODES,
    ROW_COUNT,
    Workspace,
    at_index,
    column_of,
    node_bit,
    occurs_in,
)
from gdbplug.gspan.index import Index
from gdbplug.gspan.minimality import is_minimal
from gdbplug.gspan.shape import NONE, inner_kernel

# The values of a step's `pending`.
DONE, TO_VISIT, KNOWN_MINIMAL = 0, 1, 2


class Counters(NamedTuple):
    """Scratch space for counting. Each possible extension has a slot in `tallies`."""

    tallies: np.ndarray
    slots_per_vertex: int
    scanned: np.ndarray  # the pattern vertices whose arcs are read
    wanted_kinds: np.ndarray  # for each of those, the kinds that its steps have, as in `Index.kind_bits`
    labels: np.ndarray  # per pattern vertex
    path_kinds: np.ndarray  # per pattern vertex: the kind by which the rightmost path leaves it


@inner_kernel
def put_step(steps: np.ndarray, at: int, start: int, end: int, kind: int) -> int:
    step = steps[at]
    step.start, step.end, step.kind, step.support, step.pending = start, end, kind, 0, TO_VISIT
    return at + 1


@inner_kernel
def list_extensions(
    index: Index,
    code: np.ndarray,
    edge_count: int,
    width: int,
    counters: Counters,
    steps: np.ndarray,
    chosen: int,
    top: int,
) -> int:
    """Append to `steps[:top]`, in code order, the rightmost extensions that may be frequent and minimal.

    The pattern's last edge is `steps[chosen]`. Only a new vertex has extensions of its own; all the others
    must have been frequent for the parent, and are that edge's later siblings.
    """
    kinds, last = index.kinds, code[edge_count]
    siblings_end = top if edge_count else chosen
    if last.end > last.start:
        chosen -= 1
        newest = np.int64(last.end)
        label = counters.labels[newest] = kinds[last.kind].target_label if edge_count else last.kind
        low, high = index.kind_starts[label], index.kind_starts[label + 1]
        # An edge that sorts before the first one would have started a smaller code.
        floor = code[1].kind if edge_count else low
        for vertex in range(newest):
            counters.path_kinds[vertex] = NONE
        on_path = newest
        for earlier in range(edge_count, 0, -1):
            if code[earlier].end == on_path and code[earlier].start < on_path:
                on_path = code[earlier].start
                counters.path_kinds[on_path] = code[earlier].kind
        for vertex in range(newest):
            if counters.path_kinds[vertex] == NONE:
                continue
            # So would an edge back to the path that sorts before the path's own edge there.
            lowest = counters.path_kinds[vertex] + (vertex == last.start)
            for kind in range(max(low, floor), high):
                reaches = kinds[kind].target_label == counters.labels[vertex] and not kinds[kind].is_loop
                if reaches and kinds[kind].reverse >= max(lowest, floor):
                    top = put_step(steps, top, newest, vertex, kind)
        for kind in range(max(low, floor), high):
            if kinds[kind].reverse >= floor:
                top = put_step(steps, top, newest, newest if kinds[kind].is_loop else width, kind)
    for sibling in range(chosen + 1, siblings_end if edge_count else 0):
        start, end = np.int64(steps[sibling].start), np.int64(steps[sibling].end)
        top = put_step(steps, top, start, width if end > start else end, np.int64(steps[sibling].kind))
    return top


@inner_kernel
def _slot(index: Index, counters: Counters, start: int, end: int, kind: int) -> int:
    block = 2 * start + 1 if end > start else 2 * end
    return block * counters.slots_per_vertex + kind - index.kind_starts[counters.labels[start]]


@inner_kernel
def keep_frequent(
    index: Index,
    edge_count: int,
    space: Workspace,
    counters: Counters,
    steps: np.ndarray,
    low: int,
    high: int,
    min_support: int,
    minimal_only: bool,
) -> int:
    """Keep those of `steps[low:high]` that extend the pattern in enough graphs, and return their end.

    All backward steps must start at one vertex. With `minimal_only`, no graph is searched for a step whose
    code is not minimal: it is marked as done, and its support is an upper bound.
    """
    starts, kinds, targets = index.graph
    tallies, slots_per_vertex = counters.tallies, counters.slots_per_vertex
    scanned, wanted_kinds = counters.scanned, counters.wanted_kinds
    groups, level = space.groups, space.levels[edge_count]
    width, at, graphs_left = level.width, level.first_group, level.support
    for position in range(low, high):
        step = steps[position]
        step.level = _slot(index, counters, step.start, step.end, step.kind)
        tallies[step.level].last_graph, tallies[step.level].count = NONE, 0
    closing = NONE
    scanned_count = since_review = 0
    while True:
        # Give up the steps that can no longer reach the support, and with them the vertices they start at.
        if (
            scanned_count == 0
            or graphs_left == 0
            or (graphs_left < min_support and since_review > high - low)
        ):
            kept, closing = low, NONE
            scanned_count = since_review = 0
            for position in range(low, high):
                step = steps[position]
                step.support = tallies[step.level].count
                if step.support + graphs_left >= min_support:
                    if scanned_count == 0 or scanned[scanned_count - 1] != step.start:
                        scanned[scanned_count], wanted_kinds[scanned_count] = step.start, 0
                        scanned_count += 1
                    wanted_kinds[scanned_count - 1] |= 1 << (step.kind & 63)
                    if step.end <= step.start:
                        closing = step.start
                    steps[kept] = step
                    kept += 1
            high = kept
            if high == low or graphs_left == 0:
                break

        graph, rows = np.int64(groups[at + GRAPH]), groups[at + ROW_COUNT]
        is_partial = groups[at + IS_PARTIAL]
        is_small = index.graph_starts[graph + 1] - index.graph_starts[graph] <= NODE_BITS
        first_row = at + HEADER
        at = first_row + rows * (NODES + width)
        for position in range(scanned_count):
            vertex, wanted = scanned[position], wanted_kinds[position]
            backward = -index.kind_starts[counters.labels[vertex]]
            forward = backward + (2 * vertex + 1) * slots_per_vertex
            needs_column = vertex == closing or not is_small
            row = first_row
            for _ in range(rows):
                node = at_index(groups, row + NODES + vertex)
                if at_index(index.kind_bits, node) & wanted:
                    for arc in range(at_index(starts, node), at_index(starts, node + 1)):
                        target, kind = at_index(targets, arc), at_index(kinds, arc)
                        block, counts = forward, node_bit(groups, row, target) == 0
                        if needs_column and not counts and wanted >> (kind & 63) & 1:
                            column = column_of(groups, row, width, target)
                            counts = column == NONE or vertex == closing
                            if column != NONE:
                                block = backward + 2 * column * slots_per_vertex
                        # Without a branch, which would be a coin toss for the processor.
                        tally = tallies[np.uint64(block + kind)]
                        is_news = counts & (tally.last_graph != graph)
                        tally.count += is_news
                        tally.last_graph += is_news * (graph - tally.last_graph)
                row += NODES + width
        graphs_left -= 1
        since_review += rows * scanned_count
        space.work[0] += 8 * rows * scanned_count

        for position in range(low, high if is_partial else low):
            step = steps[position]
            tally = tallies[step.level]
            if tally.last_graph == graph or tally.count + graphs_left + 1 < min_support:
                continue
            space.code[edge_count + 1] = step
            if minimal_only and step.pending == TO_VISIT:
                step.pending = (
                    KNOWN_MINIMAL
                    if is_minimal(space.code, edge_count + 1, index.kinds, space.shape)
                    else DONE
                )
            tally.count += step.pending == DONE or occurs_in(index, graph, edge_count + 1, space)
    for position in range(low, high):
        steps[position].level = edge_count + 1
    return high


@inner_kernel
def list_every_extension(
    index: Index,
    code: np.ndarray,
    edge_count: int,
    width: int,
    vertex: int,
    counters: Counters,
    steps: np.ndarray,
    top: int,
) -> int:
    """Append each edge that the vertex lacks: to a new vertex, an earlier one or itself."""
    kinds, label = index.kinds, counters.labels[vertex]
    for kind in range(index.kind_starts[label], index.kind_starts[label + 1]):
        if not kinds[kind].is_loop:
            top = put_step(steps, top, vertex, width, kind)
        for end in range(vertex + 1):
            if counters.labels[end] != kinds[kind].target_label or kinds[kind].is_loop != (end == vertex):
                continue
            is_new = True
            for earlier in range(1, edge_count + 1):
                edge = code[earlier]
                is_new &= not (edge.start == vertex and edge.end == end and edge.kind == kind)
                is_new &= not (edge.start == end and edge.end == vertex and edge.kind == kinds[kind].reverse)
            if is_new:
                top = put_step(steps, top, vertex, end, kind)
    return top
