"""Counts the support of a pattern's extensions from its embeddings, without storing theirs.

One pass goes through the pattern's embeddings, graph by graph. Each arc that leaves an embedding is one
extension, whose counter goes up once for each graph. An extension is dropped as soon as the remaining graphs
cannot make it frequent.
"""

import numpy as np

from gdbplug.gspan.embeddings import (
    GRAPH,
    HEADER,
    HUB_DEGREE,
    IS_PARTIAL,
    NODE_BITS,
    NODES,
    ROW_COUNT,
    SearchState,
    at_index,
    column_of,
    node_bit,
    occurs_in,
)
from gdbplug.gspan.existence import arcs_of_kind, arcs_to
from gdbplug.gspan.extensions import DONE, KNOWN_MINIMAL, TO_VISIT, ExtensionCounters
from gdbplug.gspan.index import DatabaseIndex
from gdbplug.gspan.minimality import is_minimal
from gdbplug.gspan.pattern_arrays import NONE, inner_kernel


@inner_kernel
def _slot(index: DatabaseIndex, counters: ExtensionCounters, start: int, end: int, kind: int) -> int:
    block = 2 * start + 1 if end > start else 2 * end
    return block * counters.slots_per_vertex + kind - index.kind_starts[counters.labels[start]]


@inner_kernel
def _tally_at_hub(
    index: DatabaseIndex,
    groups: np.ndarray,
    row: int,
    width: int,
    vertex: int,
    graph: int,
    steps: np.ndarray,
    tallies: np.ndarray,
) -> None:
    """Look up each step that starts at the vertex, at a cost that hardly depends on the node's degree."""
    for position in range(len(steps)):
        step = steps[position]
        tally = tallies[step.slot]
        if step.start != vertex or tally.last_graph == graph:
            continue
        low, high = arcs_of_kind(index.graph, groups[row + NODES + vertex], step.kind)
        if step.end <= vertex:
            low, high = arcs_to(index.graph, low, high, groups[row + NODES + step.end])
        elif high - low < width:
            while low < high and column_of(groups, row, width, index.graph.targets[low]) != NONE:
                low += 1
        if low < high:
            tally.count += 1
            tally.last_graph = graph


@inner_kernel
def keep_frequent(
    index: DatabaseIndex,
    edge_count: int,
    state: SearchState,
    counters: ExtensionCounters,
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
    groups, level = state.groups, state.levels[edge_count]
    width, at, graphs_left = level.width, level.first_group, level.support
    for position in range(low, high):
        step = steps[position]
        step.slot = _slot(index, counters, step.start, step.end, step.kind)
        step.level = edge_count + 1
        tallies[step.slot].last_graph, tallies[step.slot].count = NONE, 0
    closing = NONE
    scanned_count = since_review = closing_kinds = 0
    while not state.marks.stop[0]:
        # Give up the steps that can no longer reach the support, and with them the vertices they start at.
        if (
            scanned_count == 0
            or graphs_left == 0
            or (graphs_left < min_support and since_review > high - low)
        ):
            kept, closing = low, NONE
            scanned_count = since_review = closing_kinds = 0
            for position in range(low, high):
                step = steps[position]
                step.support = tallies[step.slot].count
                if step.support + graphs_left >= min_support:
                    if scanned_count == 0 or scanned[scanned_count - 1] != step.start:
                        scanned[scanned_count], wanted_kinds[scanned_count] = step.start, 0
                        scanned_count += 1
                    wanted_kinds[scanned_count - 1] |= 1 << (step.kind & 63)
                    if step.end <= step.start:
                        closing = step.start
                        closing_kinds |= 1 << (step.kind & 63)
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
            # A kind that has been counted in this graph is wanted no more, unless its bit means more.
            lasting = closing_kinds if vertex == closing else 0
            if index.kind_starts[counters.labels[vertex] + 1] + backward > 64:
                lasting = wanted
            row = first_row
            for _ in range(rows):
                node = at_index(groups, row + NODES + vertex)
                if at_index(index.kind_bits, node) & wanted:
                    first_arc, last_arc = at_index(starts, node), at_index(starts, node + 1)
                    if last_arc - first_arc > HUB_DEGREE + high - low:
                        _tally_at_hub(index, groups, row, width, vertex, graph, steps[low:high], tallies)
                        last_arc = first_arc
                    for arc in range(first_arc, last_arc):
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
                        wanted &= lasting | ~(np.int64(counts & (block == forward)) << (kind & 63))
                    if not wanted:
                        break
                row += NODES + width
        graphs_left -= 1
        since_review += rows * scanned_count
        state.work[0] += 8 * rows * scanned_count

        for position in range(low, high if is_partial else low):
            step = steps[position]
            tally = tallies[step.slot]
            if tally.last_graph == graph or tally.count + graphs_left + 1 < min_support:
                continue
            state.code[edge_count + 1] = step
            if minimal_only and step.pending == TO_VISIT:
                step.pending = (
                    KNOWN_MINIMAL
                    if is_minimal(state.code, edge_count + 1, index.kinds, state.pattern)
                    else DONE
                )
            tally.count += step.pending == DONE or occurs_in(index, graph, edge_count + 1, state)
    return high
