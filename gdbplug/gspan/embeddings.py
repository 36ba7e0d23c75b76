"""The embeddings of the patterns on the search's current branch, stacked in one flat array.

A pattern has a group for each graph that contains it: a header, then a row of nodes for each embedding. A
graph with very many embeddings keeps only some, and its group is marked partial. What those cannot prove is
then settled by a search of that graph, so memory is bounded and support stays exact.

A row starts with 64 bits, one for each of its nodes' numbers modulo 64. A clear bit proves that a node is not
in the row, and in a graph of up to 64 nodes a set bit proves that it is.
"""

from typing import NamedTuple

import numpy as np

from gdbplug.compiled import kernel
from gdbplug.graph.kernels import lower_bound
from gdbplug.gspan.existence import NodeMarks, arcs_of_kind, arcs_to, count_images
from gdbplug.gspan.index import DatabaseIndex
from gdbplug.gspan.pattern_arrays import NONE, PatternArrays, inner_kernel, records

GRAPH, ROW_COUNT, IS_PARTIAL, HEADER = 0, 1, 2, 3
NODES, NODE_BITS = 2, 64
HUB_DEGREE = 24  # above this, arcs are looked up rather than read one by one

# In a graph with few cycles embeddings soon stop multiplying, so keeping them is cheaper than searching.
_SPARSE_DEGREE, _SPARSE_BONUS = 2.6, 16

LEVEL = records("first_group", "end", "support", "width", "first_step", "next_step", dtype=np.int64)
TALLY = records("last_graph", "count")


class SearchState(NamedTuple):
    code: np.ndarray
    levels: np.ndarray  # entry n describes the groups of the code's first n edges
    groups: np.ndarray
    pattern: PatternArrays
    marks: NodeMarks
    work: np.ndarray  # one counter of steps taken
    rows_per_arc: float
    min_rows: int
    merges_twins: bool


@kernel(inline="always")
def at_index(values: np.ndarray, index: int | np.int64) -> int:
    """`values[index]` without the test for a negative index, which the hottest loops can feel."""
    return values[np.uint64(index)]


@kernel(inline="always")
def node_bit(groups: np.ndarray, row: int, node: int) -> int:
    return groups[np.uint64(row + (node >> 5 & 1))] >> (node & 31) & 1


@inner_kernel
def column_of(groups: np.ndarray, row: int, width: int, node: int) -> int:
    column = width - 1
    while column != NONE and at_index(groups, row + NODES + column) != node:
        column -= 1
    return column


@kernel(inline="always")
def _put_node(groups: np.ndarray, row: int, column: int, node: int) -> None:
    groups[np.uint64(row + NODES + column)] = node
    groups[np.uint64(row + (node >> 5 & 1))] |= 1 << (node & 31)


@inner_kernel
def occurs_in(index: DatabaseIndex, graph: int, edge_count: int, state: SearchState) -> bool:
    """Search one graph for the code's first edges. The pattern's images then hold an embedding."""
    label = state.code[0].kind
    first, last = index.graph_starts[graph], index.graph_starts[graph + 1]
    nodes, end = index.nodes_by_label, index.label_starts[label + 1]
    low = lower_bound(nodes, index.label_starts[label], end, first)
    pivots = nodes[low : lower_bound(nodes, low, end, last)]
    one, root = np.int64(1), np.int64(0)
    found, steps = count_images(
        index.graph,
        first,
        last,
        pivots,
        one,
        state.code,
        edge_count,
        root,
        index.kinds,
        state.pattern,
        state.marks,
    )
    state.work[0] += 8 * steps
    return found > 0


@inner_kernel
def embed_root(index: DatabaseIndex, state: SearchState) -> bool:
    """Fill level 0 with the nodes of the root's label. False if the stack is too small."""
    groups, level, label = state.groups, state.levels[0], state.code[0].kind
    low, high = index.label_starts[label], index.label_starts[label + 1]
    if (HEADER + NODES + 1) * (high - low) > len(groups):
        return False
    level.first_group, level.support, level.width = 0, 0, 1
    top = header = 0
    graph = -1
    for position in range(low, high):
        node = index.nodes_by_label[position]
        if node >= index.graph_starts[graph + 1]:
            graph = lower_bound(index.graph_starts, graph + 1, len(index.graph_starts), node + 1) - 1
            header, top = top, top + HEADER
            groups[header + GRAPH], groups[header + ROW_COUNT], groups[header + IS_PARTIAL] = graph, 0, 0
            level.support += 1
        groups[top] = groups[top + 1] = 0
        _put_node(groups, top, 0, node)
        groups[header + ROW_COUNT] += 1
        top += NODES + 1
    level.end = top
    state.work[0] += top
    return True


