"""gSpan's depth-first search, as a kernel that can stop after some work and be taken up again anywhere.

Its whole state is the current code and a stack of steps: for each level, the frequent extensions there,
some still pending. Embeddings are rebuilt from the code.
"""

from typing import Any, NamedTuple

import numpy as np

from gdbplug.gspan.counting import keep_frequent
from gdbplug.gspan.embeddings import GRAPH, HEADER, NODES, ROW_COUNT, SearchState, embed_root, embed_step
from gdbplug.gspan.extensions import (
    DONE,
    KNOWN_MINIMAL,
    TO_VISIT,
    ExtensionCounters,
    list_every_extension,
    list_extensions,
)
from gdbplug.gspan.index import DatabaseIndex
from gdbplug.gspan.minimality import is_minimal
from gdbplug.gspan.pattern_arrays import inner_kernel

PAUSED, NEEDS_GROUPS, NEEDS_STEPS = 0, 1, 2

# Rebuilding the embeddings must stay a small share of a task.
_WORK_PER_REBUILD = 12


class SearchLimits(NamedTuple):
    min_support: int
    min_edges: int
    max_edges: int
    closed: bool
    maximal: bool
    list_graphs: bool
    work: int


class VisitedPatterns(NamedTuple):
    """Each pattern visited, as its last step, with `pending` set if it is to be reported."""

    steps: np.ndarray
    graphs: np.ndarray  # the supporting graphs of the reported patterns, one run after another


@inner_kernel
def _has_extension(
    index: DatabaseIndex,
    edge_count: int,
    state: SearchState,
    counters: ExtensionCounters,
    steps: np.ndarray,
    top: int,
    support: int,
) -> bool:
    """Whether any edge at all, rightmost or not, can be added in `support` graphs."""
    width = state.levels[edge_count].width
    for vertex in range(width):
        end = list_every_extension(index, state.code, edge_count, width, vertex, counters, steps, top)
        if keep_frequent(index, edge_count, state, counters, steps, top, end, support, np.bool_(False)) > top:
            return True
    return False


@inner_kernel
def grow(
    index: DatabaseIndex,
    goal: SearchLimits,
    state: SearchState,
    counters: ExtensionCounters,
    steps: np.ndarray,
    top: int,
    found: VisitedPatterns,
) -> tuple[int, int, int, int]:
    """Visit the pending steps of `steps[:top]`, the deepest level first.

    Returns why it stopped, the new top (0 if nothing is left), and how much of each output is filled.
    """
    code, levels = state.code, state.levels
    found_count = graph_count = 0
    for depth in range(np.int64(steps[top - 1].level)):
        if not (embed_step(index, depth, state) if depth else embed_root(index, state)):
            return NEEDS_GROUPS, top, 0, 0
        step = code[depth]
        if step.end > step.start:
            counters.labels[step.end] = index.kinds[step.kind].target_label if depth else step.kind
    work_limit = max(goal.work, _WORK_PER_REBUILD * state.work[0])

    for position in range(top - 1, -1, -1):
        levels[steps[position].level].first_step = levels[steps[position].level].next_step = position

    while top:
        level: Any = np.int64(steps[top - 1].level)
        chosen = levels[level].next_step
        if chosen == top:
            top = levels[level].first_step
            continue
        if steps[chosen].pending == DONE:
            levels[level].next_step += 1
            continue
        step = steps[chosen]
        is_full = found_count == len(found.steps) or (
            goal.list_graphs and graph_count + step.support > len(found.graphs)
        )
        if is_full or state.work[0] > work_limit:
            break
        code[level] = step
        state.work[0] += 16 * level
        if step.support < goal.min_support or (
            step.pending == TO_VISIT and not is_minimal(code, level, index.kinds, state.pattern)
        ):
            step.pending = DONE
            continue
        step.pending = KNOWN_MINIMAL

        is_reported = level >= goal.min_edges
        new_top = top
        needs_rows = level < goal.max_edges or goal.list_graphs
        if needs_rows and not (embed_step(index, level, state) if level else embed_root(index, state)):
            return NEEDS_GROUPS, top, found_count, graph_count
        if level < goal.max_edges:
            width = levels[level].width
            if 2 * top - chosen + 2 * (width + 2) * counters.slots_per_vertex > len(steps):
                return NEEDS_STEPS, top, found_count, graph_count
            is_filtered = goal.closed or goal.maximal
            new_top = list_extensions(index, code, level, width, counters, steps, chosen, top)
            new_top = keep_frequent(
                index, level, state, counters, steps, top, new_top, goal.min_support, not is_filtered
            )
            if is_filtered and is_reported:
                rival_support = goal.min_support if goal.maximal else np.int64(step.support)
                for child in range(top, new_top):
                    is_reported &= steps[child].support < rival_support
                is_reported = is_reported and not _has_extension(
                    index, level, state, counters, steps, new_top, rival_support
                )
        if state.marks.stop[0]:
            break

        step.pending = DONE
        levels[level + 1].first_step = levels[level + 1].next_step = top
        top = new_top
        found.steps[found_count] = step
        found.steps[found_count].pending = is_reported
        found_count += 1
        if is_reported and goal.list_graphs:
            at = levels[level].first_group
            while at < levels[level].end:
                found.graphs[graph_count] = state.groups[at + GRAPH]
                graph_count += 1
                at += HEADER + state.groups[at + ROW_COUNT] * (NODES + levels[level].width)
    return PAUSED, top, found_count, graph_count
