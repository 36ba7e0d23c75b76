"""The embeddings of the patterns on the search's current branch, stacked in one flat array.

A pattern has a group for each graph that contains it: a header, then a row of nodes for each embedding. A
graph with very many embeddings keeps only some, and its group is marked partial. What those cannot prove is
then settled by a search of that graph, so memory is bounded and support stays exact.
"""

from typing import NamedTuple

import numpy as np

from gdbplug.gspan.existence import Marks, count_images, lower_bound
from gdbplug.gspan.index import Index
from gdbplug.gspan.shape import Shape, inner_kernel, records

GRAPH, ROW_COUNT, IS_PARTIAL, HEADER = 0, 1, 2, 3

LEVEL = records("first_group", "end", "support", "width", "first_step", "next_step", dtype=np.int64)
TALLY = records("last_graph", "count")


class Workspace(NamedTuple):
    code: np.ndarray
    levels: np.ndarray  # entry n describes the groups of the code's first n edges
    groups: np.ndarray
    shape: Shape
    marks: Marks
    work: np.ndarray  # one counter of steps taken
    rows_per_arc: float
    min_rows: int


@inner_kernel
def occurs_in(index: Index, graph: int, edge_count: int, space: Workspace) -> bool:
    """Search one graph for the code's first edges. The shape's images then hold an embedding."""
    label = space.code[0].kind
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
        space.code,
        edge_count,
        root,
        index.kinds,
        space.shape,
        space.marks,
    )
    space.work[0] += 8 * steps
    return found > 0


@inner_kernel
def embed_root(index: Index, space: Workspace) -> bool:
    """Fill level 0 with the nodes of the root's label. False if the stack is too small."""
    groups, level, label = space.groups, space.levels[0], space.code[0].kind
    low, high = index.label_starts[label], index.label_starts[label + 1]
    if (HEADER + 1) * (high - low) > len(groups):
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
        groups[top] = node
        groups[header + ROW_COUNT] += 1
        top += 1
    level.end = top
    space.work[0] += top
    return True


@inner_kernel
def embed_step(index: Index, edge_count: int, space: Workspace) -> bool:
    """Fill a level by extending the embeddings of the one before. False if the stack is too small."""
    starts, kinds, targets = index.graph
    groups, parent, level = space.groups, space.levels[edge_count - 1], space.levels[edge_count]
    start, end, kind = space.code[edge_count].start, space.code[edge_count].end, space.code[edge_count].kind
    width = parent.width
    new_width = width + (end > start)
    level.first_group, level.support, level.width = parent.end, 0, new_width
    at, top = parent.first_group, parent.end
    while at < parent.end:
        graph, is_partial = np.int64(groups[at + GRAPH]), groups[at + IS_PARTIAL]
        first_row = at + HEADER
        at = first_row + groups[at + ROW_COUNT] * width
        arc_count = starts[index.graph_starts[graph + 1]] - starts[index.graph_starts[graph]]
        max_rows = space.min_rows + np.int64(space.rows_per_arc * arc_count)
        header, top, rows = top, top + HEADER, 0
        if top + new_width > len(groups):
            return False
        for row in range(first_row, at, width):
            node = groups[row + start]
            arc, last_arc = starts[node], starts[node + 1]
            if last_arc - arc > 16:
                arc = lower_bound(kinds, arc, last_arc, np.int64(kind))
            while arc < last_arc and kinds[arc] < kind:
                arc += 1
            while arc < last_arc and kinds[arc] == kind and rows <= max_rows:
                target = targets[arc]
                arc += 1
                if end <= start and target != groups[row + end]:
                    continue
                if top + new_width > len(groups):
                    return False
                # Unsigned indexes spare the loop a test for negative ones.
                source, copy, clashes = np.uint64(row), np.uint64(top), 0
                for column in range(np.uint64(width)):
                    groups[copy + column] = groups[source + column]
                    clashes += groups[source + column] == target
                if end > start:
                    if clashes:
                        continue
                    groups[top + width] = target
                top += new_width
                rows += 1
            if rows > max_rows:
                is_partial = 1
                break
        if rows == 0 and is_partial and occurs_in(index, graph, edge_count, space):
            for column in range(new_width):
                groups[top + column] = space.shape.vertices[column].image
            top += new_width
            rows = 1
        if rows:
            groups[header + GRAPH], groups[header + ROW_COUNT], groups[header + IS_PARTIAL] = (
                graph,
                rows,
                is_partial,
            )
            level.support += 1
        else:
            top = header
    level.end = top
    space.work[0] += top - parent.first_group
    return True
