"""A pattern as the kernels see it: its DFS code, and adjacency lists made from that.

A code is an array of steps. Step 0 places the root and holds its label in `kind`. Each later step is an
edge from `start` to `end`, which is a new vertex when `end > start`.
"""

from typing import Any, NamedTuple

import numpy as np

from gdbplug.compiled import kernel

NONE = -1


def records(*fields: str, dtype: type = np.int32) -> np.dtype:
    return np.dtype([(field, dtype) for field in fields], align=True)


STEP = records("start", "end", "kind", "support", "level", "pending", "slot")

_VERTEX = records("label", "parent", "first_arc", "degree", "unused_arcs", "position", "image", "twin", "via")
_ARC = records("target", "kind", "next", "used", "needed")
_CHOICE = records("vertex", "cursor", "end", "tried_leaf", "queued")


class PatternArrays(NamedTuple):
    """Reused scratch space. Step s owns arc 2s and, unless it is a loop, the opposite arc 2s + 1."""

    vertices: np.ndarray
    arcs: np.ndarray
    choices: np.ndarray


def empty_pattern_arrays(max_edges: int) -> PatternArrays:
    steps = max_edges + 2
    return PatternArrays(np.empty(steps, _VERTEX), np.empty(2 * steps, _ARC), np.empty(steps, _CHOICE))


def inner_kernel(function: Any) -> Any:
    """A kernel that allocates nothing, and so can skip counting references to its arrays."""
    return kernel(_nrt=False)(function)


@inner_kernel
def load_pattern(code: np.ndarray, edge_count: int, kinds: np.ndarray, pattern: PatternArrays) -> int:
    """Fill in the adjacency lists, each in the order of the code, and return the number of vertices."""
    vertices, arcs, _ = pattern
    size = 0
    for index in range(edge_count + 1):
        step = code[index]
        if step.end == size:
            vertex = vertices[size]
            vertex.label = kinds[step.kind].target_label if index else step.kind
            vertex.parent = step.start
            vertex.first_arc = NONE
            vertex.degree = 0
            vertex.position = NONE
            size += 1
    for index in range(edge_count, 0, -1):
        step = code[index]
        for side in range(1 if step.start == step.end else 2):
            vertex = vertices[step.end if side else step.start]
            arc = arcs[2 * index + side]
            arc.target = step.start if side else step.end
            arc.kind = kinds[step.kind].reverse if side else step.kind
            arc.next = vertex.first_arc
            arc.used = 0
            vertex.first_arc = 2 * index + side
            vertex.degree += 1
            vertex.unused_arcs = vertex.degree
    return size
