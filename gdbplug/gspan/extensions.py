"""Lists the edges that could extend a pattern.

A *forward* edge leads from the rightmost path to a new vertex. A *backward* edge leads from the newest vertex
back to that path. Those that cannot give a smallest DFS code are left out before anything is counted.
"""

from typing import NamedTuple

import numpy as np

from gdbplug.gspan.index import DatabaseIndex
from gdbplug.gspan.pattern_arrays import NONE, inner_kernel

# The values of a step's `pending`.
DONE, TO_VISIT, KNOWN_MINIMAL = 0, 1, 2


class ExtensionCounters(NamedTuple):
    """Scratch space for counting. Each possible extension has a slot in `tallies`."""

    tallies: np.ndarray
    slots_per_vertex: int
    scanned: np.ndarray  # the pattern vertices whose arcs are read
    wanted_kinds: np.ndarray  # for each of those, the kinds of its steps, as in `DatabaseIndex.kind_bits`
    labels: np.ndarray  # per pattern vertex
    path_kinds: np.ndarray  # per pattern vertex: the kind by which the rightmost path leaves it


@inner_kernel
def put_step(steps: np.ndarray, at: int, start: int, end: int, kind: int) -> int:
    step = steps[at]
    step.start, step.end, step.kind, step.support, step.pending = start, end, kind, 0, TO_VISIT
    return at + 1


@inner_kernel
def list_extensions(
    index: DatabaseIndex,
    code: np.ndarray,
    edge_count: int,
    width: int,
    counters: ExtensionCounters,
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
def list_every_extension(
    index: DatabaseIndex,
    code: np.ndarray,
    edge_count: int,
    width: int,
    vertex: int,
    counters: ExtensionCounters,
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