@inner_kernel
def _leaves_twins_behind(code: np.ndarray, edge_count: int) -> bool:
    """Whether the last step moves on from twin leaves: two on one vertex, by the same kind of arc."""
    if edge_count < 3:
        return False
    twin, leaf, step = code[edge_count - 2], code[edge_count - 1], code[edge_count]
    are_alike = twin.start == leaf.start and twin.kind == leaf.kind and twin.end > twin.start
    return are_alike and step.start != leaf.end


@inner_kernel
def embed_step(index: DatabaseIndex, edge_count: int, state: SearchState) -> bool:
    """Fill a level by extending the embeddings of the one before. False if the stack is too small."""
    starts, kinds, targets = index.graph
    groups, parent, level = state.groups, state.levels[edge_count - 1], state.levels[edge_count]
    start, end, kind = state.code[edge_count].start, state.code[edge_count].end, state.code[edge_count].kind
    width, is_forward = parent.width, end > start
    stride, new_stride = NODES + width, NODES + width + is_forward
    level.first_group, level.support, level.width = parent.end, 0, width + is_forward
    # Nothing more grows from such twins, so of two rows that only swap them, one is enough.
    halves = state.merges_twins and _leaves_twins_behind(state.code, edge_count)
    at, top = parent.first_group, parent.end
    while at < parent.end:
        graph, is_partial = np.int64(groups[at + GRAPH]), groups[at + IS_PARTIAL]
        row = at + HEADER - stride
        at += HEADER + groups[at + ROW_COUNT] * stride
        first, last = at_index(index.graph_starts, graph), at_index(index.graph_starts, graph + 1)
        arc_count = at_index(starts, last) - at_index(starts, first)
        is_sparse = arc_count < _SPARSE_DEGREE * (last - first)
        max_rows = state.min_rows * (_SPARSE_BONUS if is_sparse else 1) + np.int64(
            state.rows_per_arc * arc_count
        )
        header, top, rows = top, top + HEADER, 0
        if top + (max_rows + 1) * new_stride > len(groups):
            return False
        while row + stride < at and rows <= max_rows:
            row += stride
            node = at_index(groups, row + NODES + start)
            if not at_index(index.kind_bits, node) >> (kind & 63) & 1:
                continue
            if halves and at_index(groups, row + stride - 2) > at_index(groups, row + stride - 1):
                continue
            arc, last_arc = at_index(starts, node), at_index(starts, node + 1)
            if last_arc - arc > HUB_DEGREE:
                arc, last_arc = arcs_of_kind(index.graph, node, kind)
                if not is_forward:
                    arc, last_arc = arcs_to(index.graph, arc, last_arc, groups[row + NODES + end])
            for position in range(arc, last_arc):
                target = at_index(targets, position)
                if not is_forward:
                    is_free = target == at_index(groups, row + NODES + end)
                elif last - first <= NODE_BITS:
                    is_free = node_bit(groups, row, target) == 0
                else:
                    is_free = True
                if not is_free & (at_index(kinds, position) == kind):
                    continue
                may_clash = is_forward and node_bit(groups, row, target)
                if may_clash and column_of(groups, row, width, target) != NONE:
                    continue
                for column in range(stride):
                    groups[np.uint64(top + column)] = at_index(groups, row + column)
                if is_forward:
                    _put_node(groups, top, width, target)
                top += new_stride
                rows += 1
                if rows > max_rows:
                    is_partial = 1
                    break
        if rows == 0 and is_partial and occurs_in(index, graph, edge_count, state):
            groups[top] = groups[top + 1] = 0
            for column in range(level.width):
                _put_node(groups, top, column, state.pattern.vertices[column].image)
            top += new_stride
            rows = 1
        if rows:
            groups[header + GRAPH], groups[header + ROW_COUNT] = graph, rows
            groups[header + IS_PARTIAL] = is_partial
            level.support += 1
        else:
            top = header
    level.end = top
    state.work[0] += top - parent.first_group
    return True
